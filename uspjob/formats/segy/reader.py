"""Opens SEG-Y. Headers lie, so each reading that they suggest is tried against the file's size."""

import dataclasses
import itertools
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from uspjob.arrays import Array
from uspjob.errors import DataError
from uspjob.formats import headers, samples, tables
from uspjob.formats.interface import Description, InputBytes
from uspjob.formats.layout import MAX_SAMPLES, Layout
from uspjob.formats.line import METRES, LineHeader, SegyHeaders, depth_words, time_words
from uspjob.formats.options import ReadOptions
from uspjob.formats.packing import swap_words, unpack
from uspjob.formats.segy import text as segy_text
from uspjob.formats.segy.text import TEXT_BYTES
from uspjob.formats.tables import SEGY_BINARY, SEGY_HEADER_BYTES, SEGY_SAMPLE_TYPES, Word
from uspjob.report import warn

FILE_HEADER_BYTES = 3600
_MAX_TEXT_HEADERS, _MAX_EXTRA_HEADERS = 10_000, 255
_PROBED_HEADERS = 512
_UNIT_FLAGS = {1: METRES, 2: 0}


class _Reading(NamedTuple):
    layout: Layout
    offset: int
    tail: int

    def divide(self, size: int) -> tuple[int, int]:
        """Whole traces, and bytes left over."""
        return divmod(max(size - self.offset - self.tail, 0), self.layout.stride)


def is_likely(content: InputBytes) -> bool:
    start = content.read(0, FILE_HEADER_BYTES)
    return len(start) == FILE_HEADER_BYTES and _byte_order(start[TEXT_BYTES:], SEGY_SAMPLE_TYPES) is not None


def revision(binary: bytes | bytearray) -> int:
    """Writers differ on which of the two bytes is the major number; anything unknown is revision 0."""
    major, minor = unpack(binary, SEGY_BINARY["major"]), unpack(binary, SEGY_BINARY["minor"])
    return (major or minor) if (major or minor) <= 2 and minor <= 2 else 0


def from_start(content: InputBytes, options: ReadOptions) -> None:
    """Only the size can tell which of its headers to believe."""


def from_whole(content: InputBytes, options: ReadOptions) -> Description | None:
    if not (
        segy_text.looks_like_text(content.read(0, SEGY_HEADER_BYTES)) or is_likely(content) or options.sample_format
    ):
        return None
    size = content.size or 0
    start = content.read(0, FILE_HEADER_BYTES)
    if len(start) < FILE_HEADER_BYTES:
        raise DataError(f"{content.name}: it is text, or SEG-Y cut short in its file header at byte {len(start)}")
    order = _byte_order(start[TEXT_BYTES:], range(1, 17)) or ">"
    binary = start[TEXT_BYTES:] if order == ">" else swap_words("segy binary", start[TEXT_BYTES:])
    words = {name: unpack(binary, word) for name, word in SEGY_BINARY.items()} | {"revision": revision(binary)}
    code = options.sample_format or words["format"]
    if code not in SEGY_SAMPLE_TYPES:
        raise DataError(
            f"{content.name}: it is text, or SEG-Y with the unknown sample format {code} at byte 3225; "
            "if you know the format, give its code with --sample-format"
        )
    base = Layout("segy", order, 1, SEGY_SAMPLE_TYPES[code], unassigned_tail=not words["revision"], name=content.name)
    reading = _choose(content, list(_readings(content, base, words)))
    layout, offset, tail = reading
    count = reading.divide(size)[0]
    if words["revision"] == 2 and count < words["traces"] < 2**40:
        warn(f"{content.name}: the binary header promises {words['traces']} traces, but the file ends after {count}")
    probe = content.spread_headers(layout, offset, count, _PROBED_HEADERS)
    layout = dataclasses.replace(layout, moved={**_crossline_place(layout, probe), **options.moved})
    if layout.sample_type == "ibm4" and not options.sample_format:
        _check_ibm(content, reading, count)
    text = start[:TEXT_BYTES]
    extended = content.read(FILE_HEADER_BYTES, offset - FILE_HEADER_BYTES)
    _warn_of_overrides(content, reading, extended, bool(options.moved))
    own = SegyHeaders(text, binary, extended, content.read(size - tail, tail))
    line = LineHeader(_line_words(layout, probe, words, text, options), segy_text.history_of(text), segy=own)
    return Description(layout, line, offset, tail)


