"""Reads a velocity model as people have it: USP, SEG-Y, SU, .npy or raw floats."""

import os
import re
from typing import NamedTuple

import numpy as np

from uspjob import report
from uspjob.arrays import Array, repeats, require_memory
from uspjob.engine.reading import Reader
from uspjob.errors import DataError, file_errors
from uspjob.formats.meanings import geography
from uspjob.formats.reading.sources import Source
from uspjob.formats.traces import headers
from uspjob.formats.traces.block import Block
from uspjob.formats.words import tables, text_cards
from uspjob.formats.words.units import FOOT
from uspjob.seismic.survey.sections import spacing_of, trace_points
from uspjob.seismic.survey.track import Track
from uspjob.seismic.velocities.table_files import is_table
from uspjob.surroundings import resolved

# Interval velocities span perhaps 300 to 8000 m/s. Past this ratio a value is a null or a mistake.
_WIDEST_RATIO = 1000
_NPY_MARK = b"\x93NUMPY"
_STEP_UNITS = {"thousandths of the length unit": 1e-3, "whole length units": 1.0, "km": 1e3}
_PLAUSIBLE_STEPS = (0.1, 1000)
_PLAUSIBLE_DEPTHS = (10, 100_000)
_USUAL_MICROSECONDS = (1000, 2000, 4000)
# Stock phrases speak of the depth of sources, cables and water, so the word alone says nothing.
_SAYS_DEPTH = re.compile(
    r"(?<!SOURCE )(?<!WATER )(?<!CABLE )(?<!SHOT )(?<!GUN )"
    r"\bDEPTH[ -](VELOCIT|MODEL|INTERVAL|STEP|SAMPL|SECTION|GRID|INCREMENT|AXIS|RANGE|MIGRATED)"
    r"|\b(VELOCITY|VELOCITIES|MODEL|VS|VERSUS|AXIS|Z)[ ,:=(.]+DEPTH\b(?! (OF|CONVERSION))"
    r"|(^|; )DEPTH( ;|$)|\b(PSDM|DZ)\b"
)
_NUMBER = r"(?: ?\(\w+\))?(?: IS| AT| OF)?[ :=]+([-+]?\d+\.?\d*) ?(KM)?"
_STATES_TOP = re.compile(
    r"\b(?:Z0|OZ|ZMIN|(?:FIRST|START|STARTING|MIN|MINIMUM|TOP) (?:SAMPLE )?(?:DEPTH|Z)|(?:DEPTH|Z) ORIGIN"
    r"|FIRST SAMPLE(?=[ :=A-Z]*[-+]?[\d.]+ ?(?:M|KM|FT|FEET|METRES|METERS)\b))"
    r"(?: AT(?: A)? DEPTH)?" + _NUMBER + r"(?![\d.]* ?(?:MS|S\b|SEC))"
)
_STATES_X = re.compile(r"\b(?:X0|OX|XMIN|(?:FIRST|START) X|X ORIGIN)" + _NUMBER)
_LONGEST_SHOTPOINT = 8
_SAYS_TIME = re.compile(r"\b(TIME|TWT|TWTT|PSTM|MS|MSEC|MILLISECONDS?|MICROSECONDS?)\b")
_STATES_DOMAIN = re.compile(r"\bDOMAIN\W+(?:IS )?(DEPTH|TIME)\b|\b(DEPTH|TIME)[ -]DOMAIN\b|\bIN (DEPTH|TIME)\b")
_STATES_STEP = re.compile(r"\b(?:DZ|STEP|INTERVAL|INCREMENT|RATE|SAMPLING)\W{1,8}(\d+\.?\d*) ?(MM|KM|M|FT|FEET|MET)")


class Model(NamedTuple):
    """`values` are (traces, samples). `dx` and `dz` are 0 where they are not known; `dz_basis` then says why not,
    and otherwise how it was decided, if that took a judgement. `points` are the traces' coordinates, in
    `point_units` unless they are lengths. Without them, `first_x` may place the first trace."""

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

    @property
    def spacing(self) -> float:
        if self.dx or self.points is None:
            return self.dx
        if not self.point_units:
            return spacing_of(self.points)
        metres = geography.ground_steps(self.points[0], self.points, self.point_units)
        return spacing_of(metres / FOOT if self.unit == "ft" else metres)

    @property
    def at_surface(self) -> Array:
        return self.values[:, min(max(round(-self.first_depth / (self.dz or np.inf)), 0), self.values.shape[1] - 1)]


def read_model(origin: str | Source, shape: tuple[int, int] | None, reader: Reader, shot_interval: float = 0) -> Model:
    """`shape` marks raw floats. A model sampled at `shot_interval`, in milliseconds, may well be in time."""
    if isinstance(origin, str) and shape:
        model = Model(origin, _raw_floats(origin, shape))
    elif isinstance(origin, str) and _is_npy(origin):
        model = Model(origin, _npy(origin))
    else:
        model = _from_traces(_opened(origin, reader), reader, shot_interval)
    _check_values(model)
    return model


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
    size = 4 * shape[0] * shape[1]
    with file_errors(path, "read"), open(resolved(path), "rb") as file:
        content = file.read()
    if len(content) != size:
        raise DataError("{}: it has {} bytes, but {}x{} raw floats take {}".format(path, len(content), *shape, size))
    # Read the wrong way round, floats are tiny, huge or NaN.
    readings = [np.frombuffer(content, order + "f4").astype(np.float32) for order in "<>"]
    flat = max(readings, key=lambda values: np.count_nonzero((values > 0.01) & (values < 1e5)))
    by_trace = flat.reshape(shape)
    by_depth = flat.reshape(shape[::-1]).T
    if _roughness(by_depth) < _roughness(by_trace) / 3:
        report.warn(f"{path}: its values run along the line first, and not down each trace; they are read that way")
        return np.ascontiguousarray(by_depth)
    return by_trace


