"""Reads a velocity model as people have it: USP, SEG-Y, SU, .npy or raw floats."""

import math
import os
from typing import NamedTuple

import numpy as np

from uspjob import report
from uspjob.arrays import Array, repeats, require_memory
from uspjob.engine.reading import Reader
from uspjob.errors import DataError, file_errors
from uspjob.formats.meanings import geography
from uspjob.formats.reading.sources import Source
from uspjob.formats.traces.block import Block
from uspjob.formats.words.units import KILOMETRE_SPEEDS, metres_in
from uspjob.seismic.survey.sections import spacing_of, trace_points
from uspjob.seismic.survey.track import Track
from uspjob.seismic.velocities import model_headers
from uspjob.seismic.velocities.table_files import is_table
from uspjob.surroundings import resolved

# Interval velocities span perhaps 300 to 8000 m/s. Past this ratio a value is a null or a mistake.
_WIDEST_RATIO = 1000
_NPY_MARK = b"\x93NUMPY"
# Raw floats are in the byte order that puts more of them between these, in km/s to ft/s.
_PLAUSIBLE_VALUES = (0.01, 1e5)
# They run along the line first if that makes the model this many times as smooth. Empirical.
_SMOOTHER = 3
# A model without coordinates is one section if its shotpoint numbers stay the same for at most this many traces.
_LONGEST_SHOTPOINT = 8
# A model is read only if memory holds it this many times, since it is copied on its way to the mesh.
_COPIES = 8
# In samples: a depth that rounding has made this much less still counts as reached.
_ROUNDING = 1e-3


class Model(NamedTuple):
    """`values` are (traces, samples). `dx` and `dz` are 0 where they are not known; `dz_basis` then says why not,
    and otherwise how it was decided, if that took a judgement. `points` are the traces' coordinates, in
    `point_units` unless they are lengths. Without them, `first_x` may place the first trace. One that
    `is_on_bins` reaches as far as the midpoints do. `datums` are the elevations that its traces hang from, and
    `ground` those of the surface, where it has elevations."""

    name: str
    values: Array
    dx: float = 0
    dz: float = 0
    dz_basis: str = "it has no headers"
    first_depth: float = 0
    unit: str = ""
    points: Array | None = None
    point_units: str | None = None
    first_x: float | None = None
    is_on_bins: bool = False
    datums: Array | None = None
    ground: Array | None = None

    @property
    def spacing(self) -> float:
        if self.dx or self.points is None:
            return self.dx
        if not self.point_units:
            return spacing_of(self.points)
        metres = geography.ground_steps(self.points[0], self.points, self.point_units)
        return spacing_of(metres / metres_in(self.unit))

    @property
    def at_surface(self) -> Array:
        return self.values[:, min(max(round(-self.first_depth / (self.dz or np.inf)), 0), self.values.shape[1] - 1)]

    def scale_to(self, unit: str) -> float:
        """The factor that takes its lengths and velocities to that unit; 1 if either is not known."""
        if np.median(self.values) < KILOMETRE_SPEEDS:
            raise DataError(f"{self.name}: its velocities must be km/s; give them in m/s or ft/s, as the line is")
        return metres_in(self.unit or unit) / metres_in(unit or self.unit)


def read_model(
    origin: str | Source,
    shape: tuple[int, int] | None,
    reader: Reader,
    shot_interval: float = 0,
    datum: float | None = None,
) -> Model:
    """`shape` marks raw floats. A model sampled at `shot_interval`, in milliseconds, may well be in time. With a
    `datum`, one that has elevations is made to hang from that."""
    if isinstance(origin, str) and shape:
        model = Model(origin, _raw_floats(origin, shape))
    elif isinstance(origin, str) and _is_npy(origin):
        model = Model(origin, _npy(origin))
    else:
        model = _from_traces(opened(origin, reader), reader, shot_interval)
    _check_values(model)
    if datum is not None:
        return _hung_from(model, datum)
    return _from_the_surface(model) if model.is_on_bins else model


