"""pwsynth: turn the shot records of a 2D line into plane-wave time sections, one record for each angle.

Reads the four coordinates (or PrRcNm and DstSgn), StaCor and the delay. Writes new headers.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

from uspjob.parameters import number, one_of, option, path, picture, positive
from uspjob.running import Parameters, Program

_MOST_ANGLES = 2000


class Angles(NamedTuple):
    first: float
    last: float
    step: float

    @property
    def number(self) -> int:
        return math.floor((self.last - self.first) / self.step + 1e-6) + 1

    def __str__(self) -> str:
        return ":".join(f"{each:.12g}" for each in self)


def _angles(text: str) -> Angles:
    parts = [number(part) for part in text.split(":")]
    if len(parts) not in (1, 3):
        raise ValueError(f"{text[:40]!r} is neither FIRST:LAST:STEP nor one angle")
    first, last, step = parts if parts[1:] else (parts[0], parts[0], 1)
    if max(abs(first), abs(last)) >= 90:
        raise ValueError(f"an angle of {max(first, last, key=abs):g} degrees sends no wave down; it must be under 90")
    if first != last and (not step or (last - first) / step < 0):
        raise ValueError(f"a step of {step:g} does not lead from {first:g} to {last:g}")
    if abs(last - first) > _MOST_ANGLES * abs(step):
        raise ValueError(f"that is more than the limit of {_MOST_ANGLES} angles")
    return Angles(first, last, step or 1)


class Pwsynth(Parameters):
    SHIFTS_BY_DELAY = True

    angles: Angles = option(
        "--angles", _angles, "FIRST:LAST:STEP", "the angles, in degrees", Angles(-30, 30, 2.5), parts=True
    )
    reference_velocity: float = option(
        "--reference-velocity", positive, "VELOCITY", "the velocity at which the angles hold", required=True
    )
    sources: str = option(
        "--sources", one_of("point", "line"), "point|line", "point for field data, line for 2D modelling", "point"
    )
    dx: float | None = option("--dx", positive, "LENGTH", "the output's trace spacing; by default, the receivers'")
    max_offset: float | None = option("--max-offset", positive, "LENGTH", "the farthest offset to use; by default, all")
    shot_spacing: float | None = option(
        "--shot-spacing", positive, "LENGTH", "the distance between the shots of a file without coordinates"
    )
    plot: str | None = option("--plot", picture, "PICTURE", "draw the first, middle and last section", role="writes")
    printout: str | None = option(
        "--printout", path, "FILE", "where the printout goes; by default, standard error", role="writes"
    )

    def faults(self) -> Iterator[tuple[str, str]]:
        yield from super().faults()
        if self.dx and self.dx < 0.001:
            yield "dx", "{dx} must be at least 0.001"


PROGRAM = Program(__name__, "Turns the shot records of a 2D line into plane-wave time sections.", Pwsynth)
