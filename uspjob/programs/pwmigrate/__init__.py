"""pwmigrate: migrate plane-wave time sections to common-angle depth sections.

Reads the coordinates and StaCor, and AnglSt, AngInc, RefVel and Dx1000 in the line header. Writes new headers.
"""

from typing import TYPE_CHECKING

from uspjob.parameters import data_set, option, picture
from uspjob.running import Program, printout_flag
from uspjob.running.flags.migration import MigrationParameters

if TYPE_CHECKING:
    from uspjob.formats.reading.sources import Source


class Pwmigrate(MigrationParameters):
    signal: "str | Source | None" = option(
        "--signal", data_set, "FILE", "below this signal of cmpsignal's, migrate only the low frequencies", role="reads"
    )
    plot: str | None = option("--plot", picture, "PICTURE", "draw the sum and some angle gathers", role="writes")
    printout: str | None = printout_flag()


PROGRAM = Program(__name__, "Migrates plane-wave time sections to common-angle depth sections.", Pwmigrate)
