"""stat3d: smooth a post-stack volume with the mean over a running box.

Reads StaCor, and ILClIn and CLClIn in the line header. Changes NumSmp, SmpInt and TmMsFS, and StaCor with -fdead.
"""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

from uspjob import report
from uspjob.errors import DataError, UsageError
from uspjob.programs.parts.common import Parameters
from uspjob.programs.parts.flags import number, option, path, positive, switch
from uspjob.programs.parts.program import Program

if TYPE_CHECKING:
    from uspjob.engine.run import Run
    from uspjob.formats.sources import Source

_DEFAULT_HALF = 3
# In steps. 0.3 / 0.1 falls just short of 3, and header spacings have only seven digits.
_SLACK, _RELATIVE_SLACK = 1e-6, 2e-7


def _steps(length: float, step: float, up: bool = False) -> int:
    """The whole steps that `length` encloses or, with `up`, needs."""
    ratio = max(-1e15, min(length / step, 1e15))
    slack = _SLACK + _RELATIVE_SLACK * abs(ratio)
    return math.ceil(ratio - slack) if up else math.floor(ratio + slack)


class Stat3d(Parameters):
    NUMPY_ALONE = True

    output: str | None = option(
        "-AMEAN", path, "FILE", "the output (-O does the same); by default, standard output", role="writes", alias="-O"
    )
    tstart: float | None = option("-tstart", number, "MS", "the first time to use; by default, the first sample's")
    tskip: float | None = option("-tskip", number, "MS", "the step between the times used; by default, one sample")
    tend: float | None = option("-tend", number, "MS", "the last time to use; by default, the last sample's")
    apheight: float | None = option("-apheight", number, "MS", "half the window's height; by default, 3 times tskip")
    aplength: float | None = option(
        "-aplength", number, "LENGTH", "half the window along a record; by default, 3 traces"
    )
    apwidth: float | None = option(
        "-apwidth", number, "LENGTH", "half the window across records; by default, 3 records"
    )
    ildm: float | None = option("-ildm", positive, "LENGTH", "the spacing of a record's traces; by default, ILClIn")
    cldm: float | None = option("-cldm", positive, "LENGTH", "the spacing of the records; by default, CLClIn")
    fdead: bool = switch("-fdead", "fill a dead trace where more than half of its window is live")

    def faults(self) -> Iterator[tuple[str, str]]:
        yield from super().faults()
        if self.tstart is not None and self.tend is not None and 0 < self.tend <= self.tstart:
            yield "tend", f"{{tend}} {self.tend:g} must be greater than {{tstart}} {self.tstart:g}"

    def run(self, source: "Source", run: "Run") -> None:
        from uspjob.kernels.boxmean import Window
        from uspjob.programs.parts.slabs import smooth

        source = run.records(source)
        line, chosen = source.line, self._samples(source)
        height = _DEFAULT_HALF if self.apheight is None else _steps(self.apheight, line.interval * chosen.step)
        halves = (
            _half_width(source, self.apwidth, self.cldm, ("-apwidth", "-cldm", "CLClIn")),
            _half_width(source, self.aplength, self.ildm, ("-aplength", "-ildm", "ILClIn")),
            height,
        )
        # The window is clipped at the edges, so one that is wider than the volume adds nothing.
        sizes = line.get("NumRec"), line.get("NumTrc"), len(chosen)
        window = Window(*(min(max(half, 1), size - 1) for half, size in zip(halves, sizes, strict=True)))
        report.note("the window is {} records by {} traces by {} samples".format(*(2 * half + 1 for half in window)))
        smooth(source, run, chosen, window, self.fdead)

    def _samples(self, source: "Source") -> range:
        line, final = source.line, source.layout.samples - 1
        if (self.tstart, self.tskip, self.tend, self.apheight) == (None,) * 4:
            return range(final + 1)
        if line.interval <= 0:
            raise DataError(f"{source.name}: it has no sample interval, so times cannot be turned into samples")
        first, last = 0, final
        if self.tstart is not None:
            first = max(_steps(self.tstart - line.origin, line.interval, up=True), 0)
        if self.tend is not None and _steps(self.tend - line.origin, line.interval, up=True) > 0:
            last = min(_steps(self.tend - line.origin, line.interval), final)
        begins, ends = (f"{line.origin + min(at, final) * line.interval:g} {line.sample_unit}" for at in (first, last))
        if self.tend is not None and last <= first and final:
            raise UsageError(
                f"-tend must be greater than -tstart, but in {source.name} they come to {ends} and {begins}"
            )
        if first > final:
            report.warn(f"{source.name}: -tstart is past the last sample, so only that one, at {ends}, is used")
        return range(min(first, final), last + 1, max(min(_steps(self.tskip or 0, line.interval), final), 1))


def _half_width(source: "Source", aperture: float | None, given: float | None, names: tuple[str, str, str]) -> int:
    if aperture is None:
        return _DEFAULT_HALF
    spacing = given or abs(source.line.get(names[2]))
    if not 0 < spacing < math.inf:
        raise DataError("{}: {} needs {}, since the line header has no {}".format(source.name, *names))
    return _steps(aperture, spacing)


PROGRAM = Program("stat3d", "Smooths a post-stack volume with the mean of the live samples in a running box.", Stat3d)
