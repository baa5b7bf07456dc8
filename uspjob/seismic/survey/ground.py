"""Where sources and receivers stand, once the coordinates have been checked against the other headers."""

import functools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from uspjob import report
from uspjob.arrays import Array
from uspjob.engine.reading import Reader
from uspjob.errors import DataError
from uspjob.formats.meanings import geography
from uspjob.formats.reading.sources import Delays, Source
from uspjob.formats.traces import headers
from uspjob.formats.traces.block import Block
from uspjob.formats.traces.line import LineHeader
from uspjob.formats.words.units import FOOT
from uspjob.seismic.survey.coordinates import RECEIVER, SOURCE, points_of, record_numbers

_MOST_FACTS = 300_000
# The longest offset over the record's length, in metres a second, lies between these on any usual survey.
_PLAUSIBLE_SPEEDS = (100, 7000)
_FACTS = [
    *(("trace", "i8"), ("source", "f8", 2), ("receiver", "f8", 2), ("offset", "f4"), ("record", "i4")),
    *(("delay", "f4"), ("component", "i2"), ("is_summed", "?")),
]
_FACT_WORDS = ("SrPtEl", "GrpElv", "StaCor", "RfSrEl")


def facts_of(delays: Delays, words: tuple[str, ...], block: Block) -> Array:
    """A row for each live trace, which has these words too."""
    facts = np.empty(block.size, [*_FACTS, *((name, "f4") for name in words)])
    facts["trace"] = block.positions
    facts["source"] = points_of(block, SOURCE)
    facts["receiver"] = points_of(block, RECEIVER)
    facts["offset"] = block.word("DstSgn")
    facts["record"] = record_numbers(block)
    facts["delay"] = delays(block)
    for name in words:
        facts[name] = block.word(name)
    facts["component"] = block.integers("RcComp")
    facts["is_summed"] = block.integers("FoldNm") > 1
    return facts[block.live()]


def _some_facts(delays: Delays, words: tuple[str, ...], one_in: int, block: Block) -> tuple[Array, str | None]:
    facts = facts_of(delays, words, block)
    if one_in > 1:
        # Whole shots are kept or left out, however the traces are sorted. The first of a block keeps the sample whole.
        chosen = np.sin(facts["source"].round(-1) @ (0.129898, 0.78233)) * 43758.5453 % 1 < 1 / one_in
        facts = facts[chosen | (np.arange(len(facts)) < 2)]
    return facts, geography.units_of(block)


def read_facts(
    source: Source, reader: Reader, every_trace: bool = False, more: tuple[str, ...] = ()
) -> tuple[Array, str | None]:
    """Of a rereadable source: all shots, or of a large survey a share of them. Then the units of coordinates that are
    no lengths. `more` names header words that are wanted too."""
    one_in = 1 if every_trace else math.ceil((source.count or 1) / _MOST_FACTS)
    look = functools.partial(_some_facts, source.delays, _FACT_WORDS + more, one_in)
    parts, units = zip(*reader.map_blocks(source, look), strict=True)
    if not len(facts := np.concatenate(parts)):
        raise DataError(f"{source.name}: it has no live trace")
    return facts, next(filter(None, units), None)


def refuse_stack(source: Source, facts: Array) -> None:
    """A stacked trace keeps the coordinates of one that went into it, but has a fold and no offset. A recorder may give
    all its traces one fold, but each of its shots has the whole spread."""
    if facts["offset"].any() or not facts["is_summed"].any():
        return
    line = source.line
    is_marked = line.is_stack or line.get("BinDim") or (line.segy and line.segy.says_stacked)
    if is_marked or not facts["is_summed"].all():
        raise DataError(
            f"{source.name}: it is a stack, with a fold (FoldNm) and no offsets, but this needs the traces before it"
        )


def has_coordinates(facts: Array) -> bool:
    return bool(facts["source"].any() or facts["receiver"].any())


def distances(facts: Array) -> Array:
    return np.hypot(*(facts["receiver"] - facts["source"]).T)


def midpoints(facts: Array) -> Array:
    return (facts["source"] + facts["receiver"]) / 2


class Ground(NamedTuple):
    """How coordinates become lengths in the line's unit, and which are too far out to be true. `reach` is a usual long
    offset. Offset words are `word_scale` times the distance, to within `slack`."""

    units: str | None = None
    zone: int = 0
    metres_a_unit: float = 1
    scale: float = 1
    reach: float = math.inf
    word_scale: float = 0
    slack: float = math.inf
    holds_origin: bool = True

    @property
    def converts(self) -> bool:
        return bool(self.units) or self.scale != 1

    def in_line(self, line: LineHeader) -> LineHeader:
        """With the unit that longitudes and latitudes have been given."""
        return line.in_unit("m" if self.metres_a_unit == 1 else "ft") if self.units and self.scale == 1 else line

    def lengths(self, points: Array) -> Array:
        if self.units:
            is_given = points.any(axis=1, keepdims=True)
            points = geography.to_utm(points, self.units, self.zone) / self.metres_a_unit * is_given
        return points * self.scale

    def ends(self, block: Block) -> tuple[Array, Array, Array]:
        """Sources, receivers, and whether each trace has a true place."""
        source, receiver = (self.lengths(points_of(block, end)) for end in (SOURCE, RECEIVER))
        return source, receiver, self.is_placed(source, receiver, block.word("DstSgn"))

    def is_placed(self, source: Array, receiver: Array, offset_words: Array) -> Array:
        distance = np.hypot(*(receiver - source).T)
        is_stated = (offset_words != 0) & (self.word_scale > 0)
        agrees = np.abs(np.abs(offset_words) / (self.word_scale or 1) - distance) <= self.slack
        is_near = np.where(is_stated, agrees, distance <= 4 * self.reach)
        return is_near & (self.holds_origin | (source.any(axis=1) & receiver.any(axis=1)))


