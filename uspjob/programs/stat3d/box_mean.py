"""The mean over a box of a volume, streamed record by record.

Every sum here adds only the samples of its own window. A running sum would be cheaper, but would carry a spike's
rounding error, or a NaN, into every later window.
"""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from uspjob.arrays import Array, as_slice
from uspjob.programs.stat3d.window_sums import LONG_ROW, CallList, row_sums, sums_in_place, window_sums

# The samples that are summed at once, which should stay in the cache.
_TILE_SAMPLES = 2**19
# A dozen strips of this size fit the cache. In smaller ones, threads would wait for each other between numpy's calls.
_STRIP_SAMPLES = 3 * 2**16
# Records smaller than this are handled many at a time.
GROUP_SAMPLES = 2**18
# numpy would loop over the samples of each trace. For fewer than these, a loop over the traces is faster.
_FEW_SAMPLES = 8
# The float32 values in a line of the cache.
_CACHE_LINE = 16
# Records are taken one by one unless this many fit a group.
_SMALLEST_GROUP = 4
# A strip is at least this many times as wide as its two halos together.
_HALOS_A_STRIP = 4
# If one in this many windows lacks traces, all are corrected, which is faster than choosing those.
_SHORT_ONE_IN = 4


def clipped_counts(length: int, half: int, first: int = 0, count: int | None = None) -> Array:
    """How many points of each window lie within an axis of `length` points."""
    centres = np.arange(first, first + (length if count is None else count))
    return np.minimum(centres + half, length - 1) - np.maximum(centres - half, 0) + 1


