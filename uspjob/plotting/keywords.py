"""A picture of a data set in memory, with Python's keywords for flags."""

import contextlib
import functools
from collections.abc import Iterator, Mapping
from typing import Any

from uspjob.engine.reading import Reader
from uspjob.engine.threads import Engine
from uspjob.errors import WrongType, nearest
from uspjob.formats.reading.sources import Source
from uspjob.parameters import scanning
from uspjob.parameters.keywords import scan_keywords
from uspjob.plotting import figures
from uspjob.plotting.flags import Drawing


def figure(source: Source, keywords: Mapping[str, Any]) -> Any:
    given = {"time" if name == "depth" else name: value for name, value in keywords.items()}
    for name in given.keys() - Drawing.FLAGS.keys():
        raise TypeError(f"plot() has no keyword {name!r}{nearest(name, list(Drawing.FLAGS))}")
    sources = [source]
    if (other := given.get("difference")) is not None:
        if not isinstance(other, Source):
            raise WrongType(f"difference: it must be a DataSet, not a {type(other).__name__}")
        sources.append(other)
        given["difference"] = True
    # A window of 0 is no gain.
    given["agc"] = given.get("agc") or None
    settings = scanning.build(Drawing, scan_keywords(Drawing, given), by_keyword=True)
    subjects = [figures.Subject(each.name, functools.partial(_opened, each), is_whole=True) for each in sources]
    return figures.figure(settings, subjects)


@contextlib.contextmanager
def _opened(source: Source) -> Iterator[tuple[Source, Reader]]:
    with contextlib.ExitStack() as closing:
        yield source, Reader("plot", Engine(1), closing)
