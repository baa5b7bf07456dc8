"""Sums and means over a window that slides along each trace."""

import numpy as np

from uspjob.arrays import Array


def running_sum(values: Array, half: int) -> Array:
    """Over `half` samples on each side, from the sums over 1, 2, 4 ... samples that make up that width. Nothing is
    subtracted, so a weak sample after strong ones keeps its precision."""
    traces, size = values.shape
    half = min(half, size)
    width = 2 * half + 1
    # End to end, with the zeros between two traces serving both.
    count = traces * (size + half)
    spans = np.zeros(count + width, values.dtype)
    spans[half : half + count].reshape(traces, size + half)[:, :size] = values
    sums = spans[:count].copy()
    spare = np.empty_like(spans)
    summed = 1
    for bit in range(1, width.bit_length()):
        step = 1 << (bit - 1)
        doubled = np.add(spans[:-step], spans[step:], out=spare[: len(spans) - step])
        spare = spans
        spans = doubled
        if (width >> bit) & 1:
            sums += spans[summed : summed + count]
            summed += 2 * step
    return sums.reshape(traces, size + half)[:, :size]


def running_mean(values: Array, half: int) -> Array:
    """Near an end, over the samples that are there."""
    return running_sum(values, half) / running_sum(np.ones_like(values[:1]), half)
