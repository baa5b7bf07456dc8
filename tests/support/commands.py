"""Runs the installed commands, and feeds pipes."""

import contextlib
import os
import re
import shlex
import subprocess
import sys
import threading
from pathlib import Path

from tests.support import warm

ROOT = Path(__file__).resolve().parents[2]
BIN = Path(sys.executable).parent
PROGRAMS = ("azfilt", "piestkt", "stack3d", "stackc", "stat3d")
# With COLD=1 in the environment, every command starts as a user's does, and the tests take much longer.
COLD = bool(os.environ.get("COLD")) or sys.platform != "linux"


def environment(**more):
    return {**os.environ, "PATH": f"{BIN}{os.pathsep}{os.environ['PATH']}", **more}


def sh(line, status=0, env=None, **options):
    """Runs a line under sh. `out` and `err` are text. A status of None accepts any."""
    options.setdefault("stdin", subprocess.DEVNULL)
    env = env or environment()
    if env.get("PATH", "").startswith(f"{BIN}{os.pathsep}") and not (COLD or re.search(r"(?<!-)kill ", line)):
        env = env | {"PATH": f"{warm.stand_ins()}{os.pathsep}{env['PATH']}"}
    done = subprocess.run(["sh", "-c", line], capture_output=True, env=env, timeout=280, **options)
    done.out, done.err = done.stdout.decode(errors="replace"), done.stderr.decode(errors="replace")
    assert "Traceback" not in done.err, done.err
    assert status is None or done.returncode == status, f"status {done.returncode}: {done.err}"
    return done


def start(line, **options):
    options = {"stdin": subprocess.DEVNULL, "stderr": subprocess.PIPE, "env": environment(), **options}
    return subprocess.Popen(shlex.split(line), **options)


def startjob(text, status=0, flags="", arguments="", **options):
    Path("job").write_bytes(text if isinstance(text, bytes) else text.encode())
    return sh(f"startjob {flags} job {arguments}", status, **options)


def listing(folder="."):
    return sorted(os.listdir(folder))


@contextlib.contextmanager
def piped(path):
    """A name under which this process can read the file as a pipe."""
    reading, writing = os.pipe()

    def feed():
        with contextlib.suppress(BrokenPipeError), open(writing, "wb") as pipe:
            pipe.write(Path(path).read_bytes())

    feeder = threading.Thread(target=feed)
    feeder.start()
    try:
        yield f"/dev/fd/{reading}"
    finally:
        os.close(reading)
        feeder.join()


def given_as(way, path):
    return piped(path) if way == "pipe" else contextlib.nullcontext(path)


def card(*values):
    return "".join(("" if value is None else str(value)).rjust(10) for value in values)


def deck(pies=(1,), gscl=None, filt=(None, None, 4, 10, 45, 60), angles=((1, 0, 10, 1), (2, 10))):
    """piestkt's cards as text."""
    lines = ["PIES", card(*pies)]
    lines += ["GSCL", card(*gscl)] if gscl else []
    lines += ["FILT", card(*filt)] if filt else []
    lines += ["ANGLES", *(card(*each) for each in angles)] if angles else []
    return "\n".join(lines) + "\n"
