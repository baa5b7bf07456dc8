"""The mean over a box of a volume, streamed record by record.

Every sum here adds only the samples of its own window. A running sum would be cheaper, but would carry a spike's
rounding error, or a NaN, into every later window.
"""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from uspjob.arrays import Array

_TILE_SAMPLES = 2**17
# Records smaller than this are handled many at a time.
GROUP_SAMPLES = 2**18


def window_sums(flat: Array, width: int, step: int, spare: tuple[Array, Array]) -> Array:
    """Σ flat[i + j·step] over j < width, for each i that has a whole window; a view of one of the spare arrays.

    The window doubles with each shifted add, so the cost grows only with the logarithm of its width.
    """
    total, covered, turn = flat, 1, 0
    for digit in bin(width)[3:]:
        length = len(total) - covered * step
        total = np.add(total[:length], total[covered * step :], out=spare[turn][:length])
        covered, turn = 2 * covered, 1 - turn
        if digit == "1":
            total = total[:-step]
            total += flat[covered * step :]
            covered += 1
    return total


def clipped_counts(length: int, half: int, first: int = 0, count: int | None = None) -> Array:
    """How many points of each window lie within an axis of `length` points."""
    centres = np.arange(first, first + (length if count is None else count))
    return np.minimum(centres + half, length - 1) - np.maximum(centres - half, 0) + 1


def group_size(shape: tuple[int, ...], half: int) -> int:
    """How many records `sums_across` takes at a time."""
    group = GROUP_SAMPLES // math.prod(shape)
    return 1 if group < 4 else max(group, 2 * half)


def sums_across(
    load: Callable[[Array], None], count: int, shape: tuple[int, ...], half: int, group: int
) -> Iterator[Array]:
    """Sums over 2·half+1 records, for `count` records in groups of `group`. Each is valid until the next.

    `load(out)` fills `out` with the next len(out) records, starting `half` before the first one wanted.
    """
    if group > 1:
        return _sums_of_small_records(load, count, shape, half, group)
    return _sums_of_large_records(load, count, shape, half)


def _sums_of_small_records(
    load: Callable[[Array], None], count: int, shape: tuple[int, ...], half: int, group: int
) -> Iterator[Array]:
    held = np.zeros((group + 2 * half, *shape), np.float32)
    spare = np.empty(held.size, np.float32), np.empty(held.size, np.float32)
    load(held[: 2 * half])
    for first in range(0, count, group):
        size = min(group, count - first)
        load(held[2 * half : 2 * half + size])
        yield window_sums(held[: size + 2 * half].ravel(), 2 * half + 1, held[0].size, spare).reshape(size, *shape)
        held[: 2 * half] = held[size : size + 2 * half]


def _sums_of_large_records(
    load: Callable[[Array], None], count: int, shape: tuple[int, ...], half: int
) -> Iterator[Array]:
    """Three adds a record at any width: each window is the end of one batch of records and the start of the next.

    The ring holds the sums of the last batch's ends, and the new batch takes their places as they are used up.
    """
    width = 2 * half + 1
    ring = np.zeros((width, 1, *shape), np.float32)
    start, result = np.empty((2, 1, *shape), np.float32)
    for record in ring:
        load(record)
    for index in range(count):
        place = index % width
        if place == 0:
            if index:
                load(ring[-1])
            for earlier in range(width - 2, -1, -1):
                ring[earlier] += ring[earlier + 1]
            yield ring[0]
            continue
        load(ring[place - 1])
        head = ring[0] if place == 1 else np.add(ring[0] if place == 2 else start, ring[place - 1], out=start)
        yield np.add(ring[place], head, out=result)


class Window(NamedTuple):
    """Half sizes in records, traces and samples. Records are held inside a border of zeros, so that one flat
    shifted add serves a whole tile without mixing neighbouring traces or records."""

    across: int
    along: int
    down: int

    def bordered(self, traces: int, samples: int) -> tuple[int, int]:
        return traces + 2 * self.along + 1, self.down + samples

    def inside(self, records: Array) -> Array:
        return records[:, self.along : -self.along - 1, self.down :]

    @property
    def shrink(self) -> float:
        """A power of two that samples are multiplied by, so that a window full of nulls cannot overflow."""
        return 0.5 ** math.prod(2 * half + 1 for half in self).bit_length()


def shrink(records: Array, window: Window) -> bool:
    """Scale bordered records for summing, in place. Returns False if they may hold a NaN or an infinity."""
    flat = records.reshape(-1)
    flat *= np.float32(window.shrink)
    return bool(np.isfinite(flat @ flat))


def live_counts(live: Array, window: Window) -> Array:
    """Live traces in each window. `live` is (records, traces), with `window.across` more records at each end."""
    totals = np.zeros((len(live) + 1, live.shape[1] + 2 * window.along + 1), np.int64)
    totals[1:, window.along + 1 :][:, : live.shape[1]] = live
    totals = totals.cumsum(axis=0)
    totals = (totals[2 * window.across + 1 :] - totals[: len(live) - 2 * window.across]).cumsum(axis=1)
    return totals[:, 2 * window.along + 1 :] - totals[:, : live.shape[1]]


def means(sums: Array, counts: Array, window: Window) -> Array:
    """Finish what `sums_across` gave: sum along each record and each trace, and divide by the live samples.

    `counts` is (records, traces), and 0 where the result is to be zero. Returns (records · traces, samples).
    """
    records, rows, row = sums.shape
    traces, samples, height = counts.shape[1], row - window.down, 2 * window.down + 1
    factors = np.zeros((records, rows), np.float32)
    np.divide(1 / (window.shrink * height), counts, out=factors[:, :traces], where=counts > 0)
    factors, flat = factors.reshape(-1, 1), sums.ravel()
    out = np.empty((records * rows, samples), np.float32)
    tile = max(_TILE_SAMPLES // row, 4 * window.along, 1)
    first_spare, second_spare, third_spare = np.empty((3, (tile + 2 * window.along + 1) * row), np.float32)
    wanted = len(out) - (rows - traces)
    for first in range(0, wanted, tile):
        stop = min(first + tile, wanted)
        part = flat[first * row : (stop + 2 * window.along + 1) * row]
        part = window_sums(part, 2 * window.along + 1, row, (first_spare, second_spare))
        free = second_spare if np.may_share_memory(part, first_spare) else first_spare
        part = window_sums(part, height, 1, (free, third_spare))
        part = np.lib.stride_tricks.as_strided(part, (stop - first, samples), (4 * row, 4))
        np.multiply(part, factors[first:stop], out=out[first:stop])
    # Near the ends of a trace the window is clipped.
    ends = (height / clipped_counts(samples, window.down)).astype(np.float32)
    result = out.reshape(records, rows, samples)[:, :traces].reshape(-1, samples)
    for strip in (slice(window.down), slice(max(samples - window.down, window.down), samples)):
        result[:, strip] *= ends[strip]
    if not counts.all():
        result[counts.ravel() == 0] = 0
    return result
