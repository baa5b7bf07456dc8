"""Where traces come from: a file, a stream or memory. All are read by position."""

import copy
import mmap
import os
from collections.abc import Callable
from typing import Self

import numpy as np

from uspjob.arrays import Array
from uspjob.errors import DataError, file_errors
from uspjob.formats import headers, lengths, tables
from uspjob.formats.block import Block
from uspjob.formats.interface import Description, InputBytes
from uspjob.formats.layout import Layout
from uspjob.formats.line import LineHeader
from uspjob.formats.options import IN_MEMORY
from uspjob.report import stop_if_cancelled, warn

_HUGE_PAGE = 2**21

# A trace-by-trace program that runs as its input is read. The flag says whether to add to its tallies.
Filter = Callable[[Block, bool], Block]


class Source:
    """`count` is None for a stream, which can only be read forwards."""

    def __init__(self, layout: Layout, line: LineHeader, count: int | None) -> None:
        self.layout, self.line, self.count = layout, line, count
        self.filters: tuple[Filter, ...] = ()

    @property
    def name(self) -> str:
        return self.layout.name

    @property
    def is_shared(self) -> bool:
        """Whether another machine could open it."""
        return False

    def read(self, start: int, count: int, tally: bool = False) -> Block:
        """Up to `count` traces; fewer only at the end."""
        stop_if_cancelled()
        block = self._read(start, count if self.count is None else max(0, min(count, self.count - start)), tally)
        for apply in self.filters:
            block = apply(block, tally)
        return block

    def _read(self, start: int, count: int, tally: bool) -> Block:
        raise NotImplementedError

    def take(self, positions: Array) -> Block:
        """The traces at these ascending positions. Those that lie close together are read together."""
        groups = np.split(positions, np.flatnonzero(np.diff(positions // self.layout.traces_in(4))) + 1)
        return Block.joining(
            [self.read(int(rows[0]), int(rows[-1] - rows[0]) + 1).select(rows - rows[0]) for rows in groups]
        )

    def header_sample(self, positions: Array) -> Block:
        """At least the headers of these traces, perhaps without the filters' changes."""
        return self.take(positions)

    def __str__(self) -> str:
        return IN_MEMORY

    def part(self, start: int, count: int) -> "Source":
        """A source from which any thread can read these traces, later."""
        return self

    def has_trace(self, position: int) -> bool:
        return position < (self.count or 0)

    def with_line(self, line: LineHeader) -> Self:
        twin = copy.copy(self)
        twin.line = line
        return twin

    def with_layout(self, layout: Layout) -> Self:
        """The same bytes, with words in other places."""
        twin = copy.copy(self)
        twin.layout = layout
        return twin

    def filtered(self, apply: Filter) -> Self:
        twin = copy.copy(self)
        twin.filters = (*self.filters, apply)
        return twin


class MemorySource(Source):
    def __init__(self, block: Block, line: LineHeader) -> None:
        super().__init__(block.layout, line, block.start + block.size)
        self.block = block

    def _read(self, start: int, count: int, tally: bool) -> Block:
        first = start - self.block.start
        return self.block.select(slice(first, first + count))._replace(layout=self.layout)


class FileSource(Source):
    """Maps just the bytes asked for, so that a pass over the headers copies no samples."""

    def __init__(self, description: Description, descriptor: int, path: str | None, keep_whole: bool = False) -> None:
        layout, content = description.layout, file_bytes(descriptor, description.layout.name)
        self.offset, self.path, self.size = description.offset, path, content.size or 0
        self.descriptor: int | None = descriptor
        count, left = divmod(self.size - self.offset - description.tail, layout.stride)
        begun = (
            count + bool(left)
            if description.tail
            else lengths.traces_before(lengths.end_of_data(content), layout, self.offset)
        )
        # Where headers may be blank, whole traces of zeros are traces.
        if layout.format == "segy" and not layout.lengths_stated or layout.format == "usp" and not layout.green_bytes:
            begun = max(begun, min(count, description.line.promised_traces or count))
        super().__init__(layout, description.line, min(begun, count))
        if begun > count and not keep_whole:
            # A wrong green word midway explains a wrong size better than the size does.
            for start in range(0, count, size := layout.traces_in(4)):
                self.read(start, size)
        note_end(layout, min(begun, count), left + max(count - begun, 0) * layout.stride, begun > count, keep_whole)

    def header_sample(self, positions: Array) -> Block:
        """Read one by one, which for traces that lie far apart is cheaper than mapping the file."""
        layout, content = self.layout, file_bytes(self.descriptor or 0, self.name)
        starts = (self.offset + layout.green_bytes + positions * layout.stride).tolist()
        rows = np.frombuffer(b"".join(content.read(start, layout.header_bytes) for start in starts), np.uint8)
        return Block(layout, 0, rows.reshape(len(starts), -1), np.empty((len(starts), 0), np.float32))

    @property
    def is_shared(self) -> bool:
        return self.path is not None

    def __copy__(self) -> Self:
        twin = object.__new__(type(self))
        vars(twin).update(vars(self))
        return twin

    def __getstate__(self) -> dict[str, object]:
        return {**vars(self), "descriptor": None}

    def _read(self, start: int, count: int, tally: bool) -> Block:
        offset, length = self.offset + start * self.layout.stride, count * self.layout.stride
        if not count:
            return checked_block(self.layout, start, np.empty(0, np.uint8))
        if self.descriptor is not None:
            return checked_block(self.layout, start, self._bytes(self.descriptor, offset, length))
        with (
            file_errors(str(self.path), f"be read by a worker on {os.uname().nodename}"),
            open(str(self.path), "rb") as file,
        ):
            return checked_block(self.layout, start, self._bytes(file.fileno(), offset, length))

    def _bytes(self, descriptor: int, offset: int, length: int) -> Array:
        size = os.fstat(descriptor).st_size
        if size < self.size or (size != self.size and self.descriptor is None):
            raise DataError(f"{self.name}: its size changed from {self.size} to {size} bytes while it was being read")
        # Whole huge pages are mapped with one fault each.
        first = offset - offset % _HUGE_PAGE
        end = min(self.size, -(-(offset + length) // _HUGE_PAGE) * _HUGE_PAGE)
        with file_errors(self.name, "read"):
            try:
                mapped = mmap.mmap(descriptor, end - first, access=mmap.ACCESS_READ, offset=first)
            except OSError:
                return np.frombuffer(os.pread(descriptor, length, offset), np.uint8)
        return np.frombuffer(mapped, np.uint8, length, offset - first)


def file_bytes(descriptor: int, name: str) -> InputBytes:
    return InputBytes(name, lambda at, length: os.pread(descriptor, length, at), os.fstat(descriptor).st_size)


def checked_block(layout: Layout, start: int, content: Array) -> Block:
    """Whole traces as a block, once each has been seen to give the right length for itself."""
    rows, advice = content.reshape(-1, layout.stride), ""
    if layout.green_bytes:
        what, word, expected = "green word", tables.Word(0, "i4"), layout.stride - layout.green_bytes
    elif layout.format == "su" or layout.lengths_stated:
        what, word, expected = "sample count", tables.SAMPLE_COUNT, layout.samples % lengths.WRAP
        advice = "; if the traces vary in length, give --trace-length varying"
    else:
        return Block.from_rows(layout, start, rows)
    stated = headers.view(layout, rows, word)
    if (wrong := stated != expected).any():
        row = int(wrong.argmax())
        if layout.format != "segy" or _leads_to_a_header(layout, content[row * layout.stride :], int(stated[row])):
            raise DataError(
                f"{layout.name}: trace {start + row + 1}: its {what} is {stated[row]}, not {expected}{advice}"
            )
    return Block.from_rows(layout, start, rows)


def _leads_to_a_header(layout: Layout, content: Array, samples: int) -> bool:
    """One junk count in SEG-Y does no harm. A true one is followed by a header with the same sample interval."""
    at = tables.SAMPLE_INTERVAL.offset
    own, later = content[at : at + 2], content[layout.header_bytes + samples * int(layout.sample_type[-1]) + at :][:2]
    return bool(samples and own.any() and np.array_equal(own, later))


def note_end(layout: Layout, whole: int, left: int, is_cut: bool, keep_whole: bool) -> None:
    """Speak of the `left` bytes after the last whole trace: those of a trace that is cut short, or else zeros."""
    if is_cut:
        cause = f"{layout.name}: trace {whole + 1} is cut short, after {left} of its {layout.stride} bytes"
        if not keep_whole:
            raise DataError(f"{cause}; to go on without it, give --keep-whole-traces")
        warn(f"{cause}, and is left out")
    elif left:
        warn(f"{layout.name}: the {left} zero bytes after its last trace are ignored")
