"""What trgeom leaves of a data set's description."""

from uspjob.programs.trgeom import Trgeom
from uspjob.running.expecting import Expected, Files


def result(_parameters: Trgeom, given: Expected, _files: Files) -> Expected:
    """Nothing is known of the places, nor of their unit."""
    return given.without("UnitFl")._replace(ends=given.ends[:, :0])
