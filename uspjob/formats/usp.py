"""USP's line header and history, read and written."""

import re
import struct

from uspjob.errors import DataError
from uspjob.formats.layout import MAX_SAMPLES, Layout
from uspjob.formats.line import FRACTIONAL_WORDS, LineHeader
from uspjob.formats.opening import Content, Opening
from uspjob.formats.packing import pack, swap_words, unpack
from uspjob.formats.tables import USP_HEADER_BYTES, USP_LINE, USP_SAMPLE_TYPES, Word
from uspjob.report import warn

GREEN_BYTES = 4
_FIXED_BYTES = 1004
_GREEN, _HISTORY_ENTRIES, _HISTORY_BYTES = Word(0, "i4"), Word(1000, "u2"), Word(1002, "u2")
_LONGEST_READ = 2**17
_MAX_PADDING = 2**20
# Other tools overflow their buffers past these.
_LONGEST_HEADER, _LONGEST_ENTRY = 18_999, 1021
# A word that has a fraction is left 0, and a history entry of this form holds it.
_FRACTION = re.compile(rb"USPJOB (%s)=(-?\d+(?:\.\d+)?(?:e-\d+)?)" % "|".join(FRACTIONAL_WORDS).encode())


def recognise(content: Content) -> Opening | None:
    """A data set with green words, or None if the first word is not a line header's."""
    start = content.read(0, GREEN_BYTES + _FIXED_BYTES)
    for order in "><":
        if len(start) < GREEN_BYTES or not 1000 <= (length := unpack(start, _GREEN, order)) <= _LONGEST_READ:
            continue
        header = content.read(GREEN_BYTES, length).ljust(_FIXED_BYTES, b"\0")
        # An SU file starts with a trace number, which could be anything; so ask for a second sign.
        counted = length > 1000 and unpack(header, _HISTORY_BYTES, order) == length - 1000
        if not (counted or _is_plausible(header, order)):
            continue
        if content.size is not None and content.size < GREEN_BYTES + length:
            raise DataError(f"{content.name}: cut short in the USP line header, at byte {content.size}")
        return _with_green_words(content, _parse_line(header, order, content.name), order, GREEN_BYTES + length)
    return None


def recognise_bare(content: Content) -> Opening | None:
    """An old data set without green words. Only its size can confirm it, so it must be a file."""
    header = content.read(0, _LONGEST_READ)
    for order in "><" if len(header) >= _FIXED_BYTES and content.size else "":
        if not _is_plausible(header, order):
            continue
        length = max(_FIXED_BYTES, 1000 + unpack(header, _HISTORY_BYTES, order))
        line = _parse_line(header[:length], order, content.name)
        layout = _layout(line, order, content.name)
        body = (content.size or 0) - length
        if line.promised and body > 0 and (body % layout.stride == 0 or body < line.promised * layout.stride):
            return Opening(layout, line, length)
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


def _with_green_words(content: Content, line: LineHeader, order: str, offset: int) -> Opening:
    needed = USP_HEADER_BYTES + _layout(line, order, content.name).sample_bytes
    first = content.read(offset, GREEN_BYTES)
    announced = unpack(first, _GREEN, order) if len(first) == GREEN_BYTES else needed
    if not needed <= announced <= needed + _MAX_PADDING:
        raise DataError(
            f"{content.name}: trace 1: its green word is {announced}, "
            f"but NumSmp {line.get('NumSmp')} makes a trace {needed} bytes long"
        )
    return Opening(_layout(line, order, content.name, GREEN_BYTES, announced - needed), line, offset)


def _parse_line(header: bytes, order: str, name: str) -> LineHeader:
    fixed = header[:_FIXED_BYTES] if order == ">" else swap_words("usp line", header[:_FIXED_BYTES])
    history, at = [], _FIXED_BYTES
    for number in range(1, unpack(fixed, _HISTORY_ENTRIES) + 1):
        end = at + 2 + (struct.unpack_from(order + "H", header, at)[0] if at + 2 <= len(header) else 0)
        if end > len(header):
            warn(f"{name}: history entry {number} runs past the line header; it and later ones are dropped")
            break
        history.append(header[at + 2 : end])
        at = end
    words = {name: unpack(fixed, word) for name, word in USP_LINE.items()}
    for fraction in filter(None, map(_FRACTION.fullmatch, history)):
        words[fraction[1].decode()] = words[fraction[1].decode()] or float(fraction[2])
    return LineHeader(words, tuple(entry for entry in history if not _FRACTION.fullmatch(entry)), fixed)


def line_header_bytes(line: LineHeader, order: str, name: str) -> bytes:
    """The start of a USP data set, green word included."""
    fixed = bytearray(line.usp or _FIXED_BYTES)
    fractions = {key: line.get(key) for key in FRACTIONAL_WORDS if line.get(key) % 1}
    whole = {key: 0 if key in fractions else int(line.get(key)) for key in FRACTIONAL_WORDS if key in line.words}
    for key, value in {**line.words, **whole, "Format": 3}.items():
        word = USP_LINE[key]
        # NaN is unequal to itself, but must pass through as it is.
        if value == value and value != unpack(fixed, word):
            try:
                pack(fixed, word, value)
            except (struct.error, OverflowError):
                raise DataError(f"{name}: {key} {value} does not fit its USP line header word") from None
    entries = _fit_history(
        (*line.history, *(f"USPJOB {key}={value:.12g}".encode() for key, value in fractions.items())), name
    )
    history = b"".join(struct.pack(order + "H", len(entry)) + entry for entry in entries)
    pack(fixed, _HISTORY_ENTRIES, len(entries))
    pack(fixed, _HISTORY_BYTES, 4 + len(history))
    stored = bytes(fixed) if order == ">" else swap_words("usp line", fixed)
    return struct.pack(order + "i", len(stored) + len(history)) + stored + history


def _fit_history(history: tuple[bytes, ...], name: str) -> list[bytes]:
    """Split long entries, and drop the oldest ones that do not fit."""
    entries = [entry[at : at + _LONGEST_ENTRY] for entry in history for at in range(0, len(entry) or 1, _LONGEST_ENTRY)]
    excess = GREEN_BYTES + _FIXED_BYTES + sum(2 + len(entry) for entry in entries) - _LONGEST_HEADER
    dropped = 0
    while excess > 0:
        excess -= 2 + len(entries[dropped])
        dropped += 1
    if dropped:
        warn(f"{name}: the history is full; its {dropped} oldest entries are dropped")
    return entries[dropped:]
