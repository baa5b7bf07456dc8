"""Several files, or several parts of one, as one data set."""

import bisect
import copy
import dataclasses
import itertools
from collections.abc import Sequence

import numpy as np

from uspjob.errors import DataError
from uspjob.formats import translate
from uspjob.formats.block import Block
from uspjob.formats.layout import Layout
from uspjob.formats.line import GRID_WORDS, LineHeader
from uspjob.formats.sources import Source
from uspjob.formats.tables import FORMAT_NAMES
from uspjob.report import warn


class JoinedSource(Source):
    """Its headers are in the first member's format. Where the members differ, its samples are floats."""

    def __init__(self, name: str, members: Sequence[Source], pads: bool = False) -> None:
        """With `pads`, traces of different lengths are filled with zeros to the longest."""
        _require_one_sampling(members, pads)
        layout, longest = members[0].layout, max(member.layout.samples for member in members)
        self.is_mixed = any(member.layout != layout for member in members)
        if self.is_mixed:
            layout = dataclasses.replace(layout.of_floats(longest), sample_order=None, needs_stamp=True)
        self.members, self.starts = members, [0, *itertools.accumulate(member.count or 0 for member in members)]
        super().__init__(dataclasses.replace(layout, name=name), _joined_line(members, longest), self.starts[-1])

    @property
    def is_shared(self) -> bool:
        return all(member.is_shared for member in self.members)

    def place_of(self, position: int) -> str:
        number = bisect.bisect_right(self.starts, position) - 1
        if self.members[number].name == self.name:
            return super().place_of(position)
        return self.members[number].place_of(position - self.starts[number])

    def _touched(self, start: int, count: int) -> range:
        first = min(bisect.bisect_right(self.starts, start), len(self.members)) - 1
        return range(first, max(min(bisect.bisect_left(self.starts, start + count), len(self.members)), first + 1))

    def part(self, start: int, count: int) -> Source:
        """Only the members that hold these traces need to travel to a worker."""
        twin, touched = copy.copy(self), self._touched(start, count)
        twin.members, twin.starts = (
            self.members[touched.start : touched.stop],
            self.starts[touched.start : touched.stop + 1],
        )
        return twin

    def _read(self, start: int, count: int) -> Block:
        blocks = []
        for number in self._touched(start, count):
            first = max(start - self.starts[number], 0)
            block = self.members[number].read(first, start + count - self.starts[number] - first)
            blocks.append(_converted(block, self.stored_layout) if self.is_mixed else block)
        return Block.joining(blocks)._replace(layout=self.stored_layout, start=start)


def _converted(block: Block, layout: Layout) -> Block:
    rows, values = (
        np.zeros((block.size, layout.header_bytes), np.uint8),
        np.zeros((block.size, layout.samples), np.float32),
    )
    translate.translate(block, layout, rows)
    values[:, : block.layout.samples] = block.floats()
    return Block(layout, block.start, rows, values)


def _sampling(source: Source) -> str:
    line = source.line
    return (
        f"{source.layout.samples} samples, every {line.interval:g} {line.sample_unit or 'units'} from {line.origin:g}"
    )


def _require_one_sampling(members: Sequence[Source], pads: bool) -> None:
    def sampling(source: Source) -> tuple[float, ...]:
        return source.line.interval, source.line.origin, source.line.is_depth, 0 if pads else source.layout.samples

    first = members[0]
    if others := [member for member in members if sampling(member) != sampling(first)]:
        is_length = sampling(others[0])[:3] == sampling(first)[:3]
        raise DataError(
            f"{others[0].name}: it has {_sampling(others[0])}, but {first.name} has {_sampling(first)}"
            + f"; {len(others)} files differ from that one" * (len(others) > 1)
            + (
                "; to fill the shorter with zeros, give --trace-length varying"
                if is_length
                else "; give them one sampling with tredit"
            )
        )
    units = {member.line.length_unit: member.name for member in members[::-1] if member.layout.format == "segy"}
    if {"m", "ft"} <= units.keys():
        raise DataError(f"{units['ft']}: its lengths are in feet, but those of {units['m']} are in metres")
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


def _joined_line(members: Sequence[Source], samples: int) -> LineHeader:
    """The first one's, without the records or the grid where the others have different ones."""
    line = members[0].line.set(NumSmp=samples)
    if any(member.line.get(word) != line.get(word) for member in members for word in GRID_WORDS):
        line = line.without(*GRID_WORDS)
    if (length := line.get("NumTrc")) <= 0:
        return line
    if any(member.line.get("NumTrc") != length or (member.count or 0) % length for member in members):
        return line.set(NumTrc=0, NumRec=0)
    return line.set(NumRec=sum(member.count or 0 for member in members) // length)
