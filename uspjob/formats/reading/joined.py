"""Several files, or several parts of one, as one data set."""

import bisect
import copy
import dataclasses
import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from uspjob.arrays import Array
from uspjob.errors import DataError
from uspjob.formats.meanings import translate
from uspjob.formats.reading.decoded import DecodedSource
from uspjob.formats.reading.sources import Delays, Source
from uspjob.formats.traces import headers
from uspjob.formats.traces.block import Block
from uspjob.formats.traces.layout import Layout
from uspjob.formats.traces.line import GRID_WORDS, LineHeader
from uspjob.formats.words.tables import FORMAT_NAMES
from uspjob.report import warn

# The words that place a grid, and how far each may be off by the rounding of a format.
_GRID_PLACE = {"BinDim": 0, "GridX": 0.06, "GridY": 0.06, "GridAz": 1e-4, "ILClIn": 1e-4, "CLClIn": 1e-4}


class _MemberDelays(NamedTuple):
    """For each member: its first trace, its start time, and whether it is USP, whose traces have none of their own."""

    starts: Array
    origins: Array
    is_usp: Array

    def of(self, block: Block) -> Array:
        numbers = np.searchsorted(self.starts, block.positions, "right") - 1
        origins = self.origins[numbers]
        return np.where(self.is_usp[numbers], origins, headers.own_delays(block.layout, block.headers, origins))


class JoinedSource(Source):
    """Its headers are in the first member's format. Where the members differ, its samples are floats."""

    def __init__(self, name: str, members: Sequence[Source], pads: bool = False, takes_any_delay: bool = False) -> None:
        """With `pads`, traces of different lengths are filled with zeros to the longest."""
        _require_one_sampling(members, pads, takes_any_delay)
        _require_one_unit(members)
        layout = members[0].layout
        longest = max(member.layout.samples for member in members)
        self.is_mixed = any(member.layout != layout for member in members)
        if self.is_mixed:
            layout = dataclasses.replace(layout.of_floats(longest), sample_order=None, needs_stamp=True)
        self.members = members
        self.starts = [0, *itertools.accumulate(member.count or 0 for member in members)]
        layout = dataclasses.replace(layout, name=name, bin_conflict=_bin_conflict(members))
        super().__init__(layout, _joined_line(members, longest), self.starts[-1])

    @property
    def is_shared(self) -> bool:
        return all(member.is_shared for member in self.members)

    def place_of(self, position: int) -> str:
        number = bisect.bisect_right(self.starts, position) - 1
        if self.members[number].name == self.name:
            return super().place_of(position)
        return self.members[number].place_of(position - self.starts[number])

    @property
    def delays(self) -> Delays:
        origins = np.array([member.line.origin for member in self.members])
        if self.layout.has_one_delay or not np.ptp(origins):
            return super().delays
        is_usp = np.array([member.layout.format == "usp" for member in self.members])
        return _MemberDelays(np.array(self.starts), origins, is_usp).of

    def _touched(self, start: int, count: int) -> range:
        first = min(bisect.bisect_right(self.starts, start), len(self.members)) - 1
        return range(first, max(min(bisect.bisect_left(self.starts, start + count), len(self.members)), first + 1))

    def for_headers(self) -> Source:
        if self.is_mixed or not all(isinstance(member, DecodedSource) for member in self.members):
            return self
        twin = copy.copy(self)
        twin.members = [member.for_headers() for member in self.members]
        return twin

    def part(self, start: int, count: int) -> Source:
        """Only the members that hold these traces need to travel to a worker."""
        twin = copy.copy(self)
        touched = self._touched(start, count)
        twin.members = self.members[touched.start : touched.stop]
        twin.starts = self.starts[touched.start : touched.stop + 1]
        return twin

    def _read(self, start: int, count: int) -> Block:
        """A file that is mapped takes a descriptor, so each one's traces are copied before the next is read."""
        touched = self._touched(start, count)
        if len(touched) == 1:
            return self._share_of(touched[0], start, count)._replace(layout=self.stored_layout, start=start)
        like = self._share_of(touched[0], start, 0)
        rows, stored = (np.empty((count, each.shape[1]), each.dtype) for each in (like.headers, like.stored))
        for number in touched:
            first = max(start, self.starts[number])
            own = slice(first - start, min(self.starts[number + 1] - start, count))
            if self.is_mixed:
                block = self._share_of(number, first, own.stop - own.start)
                rows[own] = block.headers
                stored[own] = block.stored
            else:
                rows[own] = self.members[number].read_into(first - self.starts[number], stored[own])
        return Block(self.stored_layout, start, rows, stored)

    def _share_of(self, number: int, start: int, count: int) -> Block:
        """Of traces that all lie in that member."""
        block = self.members[number].read(start - self.starts[number], count)
        return _converted(block, self.stored_layout) if self.is_mixed else block


