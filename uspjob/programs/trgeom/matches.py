"""Counts which of the live traces' records, channels and stations have found a partner."""

import math
from collections import Counter
from collections.abc import Sequence
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from uspjob.arrays import Array
from uspjob.formats.meanings.station_numbers import marked_stations
from uspjob.formats.traces.block import Block
from uspjob.programs.trgeom.geometry import Geometry
from uspjob.programs.trgeom.locating import STATIONS, End, Located
from uspjob.programs.trgeom.stations import POINT_PARTS, StationList

# Stands for a line that is not known, since NaN is no key.
NO_LINE = math.inf


class Match(Enum):
    """What traces are counted by. Those from NO_STATION on are counted for each end."""

    # By record. The first is of all traces, live or not.
    SEEN = auto()
    PLACED = auto()
    VOID = auto()
    SHIFTED = auto()
    NO_RELATION = auto()
    PARTLY_RELATED = auto()
    # By channel, in records that are partly related.
    UNRELATED_CHANNEL = auto()
    # By record. In the second, the recorder has another station than the relation.
    NO_STATION = auto()
    CONTRADICTED = auto()
    # By line and point.
    NO_PLACE = auto()
    BETWEEN = auto()
    KILLED = auto()
    # By line, where the stations have none.
    UNTOLD_LINE = auto()
    # By distance.
    ON_PROFILE = auto()
    OFF_PROFILE = auto()


class Counted(NamedTuple):
    """`numbers` are in order, and each is a tuple."""

    numbers: Sequence[tuple[float, ...]]
    traces: int

    def __bool__(self) -> bool:
        return self.traces > 0


class Matches:
    """A tally, to which `+` adds in place."""

    def __init__(self) -> None:
        self.counts: dict[tuple[Match, int], Counter[tuple[float, ...]]] = {}

    def __add__(self, other: "Matches") -> "Matches":
        for key, counts in other.counts.items():
            self.counts.setdefault(key, Counter()).update(counts)
        return self

    def __radd__(self, _nothing: int) -> "Matches":
        return self

    def add(self, match: Match, rows: Array, *numbers: Array, end: int = 0) -> None:
        if not rows.any():
            return
        columns = np.nan_to_num(np.array(numbers, float)[:, rows], nan=NO_LINE)
        found, counts = np.unique(columns, axis=1 if len(numbers) > 1 else None, return_counts=True)
        keys = zip(*found.reshape(len(numbers), -1).tolist(), strict=True)
        self.counts.setdefault((match, end), Counter()).update(dict(zip(keys, counts.tolist(), strict=True)))

    def of(self, match: Match, end: int = 0) -> Counted:
        counts = self.counts.get((match, end), Counter())
        return Counted(sorted(counts), counts.total())


def matches_in(geometry: Geometry, block: Block, located: Located) -> Matches:
    matches = Matches()
    records = located.records
    is_live = block.live()
    wanted = is_live & ~located.is_void
    matches.add(Match.SEEN, np.ones(block.size, bool), records)
    matches.add(Match.PLACED, wanted & located.is_placed, records)
    matches.add(Match.VOID, is_live & located.is_void, records)
    matches.add(Match.SHIFTED, wanted & (located.times != 0), records)
    lacking = [wanted & np.isnan(end.numbers.points) & (end.found is not None) for end in located.ends]
    if geometry.relations and (is_unrelated := lacking[0] | lacking[1]).any():
        is_known = geometry.relations.has_record(records)
        matches.add(Match.NO_RELATION, is_unrelated & ~is_known, records)
        matches.add(Match.PARTLY_RELATED, is_unrelated & is_known, records)
        matches.add(Match.UNRELATED_CHANNEL, is_unrelated & is_known, located.channels)
    for number, end in enumerate(located.ends):
        if not geometry.relations:
            matches.add(Match.NO_STATION, lacking[number], records, end=number)
        elif not geometry.words[number]:
            # The relations' own stations have an index, and those of cards none.
            differs = np.abs(marked_stations(block, STATIONS[number])[1] - end.numbers.points) > 10 / POINT_PARTS
            matches.add(Match.CONTRADICTED, wanted & differs & (end.numbers.indices > 0), records, end=number)
        _add_stations(matches, geometry, end, number, wanted & ~lacking[number], located.is_placed)
    return matches


def _add_stations(matches: Matches, geometry: Geometry, end: End, number: int, wanted: Array, is_placed: Array) -> None:
    station = end.numbers.lines, end.numbers.points
    if end.found:
        matches.add(Match.NO_PLACE, wanted & ~end.found.is_found, *station, end=number)
        matches.add(Match.BETWEEN, wanted & end.found.is_between, *station, end=number)
        matches.add(Match.KILLED, wanted & end.found.is_killed, *station, end=number)
    places = geometry.places[number]
    if places and not (isinstance(places, StationList) and len(places.lines)):
        matches.add(Match.UNTOLD_LINE, wanted & ~np.isnan(end.numbers.lines), end.numbers.lines, end=number)
    if geometry.topography:
        first, last = geometry.topography.profile()[0, [0, -1]]
        distances = end.facts["x"].round(3)
        is_on = (distances >= first.round(3)) & (distances <= last.round(3))
        matches.add(Match.ON_PROFILE, wanted & is_placed & is_on, np.zeros(len(is_on)), end=number)
        matches.add(Match.OFF_PROFILE, wanted & is_placed & ~is_on, distances, end=number)
