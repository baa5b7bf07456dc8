"""What layers can make of a stacking velocity V, by Dix's formula: V²·t grows by v²·Δt in a layer of velocity v.

Velocities are (..., times).
"""

import numpy as np

from uspjob.arrays import Array

# An interval velocity is at least this multiple of the stacking velocity above it. Lower lets picks follow multiples.
SLOWEST_LAYER = 0.8
# It is at most this multiple. Higher lets picks jump to noise. Both are empirical.
FASTEST_LAYER = 2.2
# The layer that goes on below the last event is this share of the time down to that. More is steadier. Empirical.
_LAST_LAYER = 0.4


def continued(times: Array, velocities: Array, last_event: float) -> Array:
    """Below the last event, the last layer goes on. It is no slower than the stacking velocity there."""
    last = min(int(np.searchsorted(times, last_event)), len(times) - 1)
    top = min(int(np.searchsorted(times, (1 - _LAST_LAYER) * times[last])), last - 1)
    if top < 0:
        return velocities
    sums = velocities**2 * times
    layer_squared = (sums[..., last] - sums[..., top]) / (times[last] - times[top])
    layer_squared = np.maximum(layer_squared, velocities[..., last] ** 2)
    sums_below = sums[..., last, None] + layer_squared[..., None] * (times[last:] - times[last])
    return np.concatenate([velocities[..., :last], np.sqrt(sums_below / times[last:])], axis=-1)


def possible(times: Array, velocities: Array) -> Array:
    """In place: each velocity is held within what a layer could make of the one above."""
    for at in range(1, len(times)):
        share_above = times[at - 1] / times[at]
        low, high = (
            velocities[..., at - 1] * np.sqrt(share_above + (1 - share_above) * ratio**2)
            for ratio in (SLOWEST_LAYER, FASTEST_LAYER)
        )
        velocities[..., at] = velocities[..., at].clip(low, high)
    return velocities
