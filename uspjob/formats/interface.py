"""What the reader and the writer of each format provide, what they are given, and what they return."""

from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np

from uspjob.arrays import Array
from uspjob.formats.options import ReadOptions
from uspjob.formats.traces.layout import Layout
from uspjob.formats.traces.line import LineHeader


class InputBytes(NamedTuple):
    """The bytes of an input. `read(offset, length)` is short at the end; `size` is None for an unended stream."""

    name: str
    read: Callable[[int, int], bytes]
    size: int | None

    def part(self, start: int, end: int) -> "InputBytes":
        return InputBytes(
            self.name, lambda at, length: self.read(start + at, max(min(length, end - start - at), 0)), end - start
        )

    def spread_headers(self, layout: Layout, offset: int, count: int, most: int) -> Array:
        """Up to `most` trace headers, from all through `count` traces that begin at `offset`."""
        positions = sorted({index * (count - 1) // max(most - 1, 1) for index in range(most)} | {min(1, count - 1)})
        size = layout.header_bytes if layout.has_extension else layout.standard_header_bytes
        found = b"".join(
            self.read(offset + layout.green_bytes + position * layout.stride, size).ljust(size, b"\0")
            for position in positions
        )
        return np.frombuffer(found, np.uint8).reshape(-1, size)


# So many bytes of a file from an offset on, without a copy.
MappedBytes = Callable[[int, int], Array]


class Decoder(Protocol):
    """The traces of a recorder's format, which do not lie at even steps, and have no headers that we write.
    It may be sent to other machines."""

    @property
    def size(self) -> int:
        """The number of its traces."""

    def decode(self, content: MappedBytes, start: int, values: Array) -> Array:
        """Fills the rows of `values`, float32, with the traces from `start` on. It may have no columns. Returns the
        headers that they are given, in the description's layout."""


class Description(NamedTuple):
    """A data set's description. Its traces take the bytes from `offset` to `tail` before the end.
    `lengths` has the samples in each trace, where those vary; the layout is then the longest one's.
    `traces` is their number, where the size of the file need not tell it. A `decoder` reads them, if there is one."""

    layout: Layout
    line: LineHeader
    offset: int
    tail: int = 0
    lengths: list[int] | None = None
    traces: int | None = None
    decoder: Decoder | None = None


class FormatReader(Protocol):
    """Each returns None, or False, for an input of another format."""

    def from_start(self, content: InputBytes, options: ReadOptions) -> Description | None:
        """Where the first bytes confirm it, so that a pipe can be read as it comes."""

    def is_likely(self, content: InputBytes) -> bool:
        """Whether a pipe that starts so is worth copying to a file, for `from_whole`."""

    def from_whole(self, content: InputBytes, options: ReadOptions) -> Description | None:
        """Where only the size of the file can confirm it."""


class FormatWriter(Protocol):
    def prologue(self, layout: Layout, line: LineHeader, input_line: LineHeader, count: int | None) -> bytes:
        """All that goes before the first trace."""

    def stamp(self, rows: Array, layout: Layout, line: LineHeader, source: Layout, input_line: LineHeader) -> None:
        """Make each trace header say what the format has no line header for."""
