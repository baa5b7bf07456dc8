"""cmpvel: pick stacking velocities from semblance. Reads LinInd, DphInd, DstSgn and StaCor. Writes a table."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from uspjob.parameters import count, option, path, picture
from uspjob.running import Parameters, Program, printout_flag
from uspjob.running.clashes import TABLE
from uspjob.running.flags.analysis import AnalysisFlags
from uspjob.running.flags.model import ground_flag

if TYPE_CHECKING:
    from uspjob.formats.reading.sources import Source

# The most bins that fit a picture.
_MOST_DRAWN = 12


class Cmpvel(AnalysisFlags, Parameters):
    MAKES = TABLE

    every: int | None = option(
        "--every", count, "BINS", "the distance between the picked bins", otherwise="an eighth of the long offsets"
    )
    ground: "str | Source | None" = ground_flag("for the top, and for all if nothing can be picked")
    guess: str | None = option(
        "--guess",
        path,
        "TABLE",
        "where to leave a table to edit, if it cannot pick; an existing file is kept",
        role="how",
        otherwise="the output's name and .guess",
    )
    plot: str | None = option(
        "--plot", picture, "PICTURE", "draw semblance, picks and corrected gathers", role="writes"
    )
    printout: str | None = printout_flag()

    @property
    def needs_output(self) -> bool:
        """With a table to draw and no output, nothing is picked."""
        return not self.table or self.output is not None

    def faults(self) -> Iterator[tuple[str, str]]:
        yield from super().faults()
        for name in ("table", "cmps"):
            if getattr(self, name) and not self.plot:
                yield name, f"{{{name}}} needs {{plot}}"
        if len(self.cmps or ()) > _MOST_DRAWN:
            yield "cmps", f"{{cmps}} names more than the {_MOST_DRAWN} bins that fit a picture"


PROGRAM = Program(__name__, "Picks stacking velocities from semblance, and writes them as a table.", Cmpvel)
