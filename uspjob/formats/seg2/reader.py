"""Opens SEG-2.

A file has a descriptor with a pointer to each trace. Each trace has a descriptor too, and both end in lines of text.
"""

import os
import re
import struct
from typing import NamedTuple

import numpy as np

from uspjob.arrays import Array
from uspjob.errors import DataError, file_errors
from uspjob.formats.inference.pretrigger import is_before_shot
from uspjob.formats.interface import Description, InputBytes
from uspjob.formats.options import ReadOptions
from uspjob.formats.reading.sources import FileSource, Source
from uspjob.formats.seg2.keywords import MOVED, Keywords, trace_headers
from uspjob.formats.segy.sampling import put_delays, stamp_sampling
from uspjob.formats.traces import headers
from uspjob.formats.traces.block import Block
from uspjob.formats.traces.layout import Layout
from uspjob.formats.traces.line import UNIT_FLAGS, UNKNOWN_UNIT, LineHeader, time_words
from uspjob.formats.words import tables
from uspjob.report import warn

_ORDERS = {b"\x55\x3a": "<", b"\x3a\x55": ">"}
_FIXED_BYTES = 32
_TRACE_MARK = 0x4422
_MOST_TEXT = 2**16
# Code 3 packs four samples and their four exponents into five 16-bit words.
_TYPES = {1: "i2", 2: "i4", 3: "i2", 4: "f4", 5: "f8"}
_PACKED = 3


class _Trace(NamedTuple):
    offset: int
    samples: int
    code: int

    @property
    def size(self) -> int:
        return 10 * -(-self.samples // 4) if self.code == _PACKED else self.samples * int(_TYPES[self.code][1])


class Seg2Source(FileSource):
    def __init__(self, content: InputBytes, descriptor: int, path: str | None, options: ReadOptions) -> None:
        self.order = _ORDERS[content.read(0, 2)]
        name = content.name
        self.traces, texts, own = _parse(content, self.order, options.keep_whole_traces)
        keywords = Keywords(name, texts)
        longest = max(each.samples for each in self.traces)
        if min(each.samples for each in self.traces) < longest:
            warn(f"{name}: its traces differ in length; all are filled with zeros to {longest} samples")
        layout = Layout("segy", ">", longest, moved=MOVED, stored_as="SEG-2", name=name)
        self.factors = keywords.factors()
        self.rows = trace_headers(keywords, layout)
        super().__init__(Description(layout, LineHeader({}), 0, traces=len(self.traces)), descriptor, path)
        interval = options.sample_interval or _interval(keywords)
        delays = self._stated_delays(keywords, interval, options)
        unit = UNIT_FLAGS.get(options.length_unit or keywords.unit()[1], UNKNOWN_UNIT)
        history = tuple(f"SEG-2 {key} {value}".encode() for key, value in own.items())
        self.line = LineHeader({"NumSmp": longest, "UnitFl": unit, **time_words(interval, delays[0])}, history)
        stamp_sampling(self.rows, layout, self.line, layout, self.line)
        put_delays(self.rows, layout, delays)

    def _stated_delays(self, keywords: Keywords, interval: float, options: ReadOptions) -> Array:
        """In ms after the shot."""
        delays = 1000 * keywords.numbers("DELAY")[0]
        if delays.min() > 0 and interval and options.start_time is None:
            is_live = ~headers.is_marked_dead(self.layout, self.rows)
            values = self._read(0, len(delays)).stored[is_live]
            instrument = keywords.texts[0].get("INSTRUMENT", "")
            if is_before_shot(self.name, instrument, delays[0], interval, values):
                delays = -delays
        if np.ptp(delays) and not options.takes_any_delay:
            warn(
                f"{self.name}: its traces start at different times; they are not shifted, "
                f"and all are taken to start at {delays[0]:g}; tredit aligns them"
            )
        return delays

    def header_sample(self, positions: Array) -> Block:
        return Block(self.stored_layout, 0, self.rows[positions], np.empty((len(positions), 0), np.float32))

    def take(self, positions: Array) -> Block:
        return Source.take(self, positions)

    def _read(self, start: int, count: int) -> Block:
        """A file has few traces, each with its own format and place."""
        values = np.zeros((count, self.stored_layout.samples), np.float32)
        with self._opened() as descriptor, file_errors(self.name, "read"), np.errstate(all="ignore"):
            for row, trace, factor in zip(values, self.traces[start:], self.factors[start:].tolist(), strict=False):
                stored = np.frombuffer(os.pread(descriptor, trace.size, trace.offset), self.order + _TYPES[trace.code])
                counts = _unpacked(stored) if trace.code == _PACKED else stored
                row[: trace.samples] = counts[: trace.samples] * factor
        return Block(self.stored_layout, start, self.rows[start : start + count], values)


def _interval(keywords: Keywords) -> float:
    intervals = 1000 * keywords.numbers("SAMPLE_INTERVAL")[0]
    for wrong in np.flatnonzero((intervals != intervals[0]) | (intervals < 0) | (intervals > 1e6)):
        raise DataError(
            f"{keywords.name}: trace {wrong + 1}: its SAMPLE_INTERVAL, {intervals[wrong]:g} ms, is not that of the file"
        )
    return float(intervals[0])


def _unpacked(words: Array) -> Array:
    """The fractions are in ones' complement."""
    groups = words.reshape(-1, 5).astype(np.int64)
    return ((groups[:, 1:] + (groups[:, 1:] < 0)) << (groups[:, :1] >> np.arange(0, 16, 4) & 15)).ravel()


def _parse(
    content: InputBytes, order: str, keep_whole: bool
) -> tuple[list[_Trace], list[dict[str, str]], dict[str, str]]:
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
    traces = list[_Trace]()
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
        if not is_there or at + length + _Trace(0, samples, code).size > size:
            if not (keep_whole and traces):
                raise DataError(f"{name}: trace {number} is cut short; to go on without it, give --keep-whole-traces")
            warn(f"{name}: trace {number} is cut short, and is left out with those after it")
            break
        texts.append(own | _text(content.read(at + _FIXED_BYTES, length - _FIXED_BYTES), order, terminator))
        traces.append(_Trace(at + length, samples, code))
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