def _roughness(values: Array) -> float:
    return float(sum(np.abs(np.diff(values, 2, axis)).sum() for axis in (0, 1)))


def _opened(origin: str | Source, reader: Reader) -> Source:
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
    require_memory(8 * (source.count or 0) * source.layout.stride, source.name, "a velocity model is one section")
    block = source.read(0, source.count or 0)
    if records not in (1, source.count) and not (line.get("NumTrc") <= 0 and _is_one_section(block, records)):
        raise DataError(f"{source.name}: a velocity must be one record, but it has {records}")
    if not block.live().all():
        raise DataError(f"{source.name}: trace {int(block.live().argmin()) + 1} is dead, so it has no velocity")
    dz, basis = (line.interval, "") if line.is_depth else _depth_step(source, shot_interval)
    dx = _trace_spacing(block) or max(line.get("Dx1000"), 0) / 1000
    points = trace_points(block)
    model = Model(
        source.name, block.floats(), dx, dz, basis, line.origin, source.length_unit, points, geography.units_of(block)
    )
    text = _text_of(source)
    if not line.origin and (stated := _stated(_STATES_TOP, text)) is not None:
        report.inform(f"{source.name}: its text header says that it starts at a depth of {stated:g}")
        model = model._replace(first_depth=stated)
    return model._replace(first_x=_su_origin(block) or _stated(_STATES_X, text))


def _is_one_section(block: Block, records: int) -> bool:
    """Its traces may have shotpoint numbers, which make short runs. They still lie one after the other."""
    if (points := trace_points(block)) is not None:
        steps = np.diff(Track.through(points).along(points))
        return bool((steps > 0).all() or (steps < 0).all())
    numbers = block.integers("DphInd")
    return not repeats(numbers) or (
        not numbers.any() and block.size <= _LONGEST_SHOTPOINT * records and not block.word("PrTrNm").any()
    )


def _text_of(source: Source) -> str:
    cards = text_cards.cards_of(source.line.segy.text) if source.line.segy else []
    return " ; ".join(re.sub(r"^C ?\d*", "", card.upper()).strip() for card in cards)


def _stated(statement: re.Pattern[str], text: str) -> float | None:
    found = statement.search(text)
    return found and float(found[1]) * (1000 if found[2] else 1)


def _su_origin(block: Block) -> float:
    """f2, which is in kilometres where d2 is."""
    if block.layout.format != "su":
        return 0
    d2, f2 = (
        float(headers.get_word(block.layout, block.headers[:1], word)[0]) for word in (tables.SU_D2, tables.SU_F2)
    )
    return round(f2 * (1000 if d2 < 0.5 else 1), 3) if 1e-4 < d2 < 1e5 and abs(f2) < 1e8 else 0


def _trace_spacing(block: Block) -> float:
    """SU's d2 where it is in kilometres, which Dx1000 would round away."""
    d2 = float(headers.get_word(block.layout, block.headers[:1], tables.SU_D2)[0]) if block.layout.format == "su" else 0
    return round(1000 * d2, 3) if 1e-4 < d2 < 0.5 else 0


def _depth_step(source: Source, shot_interval: float) -> tuple[float, str]:
    """From the interval word of a model that does not say that it is in depth; or 0, and why not."""
    line = source.line
    samples = source.layout.samples
    stored = line.interval * 1000
    if stored <= 0:
        return 0, "its headers give no depth step"
    text = _text_of(source)
    domain = "TIME" if source.layout.format == "usp" else _domain(text)
    if domain == "TIME":
        return 0, f"it is in time, every {line.interval:g} ms, and must be in depth"
    steps = {
        unit: round(stored * factor, 6)
        for unit, factor in _STEP_UNITS.items()
        if _PLAUSIBLE_STEPS[0] <= stored * factor <= _PLAUSIBLE_STEPS[1]
        and _PLAUSIBLE_DEPTHS[0] <= stored * factor * samples <= _PLAUSIBLE_DEPTHS[1]
    }
    stated = [float(size) * {"MM": 1e-3, "KM": 1e3}.get(unit, 1) for size, unit in _STATES_STEP.findall(text)]
    confirmed = {unit: step for unit, step in steps.items() if np.isclose(stated, step).any()}
    if not (domain or confirmed) and (stored in _USUAL_MICROSECONDS or line.interval == shot_interval):
        return 0, f"its interval word, {stored:g}, may be a time in microseconds or a depth step of {stored / 1000:g}"
    if len(steps := confirmed or steps) != 1:
        choices = " or ".join(f"{step:g}" for step in steps.values())
        return 0, f"its interval word, {stored:g}, " + (
            f"may mean {choices}" if steps else "is no plausible depth step"
        )
    ((unit, step),) = steps.items()
    return step, f"its interval word, {stored:g}, is taken as {unit}"


def _domain(text: str) -> str:
    """What a text header says: DEPTH, TIME or nothing."""
    if stated := _STATES_DOMAIN.search(text):
        return next(filter(None, stated.groups()))
    depth = bool(_SAYS_DEPTH.search(text))
    time = bool(_SAYS_TIME.search(text))
    return "" if depth == time else "DEPTH" if depth else "TIME"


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
