"""From semblance to velocities. Panels are (lines, CMPs, times, velocities), with even steps in the log of velocity.

The best path through the panels of a wide neighbourhood guides the path through each one's own. A smooth field is
then fitted to the peaks along those paths.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy import ndimage, sparse
from scipy.sparse.linalg import spsolve

from uspjob.arrays import Array
from uspjob.programs.cmpvel.evidence import LEAST_LOSS
from uspjob.seismic.signals.peaks import peak_shifts

# An interval velocity lies between these multiples of the stacking velocity above it, and is usually the third.
_SLOWEST_LAYER = 0.8
_FASTEST_LAYER = 2.2
_USUAL_LAYER = 1.15
# In nodes, the widths of the two neighbourhoods; and in the log of velocity, how far a node may stray from its guide.
_GUIDE_NODES = 5
_NEAR_NODES = 0.7
_CORRIDOR = 0.12
# An event may run along the line, or only under a part of it. It is sought over each of these widths, in nodes, and
# is certain at so many times the noise, if it also has the last share of the strongest. Empirical, from pure noise.
_SEARCHES = ((_GUIDE_NODES, 9), (1.5, 11))
_FAINTEST = 0.1
# What a path pays for an unusual layer, and gains for being faster, beside semblance of 1.
_LAYER_COST = 0.05
_SPEED_GAIN = 0.5
# The first and the last event have this share of full belief.
_SURE = 0.75
# The layer that goes on below the last event is this share of the time down to that.
_LAST_LAYER = 0.4
# At the last few times only the nearest offsets are left, and the cut end of the traces passes for an event.
_CUT_TIMES = 4
_MULTIPLE_ORDERS = (2, 3, 4)
_MULTIPLE_DAMPING = 0.9
# The share of the weight that makes the first event, and the cost of a slope above that or below the last.
_FIRST_EVENT = 0.003
_HELD = 30
# The sigma of a wavelet, in times of the scan, which are half a period apart.
_WAVELET_TIMES = 2.5
_FINER = 3
_KNOTS = 24
# The costs of bends in time, of slopes in time, and of slopes and bends along the line, beside a usual pick.
_TIME_BENDS = 0.3
_TIME_SLOPES = 0.003
_LATERAL_SLOPES = 0.3
_LATERAL_BENDS = 2


class Picks(NamedTuple):
    """`velocities` is (lines, CMPs, times). `at_edge` is the share of the events that lie at an end of the scan."""

    times: Array
    velocities: Array
    last_event: float
    at_edge: float


def pick(panels: Array, flat: Array, times: Array, velocities: Array) -> Picks:
    """`flat` is the semblance with no moveout. What an event has of that says nothing of its velocity."""
    logs = np.log(velocities)
    flat = flat[..., None]
    wide, wide_flat = (_among_neighbours(each, _GUIDE_NODES) for each in (panels, flat))
    near, near_flat = (_among_neighbours(each, _NEAR_NODES) for each in (panels, flat))
    speed_gains = (velocities / velocities.mean()) ** _SPEED_GAIN
    guides = _paths(_primaries(wide - wide_flat.clip(0), times) * speed_gains, times, logs)
    corridors = np.exp(-(((logs - guides[..., None]) / _CORRIDOR) ** 2) / 2)
    # Multiples are not damped again, since a primary may well lie at twice the time of another.
    paths = _paths((near - near_flat.clip(0)).clip(0) * corridors, times, logs)
    found, weights = _peaks(near, paths, logs)
    belief = np.max([_belief(panels, flat, corridors, *each) for each in _SEARCHES], axis=0)
    first_event, last_event = times[belief.max(axis=(0, 1)) >= _SURE * belief.max()][[0, -1]].tolist()
    # Between those, even a faint peak is likelier to be right than wrong.
    weights *= np.maximum(belief, (times >= first_event) & (times <= last_event))
    knots = _knots(times)
    field = np.exp(_fitted(found, weights, times, knots, last_event))
    field = _continued(knots, field, last_event).clip(velocities[0], velocities[-1])
    events = (near * corridors).max(axis=3).clip(0) ** 2 * belief + 1e-30
    is_at_edge = np.minimum(paths - logs[0], logs[-1] - paths) < logs[1] - logs[0]
    return Picks(knots, _possible(knots, field), last_event, float(np.average(is_at_edge, weights=events)))


def _among_neighbours(panels: Array, nodes: float) -> Array:
    return ndimage.gaussian_filter(panels, (nodes, nodes, 0, 0), mode="reflect")


def _knots(times: Array) -> Array:
    """They lie closer at the top, and are round to a thousandth of the record or less."""
    decimals = max(3 - math.floor(math.log10(times[-1])), 0)
    knots = times[0] + (times[-1] - times[0]) * np.linspace(0.05, 1, _KNOTS) ** 1.4
    return np.unique(knots.round(decimals).clip(10.0**-decimals))


def _belief(panels: Array, flat: Array, corridors: Array, nodes: float, times_noise: float) -> Array:
    """From 0 to 1 at each node and time: whether the neighbourhood has an event there that stands out from the noise,
    and that needs its correction. Noise is as often negative as positive, so its negative part gives its size."""
    panels = _among_neighbours(panels, nodes)
    flat = _among_neighbours(flat, nodes)[..., 0]
    heights = (panels * corridors).max(axis=3)
    heights[..., -_CUT_TIMES:] = 0
    ordered = np.sort(panels.reshape(*panels.shape[:2], -1), axis=2)
    noise = -np.take_along_axis(ordered, np.count_nonzero(ordered < 0, axis=2, keepdims=True) // 2, axis=2)
    certain = np.maximum(times_noise * noise, _FAINTEST * heights.max()).clip(1e-9)
    losses = 1 - flat / heights.clip(1e-9)
    return (2 * heights / certain - 1).clip(0, 1) * (losses / LEAST_LOSS - 1).clip(0, 1)


def _primaries(panels: Array, times: Array) -> Array:
    """A surface multiple has its primary's velocity, at a whole multiple of its time."""
    panels = panels.clip(0)
    spread_out = ndimage.maximum_filter(panels, (1, 1, 3, 5))
    # A half or a third of a time is often just another time of the scan, which rounding must not put on either side.
    primaries = (np.searchsorted(times, times / order * (1 - 1e-9)) for order in _MULTIPLE_ORDERS)
    earlier = [spread_out.take(places, axis=2) for places in primaries]
    return panels * (1 - _MULTIPLE_DAMPING * (np.max(earlier, axis=0) / (panels + 1e-6)).clip(max=1))


