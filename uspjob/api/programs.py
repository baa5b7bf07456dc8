"""The programs as functions. A test keeps their keywords and defaults in step with the flags."""

import os
from typing import TypeAlias, Unpack

from uspjob.api.calling import Input, program_function, run_program
from uspjob.api.keywords import Cards, Path, Shared
from uspjob.arrays import Array
from uspjob.dataset import DataSet

Velocity: TypeAlias = Path | DataSet | Array


@program_function
def azfilt(
    input: Input,
    output: Path | None = None,
    *,
    start: float | None = None,
    end: float | None = None,
    bin_size: float = 10.0,
    mark_dead: bool = False,
    passes: bool = False,
    reciprocal: bool = False,
    open_end: bool = False,
    printout: Path | None = None,
    **shared: Unpack[Shared],
) -> DataSet | None:
    """Pass or reject traces by the azimuth from receiver to source. `start` and `end` are required."""
    printout = os.devnull if printout is None else printout  # A function leaves no file that was not asked for.
    return run_program("azfilt", locals())


@program_function
def piestkt(
    input: Input,
    output: Path | None = None,
    *,
    velocity: Velocity | None = None,
    cards: Cards | None = None,
    card_file: Path | None = None,
    velocity_dx: float | None = None,
    velocity_dz: float | None = None,
    velocity_x0: float | None = None,
    velocity_z0: float | None = None,
    velocity_shape: str | tuple[int, int] | None = None,
    stretch_smoothing: float | str = 0.0,
    whole_band: bool = False,
    plot: Path | None = None,
    plot_record: int | None = None,
    filtered: Path | None = None,
    rejected: Path | None = None,
    **shared: Unpack[Shared],
) -> DataSet | None:
    """Pie-filter common-angle depth sections in (kx,kz), and power-stack them."""
    return run_program("piestkt", locals())


@program_function
def pwmigrate(
    input: Input,
    output: Path | None = None,
    *,
    velocity: Velocity | None = None,
    velocity_dx: float | None = None,
    velocity_dz: float | None = None,
    velocity_x0: float | None = None,
    velocity_z0: float | None = None,
    velocity_shape: str | tuple[int, int] | None = None,
    fmin: float | None = None,
    fmax: float | None = None,
    dx: float | None = None,
    dz: float | None = None,
    depth: float | None = None,
    quick: bool = False,
    signal: Path | DataSet | None = None,
    plot: Path | None = None,
    printout: Path | None = None,
    **shared: Unpack[Shared],
) -> DataSet | None:
    """Migrate plane-wave time sections to common-angle depth sections. `velocity` is required."""
    return run_program("pwmigrate", locals())


@program_function
def pwsynth(
    input: Input,
    output: Path | None = None,
    *,
    reference_velocity: float | None = None,
    angles: str | float | tuple[float, float, float] = (-30, 30, 2.5),
    sources: str = "point",
    dx: float | None = None,
    max_offset: float | None = None,
    end_taper: int = 4,
    from_surface: bool = False,
    shot_spacing: float | None = None,
    velocity: Velocity | None = None,
    velocity_dx: float | None = None,
    velocity_dz: float | None = None,
    velocity_x0: float | None = None,
    velocity_z0: float | None = None,
    velocity_shape: str | tuple[int, int] | None = None,
    coordinate_scale: float | None = None,
    plot: Path | None = None,
    printout: Path | None = None,
    **shared: Unpack[Shared],
) -> DataSet | None:
    """Turn the shots of a 2D line into plane-wave time sections. `reference_velocity` or `velocity` is required."""
    return run_program("pwsynth", locals())


@program_function
def stack3d(
    input: Input,
    output: Path | None = None,
    *,
    d2neg: float | None = None,
    d1neg: float | None = None,
    d1pos: float | None = None,
    d2pos: float | None = None,
    power: float = 1.0,
    per_trace: bool = False,
    hamming: bool = False,
    blackman: bool = False,
    by_distance: bool = False,
    per_sample: bool = False,
    semblance: bool = False,
    semblance_weighted: bool = False,
    bin_centres: bool = False,
    **shared: Unpack[Shared],
) -> DataSet | None:
    """Stack the traces of each bin of a 3D survey, sorted or not, onto its grid."""
    return run_program("stack3d", locals())


@program_function
def stackc(
    input: Input,
    output: Path | None = None,
    *,
    d2neg: float | None = None,
    d1neg: float | None = None,
    d1pos: float | None = None,
    d2pos: float | None = None,
    power: float = 1.0,
    per_trace: bool = False,
    rs: int = 1,
    re: int | None = None,
    ns: int = 1,
    ne: int | None = None,
    tr: int = 1,
    gath: int | None = None,
    components: int | None = None,
    **shared: Unpack[Shared],
) -> DataSet | None:
    """Stack each record to one trace for each component."""
    return run_program("stackc", locals())


@program_function
def stat3d(
    input: Input,
    output: Path | None = None,
    *,
    tstart: float | None = None,
    tskip: float | None = None,
    tend: float | None = None,
    apheight: float | None = None,
    aplength: float | None = None,
    apwidth: float | None = None,
    ildm: float | None = None,
    cldm: float | None = None,
    fdead: bool = False,
    **shared: Unpack[Shared],
) -> DataSet | None:
    """Smooth a post-stack volume with the mean of the live samples in a running box."""
    return run_program("stat3d", locals())


@program_function
def pwtomo(
    input: Input,
    output: Path | None = None,
    *,
    velocity: Velocity | None = None,
    velocity_dx: float | None = None,
    velocity_dz: float | None = None,
    velocity_x0: float | None = None,
    velocity_z0: float | None = None,
    velocity_shape: str | tuple[int, int] | None = None,
    steps: int = 12,
    water_velocity: float | str | None = None,
    fmin: float | None = None,
    fmax: float | None = None,
    dx: float | None = None,
    dz: float | None = None,
    depth: float | None = None,
    quick: bool = False,
    plot: Path | None = None,
    printout: Path | None = None,
    **shared: Unpack[Shared],
) -> DataSet | None:
    """Improve a depth model by tomography, until the angle gathers are flat. `velocity` is required."""
    return run_program("pwtomo", locals())
