"""pwmigrate's band against the data's, and the sections that it will make."""

from collections.abc import Iterator

from uspjob.formats.traces.line import depth_words
from uspjob.programs.pwmigrate import Pwmigrate
from uspjob.running.doubts import Contradiction, past_nyquist
from uspjob.running.expecting import Expected, Files


def doubts(parameters: Pwmigrate, given: Expected, _files: Files) -> Iterator[Contradiction]:
    return past_nyquist(given.name, given.line.interval * (not given.line.is_depth), parameters.highest)


def result(parameters: Pwmigrate, given: Expected, files: Files) -> Expected:
    model = files.model(parameters)
    dz = parameters.dz or parameters.velocity_dz or (model.dz if model else 0)
    dx = parameters.dx or parameters.velocity_dx or (model.spacing if model and len(model.values) > 1 else 0)
    return given._replace(name="pwmigrate's output").with_words(Dx1000=round(1000 * dx), **depth_words(dz, 0))
