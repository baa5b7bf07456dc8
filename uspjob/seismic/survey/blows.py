"""Opposite blows. A shear-wave source is struck from both sides, so its two records have opposite signs, and cancel in
a stack unless one is reversed."""

import itertools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from uspjob import report
from uspjob.arrays import Array, pair_keys, run_starts, split_keys
from uspjob.engine.reading import Reader
from uspjob.formats.reading.selection import take_in_order
from uspjob.formats.reading.sources import Source
from uspjob.seismic.survey import stations
from uspjob.seismic.survey.checked import Survey, read_survey
from uspjob.seismic.survey.track import Track

# Records of one station are opposite if their correlation is below this. Empirical.
_OPPOSITE = -0.25
# Those of neighbouring stations differ in their statics too, and must be below this. Empirical.
_OPPOSITE_NEIGHBOURS = -0.6
# The most traces by which two records are compared. More are steadier in noise, and cost reading.
_COMPARED_TRACES = 24
# About so many pairs of records are tried before a line is taken to have no opposite blows.
_TRIED_PAIRS = 16
# The most records that a message names.
_MOST_NAMED = 10


class _Record(NamedTuple):
    """`keys` are the same for traces with the same offset vector and component."""

    number: int
    station: int
    traces: Array
    keys: Array


def _records(survey: Survey) -> list[_Record]:
    """In order along the line, and then by number; none if no station has two."""
    if not (survey.sources != survey.receivers).any():
        return []
    station_of = survey.source_station_of
    if survey.shot_of.max() == station_of.max():
        return []
    places = stations.mean_points(station_of, survey.sources)
    vectors = stations.station_numbers(survey.receivers - places[station_of], survey.tolerance)
    keys = pair_keys(survey.rows["component"], vectors)
    numbers = survey.rows["record"]
    order = np.lexsort((keys, numbers, station_of, Track.through(places).along(places)[station_of]))
    return [
        _Record(int(numbers[rows[0]]), int(station_of[rows[0]]), survey.traces[rows], keys[rows])
        for rows in np.split(order, run_starts(survey.shot_of[order])[1:])
    ]


def _normalized(source: Source, positions: Array, is_reversed: Array | None) -> Array:
    values = take_in_order(source, positions).floats()
    values = values - values.mean(axis=1, keepdims=True, dtype=float)
    values /= np.linalg.norm(values, axis=1, keepdims=True) + 1e-300
    return values if is_reversed is None else np.where(is_reversed[positions, None], -values, values)


def _correlation(source: Source, first: _Record, second: _Record, is_reversed: Array | None) -> float:
    """The mean over some traces that both have, of the component in which it is lowest."""
    keys, in_first, in_second = np.intersect1d(first.keys, second.keys, return_indices=True)
    if not len(keys):
        return 0
    some = slice(None, None, len(keys) // _COMPARED_TRACES + 1)
    correlations = np.vecdot(
        _normalized(source, first.traces[in_first[some]], is_reversed),
        _normalized(source, second.traces[in_second[some]], is_reversed),
    )
    components = np.unique(split_keys(keys[some])[0], return_inverse=True)[1]
    return float((np.bincount(components, np.nan_to_num(correlations)) / np.bincount(components)).min())


def _opposite_pair(survey: Survey, is_reversed: Array | None = None) -> tuple[_Record, _Record] | None:
    """The first, among some pairs from all along the line."""
    pairs = [pair for pair in itertools.pairwise(_records(survey)) if pair[0].station == pair[1].station]
    # An odd step meets every pair of a station that has several.
    tried = pairs[:: (len(pairs) // _TRIED_PAIRS) | 1]
    return next((pair for pair in tried if _correlation(survey.source, *pair, is_reversed) < _OPPOSITE), None)


def warn_of_opposites(survey: Survey) -> None:
    if pair := _opposite_pair(survey):
        report.warn(
            f"{survey.source.name}: records {pair[0].number} and {pair[1].number} are from one station, but have "
            "opposite signs, as blows from two sides do, and will cancel; give tredit --match-blows"
        )


def to_reverse(source: Source, reader: Reader, is_reversed: Array, tell: Callable[[str], None]) -> Array:
    """For each trace, whether its record is opposite to the first of the line, once those that `is_reversed` are."""
    found = np.zeros(len(is_reversed), bool)
    if not _opposite_pair(read_survey(source, reader), is_reversed):
        return found
    survey = read_survey(source, reader, every_trace=True)
    records = _records(survey)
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
    shots = survey.gathers()
    return np.isin(shots, shots[found])
