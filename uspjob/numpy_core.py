"""Loads only numpy's core, which spares a large part of its import and is all that the streaming commands use.

The first use of any other name runs numpy's own `__init__`, so no name is ever missing. This leans on numpy's private
layout, so a release that has not been tried here is imported as usual.
"""

import functools
import os
import sys
import threading
from collections.abc import Callable
from importlib import import_module, util
from types import ModuleType
from typing import Any

_TRIED_RELEASES = ("2.1.", "2.2.", "2.3.", "2.4.")
# These only attach help texts, which libraries built on numpy read.
_DOCSTRING_MODULES = ("numpy._core._add_newdocs", "numpy._core._add_newdocs_scalars")


def load() -> None:
    """For a command that will import no other library built on numpy."""
    if "numpy" in sys.modules or "NUMPY_MADVISE_HUGEPAGE" in os.environ:
        return
    spec = util.find_spec("numpy")
    if not (spec and spec.loader):
        return
    numpy = sys.modules["numpy"] = util.module_from_spec(spec)
    load_the_rest = functools.partial(spec.loader.exec_module, numpy)
    if import_module("numpy.version").version.startswith(_TRIED_RELEASES) and _load_core(numpy):
        vars(numpy)["__getattr__"] = _after(load_the_rest, numpy)
    else:
        load_the_rest()


def _load_core(numpy: ModuleType) -> bool:
    """False for a broken BLAS, which numpy's own check will then explain."""
    sys.modules.update({name: ModuleType(name) for name in _DOCSTRING_MODULES})
    vars(numpy)["_NoValue"] = import_module("numpy._globals")._NoValue
    import_module("numpy._distributor_init")
    core = import_module("numpy._core")
    vars(numpy).update({name: getattr(core, name) for name in core.__all__}, bincount=core.multiarray.bincount)
    core.multiarray._set_madvise_hugepage(True)
    ones = core.ones(2, core.float32)
    return bool(ones.dot(ones) == 2)


def _after(load_the_rest: Callable[[], None], numpy: ModuleType) -> Callable[[str], Any]:
    """Other threads wait while the rest loads. The loading thread's own look-ups find what is there so far."""
    lock, pending = threading.RLock(), [load_the_rest]

    def look_up(name: str) -> Any:
        with lock:
            if pending:
                pending.pop()()
            if vars(numpy)["__getattr__"] is look_up and name not in vars(numpy):
                raise AttributeError(f"module 'numpy' has no attribute {name!r}")
        return getattr(numpy, name)

    return look_up
