"""The survey that all programs ask: its traces' places, stations, shots, course, elevations and unit."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from uspjob.arrays import Array
from uspjob.engine.reading import Reader
from uspjob.errors import DataError
from uspjob.formats.reading.sources import Source
from uspjob.formats.traces.headers import COORDINATES
from uspjob.seismic.survey import spread, station_lines, stations
from uspjob.seismic.survey.coordinates import distances_between
from uspjob.seismic.survey.elevations import Elevations, is_at_sea
from uspjob.seismic.survey.facts import HEIGHTS, Facts, facts_if_any, read_facts
from uspjob.seismic.survey.ground import Ground, ground_under, warn_of_unplaced
from uspjob.seismic.survey.track import Track

# The relief leaves out this share of the elevations at each end, which may be wrong.
_STRAY_ELEVATIONS = 0.02


def _say_nothing(_text: str) -> None:
    pass


class Survey:
    """The live traces that have a true place. `rows` are their facts, and each array has an entry for each of them.
    Lengths are in the line's `unit`. A survey without coordinates has all its live traces, at (0, 0).

    `unplaced` has the facts of the other live traces. `ground` places the traces of any block in the same way, which
    serves a survey that is only a sample.
    """

    def __init__(self, source: Source, ground: Ground, rows: Array, unplaced: Array) -> None:
        self.source = source
        self.ground = ground
        self.rows = rows
        self.unplaced = unplaced
        self.traces: Array = rows["trace"]
        self.sources: Array = rows["source"]
        self.receivers: Array = rows["receiver"]
        self.unit = ground.in_line(source.line).length_unit

    @classmethod
    def of(
        cls, source: Source, facts: Facts, scale: float | None = 1, tell: Callable[[str], None] = _say_nothing
    ) -> "Survey":
        """It takes the facts over. `scale` is --coordinate-scale, for the programs that have it: None is checked."""
        rows = facts.rows
        ground = ground_under(source, facts, scale, tell) if facts.has_coordinates else Ground()
        is_placed = ground.is_placed(rows["source"], rows["receiver"], rows["offset"])
        if is_placed.all():
            return cls(source, ground, rows, rows[:0])
        if not is_placed.any():
            # Each trace has an end at the origin, and nothing else to be judged by.
            return cls(source, ground._replace(holds_origin=True), rows, rows[:0])
        return cls(source, ground, rows[is_placed], rows[~is_placed])

    def steadied(self) -> "Survey":
        """With one point for each record whose source only drifts."""
        rows = self.rows.copy()
        rows["source"] = stations.steadied(rows["record"], self.sources, self.reach)
        return Survey(self.source, self.ground, rows, self.unplaced)

    @property
    def has_coordinates(self) -> bool:
        return bool(self.sources.any() or self.receivers.any())

    @property
    def is_stack(self) -> bool:
        """A stacked trace keeps the coordinates of one that went into it, but has a fold and no offset. A recorder may
        give all its traces one fold, but does not mark them as a stack or as binned."""
        is_summed = self.rows["is_summed"]
        if self.rows["offset"].any() or not is_summed.any():
            return False
        line = self.source.line
        return bool(
            line.is_stack or line.get("BinDim") or (line.segy and line.segy.says_stacked) or not is_summed.all()
        )

    def require_coordinates(self) -> None:
        if not self.has_coordinates:
            raise DataError(
                f"{self.source.name}: it has no coordinates ({', '.join(COORDINATES)} are all zero); "
                "if they lie elsewhere, give --header WORD=BYTE. trgeom, or a pattern's variable geometry, takes them "
                "from the surveyor's files"
            )

    def refuse_stack(self) -> None:
        if self.is_stack:
            raise DataError(
                f"{self.source.name}: it is a stack, with a fold (FoldNm) and no offsets, "
                "but this needs the traces before it"
            )

    def warn_of_unplaced(self, fate: str) -> None:
        warn_of_unplaced(self.source, self.unplaced["trace"], fate)

    @property
    def midpoints(self) -> Array:
        return (self.sources + self.receivers) / 2

    @property
    def offsets(self) -> Array:
        """Unsigned: from the coordinates, or where those give none, from the words."""
        distances = distances_between(self.sources, self.receivers)
        return distances if distances.any() else np.abs(self.rows["offset"])

    @cached_property
    def reach(self) -> float:
        return spread.reach_of(self.offsets)

    @property
    def tolerance(self) -> float:
        """The distance within which points are one station."""
        return stations.tolerance_for(self.reach)

    @cached_property
    def source_station_of(self) -> Array:
        return stations.source_stations(self.rows["record"], self.sources, self.reach)

    @cached_property
    def receiver_station_of(self) -> Array:
        return stations.station_numbers(self.receivers, self.tolerance)

    @cached_property
    def shot_of(self) -> Array:
        return stations.shot_numbers(self.rows["record"], self.source_station_of)

    @cached_property
    def track(self) -> Track:
        return spread.course_of(self.sources, self.receivers, self.reach)

    @cached_property
    def is_area(self) -> bool:
        return spread.is_area(self.sources, self.receivers, self.shot_of, self.track)

    @property
    def receiver_spacing(self) -> float:
        """Along a line; 0 if no shot has two receivers."""
        return spread.receiver_spacing(self.track.along(self.receivers), self.shot_of, self.tolerance)

    @property
    def receiver_lines(self) -> tuple[Track, float]:
        """Of an area: their direction, and the spacing on them, which is 0 if no shot has two receivers."""
        found = station_lines.receiver_lines(self.receivers, self.shot_of, self.tolerance)
        direction, spacing = found or (self.track.direction, 0)
        return Track(self.track.origin, direction), spacing

    @property
    def ends(self) -> Array:
        """(2, traces, 2): the sources and the receivers."""
        return np.array([self.sources, self.receivers])

    @property
    def heights(self) -> Array:
        """(2, traces): their elevations, as stated."""
        return np.array([self.rows[name] for name in HEIGHTS], float)

    @property
    def relief(self) -> float:
        low, high = np.quantile(self.heights, [_STRAY_ELEVATIONS, 1 - _STRAY_ELEVATIONS], axis=1)
        return float((high - low).max())

    @cached_property
    def elevations(self) -> Elevations:
        at_sea = is_at_sea(self.heights, bool((self.rows["WDepDP"] > 0).any()), self.unit)
        return Elevations.judging(self.heights, self.ends, self.reach, at_sea)

    def gathers(self, by_station: bool = False) -> Array:
        """A number for the shot of each trace of the source, of which this is no mere sample. `by_station` joins the
        shots of one. A trace without a place goes with its record, and a dead one with the trace before it."""
        if len(self.unplaced):
            records = np.append(self.rows["record"], self.unplaced["record"])
            sources = np.concatenate([self.sources, self._sources_of_unplaced()])
            numbers = stations.source_stations(records, sources, self.reach)
            numbers = numbers if by_station else stations.shot_numbers(records, numbers)
        else:
            numbers = self.source_station_of if by_station else self.shot_of
        live = np.append(self.traces, self.unplaced["trace"])
        order = np.argsort(live)
        latest = np.searchsorted(live[order], np.arange(self.source.count or 0), "right") - 1
        return numbers[order][latest.clip(0)]

    def _sources_of_unplaced(self) -> Array:
        """That of the first placed trace with the same record number, or else each one's own."""
        known, firsts = np.unique(self.rows["record"], return_index=True)
        records = self.unplaced["record"]
        places = np.searchsorted(known, records).clip(max=len(known) - 1)
        is_known = (known[places] == records) & (records != 0)
        return np.where(is_known[:, None], self.sources[firsts[places]], self.unplaced["source"])


def read_survey(
    source: Source,
    reader: Reader,
    scale: float | None = 1,
    tell: Callable[[str], None] = _say_nothing,
    every_trace: bool = False,
    more: tuple[str, ...] = (),
) -> Survey:
    """Of a rereadable source. See `read_facts` and `Survey.of`."""
    return Survey.of(source, read_facts(source, reader, every_trace, more), scale, tell)


def shots_of(source: Source, reader: Reader) -> Array:
    """The shot of each trace, even if all are dead."""
    facts = facts_if_any(source, reader, every_trace=True)
    return Survey.of(source, facts).gathers() if len(facts.rows) else np.zeros(source.count or 0, np.int64)
