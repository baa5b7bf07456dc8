"""Tells shots and receiver stations apart, although their coordinates may drift a little. Points are (n, 2)."""

import math

import numpy as np

from uspjob.arrays import Array, pair_keys, run_starts

# Points are one station if they lie closer than this share of the reach. Empirical.
_SAME_STATION = 1 / 400
# In the line's unit: points that lie farther apart are never one station, however long the reach.
_WIDEST_STATION = 2
# Points are put on cells of half that tolerance, and cells this many apart are linked: up to a knight's move.
_LINKED_CELLS = 2.3
# If points repeat exactly, over this many times each, none of them drifts, and no neighbours need be sought.
_EXACT_REPEATS = 4
# A record's source only drifts if it stays within this share of the reach. Empirical.
_DRIFT = 1 / 50
# Records are no shots if they would leave fewer traces than this in each, and make over two shots at each source.
_FEWEST_IN_A_SHOT = 3


def tolerance_for(reach: float) -> float:
    """The distance within which points are one station."""
    return min(_SAME_STATION * reach, _WIDEST_STATION) or _WIDEST_STATION


def station_numbers(points: Array, tolerance: float) -> Array:
    """From 0, by single linkage: one number for points that lie within the tolerance of each other."""
    cells = np.rint((points - points.min(axis=0)) * (2 / tolerance)).clip(-(2**30), 2**30).astype(np.int64)
    _, firsts, cell_of = np.unique(pair_keys(*cells.T), return_index=True, return_inverse=True)
    if len(firsts) * _EXACT_REPEATS < len(points) and (points == points[firsts][cell_of]).all():
        return cell_of
    from scipy.sparse import coo_array, csgraph
    from scipy.spatial import KDTree

    pairs = KDTree(cells[firsts]).query_pairs(_LINKED_CELLS, output_type="ndarray")
    links = coo_array((np.ones(len(pairs)), tuple(pairs.T)), (len(firsts),) * 2)
    return csgraph.connected_components(links, directed=False)[1].astype(np.int64)[cell_of]


def mean_points(numbers: Array, points: Array) -> Array:
    """Of the points that have each number, from 0 on."""
    return np.stack([np.bincount(numbers, each) for each in points.T], axis=1) / np.bincount(numbers)[:, None]


def steadied(records: Array, sources: Array, reach: float) -> Array:
    """The sources, at one point for each record within which they only drift. With no reach, records alone count."""
    order = np.argsort(records, kind="stable")
    starts = run_starts(records[order])
    low = np.minimum.reduceat(sources[order], starts)
    high = np.maximum.reduceat(sources[order], starts)
    only_drifts = np.hypot(*(high - low).T) < (_DRIFT * reach or math.inf)
    record_of = np.searchsorted(records[order][starts], records)
    return np.where(only_drifts[record_of, None], (low + high)[record_of] / 2, sources)


def source_stations(records: Array, sources: Array, reach: float) -> Array:
    return station_numbers(steadied(records, sources, reach), tolerance_for(reach))


def shot_numbers(records: Array, stations: Array) -> Array:
    """A shot that was fired again at its station is another shot. Records that are not shots, as after a sort, are
    ignored."""
    shots = np.unique(pair_keys(records, stations), return_inverse=True)[1]
    are_too_many = shots.max() > max(len(shots) / _FEWEST_IN_A_SHOT, 2 * stations.max())
    return stations if stations.max() > 0 and are_too_many else shots
