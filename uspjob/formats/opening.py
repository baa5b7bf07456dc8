"""What the three readers are given, and what they return."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from uspjob.arrays import Array
from uspjob.formats.layout import Layout
from uspjob.formats.line import LineHeader
from uspjob.formats.tables import Word


class Content(NamedTuple):
    """The bytes of an input. `read(offset, length)` is short at the end; `size` is None for an unended stream."""

    name: str
    read: Callable[[int, int], bytes]
    size: int | None

    def spread_headers(self, layout: Layout, offset: int, count: int, most: int) -> Array:
        """Up to `most` trace headers, from all through `count` traces that begin at `offset`."""
        positions = sorted({index * (count - 1) // max(most - 1, 1) for index in range(most)} | {min(1, count - 1)})
        size = layout.standard_header_bytes
        found = b"".join(self.read(offset + position * layout.stride, size) for position in positions)
        return np.frombuffer(found, np.uint8).reshape(-1, size)


class ReadOptions(NamedTuple):
    moved: Mapping[str, Word | None] = {}
    record_key: str | None = None
    traces_per_record: int | None = None
    sample_format: int | None = None
    shifts_by_delay: bool = False


class Opening(NamedTuple):
    """A data set's description. Its traces take the bytes from `offset` to `tail` before the end."""

    layout: Layout
    line: LineHeader
    offset: int
    tail: int = 0
