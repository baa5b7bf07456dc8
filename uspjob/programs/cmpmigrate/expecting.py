"""cmpmigrate's flags against the data and the velocities."""

from collections.abc import Iterator

from uspjob.programs.cmpmigrate import Cmpmigrate
from uspjob.running.doubts import Contradiction, past_nyquist
from uspjob.running.expecting import Expected, Files
from uspjob.running.overburden import is_table


def doubts(parameters: Cmpmigrate, given: Expected, _files: Files) -> Iterator[Contradiction]:
    if given.line.is_depth:
        yield Contradiction(f"{given.name} is in depth, but this needs a stack in time", "input")
    elif parameters.fmax:
        yield from past_nyquist(
            given.name, given.line.interval, {"fmax": (f"--fmax {parameters.fmax:g}", parameters.fmax)}
        )


def result(parameters: Cmpmigrate, given: Expected, files: Files) -> Expected | None:
    return given if files.is_there(parameters.velocity) and is_table(parameters) else None
