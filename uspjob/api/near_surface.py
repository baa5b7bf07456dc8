"""The programs for first breaks, the ground under them and its ground roll, as functions."""

from typing import Unpack

from uspjob.api.calling import Input, documented, program_function, run_program
from uspjob.api.keywords import Path, Shared
from uspjob.api.programs import Velocity
from uspjob.arrays import Array
from uspjob.dataset import DataSet


@documented
def shotpick(
    input: Input,
    output: Path | None = None,
    *,
    at: str | None = None,
    period: float | None = None,
    max_offset: float | None = None,
    coordinate_scale: float | None = None,
    plot: Path | None = None,
    printout: Path | None = None,
    **shared: Unpack[Shared],
) -> Array | None:
    """Pick first breaks. The result is a structured array with a row for each pick, which shottomo takes."""
    return run_program("shotpick", locals())


@documented
def shottomo(
    input: Input | None = None,
    output: Path | None = None,
    *,
    picks: Path | Array | None = None,
    velocity: Velocity | None = None,
    velocity_dx: float | None = None,
    velocity_dz: float | None = None,
    velocity_x0: float | None = None,
    velocity_z0: float | None = None,
    velocity_shape: str | tuple[int, int] | None = None,
    steps: int | None = None,
    smoothing: float | None = None,
    cell: float | None = None,
    depth: float | None = None,
    datum: float | None = None,
    coordinate_scale: float | None = None,
    strict: bool = False,
    times: Path | None = None,
    plot: Path | None = None,
    printout: Path | None = None,
    **shared: Unpack[Shared],
) -> DataSet | None:
    """Find the velocity under a 2D line from its first arrivals. `picks` is required, and `input` only places them."""
    return run_program("shottomo", locals())


@program_function
def shotroll(
    input: Input,
    output: Path | None = None,
    *,
    picks: Path | Array | None = None,
    velocity: float | None = None,
    removed: bool = False,
    plot: Path | None = None,
    printout: Path | None = None,
    **shared: Unpack[Shared],
) -> DataSet | None:
    """Remove ground roll, by its slowness and frequency."""
    return run_program("shotroll", locals())
