"""The flags of the programs that migrate."""

from collections.abc import Iterator

from uspjob.parameters import limited, not_negative, option, positive, spacing, switch
from uspjob.running.flags.model import VelocityParameters


class MigrationParameters(VelocityParameters):
    fmin: float | None = option("--fmin", not_negative, "HZ", "the band's low end", otherwise="found from the data")
    fmax: float | None = option("--fmax", positive, "HZ", "the band's high end", otherwise="found from the data")
    dx: float | None = option("--dx", spacing, "LENGTH", "the output's trace spacing", otherwise="the model's")
    dz: float | None = option("--dz", spacing, "LENGTH", "the output's depth step", otherwise="the model's")
    depth: float | None = option(
        "--depth", limited(positive, 2**31), "LENGTH", "the greatest depth", otherwise="the model's"
    )
    quick: bool = switch("--quick", "take a third of the time, and be less exact under a rough model")

    @property
    def highest(self) -> dict[str, tuple[str, float]]:
        """Each frequency that is given, as `past_nyquist` takes them."""
        given = {"fmin": self.fmin, "fmax": self.fmax}
        return {field: (f"--{field} {value:g}", value) for field, value in given.items() if value}

    def faults(self) -> Iterator[tuple[str, str]]:
        yield from super().faults()
        if self.velocity is None:
            yield "velocity", "{velocity} is required"
        if self.fmax and (self.fmin or 0) >= self.fmax:
            yield "fmin", f"{{fmin}} {self.fmin:g} must be below {{fmax}} {self.fmax:g}"
