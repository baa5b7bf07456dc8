"""What trsort leaves of a data set's description."""

from uspjob.programs.trsort import Trsort
from uspjob.running.expecting import Expected, Files


def result(_parameters: Trsort, given: Expected, _files: Files) -> Expected:
    return given.without("NumRec", "NumTrc", "AnglSt", "AngInc", "Dx1000")
