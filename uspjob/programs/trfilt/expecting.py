"""trfilt's frequencies against the data's."""

from collections.abc import Iterator

from uspjob.programs.trfilt import Trfilt
from uspjob.running.doubts import Contradiction, past_nyquist
from uspjob.running.expecting import Expected, Files


def doubts(parameters: Trfilt, given: Expected, _files: Files) -> Iterator[Contradiction]:
    return past_nyquist(given.name, given.line.interval * (not given.line.is_depth), parameters.highest)
