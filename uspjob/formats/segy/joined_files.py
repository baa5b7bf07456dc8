"""Finds where SEG-Y files begin that `cat` has joined."""

import itertools

import numpy as np

from uspjob.formats.inference.segy_readings import FILE_HEADER_BYTES
from uspjob.formats.interface import InputBytes
from uspjob.formats.reading import lengths
from uspjob.formats.traces.layout import Layout, block_bytes
from uspjob.formats.words import tables, text_cards
from uspjob.formats.words.packing import unpack
from uspjob.formats.words.tables import SEGY_BINARY, SEGY_SAMPLE_TYPES
from uspjob.formats.words.text_cards import TEXT_BYTES
from uspjob.report import stop_if_cancelled


def file_starts(content: InputBytes) -> list[int]:
    """Just 0, for one file."""
    starts = [0]
    size = content.size or 0
    while found := _as_declared(content, starts[-1]):
        layout, offset = found
        count, left = divmod(size - offset, layout.stride)
        # Another file header leaves the traces after it out of step, unless it is as long as some of them.
        is_in_step = not left and len(lengths.stated_counts(content, layout, offset, count)) == 1
        if (is_in_step and FILE_HEADER_BYTES % layout.stride) or not (start := _next_start(content, layout, offset)):
            break
        starts.append(start)
    return starts


def _as_declared(content: InputBytes, start: int) -> tuple[Layout, int] | None:
    """The layout and the first trace's offset, if a file header starts there."""
    header = content.read(start, FILE_HEADER_BYTES)
    if len(header) < FILE_HEADER_BYTES or not (
        text_cards.looks_like_text(header[:TEXT_BYTES]) or not any(header[:TEXT_BYTES])
    ):
        return None
    for order in "><":
        code, samples, texts = (
            unpack(header, SEGY_BINARY[name], order, TEXT_BYTES) for name in ("format", "samples", "text_headers")
        )
        offsets = itertools.count(start + FILE_HEADER_BYTES, TEXT_BYTES)
        offset = next(at for at in offsets if not (texts and text_cards.looks_like_text(content.read(at, TEXT_BYTES))))
        own = unpack(
            content.read(offset, tables.SEGY_HEADER_BYTES).ljust(tables.SEGY_HEADER_BYTES, b"\0"),
            tables.SAMPLE_COUNT,
            order,
        )
        if code in SEGY_SAMPLE_TYPES and (samples or own) and (any(header[:TEXT_BYTES]) or samples == own):
            return Layout("segy", order, own or samples, SEGY_SAMPLE_TYPES[code]), offset
    return None


def _next_start(content: InputBytes, layout: Layout, offset: int) -> int:
    """0 if there is none. Only where a trace could start, and a format code would then follow, is looked at closely."""
    size = layout.stride * max(block_bytes() // 4 // layout.stride, 1)
    code_at = TEXT_BYTES + SEGY_BINARY["format"].offset
    for first in range(offset + layout.stride, content.size or 0, size):
        stop_if_cancelled()
        chunk = np.frombuffer(content.read(first, size + FILE_HEADER_BYTES), np.uint8)
        places = np.arange(0, min(size, len(chunk) - FILE_HEADER_BYTES + 1), layout.stride)
        low, high = np.sort([chunk[places + code_at], chunk[places + code_at + 1]], axis=0)
        # A trace header has both zeros and other bytes here; text has no zero, and a blank header nothing else.
        is_even = (chunk[places[:, None] + (0, 1, 28, 29, 114, 115)] == 0).sum(axis=1) % 6 == 0
        for place in places[is_even & (low == 0) & (high > 0) & (high <= max(SEGY_SAMPLE_TYPES))].tolist():
            if _as_declared(content, first + place):
                return first + place
    return 0
