"""The shape of a survey: its reach, a line or an area, the course of the line, and the spacing of its stations.

`sources` and `receivers` are (traces, 2), and `shot_of` has each trace's shot.
"""

import numpy as np

from uspjob.arrays import Array
from uspjob.seismic.survey.sections import round_spacing
from uspjob.seismic.survey.track import Track

# The reach is the offset that this share of the traces stay within. The few longest do not move it.
_REACH_SHARE = 0.8
# The course of a line is smoothed with a sigma of the reach over this. A higher one follows sharper bends. Empirical.
_BENDS_A_REACH = 10
# The midpoints of a line may stray from its course by this share of its length. Empirical.
_WIDEST_WANDER = 0.1
# The share of the midpoints that must keep to that.
_KEEPING_SHARE = 0.9
# A step from one station to the next goes sideways if it moves this many times as far across the line as along it.
_SIDEWAYS = 2
# In the line's unit: it must move this much farther still, since coordinates are rounded.
_ROUNDING = 2
# A survey is an area if more than this share of its steps go sideways. Empirical.
_ZIGZAG_SHARE = 0.3
# Steps within one in this many parts of the median count toward the spacing. The others are gaps.
_STEP_PARTS = 3
# In the line's unit: the least scatter of steps, which is that of coordinates rounded to whole units.
_LEAST_SCATTER = 0.5
# A spacing is rounded as if the line had at most this many steps over their scatter. More is less round. Empirical.
_TRUSTED_STEPS = 25


def reach_of(offsets: Array) -> float:
    """A usual long offset, which is the scale of every length along the ground. The offsets are unsigned."""
    return float(np.quantile(offsets, _REACH_SHARE))


def course_of(sources: Array, receivers: Array, reach: float) -> Track:
    """Through the midpoints. Its direction is that of the spread, which shots off the line do not turn."""
    midpoints = (sources + receivers) / 2
    centred = np.concatenate([points - points.mean(axis=0) for points in (sources, receivers)])
    straight = Track.through(centred)._replace(origin=midpoints.mean(axis=0))
    return straight.bent_to(midpoints, reach / _BENDS_A_REACH)


def is_area(sources: Array, receivers: Array, shot_of: Array, track: Track) -> bool:
    """A line may bend; in a 3D survey the midpoints lie wide, or the stations zigzag."""
    straight = track._replace(knots=None)
    length = np.ptp(straight.along(np.concatenate([sources, receivers])))
    wander = np.abs(track.across((sources + receivers) / 2))
    if np.quantile(wander, _KEEPING_SHARE) > _WIDEST_WANDER * length:
        return True
    shots = sources[np.unique(shot_of, return_index=True)[1]]
    return _zigzags(receivers, shot_of, straight) or _zigzags(shots, np.zeros(len(shots)), straight)


def _zigzags(points: Array, groups: Array, straight: Track) -> bool:
    """From each point of a group to the next along the line."""
    along, across = straight.locate(points)
    order = np.lexsort((along, groups))
    is_within = np.diff(groups[order]) == 0
    forward = np.abs(np.diff(along[order]))[is_within]
    aside = np.abs(np.diff(across[order]))[is_within]
    is_sideways = (aside > _SIDEWAYS * forward + _ROUNDING)[forward + aside > 0]
    return bool(len(is_sideways) and is_sideways.mean() > _ZIGZAG_SHARE)


def usual_step(steps: Array, length: float) -> float:
    """The median is robust against gaps, and the mean of the steps near it against rounded coordinates."""
    middle = np.quantile(steps, 0.5, method="lower")
    near = steps[np.abs(steps - middle) <= middle / _STEP_PARTS]
    step = float(near.mean())
    # Stations that scatter cannot give the spacing more finely than they do.
    scatter = max(float(near.std()), _LEAST_SCATTER)
    return round_spacing(step, min(length / step, _TRUSTED_STEPS / scatter))


def receiver_spacing(positions: Array, shot_of: Array, tolerance: float) -> float:
    """The usual step along the line from a receiver of a shot to the next; 0 if no shot has two."""
    order = np.lexsort((positions, shot_of))
    steps = np.diff(positions[order])[np.diff(shot_of[order]) == 0]
    steps = steps[steps > tolerance]
    return usual_step(steps, float(np.ptp(positions))) if len(steps) else 0


def phase_of(positions: Array, spacing: float) -> tuple[float, float]:
    """Where a lattice of that spacing stands that fits the positions best, and how well, from 0 to 1: the angle and the
    size of the circular mean, mean(exp(2πi · position / spacing))."""
    mean = np.exp(2j * np.pi * positions / spacing).mean()
    return float(np.angle(mean) * spacing / (2 * np.pi)), float(abs(mean))
