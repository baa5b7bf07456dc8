"""From semblance to velocities. Panels are (lines, CMPs, times, velocities), with even steps in the log of velocity.

1. The best path through the panels of a wide neighbourhood, with the multiples damped, is each node's guide.
2. Within a corridor around that, the best path through the node's own panel is found.
3. The peaks beside that path are the picks. Each is weighted by its height, and by the belief that it is an event.
4. A smooth field is fitted to them, and is carried on below the last event.

The times of the scan are about half a period apart. The tuning numbers are all empirical.
"""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from uspjob.arrays import Array
from uspjob.programs.cmpvel import layers, smooth_field
from uspjob.programs.cmpvel.from_ground import GroundVelocities
from uspjob.programs.cmpvel.paths import best_paths
from uspjob.seismic.semblance.evidence import LEAST_LOSS
from uspjob.seismic.signals.peaks import peak_shifts, three_around

# In nodes: the sigma of the neighbourhood that gives the guide. Wider is steadier, and follows less of a change.
_GUIDE_NODES = 5
# In nodes: the sigma of the neighbourhood that gives a node's own path.
_NEAR_NODES = 0.7
# In the log of velocity: the sigma of the corridor. Wider lets a node stray farther from its guide.
_CORRIDOR = 0.12
# The guide's semblance is multiplied by this power of velocity, since a primary is faster than what competes with it.
_SPEED_GAIN = 0.5
# In the log of velocity: the sigma by which an event may differ from what the ground's model foretells.
_GROUND_DOUBT = 0.2

# The multiples of a primary's time at which its surface multiples are sought.
_MULTIPLE_ORDERS = (2, 3, 4)
# In times and in velocities of the scan: the window in which a multiple's primary may lie.
_PRIMARY_WINDOW = (3, 5)
# The share of its semblance that a multiple loses, if its primary is as strong.
_MULTIPLE_DAMPING = 0.9

# An event may run along the line, or only under a part of it. Each pair is a sigma in nodes over which it is sought,
# and how many times the noise it must be there to be certain. They are set so that pure noise has no event.
_SEARCHES = ((_GUIDE_NODES, 9), (1.5, 11))
# The first and the last event have this share of full belief. Lower takes the picks deeper into the noise.
_SURE = 0.75
# At this many last times only the nearest offsets are left, and the cut end of the traces passes for an event.
_CUT_TIMES = 4

# The steps of the scan by which a pick may climb from its path to a peak.
_CLIMBS = 2
# In times of the scan: the window within which only the highest peak, an event's crest, counts fully.
_CREST_TIMES = 5
# The others count by this power of their share of its height. Higher ignores the flanks more.
_CREST_POWER = 8
# In times of the scan: the sigma of a wavelet, over which the picks are averaged.
_WAVELET_TIMES = 2.5


class Picks(NamedTuple):
    """`velocities` is (lines, CMPs, times). `at_edge` is the share of the events that lie at an end of the scan."""

    times: Array
    velocities: Array
    last_event: float
    at_edge: float


def pick(
    panels: Array, flat: Array, times: Array, velocities: Array, expected: GroundVelocities | None = None
) -> Picks:
    """`flat` is the semblance with no moveout, (lines, CMPs, times). What an event has of that says nothing of its
    velocity, and is taken off."""
    logs = np.log(velocities)
    flat = flat[..., None]
    likely = np.ones(1, np.float32)
    if expected:
        likely = np.exp(-expected.trust[..., None] * ((logs - expected.logs[..., None]) / _GROUND_DOUBT) ** 2 / 2)
    corridors = _corridors(panels * likely, flat * likely, times, velocities)
    near = _among_neighbours(panels, _NEAR_NODES)
    gains = near - _among_neighbours(flat, _NEAR_NODES).clip(0)
    # Multiples are not damped again, since a primary may well lie at twice the time of another.
    paths = best_paths(gains.clip(0) * corridors, times, logs)
    picks, weights = _peaks(near, paths, logs)

    belief = np.max([_belief(panels, flat, corridors, *search) for search in _SEARCHES], axis=0)
    sure_times = times[belief.max(axis=(0, 1)) >= _SURE * belief.max()]
    last_event = float(sure_times[-1])
    # Between the first event and the last, even a faint peak is likelier to be right than wrong.
    weights *= np.maximum(belief, (times >= sure_times[0]) & (times <= last_event))

    knots = smooth_field.knots_over(times)
    field = np.exp(smooth_field.fitted(picks, weights, times, knots, last_event, expected))
    slowest = min(velocities[0], np.exp(expected.logs.min())) if expected else velocities[0]
    field = layers.continued(knots, field, last_event).clip(slowest, velocities[-1])

    strengths = (near * corridors).max(axis=3).clip(0) ** 2 * belief + 1e-30
    is_at_edge = np.minimum(paths - logs[0], logs[-1] - paths) < logs[1] - logs[0]
    return Picks(knots, layers.possible(knots, field), last_event, float(np.average(is_at_edge, weights=strengths)))


