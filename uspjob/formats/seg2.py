"""Reads SEG-2, which engineering seismographs write, one file for each shot. Its traces get SEG-Y headers.

A file has a descriptor with a pointer to each trace. Each trace has a descriptor too, and both end in lines of text.
"""

import math
import os
import re
import struct
from typing import NamedTuple

import numpy as np

from uspjob.arrays import Array
from uspjob.errors import DataError, file_errors
from uspjob.formats import headers, tables
from uspjob.formats.block import Block
from uspjob.formats.interface import Description, InputBytes
from uspjob.formats.layout import Layout
from uspjob.formats.line import METRES, UNKNOWN_UNIT, LineHeader, time_words
from uspjob.formats.options import ReadOptions
from uspjob.formats.segy.sampling import stamp_sampling
from uspjob.formats.sources import FileSource, Source
from uspjob.report import warn

_ORDERS = {b"\x55\x3a": "<", b"\x3a\x55": ">"}
_FIXED_BYTES, _TRACE_MARK, _MOST_TEXT = 32, 0x4422, 2**16
# Code 3 packs four samples and their four exponents into five 16-bit words.
_TYPES, _PACKED = {1: "i2", 2: "i4", 3: "i2", 4: "f4", 5: "f8"}, 3
_UNITS = {
    "METERS": (1, METRES),
    "METRES": (1, METRES),
    "CENTIMETERS": (0.01, METRES),
    "FEET": (1, 0),
    "INCHES": (1 / 12, 0),
}
_TRACE_CODES = {"DEAD": 2, "UPHOLE": 5, "TEST_DATA": -1}