def _byte_order(binary: bytes, codes: Any) -> str | None:
    return next((order for order in "><" if unpack(binary, SEGY_BINARY["format"], order) in codes), None)


def _text_header_counts(content: InputBytes, words: dict[str, Any]) -> list[int]:
    """Likely numbers of extended text headers, the likeliest first."""
    declared, textual = words["text_headers"], 0
    while textual < _MAX_TEXT_HEADERS:
        block = content.read(FILE_HEADER_BYTES + textual * TEXT_BYTES, TEXT_BYTES)
        if len(block) < TEXT_BYTES or not all(map(segy_text.looks_like_text, (block, block[:SEGY_HEADER_BYTES]))):
            break
        textual += 1
        if segy_text.has_stanza(block, "endtext"):
            break
    trusted = declared >= 0 and (words["revision"] or declared <= textual)
    counts = [declared, textual, 0] if trusted else [textual, 0, declared]
    # Text is never the first trace, however well that would fit the size.
    return [count for count in dict.fromkeys(counts) if textual <= count <= _MAX_TEXT_HEADERS]


def _readings(content: InputBytes, base: Layout, words: dict[str, Any]) -> Iterator[_Reading]:
    offsets = [FILE_HEADER_BYTES + count * TEXT_BYTES for count in _text_header_counts(content, words)]
    extras, tails = [0], [0]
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
        for count in dict.fromkeys(count for count in counts if 0 < count <= MAX_SAMPLES):
            layout = dataclasses.replace(base, samples=count, extra_header_bytes=extra * SEGY_HEADER_BYTES)
            unknown_tail = words["revision"] == 2 and words["trailers"] == -1 and words["traces"]
            rest = (content.size or 0) - offset - words["traces"] * layout.stride
            yield _Reading(layout, offset, rest if unknown_tail and 0 <= rest < 2**25 else tail)


def _choose(content: InputBytes, readings: list[_Reading]) -> _Reading:
    size = content.size or 0
    if not readings:
        raise DataError(f"{content.name}: SEG-Y with no traces, or with no sample count from 1 to {MAX_SAMPLES}")
    fitting = [reading for reading in readings if reading.divide(size)[0] and not reading.divide(size)[1]]
    # A file cut short can fit a wrong reading by chance; that reading finds samples where headers should be.
    for reading in fitting:
        if _headers_agree(content, reading):
            return reading
    lengths = _first_two_lengths(content, readings[0])
    if readings[0] in fitting and not lengths:
        return readings[0]
    if lengths:
        cause = "traces 1 and 2 have {} and {} samples, and traces of varying length cannot be read".format(*lengths)
    else:
        cause = f"trace {readings[0].divide(size)[0] + 1} is cut short, or the headers are wrong"
    tried = "".join(
        f"\n  {reading.layout.samples} samples of {reading.layout.sample_type[-1]} bytes from byte {reading.offset}: "
        + "{} whole traces and {} bytes left over".format(*reading.divide(size))
        for reading in readings[:6]
    )
    raise DataError(f"{content.name}: {cause}. No reading as SEG-Y agrees with its {size} bytes; tried:{tried}")


def _headers_agree(content: InputBytes, reading: _Reading) -> bool:
    count = reading.divide(content.size or 0)[0]
    probe = content.spread_headers(reading.layout, reading.offset, count, 16)
    lengths = headers.view(reading.layout, probe, tables.SAMPLE_COUNT)
    stated = set(lengths.tolist()) - {0}
    return len(stated) <= 1 and (count > 1 or stated <= {reading.layout.samples})


def _first_two_lengths(content: InputBytes, reading: _Reading) -> tuple[int, int] | None:
    """The sample counts of the first two traces, if each header gives its own and they differ."""
    order, first = reading.layout.order, content.read(reading.offset, SEGY_HEADER_BYTES)
    own = dataclasses.replace(reading.layout, samples=unpack(first, tables.SAMPLE_COUNT, order))
    second = content.read(reading.offset + own.stride, SEGY_HEADER_BYTES).ljust(SEGY_HEADER_BYTES, b"\0")
    length, interval = unpack(second, tables.SAMPLE_COUNT, order), unpack(second, tables.SAMPLE_INTERVAL, order)
    is_header = interval and interval == unpack(first, tables.SAMPLE_INTERVAL, order)
    return (own.samples, length) if is_header and own.samples and length not in (0, own.samples) else None


