"""The shape of a survey: a line or an area, the course of the line, and the spacing of its stations."""

import numpy as np

from uspjob.arrays import Array
from uspjob.seismic.survey import shots
from uspjob.seismic.survey.ground import midpoints
from uspjob.seismic.survey.sections import round_spacing
from uspjob.seismic.survey.track import Track

# The midpoints of a line may stray from its course by this share of its length.
_WIDEST_WANDER = 0.1


def course_of(facts: Array, reach: float) -> Track:
    """Through the midpoints. Its direction is that of the spread, which shots off the line do not turn."""
    points = midpoints(facts)
    ends = np.concatenate([facts[end] - facts[end].mean(axis=0) for end in ("source", "receiver")])
    straight = Track.through(ends)._replace(origin=points.mean(axis=0))
    return straight.bent_to(points, reach / 10 if np.isfinite(reach) else 0)


def shots_in(facts: Array, reach: float) -> Array:
    return shots.shot_numbers(facts["record"], facts["source"], reach)


def is_area(facts: Array, shot_of: Array, track: Track) -> bool:
    """A line may bend; in a 3D survey the stations zigzag, or the midpoints lie wide."""
    along, across = track.locate(midpoints(facts))
    straight = track._replace(knots=None)
    length = np.ptp(straight.along(np.concatenate([facts["source"], facts["receiver"]])))
    if np.quantile(np.abs(across), 0.9) > _WIDEST_WANDER * length:
        return True
    sources = facts["source"][np.unique(shot_of, return_index=True)[1]]
    for points, groups in ((facts["receiver"], shot_of), (sources, np.zeros(len(sources)))):
        along, across = straight.locate(points)
        order = np.lexsort((along, groups))
        forward, aside = (np.abs(np.diff(each[order]))[np.diff(groups[order]) == 0] for each in (along, across))
        if (moved := forward + aside > 0).any() and np.mean(aside[moved] > 2 * forward[moved] + 2) > 0.3:
            return True
    return False


def usual_step(steps: Array, length: float) -> float:
    """The median is robust against gaps, and the mean of the steps near it against rounded coordinates."""
    middle = np.quantile(steps, 0.5, method="lower")
    is_near = np.abs(steps - middle) <= middle / 3
    step = float(steps[is_near].mean())
    # Stations that scatter cannot give the spacing more finely than they do.
    scatter = max(float(steps[is_near].std()), 0.5)
    return round_spacing(step, min(length / step, 25 / scatter))


def receiver_steps(positions: Array, shot_of: Array, tolerance: float) -> Array:
    """From each receiver of a shot to the next."""
    order = np.lexsort((positions, shot_of))
    steps = np.diff(positions[order])[np.diff(shot_of[order]) == 0]
    return steps[steps > tolerance]


def phase_of(positions: Array, spacing: float) -> tuple[float, float]:
    """Where a lattice of that spacing stands that fits the positions best, and how well, from 0 to 1."""
    mean = np.exp(2j * np.pi * positions / spacing).mean()
    return float(np.angle(mean) * spacing / (2 * np.pi)), float(abs(mean))
