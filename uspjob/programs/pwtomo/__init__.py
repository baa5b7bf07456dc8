"""pwtomo: improve a depth model until the angle gathers are flat. Reads what pwmigrate reads. Writes new headers."""

from uspjob.parameters import count, option, picture
from uspjob.running import Program, printout_flag
from uspjob.running.clashes import MODEL
from uspjob.running.flags.migration import MigrationParameters
from uspjob.running.flags.water import water_velocity_flag


class Pwtomo(MigrationParameters):
    MAKES = MODEL

    steps: int = option("--steps", count, "N", "the most updates to try", 12)
    water_velocity: float | str | None = water_velocity_flag("hold this, down to the sea floor", "no water is held")
    plot: str | None = option(
        "--plot", picture, "PICTURE", "draw the model and gathers, before and after", role="writes"
    )
    printout: str | None = printout_flag()


PROGRAM = Program(__name__, "Improves a depth model by tomography, until the angle gathers are flat.", Pwtomo)
