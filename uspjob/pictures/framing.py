"""What a section is drawn against: a window of its samples, offset or distance, and the ground above it."""

import numpy as np

from uspjob.arrays import Array
from uspjob.errors import DataError
from uspjob.formats.meanings import geography
from uspjob.formats.traces.block import Block
from uspjob.formats.words.units import metres_in
from uspjob.pictures.views import Axis, View, index_axis, with_unit
from uspjob.seismic.signals.sampling import TimeAxis
from uspjob.seismic.survey.coordinates import RECEIVER, SOURCE, distances_between, is_located, points_of
from uspjob.seismic.survey.elevations import is_null
from uspjob.seismic.survey.sections import trace_points, track_along
from uspjob.seismic.survey.track import Track
from uspjob.seismic.velocities.overburden import Overburden

_PROFILES = {"GrpElv": "Surface", "SrPtEl": "Sources", "RfSrEl": "Datum"}
# The traces of a gather have one value of the words of one of these.
_GATHER_WORDS = (("RecNum",), ("PrRcNm",), ("LinInd", "DphInd"), SOURCE, RECEIVER)


def windowed(view: View, name: str, window: tuple[float, float]) -> View:
    axis = TimeAxis(view.y.first, view.y.step, view.values.shape[1])
    kept = axis.window(window, name, "--window")
    view = view._replace(values=view.values[:, kept], y=view.y._replace(first=float(axis.times[kept.start])))
    return view if view.velocities is None else view._replace(velocities=view.velocities[:, kept])


def gather_by_offset(view: View) -> View:
    """A shot or a bin whose traces are in no order of offset is put in that, with its dead traces last."""
    assert view.headers is not None
    live = view.headers.live()
    block = view.headers.select(np.flatnonzero(live))
    steps = np.diff(block.word("DstSgn"))
    if (steps >= 0).all() or (steps <= 0).all():
        return view
    labels = (np.array([block.word(word) for word in words]) for words in _GATHER_WORDS)
    if not any(each.any() and not np.ptp(each, axis=1).any() for each in labels):
        return view
    view = view.with_traces(np.lexsort((view.headers.word("DstSgn"), ~live)))
    assert view.headers is not None
    evenly = index_axis(view.headers, True)
    return view._replace(x=evenly if evenly and "DstSgn" in evenly.label else Axis("Trace, in order of offset"))


def with_velocities(view: View, overburden: Overburden, is_depth: bool) -> View:
    """The interval velocity at each sample of its live traces."""
    assert view.headers is not None and view.numbers is not None
    edges = view.y.first + view.y.step * (np.arange(view.values.shape[1] + 1) - 0.5)
    velocities = np.full(view.values.shape, np.nan)
    if len(rows := np.flatnonzero(view.headers.live())):
        conversion = overburden.under(view.headers.select(rows), view.numbers[rows])
        times, depths = (conversion.times_at(edges), edges) if is_depth else (edges, conversion.depths_at(edges))
        velocities[rows] = 2000 * np.diff(depths) / np.diff(times)
    return view._replace(velocities=velocities)


def against(view: View, name: str, measure: str, unit: str) -> View:
    """`measure` is "offset" or "distance". Only the live traces are kept, since the others may have no place."""
    assert view.headers is not None
    rows = np.flatnonzero(view.headers.live())
    if not len(rows):
        raise DataError(f"{name}: the section has no live trace to take its {measure} from")
    block = view.headers.select(rows)
    positions = _offsets(block, unit) if measure == "offset" else _distances(block, unit)
    if not np.ptp(positions) and len(rows) > 1:
        raise DataError(f"{name}: all traces of the section have one {measure}, so that cannot be its axis")
    order = np.argsort(positions, kind="stable")
    x = Axis(with_unit(measure.capitalize(), unit))
    return view.with_traces(rows[order])._replace(x=x, positions=positions[order])


def _as_lengths(block: Block, points: Array, unit: str) -> Array:
    if not (units := geography.units_of(block)):
        return points
    pairs = points.reshape(-1, 2)
    metres = geography.ground_steps(pairs[0], pairs, units)
    return metres.reshape(points.shape) / metres_in(unit)


def _offsets(block: Block, unit: str) -> Array:
    """From the coordinates where all traces have them, since a recorder's word may lack its sign or its unit."""
    words = block.word("DstSgn").astype(float)
    ends = _as_lengths(block, np.array([points_of(block, end) for end in (SOURCE, RECEIVER)]), unit)
    distances = distances_between(*ends)
    is_stack = not words.any() and (block.integers("FoldNm") > 1).any()
    has_ends = is_located(block).all() and distances.any() and all(each.any() for each in ends)
    if is_stack or not has_ends:
        return words
    signs = words if (words < 0).any() else (ends[1] - ends[0]) @ Track.through(ends.reshape(-1, 2)).direction
    return np.where(signs < 0, -distances, distances)


def _distances(block: Block, unit: str) -> Array:
    """Along the line, from its start: of the receivers of a shot, and else of the bins or the midpoints."""
    is_shot = not np.ptp(points_of(block, SOURCE), axis=0).any() and np.ptp(points_of(block, RECEIVER), axis=0).any()
    if (points := points_of(block, RECEIVER) if is_shot else trace_points(block)) is None:
        return np.zeros(block.size)
    points = _as_lengths(block, points, unit)
    positions = track_along(points).along(points)
    return positions - positions.min()


def with_profile(view: View, name: str) -> View:
    """Of each elevation that the traces state, and that does not only repeat another."""
    assert view.headers is not None
    profiles: dict[str, Array] = {}
    for word, label in _PROFILES.items():
        heights = view.headers.word(word).astype(float)
        heights[is_null(heights) | ~view.headers.live()] = np.nan
        if np.isfinite(heights).any() and not any(np.array_equal(heights, each, True) for each in profiles.values()):
            profiles[label] = heights
    if not profiles:
        raise DataError(f"{name}: it has no elevations ({', '.join(_PROFILES)} are all zero)")
    return view._replace(profiles=profiles)
