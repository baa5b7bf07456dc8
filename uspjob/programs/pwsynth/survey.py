"""The geometry of a 2D survey, from its trace headers: where each trace stands, and what it adds to the sum."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from uspjob import report
from uspjob.arrays import Array
from uspjob.errors import DataError
from uspjob.formats.reading.sources import Source
from uspjob.formats.words.tables import PRESSURE, ROTATED_VERTICAL
from uspjob.programs.pwsynth import Pwsynth
from uspjob.seismic.signals.tapers import ramp
from uspjob.seismic.survey import blows, shots, spread
from uspjob.seismic.survey import ground as grounds
from uspjob.seismic.survey.sections import Stations
from uspjob.seismic.survey.track import Track, smooth_profile

# The share of the offsets, and the most shots at each end of the line, that are tapered.
_TAPERED_OFFSETS = 0.15
_TAPERED_SHOTS = 4
_NEIGHBOURING_SHOTS = 2
# Of several components, the first of these is taken.
_WANTED_COMPONENTS = {3: "vertical", ROTATED_VERTICAL: "vertical", PRESSURE: "pressure", 0: "unlabelled"}


class Survey(NamedTuple):
    """An entry for each trace that is used. `sources`, `receivers` and `midpoints` are the nearest positions on the
    line, and `offsets` the true ones. `shares` is below 1 for a trace that was recorded more than once."""

    traces: Array
    sources: Array
    receivers: Array
    midpoints: Array
    offsets: Array
    shares: Array
    delays: Array
    line: Track | None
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
    source: Source, facts: Array, units: str | None, parameters: Pwsynth, tell: Callable[[str], None]
) -> Survey:
    name = source.name
    facts = _one_component(source.name, facts, tell)
    grounds.refuse_stack(source, facts)
    has_coordinates = grounds.has_coordinates(facts)
    if parameters.shot_spacing and not (has_coordinates and (facts["source"] != facts["receiver"]).any()):
        line = None
        sources = _numbered_shots(name, facts["record"]) * parameters.shot_spacing
        offsets = facts["offset"].astype(float)
        tolerance = 1e-6
        receivers = sources + offsets
        midpoints = sources + offsets / 2
    elif has_coordinates:
        if parameters.shot_spacing:
            report.warn(f"{name}: it has coordinates, so --shot-spacing is ignored")
        facts, line, tolerance = _on_the_ground(source, facts, units, parameters.coordinate_scale, tell)
        sources = _clustered(line.along(facts["source"]), tolerance)
        receivers = line.along(facts["receiver"])
        midpoints = line.along(grounds.midpoints(facts))
        offsets = np.copysign(grounds.distances(facts), receivers - sources)
    elif facts["offset"].any():
        raise DataError(
            f"{name}: it has no coordinates (all are zero); give --shot-spacing, or --header for their bytes"
        )
    else:
        raise DataError(f"{name}: all its coordinates and offsets are zero; pwsynth needs shots, not post-stack data")
    order = np.lexsort((receivers, sources))
    is_same_shot = np.diff(sources[order]) == 0
    steps = np.diff(receivers[order])
    if not (is_step := is_same_shot & (steps > tolerance)).any():
        raise DataError(f"{name}: no shot has two receivers, as in post-stack data; pwsynth needs shot records")
    twins = np.append(0, (is_step | ~is_same_shot).cumsum())
    shares = np.empty(len(order), np.float32)
    shares[order] = 1 / np.bincount(twins)[twins]
    if repeated := np.count_nonzero(shares < 1):
        tell(f"{repeated} traces share their source and receiver with another, and are averaged")
    used = np.abs(offsets) <= (parameters.max_offset or np.inf) * (1 + 1e-9) + tolerance / 100
    if not used.any():
        raise DataError(f"{name}: no live trace has an offset within --max-offset {parameters.max_offset:g}")
    receiver_spacing = spread.usual_step(steps[is_step], np.ptp(receivers))
    gaps = np.diff(np.unique(sources))
    columns = facts["trace"], sources, receivers, midpoints, offsets, shares, facts["delay"] / 1000
    shot_spacing = spread.usual_step(gaps, np.ptp(sources)) if len(gaps) else receiver_spacing
    return Survey._make([*(column[used] for column in columns), line, shot_spacing, receiver_spacing])


def _one_component(name: str, facts: Array, tell: Callable[[str], None]) -> Array:
    if len(present := np.unique(facts["component"]).tolist()) == 1:
        return facts
    for code in (code for code in _WANTED_COMPONENTS if code in present):
        tell(
            f"of its {len(present)} components, the {_WANTED_COMPONENTS[code]} one is taken; "
            "tredit --component chooses another"
        )
        return facts[facts["component"] == code]
    raise DataError(
        f"{name}: it has {len(present)} components, but no vertical or pressure; choose one with tredit --component"
    )


def _on_the_ground(
    source: Source, facts: Array, units: str | None, scale: float | None, tell: Callable[[str], None]
) -> tuple[Array, Track, float]:
    """The traces that have a place, their line, and the distance within which stations are the same."""
    if not (facts["receiver"].any() and facts["source"].any()):
        _require_offsets(source.name, facts, grounds.distances(facts))
    ground, placed = grounds.checked(source, facts, units, scale, tell)
    grounds.warn_of_unplaced(source, np.setdiff1d(facts["trace"], placed["trace"], assume_unique=True), "left out")
    blows.warn_of_opposites(source, placed)
    placed["source"] = shots.steadied(placed["record"], placed["source"], ground.reach)
    line = spread.course_of(placed, ground.reach)
    tolerance = shots.tolerance_for(ground.reach)
    along = line.along(grounds.midpoints(placed))
    ends = np.concatenate([line.across(placed[end]) for end in ("source", "receiver")])
    if np.isfinite(ground.reach) and spread.is_area(placed, spread.shots_in(placed, ground.reach), line):
        raise DataError(
            f"{source.name}: it is a 3D survey, and pwsynth takes one 2D line: sources and receivers lie up to "
            f"{np.abs(ends).max():.0f} from their best line, which is {np.ptp(along):.0f} long"
        )
    course = "runs" if line.knots is None else "bends, and runs"
    tell(
        f"the line {course} on a bearing of {line.bearing:.1f} degrees; "
        f"the largest distance from it is {np.abs(ends).max():.1f}"
    )
    if placed["RfSrEl"].any() and np.ptp(along):
        knots = np.linspace(along.min(), along.max(), 1000)
        line = line._replace(
            datum=np.stack([knots, smooth_profile(along, placed["RfSrEl"], knots, np.ptp(along) / 200)])
        )
    return placed, line, tolerance


def _clustered(positions: Array, tolerance: float) -> Array:
    """Those that lie within the tolerance of each other become their mean."""
    known, rows = np.unique(positions, return_inverse=True)
    groups = np.append(0, (np.diff(known) > tolerance).cumsum())
    return (np.bincount(groups, known) / np.bincount(groups))[groups[rows]]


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


def terms_of(survey: Survey, dx: float) -> Terms:
    """Every trace, and its reciprocal where the spread lacks that offset, with the ends tapered."""
    twins = np.flatnonzero(_lacks_reciprocal(survey))
    rows = np.concatenate([np.arange(len(survey.traces)), twins])
    sources = np.concatenate([survey.sources, survey.receivers[twins]])
    # A trace stands about its own midpoint, with its true offset: projection would move its reflections in depth.
    offsets = np.append(survey.offsets, -survey.offsets[twins])
    step = survey.receiver_spacing
    positions = survey.midpoints[rows] + offsets / 2
    # A reciprocal trace is recorded where a shot stood, so it must fill the gap to the next shot.
    reach = np.where(np.arange(len(rows)) < len(survey.traces), max(dx, step), max(dx, survey.shot_spacing))
    farthest = np.abs(offsets).max()
    weights = step / reach * ramp((farthest + step - np.abs(offsets)) / max(_TAPERED_OFFSETS * farthest, step))
    # Beside a shot that is off the line, the true offsets crowd together.
    projected = np.abs(survey.receivers - survey.sources)[rows]
    true = np.abs(offsets)
    weights *= survey.shares[rows] * np.minimum(np.hypot(projected, step / 4) / np.hypot(true, step / 4), 1)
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
    phase, fit = spread.phase_of(survey.receivers - start, dx)
    start += phase if fit > 0.5 else 0
    first, last = (round((position - start) / dx) for position in terms.positions[[0, -1]])
    return Stations(float(start + first * dx), dx, last - first + 1, survey.line)
