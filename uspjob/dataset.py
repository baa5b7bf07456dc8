"""A data set in memory."""

import contextlib
import dataclasses
from collections.abc import Iterator, Mapping, MutableMapping
from contextlib import ExitStack
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from uspjob import report
from uspjob.arrays import Array
from uspjob.engine.reading import Reader
from uspjob.engine.threads import Engine
from uspjob.errors import DataError, UsageError, nearest
from uspjob.formats import headers as words
from uspjob.formats.block import Block
from uspjob.formats.encoder import writer_of
from uspjob.formats.layout import Layout
from uspjob.formats.line import EXTRA_WORDS, FRACTIONAL_WORDS, LineHeader, whole_if_it_is
from uspjob.formats.sources import MemorySource, Source
from uspjob.formats.tables import (
    DEAD,
    ENSEMBLE_NUMBER,
    MAX_SAMPLES,
    SEGY_TRACE,
    USP_HEADER_BYTES,
    USP_LINE,
    USP_TRACE,
    Word,
)

_NAME = "the data set in memory"


class _Headers(MutableMapping[str, Array]):
    """Arrays by mnemonic, over the header bytes that were read. An array may be changed in place."""

    def __init__(self, layout: Layout, rows: Array) -> None:
        self.layout, self.rows = layout, rows
        self.arrays: dict[str, Array] = {}

    def __getitem__(self, name: str) -> Array:
        if name not in self.arrays:
            if name not in USP_TRACE:
                raise KeyError(_unknown(name, "trace", USP_TRACE))
            self.arrays[name] = words.get(self.layout, self.rows, name)
        return self.arrays[name]

    def __setitem__(self, name: str, values: ArrayLike) -> None:
        if name not in USP_TRACE:
            raise UsageError(_unknown(name, "trace", USP_TRACE))
        given = np.asarray(values).reshape(-1)
        if given.dtype.kind not in "biuf" or len(given) not in (1, len(self.rows)):
            raise UsageError(f"{name} needs one number, or one for each of the {len(self.rows)} traces")
        self.arrays[name] = np.resize(given.astype(np.float64 if given.dtype.kind == "f" else np.int64), len(self.rows))

    def __delitem__(self, name: str) -> None:
        self[name] = 0

    def __iter__(self) -> Iterator[str]:
        return iter(dict.fromkeys([*words.names(self.layout), *self.arrays]))

    def __len__(self) -> int:
        return len(list(iter(self)))

    def stored(self) -> tuple[Layout, Array]:
        """Bytes with the changes made. What a word's own place cannot hold goes in a float after the header."""
        layout, rows, spilled = self.layout, self.rows.copy(), {}
        for name, values in sorted(self.arrays.items(), key=lambda item: item[0] != "StaCor"):
            if not np.isfinite(values).all():
                raise UsageError(f"{name} of trace {int(np.isfinite(values).argmin()) + 1} is not finite")
            if (values != words.get(layout, self.rows, name)).any():
                with report.Report().active(), contextlib.suppress(DataError):
                    words.put(layout, rows, name, values)
                if (values != words.get(layout, rows, name)).any():
                    spilled[name] = values.astype(layout.order + "f8")[:, None].view(np.uint8)
        if layout.format == "segy" and "LinInd" in self.arrays and layout.moved.get("DphInd") == ENSEMBLE_NUMBER:
            is_new = (self["LinInd"] != words.get(layout, self.rows, "LinInd")).any()
            # Other programs look for the bins of a cube at bytes 189 and 193.
            if is_new and not layout.is_taken(SEGY_TRACE["DphInd"]):
                words.put_word(layout, rows, SEGY_TRACE["DphInd"], self["DphInd"], "DphInd")
        moved = {name: Word(layout.header_bytes + 8 * index, "f8") for index, name in enumerate(spilled)}
        extra = layout.extra_header_bytes + 8 * len(spilled)
        layout = dataclasses.replace(
            layout,
            moved={**layout.moved, **moved},
            extra_header_bytes=extra,
            memory_bytes=layout.memory_bytes + 8 * len(spilled),
        )
        return layout, np.concatenate([rows, *spilled.values()], axis=1)


class DataSet:
    """`samples` is float32, (traces, samples). `headers` gives an array for each trace header mnemonic, `line` the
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
        self._headers = _Headers(Layout("usp", ">", length), np.zeros((records * traces, USP_HEADER_BYTES), np.uint8))
        self.line: dict[str, Any] = {"NumRec": records, "NumTrc": traces, "NumSmp": length, **(line or {})}
        self.history: list[str] = []
        # The line header as it was read, and the one whose sampling the trace headers describe.
        self._original = self._described = LineHeader({})
        for name, values in (headers or {}).items():
            self._headers[name] = values

    @property
    def headers(self) -> MutableMapping[str, Array]:
        return self._headers

    @property
    def dead(self) -> Array:
        """True for each dead trace. To kill one, set its StaCor to 30000."""
        return self.headers["StaCor"] == DEAD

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

    def __repr__(self) -> str:
        return "<DataSet of {} traces by {} samples>".format(*self.samples.shape)


def _unknown(name: str, header: str, known: Mapping[str, Word]) -> str:
    return f"{name!r} is not a {header} header word{nearest(str(name), list(known))}"


def from_block(block: Block, line: LineHeader, described: LineHeader) -> DataSet:
    """`block` has float32 samples of its own."""
    data = DataSet(block.stored, line={**line.words})
    data.line, data.history, data._original, data._described = dict(line.words), line.history_text(), line, described
    data._headers = _Headers(block.layout, block.headers)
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
            raise UsageError(_unknown(name, "line", USP_LINE))
        if USP_LINE[name].type != "f4" and not float(value).is_integer():
            raise UsageError(f"{name} must be a whole number, not {value}")
        given[name] = float(value) if USP_LINE[name].type == "f4" else int(value)
    line = data._original._replace(words=given)
    if data.history == line.history_text():
        return line
    return line._replace(history=tuple(entry.encode("utf-8", "surrogateescape") for entry in data.history))
