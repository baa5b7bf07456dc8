"""The bearing and the cell sizes of a 3D survey, from its stations."""

import numpy as np

from uspjob.arrays import Array
from uspjob.seismic.survey import spread

_SHOTS_SEEN = 40
_STEPS_A_LINE = 1.3


def receiver_lines(facts: Array, shot_of: Array, tolerance: float) -> tuple[Array, float] | None:
    """The unit vector along the receiver lines and the spacing on them, from each receiver's nearest neighbours."""
    from scipy.spatial import KDTree

    found = []
    for shot in np.unique(np.quantile(shot_of, np.linspace(0, 1, _SHOTS_SEEN), method="lower")):
        if len(points := np.unique(facts["receiver"][shot_of == shot] @ (1, 1j))) > 1:
            plane = np.stack([points.real, points.imag], axis=1)
            near = np.asarray(KDTree(plane).query(plane, min(5, len(points)))[1])[:, 1:]
            found.append((points[near] - points[:, None]).ravel())
    steps = np.concatenate([[], *found])
    if not len(steps := steps[np.abs(steps) > tolerance]):
        return None
    steps = steps[np.abs(steps) < _STEPS_A_LINE * np.quantile(np.abs(steps), 0.1)]
    # On a square mesh of receivers either axis will do.
    doubled, quadrupled = (np.mean((steps / np.abs(steps)) ** power) for power in (2, 4))
    rough = np.exp(0.5j * np.angle(doubled) if abs(doubled) > 0.5 else 0.25j * np.angle(quadrupled))
    # The steps along one line add up to its length, so rounded coordinates hardly turn their mean.
    if not len(forward := steps[np.abs(np.angle(steps / rough)) < 0.5]):
        return None
    mean = forward.mean() * (1 if forward.mean().real > -1e-3 * abs(forward.mean()) else -1)
    mean *= -1 if abs(mean.real) < 1e-3 * abs(mean) and mean.imag < 0 else 1
    direction = np.array([mean.real, mean.imag]) / abs(mean)
    return direction, spread.usual_step(np.abs(forward), float(np.ptp(facts["receiver"] @ direction)))


def line_spacing(facts: Array, left: Array, share: float, dx: float) -> float:
    """The widest that the sources or the receivers give across the lines, on which the bins' points do lie."""
    sources = facts["source"] @ left
    receivers = facts["receiver"] @ left
    points = sources + share * (receivers - sources)
    choices = []
    for across, part in ((sources, 1 - share), (receivers, share)):
        ordered = np.unique(across)
        starts = np.flatnonzero(np.diff(ordered, prepend=-np.inf) > dx / 2)
        if len(rows := np.add.reduceat(ordered, starts) / np.diff(starts, append=len(ordered))) > 1:
            choices.append(round(spread.usual_step(np.diff(rows), float(np.ptp(rows))) * part, 3))
    return max(
        (each for each in choices if spread.phase_of(points, each)[1] > 0.6),
        default=min([*choices, 2 * dx]) if share != 0.5 else dx,
    )
