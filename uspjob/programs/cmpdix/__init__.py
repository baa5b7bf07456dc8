"""cmpdix: turn stacking velocities into interval velocities in depth.

Reads DphInd, the bin centres or the coordinates, and RfSrEl. Writes new headers.
"""

from typing import TYPE_CHECKING

from uspjob.parameters import extent, extent_or_zero, option, spacing
from uspjob.running import Program, printout_flag
from uspjob.running.clashes import MODEL
from uspjob.running.flags.cards import TableParameters, embedded_cards
from uspjob.running.flags.model import ground_flag

if TYPE_CHECKING:
    from uspjob.formats.reading.sources import Source


class Cmpdix(TableParameters):
    MAKES = MODEL

    cards: str | None = embedded_cards(__name__)
    dx: float | None = option("--dx", spacing, "LENGTH", "the model's trace spacing", otherwise="the bins'")
    dz: float | None = option("--dz", spacing, "LENGTH", "the model's depth step", otherwise="fine enough for the band")
    depth: float | None = option("--depth", extent, "LENGTH", "the greatest depth", otherwise="that of the last sample")
    smoothing: float | None = option(
        "--smoothing", extent_or_zero, "MS", "smooth over this long a time", otherwise="four periods of the data"
    )
    lateral_smoothing: float | None = option(
        "--lateral-smoothing",
        extent_or_zero,
        "LENGTH",
        "smooth over this length of line",
        otherwise="the long offsets, and half as much again with --ground",
    )
    ground: "str | Source | None" = ground_flag("for the top")
    printout: str | None = printout_flag()


PROGRAM = Program(__name__, "Turns stacking velocities into a smooth model of interval velocities in depth.", Cmpdix)
