"""Records found from trace headers, and ragged records padded to a rectangle."""

import copy
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from uspjob.arrays import Array, Range, pair_keys, repeats, run_starts
from uspjob.errors import DataError
from uspjob.formats.meanings.word_values import values_of, word_in
from uspjob.formats.reading.sources import Source
from uspjob.formats.traces.block import Block
from uspjob.formats.traces.line import LineHeader
from uspjob.formats.words.tables import DEAD, USP_TRACE

Key = tuple[str, ...]
KEYS: list[Key] = [("LinInd", "DphInd"), ("LinInd",), ("PrRcNm",), ("DphInd",)]
# For records that are lines of a post-stack survey, the index that runs along each line.
_ALONG: dict[Key, str] = {("LinInd",): "DphInd", ("DphInd",): "LinInd"}
# A word makes records only if it stays the same for this many traces, on average. Empirical.
_LEAST_MEAN_RUN = 1.5
# One that has changed so often, and falls short of that, is given up, which bounds the memory.
_TRIAL_TRACES = 200_000
# Records are not placed on a grid that has over this many places for each trace.
_MOST_PADDING = 1000


class Runs(NamedTuple):
    """Where a key changes, and to what; and the range of the index along the record, if it is one-way in each."""

    starts: Array
    values: Array
    along: Range | None


class Records(NamedTuple):
    """`starts` has one entry more than there are records. With `along`, that word places a trace in its record."""

    key: Key
    starts: Array
    length: int
    values: Array | None = None
    along: Range | None = None

    @property
    def number(self) -> int:
        return len(self.starts) - 1

    @property
    def longest(self) -> int:
        return int((self.starts[1:] - self.starts[:-1]).max())

    @property
    def is_rectangle(self) -> bool:
        return self.number * self.length == self.starts[-1]


def _is_padding(block: Block, keys: Array) -> Array:
    return ~block.live() & (keys == 0)


def _labels(block: Block, key: str) -> Array:
    word = word_in(block.layout, key)
    return block.integers(word) if isinstance(word, str) else np.rint(values_of(block, key)).astype(np.int64)


def runs_in(keys: Sequence[Key], block: Block) -> list[Runs]:
    words = {name: _labels(block, name) for name in {"LinInd", "DphInd", *(name for key in keys for name in key)}}
    found = []
    for key in keys:
        values = pair_keys(*(words[name] for name in key)) if len(key) == 2 else words[key[0]]
        rows = (~_is_padding(block, values)).nonzero()[0]
        first = run_starts(values[rows])
        along = None
        if key in _ALONG and len(rows):
            places = words[_ALONG[key]][rows]
            steps = places[1:] - places[:-1]
            within = np.ones(len(rows), bool)
            within[first] = False
            turns = (np.sign(steps[1:]) != np.sign(steps[:-1])) & within[2:] & within[1:-1]
            along = None if turns.any() or not steps[within[1:]].all() else Range.of(places)
        found.append(Runs(block.start + rows[first], values[rows[first]], along))
    return found


def find_records(chunks: Iterable[list[Runs]], keys: Sequence[Key], count: int, forced: bool) -> Records:
    """The first key that varies and forms runs gives the records. With none, there is one record."""
    kept: dict[Key, list[Runs]] = {key: [] for key in keys}
    totals = dict.fromkeys(keys, 0)
    for chunk in chunks:
        for key, runs in zip(keys, chunk, strict=True):
            if key in kept and len(runs.starts):
                kept[key].append(runs)
                totals[key] += len(runs.starts)
                # Do not remember a run for every trace of a large file.
                if not forced and totals[key] > max(_TRIAL_TRACES, runs.starts[-1] / _LEAST_MEAN_RUN):
                    del kept[key]
    candidates = [_join(key, parts, count) for key, parts in kept.items() if parts]
    if not forced:
        candidates = [each for each in candidates if 1 < each.number <= count / _LEAST_MEAN_RUN]
    # A key that comes back to a value, as bins do in shot order, is second best.
    unique = [each for each in candidates if each.values is not None and not repeats(each.values)]
    return (unique or candidates or [Records((), np.array([0, count]), count)])[0]


