"""Puts the traces of a survey onto its one line, or says why they make none."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from uspjob import report
from uspjob.arrays import Array
from uspjob.engine.reading import Reader
from uspjob.errors import DataError
from uspjob.formats.reading.sources import Source
from uspjob.formats.words.tables import PRESSURE, ROTATED_VERTICAL
from uspjob.programs.pwsynth import Pwsynth
from uspjob.programs.pwsynth.terms import LineTraces
from uspjob.seismic.survey import blows, spread
from uspjob.seismic.survey.checked import Survey
from uspjob.seismic.survey.coordinates import distances_between
from uspjob.seismic.survey.facts import read_facts
from uspjob.seismic.survey.track import Track, smooth_profile

# Of several components, the first of these is taken.
_WANTED_COMPONENTS = {3: "vertical", ROTATED_VERTICAL: "vertical", PRESSURE: "pressure", 0: "unlabelled"}
# An offset word agrees with a distance within one unit and this share.
_SAME_OFFSET = 0.01
# An offset may pass --max-offset by this share of the distance within which stations are the same.
_OFFSET_SLACK = 0.01
# The points at which the datum is kept along the line.
_DATUM_KNOTS = 1000
# It is smoothed with a sigma of one in this many parts of the line, which takes out the rounding of its word.
_DATUM_PARTS = 200

Tell = Callable[[str], None]


class _Positions(NamedTuple):
    """Along the `line`, for each trace. Those within the `tolerance` of each other are the same."""

    sources: Array
    receivers: Array
    midpoints: Array
    offsets: Array
    line: Track | None
    tolerance: float


def survey_of(source: Source, reader: Reader, parameters: Pwsynth, tell: Tell) -> Survey:
    """Of one component."""
    facts = read_facts(source, reader, every_trace=True)
    facts = facts._replace(rows=_one_component(source.name, facts.rows, tell))
    rows = facts.rows
    if parameters.shot_spacing and (rows["source"] == rows["receiver"]).all():
        # Both ends at one point, such as the midpoint, say nothing of where the shots are.
        rows["source"] = rows["receiver"] = 0
    if rows["source"].any() != rows["receiver"].any():
        _require_offsets(source.name, rows)
    survey = Survey.of(source, facts, parameters.coordinate_scale, tell)
    survey.refuse_stack()
    return survey


def _one_component(name: str, rows: Array, tell: Tell) -> Array:
    if len(present := np.unique(rows["component"]).tolist()) == 1:
        return rows
    for code in (code for code in _WANTED_COMPONENTS if code in present):
        tell(
            f"of its {len(present)} components, the {_WANTED_COMPONENTS[code]} one is taken; "
            "tredit --component chooses another"
        )
        return rows[rows["component"] == code]
    raise DataError(
        f"{name}: it has {len(present)} components, but no vertical or pressure; choose one with tredit --component"
    )


def _require_offsets(name: str, rows: Array) -> None:
    """One end is always at zero. That is a single shot or receiver there only if the offset words agree."""
    distances = distances_between(rows["source"], rows["receiver"])
    if not np.allclose(distances, np.abs(rows["offset"]), rtol=_SAME_OFFSET, atol=1):
        end = "receiver" if rows["source"].any() else "source"
        raise DataError(f"{name}: all its {end} coordinates are zero, as in post-stack data; pwsynth needs both ends")


def on_the_line(survey: Survey, parameters: Pwsynth, tell: Tell) -> LineTraces:
    name = survey.source.name
    sources, receivers, midpoints, offsets, line, tolerance = _positions(survey, parameters.shot_spacing, tell)
    if not (receiver_spacing := spread.receiver_spacing(receivers, sources, tolerance)):
        raise DataError(f"{name}: no shot has two receivers, as in post-stack data; pwsynth needs shot records")
    gaps = np.diff(np.unique(sources))
    shot_spacing = spread.usual_step(gaps, np.ptp(sources)) if len(gaps) else receiver_spacing
    shares = _shares(sources, receivers, tolerance)
    if repeated := np.count_nonzero(shares < 1):
        tell(f"{repeated} traces share their source and receiver with another, and are averaged")
    is_used = np.abs(offsets) <= (parameters.max_offset or np.inf) + _OFFSET_SLACK * tolerance
    if not is_used.any():
        raise DataError(f"{name}: no live trace has an offset within --max-offset {parameters.max_offset:g}")
    columns = (survey.traces, sources, receivers, midpoints, offsets, shares, survey.rows["delay"] / 1000)
    return LineTraces._make([*(column[is_used] for column in columns), line, shot_spacing, receiver_spacing])


def _shares(sources: Array, receivers: Array, tolerance: float) -> Array:
    """1 over the number of traces with each one's source and receiver."""
    order = np.lexsort((receivers, sources))
    is_another = (np.diff(sources[order]) != 0) | (np.diff(receivers[order]) > tolerance)
    pairs = np.append(0, is_another.cumsum())
    shares = np.empty(len(order), np.float32)
    shares[order] = 1 / np.bincount(pairs)[pairs]
    return shares


