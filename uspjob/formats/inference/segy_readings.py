"""Where a SEG-Y file's traces start, and how long they are. Headers lie, so each reading is tried against the file."""

import dataclasses
import itertools
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from uspjob.errors import DataError, UnknownFormat
from uspjob.formats.inference import sample_check
from uspjob.formats.interface import InputBytes
from uspjob.formats.options import VARYING, ReadOptions
from uspjob.formats.reading import lengths
from uspjob.formats.traces.layout import Layout
from uspjob.formats.words import tables, text_cards
from uspjob.formats.words.packing import unpack
from uspjob.formats.words.tables import MAX_SAMPLES, SEGY_HEADER_BYTES, SEGY_SAMPLE_TYPES
from uspjob.formats.words.text_cards import TEXT_BYTES
from uspjob.report import warn

# The text header and the binary header.
FILE_HEADER_BYTES = 3600
# A count of extended text headers above this is junk.
_MAX_TEXT_HEADERS = 10_000
# So is a count of extra trace headers above this.
_MAX_EXTRA_HEADERS = 255
# One type of each size. The samples then choose among those of four and of eight bytes.
_SIZED_TYPES = ("f4", "i2", "f8", "i3", "i1")


class SegyReading(NamedTuple):
    layout: Layout
    offset: int
    tail: int
    lengths: list[int] | None = None

    def divide(self, size: int) -> tuple[int, int]:
        """Whole traces, and bytes left over."""
        return divmod(max(size - self.offset - self.tail, 0), self.layout.stride)


def _text_header_counts(content: InputBytes, words: dict[str, Any]) -> list[int]:
    """Likely numbers of extended text headers, the likeliest first. One that is cut short counts too."""
    declared = words["text_headers"]
    textual = 0
    while textual < _MAX_TEXT_HEADERS:
        block = content.read(FILE_HEADER_BYTES + textual * TEXT_BYTES, TEXT_BYTES)
        if not all(map(text_cards.looks_like_text, (block, block[:SEGY_HEADER_BYTES]))):
            break
        textual += 1
        if text_cards.has_stanza(block, "endtext"):
            break
    trusted = declared >= 0 and (words["revision"] or declared <= textual)
    counts = [declared, textual, 0] if trusted else [textual, 0, declared]
    # Text is never the first trace, however well that would fit the size.
    return [count for count in dict.fromkeys(counts) if textual <= count <= _MAX_TEXT_HEADERS]


def _readings(
    content: InputBytes, base: Layout, words: dict[str, Any], told: int | str | None
) -> Iterator[SegyReading]:
    offsets = [FILE_HEADER_BYTES + count * TEXT_BYTES for count in _text_header_counts(content, words)]
    extras = [0]
    tails = [0]
    if words["revision"] == 2:
        if FILE_HEADER_BYTES <= words["first_trace"] <= _MAX_TEXT_HEADERS * TEXT_BYTES:
            offsets.insert(0, words["first_trace"])
        # Revision 2.1 narrowed this count to the first two of its four bytes.
        declared = words["extra_headers"]
        extras[:0] = [n for n in (declared, declared >> 16, declared & 0xFFFF) if 0 < n <= _MAX_EXTRA_HEADERS][:1]
        if 0 < words["trailers"] <= _MAX_TEXT_HEADERS:
            tails.insert(0, words["trailers"] * TEXT_BYTES)
    for offset, extra, tail in itertools.product(dict.fromkeys(offsets), extras, tails):
        first = content.read(offset, SEGY_HEADER_BYTES)
        if len(first) < SEGY_HEADER_BYTES:
            continue
        counts = [words["samples"], unpack(first, tables.SAMPLE_COUNT, base.order)]
        is_modern = words["revision"] == 2 or words["byte_order"] == tables.BYTE_ORDER_MARK
        counts.insert(0 if is_modern else 2, words["long_samples"])
        second = content.read(offset + SEGY_HEADER_BYTES, SEGY_HEADER_BYTES)
        if has_extension := bool(extra) and text_cards.is_named(second, tables.EXTENSION_NAME):
            counts.append(unpack(first + second, tables.EXTENSION_SAMPLES, base.order))
        # A count of 0 may have wrapped.
        counts = [told] if isinstance(told, int) else counts if any(counts) else [lengths.WRAP]
        for count in dict.fromkeys(count for count in counts if 0 < count <= MAX_SAMPLES):
            layout = dataclasses.replace(
                base, samples=count, extra_header_bytes=extra * SEGY_HEADER_BYTES, has_extension=has_extension
            )
            unknown_tail = words["revision"] == 2 and words["trailers"] == -1 and words["traces"]
            rest = (content.size or 0) - offset - words["traces"] * layout.stride
            yield SegyReading(layout, offset, rest if unknown_tail and 0 <= rest < 2**25 else tail)