def _crossline_place(layout: Layout, probe: Array) -> dict[str, Word]:
    """Byte 193 where the file uses it, else 21. SU's tools leave one of their floats at 193 in every trace."""
    values = headers.get(layout, probe, "DphInd")
    leftover = layout.unassigned_tail and len(probe) > 1 and values.min() == values.max() and abs(values[0]) > 2**24
    return {"DphInd": tables.ENSEMBLE_NUMBER} if leftover or not values.any() else {}


def _check_ibm(content: InputBytes, reading: _Reading, count: int) -> None:
    """IBM floats seldom start their fraction with a zero digit; IEEE floats read as IBM often do."""
    layout = reading.layout
    starts = {reading.offset + layout.header_bytes + count * eighth // 8 * layout.stride for eighth in range(8)}
    found = b"".join(content.read(start, min(layout.sample_bytes, 16_000)) for start in starts)
    words = samples.stored_view(np.frombuffer(found, np.uint8), layout)
    fractions = words[(words & 0xFFFFFF) != 0] & 0xFFFFFF
    if len(fractions) >= 100 and 0.03 < np.mean(fractions < 0x100000) < 0.5:
        warn(
            f"{content.name}: the header says IBM floats, but the samples look like IEEE ones; "
            "if they are, give --sample-format 5 (or 1, to silence this)"
        )


def _warn_of_overrides(content: InputBytes, reading: _Reading, extended: bytes, told: bool) -> None:
    """Revision 2 has two ways of overruling the standard words. Both are copied, and neither is applied."""
    second = content.read(reading.offset + SEGY_HEADER_BYTES, SEGY_HEADER_BYTES)
    if reading.layout.extra_header_bytes and segy_text.is_named(second, "SEG00001"):
        warn(f"{content.name}: the wider words of trace header extension 1 are not used, only the standard ones")
    blocks = (extended[at : at + TEXT_BYTES] for at in range(0, len(extended), TEXT_BYTES))
    if not told and any(segy_text.has_stanza(block, "layout") for block in blocks):
        warn(f"{content.name}: its layout stanza is not applied; if it moves a word, give --header WORD=BYTE")


def _interval(layout: Layout, probe: Array, stated: int) -> int:
    """The binary header's, unless that is missing, or looks negative where the first trace's does not."""
    own = int(headers.view(layout, probe, tables.SAMPLE_INTERVAL)[0])
    chosen = own if not stated or 0 < own < 2**15 <= stated else stated
    if stated and own not in (0, stated):
        warn(f"{layout.name}: the sample interval is {stated} at byte 3217 but {own} in trace 1; {chosen} is used")
    return chosen


def _line_words(
    layout: Layout, probe: Array, binary: dict[str, Any], text: bytes, options: ReadOptions
) -> dict[str, Any]:
    words = segy_text.carried_words(text) | {"NumSmp": layout.samples}
    if binary["units"] in _UNIT_FLAGS:
        words["UnitFl"] = _UNIT_FLAGS[binary["units"]]
    is_fine = binary["revision"] == 2 and 1e-3 <= binary["fine_interval"] < 2**31
    interval = binary["fine_interval"] if is_fine else _interval(layout, probe, binary["interval"])
    origin = first_delay(layout, probe, options)
    if words.get("Dz1000", 0) > 0:
        return words | depth_words((interval or words["Dz1000"]) / 1000, origin)
    return words | time_words(interval / 1000, origin)


def first_delay(layout: Layout, probe: Array, options: ReadOptions) -> float:
    live = ~headers.is_dead(layout, probe)
    delays = headers.get_word(layout, probe[live] if live.any() else probe, headers.delay_word(layout))
    if delays.min() != delays.max() and not options.shifts_by_delay:
        warn(
            f"{layout.name}: traces start at different times ({delays.min():g} to {delays.max():g} ms, at byte 109); "
            f"they are not shifted, and all are taken to start at {delays[0]:g}"
        )
    return float(delays[0])
