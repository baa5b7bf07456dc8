"""trdepth's flags against the input's domain, and the sampling that it will make."""

from collections.abc import Iterator

from uspjob.formats.traces.line import LineHeader, depth_words, time_words
from uspjob.programs.trdepth import Trdepth
from uspjob.running.doubts import Contradiction
from uspjob.running.expecting import Expected, Files


def of_the_other_domain(parameters: Trdepth, name: str, line: LineHeader) -> Iterator[Contradiction]:
    for field in ("dz", "depth") if line.is_depth else ("interval", "length"):
        if getattr(parameters, field):
            domain, flags = ("depth", "--interval and --length") if line.is_depth else ("time", "--dz and --depth")
            yield Contradiction(f"{name} is in {domain}, so --{field} does not apply; {flags} do", field)


def doubts(parameters: Trdepth, given: Expected, _files: Files) -> Iterator[Contradiction]:
    return of_the_other_domain(parameters, given.name, given.line)


def result(parameters: Trdepth, given: Expected, _files: Files) -> Expected | None:
    """Only a step that is given is known."""
    if given.line.is_depth and parameters.interval:
        return given.without("Dz1000").with_words(**time_words(parameters.interval, 0))
    return given.with_words(**depth_words(parameters.dz, 0)) if parameters.dz and not given.line.is_depth else None
