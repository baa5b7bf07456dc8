"""The programs that take field records to a stack, as functions."""

from collections.abc import Iterable, Mapping, Sequence
from typing import TypeAlias, Unpack

from uspjob.api.calling import Input, documented, program_function, run_program
from uspjob.api.keywords import Cards, Path, Shared, Words
from uspjob.arrays import Array
from uspjob.dataset import DataSet
from uspjob.seismic.velocities.velocity_cards import Vels

Table: TypeAlias = Path | Sequence[Vels]
Span: TypeAlias = str | tuple[float, float]
# As the flag's text, or for each word a value, or a low and a high one.
Choice: TypeAlias = str | Mapping[str, float | str | tuple[float | None, float | None]]


@program_function
def trgeom(
    input: Input,
    output: Path | None = None,
    *,
    sps: Path | Iterable[Path] | None = None,
    sources: Path | None = None,
    receivers: Path | None = None,
    topography: Path | None = None,
    spacing: float | None = None,
    source_station: Words | None = None,
    receiver_station: Words | None = None,
    cards: Cards | None = None,
    card_file: Path | None = None,
    printout: Path | None = None,
    **shared: Unpack[Shared],
) -> DataSet | None:
    """Give traces their places, from SPS files, tables of stations or the observer's log."""
    return run_program("trgeom", locals())


@program_function
def tredit(
    input: Input,
    output: Path | None = None,
    *,
    keep: Choice | None = None,
    where: str | None = None,
    kill: Choice | None = None,
    reverse: Choice | None = None,
    component: str | int | None = None,
    window: Span | None = None,
    interval: float | str | None = None,
    despike: bool = False,
    kill_noisy: bool = False,
    correlate: str = "auto",
    match_blows: bool = False,
    printout: Path | None = None,
    **shared: Unpack[Shared],
) -> DataSet | None:
    """Choose, kill, reverse, cut, resample and despike traces."""
    return run_program("tredit", locals())


@program_function
def trgain(
    input: Input,
    output: Path | None = None,
    *,
    power: float | None = None,
    agc: float | str | None = None,
    balance: bool = False,
    **shared: Unpack[Shared],
) -> DataSet | None:
    """Scale traces by a power of time, by automatic gain control, or to one level."""
    return run_program("trgain", locals())


@program_function
def trfilt(
    input: Input,
    output: Path | None = None,
    *,
    band: str | tuple[float, float, float, float] | None = None,
    low_cut: float | str | None = None,
    notch: float | None = None,
    whiten: bool = False,
    printout: Path | None = None,
    **shared: Unpack[Shared],
) -> DataSet | None:
    """Filter traces to a band, take out a hum, or whiten them, with zero phase."""
    return run_program("trfilt", locals())


@program_function
def trdecon(
    input: Input,
    output: Path | None = None,
    *,
    length: float | None = None,
    gap: float | None = None,
    design: Span | None = None,
    white_noise: float = 0.1,
    average: str = "trace",
    sea_floor: bool = False,
    water_velocity: float | str | None = None,
    coordinate_scale: float | None = None,
    printout: Path | None = None,
    **shared: Unpack[Shared],
) -> DataSet | None:
    """Shorten the wavelet and remove reverberations."""
    return run_program("trdecon", locals())


@program_function
def trmute(
    input: Input,
    output: Path | None = None,
    *,
    cards: Cards | None = None,
    card_file: Path | None = None,
    table: Table | None = None,
    stretch: float = 50.0,
    wavelet_stretch: float | None = None,
    coherence: bool = False,
    velocity: float | None = None,
    picks: Path | Array | None = None,
    delay: float | None = None,
    inner_velocity: float | None = None,
    taper: float | str = 20.0,
    **shared: Unpack[Shared],
) -> DataSet | None:
    """Mute the top of each trace, or the bottom of the near ones."""
    return run_program("trmute", locals())


@program_function
def trstatic(
    input: Input,
    output: Path | None = None,
    *,
    datum: float | None = None,
    model: Path | DataSet | None = None,
    picks: Path | Array | None = None,
    from_headers: bool = False,
    convention: str | None = None,
    replacement_velocity: float | None = None,
    smoothing: float | None = None,
    force: bool = False,
    coordinate_scale: float | None = None,
    printout: Path | None = None,
    **shared: Unpack[Shared],
) -> DataSet | None:
    """Shift traces from the surface to a datum, or by the statics in their headers."""
    return run_program("trstatic", locals())


