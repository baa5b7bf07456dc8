"""Where traces come from: a file, a stream or memory. All are read by position."""

import copy
import mmap
import os
from collections.abc import Callable, Iterator
from typing import Self

import numpy as np

from uspjob.arrays import Array
from uspjob.errors import DataError, file_errors
from uspjob.formats import headers, tables
from uspjob.formats.block import Block
from uspjob.formats.interface import Description
from uspjob.formats.layout import Layout
from uspjob.formats.line import LineHeader
from uspjob.report import stop_if_cancelled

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

    def __str__(self) -> str:
        return "(in memory)"

    def blocks(self, start: int, stop: int, size: int) -> Iterator[Block]:
        for first in range(start, stop, size):
            yield self.read(first, min(size, stop - first))

    def part(self, start: int, count: int) -> "Source":
        """A source from which any thread can read these traces, later."""
        return self

    def has_trace(self, position: int) -> bool:
        return position < (self.count or 0)

    def with_line(self, line: LineHeader) -> Self:
        twin = copy.copy(self)
        twin.line = line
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
        return self.block.select(slice(start - self.block.start, start - self.block.start + count))


class FileSource(Source):
    """Maps just the bytes asked for, so that a pass over the headers copies no samples."""

    def __init__(self, description: Description, descriptor: int, path: str | None) -> None:
        status = os.fstat(descriptor)
        count, left = divmod(status.st_size - description.offset - description.tail, description.layout.stride)
        super().__init__(description.layout, description.line, count)
        self.offset, self.path, self.size = description.offset, path, status.st_size
        self.descriptor: int | None = descriptor
        if left:
            # A wrong green word midway explains a wrong size better than the size does.
            for _ in self.blocks(0, count, self.layout.traces_in(4)):
                pass
            raise cut_short(self.layout, count, left)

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


def checked_block(layout: Layout, start: int, content: Array) -> Block:
    """Whole traces as a block, once each has been seen to give the right length for itself."""
    rows = content.reshape(-1, layout.stride)
    if layout.green_bytes:
        what, word, expected = "green word", tables.Word(0, "i4"), layout.stride - layout.green_bytes
    elif layout.format == "su":
        what, word, expected = "sample count", tables.SAMPLE_COUNT, layout.samples
    else:
        return Block.from_rows(layout, start, rows)
    stated = headers.view(layout, rows, word)
    wrong = stated != expected
    if wrong.any():
        row = int(wrong.argmax())
        raise DataError(f"{layout.name}: trace {start + row + 1}: its {what} is {stated[row]}, not {expected}")
    return Block.from_rows(layout, start, rows)


def cut_short(layout: Layout, whole: int, left: int) -> DataError:
    return DataError(f"{layout.name}: trace {whole + 1} is cut short, after {left} of its {layout.stride} bytes")
