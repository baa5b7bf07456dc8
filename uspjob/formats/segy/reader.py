"""Opens SEG-Y."""

import dataclasses
from typing import Any

from uspjob.arrays import Array
from uspjob.errors import DataError, UnknownFormat
from uspjob.formats.inference.segy_readings import FILE_HEADER_BYTES, choose
from uspjob.formats.interface import Description, InputBytes
from uspjob.formats.options import ReadOptions
from uspjob.formats.reading.lengths import some_headers
from uspjob.formats.segy import text as segy_text
from uspjob.formats.segy.due_traces import take_due
from uspjob.formats.segy.grid_words import read_grid
from uspjob.formats.traces import headers
from uspjob.formats.traces.layout import Layout
from uspjob.formats.traces.line import FEET, METRES, LineHeader, SegyHeaders, depth_words, time_words
from uspjob.formats.words import tables, text_cards
from uspjob.formats.words.packing import swap_words, unpack
from uspjob.formats.words.tables import SEGY_BINARY, SEGY_HEADER_BYTES, SEGY_SAMPLE_TYPES, Word
from uspjob.formats.words.text_cards import TEXT_BYTES
from uspjob.report import warn

_UNIT_FLAGS = {1: METRES, 2: FEET}
# The mark of the byte order, in a file whose bytes are swapped in pairs.
_PAIRWISE_MARKS = (0x02010403, 0x03040102)
# Revision 2 has depth steps in whole units, but many writers put thousandths there.
_LARGEST_DEPTH_STEP = 500


def is_likely(content: InputBytes) -> bool:
    start = content.read(0, FILE_HEADER_BYTES)
    return len(start) == FILE_HEADER_BYTES and _byte_order(start[TEXT_BYTES:], SEGY_SAMPLE_TYPES) is not None


def revision(binary: bytes | bytearray) -> int:
    """Writers differ on which of the two bytes is the major number; anything unknown is revision 0."""
    major = unpack(binary, SEGY_BINARY["major"])
    minor = unpack(binary, SEGY_BINARY["minor"])
    return (major or minor) if (major or minor) <= 2 and minor <= 2 else 0


def from_start(content: InputBytes, options: ReadOptions) -> None:
    """Only the size can tell which of its headers to believe."""


def from_whole(content: InputBytes, options: ReadOptions) -> Description | None:
    if not (
        text_cards.looks_like_text(content.read(0, SEGY_HEADER_BYTES)) or is_likely(content) or options.sample_format
    ):
        return None
    size = content.size or 0
    start = content.read(0, FILE_HEADER_BYTES)
    if len(start) < FILE_HEADER_BYTES:
        raise UnknownFormat(f"{content.name}: it is text, or SEG-Y cut short in its file header at byte {len(start)}")
    if unpack(start, SEGY_BINARY["byte_order"], ">", TEXT_BYTES) in _PAIRWISE_MARKS:
        raise DataError(
            f"{content.name}: byte 3297 says that its bytes are swapped in pairs, which is not read; "
            "export it big-endian"
        )
    order = _byte_order(start[TEXT_BYTES:], range(1, 17)) or _order_of_counts(start)
    binary = start[TEXT_BYTES:] if order == ">" else swap_words("segy binary", start[TEXT_BYTES:])
    due, binary = take_due(binary)
    words = {name: unpack(binary, word) for name, word in SEGY_BINARY.items()} | {"revision": revision(binary)}
    kind = SEGY_SAMPLE_TYPES.get(options.sample_format or words["format"], "f4")
    base = Layout("segy", order, 1, kind, unassigned_tail=not words["revision"], name=content.name)
    reading = choose(content, base, words, options)
    layout, offset, tail, lengths = reading
    count = len(lengths) if lengths else reading.divide(size)[0]
    if words["revision"] == 2 and count < words["traces"] < 2**40:
        warn(f"{content.name}: the binary header promises {words['traces']} traces, but the file ends after {count}")
        due = due or words["traces"]
    probe = some_headers(content, Description(layout, LineHeader({}), offset, tail, lengths))
    layout = dataclasses.replace(layout, moved={**_crossline_place(layout, probe), **options.moved})
    text = start[:TEXT_BYTES]
    extended = content.read(FILE_HEADER_BYTES, offset - FILE_HEADER_BYTES)
    _warn_of_layout_stanza(content, extended, bool(options.moved))
    own = SegyHeaders(text, binary, extended, content.read(size - tail, tail), layout.extra_header_bytes > 0)
    line = LineHeader(
        _line_words(layout, probe, words, text, options) | read_grid(binary), segy_text.history_of(text), segy=own
    )
    line = line._replace(due_traces=due, contents=segy_text.contents_of(text))
    return Description(layout, line, offset, tail, lengths)


def _byte_order(binary: bytes, codes: Any) -> str | None:
    return next((order for order in "><" if unpack(binary, SEGY_BINARY["format"], order) in codes), None)


def _order_of_counts(start: bytes) -> str:
    """Without a format code. Sample intervals are round numbers."""
    return (
        "<" if [unpack(start, SEGY_BINARY["interval"], order, TEXT_BYTES) % 50 > 0 for order in "><"] == [1, 0] else ">"
    )


def _crossline_place(layout: Layout, probe: Array) -> dict[str, Word]:
    """Byte 193 where the file uses it, else 21. SU's tools leave one of their floats at 193 in every trace."""
    values = headers.get(layout, probe, "DphInd")
    leftover = layout.unassigned_tail and len(probe) > 1 and values.min() == values.max() and abs(values[0]) > 2**24
    return {"DphInd": tables.ENSEMBLE_NUMBER} if leftover or not values.any() else {}


def _warn_of_layout_stanza(content: InputBytes, extended: bytes, told: bool) -> None:
    blocks = (extended[at : at + TEXT_BYTES] for at in range(0, len(extended), TEXT_BYTES))
    if not told and any(text_cards.has_stanza(block, "layout") for block in blocks):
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
    if layout.has_extension and (wide := headers.get_word(layout, probe, tables.EXTENSION_INTERVAL)[0]) > 0:
        interval = interval if is_fine else float(wide)
    origin = first_delay(layout, probe, options)
    if words.get("Dz1000", 0) > 0:
        return words | depth_words((interval or words["Dz1000"]) / 1000, origin)
    codes = headers.trace_codes(layout, probe)[~headers.is_dead(layout, probe)]
    if interval and len(codes) and (codes == tables.DEPTH_CODE).all():
        return words | depth_words(interval / (1000 if interval >= _LARGEST_DEPTH_STEP else 1), origin)
    return words | time_words(interval / 1000, origin)


def first_delay(layout: Layout, probe: Array, options: ReadOptions) -> float:
    live = ~headers.is_dead(layout, probe)
    delays = headers.get_word(layout, probe[live] if live.any() else probe, headers.delay_word(layout))
    if delays.min() != delays.max() and not options.takes_any_delay:
        warn(
            f"{layout.name}: traces start at different times ({delays.min():g} to {delays.max():g} ms, at byte 109); "
            f"they are not shifted, and all are taken to start at {delays[0]:g}; tredit aligns them"
        )
    return float(delays[0])