def choose(content: InputBytes, base: Layout, words: dict[str, Any], options: ReadOptions) -> SegyReading:
    """`words` are the binary header's. If its format code is unknown, `base` has any."""
    size = content.size or 0
    end = lengths.end_of_data(content)
    readings = list(_readings(content, base, words, options.trace_length))
    is_known = bool(options.sample_format) or words["format"] in SEGY_SAMPLE_TYPES
    if not readings and is_known:
        raise DataError(f"{content.name}: SEG-Y with no traces, or with no sample count from 1 to {MAX_SAMPLES}")

    def traces(reading: SegyReading) -> int:
        """0 unless they fill the file, but for zeros."""
        whole, left = reading.divide(size)
        begun = whole + bool(left) if reading.tail else lengths.traces_before(end, reading.layout, reading.offset)
        return max(begun, 1) if begun <= whole and whole else 0

    def stated(reading: SegyReading, count: int) -> set[int]:
        return lengths.stated_counts(content, reading.layout, reading.offset, count)

    def is_confirmed(reading: SegyReading) -> bool:
        """By later headers that give the first one's count. A wrong reading finds samples where those should be."""
        if (count := traces(reading)) < 2 or len(counts := stated(reading, count)) > 1:
            return False
        return counts != {0} or (reading.layout.samples % lengths.WRAP == 0 and _repeats_interval(content, reading))

    longer = [each._replace(layout=layout) for each in readings[:2] for layout in lengths.unwrapped(each.layout)]
    declared = [
        each
        for each in readings
        if each.layout.samples != lengths.WRAP or words["long_samples"] or options.trace_length
    ]
    resized = [_with_type(each, kind) for each in readings[:2] for kind in _SIZED_TYPES if not options.sample_format]
    if options.trace_length != VARYING:
        for reading in filter(is_confirmed, readings * is_known + longer * (is_known and not options.trace_length)):
            return _vouched(content, reading, declared)
        for reading in filter(is_confirmed, resized):
            return _with_true_type(content, reading, traces(reading), words["format"])
    if not is_known:
        raise _unknown_format(content, words["format"])
    first = readings[0]
    begun = lengths.traces_before(min(end, size - first.tail), first.layout, first.offset)
    if options.trace_length == VARYING or (not options.trace_length and len(stated(first, begun)) > 1):
        own, is_whole = lengths.own_lengths(content, first.layout, first.offset, min(end, size - first.tail))
        if own and (len(set(own)) > 1 or options.trace_length == VARYING):
            if not (is_whole or options.keep_whole_traces):
                raise _cut_short(content, readings, len(own))
            return first._replace(layout=dataclasses.replace(first.layout, samples=max(own)), lengths=own)
    # Exact fits go before those that need padding.
    for reading in sorted(filter(traces, readings), key=lambda each: each.divide(size)[1] > 0):
        counts = stated(reading, count := traces(reading)) - {0}
        if options.trace_length or (
            len(counts) <= 1 and (count > 1 or counts <= {reading.layout.samples % lengths.WRAP})
        ):
            return reading
    if traces(first) and not first.divide(size)[1]:
        return first
    if len(stated(first, begun)) > 1:
        # One long trace, or headers that give no count: only the size speaks.
        for reading in (each for each in longer if each.divide(size) == (1, 0)):
            return _vouched(content, reading, declared)
    if options.keep_whole_traces and first.divide(size)[0]:
        return first
    raise _cut_short(
        content,
        readings,
        first.divide(size)[0],
        [each for each in resized if traces(each) and not each.divide(size)[1]],
    )