def model_with_headers(origin: str | Source, reader: Reader) -> Model:
    """For a program that has no flags to describe a bare array."""
    model = _from_traces(reader.open_second(origin), reader, 0)
    _check_values(model)
    return model


def has_headers(origin: object) -> bool:
    return isinstance(origin, Source) or (isinstance(origin, str) and not _is_npy(origin))


def _is_npy(path: str) -> bool:
    if not os.path.isfile(resolved(path)):
        return False
    with file_errors(path, "open"), open(resolved(path), "rb") as file:
        return file.read(len(_NPY_MARK)) == _NPY_MARK


def _npy(path: str) -> Array:
    try:
        values = np.load(resolved(path), mmap_mode="r")
    except (ValueError, EOFError) as error:
        raise DataError(f"{path}: it cannot be read as an array: {error}") from None
    if values.dtype.kind not in "fiu" or values.ndim not in (1, 2) or not values.size:
        raise DataError(f"{path}: a velocity is (traces, samples) of numbers, not {values.shape} of {values.dtype}")
    return np.array(values, np.float32, ndmin=2, order="C")


def _raw_floats(path: str, shape: tuple[int, int]) -> Array:
    size = np.float32().itemsize * shape[0] * shape[1]
    with file_errors(path, "read"), open(resolved(path), "rb") as file:
        content = file.read()
    if len(content) != size:
        raise DataError("{}: it has {} bytes, but {}x{} raw floats take {}".format(path, len(content), *shape, size))
    # Read the wrong way round, floats are tiny, huge or NaN.
    readings = [np.frombuffer(content, order + "f4").astype(np.float32) for order in "<>"]
    least, most = _PLAUSIBLE_VALUES
    flat = max(readings, key=lambda values: np.count_nonzero((values > least) & (values < most)))
    by_trace = flat.reshape(shape)
    by_depth = flat.reshape(shape[::-1]).T
    if _roughness(by_depth) < _roughness(by_trace) / _SMOOTHER:
        report.warn(f"{path}: its values run along the line first, and not down each trace; they are read that way")
        return np.ascontiguousarray(by_depth)
    return by_trace


def _roughness(values: Array) -> float:
    return float(sum(np.abs(np.diff(values, 2, axis)).sum() for axis in (0, 1)))


def opened(origin: str | Source, reader: Reader) -> Source:
    try:
        return reader.open_second(origin)
    except DataError as error:
        if isinstance(origin, str) and os.path.isfile(resolved(origin)) and is_table(origin):
            raise DataError(
                f"{origin}: it is a table of stacking velocities, and not a model in depth; cmpdix makes one from it"
            ) from None
        if "no known format" not in str(error):
            raise
        raise DataError(f"{error}; if it is raw floats, give --velocity-shape NXxNZ") from None


def _from_traces(source: Source, reader: Reader, shot_interval: float) -> Model:
    records = reader.count_records(source)
    line = source.line
    require_memory(_COPIES * (source.count or 0) * source.layout.stride, source.name, "a velocity model is one section")
    block = source.read(0, source.count or 0)
    if records not in (1, source.count) and not (line.get("NumTrc") <= 0 and _is_one_section(block, records)):
        raise DataError(f"{source.name}: a velocity must be one record, but it has {records}")
    if not block.live().all():
        raise DataError(f"{source.name}: trace {int(block.live().argmin()) + 1} is dead, so it has no velocity")
    dz, basis = (line.interval, "") if line.is_depth else model_headers.depth_step(source, shot_interval)
    dx = model_headers.trace_spacing(source, block)
    points = trace_points(block)
    model = Model(
        source.name, block.floats(), dx, dz, basis, line.origin, source.length_unit, points, geography.units_of(block)
    )
    if not line.origin and (stated := model_headers.stated_top(source)) is not None:
        report.inform(f"{source.name}: its text header says that it starts at a depth of {stated:g}")
        model = model._replace(first_depth=stated)
    if block.word("RfSrEl").any() or block.word("GrpElv").any():
        model = model._replace(datums=block.word("RfSrEl"), ground=block.word("GrpElv"))
    if line.is_depth and line.get("RepVel") and block.word("ShtDep").any():
        model = _without_slow_ground(model, block, line.get("RepVel"))
    is_on_bins = bool(line.get("BinDim")) and line.is_depth
    return model._replace(first_x=model_headers.first_x(source, block), is_on_bins=is_on_bins)


