"""The bearing and the cell sizes of a 3D survey, from its stations. Steps between them are complex: x + iy."""

import numpy as np

from uspjob.arrays import Array
from uspjob.seismic.survey import spread

# The shots whose receivers are looked at. More cost time, and even out more of the rounding.
_SHOTS_SEEN = 40
# The neighbours of each receiver that are looked at: two on its own line, and one on each line beside it.
_NEIGHBOURS = 4
# Up to so many receivers of a shot are compared each with each, which is quicker than importing scipy for a tree.
_MOST_COMPARED = 1000
# A step lies along a line if it is shorter than this many times a short one. A diagonal, at 1.41, is not.
_LONGEST_STEP = 1.3
# A short step is one that this share of all are shorter than.
_SHORT_SHARE = 0.1
# The steps have one axis if their doubled angles have a circular mean of this size. Below it, they form a square mesh.
_ONE_AXIS = 0.5
# In radians: the steps within this of the rough direction give the exact one.
_SAME_DIRECTION = 0.5
# A direction with less than this share along x lies along the y axis.
_ALONG_Y = 1e-3
# From 0 to 1: how well the bins' points must lie on the lattice of a spacing, for it to be taken. Empirical.
_LEAST_FIT = 0.6


def receiver_lines(receivers: Array, shot_of: Array, tolerance: float) -> tuple[Array, float] | None:
    """The unit vector along the receiver lines and the spacing on them, from each receiver's nearest neighbours."""
    steps = _steps_to_neighbours(receivers, shot_of)
    steps = steps[np.abs(steps) > tolerance]
    if not len(steps):
        return None
    steps = steps[np.abs(steps) < _LONGEST_STEP * np.quantile(np.abs(steps), _SHORT_SHARE)]
    forward = steps[np.abs(np.angle(steps / _rough_axis(steps))) < _SAME_DIRECTION]
    if not len(forward):
        return None
    # The steps along one line add up to its length, so rounded coordinates hardly turn their mean.
    mean = forward.mean()
    leading = mean.imag if abs(mean.real) < _ALONG_Y * abs(mean) else mean.real
    direction = np.sign(leading) * np.array([mean.real, mean.imag]) / abs(mean)
    return direction, spread.usual_step(np.abs(forward), float(np.ptp(receivers @ direction)))


def _steps_to_neighbours(receivers: Array, shot_of: Array) -> Array:
    found = [np.empty(0, complex)]
    for shot in np.unique(np.quantile(shot_of, np.linspace(0, 1, _SHOTS_SEEN), method="lower")):
        if len(points := np.unique(receivers[shot_of == shot] @ (1, 1j))) > 1:
            found.append((points[_nearest(points, min(_NEIGHBOURS, len(points) - 1))] - points[:, None]).ravel())
    return np.concatenate(found)


def _nearest(points: Array, count: int) -> Array:
    """(points, count): the others that lie nearest to each."""
    if len(points) > _MOST_COMPARED:
        from scipy.spatial import KDTree

        plane = np.stack([points.real, points.imag], axis=1)
        return np.asarray(KDTree(plane).query(plane, 1 + count)[1])[:, 1:]
    near = (points - points.mean()).astype(np.complex64)
    distances = np.abs(near[:, None] - near)
    found = [np.arange(len(points))]
    for _ in range(count):
        distances[found[0], found[-1]] = np.inf
        found.append(distances.argmin(axis=1))
    return np.stack(found[1:], axis=1)


def _rough_axis(steps: Array) -> complex:
    """Doubling an angle joins a step with its reverse. On a square mesh that cancels, and either axis will do."""
    directions = steps / np.abs(steps)
    doubled = np.mean(directions**2)
    angle = np.angle(doubled) / 2 if abs(doubled) > _ONE_AXIS else np.angle(np.mean(directions**4)) / 4
    return complex(np.exp(1j * angle))


def line_spacing(sources: Array, receivers: Array, share: float, dx: float) -> float:
    """The widest bins that the rows of sources or of receivers give, on which the bins' points do lie. Both are
    distances across the lines, and a trace's point lies this `share` of the way from its source to its receiver."""
    points = sources + share * (receivers - sources)
    choices = []
    for across, part in ((sources, 1 - share), (receivers, share)):
        ordered = np.unique(across)
        starts = np.flatnonzero(np.diff(ordered, prepend=-np.inf) > dx / 2)
        rows = np.add.reduceat(ordered, starts) / np.diff(starts, append=len(ordered))
        if len(rows) > 1:
            choices.append(round(spread.usual_step(np.diff(rows), float(np.ptp(rows))) * part, 3))
    fitting = [each for each in choices if spread.phase_of(points, each)[1] > _LEAST_FIT]
    is_at_midpoints = share == 1 / 2
    return max(fitting, default=dx if is_at_midpoints else min([*choices, 2 * dx]))