def _repeats_interval(content: InputBytes, reading: SegyReading) -> bool:
    first, second = (
        content.read(reading.offset + at + tables.SAMPLE_INTERVAL.offset, 2) for at in (0, reading.layout.stride)
    )
    return any(first) and first == second


def _with_type(reading: SegyReading, kind: str) -> SegyReading:
    return reading._replace(layout=dataclasses.replace(reading.layout, sample_type=kind))


def _vouched(content: InputBytes, reading: SegyReading, declared: list[SegyReading]) -> SegyReading:
    layout = reading.layout
    if reading not in declared:
        lengths.warn_of_wrap(layout)
    is_true = lengths.stated_counts(content, layout, reading.offset, 1) == {layout.samples % lengths.WRAP}
    return reading._replace(layout=dataclasses.replace(layout, lengths_stated=is_true))


def _with_true_type(content: InputBytes, reading: SegyReading, count: int, code: int) -> SegyReading:
    layout = reading.layout
    kinds = [reading.layout.sample_type]
    rows = sample_check.sample_bytes(content, layout, reading.offset, count)
    if layout.sample_type == "f4" and len(rows):
        words = rows.view(sample_check.true_order(rows, "f4", layout.order) + "u4")[:, 0].astype(np.uint32)
        kind, is_plain = sample_check.four_byte_type(words)
        kinds = [kind] if kind and is_plain else ["ibm4", "i4", "f4"]
    elif layout.sample_type == "f8" and len(rows) and (np.abs(rows.view(layout.order + "i8")) < 2**48).all():
        kinds = ["i8"]
    cause = f"{content.name}: the format at byte 3225 is {code}, but the samples have {layout.sample_type[-1]} bytes"
    codes = " or ".join(str(tables.code_of(kind)) for kind in kinds)
    if len(kinds) > 1:
        raise DataError(f"{cause}; give --sample-format {codes} (IBM floats, integers or IEEE floats)")
    warn(f"{cause}; they are read as with --sample-format {codes}")
    return _vouched(content, found := _with_type(reading, kinds[0]), [found])


def _unknown_format(content: InputBytes, code: int) -> DataError:
    return UnknownFormat(
        f"{content.name}: it is text, or SEG-Y with the unknown sample format {code} at byte 3225; "
        "if you know the format, give its code with --sample-format"
    )


def _cut_short(
    content: InputBytes, readings: list[SegyReading], whole: int, resized: list[SegyReading] | None = None
) -> DataError:
    size = content.size or 0
    tried = "".join(
        f"\n  {reading.layout.samples} samples of {reading.layout.sample_type[-1]} bytes from byte {reading.offset}: "
        + "{} whole traces and {} bytes left over".format(*reading.divide(size))
        for reading in readings[:6]
    )
    sizes = {each.layout.sample_type[-1] for each in resized or ()}
    codes = ", ".join(str(code) for code, kind in SEGY_SAMPLE_TYPES.items() if kind[-1] in sizes)
    return DataError(
        f"{content.name}: trace {whole + 1} is cut short, or the headers are wrong. "
        f"No reading as SEG-Y agrees with its {size} bytes; tried:{tried}\n"
        "To go on without that trace, give --keep-whole-traces. If the headers are wrong, "
        f"give --trace-length or --sample-format{f' (the size would fit codes {codes})' if codes else ''}."
    )
