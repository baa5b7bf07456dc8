"""Opposite blows. A shear-wave source is struck from both sides, so its two records have opposite signs, and cancel in
a stack unless one is reversed."""

import itertools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from uspjob import report
from uspjob.arrays import Array, pair_keys, run_starts
from uspjob.engine.reading import Reader
from uspjob.formats.reading.selection import take_in_order
from uspjob.formats.reading.sources import Source
from uspjob.seismic.survey import ground as grounds
from uspjob.seismic.survey import shots
from uspjob.seismic.survey.track import Track

# Records of one station are opposite if their correlation is below the first. Those of neighbouring stations differ in
# their statics too, and must be below the second. Empirical.
_OPPOSITE = -0.25
_OPPOSITE_NEIGHBOURS = -0.6
_COMPARED_TRACES = 24
_TRIED_PAIRS = 16
_MOST_NAMED = 10


class _Record(NamedTuple):
    """`keys` are the same for traces with the same offset vector and component."""

    number: int
    station: int
    traces: Array
    keys: Array


def _records(facts: Array) -> list[_Record]:
    """In order along the line, and then by number; none if no station has two."""
    reach = float(np.quantile(grounds.distances(facts), 0.8))
    if not reach:
        return []
    shot_of = shots.shot_numbers(facts["record"], facts["source"], reach)
    station_of = shots.source_stations(facts["record"], facts["source"], reach)
    if shot_of.max() == station_of.max():
        return []
    places = shots.mean_points(station_of, facts["source"])
    vectors = shots.station_numbers(facts["receiver"] - places[station_of], shots.tolerance_for(reach))
    keys = pair_keys(facts["component"].astype(np.int64), vectors)
    order = np.lexsort((keys, facts["record"], station_of, Track.through(places).along(places)[station_of]))
    return [
        _Record(int(facts["record"][rows[0]]), int(station_of[rows[0]]), facts["trace"][rows], keys[rows])
        for rows in np.split(order, run_starts(shot_of[order])[1:])
    ]


def _correlation(source: Source, first: _Record, second: _Record, is_reversed: Array | None = None) -> float:
    """The mean over some traces that both have, of the component in which it is lowest."""
    keys, *rows = np.intersect1d(first.keys, second.keys, return_indices=True)
    if not len(keys):
        return 0
    some = slice(None, None, len(keys) // _COMPARED_TRACES + 1)
    sides = []
    for record, own in zip((first, second), rows, strict=True):
        values = take_in_order(source, positions := record.traces[own[some]]).floats()
        values = values - values.mean(axis=1, keepdims=True, dtype=float)
        values /= np.linalg.norm(values, axis=1, keepdims=True) + 1e-300
        sides.append(values if is_reversed is None else np.where(is_reversed[positions, None], -values, values))
    components = np.unique(keys[some] >> 32, return_inverse=True)[1]
    return float((np.bincount(components, np.nan_to_num(np.vecdot(*sides))) / np.bincount(components)).min())


def _opposite_pair(source: Source, facts: Array, is_reversed: Array | None = None) -> tuple[_Record, _Record] | None:
    """The first, among some pairs from all along the line."""
    pairs = [pair for pair in itertools.pairwise(_records(facts)) if pair[0].station == pair[1].station]
    # An odd step meets every pair of a station that has several.
    tried = pairs[:: len(pairs) // _TRIED_PAIRS // 2 * 2 + 1]
    return next((pair for pair in tried if _correlation(source, *pair, is_reversed) < _OPPOSITE), None)


def warn_of_opposites(source: Source, facts: Array) -> None:
    if pair := _opposite_pair(source, facts):
        report.warn(
            f"{source.name}: records {pair[0].number} and {pair[1].number} are from one station, but have opposite "
            "signs, as blows from two sides do, and will cancel; give tredit --match-blows"
        )


def to_reverse(source: Source, reader: Reader, is_reversed: Array, tell: Callable[[str], None]) -> Array:
    """For each trace, whether its record is opposite to the first of the line, once those that `is_reversed` are."""
    found = np.zeros(len(is_reversed), bool)
    if not _opposite_pair(source, grounds.read_facts(source, reader)[0], is_reversed):
        return found
    records = _records(grounds.read_facts(source, reader, every_trace=True)[0])
    numbers = []
    reference = records[0]
    for record in records[1:]:
        limit = _OPPOSITE if record.station == reference.station else _OPPOSITE_NEIGHBOURS
        if _correlation(source, reference, record, is_reversed ^ found) < limit:
            found[record.traces] = True
            numbers.append(record.number)
        if record.station != reference.station:
            reference = record
    named = ", ".join(map(str, sorted(numbers)[:_MOST_NAMED])) + " ..." * (len(numbers) > _MOST_NAMED)
    tell(f"{len(numbers)} of {len(records)} records are blows from the other side, and are reversed: {named}")
    return found
