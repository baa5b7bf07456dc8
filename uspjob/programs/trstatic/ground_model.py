"""The slow ground, from a model of it such as shottomo makes.

Its delay is the time down through it, less the time that the replacement velocity would take: ∫ (1/v - 1/V) dz, down to
where v first reaches V. There the integrand is 0, so the depth of that base hardly matters.
"""

from typing import NamedTuple

import numpy as np

from uspjob.arrays import Array
from uspjob.errors import DataError
from uspjob.formats.words.units import KILOMETRE_SPEEDS, metres_in
from uspjob.seismic.survey.checked import Survey
from uspjob.seismic.survey.sections import track_along
from uspjob.seismic.survey.track import Track
from uspjob.seismic.velocities.model_files import Model

# The ground has turned fast at a depth if twice that depth is no faster than by this factor. Empirical.
_LEVELLED = 1.12
# That is looked for only below where the usual velocity has made this share of its whole rise, in its log.
_RISEN_SHARE = 0.5
# In those depths: the slow ground ends here at the latest, where a patch never gets fast.
_DEEPEST_BASE = 3
# The model must lie under this share of the receivers. Beyond it, its ends hold.
_COVERED_SHARE = 0.8


class GroundDelays(NamedTuple):
    """`delays` is (traces, depths), in ms from each depth below the ground on. The traces lie at `positions` along the
    `track`, and the depths every `dz`."""

    track: Track
    positions: Array
    dz: float
    delays: Array

    def at(self, points: Array, depths: Array) -> Array:
        from scipy.ndimage import map_coordinates

        traces = np.interp(self.track.along(points), self.positions, np.arange(len(self.positions)))
        return map_coordinates(self.delays, [traces, depths / self.dz], order=1, mode="nearest")


def delays_in(model: Model, survey: Survey, velocity: float | None) -> tuple[GroundDelays, float]:
    """And the replacement velocity, which unless it is given is the usual one where the ground turns fast."""
    zeros = np.zeros(len(model.values))
    datums, ground = (zeros if each is None else each for each in (model.datums, model.ground))
    if model.points is None or model.is_on_bins or np.ptp(datums) or not model.dz:
        raise DataError(
            f"{model.name}: it is no model of the ground, with places (CDPBCX) and a depth step, under a flat datum "
            "(RfSrEl), as shottomo makes one"
        )
    if np.median(model.values) < KILOMETRE_SPEEDS:
        raise DataError(f"{model.name}: its velocities must be km/s; give them in m/s or ft/s, as the line is")
    factor = metres_in(model.unit or survey.unit) / metres_in(survey.unit or model.unit)
    track = track_along(factor * model.points)
    positions = np.maximum.accumulate(track.along(factor * model.points))
    along, aside = track.locate(survey.receivers)
    beyond = np.hypot(along - along.clip(positions[0], positions[-1]), aside)
    if np.quantile(beyond, _COVERED_SHARE) > survey.reach / 4:
        raise DataError(f"{model.name}: it does not lie under {survey.source.name}, so it is of another line")

    speeds = factor * _below_the_ground(model.values, (datums - ground - model.first_depth) / model.dz)
    usual = np.median(speeds, axis=0)
    base = int(np.argmax(usual >= velocity)) if velocity and usual.max() >= velocity else _turn(usual)
    velocity = velocity or float(f"{usual[base]:.3g}")
    excess = (1 / speeds - 1 / velocity)[:, : _DEEPEST_BASE * base + 1]
    excess *= np.logical_and.accumulate(excess > 0, axis=1)
    below = np.cumsum(excess[:, ::-1], axis=1)[:, ::-1]
    dz = factor * model.dz
    return GroundDelays(track, positions, dz, 1000 * dz * np.pad(below, ((0, 0), (0, 1)))), velocity


def _below_the_ground(values: Array, tops: Array) -> Array:
    """In the middle of each step of depth, from the sample `tops` of each trace on."""
    samples = np.arange(values.shape[1])
    count = max(int(len(samples) - np.median(tops)), 2)
    slowness = [
        np.interp(top + 0.5 + np.arange(count), samples, 1 / trace) for top, trace in zip(tops, values, strict=True)
    ]
    return 1 / np.array(slowness)


def _turn(usual: Array) -> int:
    """The step of depth at which this velocity has turned fast."""
    steps = np.arange(len(usual))
    is_level = usual.take(2 * steps + 1, mode="clip") < _LEVELLED * usual
    has_risen = np.log(usual / usual[0]) >= _RISEN_SHARE * np.log(usual.max() / usual[0])
    return int(np.argmax(is_level & has_risen))