class _Trace(NamedTuple):
    offset: int
    samples: int
    code: int
    factor: float

    @property
    def size(self) -> int:
        return 10 * -(-self.samples // 4) if self.code == _PACKED else self.samples * int(_TYPES[self.code][1])


class Seg2Source(FileSource):
    def __init__(self, content: InputBytes, descriptor: int, path: str | None, options: ReadOptions) -> None:
        self.order, name = _ORDERS[content.read(0, 2)], content.name
        self.traces, texts, own = _parse(content, self.order, options.keep_whole_traces)
        intervals, delays = (1000 * _numbers(name, texts, key, 1)[:, 0] for key in ("SAMPLE_INTERVAL", "DELAY"))
        if (wrong := np.flatnonzero((intervals != intervals[0]) | (intervals < 0) | (intervals > 1e6))).size:
            raise DataError(
                f"{name}: trace {wrong[0] + 1}: its SAMPLE_INTERVAL, {intervals[wrong[0]]:g} ms, "
                "is not that of the file"
            )
        if np.ptp(delays) and not options.shifts_by_delay:
            warn(
                f"{name}: its traces start at different times; they are not shifted, "
                f"and all are taken to start at {delays[0]:g}"
            )
        longest, (scale, unit) = (
            max(each.samples for each in self.traces),
            _UNITS.get(own.get("UNITS", "").upper(), (1, UNKNOWN_UNIT)),
        )
        if min(each.samples for each in self.traces) < longest:
            warn(f"{name}: its traces differ in length; all are filled with zeros to {longest} samples")
        words = {"NumSmp": longest, "UnitFl": unit, **time_words(options.sample_interval or intervals[0], delays[0])}
        history = tuple(f"SEG-2 {key} {value}".encode() for key, value in own.items())
        layout, line = Layout("segy", ">", longest, stored_as="SEG-2", name=name), LineHeader(words, history)
        self.rows = _headers(name, layout, texts, scale)
        stamp_sampling(self.rows, layout, line, layout, line)
        if np.ptp(delays):
            headers.put_word(layout, self.rows, headers.delay_word(layout), delays, "the delay")
        super().__init__(Description(layout, line, 0, traces=len(self.traces)), descriptor, path)

    def header_sample(self, positions: Array) -> Block:
        return Block(self.stored_layout, 0, self.rows[positions], np.empty((len(positions), 0), np.float32))

    def take(self, positions: Array) -> Block:
        return Source.take(self, positions)

    def _read(self, start: int, count: int) -> Block:
        """A file has few traces, each with its own format and place."""
        values = np.zeros((count, self.stored_layout.samples), np.float32)
        with self._opened() as descriptor, file_errors(self.name, "read"), np.errstate(all="ignore"):
            for row, trace in zip(values, self.traces[start : start + count], strict=True):
                stored = np.frombuffer(os.pread(descriptor, trace.size, trace.offset), self.order + _TYPES[trace.code])
                row[: trace.samples] = (_unpacked(stored) if trace.code == _PACKED else stored)[
                    : trace.samples
                ] * trace.factor
        return Block(self.stored_layout, start, self.rows[start : start + count], values)


def _unpacked(words: Array) -> Array:
    """The fractions are in ones' complement."""
    groups = words.reshape(-1, 5).astype(np.int64)
    return ((groups[:, 1:] + (groups[:, 1:] < 0)) << (groups[:, :1] >> np.arange(0, 16, 4) & 15)).ravel()


def _parse(
    content: InputBytes, order: str, keep_whole: bool
) -> tuple[list[_Trace], list[dict[str, str]], dict[str, str]]:
    """The traces, the text of each, and the file's own."""
    name, size, start = content.name, content.size or 0, content.read(0, _FIXED_BYTES).ljust(_FIXED_BYTES, b"\0")
    room, count = struct.unpack_from(order + "HH", start, 4)
    if not 0 < 4 * count <= room or _FIXED_BYTES + room > size:
        raise DataError(
            f"{name}: SEG-2 with {count} traces, and {room} bytes for their pointers, in a file of {size} bytes"
        )
    pointers = struct.unpack(f"{order}{count}I", content.read(_FIXED_BYTES, 4 * count))
    own = _text(content.read(_FIXED_BYTES + room, min(max(min(pointers) - _FIXED_BYTES - room, 0), _MOST_TEXT)), order)
    traces, texts = list[_Trace](), list[dict[str, str]]()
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
        if not is_there or at + length + _Trace(0, samples, code, 1).size > size:
            if not (keep_whole and traces):
                raise DataError(f"{name}: trace {number} is cut short; to go on without it, give --keep-whole-traces")
            warn(f"{name}: trace {number} is cut short, and is left out with those after it")
            break
        texts.append(own | _text(content.read(at + _FIXED_BYTES, length - _FIXED_BYTES), order))
        traces.append(_Trace(at + length, samples, code, 1))
    factors = _numbers(name, texts, "DESCALING_FACTOR", 1)[:, 0].tolist()
    return [trace._replace(factor=factor or 1.0) for trace, factor in zip(traces, factors, strict=True)], texts, own


def _text(content: bytes, order: str) -> dict[str, str]:
    """Each line follows its length, and is a keyword and its value."""
    found, at = {}, 0
    while at + 2 <= len(content) and (length := struct.unpack_from(order + "H", content, at)[0]) >= 2:
        if words := re.sub(r"[\0-\x20]+", " ", content[at + 2 : at + length].decode("latin-1")).split(None, 1):
            found[words[0].upper()] = "".join(words[1:]).strip()
        at += length
    return found


def _numbers(name: str, texts: list[dict[str, str]], key: str, count: int) -> Array:
    """(traces, count), with 0 for what is not given."""
    found = np.zeros((len(texts), count))
    for number, (row, text) in enumerate(zip(found, texts, strict=True), 1):
        value = text.get(key, "")
        words = (value.replace(",", " ") if "." in value else value.replace(", ", " ").replace(",", ".")).split()[
            :count
        ]
        try:
            row[: len(words)] = [float(word) for word in words]
        except ValueError:
            row[:] = math.nan
        if not (np.abs(row) < 2**31).all():
            raise DataError(f"{name}: trace {number}: its {key}, {value[:40]!r}, is not a number that it could be")
    return found


def _headers(name: str, layout: Layout, texts: list[dict[str, str]], scale: float) -> Array:
    rows, channels = (
        np.zeros((len(texts), layout.header_bytes), np.uint8),
        _numbers(name, texts, "CHANNEL_NUMBER", 1)[:, 0],
    )
    source, receiver = (scale * _numbers(name, texts, f"{end}_LOCATION", 3) for end in ("SOURCE", "RECEIVER"))
    steps, shots = (receiver - source)[:, :2], _numbers(name, texts, "SHOT_SEQUENCE_NUMBER", 1)[:, 0]
    in_name = int((re.findall("[0-9]{1,9}", os.path.splitext(os.path.basename(name))[0]) or [1])[-1])
    headers.view(layout, rows, tables.TRACE_CODE)[:] = [
        _TRACE_CODES.get(text.get("TRACE_TYPE", "").upper(), 1) for text in texts
    ]
    headers.view(layout, rows, tables.Word(tables.ELEVATION_SCALAR, "i2"))[:] = -100
    words = dict(zip(headers.COORDINATES, (*source[:, :2].T, *receiver[:, :2].T), strict=True))
    headers.fit_coordinate_scalar(layout, rows, list(words.values()))
    words |= {"SrPtEl": source[:, 2], "GrpElv": receiver[:, 2], "DstSgn": np.copysign(np.hypot(*steps.T), steps[:, 0])}
    words |= {
        "PrRcNm": np.where(shots, shots, in_name),
        "PrTrNm": np.where(channels, channels, np.arange(len(rows)) + 1),
    }
    for word, values in words.items():
        headers.put(layout, rows, word, values)
    return rows
