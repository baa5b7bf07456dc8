"""The programs, one package each.

A package's own module has its parameters, and imports no numpy, so that `-?` and job checks answer at once.
"""

import functools
import importlib

from uspjob.running import Program


@functools.cache
def names() -> tuple[str, ...]:
    import pkgutil

    return tuple(module.name for module in pkgutil.iter_modules(__path__) if module.ispkg)


def load(name: str) -> Program:
    return importlib.import_module(f"{__name__}.{name}").PROGRAM