def _among_neighbours(panels: Array, nodes: float) -> Array:
    return ndimage.gaussian_filter(panels, (nodes, nodes, 0, 0), mode="reflect")


def _corridors(panels: Array, flat: Array, times: Array, velocities: Array) -> Array:
    """A Gaussian in the log of velocity around each node's guide, shaped as the panels are."""
    logs = np.log(velocities)
    gains = _among_neighbours(panels, _GUIDE_NODES) - _among_neighbours(flat, _GUIDE_NODES).clip(0)
    rewards = without_multiples(gains.clip(0), times) * (velocities / velocities.mean()) ** _SPEED_GAIN
    guides = best_paths(rewards, times, logs)
    return np.exp(-(((logs - guides[..., None]) / _CORRIDOR) ** 2) / 2)


def without_multiples(panels: Array, times: Array) -> Array:
    """A surface multiple has its primary's velocity, at a whole multiple of its time. So semblance s becomes
    s · (1 - damping · min(primary / s, 1)), with the strongest primary that it could have."""
    spread_out = ndimage.maximum_filter(panels, (1, 1, *_PRIMARY_WINDOW))
    # A half or a third of a time is often just another time of the scan, which rounding must not put on either side.
    earlier = [np.searchsorted(times, times / order * (1 - 1e-9)) for order in _MULTIPLE_ORDERS]
    primaries = np.max([spread_out.take(places, axis=2) for places in earlier], axis=0)
    return panels * (1 - _MULTIPLE_DAMPING * (primaries / (panels + 1e-6)).clip(max=1))


def _belief(panels: Array, flat: Array, corridors: Array, nodes: float, times_noise: float) -> Array:
    """From 0 to 1 at each node and time: whether the neighbourhood has an event there that stands out from the noise,
    and that needs its correction. Each of the two rises from 0 to 1 as its measure doubles."""
    panels = _among_neighbours(panels, nodes)
    heights = (panels * corridors).max(axis=3)
    heights[..., -_CUT_TIMES:] = 0
    certain = (times_noise * _noise(panels)).clip(1e-9)
    stands_out = (2 * heights / certain - 1).clip(0, 1)
    losses = 1 - _among_neighbours(flat, nodes)[..., 0] / heights.clip(1e-9)
    needs_correction = (losses / LEAST_LOSS - 1).clip(0, 1)
    return stands_out * needs_correction


def _noise(panels: Array) -> Array:
    """(lines, CMPs, 1). Noise is as often negative as positive, so the median of the negative part gives its size."""
    ordered = np.sort(panels.reshape(*panels.shape[:2], -1), axis=2)
    negatives = np.count_nonzero(ordered < 0, axis=2, keepdims=True)
    return -np.take_along_axis(ordered, negatives // 2, axis=2)


def _peaks(panels: Array, paths: Array, logs: Array) -> tuple[Array, Array]:
    """The log of velocity at the top of the parabola through the peak beside each path, and its weight,
    height · √(curvature · height). Both are (lines, CMPs, times)."""
    step = logs[1] - logs[0]
    centres = np.rint((paths - logs[0]) / step).astype(np.int64).clip(1, len(logs) - 2)
    for _ in range(_CLIMBS):
        centres = (centres + three_around(panels, centres).argmax(axis=0) - 1).clip(1, len(logs) - 2)
    slower, top, faster = three_around(panels, centres)
    heights = top.clip(0)
    curvatures = (2 * top - slower - faster).clip(1e-9)
    weights = heights * np.sqrt(curvatures * heights) * ((top >= slower) & (top >= faster))
    # The flanks of an event lean to other velocities, so only its crest in time counts fully.
    crests = ndimage.maximum_filter1d(top, _CREST_TIMES, axis=2).clip(1e-9)
    weights *= (heights / crests) ** _CREST_POWER
    return _upright(logs[centres] + step * peak_shifts(slower, top, faster), weights), weights


def _upright(picks: Array, weights: Array) -> Array:
    """Within one wavelet, a later time fits best with a lower velocity. The mean over the wavelet has no such lean."""
    weights = weights.astype(float) + 1e-30
    total = ndimage.gaussian_filter1d(picks * weights, _WAVELET_TIMES, axis=2)
    return total / ndimage.gaussian_filter1d(weights, _WAVELET_TIMES, axis=2)
