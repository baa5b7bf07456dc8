"""Where the traces of a SEG-2 file lie, and their samples.

A file has a descriptor with a pointer to each trace. Each trace has a descriptor too, and both end in lines of text.
"""

import re
import struct
from typing import NamedTuple

import numpy as np

from uspjob.arrays import Array
from uspjob.errors import DataError
from uspjob.formats.interface import InputBytes, MappedBytes
from uspjob.formats.words import tables
from uspjob.report import warn

# The part of a descriptor that comes before its pointers or its text.
_FIXED_BYTES = 32
# The first word of a trace's descriptor.
_TRACE_MARK = 0x4422
# The most bytes of a file's own text that are read.
_MOST_TEXT = 2**16
# How each format code stores a sample.
_TYPES = {1: "i2", 2: "i4", 3: "i2", 4: "f4", 5: "f8"}
# This code packs four samples and their four exponents into five 16-bit words.
_PACKED = 3


class StoredTrace(NamedTuple):
    offset: int
    samples: int
    code: int

    @property
    def size(self) -> int:
        return 10 * -(-self.samples // 4) if self.code == _PACKED else self.samples * int(_TYPES[self.code][1])


class Seg2Decoder(NamedTuple):
    """`rows` are the headers. Each trace is multiplied by its factor, and filled up with zeros."""

    rows: Array
    stored: list[StoredTrace]
    factors: Array
    order: str

    @property
    def size(self) -> int:
        return len(self.rows)

    def decode(self, content: MappedBytes, start: int, values: Array) -> Array:
        """A file has few traces, each with its own format and place."""
        values[:] = 0
        own = zip(values, self.stored[start:], self.factors[start:].tolist(), strict=False)
        with np.errstate(all="ignore"):
            for row, trace, factor in own if values.size else ():
                stored = content(trace.offset, trace.size).view(self.order + _TYPES[trace.code])
                counts = _unpacked(stored) if trace.code == _PACKED else stored
                row[: trace.samples] = counts[: trace.samples] * factor
        return self.rows[start : start + len(values)]


def _unpacked(words: Array) -> Array:
    """The fractions are in ones' complement."""
    groups = words.reshape(-1, 5).astype(np.int64)
    return ((groups[:, 1:] + (groups[:, 1:] < 0)) << (groups[:, :1] >> np.arange(0, 16, 4) & 15)).ravel()


def parse(
    content: InputBytes, order: str, keep_whole: bool
) -> tuple[list[StoredTrace], list[dict[str, str]], dict[str, str]]:
    """The traces, the text of each, and the file's own."""
    name = content.name
    size = content.size or 0
    start = content.read(0, _FIXED_BYTES).ljust(_FIXED_BYTES, b"\0")
    room, count = struct.unpack_from(order + "HH", start, 4)
    if not 0 < 4 * count <= room or _FIXED_BYTES + room > size:
        raise DataError(
            f"{name}: SEG-2 with {count} traces, and {room} bytes for their pointers, in a file of {size} bytes"
        )
    pointers = struct.unpack(f"{order}{count}I", content.read(_FIXED_BYTES, 4 * count))
    terminator = start[9 : 9 + min(start[8], 2)]
    text_bytes = min(max(min(pointers) - _FIXED_BYTES - room, 0), _MOST_TEXT)
    own = _text(content.read(_FIXED_BYTES + room, text_bytes), order, terminator)
    traces = list[StoredTrace]()
    texts = list[dict[str, str]]()
    for number, at in enumerate(pointers, 1):
        mark, length, _, samples, code = struct.unpack_from(
            order + "HHIIB", content.read(at, _FIXED_BYTES).ljust(_FIXED_BYTES, b"\0")
        )
        is_there = at + _FIXED_BYTES <= size
        if is_there and (mark != _TRACE_MARK or length < _FIXED_BYTES):
            raise DataError(
                f"{name}: trace {number}: there is no SEG-2 trace descriptor at byte {at}, where its pointer leads"
            )
        if is_there and (code not in _TYPES or not 0 < samples <= tables.MAX_SAMPLES):
            raise DataError(
                f"{name}: trace {number}: its SEG-2 descriptor gives {samples} samples of the format {code}, "
                "which cannot be"
            )
        if not is_there or at + length + StoredTrace(0, samples, code).size > size:
            if not (keep_whole and traces):
                raise DataError(f"{name}: trace {number} is cut short; to go on without it, give --keep-whole-traces")
            warn(f"{name}: trace {number} is cut short, and is left out with those after it")
            break
        texts.append(own | _text(content.read(at + _FIXED_BYTES, length - _FIXED_BYTES), order, terminator))
        traces.append(StoredTrace(at + length, samples, code))
    return traces, texts, own


def _text(content: bytes, order: str, terminator: bytes) -> dict[str, str]:
    """Each line follows its length, and is a keyword and its value. After its terminator may lie what is left of an
    older, longer line."""
    found = {}
    at = 0
    while at + 2 <= len(content) and (length := struct.unpack_from(order + "H", content, at)[0]) >= 2:
        line = content[at + 2 : at + length].partition(b"\0")[0]
        # A blank would end the line at its keyword.
        line = line.partition(terminator)[0] if terminator.strip(b" ") else line
        if words := re.sub(r"[\0-\x20]+", " ", line.decode("latin-1")).split(None, 1):
            found[words[0].upper()] = "".join(words[1:]).strip()
        at += length
    return found
