"""pwtomo's band against the data's."""

from collections.abc import Iterator

from uspjob.programs.pwtomo import Pwtomo
from uspjob.running.doubts import Contradiction, past_nyquist
from uspjob.running.expecting import Expected, Files


def doubts(parameters: Pwtomo, given: Expected, _files: Files) -> Iterator[Contradiction]:
    return past_nyquist(given.name, given.line.interval * (not given.line.is_depth), parameters.highest)
