"""Amoco's USP seismic job decks on numpy.

The names in `__all__` are the public API; everything else may change. They load on first use, so that a command
does not pay for them.
"""

import importlib
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"
__all__ = [
    "DataError",
    "DataSet",
    "DataWarning",
    "Error",
    "UsageError",
    "azfilt",
    "piestkt",
    "pwmigrate",
    "pwsynth",
    "read",
    "run_job",
    "stack3d",
    "stackc",
    "stat3d",
    "write",
]

if TYPE_CHECKING:
    from uspjob.api import azfilt, piestkt, pwmigrate, pwsynth, read, run_job, stack3d, stackc, stat3d, write
    from uspjob.dataset import DataSet
    from uspjob.errors import DataError, DataWarning, Error, UsageError
else:

    def __getattr__(name: str) -> Any:
        if name not in __all__:
            raise AttributeError(f"module 'uspjob' has no attribute {name!r}")
        home = "dataset" if name == "DataSet" else "errors" if name[0].isupper() else "api"
        return getattr(importlib.import_module(f"uspjob.{home}"), name)

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