def checked(
    source: Source, facts: Array, units: str | None, scale: float | None, tell: Callable[[str], None]
) -> tuple[Ground, Array]:
    """The ground, and the facts of the traces that have a place, in lengths. `scale` is --coordinate-scale."""
    if not has_coordinates(facts):
        raise DataError(
            f"{source.name}: it has no coordinates ({', '.join(headers.COORDINATES)} are all zero); "
            "if they lie elsewhere, give --header WORD=BYTE"
        )
    ground = _projection(source, facts, units, tell) if units else Ground()
    for end in ("source", "receiver"):
        facts[end] = ground.lengths(facts[end])
    distance = distances(facts)
    words = np.abs(facts["offset"]).astype(np.float64)
    ratio = _word_ratio(distance, words)
    ground = ground._replace(scale=scale or _scale(source, facts, ratio, float(np.quantile(distance, 0.8))))
    for each in (facts["source"], facts["receiver"], distance):
        each *= ground.scale
    reach = float(np.quantile(distance, 0.8))
    ratio = ratio / ground.scale
    slack = max(10 * np.quantile(np.abs(words / ratio - distance)[words > 0], 0.8), reach / 5, 3) if ratio else math.inf
    others = np.concatenate([facts[end][facts[end].any(axis=1)] for end in ("source", "receiver")])
    holds_origin = np.hypot(*others.T).min() <= reach
    ground = ground._replace(reach=reach or math.inf, word_scale=ratio, slack=slack, holds_origin=holds_origin)
    return ground, facts[ground.is_placed(facts["source"], facts["receiver"], facts["offset"])]


def _projection(source: Source, facts: Array, units: str, tell: Callable[[str], None]) -> Ground:
    """Into the line's unit, which its elevations and velocities are in. Where it states none, its offsets may show."""
    ground = Ground(units, geography.utm_zone(facts["source"], units))
    metres = np.hypot(*(ground.lengths(facts["receiver"]) - ground.lengths(facts["source"])).T)
    offsets_are_feet = abs(_word_ratio(metres, np.abs(facts["offset"])) * FOOT - 1) < 0.1
    in_feet = source.length_unit == "ft" or (offsets_are_feet and not source.length_unit)
    unit = "feet" if in_feet else "metres"
    tell(f"the coordinates are longitudes and latitudes, and become {unit} of UTM zone {abs(ground.zone)}")
    return ground._replace(metres_a_unit=FOOT if in_feet else 1)


def _word_ratio(distance: Array, words: Array) -> float:
    """Of the offset words to the distances between the coordinates; 0 if they have none in common."""
    far = (distance > np.median(distance) / 2) & (words > 0)
    if np.count_nonzero(far) <= len(far) / 4:
        return 0
    ratio = float(np.median(ratios := words[far] / distance[far]))
    return ratio if np.mean(np.abs(ratios / ratio - 1) < 0.1 + 1 / words[far]) > 0.7 else 0


def _scale(source: Source, facts: Array, ratio: float, reach: float) -> float:
    """What the coordinates must be multiplied by, where they and the offsets differ by a unit or a power of ten."""
    if not ratio or abs(math.log(ratio)) < 0.7:
        return 1
    unit = source.length_unit
    said = f"{source.name}: its offsets (DstSgn) are {ratio:.4g} times the distances between its coordinates"
    factor = min((FOOT, 1 / FOOT, 10.0 ** round(math.log10(ratio))), key=lambda each: abs(math.log(ratio / each)))
    if abs(ratio / factor - 1) > 0.1:
        choices = [1.0]
    elif factor in (FOOT, 1 / FOOT):
        said += ", so one is in feet and the other in metres"
        choices = [1, factor] if not unit else [factor if (unit == "m") == (factor == FOOT) else 1]
    else:
        said += ", as a stale scalar at byte 71 or offsets in another unit would make them"
        seconds = source.layout.samples * source.line.interval / 1000
        low, high = _PLAUSIBLE_SPEEDS
        speed = reach / (seconds or 1) * (FOOT if unit == "ft" else 1)
        size = np.median(np.abs(facts["source"]).max(axis=1))
        choices = [each for each in (1, factor) if low < each * speed < high and each * size < 3.3e7]
    if len(choices) != 1:
        raise DataError(f"{said}; give --coordinate-scale 1 if the coordinates are right, or else {factor:.6g}")
    if choices[0] == 1:
        report.inform(f"{said}; the coordinates are used, unless you give --coordinate-scale {factor:.6g}")
    else:
        report.warn(f"{said}; the coordinates are multiplied by {factor:.6g}, unless you give --coordinate-scale 1")
    return choices[0]


def warn_of_unplaced(source: Source, positions: Array, fate: str) -> None:
    if len(positions):
        others = f", as have {len(positions) - 1} more" * (len(positions) > 1)
        report.warn(
            f"{source.place_of(int(positions[0]))} has coordinates that are missing, or at odds with its offset or "
            f"with the other traces{others}; such traces are {fate}"
        )
