"""The flags of the programs that read a velocity model."""

import re
from typing import TYPE_CHECKING

from uspjob.parameters import count, data_set, option, positive
from uspjob.running import Parameters

if TYPE_CHECKING:
    from uspjob.formats.sources import Source


class Shape(tuple[int, int]):
    def __str__(self) -> str:
        return "{}x{}".format(*self)


def _shape(text: str) -> Shape:
    if len(sizes := re.split("[xX:]", text)) != 2:
        raise ValueError(f"{text[:40]!r} is not NXxNZ, such as 384x122")
    return Shape((count(sizes[0]), count(sizes[1])))


class VelocityParameters(Parameters):
    velocity: "str | Source | None" = option(
        "-VT", data_set, "FILE", "interval velocities in depth: one record, or one trace", role="reads"
    )
    velocity_dx: float | None = option(
        "--velocity-dx", positive, "LENGTH", "the velocity's trace spacing", otherwise="from its headers"
    )
    velocity_dz: float | None = option(
        "--velocity-dz", positive, "LENGTH", "the velocity's depth step", otherwise="from its headers"
    )
    velocity_shape: Shape | None = option(
        "--velocity-shape", _shape, "NXxNZ", "the velocity is raw float32: NX traces of NZ samples", parts=":"
    )
