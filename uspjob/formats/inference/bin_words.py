"""Finds which words of a SEG-Y or SU trace header number the bins, from a sample of the headers.

A pair of words fits if the two step like the axes of a grid, and neither the midpoints nor the offsets say otherwise.
"""

import itertools
import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from uspjob.arrays import Array, distinct, pair_keys, run_starts
from uspjob.formats.meanings.station_numbers import marked_bytes
from uspjob.formats.traces import headers
from uspjob.formats.traces.block import Block
from uspjob.formats.traces.headers import BIN_INDICES
from uspjob.formats.words.tables import ENSEMBLE_NUMBER, SEGY_TRACE, Word

# Shot records use these for shots and channels, which step like a grid too. So they need more evidence.
_FIELD_OFFSETS = (0, 4, 8, 12, 16, 24, 196)
_OFFSETS = (20, *range(180, 240, 4), 0, 4, 8, 12, 16, 24)
# A word with a larger value is no index. Empirical.
_LARGEST_INDEX = 2**23
# Nor is one whose values all differ by multiples of more than this. Empirical.
_LARGEST_STEP = 64
# Two words make no grid if that has more bins than this for each trace. Empirical.
_MOST_BINS_A_TRACE = 8
# A word in the other byte order counts only if its values lie at most this far apart, on average.
_MOST_SLACK = 16
_STANDARD = SEGY_TRACE["LinInd"], SEGY_TRACE["DphInd"]


class Finding(NamedTuple):
    """`places` are the words to use, if not the usual ones, and `said` is why. `choices` are rival readings.
    If it `is_borne_out`, the midpoints leave no doubt."""

    places: Mapping[str, Word | None] = {}
    said: str = ""
    choices: tuple[str, ...] = ()
    is_borne_out: bool = False


class _Column(NamedTuple):
    word: Word
    values: Array

    @property
    def varies(self) -> bool:
        return bool(self.values.min() < self.values.max())

    @property
    def slack(self) -> float:
        """The mean gap between its distinct values."""
        return float(np.ptp(self.values) / _count(self.values))


