"""From a trace's numbers to its stations, and from those to its places."""

from typing import NamedTuple

import numpy as np

from uspjob.arrays import Array
from uspjob.formats.meanings.station_numbers import RECEIVER_STATION, SOURCE_STATION, StationWords, marked_stations
from uspjob.formats.meanings.word_values import values_of
from uspjob.formats.traces import headers
from uspjob.formats.traces.block import Block
from uspjob.formats.words.tables import STATION_WORDS
from uspjob.parameters import HeaderWords
from uspjob.programs.trgeom.geometry import Geometry
from uspjob.programs.trgeom.observers_log import Logged
from uspjob.programs.trgeom.stations import Found, Numbers
from uspjob.seismic.survey.coordinates import RECEIVER, SOURCE, record_numbers

STATIONS = (SOURCE_STATION, RECEIVER_STATION)


class End(NamedTuple):
    """The sources of some traces, or their receivers. `found` is None where nothing places them. `facts` has their x
    and y, new or old, and whatever else is given."""

    numbers: Numbers
    found: Found | None
    facts: dict[str, Array]


class Located(NamedTuple):
    """An auxiliary trace is never placed. `times` are the ms to add to each trace's."""

    records: Array
    channels: Array
    ends: list[End]
    is_placed: Array
    is_void: Array
    times: Array


def locate(geometry: Geometry, block: Block) -> Located:
    records = record_numbers(block)
    channels = block.integers("PrTrNm")
    if "TrcNum" in block.layout.words:
        channels = np.where(channels, channels, block.integers("TrcNum"))
    logged = geometry.log.at(records, channels) if geometry.log else None
    ends = []
    is_placed = headers.auxiliary_codes(block.layout, block.headers) == 0
    all_numbers = _numbers(geometry, block, records, channels, logged)
    for numbers, places, (x, y) in zip(all_numbers, geometry.places, (SOURCE, RECEIVER), strict=True):
        found = places.find(numbers) if places else None
        facts = found.facts if found else {"x": block.word(x), "y": block.word(y)}
        if geometry.topography:
            facts = facts | {"elevation": np.interp(facts["x"], *geometry.topography.profile())}
        if found:
            is_placed &= found.is_found
        ends.append(End(numbers, found, facts))
    if logged is None:
        return Located(records, channels, ends, is_placed, np.zeros(block.size, bool), np.zeros(block.size))
    return Located(records, channels, ends, is_placed, logged.is_void, logged.times)


def _numbers(geometry: Geometry, block: Block, records: Array, channels: Array, logged: Logged | None) -> list[Numbers]:
    """The cards overrule a word that a flag names, and that the relations. The recorder's own count only without
    relations."""
    related = geometry.relations.stations_of(records, channels) if geometry.relations else (None, None)
    found = [
        _from_words(block, named) if named else numbers or _recorders(block, words)
        for named, numbers, words in zip(geometry.words, related, STATIONS, strict=True)
    ]
    if logged is None:
        return found
    return [_overruled(*pair) for pair in zip(found, (logged.sources, logged.receivers), strict=True)]


def _from_words(block: Block, words: HeaderWords) -> Numbers:
    *lines, points = (values_of(block, word).astype(float) for word in words)
    return Numbers(lines[0] if lines else np.full(block.size, np.nan), points, np.zeros(block.size, np.int64))


def _recorders(block: Block, words: StationWords) -> Numbers:
    """Where no mark vouches for a number, 0 is none. The source's has its standard word in SEG-Y and SU; in that of the
    receiver, another program's file has something else."""
    lines, points = marked_stations(block, words)
    plain = block.word(words.whole)
    if words.whole not in block.layout.words and words is SOURCE_STATION and block.layout.format != "usp":
        plain = headers.get_word(block.layout, block.headers, STATION_WORDS[words.whole])
    points = np.where(np.isnan(points) & (plain != 0), plain, points)
    return Numbers(lines, points, np.zeros(block.size, np.int64))


def _overruled(numbers: Numbers, points: Array) -> Numbers:
    """A card's station is on the line that the trace had."""
    is_kept = np.isnan(points) | (points == numbers.points)
    return Numbers(numbers.lines, np.where(is_kept, numbers.points, points), numbers.indices * is_kept)
