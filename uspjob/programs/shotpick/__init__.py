"""shotpick: pick the first breaks of shot records.

Reads PrRcNm, PrTrNm, the coordinates, SrPtEl, GrpElv, ShtDep, RcComp and the delay. Writes picks.
"""

from uspjob.parameters import extent, limited, one_of, option, picture, positive
from uspjob.running import Program, printout_flag
from uspjob.running.clashes import PICKS
from uspjob.running.flags.ground import GroundParameters


class Shotpick(GroundParameters):
    MAKES = PICKS
    SHIFTS_BY_DELAY = True

    at: str | None = option(
        "--at",
        one_of("onset", "peak"),
        "onset|peak",
        "where on the first arrival to pick",
        otherwise="the peak of vibroseis or of zero phase, and else the onset",
    )
    period: float | None = option(
        "--period", limited(positive, 10_000, 0.01), "MS", "that of the first arrivals", otherwise="the data's"
    )
    max_offset: float | None = option(
        "--max-offset", extent, "LENGTH", "leave out the traces beyond this", otherwise="none"
    )
    plot: str | None = option("--plot", picture, "PICTURE", "draw the picks on shots, and all of them", role="writes")
    printout: str | None = printout_flag()


PROGRAM = Program(__name__, "Picks the first breaks of shot records, and writes them as a table.", Shotpick)
