"""Ctrl-C while a command still loads ends it quietly. There is nothing to clean up until `process` takes over."""

import contextlib
import os
import signal
import sys

_TOOLS = ("catpat", "startjob", "uspjob")


def _is_command(name: str) -> bool:
    """A program that uses the library keeps its own way with signals."""
    return name in _TOOLS or os.path.isfile(os.path.join(os.path.dirname(__file__), "programs", name, "work.py"))


_SCRIPT = os.path.basename(sys.argv[0]) if sys.argv else ""
if _is_command(_SCRIPT) and signal.getsignal(signal.SIGINT) is signal.default_int_handler:
    # A cluster's worker has its command's arguments, and may first import this on another thread.
    with contextlib.suppress(ValueError):
        signal.signal(signal.SIGINT, signal.SIG_DFL)
