"""What tredit leaves of a data set's description."""

from uspjob.formats.traces.line import depth_words, time_words
from uspjob.programs.tredit import Tredit
from uspjob.running.expecting import Expected, Files


def result(parameters: Tredit, given: Expected, _files: Files) -> Expected:
    """An automatic interval is never finer than the data's, so what is past Nyquist here is so there too."""
    if isinstance(parameters.interval, float):
        given = given.with_words(**(depth_words if given.line.is_depth else time_words)(parameters.interval, 0))
    return given.without("NumRec") if parameters.keep or parameters.where else given
