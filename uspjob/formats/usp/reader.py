"""Opens USP."""

import dataclasses
import struct

from uspjob.errors import DataError
from uspjob.formats.interface import Description, InputBytes
from uspjob.formats.options import ReadOptions
from uspjob.formats.traces.layout import Layout
from uspjob.formats.traces.line import FEET, LineHeader, whole_if_it_is
from uspjob.formats.usp.structure import (
    DUE_ENTRY,
    FEET_ENTRY,
    FIXED_BYTES,
    FRACTION,
    GREEN,
    GREEN_BYTES,
    HISTORY_BYTES,
    HISTORY_ENTRIES,
)
from uspjob.formats.words.packing import swap_words, unpack
from uspjob.formats.words.tables import MAX_SAMPLES, USP_HEADER_BYTES, USP_LINE, USP_SAMPLE_TYPES
from uspjob.report import warn

# In bytes: a line header that claims more is none.
_LONGEST_READ = 2**17
# In bytes: a trace may be this much longer than its samples need.
_MAX_PADDING = 2**20


def from_start(content: InputBytes, options: ReadOptions) -> Description | None:
    """A data set with green words, or None if the first word is not a line header's."""
    start = content.read(0, GREEN_BYTES + FIXED_BYTES)
    for order in "><":
        if len(start) < GREEN_BYTES or not 1000 <= (length := unpack(start, GREEN, order)) <= _LONGEST_READ:
            continue
        header = content.read(GREEN_BYTES, length).ljust(FIXED_BYTES, b"\0")
        # An SU file starts with a trace number, which could be anything; so ask for a second sign.
        counted = length > 1000 and unpack(header, HISTORY_BYTES, order) == length - 1000
        if not (counted or _is_plausible(header, order)):
            continue
        if content.size is not None and content.size < GREEN_BYTES + length:
            raise DataError(f"{content.name}: cut short in the USP line header, at byte {content.size}")
        found = _with_green_words(content, _parse_line(header, order, content.name), order, GREEN_BYTES + length)
        absent = {name: None for name, word in options.moved.items() if word is None}
        return found._replace(layout=dataclasses.replace(found.layout, moved=absent))
    return None


def is_likely(content: InputBytes) -> bool:
    header = content.read(0, FIXED_BYTES)
    return len(header) == FIXED_BYTES and any(_is_plausible(header, order) for order in "><")


def from_whole(content: InputBytes, options: ReadOptions) -> Description | None:
    """An old data set without green words. Only its size can confirm it, so it must be a file."""
    header = content.read(0, _LONGEST_READ)
    for order in "><" if len(header) >= FIXED_BYTES and content.size else "":
        if not _is_plausible(header, order):
            continue
        length = max(FIXED_BYTES, 1000 + unpack(header, HISTORY_BYTES, order))
        line = _parse_line(header[:length], order, content.name)
        layout = _layout(line, order, content.name)
        body = (content.size or 0) - length
        is_all = not any(content.read(length + line.promised_traces * layout.stride, 2**16))
        if line.promised_traces and body > 0 and (body % layout.stride == 0 or is_all):
            return Description(layout, line, length)
    return None


def _is_plausible(header: bytes, order: str) -> bool:
    words = {name: unpack(header, USP_LINE[name], order) for name in ("Format", "NumSmp", "NumTrc", "NumRec")}
    return words["Format"] in USP_SAMPLE_TYPES and 0 < words["NumSmp"] <= MAX_SAMPLES and min(words.values()) >= 0


def _layout(line: LineHeader, order: str, name: str, lead: int = 0, padding: int = 0) -> Layout:
    if line.get("Format") not in USP_SAMPLE_TYPES:
        raise DataError(f"{name}: the line header's Format is {line.get('Format')}; only 1, 2 and 3 can be read")
    if not 0 < line.get("NumSmp") <= MAX_SAMPLES:
        raise DataError(f"{name}: the line header's NumSmp is {line.get('NumSmp')}; the limit is 1 to {MAX_SAMPLES}")
    return Layout("usp", order, line.get("NumSmp"), USP_SAMPLE_TYPES[line.get("Format")], lead, 0, padding, name=name)


def _with_green_words(content: InputBytes, line: LineHeader, order: str, offset: int) -> Description:
    needed = USP_HEADER_BYTES + _layout(line, order, content.name).sample_bytes
    first = content.read(offset, GREEN_BYTES)
    announced = unpack(first, GREEN, order) if len(first) == GREEN_BYTES else needed
    if not needed <= announced <= needed + _MAX_PADDING:
        raise DataError(
            f"{content.name}: trace 1: its green word is {announced}, "
            f"but NumSmp {line.get('NumSmp')} makes a trace {needed} bytes long"
        )
    return Description(_layout(line, order, content.name, GREEN_BYTES, announced - needed), line, offset)


def _parse_line(header: bytes, order: str, name: str) -> LineHeader:
    fixed = header[:FIXED_BYTES] if order == ">" else swap_words("usp line", header[:FIXED_BYTES])
    history = []
    at = FIXED_BYTES
    for number in range(1, unpack(fixed, HISTORY_ENTRIES) + 1):
        end = at + 2 + (struct.unpack_from(order + "H", header, at)[0] if at + 2 <= len(header) else 0)
        if end > len(header):
            warn(f"{name}: history entry {number} runs past the line header; it and later ones are dropped")
            break
        history.append(header[at + 2 : end])
        at = end
    words = {name: unpack(fixed, word) for name, word in USP_LINE.items()}
    for fraction in filter(None, map(FRACTION.fullmatch, history)):
        words[fraction[1].decode()] = words.get(fraction[1].decode()) or whole_if_it_is(float(fraction[2]))
    entries = tuple(entry for entry in history if not _holds_a_word(entry))
    line = LineHeader(words, entries, fixed, doubts_feet=words["UnitFl"] == FEET and FEET_ENTRY not in history)
    return line._replace(due_traces=_due_traces(line, history))


def _holds_a_word(entry: bytes) -> bool:
    return entry == FEET_ENTRY or bool(FRACTION.fullmatch(entry) or DUE_ENTRY.fullmatch(entry))


def _due_traces(line: LineHeader, history: list[bytes]) -> int:
    for stated in filter(None, map(DUE_ENTRY.fullmatch, history)):
        if int(stated[2]) == line.promised_traces:
            return int(stated[1])
    return 0 if line.is_knowingly_short else line.promised_traces
