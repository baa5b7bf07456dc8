"""The geometry of a 2D survey, from its trace headers: where each trace stands, and what it adds to the sum."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from uspjob import report
from uspjob.arrays import Array
from uspjob.errors import DataError
from uspjob.formats import geography, headers
from uspjob.formats.block import Block
from uspjob.seismic import geometry
from uspjob.seismic.geometry import Line, Stations
from uspjob.seismic.plane_waves import ramp

# The share of the offsets, and the most shots at each end of the line, that are tapered.
_TAPERED_OFFSETS, _TAPERED_SHOTS = 0.15, 4
# A line may stray by this share of its length.
_WIDEST_WANDER = 0.1
_NEIGHBOURING_SHOTS = 2
_HEADER_FACTS = np.dtype(
    [("trace", "i8"), ("source", "f8", 2), ("receiver", "f8", 2), ("offset", "f4"), ("shot", "i4"), ("delay", "f4")]
)


def header_facts(origin: float, block: Block) -> tuple[Array, str | None]:
    """A row for each live trace, and the units of coordinates that are no lengths. Delays are in seconds; `origin` is
    the line header's, in milliseconds."""
    facts = np.empty(block.size, _HEADER_FACTS)
    facts["trace"] = np.arange(block.start, block.start + block.size)
    facts["source"], facts["receiver"] = (
        geometry.points_of(block, end) for end in (geometry.SOURCE, geometry.RECEIVER)
    )
    facts["offset"], records = block.word("DstSgn"), block.integers("PrRcNm")
    facts["shot"] = np.where(records, records, block.integers("RecNum"))
    delays = headers.delays(block.layout, block.headers)
    # The line header may know the same time more finely than whole milliseconds.
    facts["delay"] = (origin if delays is None else np.where(np.abs(delays - origin) < 1, origin, delays)) / 1000
    return facts[block.live()], geography.units_of(block)


class Survey(NamedTuple):
    """An entry for each trace that is used; positions are along the line."""

    traces: Array
    sources: Array
    receivers: Array
    delays: Array
    line: Line | None
    shot_spacing: float
    receiver_spacing: float


class Terms(NamedTuple):
    """The terms of the sum, in order of position. Each adds a trace to the stations within `reach` of its position."""

    traces: Array
    positions: Array
    offsets: Array
    delays: Array
    weights: Array
    reach: Array

    def select(self, rows: Array | slice) -> "Terms":
        return Terms(*(column[rows] for column in self))


