"""What a step will be given, as far as that is known before a job runs; and where its cards and flags contradict it.

A program may have a module `expecting`, with one or both of these. Without the second, an operation leaves all as it
is, and any other program leaves nothing known.

    doubts(parameters, given, files) yields a Contradiction for each contradiction.
    result(parameters, given, files) returns what its output will be, or None.
"""

import contextlib
import dataclasses
import functools
import importlib
import importlib.util
import os
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from typing import Any, NamedTuple

import numpy as np

from cards.messages import Message
from uspjob import report
from uspjob.arrays import Array, numpy_settings
from uspjob.engine.reading import Reader
from uspjob.engine.threads import Engine
from uspjob.errors import Error
from uspjob.formats.meanings import geography
from uspjob.formats.opening.inputs import files_of, open_source
from uspjob.formats.options import DATA_ENDINGS
from uspjob.formats.reading.sources import Source
from uspjob.formats.traces.line import LineHeader
from uspjob.parameters.values import TABLE_PATHS
from uspjob.running.base import Parameters
from uspjob.running.doubts import Contradiction
from uspjob.running.flags.cards import TableParameters
from uspjob.running.flags.model import VelocityParameters
from uspjob.running.moveouts import misfit, outside_nodes
from uspjob.running.stage import Stage
from uspjob.seismic.bins.bin_keys import LIMIT_WORDS
from uspjob.seismic.bins.members import read_binned
from uspjob.seismic.survey.coordinates import RECEIVER, SOURCE, is_located, points_of
from uspjob.seismic.velocities.model_files import Model
from uspjob.seismic.velocities.velocity_table import VelocityTable
from uspjob.surroundings import resolved

# A file of up to this many traces has all its headers read, for the range of its bins. It bounds a check's time.
_MOST_SCANNED = 100_000
# The traces from all through a file whose coordinates are kept.
_SAMPLED_TRACES = 256
# In bytes: a larger model is not read for a check.
_LARGEST_MODEL = 2**26
# The files whose descriptions are remembered, since an editor checks at every key.
_REMEMBERED_FILES = 32


class Expected(NamedTuple):
    """`name` is the data's in messages. `ends` has some sources and their receivers, (2, n, 2)."""

    name: str
    line: LineHeader
    ends: Array

    def without(self, *words: str) -> "Expected":
        return self._replace(line=self.line.without(*words))

    def with_words(self, **words: float) -> "Expected":
        return self._replace(line=self.line.set(**words))


class Files(NamedTuple):
    """Those that a job names. `is_rewritten` says whether an earlier step writes one, which makes what is there stale.
    What cannot be read is left to the run, which says why."""

    is_rewritten: Callable[[str], bool]

    def is_there(self, path: object) -> bool:
        return isinstance(path, str) and os.path.isfile(resolved(path)) and not self.is_rewritten(path)

    def data(self, parameters: Parameters, names: tuple[str, ...]) -> Expected | None:
        """Of several files, the first stands for their sampling, and nothing else is known."""
        found = [path for name in names for path in files_of(name) if self.is_there(path)]
        paths = [path for path in found if path.lower().endswith(DATA_ENDINGS)] or found
        if not paths:
            return None
        status = os.stat(path := resolved(paths[0]))
        options = repr(parameters.read_options())
        described = _described(_Opening(path, options, (status.st_mtime_ns, status.st_size), parameters))
        if described and len(paths) > 1:
            described = described.without("NumRec", *(word for pair in LIMIT_WORDS.values() for word in pair))
            described = described._replace(ends=described.ends[:, :0])
        return described and described._replace(name=names[0] if len(names) == 1 else paths[0])

    def model(self, parameters: VelocityParameters) -> Model | None:
        if self.is_there(path := parameters.velocity) and os.path.getsize(resolved(str(path))) <= _LARGEST_MODEL:
            with _quietly() as reader:
                return parameters.model(reader)
        return None

    def table(self, origin: Any) -> VelocityTable | None:
        if origin and (not isinstance(origin, str) or self.is_there(origin)):
            with _quietly():
                return VelocityTable.of(origin)
        return None


@contextlib.contextmanager
def _quietly(parameters: Parameters | None = None) -> Iterator[Reader]:
    with contextlib.suppress(Error, OSError), report.Report().active(), numpy_settings(), ExitStack() as closing:
        yield Reader("check", Engine(1), closing, parameters.read_options() if parameters else None)


@dataclasses.dataclass(frozen=True)
class _Opening:
    """Two are the same while the file and the flags about its reading are."""

    path: str
    options: str
    version: tuple[int, int]
    parameters: Parameters = dataclasses.field(compare=False)


@functools.lru_cache(_REMEMBERED_FILES)
def _described(opening: _Opening) -> Expected | None:
    with _quietly(opening.parameters) as reader:
        source = reader.rereadable(open_source(opening.path, reader.options, reader.closing))
        count = source.count or 0
        sample = source.take(np.unique(np.linspace(0, count - 1, _SAMPLED_TRACES).astype(np.int64)))
        is_placed = sample.live() & is_located(sample) & (not geography.units_of(sample))
        ends = np.array([points_of(sample, end)[is_placed] for end in (SOURCE, RECEIVER)])
        return Expected(opening.path, _scanned(source, reader) if count <= _MOST_SCANNED else source.line, ends)
    return None


def _scanned(source: Source, reader: Reader) -> LineHeader:
    """With what only the traces' headers may tell: the range of the bins, and the number of sections."""
    line = source.line
    if line.is_depth or line.get("RefVel"):
        return line.set(NumRec=reader.records(source, placed=False).line.get("NumRec"))
    if not line.get("MxDpIn") and len(binned := read_binned(reader.with_bins(source, must_be_sure=False), reader)):
        for (first, last), word in zip(LIMIT_WORDS.values(), ("line", "cmp"), strict=True):
            line = line.set(**{first: int(binned[word].min()), last: int(binned[word].max())})
    return line


def compared(stage: Stage, given: Expected, files: Files) -> tuple[list[Message], Expected | None]:
    """The warnings, and what the stage will make."""
    name = f"{stage.package}.expecting"
    own = importlib.import_module(name) if importlib.util.find_spec(name) else None
    doubts = list(_of_picks(stage.parameters, given, files))
    doubts += own.doubts(stage.parameters, given, files) if own and hasattr(own, "doubts") else []
    messages = [stage.message(doubt) for doubt in doubts]
    if own and hasattr(own, "result"):
        return messages, own.result(stage.parameters, given, files)
    return messages, given if stage.is_operation else None


def _of_picks(parameters: Parameters, given: Expected, files: Files) -> Iterator[Contradiction]:
    for field, flag in parameters.FLAGS.items():
        found = files.table(getattr(parameters, field)) if flag.convert in TABLE_PATHS else None
        if found and (cause := misfit(found, given.name, given.line)):
            yield Contradiction(cause, field)
    if isinstance(parameters, TableParameters) and (found := files.table(parameters.listed)):
        for node in outside_nodes(found, given.line)[:1]:
            numbers = (n for n, card in enumerate(parameters.listed) if vars(card)["cmp"] == node[1])
            yield Contradiction(misfit(found, given.name, given.line), "cmp", "VELS", next(numbers, 0))
