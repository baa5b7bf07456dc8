"""A data set in memory."""

import dataclasses
import os
from collections.abc import Iterable, Mapping, MutableMapping
from contextlib import ExitStack
from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin
from numpy.typing import ArrayLike, DTypeLike

from uspjob import in_memory
from uspjob.arrays import Array
from uspjob.engine.reading import Reader
from uspjob.engine.threads import Engine
from uspjob.errors import UsageError, WrongType, nearest
from uspjob.formats.files.output import open_destination
from uspjob.formats.meanings.header_arrays import HeaderArrays
from uspjob.formats.reading.selection import positions_in
from uspjob.formats.reading.sources import MemorySource, Source
from uspjob.formats.traces.block import Block
from uspjob.formats.traces.layout import Layout
from uspjob.formats.traces.line import EXTRA_WORDS, FRACTIONAL_WORDS, LineHeader, whole_if_it_is
from uspjob.formats.words.tables import DEAD, MAX_SAMPLES, USP_HEADER_BYTES, USP_LINE
from uspjob.formats.writing.encoder import writer_of

_NAME = "the data set in memory"


class DataSet(NDArrayOperatorsMixin):
    """`samples` is float32, (traces, samples). `headers` gives an array for each trace header word, `line` the
    line header's words, and `history` its entries. All four may be changed.

    To make one, give samples as (traces, samples) for one record, or as (records, traces, samples).
    """

    def __init__(
        self,
        samples: ArrayLike,
        headers: Mapping[str, ArrayLike] | None = None,
        line: Mapping[str, float] | None = None,
    ) -> None:
        given = np.asarray(samples, np.float32)
        if not 1 <= given.ndim <= 3 or not given.size:
            raise UsageError(f"samples must be (traces, samples) or (records, traces, samples), not {given.shape}")
        records, traces, length = (1, 1, *given.shape)[-3:]
        self.samples: Array = given.reshape(-1, length)
        self._headers = HeaderArrays(
            Layout("usp", ">", length), np.zeros((records * traces, USP_HEADER_BYTES), np.uint8)
        )
        self.line: dict[str, Any] = {"NumRec": records, "NumTrc": traces, "NumSmp": length, **(line or {})}
        self.history: list[str] = []
        # The line header as it was read, and the one whose sampling the trace headers describe.
        self._original = self._described = LineHeader({})
        for name, values in (headers or {}).items():
            self._headers[name] = values

    @property
    def headers(self) -> MutableMapping[str | int, Array]:
        return self._headers

    @property
    def dead(self) -> Array:
        """True for each dead trace. To kill one, set its StaCor to 30000."""
        return _read_only(self.headers["StaCor"] == DEAD)

    @property
    def axis(self) -> Array:
        """The time of each sample in milliseconds, or its depth."""
        line = LineHeader(self.line)
        return line.origin + line.interval * np.arange(self.samples.shape[-1])

    def records(self) -> Array:
        """A copy of the samples as (records, traces, samples), with zeros where a record is short."""
        with ExitStack() as closing:
            source = Reader("records", Engine(1), closing).records(as_source(self))
            return (
                source.read(0, source.count or 0).floats().reshape(source.line.get("NumRec"), -1, source.layout.samples)
            )

    def __len__(self) -> int:
        return len(self._headers.rows)

    def __getitem__(self, rows: int | slice | ArrayLike) -> "DataSet":
        """A copy of these traces, with every byte of their headers."""
        source = as_source(self)
        positions = positions_in(len(self), rows)
        block = source.read(0, len(self)).select(positions)
        with ExitStack() as closing:
            line = Reader("records", Engine(1), closing).selected(source, positions).line
        return from_block(block, line, source.line)

    def copy(self) -> "DataSet":
        """With samples, headers and history of its own."""
        source = as_source(self)
        block = source.read(0, len(self))
        return from_block(block._replace(stored=block.stored.copy()), source.line, source.line)

    @staticmethod
    def join(parts: Iterable["DataSet"]) -> "DataSet":
        """Their traces, one data set after the other. They must have one sampling, and get the first's format."""
        sources = []
        for part in parts:
            if not isinstance(part, DataSet):
                raise WrongType(f"join: each part must be a DataSet, not a {type(part).__name__}")
            sources.append(as_source(part))
        block, line = in_memory.joined(sources)
        return from_block(block, line, sources[0].line)

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> Array:
        return np.array(self.samples, dtype, copy=copy)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **keywords: Any) -> Any:
        """Arithmetic, and numpy's functions of each sample, give a data set with the headers of the first one. What
        gives no such samples, as a comparison or a sum does, gives an array."""
        data_sets = [each for each in inputs if isinstance(each, DataSet)]
        targets = keywords.pop("out", ())
        dead = in_memory.dead_in_all([as_source(each) for each in data_sets]) if len(data_sets) > 1 else None
        operands = [each._operand(dead) if isinstance(each, DataSet) else each for each in inputs]
        if targets and not isinstance(targets[0], DataSet):
            keywords["out"] = targets
        values = getattr(ufunc, method)(*operands, **keywords)
        if "out" in keywords or not (data_sets and method == "__call__" and np.asarray(values).dtype.kind == "f"):
            return values
        if np.shape(values) != data_sets[0].samples.shape:
            raise UsageError(f"samples of shape {data_sets[0].samples.shape} would become {np.shape(values)}")
        result = targets[0] if targets else data_sets[0].copy()
        result.samples[...] = values
        if dead is not None:
            result.headers["StaCor"][result.dead & ~dead] = 0
        return result

    def _operand(self, dead_in_all: Array | None) -> Array:
        """Beside a live trace of another data set, a dead one counts as zeros."""
        is_lacking = False if dead_in_all is None else self.dead & ~dead_in_all
        return np.where(np.reshape(is_lacking, (-1, 1)), np.float32(0), self.samples)

    # Two data sets are equal only if they are one, so that they can be kept in sets and found in lists.
    __eq__ = object.__eq__
    __ne__ = object.__ne__
    __hash__ = object.__hash__

    def plot(self, path: str | os.PathLike[str] | None = None, **drawing: Any) -> Any:
        """Draws it, and saves that if a path is given. Returns matplotlib's figure.

        The keywords are the flags of `uspjob plot`; `velocity` is its -VT, and `difference` takes another data set.
        Unless they choose a view, all traces are drawn as one section.
        """
        from uspjob.pictures import canvas
        from uspjob.plotting import keywords

        canvas.require_matplotlib("plot()")
        given = {name: as_source(value) if isinstance(value, DataSet) else value for name, value in drawing.items()}
        if isinstance(velocity := drawing.get("velocity"), np.ndarray):
            given["velocity"] = as_source(DataSet(velocity))
        figure = keywords.figure(as_source(self), given)
        if path is not None:
            with open_destination(os.fspath(path)) as destination:
                canvas.save(figure, destination)
        return figure

    def to_xarray(self) -> Any:
        """A DataArray: a cube by inline and crossline, plane-wave sections by angle and trace, or else traces."""
        from uspjob.labelled import as_data_array

        return as_data_array(self.samples, self.axis, self._headers, LineHeader(self.line))

    def __repr__(self) -> str:
        return "<DataSet of {} traces by {} samples>".format(*self.samples.shape)


