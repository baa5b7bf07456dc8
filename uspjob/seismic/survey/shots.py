"""Tells shots and receiver stations apart, although their coordinates may drift a little."""

import numpy as np

from uspjob.arrays import Array, pair_keys, run_starts
from uspjob.engine.reading import Reader
from uspjob.formats.reading.sources import Source
from uspjob.formats.traces.block import Block
from uspjob.seismic.survey.coordinates import RECEIVER, SOURCE, points_of, record_numbers

# Points are one station if they lie closer than this share of the long offsets.
_SAME_STATION = 1 / 400


def tolerance_for(reach: float) -> float:
    return min(reach * _SAME_STATION, 2) or 1e-9


def station_numbers(points: Array, tolerance: float) -> Array:
    """From 0, with one number for points that lie within the tolerance of each other."""
    cells = np.rint((points - points.min(axis=0)) * (2 / tolerance)).clip(-(2**30), 2**30).astype(np.int64)
    _, firsts, cell_of = np.unique(pair_keys(*cells.T), return_index=True, return_inverse=True)
    if len(firsts) * 4 < len(points) and (points == points[firsts][cell_of]).all():
        return cell_of
    from scipy.sparse import coo_array, csgraph
    from scipy.spatial import KDTree

    pairs = KDTree(cells[firsts]).query_pairs(2.3, output_type="ndarray")
    links = coo_array((np.ones(len(pairs)), tuple(pairs.T)), (len(firsts),) * 2)
    return csgraph.connected_components(links, directed=False)[1].astype(np.int64)[cell_of]


def mean_points(numbers: Array, points: Array) -> Array:
    """Of the points that have each number, from 0 on."""
    return np.stack([np.bincount(numbers, each) for each in points.T], axis=1) / np.bincount(numbers)[:, None]


def steadied(records: Array, sources: Array, reach: float) -> Array:
    """The sources, at one point for each record within which they only drift."""
    order = np.argsort(records, kind="stable")
    starts = run_starts(records[order])
    low, high = (each.reduceat(sources[order], starts) for each in (np.minimum, np.maximum))
    record_of = np.searchsorted(records[order][starts], records)
    return np.where((np.hypot(*(high - low).T) < reach / 50)[record_of, None], (low + high)[record_of] / 2, sources)


def source_stations(records: Array, sources: Array, reach: float) -> Array:
    return station_numbers(steadied(records, sources, reach), tolerance_for(reach))


def shot_numbers(records: Array, sources: Array, reach: float) -> Array:
    """A shot that was fired again is another shot. Records that are not shots, as after a sort, are ignored."""
    places = source_stations(records, sources, reach)
    shots = np.unique(pair_keys(records.astype(np.int64), places), return_inverse=True)[1]
    return places if places.max() > 0 and shots.max() > max(len(shots) / 3, 2 * places.max()) else shots


def _shot_facts(block: Block) -> tuple[Array, Array, float]:
    sources = points_of(block, SOURCE)
    distances = np.hypot(*(points_of(block, RECEIVER) - sources).T)[block.live()]
    return record_numbers(block).astype(np.int32), sources, float(np.median(distances)) if len(distances) else np.nan


def shots_of(source: Source, reader: Reader, by_place: bool = False) -> Array:
    """The shot of each trace of a rereadable source. `by_place` joins the records of one source point."""
    records, sources, reaches = zip(*reader.map_blocks(source, _shot_facts), strict=True)
    reach = 2 * float(np.median([each for each in reaches if each >= 0] or [0]))
    numbers = np.concatenate(records)
    points = np.concatenate(sources)
    return (source_stations if by_place else shot_numbers)(numbers, points, reach)
