"""Chooses the neighbours with which --kill-noisy and --despike compare a trace."""

from collections.abc import Iterator

import numpy as np

from uspjob.arrays import Array, pair_keys
from uspjob.formats.traces.block import Block
from uspjob.programs.tredit import noise
from uspjob.seismic.survey.coordinates import RECEIVER, SOURCE, points_of

# About so many traces are judged at once, which bounds the memory.
_JUDGED_AT_ONCE = 20_000
# Up to this many traces at one receiver are its components. More are a record without coordinates.
_MOST_COMPONENTS = 4

# What must be seen of each trace.
COMPARED = [("levels", noise.LEVELS), ("component", "i2"), ("distance", "f4"), ("azimuth", "f2")]


def look(seen: Array, block: Block, values: Array) -> None:
    """Fills those columns in."""
    east, north = (points_of(block, RECEIVER) - points_of(block, SOURCE)).T
    distances = np.hypot(east, north)
    offsets = block.word("DstSgn")
    seen["levels"] = noise.levels(values)
    seen["component"] = block.integers("RcComp")
    seen["distance"] = np.where(distances, distances, np.abs(offsets))
    seen["azimuth"] = np.where(distances, np.arctan2(north, east), np.sign(offsets))


def _spreads(seen: Array, shots: Array) -> Iterator[tuple[Array, noise.ShotLevels]]:
    """A few whole shots at a time, with their positions. Neighbours are those at the nearest offsets, since the level
    follows the offset. Components differ in level, so each is a spread of its own."""
    rows = np.flatnonzero(seen["kept"] & seen["live"] & ~seen["killed"] & ~seen["spoilt"])
    rows = rows[np.argsort(shots[rows], kind="stable")]
    for own in np.split(rows, np.searchsorted(shots[rows], shots[rows[_JUDGED_AT_ONCE::_JUDGED_AT_ONCE]])):
        if len(own):
            order, groups = _in_spreads(seen[own], shots[own])
            yield own[order], noise.ShotLevels(seen["levels"][own[order]], groups, seen["distance"][own[order]])


def _in_spreads(seen: Array, shots: Array) -> tuple[Array, Array]:
    """The order of the traces, and then the group of each. A few traces at one receiver are components without codes,
    which come in the same order at every receiver."""
    groups = pair_keys(shots, seen["component"])
    order = np.lexsort((seen["azimuth"], seen["distance"], groups))
    steps = [np.diff(each[order], prepend=-1) for each in (groups, seen["distance"], seen["azimuth"])]
    starts = np.flatnonzero(np.any(steps, axis=0))
    counts = np.diff(starts, append=len(order))
    ranks = (np.arange(len(order)) - starts.repeat(counts)) * (counts <= _MOST_COMPONENTS).repeat(counts)
    groups = groups[order] * _MOST_COMPONENTS + ranks
    return order[np.argsort(groups, kind="stable")], np.sort(groups)


def judged(seen: Array, shots: Array) -> tuple[Array, Array, Array]:
    """Whether each trace is noisy, and whether silent; and the bursts."""
    verdicts = np.zeros((2, len(seen)), bool)
    bursts = [np.empty(0, noise.BURSTS)]
    for rows, spread in _spreads(seen, shots):
        verdicts[:, rows] = spread.outliers()
        bursts.append(found := spread.bursts())
        found["trace"] = rows[found["trace"]]
    return verdicts[0], verdicts[1], np.concatenate(bursts)