def _read_only(values: Array) -> Array:
    """So that an edit of it is refused, and not lost."""
    values.flags.writeable = False
    return values


def from_block(block: Block, line: LineHeader, described: LineHeader) -> DataSet:
    """`block` has float32 samples of its own."""
    data = DataSet(block.stored, line={**line.words})
    data.line = dict(line.words)
    data.history = line.history_text()
    data._original = line
    data._described = described
    data._headers = HeaderArrays(block.layout, block.headers)
    for name, values in block.edits.items():
        data.headers[name] = values
    return data


def as_source(data: DataSet) -> Source:
    layout, rows = data._headers.stored()
    samples = np.asarray(data.samples, np.float32)
    if samples.ndim < 2 or not 0 < samples.shape[-1] <= MAX_SAMPLES or samples.size != len(rows) * samples.shape[-1]:
        raise UsageError(
            f"samples of shape {samples.shape} do not go with {len(rows)} trace headers; make a new DataSet"
        )
    samples = np.ascontiguousarray(samples.reshape(len(rows), -1))
    line = _line_header(data).set(NumSmp=samples.shape[1])
    layout = dataclasses.replace(layout, samples=samples.shape[1], sample_type="f4", sample_order=None, name=_NAME)
    writer_of(layout).stamp(rows, layout, line, layout, data._described)
    return MemorySource(Block(layout, 0, rows, samples), line)


def _line_header(data: DataSet) -> LineHeader:
    given: dict[str, float] = {}
    for name, value in data.line.items():
        if name in FRACTIONAL_WORDS + EXTRA_WORDS and np.isfinite(value):
            given[name] = whole_if_it_is(value)
            continue
        if name not in USP_LINE:
            raise UsageError(f"{name!r} is not a line header word{nearest(str(name), list(USP_LINE))}")
        if USP_LINE[name].type != "f4" and not float(value).is_integer():
            raise UsageError(f"{name} must be a whole number, not {value}")
        given[name] = float(value) if USP_LINE[name].type == "f4" else int(value)
    line = data._original.without(*data._original.words.keys() - given.keys())._replace(words=given)
    if data.history == line.history_text():
        return line
    return line._replace(history=tuple(entry.encode("utf-8", "surrogateescape") for entry in data.history))
