"""Ctrl-C while a command still loads ends it quietly. There is nothing to clean up until `process` takes over."""

import os
import signal
import sys

_TOOLS = ("catpat", "startjob", "uspjob")


def _is_command(name: str) -> bool:
    """A program that uses the library keeps its own way with signals."""
    return name in _TOOLS or os.path.isfile(os.path.join(os.path.dirname(__file__), "programs", name, "work.py"))


if _is_command(os.path.basename("".join(sys.argv[:1]))) and signal.getsignal(signal.SIGINT) is signal.default_int_handler:
    signal.signal(signal.SIGINT, signal.SIG_DFL)
