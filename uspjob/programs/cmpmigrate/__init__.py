"""cmpmigrate: migrate a 2D or 3D stack, in time with a table or in depth with a model.

Reads LinInd, DphInd, the bin centres or the coordinates, DstSgn, FoldNm, RfSrEl, GrpElv and StaCor; and the line
header's spacings. Changes only samples, and in depth the sampling.
"""

from uspjob.parameters import extent, option, positive, spacing, switch
from uspjob.running import Program
from uspjob.running.flags.model import TableOrModelParameters


class Cmpmigrate(TableOrModelParameters):
    dx: float | None = option("--dx", spacing, "LENGTH", "the bins' spacing along a line", otherwise="the data's")
    dy: float | None = option("--dy", spacing, "LENGTH", "the spacing from line to line", otherwise="the data's")
    dz: float | None = option("--dz", spacing, "LENGTH", "with a model, the depth step", otherwise="the model's")
    depth: float | None = option(
        "--depth", extent, "LENGTH", "with a model, the greatest depth", otherwise="the model's"
    )
    fmax: float | None = option("--fmax", positive, "HZ", "the band's high end", otherwise="all that the stack holds")
    quick: bool = switch("--quick", "without --fmax, leave out the top of the band, with a thousandth of the energy")


PROGRAM = Program(__name__, "Migrates a 2D or 3D stack: in time with a table, or in depth with a model.", Cmpmigrate)
