"""What every program stands on: from words to parameters, and from a chain of stages to a run.

A program's parameters need only the names listed here, which import no numpy.
"""

from uspjob.running.base import Parameters, printout_flag
from uspjob.running.program import Program

__all__ = ["Parameters", "Program", "printout_flag"]
