"""Trace headers from one layout to another."""

import numpy as np

from uspjob.arrays import Array
from uspjob.formats.meanings import geography
from uspjob.formats.traces import headers
from uspjob.formats.traces.block import Block
from uspjob.formats.traces.layout import Layout
from uspjob.formats.words import tables
from uspjob.formats.words.packing import swapped_positions
from uspjob.formats.words.tables import FORMAT_NAMES, TRACE_CODE, Word
from uspjob.report import warn

_SEQUENCE_NUMBERS = (Word(0, "i4"), Word(4, "i4"))


def translate(block: Block, target: Layout, rows: Array) -> None:
    """Fill `rows`: with the same bytes where the formats share them, and word by word elsewhere."""
    source = block.layout
    source_rows = block.headers
    if source.format == target.format:
        shared = target.header_bytes
    else:
        shared = 0 if "usp" in (source.format, target.format) else tables.SHARED_BYTES
    if source.order == target.order or not shared:
        rows[:, :shared] = source_rows[:, :shared]
    else:
        rows[:, :shared] = source_rows[:, swapped_positions(source.format, source.header_bytes)[:shared]]
    rows[:, shared:] = 0
    if shared and (source.has_weights or source.weights_applied) and not target.has_weights:
        headers.clear_weights(target, rows)
    if not shared and target.format != "usp":
        headers.view(target, rows, TRACE_CODE)[:] = 1
        headers.fit_scalar(target, rows, tables.ELEVATION_SCALAR, [block.word(name) for name in headers.ELEVATIONS])
    if target.format != "usp" and (
        not shared or source.has_extension > target.has_extension or "SrPtXC" in block.edits
    ):
        names = [*headers.COORDINATES, "CDPBCX", "CDPBCY"]
        headers.fit_scalar(target, rows, tables.COORDINATE_SCALAR, [block.word(name) for name in names])
    if target.format != "usp" and source.coordinate_units:
        headers.view(target, rows, tables.COORDINATE_UNITS)[:] = tables.COORDINATE_CODES[source.coordinate_units]
    elif target.format == "usp" and source.format != "usp" and geography.units_of(block):
        warn(
            f"{source.name}: its coordinates are longitudes and latitudes, which USP rounds to whole units and cannot "
            "mark as such; give later programs --coordinate-units, or write SEG-Y"
        )
    if (source.format, target.format) == ("segy", "su"):
        for word in tables.TIME_WORDS:
            times = headers.get_word(source, source_rows, word._replace(scalar=tables.TIME_SCALAR))
            # The writer keeps a larger delay in f1.
            times = times.clip(-headers.LARGEST_DELAY, headers.LARGEST_DELAY) if word == tables.DELAY else times
            headers.put_word(target, rows, word, times, f"the time at byte {word.offset + 1}")
    elif source.format == target.format and source.words == target.words:
        return
    # Words that the user moved go last, so that they win the bytes they share with another.
    for name in sorted(headers.names(source), key=lambda name: name in target.moved):
        place = target.words.get(name)
        if place is None:
            _warn_if_lost(name, source, source_rows, target)
        elif place != source.words.get(name) or place.offset >= shared:
            headers.put(target, rows, name, _value(name, source, source_rows, target))
    if not shared:
        headers.mark_auxiliary(target, rows, headers.auxiliary_codes(source, source_rows))
    if source.format == "usp" and target.format == "segy" and "DphInd" not in target.moved:
        headers.view(target, rows, tables.ENSEMBLE_NUMBER)[:] = headers.get(source, source_rows, "DphInd")


def _value(name: str, source: Layout, source_rows: Array, target: Layout) -> Array:
    values = headers.get(source, source_rows, name)
    return without_junk(name, source, values) if name in headers.BIN_INDICES and target.format == "usp" else values


def without_junk(name: str, source: Layout, values: Array) -> Array:
    """A bin index on its way to USP, with 0 for what is too large in bytes that SEG-Y revision 0 leaves free."""
    if source.unassigned_tail and name not in source.moved:
        junk = ~headers.fits(tables.USP_TRACE[name], values)
        if junk.any():
            place = f"byte {source.words[name].offset + 1}, which revision 0 leaves unassigned"
            warn(f"{source.name}: {name} at {place}, is too large to be an index; 0 is written in its place")
            return np.where(junk, 0, values)
    return values


def _warn_if_lost(name: str, source: Layout, source_rows: Array, target: Layout) -> None:
    """For words without which different bins or components would later be stacked together, and for those that were
    given in memory to a format that lacks them. Records are known by position, and bin centres by their grid."""
    word = source.words.get(name)
    is_given = word is not None and word.offset >= source.header_bytes - source.memory_bytes
    matters = name in ("LinInd", "SrComp") or (is_given and name not in ("RecNum", "TrcNum", "CDPBCX", "CDPBCY"))
    if matters and name not in target.moved and headers.get(source, source_rows, name).any():
        warn_no_place(name, target)


def warn_no_place(name: str, target: Layout) -> None:
    warn(f"{target.name}: {FORMAT_NAMES[target.format]} has no word for {name}; keep it with --header {name}=BYTE")


def number_traces(source: Layout, target: Layout, rows: Array, start: int, record_length: int) -> None:
    """USP knows records by position and the other formats by header, so a change between them needs numbers."""
    if (source.format == "usp") == (target.format == "usp"):
        return
    position = np.arange(start, start + len(rows))
    numbers = [part + 1 for part in np.divmod(position, record_length if record_length > 0 else 2**62)]
    if source.format == "usp":
        for word in _SEQUENCE_NUMBERS:
            if not target.is_taken(word):
                headers.put_word(target, rows, word, position + 1, "the trace sequence number")
    for name, values in zip(
        ("RecNum", "TrcNum") if target.format == "usp" else ("PrRcNm", "PrTrNm"), numbers, strict=True
    ):
        if name in target.words and not target.is_taken(target.words[name]):
            given = headers.get(target, rows, name)
            headers.put(target, rows, name, np.where(given, given, values))
