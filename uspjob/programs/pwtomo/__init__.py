"""pwtomo: improve a depth model until the angle gathers are flat. Reads what pwmigrate reads. Writes new headers."""

from collections.abc import Iterator

from uspjob.parameters import count, option, picture, positive
from uspjob.running import Program, printout_flag
from uspjob.running.clashes import MODEL
from uspjob.running.velocity_flags import VelocityParameters
from uspjob.running.water_flags import water_velocity_flag


class Pwtomo(VelocityParameters):
    MAKES = MODEL

    steps: int = option("--steps", count, "N", "the most updates to try", 12)
    water_velocity: float | str | None = water_velocity_flag("hold this, down to the sea floor", "no water is held")
    fmax: float | None = option(
        "--fmax", positive, "HZ", "the highest frequency to use", otherwise="found from the data"
    )
    plot: str | None = option(
        "--plot", picture, "PICTURE", "draw the model and gathers, before and after", role="writes"
    )
    printout: str | None = printout_flag()

    def faults(self) -> Iterator[tuple[str, str]]:
        yield from super().faults()
        if self.velocity is None:
            yield "velocity", "{velocity} is required"


PROGRAM = Program(__name__, "Improves a depth model by tomography, until the angle gathers are flat.", Pwtomo)
