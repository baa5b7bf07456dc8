"""The flag of the programs whose result rests on the coordinates."""

from uspjob.parameters import limited, option, positive
from uspjob.running.base import Parameters

# A larger factor, or one under its inverse, comes from a slip.
_LARGEST_SCALE = 1e6


class GroundParameters(Parameters):
    coordinate_scale: float | None = option(
        "--coordinate-scale",
        limited(positive, _LARGEST_SCALE, 1 / _LARGEST_SCALE),
        "FACTOR",
        "multiply the coordinates by this",
        otherwise="checked by the offsets",
    )
