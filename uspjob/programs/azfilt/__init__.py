"""azfilt: pass or reject traces by source-receiver azimuth.

Reads SrPtXC, SrPtYC, RcPtXC, RcPtYC and StaCor. Changes StaCor, with -D.
"""

from collections.abc import Iterator

from uspjob.parameters import number, option, path, positive, switch
from uspjob.running import Parameters, Program

# In degrees, which bounds the length of the printout.
_SMALLEST_BIN = 0.01


class Azfilt(Parameters):
    start: float = option("-as", number, "DEGREES", "where the sector starts, counterclockwise from +X", required=True)
    end: float = option("-ae", number, "DEGREES", "where the sector ends; both ends are in it", required=True)
    bin_size: float = option("-bs", positive, "DEGREES", "the width of the histogram's bins", 10.0)
    mark_dead: bool = switch("-D", "mark the zeroed traces dead")
    passes: bool = switch("-P", "pass the sector and reject the rest; without it, reject the sector")
    reciprocal: bool = switch("--reciprocal", "add the opposite sector, which has the same rays the other way")
    open_end: bool = switch("--open-end", "leave the end azimuth out, so that sectors add up to the whole")
    printout: str | None = option(
        "--printout", path, "FILE", "where the histogram goes", otherwise="AZFILT.<process id>", role="writes"
    )

    def faults(self) -> Iterator[tuple[str, str]]:
        yield from super().faults()
        if not _SMALLEST_BIN <= self.bin_size <= 360:
            yield "bin_size", f"{{bin_size}} must be from {_SMALLEST_BIN} to 360 degrees"


PROGRAM = Program(__name__, "Passes or rejects traces by the azimuth from receiver to source.", Azfilt)
