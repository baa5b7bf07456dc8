"""shotroll: find the ground roll by its slowness and frequency, and bring it down to the level of what it hides.

Reads DstSgn and StaCor, and with --picks the coordinates, PrRcNm and PrTrNm. Changes only samples.
"""

from typing import TYPE_CHECKING

from uspjob.parameters import option, picks, picture, speed, switch
from uspjob.running import Parameters, Program, printout_flag

if TYPE_CHECKING:
    from uspjob.parameters.keywords import RowsInMemory


class Shotroll(Parameters):
    picks: "str | RowsInMemory | None" = option(
        "--picks",
        picks,
        "FILE",
        "the first breaks, which ground roll is slower than",
        role="reads",
        otherwise="a straight line, found from the data",
    )
    velocity: float | None = option(
        "--velocity", speed, "VELOCITY", "leave all that is faster", otherwise="two thirds of the first breaks'"
    )
    removed: bool = switch("--removed", "write what would be removed, in place of what is left")
    plot: str | None = option(
        "--plot", picture, "PICTURE", "draw where the ground roll lies, and a shot without it", role="writes"
    )
    printout: str | None = printout_flag()


PROGRAM = Program(__name__, "Removes ground roll from shot records, by its slowness and frequency.", Shotroll)
