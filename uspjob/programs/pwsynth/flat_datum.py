"""Lifts the traces to a flat datum above the ground, and keeps that ground for the migration.

A floating datum lies under each midpoint, so it gives one station many statics. To a flat one, each has its own, which
pwmigrate can take back.
"""

from collections.abc import Callable

import numpy as np

from uspjob.programs.pwsynth.terms import LineTraces
from uspjob.seismic.survey.checked import Survey


def over_the_ground(survey: Survey, line: LineTraces, tell: Callable[[str], None]) -> LineTraces:
    velocity = survey.source.line.get("RepVel")
    if not (velocity and line.line):
        tell("the traces are on no datum, as trstatic would give them one, so there is no surface to keep")
        return line
    heights = survey.elevations.mended(survey.heights, survey.ends).ravel()
    # One for all that stand within a receiver's step, since shots and geophones need not agree.
    positions = line.line.along(survey.ends.reshape(-1, 2))
    steps = np.rint((positions - line.receivers.min()) / line.receiver_spacing)
    _, step_of, counts = np.unique(steps, return_inverse=True, return_counts=True)
    ground = np.array([np.bincount(step_of, each) / counts for each in (positions, heights)])
    datum = float(np.ceil(ground[1].max().round(3)))
    tell(f"the sections hang from {datum:g}, and the ground lies up to {datum - ground[1].min():.0f} below that")

    own_datums = survey.rows["RfSrEl"][np.searchsorted(survey.traces, line.traces)]
    track = line.line._replace(datum=np.array([[0], [datum]]), ground=ground)
    return line._replace(delays=line.delays + 2 * (datum - own_datums) / velocity, line=track)
