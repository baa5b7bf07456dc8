"""Turns two horizontal components. Angles are in radians, clockwise from +Y, as bearings are."""

import numpy as np

from uspjob.arrays import Array, pair_keys, run_starts


def rotated(inline: Array, crossline: Array, turns: Array) -> tuple[Array, Array]:
    """Radial and transverse, (traces, samples). The crossline points to the right of the inline, and each of `turns`
    goes from the inline to the way away from the source:

        radial     =  inline·cos(turn) + crossline·sin(turn)
        transverse = -inline·sin(turn) + crossline·cos(turn)
    """
    cosines = np.cos(turns)[:, None]
    sines = np.sin(turns)[:, None]
    return inline * cosines + crossline * sines, crossline * cosines - inline * sines


def turns_to(steps: Array, bearings: Array) -> Array:
    """From each bearing to its step from source to receiver, (traces, 2). At zero offset nothing is turned."""
    return np.where(steps.any(axis=1), np.arctan2(*steps.T), bearings) - bearings


def ranks_among(keys: Array) -> Array:
    """How many earlier entries have the same key."""
    order = np.argsort(keys, kind="stable")
    starts = run_starts(keys[order])
    ranks = np.empty(len(keys), np.int64)
    ranks[order] = np.arange(len(keys)) - np.repeat(starts, np.diff(starts, append=len(keys)))
    return ranks


def partners(stations: Array, codes: Array, is_first: Array, is_second: Array) -> tuple[Array, Array]:
    """The rows of each pair of components. A shot that was fired again has a second pair at each station."""
    keys = pair_keys(stations, ranks_among(pair_keys(stations, codes)))
    first = np.flatnonzero(is_first)
    second = np.flatnonzero(is_second)
    _, in_first, in_second = np.intersect1d(keys[first], keys[second], return_indices=True)
    return first[in_first], second[in_second]
