"""cmpbin: give each trace its bin and its offset, from the coordinates.

Reads the four coordinates, PrRcNm and DstSgn. Changes LinInd, DphInd, CDPBCX, CDPBCY, DstSgn, DstUsg and StaCor.
"""

import dataclasses
from collections.abc import Iterator

from cards.layout import Card, column
from uspjob.parameters import option, positive, switch
from uspjob.running import Program, printout_flag
from uspjob.running.flags.cards import CardParameters, embedded_cards
from uspjob.running.flags.ground import GroundParameters

# A larger grid comes from wrong coordinates, and would not fit in memory.
MOST_BINS = 2**26
# What the line header's words for the limits hold.
MOST_ON_AN_AXIS = 2**15 - 1


@dataclasses.dataclass(frozen=True)
class Grid(Card):
    TITLE = "GRID"

    x: float = column(float, 0.0, "the centre of the first bin, which is LinInd 1 and DphInd 1")
    y: float = column(float, 0.0, "the centre of the first bin")
    bearing: float = column(
        float, 90.0, "degrees clockwise from +Y, along which DphInd rises; LinInd rises to the left"
    )
    dx: float | None = column(float, None, "the length of a bin, along the bearing")
    dy: float | None = column(float, None, "the width of a bin, from one line to the next")
    nx: int | None = column(int, None, "the number of bins along the bearing")
    ny: int | None = column(int, None, "the number of lines")

    def faults(self) -> Iterator[tuple[str, str]]:
        for name in ("dx", "dy", "nx", "ny"):
            if not (getattr(self, name) or 0) >= 0.001:
                yield name, f"{name.upper()} must be above 0"
        if cause := too_large(self.nx or 0, self.ny or 0):
            yield "nx", cause


def too_large(crosslines: int, lines: int) -> str:
    if max(crosslines, lines) <= MOST_ON_AN_AXIS and crosslines * lines <= MOST_BINS:
        return ""
    return (
        f"a grid of {crosslines} by {lines} bins is past the limit of {MOST_ON_AN_AXIS} on an axis and {MOST_BINS} "
        "in all"
    )


class Cmpbin(CardParameters, GroundParameters):
    CARDS = (Grid,)

    cards: str | None = embedded_cards(__name__)
    dx: float | None = option("--dx", positive, "LENGTH", "the length of a bin", otherwise="half the receiver spacing")
    dy: float | None = option("--dy", positive, "LENGTH", "the width of a bin, which makes the survey 3D")
    as_line: bool = switch("--as-line", "bin it as one 2D line, however wide it lies")
    vp_vs: float = option("--vp-vs", positive, "RATIO", "bin at the point where P converts to S, for this ratio", 1.0)
    sort: bool = switch("--sort", "put the traces in order of bin, as stackc needs them")
    printout: str | None = printout_flag()

    def faults(self) -> Iterator[tuple[str, str]]:
        yield from super().faults()
        yield from self.not_both("dy", "as_line")
        for name in ("dx", "dy", "as_line"):
            if getattr(self, name) and self.has_cards:
                yield name, f"{{{name}}} cannot be used with a GRID card"
            elif (getattr(self, name) or 1) < 0.001:
                yield name, f"{{{name}}} must be at least 0.001"


PROGRAM = Program(__name__, "Gives each trace of a 2D line or a 3D survey its bin and its offset.", Cmpbin)
