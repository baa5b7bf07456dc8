"""Where traces come from: a file, a stream or memory. All are read by position."""

import contextlib
import copy
import dataclasses
import functools
import mmap
import os
from collections.abc import Callable, Container, Iterator
from typing import Any, Self

import numpy as np

from uspjob.arrays import Array, run_starts
from uspjob.errors import DataError, file_errors
from uspjob.formats.files.descriptors import write_all
from uspjob.formats.interface import Description, InputBytes
from uspjob.formats.options import IN_MEMORY
from uspjob.formats.reading import lengths
from uspjob.formats.traces import headers
from uspjob.formats.traces.block import Block
from uspjob.formats.traces.layout import Layout, block_bytes
from uspjob.formats.traces.line import LineHeader
from uspjob.formats.words import tables
from uspjob.report import stop_if_cancelled, warn

# In bytes.
_HUGE_PAGE = 2**21

# What a trace operation does to each block as it is read. The flag says whether to add to its tallies.
Filter = Callable[[Block, bool], Block]
# The time of the first sample of each trace of a block, in milliseconds.
Delays = Callable[[Block], Array]
# Traces that lie farther apart than this are cheaper to read one by one than to map.
_SPARSE_BYTES = 2**17


class Source:
    """`count` is None for a stream, which can only be read forwards. `layout` and `line` describe the traces as they
    leave the filters. If it `is_computed`, each reading of a sample does work that should be done only once."""

    def __init__(self, layout: Layout, line: LineHeader, count: int | None) -> None:
        self.layout = layout
        self.stored_layout = layout
        self.line = line
        self.count = count
        self.filters: tuple[Filter, ...] = ()
        self.is_computed = False
        self.has_new_headers = False

    @property
    def name(self) -> str:
        return self.layout.name

    @property
    def length_unit(self) -> str:
        return self.line.length_unit

    @property
    def is_shared(self) -> bool:
        """Whether another machine could open it."""
        return False

    def read(self, start: int, count: int, tallied: Container[int] = ()) -> Block:
        """Up to `count` traces; fewer only at the end. `tallied` has the numbers of the filters that count them."""
        stop_if_cancelled()
        block = self._read(start, count if self.count is None else max(0, min(count, self.count - start)))
        return self._filtered(block, tallied)

    def read_into(self, start: int, stored: Array) -> Array:
        """Of a source without filters: fills these rows with samples, and returns their headers."""
        block = self.read(start, len(stored))
        stored[...] = block.stored
        return block.headers

    def _filtered(self, block: Block, tallied: Container[int] = ()) -> Block:
        for number, apply in enumerate(self.filters):
            block = apply(block, number in tallied)
        return block

    def _read(self, start: int, count: int) -> Block:
        raise NotImplementedError

    def take(self, positions: Array) -> Block:
        """The traces at these ascending positions. Those that lie close together are read together."""
        if positions[-1] - positions[0] == len(positions) - 1:
            return self.read(int(positions[0]), len(positions))
        groups = np.split(positions, np.flatnonzero(np.diff(positions // self.layout.traces_in(4))) + 1)
        return Block.joining(
            [self.read(int(rows[0]), int(rows[-1] - rows[0]) + 1).select(rows - rows[0]) for rows in groups]
        )

    def header_sample(self, positions: Array) -> Block:
        """At least the headers of these traces, perhaps without the filters' changes."""
        return self.take(positions)

    def for_headers(self) -> "Source":
        """For a reading that needs no samples. Where they cost work, its blocks have none."""
        return self

    def place_of(self, position: int) -> str:
        """How a message names that trace."""
        return f"{self.name}: trace {position + 1}"

    @property
    def delays(self) -> Delays:
        return functools.partial(_own_delays, self.line.origin)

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

    def with_layout(self, **changes: Any) -> Self:
        """The same bytes, with their headers read in another way."""
        twin = copy.copy(self)
        twin.layout, twin.stored_layout = (
            dataclasses.replace(each, **changes) for each in (self.layout, self.stored_layout)
        )
        return twin

    def filtered(self, apply: Filter, layout: Layout | None = None, computes: bool = False) -> Self:
        """`layout` is that of the filter's blocks, if it makes another."""
        twin = copy.copy(self)
        twin.filters = (*self.filters, apply)
        twin.layout = layout or self.layout
        twin.is_computed = self.is_computed or computes
        return twin

    def with_new_headers(self) -> Self:
        """Its filters may change any word, so what the stored headers say no longer counts."""
        twin = self.with_layout(bins_found=False)
        twin.has_new_headers = True
        return twin

    def filtered_like(self, other: "Source") -> Self:
        """These traces, which are a copy of those that the other stores, with all that it does to them."""
        twin = copy.copy(self)
        for name in ("layout", "stored_layout", "line", "filters", "is_computed", "has_new_headers"):
            setattr(twin, name, getattr(other, name))
        return twin


def _own_delays(origin: float, block: Block) -> Array:
    return headers.own_delays(block.layout, block.headers, origin)


class MemorySource(Source):
    def __init__(self, block: Block, line: LineHeader) -> None:
        super().__init__(block.layout, line, block.start + block.size)
        self.block = block

    def _read(self, start: int, count: int) -> Block:
        first = start - self.block.start
        return self.block.select(slice(first, first + count))._replace(layout=self.stored_layout)


class NoTraces(Source):
    """The input of a program that needs none."""

    def __init__(self) -> None:
        super().__init__(Layout("usp", ">", 1, name="no input"), LineHeader({}), 0)

    @property
    def is_shared(self) -> bool:
        return True


class FileSource(Source):
    """Maps just the bytes asked for, so that a pass over the headers copies no samples."""

    def __init__(self, description: Description, descriptor: int, path: str | None, keep_whole: bool = False) -> None:
        layout = description.layout
        content = file_bytes(descriptor, description.layout.name)
        self.offset = description.offset
        self.path = path
        self.size = content.size or 0
        self.descriptor: int | None = descriptor
        self.is_remote = False
        if description.traces is not None:
            super().__init__(layout, description.line, description.traces)
            return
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
        layout = self.stored_layout
        starts = (self.offset + layout.green_bytes + positions * layout.stride).tolist()
        with self._opened() as descriptor:
            rows = np.frombuffer(b"".join(os.pread(descriptor, layout.header_bytes, at) for at in starts), np.uint8)
        return Block(layout, 0, rows.reshape(len(starts), -1), np.empty((len(starts), 0), np.float32))

    def take(self, positions: Array) -> Block:
        layout = self.stored_layout
        runs = run_starts(positions - np.arange(len(positions)))
        if self.filters or (positions[-1] - positions[0]) * layout.stride < len(runs) * _SPARSE_BYTES:
            return super().take(positions)
        rows = np.empty((len(positions), layout.stride), np.uint8)
        with self._opened() as descriptor, file_errors(self.name, "read"):
            for first, run in zip(positions[runs].tolist(), np.split(rows, runs[1:]), strict=True):
                os.preadv(descriptor, [run.data], self.offset + first * layout.stride)
        return Block.from_rows(layout, int(positions[0]), rows)

    def closed(self) -> Self:
        """A twin that opens the file for each reading, so that any number of files can be one input."""
        twin = copy.copy(self)
        twin.descriptor = None
        return twin

    def moved_to(self, descriptor: int, name: str) -> Self:
        """A twin whose bytes are copied to the end of that scratch file, which many can share."""
        twin = copy.copy(self)
        base = os.fstat(descriptor).st_size
        with self._opened() as own:
            for start in range(0, self.size, block_bytes()):
                write_all(descriptor, os.pread(own, block_bytes(), start), name, base + start)
        twin.descriptor = descriptor
        twin.offset = base + self.offset
        twin.size = base + self.size
        return twin

    @property
    def is_shared(self) -> bool:
        return self.path is not None

    def __copy__(self) -> Self:
        twin = object.__new__(type(self))
        vars(twin).update(vars(self))
        return twin

    def __getstate__(self) -> dict[str, object]:
        return {**vars(self), "descriptor": None, "is_remote": True}

    def _read(self, start: int, count: int) -> Block:
        layout = self.stored_layout
        if not count:
            return checked_block(layout, start, np.empty(0, np.uint8))
        with self._opened() as descriptor:
            return checked_block(
                layout, start, self._bytes(descriptor, self.offset + start * layout.stride, count * layout.stride)
            )

    @contextlib.contextmanager
    def _opened(self) -> Iterator[int]:
        with contextlib.ExitStack() as closing:
            if (descriptor := self.descriptor) is None:
                with file_errors(
                    str(self.path), f"be read by a worker on {os.uname().nodename}" if self.is_remote else "read"
                ):
                    descriptor = closing.enter_context(open(str(self.path), "rb")).fileno()
            size = os.fstat(descriptor).st_size
            if size < self.size or (size != self.size and self.descriptor is None):
                raise DataError(
                    f"{self.name}: its size changed from {self.size} to {size} bytes while it was being read"
                )
            yield descriptor

    def _bytes(self, descriptor: int, offset: int, length: int) -> Array:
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
    rows = content.reshape(-1, layout.stride)
    advice = ""
    if layout.green_bytes:
        what = "green word"
        word = tables.Word(0, "i4")
        expected = layout.stride - layout.green_bytes
    elif layout.format == "su" or layout.lengths_stated:
        what = "sample count"
        word = tables.SAMPLE_COUNT
        expected = layout.samples % lengths.WRAP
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
    own = content[at : at + 2]
    later = content[layout.header_bytes + samples * int(layout.sample_type[-1]) + at :][:2]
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