class HeaderSample:
    """Live traces, of which the first are neighbours in the file. `total` is the number in the whole input."""

    def __init__(self, block: Block, total: int) -> None:
        self.block = block
        self.total = total
        # Lines and stations step like a grid too.
        self.station_bytes = marked_bytes(block)
        self.usual = tuple(block.integers(name) for name in BIN_INDICES)
        source, receiver = (
            block.word(x) + 1j * block.word(y) for x, y in (headers.COORDINATES[:2], headers.COORDINATES[2:])
        )
        self.is_by_shot = bool(np.mean((source[1:] == source[:-1]) & (receiver[1:] != receiver[:-1])) > 0.4)
        self.offsets = block.word("DstSgn")
        if not self.offsets.any() and source.any() and receiver.any():
            self.offsets = np.abs(receiver - source)
        self.midpoints = self._midpoints()

    def column(self, offset: int, kinds: tuple[str, ...] = ("i4", "i2"), swapped: bool = False) -> _Column | None:
        """The word at this offset in the first type that makes it an index, if one does."""
        if offset in self.station_bytes:
            return None
        for word in (Word(offset, kind, swapped=swapped) for kind in kinds if offset + int(kind[-1]) <= 240):
            values = headers.get_word(self.block.layout, self.block.headers, word)
            if not values.any():
                return None
            if np.abs(values).max() < _LARGEST_INDEX and (values == np.rint(values)).all():
                values = values.astype(np.int64)
                if np.gcd.reduce(values - values[0]) <= _LARGEST_STEP and (values % 2**16).any():
                    return _Column(word, values)
            if word.type == "i4" and _holds_floats(values):
                return self._float_column(offset) if self.block.layout.format == "segy" and len(kinds) > 1 else None
        return None

    def tail_column(self, offset: int, kinds: tuple[str, ...] = ("i4", "i2")) -> _Column | None:
        """As `column`. segyread leaves bytes 181-240 big-endian, whatever the order of the rest of the header."""
        layout = self.block.layout
        found = [self.column(offset, kinds)]
        if layout.format == "su" and layout.order == "<" and offset >= 180:
            found.append(self.column(offset, kinds, swapped=True))
        # Round floats make small integers that way, but not ones that lie close together.
        even = [each for each in found if each and (not each.word.swapped or each.slack <= _MOST_SLACK)]
        return min(even, key=lambda each: int(np.abs(each.values).max()), default=None)

    def _float_column(self, offset: int) -> _Column | None:
        """Whole IEEE floats may be whole as IBM too. The one with the finer and more even steps is taken, and
        else the samples' own kind."""
        kinds = sorted(("f4", "ibm4"), key=lambda kind: kind != self.block.layout.sample_type)
        found = [each for kind in kinds if (each := self.column(offset, (kind,)))]
        return min(found, key=lambda each: each.slack, default=None)

    def _midpoints(self) -> Array | None:
        """About their mean; None where they are all one. Bin centres stand in for sources and receivers."""
        for words in (headers.COORDINATES, ("CDPBCX", "CDPBCY") * 2):
            points = np.stack([self.block.word(name) for name in words], axis=1).astype(np.float64)
            source = points[:, :2]
            receiver = points[:, 2:]
            points = (source + receiver) / (int(source.any()) + int(receiver.any()) or 1)
            if np.ptp(points, axis=0).any() and not (words[0] == "CDPBCX" and self.has_numbers_at_181()):
                return points - points.mean(axis=0)
        return None

    def has_numbers_at_181(self) -> bool:
        columns = [self.column(offset, ("i4",)) for offset in (180, 184)]
        return all(each and np.gcd.reduce(each.values - each.values[0]) in (1, 2, 4) for each in columns)

    def spread_within(self, keys: Array, values: Array) -> Array:
        """For each bin with several traces, the size of the range of `values`, which are (traces, n)."""
        order = np.argsort(keys, kind="stable")
        starts = run_starts(keys[order])
        ranges = np.maximum.reduceat(values[order], starts) - np.minimum.reduceat(values[order], starts)
        return np.sort(np.linalg.norm(ranges, axis=1)[np.diff(starts, append=len(keys)) > 1])

    def is_scattered(self, keys: Array) -> bool:
        """Whether the midpoints of a usual bin lie far apart, although those of neighbouring traces do not."""
        if self.midpoints is None or not len(spreads := self.spread_within(keys, self.midpoints)):
            return False
        extent = float(np.hypot(*np.ptp(self.midpoints, axis=0)))
        steps = np.sort(np.hypot(*np.diff(self.midpoints, axis=0).T))
        is_ordered = steps[3 * len(steps) // 4] < extent / 4 and extent > np.abs(self.offsets).max() / 20
        return bool(is_ordered and len(steps) > 12 and spreads[len(spreads) // 2] > 0.4 * extent)

    def usual_spread(self, keys: Array) -> float:
        """Of the midpoints within a bin; infinite unless many bins have several traces."""
        spreads = () if self.midpoints is None else self.spread_within(keys, self.midpoints)
        return float(spreads[9 * len(spreads) // 10]) if len(spreads) > max(_count(keys) / 20, 2) else math.inf

    def bears_out(self, numbers: Array) -> bool:
        """Whether these alone are bin numbers: they rise with the midpoints along a line, or each has one place."""
        if self.midpoints is None or _count(numbers) < 5 or np.abs(numbers).max() >= 2**31:
            return False
        along, across = (self.midpoints @ np.linalg.eigh(self.midpoints.T @ self.midpoints)[1]).T[::-1]
        terms = np.vander((numbers - numbers.mean()) / np.ptp(numbers), 4)
        misses = [
            np.quantile(np.abs(each - terms @ np.linalg.lstsq(terms, each, rcond=None)[0]), 0.9)
            for each in (along, across)
        ]
        step = np.ptp(along) / np.ptp(numbers) * np.gcd.reduce(numbers - numbers[0])
        if misses[0] < step + np.ptp(along) / 100 and misses[1] < np.ptp(along) / 20:
            return True
        return bool(
            self.usual_spread(numbers)
            < 1.5 * np.sqrt(np.ptp(along) * np.ptp(across) / min(np.ptp(numbers) + 1, self.total))
        )

    def lies_on_the_ground(self, line: Array, crossline: Array) -> bool:
        """Whether the midpoints are those of a grid with these indices, which covers an area."""
        if self.midpoints is None:
            return False
        terms = np.stack([line - line.mean(), crossline - crossline.mean()], axis=1)
        steps = np.linalg.lstsq(terms, self.midpoints, rcond=None)[0]
        misses = np.sort(np.hypot(*(terms @ steps - self.midpoints).T))
        sizes = np.hypot(*steps.T) * [np.gcd.reduce(each - each[0]) for each in (line, crossline)]
        area = abs(np.linalg.det(steps)) / max(np.hypot(*steps.T).prod(), 1e-300)
        spread = np.sqrt((self.midpoints**2).sum(axis=1).mean())
        return bool(
            area > 0.7
            and sizes.min() > sizes.max() / 20
            and misses[9 * len(misses) // 10] < min(sizes.max(), spread / 2)
        )

    def is_a_grid(self, line: Array, crossline: Array) -> bool:
        """Whether the two vary apart from each other, over no more bins than the traces could fill."""
        sizes = [np.ptp(each) // max(np.gcd.reduce(each - each[0]), 1) + 1 for each in (line, crossline)]
        if min(sizes) < 2 or sizes[0] * sizes[1] > _MOST_BINS_A_TRACE * self.total:
            return False
        for slow, fast in ((line, crossline), (crossline, line)):
            order = np.lexsort((fast, slow))
            starts = run_starts(slow[order])
            lows = fast[order][starts]
            highs = np.maximum.reduceat(fast[order], starts)
            # A number that runs on from line to line never meets the range of the line before.
            if np.mean(lows[1:] > highs[:-1]) > 0.75 or np.mean(highs[1:] < lows[:-1]) > 0.75 or (lows == highs).all():
                return False
        return True

    def fits(self, line: _Column, crossline: _Column) -> bool:
        if not self.is_a_grid(line.values, crossline.values):
            return False
        keys = pair_keys(line.values, crossline.values)
        is_field = any(each.word.offset in _FIELD_OFFSETS for each in (line, crossline))
        is_stacked = self.offsets.min() == self.offsets.max()
        spreads = self.spread_within(keys, self.offsets[:, None])
        has_fold = len(spreads) > 0 and np.mean(spreads > 0) > 0.5
        if self.lies_on_the_ground(line.values, crossline.values):
            return bool(is_stacked or has_fold or not is_field)
        if self.midpoints is not None and (is_field or self.is_scattered(keys)):
            return False
        if not is_field:
            return bool(is_stacked or has_fold)
        # Without coordinates: each gather is a run of traces, whose offsets come again under the same crossline.
        offsets = np.rint(self.offsets).astype(np.int64)
        is_sorted = len(run_starts(keys[:256])) <= len(keys[:256]) / 2
        repeated = _count(pair_keys(crossline.values, offsets)) < _count(keys * 31 + offsets)
        return bool(has_fold and is_sorted and repeated and crossline.word.offset not in _FIELD_OFFSETS)


def _count(keys: Array) -> int:
    return len(distinct(keys))


def _holds_floats(values: Array) -> bool:
    """As an integer, a float from 1 to 2**24 starts with a byte from 0x3F to 0x4B."""
    return bool(((values >> 24 >= 0x3F) & (values >> 24 <= 0x4B) | (values == 0)).all())


def find(sample: HeaderSample, stated: Mapping[str, list[int]], fixed: Mapping[str, Word | None]) -> Finding:
    """`stated` are the offsets that a text header gives, and `fixed` the words that the user has placed."""
    layout = sample.block.layout
    usual = sample.usual
    own = {
        name: _Column(layout.words[name], values)
        for name, values in zip(BIN_INDICES, usual, strict=True)
        if name in layout.words
    }
    is_standard = all(
        name in own and own[name].varies and np.abs(own[name].values).max() < _LARGEST_INDEX for name in BIN_INDICES
    )
    told = _as_stated(sample, {} if fixed else stated, own)
    if not fixed and (single := _one_word(sample, own, told, is_standard)):
        return single
    if told and not (is_standard and _differ([each.values for each in told], usual) and sample.is_a_grid(*usual)):
        return _finding(sample, told, "as its text header says")
    if is_standard and not told and not sample.is_scattered(pair_keys(*usual)):
        return Finding()
    if layout.format == "su" and not fixed and (left := _left_by_segyread(sample)):
        return _finding(sample, left, "where SEG-Y has them")
    if told:
        rivals = [told, (own["LinInd"], own["DphInd"])]
        on_ground = [pair for pair in rivals if sample.lies_on_the_ground(*(each.values for each in pair))]
        pairs = on_ground if len(on_ground) == 1 else rivals
    else:
        pairs = _searched(sample, {name: own[name] for name in fixed if name in own})
    if len(pairs) == 1:
        return _finding(sample, pairs[0], "the one pair of words that steps like a grid")
    return Finding(
        choices=tuple(flags_for(dict(zip(BIN_INDICES, (each.word for each in pair), strict=True))) for pair in pairs)
    )


def _one_word(
    sample: HeaderSample, own: Mapping[str, _Column], told: tuple[_Column, _Column] | None, is_standard: bool
) -> Finding | None:
    """CMP numbers that the midpoints bear out win over any pair of words, unless the midpoints bear that out too."""
    ensemble = _Column(ENSEMBLE_NUMBER, headers.get_word(sample.block.layout, sample.block.headers, ENSEMBLE_NUMBER))
    found = [
        each
        for each in (own.get("DphInd"), ensemble)
        if each and each.varies and sample.bears_out(each.values.astype(np.int64))
    ]
    if not found or (is_standard and sample.lies_on_the_ground(*sample.usual)):
        return None
    # Several lines may have the same CMP numbers.
    spread = sample.usual_spread(found[0].values.astype(np.int64))
    number = found[0]
    if is_standard and sample.usual_spread(pair_keys(*sample.usual)) < spread / 2 < math.inf:
        return None
    pairs = [*filter(None, [told]), *_searched(sample, {})]
    if any(sample.lies_on_the_ground(*(each.values for each in pair)) for pair in pairs):
        return None
    places: dict[str, Word | None] = {} if number is own.get("DphInd") else {"DphInd": number.word}
    places |= {"LinInd": None} if "LinInd" in own and own["LinInd"].varies else {}
    said = (
        f"the midpoints bear out the CMP numbers at byte {number.word.offset + 1}, so other words are not taken as bins"
    )
    return Finding(places, said * bool(places), is_borne_out=True)


def _as_stated(
    sample: HeaderSample, stated: Mapping[str, list[int]], own: Mapping[str, _Column]
) -> tuple[_Column, _Column] | None:
    if "LinInd" not in stated:
        return None
    lines, crosslines = ([each for each in map(sample.column, stated.get(name, ())) if each] for name in BIN_INDICES)
    for line, crossline in itertools.product(lines, crosslines or [own["DphInd"]]):
        keys = pair_keys(line.values, crossline.values)
        is_grid = sample.is_a_grid(line.values, crossline.values)
        # One line of a survey is believed only where it parts traces that the usual words would merge.
        is_line = line.varies != crossline.varies and _count(keys) > _count(pair_keys(*sample.usual))
        if line.word != crossline.word and (is_grid or (crosslines and is_line)) and not sample.is_scattered(keys):
            return line, crossline
    return None


def _left_by_segyread(sample: HeaderSample) -> tuple[_Column, _Column] | None:
    """SU keeps floats at 189 and 193, which read as integers do not step evenly."""
    line, crossline = (sample.tail_column(word.offset, ("i4",)) for word in _STANDARD)
    return (line, crossline) if line and crossline and line.values.all() and (crossline.varies or line.varies) else None


def _searched(sample: HeaderSample, fixed: Mapping[str, _Column]) -> list[tuple[_Column, _Column]]:
    """The pairs that fit, less those that only repeat a likelier one."""
    columns: list[_Column] = []
    found = {offset: sample.tail_column(offset) for offset in _OFFSETS}
    # After a first half that never changes, the second is likely the end of a wide number, such as a coordinate.
    halves = (at + 2 for at, each in found.items() if at >= 188 and (not each or (each.word.size == 2 and each.varies)))
    for column in [*found.values(), *(sample.tail_column(offset, ("i2",)) for offset in halves)]:
        if column and column.varies and not any(np.array_equal(column.values, each.values) for each in columns):
            is_coordinate = column.word.offset in (180, 184) and not sample.has_numbers_at_181()
            columns += [column] * (not is_coordinate)
    # The crossline is the ensemble number where that is one of the two, and otherwise the later word.
    columns.sort(key=lambda each: (each.word == ENSEMBLE_NUMBER or each.word.offset == 192, each.word.offset))
    pairs = list(itertools.combinations(columns, 2))
    if fixed:
        pairs = [(fixed.get("LinInd", each), fixed.get("DphInd", each)) for each in columns]
    pairs = sorted((pair for pair in pairs if sample.fits(*pair)), key=_field_words)
    return [
        pair
        for pair in pairs
        if _field_words(pair) == _field_words(pairs[0])
        or _differ(*([each.values for each in one] for one in (pair, pairs[0])))
    ]


def _field_words(pair: tuple[_Column, _Column]) -> int:
    return sum(each.word.offset in _FIELD_OFFSETS for each in pair)


def _differ(first: Sequence[Array], second: Sequence[Array]) -> bool:
    """Whether two readings put the traces in other bins, whatever those are called."""
    keys = [pair_keys(*each) for each in (first, second)]
    order = np.lexsort(keys)
    changes = [np.diff(each[order]) != 0 for each in keys]
    counts = [_count(each) for each in keys]
    return not counts[0] == counts[1] == 1 + np.count_nonzero(changes[0] | changes[1])


def _finding(sample: HeaderSample, pair: tuple[_Column, _Column], why: str) -> Finding:
    places = {name: column.word._replace(wider=None) for name, column in zip(BIN_INDICES, pair, strict=True)}
    if all(np.array_equal(column.values, values) for column, values in zip(pair, sample.usual, strict=True)):
        return Finding()
    # A 2D line whose bins stay as they were needs no word.
    is_quiet = not pair[0].varies and not _differ([each.values for each in pair], sample.usual)
    at = "the inline numbers are read from byte {} and the crossline numbers from byte {}".format(
        *(each.word.offset + 1 for each in pair)
    )
    return Finding(places, "" if is_quiet else f"{at}, {why}; {flags_for(places)} says the same, and silences this")


def may_change_later(sample: HeaderSample) -> bool:
    """Whether the start of a stream has a word that could be an inline number, and has not changed yet."""
    columns = (
        sample.column(offset, ("i4",), offset >= 212 and swapped)
        for offset in range(180, 240, 4)
        for swapped in (False, True)
        if offset != 204
    )
    return not sample.usual[0].any() and any(each and not each.varies and each.values[0] > 0 for each in columns)


def flags_for(places: Mapping[str, Word]) -> str:
    """The type is left out where it is the default."""
    return " ".join(
        f"--header {name}={word.spelling if 28 <= word.offset < 180 else word.spelling.removesuffix(':i4')}"
        for name, word in places.items()
    )