def _buffers(count: int, shape: tuple[int, ...]) -> list[Array]:
    """Zeroed arrays that start on cache lines, where numpy's adds are fastest."""
    size = math.prod(shape)
    step = -(-size // _CACHE_LINE) * _CACHE_LINE
    whole = np.zeros(count * step + _CACHE_LINE, np.float32)
    whole = whole[-whole.ctypes.data // whole.itemsize % _CACHE_LINE :]
    return [whole[at : at + size].reshape(shape) for at in range(0, count * step, step)]


def group_size(shape: tuple[int, ...], half: int) -> int:
    """How many records `sums_across` takes at a time."""
    group = GROUP_SAMPLES // math.prod(shape)
    return 1 if group < _SMALLEST_GROUP else max(group, 2 * half)


def sums_across(
    load: Callable[[Array], None], count: int, shape: tuple[int, ...], half: int, group: int
) -> tuple[list[Array], Iterator[Array]]:
    """Sums over 2·half+1 records, for `count` records in groups of `group`. Each is valid until the next,
    and the same few arrays come again and again.

    `load(out)` fills `out` with the next len(out) records, starting `half` before the first one wanted. The caller
    loads the first 2·half of them itself, into the buffers that are returned with the sums.
    """
    if group > 1:
        held = np.zeros((group + 2 * half, *shape), np.float32)
        return [held[: 2 * half]], _sums_of_small_records(load, count, held, half)
    *ring, start = _buffers(2 * half + 2, (1, *shape))
    return ring[:-1], _sums_of_large_records(load, count, ring, start)


def _sums_of_small_records(load: Callable[[Array], None], count: int, held: Array, half: int) -> Iterator[Array]:
    out, spare = np.empty((2, held.size), np.float32)
    group = len(held) - 2 * half
    for first in range(0, count, group):
        size = min(group, count - first)
        if not first or size < group:
            plan = CallList()
            sums = window_sums(plan, held[: size + 2 * half].ravel(), 2 * half + 1, held[0].size, out, spare)
            sums = sums.reshape(size, *held.shape[1:])
        load(held[2 * half : 2 * half + size])
        plan.run()
        yield sums
        held[: 2 * half] = held[size : size + 2 * half]


def _sums_of_large_records(
    load: Callable[[Array], None], count: int, ring: list[Array], start: Array
) -> Iterator[Array]:
    """Three adds a record at any width: each window is the end of one round of records and the start of the next.

    The ring holds the sums of the last round's ends, and the new round takes their places as they are used up.
    """
    for index in range(count):
        place = index % len(ring)
        load(ring[place - 1])
        if place == 0:
            for earlier in range(len(ring) - 2, -1, -1):
                ring[earlier] += ring[earlier + 1]
        else:
            head = ring[0] if place == 1 else np.add(ring[0] if place == 2 else start, ring[place - 1], out=start)
            ring[place] += head
        yield ring[place]


class Window(NamedTuple):
    """Half sizes in records, traces and samples. Records are held inside a border of zeros, so that one flat
    shifted add serves a whole tile without mixing neighbouring traces or records."""

    across: int
    along: int
    down: int

    def bordered(self, traces: int, samples: int) -> tuple[int, int]:
        """Long rows are whole cache lines."""
        row = self.down + samples
        return traces + 2 * self.along + 1, row + (-row % _CACHE_LINE if row >= LONG_ROW else 0)

    @property
    def traces(self) -> int:
        return (2 * self.across + 1) * (2 * self.along + 1)


def strip_width(window: Window, traces: int, samples: int) -> int:
    """Traces in each of the nearly equal strips of a record. A strip's halo adds a quarter to it at most.

    Traces are summed in pairs, so with strips of an even width the rounding is the same at any width.
    """
    most = max(1, round(traces * window.bordered(traces, samples)[1] / _STRIP_SAMPLES))
    width = -(-traces // max(1, min(most, traces // (_HALOS_A_STRIP * 2 * window.along or 1))))
    return min(width + width % 2, traces)


def prepare(records: Array, window: Window) -> bool:
    """Divide bordered records by the size of a whole window, in place; done first, a window full of nulls cannot
    overflow. Returns False if they may hold a NaN or an infinity."""
    flat = records.reshape(-1)
    flat *= np.float32(1 / (window.traces * (2 * window.down + 1)))
    return math.isfinite(flat.dot(flat))


def live_counts(live: Array, window: Window) -> Array:
    """Live traces in each window. `live` is (records, traces), with `window.across` more records at each end."""
    totals = np.zeros((len(live) + 1, live.shape[1] + 2 * window.along + 1), np.int64)
    totals[1:, window.along + 1 :][:, : live.shape[1]] = live
    totals = totals.cumsum(axis=0)
    totals = (totals[2 * window.across + 1 :] - totals[: len(live) - 2 * window.across]).cumsum(axis=1)
    return totals[:, 2 * window.along + 1 :] - totals[:, : live.shape[1]]


class Correction(NamedTuple):
    """The traces whose window is not whole, and the factor for each; and the traces that are to be zero."""

    rows: Array | slice
    factors: Array
    silent: Array | None

    @classmethod
    def of(cls, counts: Array, window: Window) -> "Correction":
        """`counts` has the live traces in each window, or 0 where the result is to be zero."""
        counts = counts.ravel()
        short = (counts != window.traces).nonzero()[0]
        rows = slice(None) if _SHORT_ONE_IN * len(short) >= len(counts) else as_slice(short) if len(short) else slice(0)
        factors = (window.traces / np.maximum(counts[rows], 1)).astype(np.float32)[:, None]
        return cls(rows, factors, None if counts.all() else (counts == 0).nonzero()[0])


class Means:
    """Finishes what `sums_across` gave: sums along each record and each trace, and corrects for what is missing.
    It takes up to `group` records of up to `traces` traces at a time."""

    def __init__(self, window: Window, traces: int, samples: int, group: int) -> None:
        self.window = window
        self.samples = samples
        rows, self.row = window.bordered(traces, samples)
        self.tile = 2 * max(_TILE_SAMPLES // self.row // 2, 2 * window.along, 1)
        (self.out,) = _buffers(1, (group * rows * self.row,))
        self.spares = _buffers(2, ((min(self.tile, group * rows) + 2 * window.along + 1) * self.row,))
        ends = ((2 * window.down + 1) / clipped_counts(samples, window.down)).astype(np.float32)
        spans = slice(min(window.down, samples)), slice(max(samples - window.down, window.down), samples)
        self.ends = [(span, ends[span, None]) for span in spans]
        # Each entry holds its buffer too, so that no other can come to have its id.
        self.plans: dict[int, tuple[CallList, Array, Array]] = {}

    def of(self, sums: Array, correction: Correction) -> Array:
        """Returns (records · traces, samples), valid until the next call."""
        if id(sums) not in self.plans:
            self.plans[id(sums)] = (*self._plan(sums), sums)
        plan, records, _ = self.plans[id(sums)]
        plan.run()
        result = records.reshape(-1, self.samples)
        result[correction.rows] *= correction.factors
        if correction.silent is not None:
            result[correction.silent] = 0
        return result

    def _plan(self, sums: Array) -> tuple[CallList, Array]:
        plan = CallList()
        records, rows, row = sums.shape
        out = self.out[: sums.size]
        along = self.window.along
        sums = sums.reshape(-1, row)
        wanted = records * rows - 2 * along - 1
        for first in range(0, wanted, self.tile):
            part = sums[first : min(first + self.tile, wanted) + 2 * along + 1]
            part = row_sums(plan, part, along, out[first * row :], self.spares[0])
            sums_in_place(plan, part, self.window.down, *self.spares)
        for end, factors in self.ends:
            columns = out.reshape(-1, row)[:wanted, end].T
            plan.then(np.multiply, columns, factors, out=columns, order="C" if len(factors) < _FEW_SAMPLES else "K")
        return plan, out.reshape(records, rows, row)[:, : rows - 2 * along - 1, : self.samples]
