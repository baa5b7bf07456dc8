"""Writes what has been found of each trace into its header."""

import dataclasses
from typing import NamedTuple

import numpy as np

from uspjob import report
from uspjob.arrays import Array
from uspjob.formats.meanings.station_numbers import put_stations, whole_numbers
from uspjob.formats.meanings.word_setting import set_lengths
from uspjob.formats.reading.sources import Delays
from uspjob.formats.segy.sampling import set_times
from uspjob.formats.traces import headers
from uspjob.formats.traces.block import Block
from uspjob.formats.traces.headers import COORDINATES
from uspjob.formats.traces.layout import Layout
from uspjob.formats.words import tables
from uspjob.formats.words.tables import FORMAT_NAMES, STATION_WORDS, SU_TRACE
from uspjob.programs.trgeom.geometry import Geometry
from uspjob.programs.trgeom.locating import STATIONS, Located
from uspjob.seismic.survey.coordinates import signed_offsets

# The word for each fact of a source, and for each of a receiver.
_WORDS = (
    {"x": "SrPtXC", "y": "SrPtYC", "elevation": "SrPtEl", "depth": "ShtDep", "uphole": "UphlTm", "static": "InStAp"},
    {"x": "RcPtXC", "y": "RcPtYC", "elevation": "GrpElv", "static": "RcStAp"},
)
_HEIGHTS = ("SrPtEl", "GrpElv", "ShtDep")
_STATICS = ("InStAp", "RcStAp")
_TIMES = ("UphlTm", *_STATICS)


def with_station_words(layout: Layout) -> Layout:
    """SEG-Y and SU get a place for the station numbers, unless the user has given those bytes to another word."""
    if layout.format == "usp":
        return layout
    free = {name: word for name, word in STATION_WORDS.items() if not layout.is_taken(word)}
    return dataclasses.replace(layout, moved={**free, **layout.moved})


class HeaderStore(NamedTuple):
    """`formats` are those that the traces come in and go out in. `origin` is the line header's start time."""

    geometry: Geometry
    formats: set[str]
    delays: Delays
    origin: float

    def stored(self, block: Block, located: Located) -> Block:
        words = self._words(block, located)
        self._warn_of_losses(block, located)
        is_lost = located.is_void | ~located.is_placed
        for end in located.ends:
            is_lost |= end.found.is_killed if end.found else False
        if "usp" in self.formats and located.times.any():
            words["InStAp"] = words.get("InStAp", block.word("InStAp")) + located.times
        changed = (
            _in_usp(block, words, located) if block.layout.format == "usp" else self._in_segy(block, words, located)
        )
        is_live = block.live()
        return changed.with_dead(is_lost | ~is_live) if (is_lost & is_live).any() else changed

    def _words(self, block: Block, located: Located) -> dict[str, Array]:
        """For each trace. One that is not placed keeps what it has, and so does a word whose fact is not given."""
        source, receiver = located.ends
        new = {
            names[fact]: values
            for names, end in zip(_WORDS, located.ends, strict=True)
            for fact, values in end.facts.items()
            if fact in names
        }
        if source.found or receiver.found:
            east, north = (receiver.facts[axis] - source.facts[axis] for axis in "xy")
            ahead = east * self.geometry.direction[0] + north * self.geometry.direction[1]
            new["DstSgn"] = signed_offsets(np.hypot(east, north), ahead)
        else:
            new = {name: values for name, values in new.items() if name not in COORDINATES}
        if new.keys() & _STATICS and (is_shifted := block.live() & (block.word("StaCor") != 0)).any():
            report.warn(f"{block.layout.name}: traces that have had a static (StaCor) do not get the field statics")
            new |= {name: np.where(is_shifted, np.nan, new[name]) for name in new.keys() & _STATICS}
        for name, values in new.items():
            if not (is_new := located.is_placed & ~np.isnan(values)).all():
                new[name] = np.where(is_new, values, block.word(name))
        return new

    def _in_segy(self, block: Block, words: dict[str, Array], located: Located) -> Block:
        """Or in SU. The bytes are written here, so that the other words under a scalar keep their values."""
        layout = with_station_words(block.layout)
        rows = block.headers.copy()
        scalars = (tables.COORDINATE_SCALAR, tables.ELEVATION_SCALAR)
        for scalar, names, parts in zip(scalars, (COORDINATES, _HEIGHTS), self.geometry.parts, strict=True):
            if lengths := {name: words[name] for name in names if name in words}:
                set_lengths(layout, rows, scalar, lengths, parts)
        if "DstSgn" in words:
            headers.put(layout, rows, "DstSgn", words["DstSgn"])
            headers.view(layout, rows, tables.COORDINATE_UNITS)[located.is_placed] = tables.COORDINATE_CODES["length"]
        times = {name: words[name] for name in _TIMES if name in words}
        is_delayed = "usp" not in self.formats and located.times.any()
        _put_times(layout, rows, times, self.delays(block) + located.times if is_delayed else None)
        for station, (lines, points) in zip(STATIONS, _new_stations(located), strict=True):
            put_stations(layout, rows, station, lines, points)
        edits = {name: values for name, values in block.edits.items() if name not in words}
        return block._replace(layout=layout, headers=rows, edits=edits)

    def _warn_of_losses(self, block: Block, located: Located) -> None:
        name = block.layout.name
        if self.formats == {"segy"}:
            return
        other = FORMAT_NAMES[max(self.formats)]
        if (located.times % 1).any():
            report.warn(f"{name}: {other} holds times in whole ms, so TIME is rounded")
        if "usp" in self.formats and located.times.any():
            report.warn(
                f"{name}: a trace of USP has no start time of its own, so TIME is added to the source's static; "
                "trstatic --from-headers applies that"
            )
        if "usp" in self.formats and (self.delays(block) != self.origin)[block.live()].any():
            report.warn(f"{name}: its traces start at different times, which USP cannot say; align them with tredit")
        points = _new_stations(located)[1][1]
        if (whole_numbers(points, STATION_WORDS["RecInd"]) == 0)[np.abs(points) > 1].any():
            report.warn(f"{name}: {other} cannot hold its receivers' large station numbers, so those become 0")


def _put_times(layout: Layout, rows: Array, times: dict[str, Array], delays: Array | None) -> None:
    """Those in their standard words share a scalar. One that the user has moved has none."""
    standard = {SU_TRACE[name]: values for name, values in times.items() if name not in layout.moved}
    if delays is not None:
        standard[tables.DELAY] = delays
    if standard:
        set_times(rows, layout, standard)
    for name in times.keys() & layout.moved.keys():
        headers.put(layout, rows, name, times[name])


def _new_stations(located: Located) -> list[tuple[Array, Array]]:
    """The lines and the points of each end, with NaN for a trace that keeps its own."""
    return [(end.numbers.lines, np.where(located.is_placed, end.numbers.points, np.nan)) for end in located.ends]


def _in_usp(block: Block, words: dict[str, Array], located: Located) -> Block:
    for station, (_, points) in zip(STATIONS, _new_stations(located), strict=True):
        if (is_new := ~np.isnan(points)).any():
            numbers = whole_numbers(np.nan_to_num(points), tables.USP_TRACE[station.whole])
            words[station.whole] = np.where(is_new, numbers, block.word(station.whole))
    if "DstSgn" in words:
        words["DstUsg"] = np.where(located.is_placed, np.abs(words["DstSgn"]), block.word("DstUsg"))
    return block.edited(**words)
