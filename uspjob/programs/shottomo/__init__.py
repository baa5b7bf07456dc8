"""shottomo: find the velocity under a 2D line from its first arrivals.

Reads picks, and of any shots their record and channel numbers and their places. Writes new headers.
"""

from typing import TYPE_CHECKING

from uspjob.parameters import (
    count_or_zero,
    extent,
    level,
    limited,
    option,
    path,
    picks,
    picture,
    positive,
    spacing,
    switch,
)
from uspjob.running import Program, printout_flag
from uspjob.running.clashes import MODEL
from uspjob.running.flags.ground import GroundParameters
from uspjob.running.flags.model import VelocityParameters

if TYPE_CHECKING:
    from uspjob.parameters.keywords import RowsInMemory


class Shottomo(VelocityParameters, GroundParameters):
    MAKES = MODEL
    NEEDS_TRACES = False
    SHIFTS_BY_DELAY = CORRELATES = True

    picks: "str | RowsInMemory | None" = option(
        "--picks", picks, "FILE", "the first breaks: a table, or a .sgt file", role="reads", required=True
    )
    steps: int | None = option(
        "--steps",
        limited(count_or_zero, 100),
        "N",
        "how often the model is improved; 0 only computes its times",
        otherwise="while that pays",
    )
    smoothing: float | None = option(
        "--smoothing",
        limited(positive, 1e6, 1e-6),
        "WEIGHT",
        "more gives a smoother model",
        otherwise="from the misfit",
    )
    cell: float | None = option(
        "--cell", spacing, "LENGTH", "the width of the cells at the surface", otherwise="the receivers' spacing"
    )
    depth: float | None = option(
        "--depth", extent, "LENGTH", "the greatest depth below the ground", otherwise="a third of the longest offset"
    )
    datum: float | None = option(
        "--datum", level, "ELEVATION", "that of the model's first sample", otherwise="just above the highest ground"
    )
    strict: bool = switch("--strict", "fail, in place of a warning, if the model is not to be believed")
    times: str | None = option("--times", path, "FILE", "the picks again, with the model's times", role="writes")
    plot: str | None = option("--plot", picture, "PICTURE", "draw the model, and the times", role="writes")
    printout: str | None = printout_flag()

    @property
    def needs_output(self) -> bool:
        """With times or a picture to make, and no output, no model is written."""
        return self.output is not None or not (self.times or self.plot)


PROGRAM = Program(__name__, "Finds the velocity under a 2D line from its first arrivals.", Shottomo)
