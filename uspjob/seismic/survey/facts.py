"""The one scan of the headers from which a survey is known."""

import functools
import math
from typing import NamedTuple

import numpy as np

from uspjob.arrays import Array, golden_places
from uspjob.engine.reading import Reader
from uspjob.errors import DataError
from uspjob.formats.meanings import geography
from uspjob.formats.reading.sources import Delays, Source
from uspjob.formats.traces.block import Block
from uspjob.formats.traces.headers import BIN_INDICES
from uspjob.seismic.survey.coordinates import RECEIVER, SOURCE, points_of, record_numbers

# The words with the elevations of the source and of the receiver.
HEIGHTS = ("SrPtEl", "GrpElv")
# About so many traces are kept of a larger survey, where not every one is needed. It bounds time and memory.
_MOST_FACTS = 300_000
# In the coordinates' unit: sources in one cell of this size are sampled together, although they drift.
_SAMPLING_CELL = 10
# The same, in degrees.
_SAMPLING_DEGREES = 1e-4
# The first traces of each block are always kept, so that a sample is never empty.
_ALWAYS_KEPT = 2

_COLUMNS = [
    ("trace", "i8"),
    ("source", "f8", 2),
    ("receiver", "f8", 2),
    ("offset", "f4"),
    ("record", "i4"),
    ("delay", "f4"),
    ("component", "i2"),
    ("is_summed", "?"),
]
_WORDS = (*HEIGHTS, "WDepDP", "StaCor", "RfSrEl")


class Facts(NamedTuple):
    """What the headers state, unchecked. `rows` has one for each live trace, with its position in the input as `trace`.
    `units` are those of coordinates that are no lengths."""

    rows: Array
    units: str | None

    @property
    def has_coordinates(self) -> bool:
        return bool(self.rows["source"].any() or self.rows["receiver"].any())


def read_facts(source: Source, reader: Reader, every_trace: bool = False, more: tuple[str, ...] = ()) -> Facts:
    """Of a rereadable source: all shots, or of a large survey a share of them. `more` names further words."""
    facts = facts_if_any(source, reader, every_trace, more)
    if not len(facts.rows):
        raise DataError(f"{source.name}: it has no live trace")
    return facts


def facts_if_any(source: Source, reader: Reader, every_trace: bool = False, more: tuple[str, ...] = ()) -> Facts:
    one_in = 1 if every_trace else math.ceil((source.count or 1) / _MOST_FACTS)
    look = functools.partial(_facts_in, source.delays, _WORDS + more, one_in)
    parts, units = zip(*reader.map_blocks(source, look), strict=True)
    return Facts(np.concatenate(parts), next(filter(None, units), None))


def _facts_in(delays: Delays, words: tuple[str, ...], one_in: int, block: Block) -> Facts:
    rows = np.empty(block.size, [*_COLUMNS, *((name, "i8" if name in BIN_INDICES else "f4") for name in words)])
    rows["trace"] = block.positions
    rows["source"] = points_of(block, SOURCE)
    rows["receiver"] = points_of(block, RECEIVER)
    rows["offset"] = block.word("DstSgn")
    rows["record"] = record_numbers(block)
    rows["delay"] = delays(block)
    rows["component"] = block.integers("RcComp")
    rows["is_summed"] = block.integers("FoldNm") > 1
    for name in words:
        rows[name] = block.integers(name) if name in BIN_INDICES else block.word(name)
    rows = rows[block.live()]
    units = geography.units_of(block)
    if one_in > 1:
        cell = _SAMPLING_DEGREES if units == "degrees" else _SAMPLING_CELL
        is_kept = is_sampled(rows["source"] / cell, one_in)
        is_kept[:_ALWAYS_KEPT] = True
        rows = rows[is_kept]
    return Facts(rows, units)


def is_sampled(points: Array, one_in: int) -> Array:
    """True at one in so many whole-numbered points. So whole shots are kept or left out, however they are sorted."""
    x, y = np.rint(points).astype(np.int64).T
    # Cantor's pairing. It grows as a square along a line, and so keeps in time with no spacing of the shots.
    numbers = (x + y) * (x + y + 1) // 2 + y
    return golden_places(numbers % 2**31) < 1 / one_in