def _paths(rewards: Array, times: Array, logs: Array) -> Array:
    """By dynamic programming: the log of velocity at each time, over the paths that layers could give."""
    flat = rewards.reshape(-1, *rewards.shape[2:])
    flat = flat / (flat.max(axis=2).mean(axis=1)[:, None, None] + 1e-12)
    places = np.arange((len(logs) - 1) * _FINER + 1) / _FINER
    below = places.astype(int).clip(max=len(logs) - 2)
    share = places - places.astype(int).clip(max=len(logs) - 2)
    step = (logs[1] - logs[0]) / _FINER
    total = np.zeros((len(flat), len(places)), np.float32)
    origins = []
    states = np.arange(len(places))
    for index, time in enumerate(times):
        # By Dix's formula, a layer of v·ratio changes the log of v by this much for each unit of ratio² - 1.
        unit = (times[1] - times[0]) / (2 * max(time, 4 * (times[1] - times[0])))
        moves = np.arange(
            np.floor(unit * (_SLOWEST_LAYER**2 - 1) / step), np.ceil(unit * (_FASTEST_LAYER**2 - 1) / step) + 1
        )
        moves = moves[np.abs(moves) < len(places)]
        moves = np.unique(np.rint(np.append(moves[:: len(moves) // 24 + 1], 0))).astype(int)
        # Far down, one step of the scan is more than any layer gives, and costs as much as that many usual ones.
        costs = _LAYER_COST * np.abs(moves * step / unit - (_USUAL_LAYER**2 - 1)) * np.where(moves < 0, 4, 1)
        best = np.full_like(total, -np.inf)
        origin = np.zeros(total.shape, np.int16)
        for move, cost in zip(moves, costs.astype(np.float32), strict=True):
            to = slice(max(move, 0), len(places) + min(move, 0))
            start = slice(max(-move, 0), len(places) - max(move, 0))
            trial = total[:, start] - cost
            np.copyto(origin[:, to], states[start], where=trial > best[:, to], casting="unsafe")
            np.maximum(best[:, to], trial, out=best[:, to])
        total = best + (flat[:, index, below] * (1 - share) + flat[:, index, below + 1] * share).astype(np.float32)
        origins.append(origin)
    path = [total.argmax(axis=1)]
    rows = np.arange(len(flat))
    for origin in origins[:0:-1]:
        path.append(origin[rows, path[-1]])
    return (logs[0] + step * np.array(path[::-1]).T).reshape(rewards.shape[:3])


def _peaks(panels: Array, paths: Array, logs: Array) -> tuple[Array, Array]:
    """The top of the parabola through the peak beside the path, and a weight that grows with its height and
    sharpness."""
    step = logs[1] - logs[0]

    def around(centres: Array) -> Array:
        return np.moveaxis(np.take_along_axis(panels, centres[..., None] + np.arange(-1, 2), axis=3), 3, 0)

    centres = np.rint((paths - logs[0]) / step).astype(np.int64).clip(1, len(logs) - 2)
    for _ in range(2):
        centres = (centres + around(centres).argmax(axis=0) - 1).clip(1, len(logs) - 2)
    low, top, high = around(centres)
    sharpness = (2 * top - low - high).clip(1e-9)
    weights = top.clip(0) * np.sqrt(sharpness * top.clip(0)) * ((top >= low) & (top >= high))
    # The flanks of an event lean to other velocities, so only its crest in time counts fully.
    weights *= (top.clip(0) / (ndimage.maximum_filter1d(top, 5, axis=2).clip(1e-9))) ** 8
    return _upright(logs[centres] + step * peak_shifts(low, top, high), weights), weights


def _upright(found: Array, weights: Array) -> Array:
    """Within one wavelet, a later time fits best with a lower velocity. The mean over the wavelet has no such lean."""
    weights = weights.astype(float) + 1e-30
    total, shares = (ndimage.gaussian_filter1d(each, _WAVELET_TIMES, axis=2) for each in (found * weights, weights))
    return total / shares


def _fitted(found: Array, weights: Array, times: Array, knots: Array, last_event: float) -> Array:
    """Least squares, again with less weight on the picks that lie far from the first fit."""
    lines, cmps, _ = found.shape
    between = sparse.csr_array(np.array([np.interp(times, knots, row) for row in np.eye(len(knots))]).T)
    sampling = sparse.kron(sparse.eye_array(lines * cmps), between, "csr")
    shape = (lines, cmps, len(knots))
    costs = [(2, 2, _TIME_BENDS), (2, 1, _TIME_SLOPES)] + [
        (axis, *each) for axis in (0, 1) for each in ((1, _LATERAL_SLOPES), (2, _LATERAL_BENDS))
    ]
    roughness = sum(cost * _roughness(shape, axis, order) for axis, order, cost in costs)
    weights = weights.ravel() * np.prod(shape) / (weights.sum() + 1e-30) + 1e-9
    # Above the first event and below the last, velocity is held.
    above = np.exp(
        -np.interp(knots[1:], times, (weights.reshape(-1, len(times)) ** 2).sum(axis=0).cumsum())
        / (_FIRST_EVENT * weights @ weights)
    )
    below = knots[:-1] >= last_event
    roughness = roughness + _roughness(shape, 2, 1, _HELD * (above + below))
    trust = np.ones(len(weights))
    for _ in range(3):
        weighted = sampling.T @ sparse.diags_array(weights * trust)
        field = spsolve((weighted @ sampling + roughness).tocsc(), weighted @ found.ravel())
        trust = 1 / (1 + ((sampling @ field - found.ravel()) / 0.04) ** 2)
    return field.reshape(shape)


def _roughness(shape: tuple[int, ...], axis: int, order: int, costs: Array | float = 1) -> Any:
    steps = np.diff(np.eye(shape[axis]), order, axis=0)
    before, after = (sparse.eye_array(int(np.prod(sizes))) for sizes in (shape[:axis], shape[axis + 1 :]))
    return sparse.kron(sparse.kron(before, sparse.csr_array((steps.T * costs) @ steps)), after, "csr")


def _continued(times: Array, velocities: Array, last_event: float) -> Array:
    """Below the last event, the last layer goes on: V²·t grows by the square of its velocity, as Dix has it."""
    last = min(int(np.searchsorted(times, last_event)), len(times) - 1)
    top = min(int(np.searchsorted(times, (1 - _LAST_LAYER) * times[last])), last - 1)
    if top < 0:
        return velocities
    sums = velocities**2 * times
    layer = np.maximum((sums[..., last] - sums[..., top]) / (times[last] - times[top]), velocities[..., last] ** 2)
    continued = sums[..., last, None] + layer[..., None] * (times[last:] - times[last])
    return np.concatenate([velocities[..., :last], np.sqrt(continued / times[last:])], axis=-1)


def _possible(times: Array, velocities: Array) -> Array:
    """Each velocity is held within what a layer could make of the one above."""
    for at in range(1, len(times)):
        share = times[at - 1] / times[at]
        low, high = (
            velocities[..., at - 1] * np.sqrt(share + (1 - share) * ratio**2)
            for ratio in (_SLOWEST_LAYER, _FASTEST_LAYER)
        )
        velocities[..., at] = velocities[..., at].clip(low, high)
    return velocities
