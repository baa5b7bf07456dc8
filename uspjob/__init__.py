"""Amoco's USP seismic job decks on numpy.

The names in `__all__` are the public API; everything else may change. They load on first use, so that a command
does not pay for them.
"""

# ruff: noqa: F405
import uspjob.starting  # noqa: F401  # isort: skip
import importlib
from typing import TYPE_CHECKING, Any

from uspjob.version import VERSION

__version__ = VERSION
__all__ = [
    "Angles",
    "DataError",
    "DataSet",
    "DataWarning",
    "Error",
    "Filt",
    "Grid",
    "Gscl",
    "Mute",
    "Pies",
    "Record",
    "Spread",
    "UsageError",
    "Vels",
    "azfilt",
    "cmpbin",
    "cmpdeliver",
    "cmpdix",
    "cmpmigrate",
    "cmpnmo",
    "cmpsignal",
    "cmpstatic",
    "cmpvel",
    "piestkt",
    "pwmigrate",
    "pwsynth",
    "pwtomo",
    "read",
    "run_job",
    "shotpick",
    "shotroll",
    "shotsrme",
    "shottomo",
    "stack3d",
    "stackc",
    "stat3d",
    "trdecon",
    "trdepth",
    "tredit",
    "trfilt",
    "trgain",
    "trgeom",
    "trhead",
    "trmath",
    "trmute",
    "trrotate",
    "trsort",
    "trstatic",
    "write",
]
_HOMES = (
    "errors",
    "dataset",
    "api.files",
    "api.programs",
    "api.processing",
    "api.near_surface",
    "api.toolbox",
    "api.card_layouts",
)

if TYPE_CHECKING:
    from uspjob.api.card_layouts import Angles, Filt, Grid, Gscl, Mute, Pies, Record, Spread, Vels
    from uspjob.api.files import read, run_job, write
    from uspjob.api.near_surface import *  # noqa: F403
    from uspjob.api.processing import *  # noqa: F403
    from uspjob.api.programs import *  # noqa: F403
    from uspjob.api.toolbox import *  # noqa: F403
    from uspjob.dataset import DataSet
    from uspjob.errors import DataError, DataWarning, Error, UsageError
else:

    def __getattr__(name: str) -> Any:
        if name not in __all__:
            raise AttributeError(f"module 'uspjob' has no attribute {name!r}")
        homes = (importlib.import_module(f"uspjob.{home}") for home in _HOMES)
        return next(getattr(home, name) for home in homes if hasattr(home, name))

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
