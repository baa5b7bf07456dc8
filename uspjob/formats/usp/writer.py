"""Writes USP's line header and history."""

import struct

from uspjob.arrays import Array
from uspjob.errors import DataError
from uspjob.formats.traces.layout import Layout
from uspjob.formats.traces.line import EXTRA_WORDS, FRACTIONAL_WORDS, UNKNOWN_UNIT, LineHeader, time_words
from uspjob.formats.usp.structure import DUE_FORM, FEET_ENTRY, FIXED_BYTES, GREEN_BYTES, HISTORY_BYTES, HISTORY_ENTRIES
from uspjob.formats.words.packing import pack, swap_words, unpack
from uspjob.formats.words.tables import USP_LINE
from uspjob.report import warn

# In bytes: other tools overflow their buffers on a longer line header.
_LONGEST_HEADER = 18_999
# They do so too on a longer entry of its history.
_LONGEST_ENTRY = 1021


def stamp(rows: Array, layout: Layout, line: LineHeader, source: Layout, input_line: LineHeader) -> None:
    """The line header says it all."""


def prologue(layout: Layout, line: LineHeader, input_line: LineHeader, count: int | None) -> bytes:
    order = layout.order
    name = layout.name
    fixed = bytearray(line.usp or FIXED_BYTES)
    if line.get("UnitSc") in (1e-7, 1e-8) and not line.is_depth:
        line = line.set(**time_words(line.interval, line.origin))
    fractions = {key: line.get(key) for key in FRACTIONAL_WORDS if line.get(key) % 1}
    whole = {key: 0 if key in fractions else int(line.get(key)) for key in FRACTIONAL_WORDS if key in line.words}
    fractions |= {key: line.get(key) for key in EXTRA_WORDS if line.get(key)}
    for key, value in {"UnitFl": UNKNOWN_UNIT, **line.without(*EXTRA_WORDS).words, **whole, "Format": 3}.items():
        word = USP_LINE[key]
        # NaN is unequal to itself, but must pass through as it is.
        if value == value and value != unpack(fixed, word):
            try:
                pack(fixed, word, value)
            except (struct.error, OverflowError):
                raise DataError(f"{name}: {key} {value} does not fit its USP line header word") from None
    ours = [f"USPJOB {key}={value:.12g}".encode() for key, value in fractions.items()]
    if line.length_unit == "ft":
        ours.append(FEET_ENTRY)
    if line.due_traces and (line.due_traces != line.promised_traces or line.is_knowingly_short):
        ours.append(DUE_FORM % (line.due_traces, line.promised_traces))
    entries = _fit_history((*line.history, *ours), name)
    history = b"".join(struct.pack(order + "H", len(entry)) + entry for entry in entries)
    pack(fixed, HISTORY_ENTRIES, len(entries))
    pack(fixed, HISTORY_BYTES, 4 + len(history))
    stored = bytes(fixed) if order == ">" else swap_words("usp line", fixed)
    return struct.pack(order + "i", len(stored) + len(history)) + stored + history


def _fit_history(history: tuple[bytes, ...], name: str) -> list[bytes]:
    """Split long entries, and drop the oldest ones that do not fit."""
    entries = [entry[at : at + _LONGEST_ENTRY] for entry in history for at in range(0, len(entry) or 1, _LONGEST_ENTRY)]
    excess = GREEN_BYTES + FIXED_BYTES + sum(2 + len(entry) for entry in entries) - _LONGEST_HEADER
    dropped = 0
    while excess > 0:
        excess -= 2 + len(entries[dropped])
        dropped += 1
    if dropped:
        warn(f"{name}: the history is full; its {dropped} oldest entries are dropped")
    return entries[dropped:]
