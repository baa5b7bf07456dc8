"""What the slow ground delays each end of a trace by: from a model, from first breaks, or from uphole times."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from uspjob.arrays import Array
from uspjob.engine.reading import Reader
from uspjob.errors import DataError
from uspjob.programs.trstatic import Trstatic
from uspjob.running import samples
from uspjob.seismic.survey.checked import Survey
from uspjob.seismic.survey.surface import Scattered

if TYPE_CHECKING:
    from uspjob.seismic.velocities.ground_models import GroundModel

# In periods, one way: the usual time through what is replaced. Thicker ground has reflections of its own to keep.
_THICKEST_PERIODS = 1.5
# The picks fit no refractor if their usual miss is over this share of their usual time. Empirical.
_POOR_SHARE = 0.08

# From the sources and the receivers, (2, traces, 2), and the depths of the sources, to the delay of each end in ms.
Delays = Callable[[Array, Array], Array]


class SlowGround(NamedTuple):
    """`velocity` is that of what lies below it."""

    delays: Delays
    velocity: float


def of_upholes(delays: Scattered, ends: Array, depths: Array) -> Array:
    """A shot on the surface goes down through the layer too."""
    return np.array([delays.at(ends[0]) * (depths == 0), delays.at(ends[1])])


def _of_model(model: "GroundModel", delays: Array, ends: Array, depths: Array) -> Array:
    return np.array([model.at(delays, ends[0], depths), model.at(delays, ends[1], 0 * depths)])


def _of_picks(sources: Scattered, receivers: Scattered, ends: Array, _depths: Array) -> Array:
    return np.array([sources.at(ends[0]), receivers.at(ends[1])])


def given(parameters: Trstatic, survey: Survey, reader: Reader, tell: Callable[[str], None]) -> SlowGround | None:
    """That of the flags. Only these need scipy."""
    if parameters.model:
        return _from_model(parameters, survey, reader, tell)
    return _from_picks(parameters, survey, tell) if parameters.picks else None


def _from_model(parameters: Trstatic, survey: Survey, reader: Reader, tell: Callable[[str], None]) -> SlowGround:
    from uspjob.seismic.velocities.ground_models import GroundModel
    from uspjob.seismic.velocities.model_files import model_with_headers

    survey.require_coordinates()
    model = GroundModel.under(survey, model_with_headers(parameters.model or "", reader))
    longest = _THICKEST_PERIODS * samples.spectrum_of(survey.source, reader).period
    velocity = parameters.replacement_velocity or model.subsurface.replacement_velocity(longest)
    tell(f"the model's slow ground is replaced, down to where it reaches {velocity:g}")
    return SlowGround(partial(_of_model, model, model.subsurface.delays(velocity)), velocity)


def _from_picks(parameters: Trstatic, survey: Survey, tell: Callable[[str], None]) -> SlowGround:
    from uspjob.programs.trstatic.delay_times import delay_times
    from uspjob.seismic.refraction import pick_files

    name = str(parameters.picks)
    rows = pick_files.picks_for(parameters.picks or "-", survey).rows
    found = delay_times(name, rows)
    if found.misfit > _POOR_SHARE * np.median(rows["time"]):
        raise DataError(
            f"{name}: its times miss the best delay times by a median of {found.misfit:.3g} ms, "
            "so they are of no one refractor; they may be of another line"
        )
    velocity = float(f"{found.velocity:.3g}")
    tell(
        f"the first breaks give a layer of {found.slow:.0f} over {velocity:g}, "
        f"with a median misfit of {found.misfit:.2g} ms"
    )
    return SlowGround(partial(_of_picks, found.sources, found.receivers), parameters.replacement_velocity or velocity)
