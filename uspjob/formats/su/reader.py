"""Opens Seismic Unix data: SEG-Y trace headers and float32 samples, with nothing to mark the file as such."""

import math
from typing import Any

import numpy as np

from uspjob.formats import tables
from uspjob.formats.interface import Description, InputBytes
from uspjob.formats.layout import Layout
from uspjob.formats.line import LineHeader, depth_words, time_words
from uspjob.formats.options import ReadOptions
from uspjob.formats.packing import HOST_ORDER, unpack
from uspjob.formats.segy.reader import first_delay
from uspjob.formats.segy.text import looks_like_text
from uspjob.formats.su.tail import read_tail
from uspjob.formats.tables import SEGY_HEADER_BYTES, WORD_RUNS

_DEPTH_CODE = 130
# SU's d1 is seconds or length and does not say which. No time data is sampled as coarsely as this.
_LEAST_DEPTH_STEP = 0.5


def is_likely(content: InputBytes) -> bool:
    return False


def from_whole(content: InputBytes, options: ReadOptions) -> None:
    """The first two traces always tell."""


def from_start(content: InputBytes, options: ReadOptions) -> Description | None:
    """None unless a second header, or the size, bears out the first header's sample count."""
    first = content.read(0, SEGY_HEADER_BYTES)
    if len(first) < SEGY_HEADER_BYTES or looks_like_text(first):
        return None
    layouts = [
        Layout("su", order, unpack(first, tables.SAMPLE_COUNT, order), moved=options.moved, name=content.name)
        for order in sorted("<>", key=lambda order: order != HOST_ORDER)
    ]
    confirmed = [layout for layout in layouts if layout.samples and _is_confirmed(content, layout, first)]
    if not confirmed:
        return None
    layout = min(confirmed, key=lambda layout: _oddness(content, layout, first))
    probe = content.spread_headers(layout, 0, max((content.size or 0) // layout.stride, 1), 64)
    origin = first_delay(layout, probe, options)
    return Description(layout, LineHeader({"NumSmp": layout.samples, **_sampling(first, layout.order, origin)}), 0)


def _is_confirmed(content: InputBytes, layout: Layout, first: bytes) -> bool:
    second = content.read(layout.stride, SEGY_HEADER_BYTES)
    count = slice(tables.SAMPLE_COUNT.offset, tables.SAMPLE_INTERVAL.offset + 2)
    if len(second) < count.stop:
        return content.size == layout.stride
    return second[count] == first[count] and len(set(first)) > 1


def _oddness(content: InputBytes, layout: Layout, first: bytes) -> float:
    """Some counts read the same both ways. Read the wrong way, small integers are large and samples are wild."""
    integers = [
        abs(unpack(first, tables.Word(offset, f"i{size}"), layout.order))
        for start, end, size in WORD_RUNS["su"]
        for offset in range(start, min(end, 180), size)
    ]
    values = np.frombuffer(content.read(SEGY_HEADER_BYTES, layout.sample_bytes), layout.order + "u4")
    exponents = (values[values != 0] >> 23 & 0xFF).astype(int)
    wildness = float(np.abs(exponents - 127).mean()) if len(exponents) else 0.0
    misfit = 100 if (content.size or 0) % layout.stride else 0
    return sum(value.bit_length() for value in integers) + wildness + misfit


def _sampling(first: bytes, order: str, origin: float) -> dict[str, Any]:
    interval_ms = unpack(first, tables.SAMPLE_INTERVAL, order) / 1000
    step, start, spacing = (_sane(unpack(first, word, order)) for word in (tables.SU_D1, tables.SU_F1, tables.SU_D2))
    in_depth, words = read_tail(first)
    words |= {"Dx1000": round(spacing * 1000)} if spacing > 0 else {}
    if in_depth is None:
        in_depth = unpack(first, tables.TRACE_CODE, order) == _DEPTH_CODE or step >= _LEAST_DEPTH_STEP
    if step > 0 and in_depth:
        return words | depth_words(step, start or origin)
    if step > 0 and (not interval_ms or abs(step * 1000 - interval_ms) < 1e-3):
        interval_ms = step * 1000
    # The delay is whole milliseconds; f1 may hold the same time more finely.
    return words | time_words(interval_ms, start * 1000 if start and abs(start * 1000 - origin) < 1 else origin)


def _sane(value: float) -> float:
    return value if math.isfinite(value) and 1e-9 < abs(value) < 2e6 else 0.0
