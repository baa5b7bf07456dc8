"""pwmigrate: migrate plane-wave time sections to common-angle depth sections.

Reads the coordinates and StaCor, and AnglSt, AngInc, RefVel and Dx1000 in the line header. Writes new headers.
"""

from collections.abc import Iterator

from uspjob.parameters import not_negative, option, picture, positive
from uspjob.running import Program, printout_flag
from uspjob.running.velocity_flags import VelocityParameters


class Pwmigrate(VelocityParameters):
    fmin: float | None = option("--fmin", not_negative, "HZ", "the band's low end", otherwise="found from the data")
    fmax: float | None = option("--fmax", positive, "HZ", "the band's high end", otherwise="found from the data")
    dx: float | None = option("--dx", positive, "LENGTH", "the image's trace spacing", otherwise="the model's")
    dz: float | None = option("--dz", positive, "LENGTH", "the image's depth step", otherwise="the model's")
    depth: float | None = option("--depth", positive, "LENGTH", "the greatest depth", otherwise="the model's")
    plot: str | None = option("--plot", picture, "PICTURE", "draw the sum and some angle gathers", role="writes")
    printout: str | None = printout_flag()

    def faults(self) -> Iterator[tuple[str, str]]:
        yield from super().faults()
        if self.velocity is None:
            yield "velocity", "{velocity} is required"
        if self.fmax and (self.fmin or 0) >= self.fmax:
            yield "fmin", f"{{fmin}} {self.fmin:g} must be below {{fmax}} {self.fmax:g}"
        for name in ("dx", "dz"):
            if (getattr(self, name) or 1) < 0.001:
                yield name, f"{{{name}}} must be at least 0.001"


PROGRAM = Program(__name__, "Migrates plane-wave time sections to common-angle depth sections.", Pwmigrate)
