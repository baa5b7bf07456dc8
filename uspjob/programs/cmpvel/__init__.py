"""cmpvel: pick stacking velocities from semblance. Reads LinInd, DphInd, DstSgn and StaCor. Writes a table."""

from collections.abc import Iterator

from uspjob.formats.words.units import KILOMETRE_SPEEDS
from uspjob.parameters import Span, count, option, picture, positive, span
from uspjob.running import Parameters, Program, printout_flag
from uspjob.running.clashes import TABLE


class Cmpvel(Parameters):
    MAKES = TABLE

    velocities: Span | None = option(
        "--velocities", span, "LOW:HIGH", "the range to scan", parts=":", otherwise="around the data's events"
    )
    every: int | None = option(
        "--every", count, "BINS", "the distance between the picked bins", otherwise="an eighth of the long offsets"
    )
    mix: int | None = option(
        "--mix", count, "BINS", "the width of a supergather", otherwise="enough to fill its offsets"
    )
    stretch: float = option("--stretch", positive, "PERCENT", "leave out what moveout would stretch more", 50.0)
    plot: str | None = option(
        "--plot", picture, "PICTURE", "draw semblance, picks and corrected gathers", role="writes"
    )
    printout: str | None = printout_flag()

    def faults(self) -> Iterator[tuple[str, str]]:
        yield from super().faults()
        if self.velocities and self.velocities.low < KILOMETRE_SPEEDS:
            yield "velocities", "{velocities} must be in m/s or ft/s, as the line is"


PROGRAM = Program(__name__, "Picks stacking velocities from semblance, and writes them as a table.", Cmpvel)
