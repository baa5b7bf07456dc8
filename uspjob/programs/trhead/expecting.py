"""What trhead leaves of a data set's description."""

from uspjob.formats.traces.line import GRID_WORDS
from uspjob.programs.trhead import Trhead
from uspjob.running.expecting import Expected, Files


def result(_parameters: Trhead, given: Expected, _files: Files) -> Expected:
    """Any word may have changed, so nothing is known of the bins or the places."""
    return given.without(*GRID_WORDS)._replace(ends=given.ends[:, :0])
