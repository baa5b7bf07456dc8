"""trstatic: static corrections, from the elevations and the slow ground, or from the headers.

Reads the coordinates, SrPtEl, GrpElv, ShtDep, UphlTm and WDepDP, or InStAp and RcStAp. Changes those two, StaCor and
RfSrEl.
"""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from uspjob.parameters import data_set, level, one_of, option, picks, positive, speed, switch
from uspjob.running import Program, printout_flag
from uspjob.running.flags.ground import GroundParameters

if TYPE_CHECKING:
    from uspjob.formats.reading.sources import Source
    from uspjob.parameters.keywords import RowsInMemory


class Trstatic(GroundParameters):
    datum: float | None = option(
        "--datum", level, "ELEVATION", "go to this flat datum", otherwise="a floating one, near the surface"
    )
    model: "str | Source | None" = option(
        "-VT", data_set, "MODEL", "replace the slow ground of this model, from shottomo", role="reads"
    )
    picks: "str | RowsInMemory | None" = option(
        "--picks", picks, "FILE", "replace the slow ground by the delay times of these first breaks", role="reads"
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
        yield from self.not_both("model", "picks")
        for name in ("model", "picks") if self.from_headers else ():
            yield from self.not_both(name, "from_headers")
        if self.convention and not self.from_headers:
            yield "convention", "{convention} needs {from_headers}"


PROGRAM = Program(__name__, "Shifts traces from the surface to a datum, or by the statics in their headers.", Trstatic)
