"""Weights that rise from 0 to 1, or fall again."""

import numpy as np

from uspjob.arrays import Array


def ramp(share: Array) -> Array:
    """A half cosine, sin²(π/2 · share): 0 up to a share of 0, and 1 from a share of 1."""
    return np.sin(np.pi / 2 * np.clip(share, 0, 1)) ** 2


def trapezoid(values: Array, corners: tuple[float, ...]) -> Array:
    """Linear from 0 to 1 between the first two corners, and back between the last two."""
    low, first, last, high = corners
    rise = (values - low) / (first - low) if first > low else values >= low
    fall = (high - values) / (high - last) if high > last else values <= high
    return np.clip(np.minimum(rise, fall, dtype=np.float32), 0, 1)


def end_taper(size: int, parts: float) -> Array:
    """Weights that rise over the first of so many parts of a trace, and fall over the last."""
    inward = np.minimum(np.arange(1, size + 1), np.arange(size, 0, -1))
    return ramp(parts * inward / size).astype(np.float32)
