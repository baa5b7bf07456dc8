"""trstatic: static corrections, from the elevations or from the headers.

Reads the coordinates, SrPtEl, GrpElv and ShtDep, or InStAp and RcStAp. Changes those two, StaCor and RfSrEl.
"""

from collections.abc import Iterator

from uspjob.parameters import number, option, positive, speed, switch
from uspjob.running import Program, printout_flag
from uspjob.running.ground_flags import GroundParameters


class Trstatic(GroundParameters):
    datum: float | None = option(
        "--datum", number, "ELEVATION", "go to this flat datum", otherwise="a floating one, near the surface"
    )
    from_headers: bool = switch("--from-headers", "apply the source and receiver statics that the headers have")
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


PROGRAM = Program(__name__, "Shifts traces from the surface to a datum, or by the statics in their headers.", Trstatic)