def read_survey(
    name: str,
    chunks: Iterable[tuple[Array, str | None]],
    shot_spacing: float | None,
    max_offset: float | None,
    tell: Callable[[str], None],
) -> Survey:
    parts, all_units = zip(*chunks, strict=True)
    facts, units = np.concatenate(parts), next(filter(None, all_units), None)
    if not len(facts):
        raise DataError(f"{name}: it has no live trace")
    if units:
        tell("the coordinates are longitudes and latitudes, so positions are metres on the ground")
        start = facts["source"][len(facts) // 2].copy()
        for end in ("source", "receiver"):
            facts[end] = geography.ground_steps(start, facts[end], units)
    has_coordinates = facts["source"].any() or facts["receiver"].any()
    by_offset = shot_spacing and not (has_coordinates and (facts["source"] != facts["receiver"]).any())
    if by_offset:
        line, sources = None, _numbered_shots(name, facts["shot"]) * float(shot_spacing or 0)
        receivers = sources + facts["offset"]
    elif has_coordinates:
        if shot_spacing:
            report.warn(f"{name}: it has coordinates, so --shot-spacing is ignored")
        line = Line.through(np.concatenate([facts["source"], facts["receiver"]]))
        sources, receivers = line.along(facts["source"]), line.along(facts["receiver"])
    elif facts["offset"].any():
        raise DataError(
            f"{name}: it has no coordinates (all are zero); give --shot-spacing, or --header for their bytes"
        )
    else:
        raise DataError(f"{name}: all its coordinates and offsets are zero; pwsynth needs shots, not post-stack data")
    if line and not (facts["receiver"].any() and facts["source"].any()) and np.ptp(sources) * np.ptp(receivers) == 0:
        _require_offsets(name, facts, receivers - sources)
    order = np.lexsort((receivers, sources))
    steps = np.diff(receivers[order])[np.diff(sources[order]) == 0]
    if line and steps.any():
        _require_2d(name, line, facts[order], tell)
    if not (steps > 0).any():
        raise DataError(f"{name}: no shot has two receivers, as in post-stack data; pwsynth needs shot records")
    used = np.abs(receivers - sources) <= (max_offset or np.inf) * (1 + 1e-9)
    if not used.any():
        raise DataError(f"{name}: no live trace has an offset within --max-offset {max_offset:g}")
    receiver_spacing = _usual_step(steps, np.ptp(receivers))
    shots = np.diff(np.unique(sources))
    spacings = _usual_step(shots, np.ptp(sources)) if len(shots) else receiver_spacing, receiver_spacing
    return Survey(
        facts["trace"][used], sources[used], receivers[used], facts["delay"][used], None if units else line, *spacings
    )


def _require_offsets(name: str, facts: Array, offsets: Array) -> None:
    """One end is always at zero. That is a single shot or receiver there only if the offset words agree."""
    if not np.allclose(np.abs(offsets), np.abs(facts["offset"]), rtol=0.01, atol=1):
        end = "receiver" if facts["source"].any() else "source"
        raise DataError(f"{name}: all its {end} coordinates are zero, as in post-stack data; pwsynth needs both ends")


def _numbered_shots(name: str, records: Array) -> Array:
    """Counted from 0, so that a number which is missing leaves a gap."""
    if not records.any():
        raise DataError(f"{name}: its traces have no record numbers, so the shots cannot be told apart")
    numbers = (records - records.min()).astype(np.int64)
    return numbers // max(int(np.gcd.reduce(numbers)), 1)


def _usual_step(steps: Array, length: float) -> float:
    """The median is robust against gaps, and the mean of the steps near it against rounded coordinates."""
    middle = np.quantile(steps[steps > 0], 0.5, method="lower")
    step = float(steps[np.abs(steps - middle) <= middle / 3].mean())
    return geometry.round_spacing(step, min(length / step, 50))


def _require_2d(name: str, line: Line, facts: Array, tell: Callable[[str], None]) -> None:
    """`facts` are in order of shot, and then of receiver. A line may bend; in a 3D survey it zigzags."""
    ends = [facts["source"], facts["receiver"]]
    farthest = max(float(np.abs(line.across(points)).max()) for points in ends)
    length = float(np.ptp(line.along(np.concatenate(ends))))
    zigzags = False
    for points in ends:
        along, across = (np.abs(np.diff(measure(points))) for measure in (line.along, line.across))
        moved = along + across > 0
        zigzags |= bool(moved.any() and np.mean(across[moved] > 2 * along[moved] + 2) > 0.3)
    if zigzags or farthest > _WIDEST_WANDER * length:
        raise DataError(
            f"{name}: it is a 3D survey, and pwsynth takes one 2D line: sources and receivers lie up to "
            f"{farthest:.0f} from their best straight line, which is {length:.0f} long"
        )
    bearing = np.degrees(np.arctan2(*line.direction)) % 360
    tell(f"the line runs on a bearing of {bearing:.1f} degrees; the largest distance from it is {farthest:.1f}")


def terms_of(survey: Survey, dx: float) -> Terms:
    """Every trace, and its reciprocal where the spread lacks that offset, with the ends tapered."""
    twins = np.flatnonzero(_lacks_reciprocal(survey))
    rows = np.concatenate([np.arange(len(survey.traces)), twins])
    sources = np.concatenate([survey.sources, survey.receivers[twins]])
    positions = np.concatenate([survey.receivers, survey.sources[twins]])
    offsets, step = positions - sources, survey.receiver_spacing
    # A reciprocal trace is recorded where a shot stood, so it must fill the gap to the next shot.
    reach = np.where(np.arange(len(rows)) < len(survey.traces), max(dx, step), max(dx, survey.shot_spacing))
    farthest = np.abs(offsets).max()
    weights = step / reach * ramp((farthest + step - np.abs(offsets)) / max(_TAPERED_OFFSETS * farthest, step))
    inward = np.minimum(sources - sources.min(), sources.max() - sources) / survey.shot_spacing
    weights *= ramp((inward + 1) / (1 + min(_TAPERED_SHOTS, (inward.max() + 0.25) // 5)))
    terms = Terms(survey.traces[rows], positions, offsets, survey.delays[rows], weights.astype(np.float32), reach)
    return terms.select(np.argsort(positions, kind="stable"))


def _lacks_reciprocal(survey: Survey) -> Array:
    """True where the shots near a trace's receiver do not reach back as far as its source."""
    shots, shot_of = np.unique(survey.sources, return_inverse=True)
    offsets = survey.receivers - survey.sources
    nearest = np.rint(np.interp(survey.receivers, shots, np.arange(len(shots)))).astype(np.int64)
    lacks = np.zeros(len(offsets), bool)
    for side in (1, -1):
        extents = np.full(len(shots), -np.inf)
        np.maximum.at(extents, shot_of, side * offsets)
        # One shot with a dead end to its spread does not make the survey end-on.
        around = np.lib.stride_tricks.sliding_window_view(
            np.pad(extents, _NEIGHBOURING_SHOTS, "edge"), 2 * _NEIGHBOURING_SHOTS + 1
        )
        lacks |= -side * offsets > around.max(axis=1)[nearest] + survey.receiver_spacing / 2
    return lacks


def stations_of(survey: Survey, terms: Terms, dx: float) -> Stations:
    """They cover all terms, and stand on the receivers as far as those are evenly spaced."""
    start = survey.receivers.min()
    drift = np.exp(2j * np.pi * (survey.receivers - start) / dx).mean()
    start += np.angle(drift) * dx / (2 * np.pi) if abs(drift) > 0.5 else 0
    first, last = (round((position - start) / dx) for position in terms.positions[[0, -1]])
    return Stations(float(start + first * dx), dx, last - first + 1, survey.line)
