"""One module for each program. Each imports numpy only when it runs, so that `-?` and job checks answer at once."""

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from uspjob.programs.parts.program import Program

NAMES = ("azfilt", "piestkt", "pwmigrate", "pwsynth", "stack3d", "stackc", "stat3d")


def load(name: str) -> "Program":
    return importlib.import_module(f"uspjob.programs.{name}").PROGRAM
