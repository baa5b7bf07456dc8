"""The processor's daily tools, as functions."""

from collections.abc import Mapping, Sequence
from typing import TypeAlias, Unpack

from uspjob.api.calling import Input, program_function, run_program
from uspjob.api.keywords import Path, Shared, Words
from uspjob.arrays import Array
from uspjob.dataset import DataSet
from uspjob.seismic.velocities.velocity_cards import Vels

TableOrModel: TypeAlias = Path | Sequence[Vels] | DataSet | Array


@program_function
def trhead(
    input: Input,
    output: Path | None = None,
    *,
    set: str | Sequence[str] | Mapping[str | int, str | float] | None = None,
    table: Path | None = None,
    by: Words | None = None,
    **shared: Unpack[Shared],
) -> DataSet | None:
    """Set trace header words by formula, or from a table."""
    return run_program("trhead", locals())


@program_function
def trmath(
    input: Input,
    output: Path | None = None,
    *,
    formula: str | None = None,
    other: Path | DataSet | None = None,
    **shared: Unpack[Shared],
) -> DataSet | None:
    """Do arithmetic on the samples of one data set, or of two. `formula` is required."""
    return run_program("trmath", locals())


@program_function
def trsort(
    input: Input, output: Path | None = None, *, by: Words | None = None, **shared: Unpack[Shared]
) -> DataSet | None:
    """Sort traces by header words. `by` is required."""
    return run_program("trsort", locals())


@program_function
def trdepth(
    input: Input,
    output: Path | None = None,
    *,
    velocity: TableOrModel | None = None,
    velocity_dx: float | None = None,
    velocity_dz: float | None = None,
    velocity_x0: float | None = None,
    velocity_z0: float | None = None,
    velocity_shape: str | tuple[int, int] | None = None,
    dz: float | None = None,
    depth: float | None = None,
    interval: float | None = None,
    length: float | None = None,
    **shared: Unpack[Shared],
) -> DataSet | None:
    """Stretch traces from time to depth, or from depth to time. `velocity` is required."""
    return run_program("trdepth", locals())


@program_function
def cmpmigrate(
    input: Input,
    output: Path | None = None,
    *,
    velocity: TableOrModel | None = None,
    velocity_dx: float | None = None,
    velocity_dz: float | None = None,
    velocity_x0: float | None = None,
    velocity_z0: float | None = None,
    velocity_shape: str | tuple[int, int] | None = None,
    dx: float | None = None,
    dy: float | None = None,
    dz: float | None = None,
    depth: float | None = None,
    fmax: float | None = None,
    quick: bool = False,
    **shared: Unpack[Shared],
) -> DataSet | None:
    """Migrate a 2D or 3D stack: in time with a table, or in depth with a model. `velocity` is required."""
    return run_program("cmpmigrate", locals())
