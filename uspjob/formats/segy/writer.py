"""The file headers of a SEG-Y output."""

from uspjob.arrays import Array
from uspjob.formats.inference.segy_readings import FILE_HEADER_BYTES
from uspjob.formats.segy import text as segy_text
from uspjob.formats.segy.due_traces import put_due
from uspjob.formats.segy.grid_words import write_grid
from uspjob.formats.segy.reader import revision
from uspjob.formats.segy.sampling import interval_word, short_count, short_interval, stamp_sampling
from uspjob.formats.traces import headers
from uspjob.formats.traces.layout import Layout
from uspjob.formats.traces.line import LineHeader
from uspjob.formats.words import text_cards
from uspjob.formats.words.packing import pack, swap_words, unpack
from uspjob.formats.words.tables import (
    BYTE_ORDER_MARK,
    ENSEMBLE_NUMBER,
    SEGY_BINARY,
    SEGY_HEADER_BYTES,
    STACKED,
    SU_DEPTH_CODE,
    TRACE_CODE,
    code_of,
)
from uspjob.report import warn

# What a signed word of 16 bits holds.
_LARGEST_SIGNED = 2**15 - 1
_UNIT_CODES = {"m": 1, "ft": 2}


def stamp(rows: Array, layout: Layout, line: LineHeader, source: Layout, input_line: LineHeader) -> None:
    stamp_sampling(rows, layout, line, source, input_line)
    if source.format == "su":
        codes = headers.view(layout, rows, TRACE_CODE)
        codes[codes == SU_DEPTH_CODE] = 1
    if line.get("BinDim") and not layout.is_taken(ENSEMBLE_NUMBER):
        inline, crossline = (headers.get(layout, rows, name) for name in headers.BIN_INDICES)
        numbers = (inline - 1).clip(0) * line.get("MxDpIn") + crossline
        headers.put_word(layout, rows, ENSEMBLE_NUMBER, numbers, "the ensemble number")


def prologue(layout: Layout, line: LineHeader, input_line: LineHeader, count: int | None) -> bytes:
    """The input's headers, if it was SEG-Y, with the words that describe the traces made true."""
    binary = bytearray(line.segy.binary if line.segy else 400)
    extended = line.segy.extended if line.segy else b""
    interval = interval_word(line)
    if interval > _LARGEST_SIGNED and interval != unpack(binary, SEGY_BINARY["interval"]):
        warn(
            f"{layout.name}: its interval word, {interval:g}, is over {_LARGEST_SIGNED}, which segyio misreads and "
            "ObsPy refuses; for them, take a finer step with tredit --interval"
        )
    words: dict[str, float] = {
        "format": code_of(layout.sample_type),
        "samples": short_count(layout),
        "interval": short_interval(line),
    }
    if not line.segy:
        words |= {"major": 1, "fixed_length": 1}
    if line.length_unit:
        words["units"] = _UNIT_CODES[line.length_unit]
    if line.get("NumTrc") != input_line.get("NumTrc") or not line.segy:
        words["ensemble_traces"] = line.get("NumTrc") if 0 < line.get("NumTrc") < 2**15 else 0
    if line.is_stack:
        words |= {"sorting": STACKED, "fold": 1, "auxiliary_traces": 0}
    if not (extended and unpack(binary, SEGY_BINARY["text_headers"]) == -1):
        words["text_headers"] = len(extended) // text_cards.TEXT_BYTES
    long = not short_count(layout)
    fine = interval > 0 and abs(interval - short_interval(line)) > 1e-6
    if (long or fine) and revision(binary) < 2:
        # Only revision 2 has room for these. Its other new words must not be left to hold junk.
        binary[60:300] = bytes(240)
        binary[306:] = bytes(94)
        words |= {"major": 2, "minor": 0, "byte_order": BYTE_ORDER_MARK}
    if long or fine or revision(binary) == 2:
        truth = {
            "long_samples": layout.samples,
            "fine_interval": interval,
            "traces": count or 0,
            "first_trace": FILE_HEADER_BYTES + len(extended),
        }
        needed = {"long_samples": long, "fine_interval": fine}
        words |= {name: true for name, true in truth.items() if needed.get(name) or unpack(binary, SEGY_BINARY[name])}
        if not layout.extra_header_bytes // SEGY_HEADER_BYTES:
            # Revision 2.1 has the survey's type in the second half of this word.
            is_wide = line.segy is not None and line.segy.has_extra_headers and not unpack(binary, SEGY_BINARY["minor"])
            binary[306 : 310 if is_wide else 308] = bytes(4 if is_wide else 2)
    for name, value in words.items():
        pack(binary, SEGY_BINARY[name], value)
    write_grid(binary, line)
    put_due(binary, line.due_traces)
    stored = bytes(binary) if layout.order == ">" else swap_words("segy binary", binary)
    return segy_text.text_header(layout, line, revision(binary)) + stored + extended
