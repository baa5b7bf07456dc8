"""The flag of the programs whose result rests on the coordinates."""

from uspjob.parameters import option, positive
from uspjob.running.base import Parameters


class GroundParameters(Parameters):
    coordinate_scale: float | None = option(
        "--coordinate-scale", positive, "FACTOR", "multiply the coordinates by this", otherwise="checked by the offsets"
    )
