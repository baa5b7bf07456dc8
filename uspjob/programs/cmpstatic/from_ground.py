"""Tries the statics of a ground model on the reflections, since weak breaks may get their short waves wrong."""

from collections.abc import Iterator

import numpy as np

from uspjob.arrays import Array
from uspjob.programs.cmpstatic.stack_power import Statics, Sums, has_gained
from uspjob.seismic.signals.fourier import power_of
from uspjob.seismic.survey.checked import Survey
from uspjob.seismic.survey.stations import mean_points
from uspjob.seismic.survey.surface import Surface
from uspjob.seismic.velocities.ground_models import GroundModel, replacement_velocity_of
from uspjob.seismic.velocities.model_files import Model

# In reaches: the sigmas of the smoothings that are tried. What is smoother than the last does not show in a stack.
_SIGMAS = (1 / 20, 1 / 8, 1 / 3)


def taken_back(model: Model, survey: Survey, sums: Sums, none: Statics) -> tuple[Statics, str]:
    """The statics that leave the best smoothing of the model's delays, and what to say of them."""
    before = power_of(sums.stacks(none))
    trials = [(power_of(sums.stacks(statics)), sigma, statics) for sigma, statics in _rough_parts(model, survey, none)]
    after, sigma, statics = max(trials, key=lambda trial: trial[0].sum(dtype=float))
    if not has_gained(before, after):
        return none, f"the statics of {model.name} are kept, since the stack gains nothing if they are smoothed"
    gain = after.sum(dtype=float) / before.sum(dtype=float)
    return statics, (
        f"the statics of {model.name} do not help the reflections, so they are smoothed over {sigma:.0f}; "
        f"the power of the stack is {gain:.2f} times what it was"
    )


def _rough_parts(model: Model, survey: Survey, none: Statics) -> Iterator[tuple[float, Statics]]:
    velocity = replacement_velocity_of(survey, model)
    ground = GroundModel.under(survey, model)
    delays = ground.subsurface.delays(velocity)

    def rough(sigma: float, numbers: Array, points: Array, depths: Array) -> Array:
        places = mean_points(numbers, points)
        own = np.bincount(numbers, ground.at(delays, points, depths)) / np.bincount(numbers)
        return own - Surface.through(places, own, sigma).at(places)

    depths = survey.rows["ShtDep"]
    for sigma in survey.reach * np.array(_SIGMAS):
        shots = rough(sigma, survey.shot_of, survey.sources, depths)
        receivers = rough(sigma, survey.receiver_station_of, survey.receivers, 0 * depths)
        yield sigma, none._replace(shots=shots, receivers=receivers)
