"""shotsrme: predict the surface multiples of a 2D marine line from the line itself, and subtract them.

Reads the coordinates, PrRcNm and the elevations. Changes only samples.
"""

from uspjob.parameters import count, limited, option, switch
from uspjob.running import Program, printout_flag
from uspjob.running.flags.ground import GroundParameters
from uspjob.running.flags.water import water_velocity_flag


class Shotsrme(GroundParameters):
    iterations: int = option(
        "--iterations", limited(count, 100), "N", "predictions, each from the primaries of the one before", 2
    )
    water_velocity: float | str | None = water_velocity_flag(
        "that of the sea, for the direct wave and the near offsets"
    )
    multiples: bool = switch("--multiples", "write what would be removed, in place of what is left")
    printout: str | None = printout_flag()


PROGRAM = Program(__name__, "Predicts the surface multiples of a 2D marine line, and subtracts them.", Shotsrme)
