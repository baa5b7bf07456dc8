"""Spares the tests' commands the loading of numpy, scipy and lark, which is most of a short run.

A server has loaded them once. A stand-in for each command, first on the PATH, has it fork a process with the stand-in's
arguments, folder, environment and standard streams. Where more than those differs, the real command runs instead.
"""

import atexit
import functools
import shutil
import subprocess
import sys
import tempfile
from importlib.metadata import entry_points
from pathlib import Path

COMMANDS = {each.name: each for each in entry_points(group="console_scripts") if each.module.startswith("uspjob.")}
HERE = Path(__file__).parent


@functools.cache
def stand_ins():
    """Their folder. The server ends when this process does, since that closes its standard input."""
    folder = Path(tempfile.mkdtemp(prefix="warm"))
    atexit.register(shutil.rmtree, folder)
    for name in COMMANDS:
        (folder / name).write_text(f"#!{sys.executable} -IS\n{(HERE / 'stand_in.py').read_text()}")
        (folder / name).chmod(0o755)
    line = [sys.executable, "-m", "tests.support.warm.server", folder / "socket"]
    server = subprocess.Popen(line, stdin=subprocess.PIPE, stdout=subprocess.PIPE, cwd=HERE.parents[2])
    atexit.register(server.communicate)
    assert server.stdout.readline() == b"ready\n"
    return folder
