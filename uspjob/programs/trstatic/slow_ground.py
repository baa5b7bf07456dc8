"""What the slow ground delays each end of a trace by: from a model, from first breaks, or from uphole times."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from uspjob.arrays import Array
from uspjob.engine.reading import Reader
from uspjob.errors import DataError
from uspjob.programs.trstatic import Trstatic
from uspjob.seismic.survey.checked import Survey, read_survey
from uspjob.seismic.survey.surface import Scattered

# With fewer picks, no two waves can be told apart.
_FEWEST_PICKS = 10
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


def _of_model(delays_at: Callable[[Array, Array], Array], ends: Array, depths: Array) -> Array:
    return np.array([delays_at(ends[0], depths), delays_at(ends[1], 0 * depths)])


def _of_picks(sources: Scattered, receivers: Scattered, ends: Array, _depths: Array) -> Array:
    return np.array([sources.at(ends[0]), receivers.at(ends[1])])


def given(parameters: Trstatic, survey: Survey, reader: Reader, tell: Callable[[str], None]) -> SlowGround | None:
    """That of the flags. Only these need scipy."""
    if parameters.model:
        from uspjob.programs.trstatic.ground_model import delays_in
        from uspjob.seismic.velocities.model_files import model_with_headers

        survey.require_coordinates()
        model = model_with_headers(parameters.model, reader)
        delays, velocity = delays_in(model, survey, parameters.replacement_velocity)
        tell(f"the model's slow ground is replaced, down to where it reaches {velocity:g}")
        return SlowGround(partial(_of_model, delays.at), velocity)
    return _from_picks(parameters, survey, reader, tell) if parameters.picks else None


def _from_picks(parameters: Trstatic, survey: Survey, reader: Reader, tell: Callable[[str], None]) -> SlowGround:
    from uspjob.programs.trstatic.delay_times import delay_times
    from uspjob.seismic.refraction import pick_files, picks

    survey.require_coordinates()
    whole = read_survey(survey.source, reader, survey.ground.scale, every_trace=True, more=picks.SURVEY_WORDS)
    file = pick_files.read_picks(parameters.picks or "-")
    file = pick_files.placed_by(file, picks.unpicked(whole), survey.source.name, survey.unit)
    rows = file.rows[pick_files.usable_rows(file, _FEWEST_PICKS)]
    found = delay_times(file.name, rows)
    if found.misfit > _POOR_SHARE * np.median(rows["time"]):
        raise DataError(
            f"{file.name}: its times miss the best delay times by a median of {found.misfit:.3g} ms, "
            "so they are of no one refractor; they may be of another line"
        )
    velocity = float(f"{found.velocity:.3g}")
    tell(
        f"the first breaks give a layer of {found.slow:.0f} over {velocity:g}, "
        f"with a median misfit of {found.misfit:.2g} ms"
    )
    return SlowGround(partial(_of_picks, found.sources, found.receivers), parameters.replacement_velocity or velocity)
