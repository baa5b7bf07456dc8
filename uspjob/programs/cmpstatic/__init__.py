"""cmpstatic: estimate and apply surface-consistent residual statics.

Reads the coordinates, LinInd, DphInd and DstSgn, and with --ground ShtDep. Adds to InStAp, RcStAp and StaCor.
"""

from typing import TYPE_CHECKING

from uspjob.parameters import Span, count, limited, option, positive, span
from uspjob.running import Program, printout_flag
from uspjob.running.flags.cards import TableParameters, embedded_cards, wavelet_stretch_flag
from uspjob.running.flags.model import ground_flag

if TYPE_CHECKING:
    from uspjob.formats.reading.sources import Source


class Cmpstatic(TableParameters):
    cards: str | None = embedded_cards(__name__)
    window: Span | None = option(
        "--window", span, "T1:T2", "the zero-offset times to align", parts=":", otherwise="all"
    )
    max_shift: float | None = option(
        "--max-shift", positive, "MS", "the largest static of a shot or a receiver", otherwise="a period of the data"
    )
    iterations: int = option("--iterations", limited(count, 1000), "N", "how often the statics are improved", 6)
    stretch: float = option("--stretch", positive, "PERCENT", "leave out what moveout would stretch more", 50.0)
    wavelet_stretch: float | None = wavelet_stretch_flag()
    ground: "str | Source | None" = ground_flag("to be smoothed where it does not help")
    printout: str | None = printout_flag()


PROGRAM = Program(__name__, "Finds a residual static for each shot and receiver, and applies them.", Cmpstatic)
