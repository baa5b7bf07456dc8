"""trdepth: stretch traces from time to depth, or from depth to time.

Reads LinInd and DphInd, or the bin centres or the coordinates; and RfSrEl and GrpElv. Changes the sampling.
"""

from uspjob.parameters import extent, option, spacing
from uspjob.running import Program
from uspjob.running.flags.model import TableOrModelParameters


class Trdepth(TableOrModelParameters):
    dz: float | None = option("--dz", spacing, "LENGTH", "the depth step", otherwise="one that loses nothing")
    depth: float | None = option("--depth", extent, "LENGTH", "the greatest depth", otherwise="that of the last sample")
    interval: float | None = option(
        "--interval", spacing, "MS", "for an input in depth, the time step", otherwise="one that loses nothing"
    )
    length: float | None = option(
        "--length", extent, "MS", "for an input in depth, the last time", otherwise="that of the last sample"
    )


PROGRAM = Program(__name__, "Stretches traces from time to depth, or from depth to time.", Trdepth)
