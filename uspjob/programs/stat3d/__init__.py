"""stat3d: smooth a post-stack volume with the mean over a running box.

Reads StaCor, and ILClIn and CLClIn in the line header. Changes NumSmp, SmpInt and TmMsFS, and StaCor with -fdead.
"""

from collections.abc import Iterator

from uspjob.parameters import number, option, path, positive, switch
from uspjob.running import Parameters, Program


class Stat3d(Parameters):
    output: str | None = option(
        "-AMEAN", path, "FILE", "the output (-O does the same)", otherwise="standard output", role="writes", alias="-O"
    )
    tstart: float | None = option("-tstart", number, "MS", "the first time to use", otherwise="the first sample's")
    tskip: float | None = option("-tskip", number, "MS", "the step between the times used", otherwise="one sample")
    tend: float | None = option("-tend", number, "MS", "the last time to use", otherwise="the last sample's")
    apheight: float | None = option("-apheight", number, "MS", "half the window's height", otherwise="3 times tskip")
    aplength: float | None = option(
        "-aplength", number, "LENGTH", "half the window along a record", otherwise="3 traces"
    )
    apwidth: float | None = option(
        "-apwidth", number, "LENGTH", "half the window across records", otherwise="3 records"
    )
    ildm: float | None = option("-ildm", positive, "LENGTH", "the spacing of a record's traces", otherwise="ILClIn")
    cldm: float | None = option("-cldm", positive, "LENGTH", "the spacing of the records", otherwise="CLClIn")
    fdead: bool = switch("-fdead", "fill a dead trace where more than half of its window is live")

    def faults(self) -> Iterator[tuple[str, str]]:
        yield from super().faults()
        if self.tstart is not None and self.tend is not None and 0 < self.tend <= self.tstart:
            yield "tend", f"{{tend}} {self.tend:g} must be greater than {{tstart}} {self.tstart:g}"


PROGRAM = Program(__name__, "Smooths a post-stack volume with the mean of the live samples in a running box.", Stat3d)
