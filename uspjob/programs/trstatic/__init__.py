"""trstatic: static corrections, from the elevations or from the headers.

Reads the coordinates, SrPtEl, GrpElv, ShtDep, UphlTm and WDepDP, or InStAp and RcStAp. Changes those two, StaCor and
RfSrEl.
"""

from collections.abc import Iterator

from uspjob.parameters import level, one_of, option, positive, speed, switch
from uspjob.running import Program, printout_flag
from uspjob.running.flags.ground import GroundParameters


class Trstatic(GroundParameters):
    datum: float | None = option(
        "--datum", level, "ELEVATION", "go to this flat datum", otherwise="a floating one, near the surface"
    )
    from_headers: bool = switch("--from-headers", "apply the source and receiver statics that the headers have")
    convention: str | None = option(
        "--convention",
        one_of("segy", "su", **{"seg-y": "segy"}),
        "segy|su",
        "what those words mean: what SEG-Y says, or what Seismic Unix's sustatic does",
        otherwise="segy",
    )
    replacement_velocity: float | None = option(
        "--replacement-velocity", speed, "VELOCITY", "that between surface and datum", otherwise="the first breaks'"
    )
    smoothing: float | None = option(
        "--smoothing",
        positive,
        "LENGTH",
        "the length over which the floating datum is smoothed",
        otherwise="the spread's",
    )
    force: bool = switch("--force", "go on although the headers say that statics have been applied")
    printout: str | None = printout_flag()

    def faults(self) -> Iterator[tuple[str, str]]:
        yield from super().faults()
        if self.from_headers and self.datum is not None:
            yield "datum", "{from_headers} and {datum} cannot be used together"
        if self.convention and not self.from_headers:
            yield "convention", "{convention} needs {from_headers}"


PROGRAM = Program(__name__, "Shifts traces from the surface to a datum, or by the statics in their headers.", Trstatic)
