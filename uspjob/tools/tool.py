"""What a tool is, and how it opens what it is given."""

import contextlib
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

from uspjob.engine.outputs import Target, running
from uspjob.engine.reading import Reader
from uspjob.engine.threads import Engine
from uspjob.formats.opening.inputs import open_source
from uspjob.formats.reading.sources import Source
from uspjob.parameters.flags import Flags
from uspjob.parameters.shared import InputFlags

# As the most names that a tool takes: no limit.
ANY = 2**31


class Tool(NamedTuple):
    """`run` gets the flags and the other words, of which there are from `fewest` to `most`."""

    synopsis: str
    about: str
    flags: type[Flags]
    run: Callable[[Any, list[str]], None]
    fewest: int
    most: int


@contextlib.contextmanager
def opened(
    label: str, name: str | Sequence[str], settings: InputFlags, takes_any_delay: bool = False
) -> Iterator[tuple[Source, Reader]]:
    options = settings.read_options()._replace(shifts_by_delay=takes_any_delay)
    with running(label, Engine(), options, Target()) as (reader, _):
        yield open_source(name, reader.options, reader.closing), reader