def _without_slow_ground(model: Model, block: Block, velocity: float) -> Model:
    """cmpdix marks the thickness that statics have taken out of the traces, which must not count twice."""
    report.inform(f"{model.name}: its slow ground is taken to be {velocity:g}, as the statics have made it")
    bases = block.word("RfSrEl") - block.word("SrPtEl") + block.word("ShtDep")
    depths = model.first_depth + model.dz * np.arange(model.values.shape[1])
    return model._replace(values=np.where(depths < bases[:, None], np.float32(velocity), model.values))


def _hung_from(model: Model, datum: float) -> Model:
    """It reaches as low as its lowest trace did."""
    if model.datums is None or not model.dz:
        report.inform(f"{model.name}: it has no elevations (RfSrEl), so its depths are taken from {datum:g}")
        return model
    tops = (model.datums - model.first_depth - datum) / model.dz
    count = math.floor(model.values.shape[1] - tops.min() + _ROUNDING)
    if count < 2 or -tops.max() > model.values.shape[1]:
        raise DataError(
            f"{model.name}: it hangs from an elevation (RfSrEl) of {model.datums.max():g}, "
            f"which is far from the line's highest ground, {datum:g}"
        )
    values = 1 / _from_samples(1 / model.values, tops, count)
    return model._replace(values=values, first_depth=0, datums=np.full(len(values), datum))


def _from_samples(values: Array, tops: Array, count: int) -> Array:
    """So many of each trace, from its own sample on. Its ends are held."""
    samples = np.arange(values.shape[1])
    pairs = zip(tops, values, strict=True)
    return np.array([np.interp(top + np.arange(count), samples, trace) for top, trace in pairs], np.float32)


def _from_the_surface(model: Model) -> Model:
    """cmpdeliver may have put it on a flat datum. The traces that it serves are on the one that GrpElv still has."""
    datums, surface = model.datums, model.ground
    model = model._replace(datums=None, ground=None)
    if datums is None or surface is None or not (surface.any() and (lifts := datums - surface).any()):
        return model
    report.inform(f"{model.name}: it is brought from its flat datum to the floating one")
    last = model.values.shape[1] - 1
    tops = (lifts - model.first_depth) / model.dz
    count = max(int(last - tops.max() + _ROUNDING), 1) + 1
    return model._replace(values=_from_samples(model.values, tops, count), first_depth=0)


def _is_one_section(block: Block, records: int) -> bool:
    """Its traces may have shotpoint numbers, which make short runs. They still lie one after the other."""
    if (points := trace_points(block)) is not None:
        steps = np.diff(Track.through(points).along(points))
        return bool((steps > 0).all() or (steps < 0).all())
    numbers = block.integers("DphInd")
    return not repeats(numbers) or (
        not numbers.any() and block.size <= _LONGEST_SHOTPOINT * records and not block.word("PrTrNm").any()
    )


def _check_values(model: Model) -> None:
    values = model.values
    least = float(values.min())
    most = float(values.max())
    if not 0 < least <= most < np.inf:
        at = int((np.isfinite(values) & (values > 0)).argmin())
        cause = "is not positive and finite"
    elif most > _WIDEST_RATIO * least:
        middle = float(np.median(values))
        at = int(values.argmin() if middle / least > most / middle else values.argmax())
        cause = f"is far from the others, which lie around {middle:g}"
    else:
        return
    trace, sample = divmod(at, values.shape[1])
    raise DataError(f"{model.name}: trace {trace + 1}, sample {sample + 1}: the velocity {values.flat[at]:g} {cause}")