def _positions(survey: Survey, shot_spacing: float | None, tell: Tell) -> _Positions:
    name = survey.source.name
    if survey.has_coordinates:
        if shot_spacing:
            report.warn(f"{name}: it has coordinates, so --shot-spacing is ignored")
        return _by_coordinates(survey.steadied(), tell)
    if shot_spacing:
        return _by_numbers(survey, shot_spacing)
    if survey.rows["offset"].any():
        raise DataError(
            f"{name}: it has no coordinates (all are zero); give --shot-spacing, or --header for their bytes"
        )
    raise DataError(f"{name}: all its coordinates and offsets are zero; pwsynth needs shots, not post-stack data")


def _by_numbers(survey: Survey, shot_spacing: float) -> _Positions:
    """Records are counted from 0, so that a number which is missing leaves a gap."""
    records = survey.rows["record"]
    if not records.any():
        raise DataError(f"{survey.source.name}: its traces have no record numbers, so the shots cannot be told apart")
    numbers = (records - records.min()).astype(np.int64)
    sources = numbers // max(int(np.gcd.reduce(numbers)), 1) * shot_spacing
    offsets = survey.rows["offset"].astype(float)
    return _Positions(sources, sources + offsets, sources + offsets / 2, offsets, None, 1e-6)


def _by_coordinates(survey: Survey, tell: Tell) -> _Positions:
    survey.warn_of_unplaced("left out")
    blows.warn_of_opposites(survey)
    line = survey.track
    midpoints = line.along(survey.midpoints)
    aside = max(np.abs(line.across(points)).max() for points in (survey.sources, survey.receivers))
    distances = distances_between(survey.sources, survey.receivers)
    if distances.any() and survey.is_area:
        raise DataError(
            f"{survey.source.name}: it is a 3D survey, and pwsynth takes one 2D line: sources and receivers lie up to "
            f"{aside:.0f} from their best line, which is {np.ptp(midpoints):.0f} long"
        )
    course = "runs" if line.knots is None else "bends, and runs"
    tell(f"the line {course} on a bearing of {line.bearing:.1f} degrees; the largest distance from it is {aside:.1f}")
    if survey.rows["RfSrEl"].any() and np.ptp(midpoints):
        knots = np.linspace(midpoints.min(), midpoints.max(), _DATUM_KNOTS)
        datum = smooth_profile(midpoints, survey.rows["RfSrEl"], knots, np.ptp(midpoints) / _DATUM_PARTS)
        line = line._replace(datum=np.stack([knots, datum]))
    sources = _clustered(line.along(survey.sources), survey.tolerance)
    receivers = line.along(survey.receivers)
    offsets = np.copysign(distances, receivers - sources)
    return _Positions(sources, receivers, midpoints, offsets, line, survey.tolerance)


def _clustered(positions: Array, tolerance: float) -> Array:
    """Those that lie within the tolerance of each other become their mean."""
    known, rows = np.unique(positions, return_inverse=True)
    groups = np.append(0, (np.diff(known) > tolerance).cumsum())
    return (np.bincount(groups, known) / np.bincount(groups))[groups[rows]]
