"""Checks the coordinates against the other headers: their unit, their scale, and those that cannot be true."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from uspjob import report
from uspjob.arrays import Array
from uspjob.errors import DataError
from uspjob.formats.meanings import geography
from uspjob.formats.reading.sources import Source
from uspjob.formats.traces.block import Block
from uspjob.formats.traces.line import LineHeader
from uspjob.formats.words.units import FOOT, metres_in
from uspjob.seismic.survey.coordinates import RECEIVER, SOURCE, distances_between, points_of
from uspjob.seismic.survey.facts import Facts
from uspjob.seismic.survey.spread import reach_of

# In reaches: a trace with no offset word is out of place if its ends lie farther apart. Empirical.
_FARTHEST = 4
# The usual miss between an offset word and its distance is that which this share of the traces stay within.
_MOST_TRACES = 0.8
# A trace is out of place if its word misses by this many times the usual. Empirical.
_SLACK_MISSES = 10
# The miss must also be over this share of the reach, which allows for nominal offsets on a crooked line. Empirical.
_SLACK_SHARE = 1 / 5
# And over this much, in the line's unit, since the word and the coordinates may all be rounded.
_LEAST_SLACK = 3
# Two ratios of lengths are the same within this share.
_SAME_RATIO = 0.1
# The offset words have a ratio to the distances only if this share of the far traces bear it out. Empirical.
_AGREEING_SHARE = 0.7
# Those far traces, which have both, must be over this share of all.
_STATED_SHARE = 0.25
# In its log: a ratio that is nearer to 1 than this, a factor of about 2, comes from no unit or scalar.
_SAME_SCALE = 0.7
# The reach over the record's length, in metres a second, lies between these on any usual survey. Empirical.
_PLAUSIBLE_SPEEDS = (100, 7000)
# No coordinate on a map is larger: the 10,000 km of a UTM northing, in feet.
_LARGEST_COORDINATE = 3.3e7

_UNPLACED = "has coordinates that are missing, or at odds with its offset or with the other traces"


class Ground(NamedTuple):
    """How coordinates become lengths in the line's unit, and which are too far out to be true.

    Longitudes and latitudes, in `units`, are projected into the UTM `zone`, in `projected_unit`. Offset words are
    `word_scale` times the distance, to within `slack`. Without one, a distance may be up to `farthest`.
    """

    units: str | None = None
    zone: int = 0
    projected_unit: str = "m"
    scale: float = 1
    farthest: float = math.inf
    word_scale: float = 0
    slack: float = math.inf
    holds_origin: bool = True

    @property
    def converts(self) -> bool:
        return bool(self.units) or self.scale != 1

    def in_line(self, line: LineHeader) -> LineHeader:
        """With the unit that longitudes and latitudes have been given."""
        return line.in_unit(self.projected_unit) if self.units and self.scale == 1 else line

    def lengths(self, points: Array) -> Array:
        if self.units:
            is_given = points.any(axis=1, keepdims=True)
            points = geography.to_utm(points, self.units, self.zone) / metres_in(self.projected_unit) * is_given
        return points * self.scale

    def ends(self, block: Block) -> tuple[Array, Array, Array]:
        """Sources, receivers, and whether each trace has a true place."""
        sources, receivers = (self.lengths(points_of(block, end)) for end in (SOURCE, RECEIVER))
        return sources, receivers, self.is_placed(sources, receivers, block.word("DstSgn"))

    def is_placed(self, sources: Array, receivers: Array, offset_words: Array) -> Array:
        distances = distances_between(sources, receivers)
        is_stated = (offset_words != 0) & (self.word_scale > 0)
        agrees = np.abs(np.abs(offset_words) / (self.word_scale or 1) - distances) <= self.slack
        is_near = np.where(is_stated, agrees, distances <= self.farthest)
        return is_near & (self.holds_origin | (sources.any(axis=1) & receivers.any(axis=1)))


def ground_under(source: Source, facts: Facts, scale: float | None, tell: Callable[[str], None]) -> Ground:
    """The facts' coordinates become lengths, in place. Without a `scale`, the offset words give one."""
    rows = facts.rows
    words = np.abs(rows["offset"]).astype(np.float64)
    ground = _projection(source, rows, facts.units, tell) if facts.units else Ground()
    for end in ("source", "receiver"):
        rows[end] = ground.lengths(rows[end])
    distances = distances_between(rows["source"], rows["receiver"])
    ratio = _word_ratio(distances, words)
    scale = scale or _scale(source, rows["source"], ratio, reach_of(distances))
    for each in (rows["source"], rows["receiver"], distances):
        each *= scale
    ground = ground._replace(scale=scale, word_scale=ratio / scale)

    reach = reach_of(distances)
    if ratio:
        misses = np.abs(words / ground.word_scale - distances)[words > 0]
        slack = max(_SLACK_MISSES * np.quantile(misses, _MOST_TRACES), _SLACK_SHARE * reach, _LEAST_SLACK)
        ground = ground._replace(slack=slack)
    # An end at (0, 0) is lost, unless the survey lies around that point.
    nearest = min(np.hypot(*rows[end].T)[rows[end].any(axis=1)].min(initial=np.inf) for end in ("source", "receiver"))
    return ground._replace(farthest=_FARTHEST * reach or math.inf, holds_origin=nearest <= reach)