def _join(key: Key, parts: list[Runs], count: int) -> Records:
    values = np.concatenate([part.values for part in parts])
    first = run_starts(values)
    starts = np.concatenate([np.concatenate([part.starts for part in parts])[first], [count]])
    starts[0] = 0
    records = Records(key, starts, 0, values[first])
    records = records._replace(length=records.longest)
    ranges = [part.along for part in parts if part.along is not None]
    if len(ranges) < len(parts):
        return records
    along = Range.joining(ranges)
    # Lines of one length need no placing unless they are staggered. Indices that run on from line to line, as
    # CDP numbers may, are no grid.
    if along.size == records.length and records.is_rectangle or along.size >= count and records.number > 1:
        return records
    if along.size * records.number > _MOST_PADDING * count:
        return records
    return records._replace(length=along.size, along=along)


class PaddedSource(Source):
    """Ragged records as a rectangle, with dead traces where the input has none. `inner` has no deferred samples."""

    def __init__(self, inner: Source, records: Records, line: LineHeader) -> None:
        super().__init__(inner.layout, line, records.number * records.length)
        self.inner = inner
        self.records = records
        self.first_record = 0

    @property
    def is_shared(self) -> bool:
        return self.inner.is_shared

    def part(self, start: int, count: int) -> Source:
        """Only this part's rows of the table need to travel to a worker."""
        records = self.records
        twin = copy.copy(self)
        twin.first_record = start // records.length
        first = twin.first_record - self.first_record
        last = (start + count - 1) // records.length - self.first_record
        values = None if records.values is None else records.values[first : last + 1]
        twin.records = records._replace(starts=records.starts[first : last + 2], values=values)
        return twin

    def _read(self, start: int, count: int) -> Block:
        records = self.records
        layout = self.stored_layout
        record, column = np.divmod(np.arange(start, start + count), records.length)
        record -= self.first_record
        if not count:
            return self.inner.read(0, 0)._replace(start=start)
        first = int(records.starts[record[0]])
        stop = int(records.starts[record[-1] + 1])
        if records.along is None:
            # Either end may lie in a record's padding.
            first = min(first + column[0], records.starts[record[0] + 1])
            stop = min(records.starts[record[-1]] + column[-1] + 1, stop)
        block = self.inner.read(int(first), int(stop - first))
        rows, places = self._place(block, start, count)
        padded = Block(
            layout,
            start,
            np.zeros((count, layout.header_bytes), np.uint8),
            np.zeros_like(block.stored, shape=(count, block.stored.shape[1])),
        )
        padded.headers[places] = block.headers[rows]
        padded.stored[places] = block.stored[rows]
        if block.zeroed is not None:
            padded.stored[places[block.zeroed[rows]]] = 0
        edits = {"StaCor": np.full(count, DEAD), **self._labels(record, column)}
        for name in {*edits, *block.edits}:
            values = block.word(name)
            edits[name] = edits.get(name, np.zeros(count)).astype(values.dtype)
            edits[name][places] = values[rows]
        return padded.edited(**edits)

    def _labels(self, record: Array, column: Array) -> dict[str, Array]:
        """The key and the index that a padding trace carries."""
        key = self.records.key
        values = self.records.values
        along = self.records.along
        if values is None or len(key) != 1 or key[0] not in USP_TRACE:
            return {}
        return {key[0]: values[record], **({_ALONG[key]: along.value(column)} if along else {})}

    def _place(self, block: Block, start: int, count: int) -> tuple[Array, Array]:
        """The block's rows that fall within the traces asked for, and where."""
        records = self.records
        rows = np.arange(block.size)
        record = np.searchsorted(records.starts, block.start + rows, side="right") - 1
        column = block.start + rows - records.starts[record]
        real = np.ones(block.size, bool)
        if records.along is not None:
            column = records.along.place(block.integers(_ALONG[records.key]))
            real = ~_is_padding(block, block.integers(records.key[0]))
        places = (record + self.first_record) * records.length + column - start
        rows = rows[real & (places >= 0) & (places < count)]
        if repeats(places[rows]):
            raise DataError(f"{self.name}: near trace {block.start + 1}, two traces claim one place on the grid")
        return rows, places[rows]