def _converted(block: Block, layout: Layout) -> Block:
    rows = np.zeros((block.size, layout.header_bytes), np.uint8)
    values = np.zeros((block.size, layout.samples), np.float32)
    translate.translate(block, layout, rows)
    values[:, : block.layout.samples] = block.floats()
    return Block(layout, block.start, rows, values)


def _sampling(source: Source) -> str:
    line = source.line
    return (
        f"{source.layout.samples} samples, every {line.interval:g} {line.sample_unit or 'units'} from {line.origin:g}"
    )


def _require_one_sampling(members: Sequence[Source], pads: bool, takes_any_delay: bool) -> None:
    def sampling(source: Source) -> tuple[float, ...]:
        line = source.line
        return line.interval, line.is_depth, 0 if takes_any_delay else line.origin, 0 if pads else source.layout.samples

    first = members[0]
    if others := [member for member in members if sampling(member) != sampling(first)]:
        advice = "give them one sampling with tredit"
        if sampling(others[0])[:3] == sampling(first)[:3]:
            advice = "to fill the shorter with zeros, give --trace-length varying"
        elif sampling(others[0])[:2] == sampling(first)[:2]:
            advice = "tredit takes them together, and aligns them"
        raise DataError(
            f"{others[0].name}: it has {_sampling(others[0])}, but {first.name} has {_sampling(first)}"
            + f"; {len(others)} files differ from that one" * (len(others) > 1)
            + f"; {advice}"
        )
    if len(lengths := {member.layout.samples for member in members}) > 1:
        warn(
            f"{first.name}: its traces have {min(lengths)} to {max(lengths)} samples; "
            f"all are filled with zeros to {max(lengths)}"
        )
    for member in members:
        if member.layout.extra_header_bytes != first.layout.extra_header_bytes:
            raise DataError(
                f"{member.name}: its traces have other extra headers than those of {first.name}; convert both to SU"
            )
        if member.layout.format != first.layout.format:
            kinds = (FORMAT_NAMES[each.layout.format] for each in (member, first))
            warn(
                "{}: it is {}, and keeps only the header words that {} has".format(member.name, *kinds),
                kind="mixed formats",
            )


def _require_one_unit(members: Sequence[Source]) -> None:
    units = {member.line.length_unit: member.name for member in members[::-1]}
    if {"m", "ft"} <= units.keys():
        raise DataError(f"{units['ft']}: its lengths are in feet, but those of {units['m']} are in metres")
    doubted = [member.name for member in members if member.line.may_be_in_feet]
    if "m" in units and doubted:
        warn(
            f"{doubted[0]}: its UnitFl is 0, which means feet or that it was never set; "
            f"it is taken to be in metres, as {units['m']} is"
        )


def _bin_conflict(members: Sequence[Source]) -> str:
    """Grids may differ in how far they reach, but not in what place a number means."""
    if not any(member.line.get("BinDim") for member in members):
        return ""
    grids = np.array([[member.line.get(word) for word in _GRID_PLACE] for member in members])
    for number in np.flatnonzero((np.abs(grids - grids[0]) > list(_GRID_PLACE.values())).any(axis=1)).tolist():
        return (
            f"{members[number].name}: it was not binned on the grid of {members[0].name}, "
            "so one bin number means two places; run cmpbin on them together"
        )
    return ""


def _joined_line(members: Sequence[Source], samples: int) -> LineHeader:
    """The first one's, without the records or the grid where the others have different ones."""
    due = sum(max(member.line.due_traces, member.count or 0) for member in members)
    line = members[0].line.set(NumSmp=samples)._replace(due_traces=due)
    if unit := max(member.line.length_unit for member in members):
        line = line.in_unit(unit)
    if any(member.line.get(word) != line.get(word) for member in members for word in GRID_WORDS):
        line = line.without(*GRID_WORDS)
    if (length := line.get("NumTrc")) <= 0:
        return line
    if any(member.line.get("NumTrc") != length or (member.count or 0) % length for member in members):
        return line.set(NumTrc=0, NumRec=0)
    return line.set(NumRec=sum(member.count or 0 for member in members) // length)
