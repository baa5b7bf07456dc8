"""The programs, one package each, and what they all stand on. A program needs only the names listed here.

A package's own module has its parameters, and imports no numpy, so that `-?` and job checks answer at once.
"""

import functools
import importlib

from uspjob.programs.base import Parameters
from uspjob.programs.program import Program

__all__ = ["Parameters", "Program", "load", "names"]


@functools.cache
def names() -> tuple[str, ...]:
    import pkgutil

    return tuple(module.name for module in pkgutil.iter_modules(__path__) if module.ispkg)


def load(name: str) -> Program:
    return importlib.import_module(f"{__name__}.{name}").PROGRAM