@program_function
def cmpbin(
    input: Input,
    output: Path | None = None,
    *,
    cards: Cards | None = None,
    card_file: Path | None = None,
    dx: float | None = None,
    dy: float | None = None,
    as_line: bool = False,
    vp_vs: float = 1.0,
    sort: bool = False,
    coordinate_scale: float | None = None,
    printout: Path | None = None,
    **shared: Unpack[Shared],
) -> DataSet | None:
    """Give each trace of a 2D line or a 3D survey its bin and its offset."""
    return run_program("cmpbin", locals())


@documented
def cmpvel(
    input: Input,
    output: Path | None = None,
    *,
    velocities: Span | None = None,
    every: int | None = None,
    mix: int | None = None,
    stretch: float = 50.0,
    plot: Path | None = None,
    table: Table | None = None,
    cmps: str | Sequence[int] | None = None,
    ground: Path | DataSet | None = None,
    guess: Path | None = None,
    printout: Path | None = None,
    **shared: Unpack[Shared],
) -> list[Vels] | None:
    """Pick stacking velocities. The result is a list of cards, which the other functions take as a table."""
    return run_program("cmpvel", locals())


@program_function
def cmpnmo(
    input: Input,
    output: Path | None = None,
    *,
    velocity: Table | None = None,
    cards: Cards | None = None,
    card_file: Path | None = None,
    stretch: float = 50.0,
    wavelet_stretch: float | None = None,
    inverse: bool = False,
    **shared: Unpack[Shared],
) -> DataSet | None:
    """Correct traces for normal moveout."""
    return run_program("cmpnmo", locals())


@program_function
def cmpstatic(
    input: Input,
    output: Path | None = None,
    *,
    velocity: Table | None = None,
    cards: Cards | None = None,
    card_file: Path | None = None,
    window: Span | None = None,
    max_shift: float | None = None,
    iterations: int = 6,
    stretch: float = 50.0,
    wavelet_stretch: float | None = None,
    ground: Path | DataSet | None = None,
    printout: Path | None = None,
    **shared: Unpack[Shared],
) -> DataSet | None:
    """Find a residual static for each shot and receiver, and apply them."""
    return run_program("cmpstatic", locals())


@program_function
def cmpsignal(
    input: Input,
    output: Path | None = None,
    *,
    velocity: Table | None = None,
    cards: Cards | None = None,
    card_file: Path | None = None,
    stretch: float = 50.0,
    wavelet_stretch: float | None = None,
    printout: Path | None = None,
    **shared: Unpack[Shared],
) -> DataSet | None:
    """Measure where a stack is signal, from 0 for noise to 1."""
    return run_program("cmpsignal", locals())


@program_function
def cmpdix(
    input: Input,
    output: Path | None = None,
    *,
    velocity: Table | None = None,
    cards: Cards | None = None,
    card_file: Path | None = None,
    dx: float | None = None,
    dz: float | None = None,
    depth: float | None = None,
    smoothing: float | None = None,
    lateral_smoothing: float | None = None,
    ground: Path | DataSet | None = None,
    printout: Path | None = None,
    **shared: Unpack[Shared],
) -> DataSet | None:
    """Turn stacking velocities into a model of interval velocities in depth."""
    return run_program("cmpdix", locals())


@program_function
def cmpdeliver(
    input: Input,
    output: Path | None = None,
    *,
    holds: str | None = None,
    bins: Path | None = None,
    datum: float | None = None,
    **shared: Unpack[Shared],
) -> DataSet | None:
    """Put a stack, a signal, a model or an image on a stack's bins and datum, with headers that a loader can use."""
    return run_program("cmpdeliver", locals())


@program_function
def shotsrme(
    input: Input,
    output: Path | None = None,
    *,
    iterations: int = 2,
    water_velocity: float | str | None = None,
    multiples: bool = False,
    coordinate_scale: float | None = None,
    printout: Path | None = None,
    **shared: Unpack[Shared],
) -> DataSet | None:
    """Predict the surface multiples of a 2D marine line, and subtract them."""
    return run_program("shotsrme", locals())


@program_function
def trrotate(
    input: Input,
    output: Path | None = None,
    *,
    bearing: float | None = None,
    crossline: str = "right",
    order: str | None = None,
    coordinate_scale: float | None = None,
    printout: Path | None = None,
    **shared: Unpack[Shared],
) -> DataSet | None:
    """Turn the horizontal components of each receiver to radial and transverse."""
    return run_program("trrotate", locals())