def _projection(source: Source, rows: Array, units: str, tell: Callable[[str], None]) -> Ground:
    """Into the line's unit, which its elevations and velocities are in. Where it states none, its offsets may show."""
    ground = Ground(units, geography.utm_zone(rows["source"], units))
    metres = distances_between(ground.lengths(rows["source"]), ground.lengths(rows["receiver"]))
    offsets_are_feet = abs(_word_ratio(metres, np.abs(rows["offset"])) * FOOT - 1) < _SAME_RATIO
    unit = source.length_unit or ("ft" if offsets_are_feet else "m")
    in_words = "feet" if unit == "ft" else "metres"
    tell(f"the coordinates are longitudes and latitudes, and become {in_words} of UTM zone {abs(ground.zone)}")
    return ground._replace(projected_unit=unit)


def _word_ratio(distances: Array, words: Array) -> float:
    """Of the offset words to the distances between the coordinates; 0 if they have none in common."""
    is_far = (distances > np.median(distances) / 2) & (words > 0)
    if np.count_nonzero(is_far) <= _STATED_SHARE * len(is_far):
        return 0
    ratios = words[is_far] / distances[is_far]
    ratio = float(np.median(ratios))
    # A word may be off by one, since it is whole.
    agrees = np.abs(ratios / ratio - 1) < _SAME_RATIO + 1 / words[is_far]
    return ratio if agrees.mean() > _AGREEING_SHARE else 0


def _scale(source: Source, points: Array, ratio: float, reach: float) -> float:
    """What the coordinates must be multiplied by, where they and the offsets differ by a unit or a power of ten."""
    if not ratio or abs(math.log(ratio)) < _SAME_SCALE:
        return 1
    unit = source.length_unit
    said = f"{source.name}: its offsets (DstSgn) are {ratio:.4g} times the distances between its coordinates"
    factor = min((FOOT, 1 / FOOT, 10.0 ** round(math.log10(ratio))), key=lambda each: abs(math.log(ratio / each)))
    if abs(ratio / factor - 1) > _SAME_RATIO:
        choices = [1.0]
    elif factor in (FOOT, 1 / FOOT):
        said += ", so one is in feet and the other in metres"
        offsets_unit = "m" if factor == FOOT else "ft"
        choices = [factor if unit == offsets_unit else 1] if unit else [1, factor]
    else:
        said += ", as a stale scalar at byte 71 or offsets in another unit would make them"
        choices = [each for each in (1, factor) if _is_plausible(source, each * points, each * reach)]
    if len(choices) != 1:
        raise DataError(f"{said}; give --coordinate-scale 1 if the coordinates are right, or else {factor:.6g}")
    if choices[0] == 1:
        report.inform(f"{said}; the coordinates are used, unless you give --coordinate-scale {factor:.6g}")
    else:
        report.warn(f"{said}; the coordinates are multiplied by {factor:.6g}, unless you give --coordinate-scale 1")
    return choices[0]


def _is_plausible(source: Source, points: Array, reach: float) -> bool:
    seconds = source.layout.samples * source.line.interval / 1000
    slowest, fastest = _PLAUSIBLE_SPEEDS
    speed = reach * metres_in(source.length_unit) / (seconds or 1)
    return slowest < speed < fastest and np.median(np.abs(points).max(axis=1)) < _LARGEST_COORDINATE


def warn_of_unplaced(source: Source, positions: Array, fate: str) -> None:
    if len(positions):
        others = f", as have {len(positions) - 1} more" * (len(positions) > 1)
        report.warn(f"{source.place_of(int(positions[0]))} {_UNPLACED}{others}; such traces are {fate}")


def without_unplaced(ground: Ground, block: Block, _counted: bool) -> Block:
    """An operation on headers, which marks the traces dead that have no true place."""
    is_live = block.live()
    is_lost = is_live & ~ground.ends(block)[2]
    if not is_lost.any():
        return block
    first = f"{block.layout.name}: trace {block.positions[is_lost][0] + 1}"
    report.warn(f"{first} {_UNPLACED}; such traces are marked dead", kind="unplaced traces")
    return block.with_dead(is_lost | ~is_live)
