"""pwsynth: turn the shot records of a 2D line into plane-wave time sections, one record for each angle.

Reads the four coordinates (or PrRcNm and DstSgn), StaCor, RfSrEl and the delay, and with --from-surface the
elevations. Writes new headers.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

from uspjob.parameters import count_or_zero, number, one_of, option, or_auto, picture, positive, speed, switch
from uspjob.running import Program, printout_flag
from uspjob.running.flags.ground import GroundParameters
from uspjob.running.flags.model import VelocityParameters

# A fan of more comes from a slip in its step.
MOST_ANGLES = 2000


class AngleFan(NamedTuple):
    first: float
    last: float
    step: float

    @property
    def number(self) -> int:
        return math.floor((self.last - self.first) / self.step + 1e-6) + 1

    def __str__(self) -> str:
        return ":".join(f"{each:.12g}" for each in self)


def _angles(text: str) -> AngleFan:
    parts = [number(part) for part in text.split(":")]
    if len(parts) not in (1, 3):
        raise ValueError(f"{text[:40]!r} is neither FIRST:LAST:STEP nor one angle")
    first, last, step = parts if parts[1:] else (parts[0], parts[0], 1)
    if max(abs(first), abs(last)) >= 90:
        raise ValueError(f"an angle of {max(first, last, key=abs):g} degrees sends no wave down; it must be under 90")
    if first != last and (not step or (last - first) / step < 0):
        raise ValueError(f"a step of {step:g} does not lead from {first:g} to {last:g}")
    if abs(last - first) > MOST_ANGLES * abs(step):
        raise ValueError(f"that is more than the limit of {MOST_ANGLES} angles")
    return AngleFan(first, last, step or 1)


class Pwsynth(VelocityParameters, GroundParameters):
    SHIFTS_BY_DELAY = True

    angles: AngleFan | str = option(
        "--angles",
        or_auto(_angles),
        "FIRST:LAST:STEP|auto",
        "the angles, in degrees",
        AngleFan(-30, 30, 2.5),
        parts=":",
    )
    reference_velocity: float | None = option(
        "--reference-velocity", speed, "VELOCITY", "that at which the angles hold", otherwise="the top of -VT's model"
    )
    sources: str = option(
        "--sources", one_of("point", "line"), "point|line", "point for field data, line for 2D modelling", "point"
    )
    dx: float | None = option("--dx", positive, "LENGTH", "the output's trace spacing", otherwise="the receivers'")
    max_offset: float | None = option("--max-offset", positive, "LENGTH", "the farthest offset to use", otherwise="all")
    end_taper: int = option(
        "--end-taper", count_or_zero, "SHOTS", "taper so many at each end of the line; fewer keep the ends brighter", 4
    )
    from_surface: bool = switch(
        "--from-surface", "keep the true surface, under a flat datum, so that pwmigrate starts from the ground"
    )
    shot_spacing: float | None = option(
        "--shot-spacing", positive, "LENGTH", "the distance between the shots of a file without coordinates"
    )
    plot: str | None = option("--plot", picture, "PICTURE", "draw the first, middle and last section", role="writes")
    printout: str | None = printout_flag()

    def faults(self) -> Iterator[tuple[str, str]]:
        yield from super().faults()
        if not (self.reference_velocity or self.velocity):
            yield "reference_velocity", "{reference_velocity} is required, unless {velocity} gives a model"
        if self.dx and self.dx < 0.001:
            yield "dx", "{dx} must be at least 0.001"


PROGRAM = Program(__name__, "Turns the shot records of a 2D line into plane-wave time sections.", Pwsynth)
