"""A mute is a stretch of exact zeros, which a stack leaves out of its fold. Whatever spreads samples in time would fill
it with small values that count as live, so it finds the mutes first, and makes them again afterwards."""

import numpy as np

from uspjob.arrays import Array

# The fewest zeros that are a mute at an end of a trace.
_FEWEST_AT_AN_END = 2
# The fewest zeros that are a mute inside it, where whole counts may be 0 by chance. It must be a power of two.
_FEWEST_INSIDE = 8
# In samples, and a power of two: a trace whose live stretches are all shorter is a series of spikes, and has no mute.
_SHORTEST_LIVE = 4


def find(values: Array) -> Array | None:
    """True for each muted sample of (traces, samples); or None if there is none."""
    is_zero = values == 0
    if not is_zero.any():
        return None
    margin = _FEWEST_INSIDE - _FEWEST_AT_AN_END
    starts = _run_starts(np.pad(is_zero, ((0, 0), (margin, margin)), constant_values=True), _FEWEST_INSIDE)
    if not starts.any():
        return None
    beyond = np.pad(~starts, ((0, 0), (_FEWEST_INSIDE - 1 - margin,) * 2), constant_values=True)
    muted = ~_run_starts(beyond, _FEWEST_INSIDE)
    # What a deep mute leaves at the end of a trace may be short too.
    is_dense = _run_starts(~is_zero, _SHORTEST_LIVE).any(axis=1) | ~is_zero[:, -1]
    return muted & is_dense[:, None]


def _run_starts(mask: Array, length: int) -> Array:
    """Where `length` samples in a row are true. It is a power of two, and the result is shorter by `length` - 1."""
    for power in range(length.bit_length() - 1):
        mask = mask[:, : -(2**power)] & mask[:, 2**power :]
    return mask


def carried(muted: Array | None, places: Array) -> Array | None:
    """The mutes of new samples, which lie at these `places` among the old: a row for each trace, or one for all."""
    if muted is None:
        return None
    nearest = np.rint(places).clip(0, muted.shape[1] - 1).astype(np.intp)
    return np.take_along_axis(muted, np.atleast_2d(nearest), axis=1)


def restored(values: Array, muted: Array | None) -> Array:
    """In place."""
    if muted is not None:
        np.copyto(values, 0, where=muted)
    return values
