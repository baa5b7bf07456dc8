"""The numbers of a trace's two stations: a line, and a point on it.

USP has a whole point number for each, and SEG-Y one for the source alone. So in SEG-Y we also keep lines and points in
hundredths, behind a mark. A vendor may have anything in those bytes, so they count only if the whole number agrees.
"""

from typing import NamedTuple

import numpy as np

from uspjob.arrays import Array
from uspjob.formats.traces import headers
from uspjob.formats.traces.block import Block
from uspjob.formats.traces.layout import Layout
from uspjob.formats.words.tables import STATION_WORDS, Word

# The parts of 1 that a line or a point counts in. The mark is its negative, as a scalar of SEG-Y would be.
_HUNDREDTHS = 100


class StationWords(NamedTuple):
    """`whole` is the mnemonic of the whole point number."""

    whole: str
    line: Word
    point: Word
    mark: Word


SOURCE_STATION = StationWords("SoPtNm", Word(224, "i4"), Word(196, "i4"), Word(200, "i2"))
RECEIVER_STATION = StationWords("RecInd", Word(232, "i4"), Word(236, "i4"), Word(230, "i2"))


def whole_numbers(points: Array, word: Word) -> Array:
    """0, which means none, for one that the word cannot hold. Held at the limit, it would pass for a station."""
    rounded = np.floor(points + 0.5)
    return rounded * headers.fits(word._replace(type="i4") if word.type[0] not in "iu" else word, rounded)


def put_stations(layout: Layout, rows: Array, words: StationWords, lines: Array, points: Array) -> None:
    """In SEG-Y or SU. A trace whose point is NaN stays as it is. A line that is NaN becomes 0."""
    is_known = ~np.isnan(points)
    new = {}
    if whole := layout.words.get(words.whole):
        new[whole] = whole_numbers(np.nan_to_num(points), whole)
    if layout.format == "segy" and not any(map(layout.is_taken, words[1:])):
        new[words.line] = whole_numbers(_HUNDREDTHS * np.nan_to_num(lines), words.line)
        new[words.point] = whole_numbers(_HUNDREDTHS * np.nan_to_num(points), words.point)
        new[words.mark] = np.full(len(rows), -_HUNDREDTHS)
    for word, values in new.items():
        np.copyto(headers.view(layout, rows, word), values, "unsafe", is_known)


def marked_stations(block: Block, words: StationWords) -> tuple[Array, Array]:
    """The lines and the points that `put_stations` has left. NaN is for none."""
    layout = block.layout
    if layout.format != "segy":
        return np.full(block.size, np.nan), np.full(block.size, np.nan)
    lines, points = (headers.get_word(layout, block.headers, word) / _HUNDREDTHS for word in (words.line, words.point))
    whole = layout.words.get(words.whole, STATION_WORDS[words.whole])
    is_marked = headers.view(layout, block.headers, words.mark) == -_HUNDREDTHS
    is_marked &= headers.view(layout, block.headers, whole) == whole_numbers(points, whole)
    return np.where(is_marked & (lines != 0), lines, np.nan), np.where(is_marked, points, np.nan)


def marked_bytes(block: Block) -> set[int]:
    """The offsets of the bytes that hold lines and points, in most of these traces."""
    ends = (
        each for each in (SOURCE_STATION, RECEIVER_STATION) if np.isnan(marked_stations(block, each)[1]).mean() < 0.5
    )
    return {word.offset + at for end in ends for word in (end.line, end.point) for at in range(word.size)}
