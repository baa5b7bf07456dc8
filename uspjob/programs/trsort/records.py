"""The records that a sort makes, and what the line header then says."""

import numpy as np

from uspjob import report
from uspjob.arrays import Array
from uspjob.engine.reading import Reader
from uspjob.errors import DataError
from uspjob.formats.meanings.word_values import word_in
from uspjob.formats.reading.records import PaddedSource, Records
from uspjob.formats.reading.sources import Source
from uspjob.formats.traces.block import Block
from uspjob.formats.traces.headers import BIN_INDICES, COORDINATES
from uspjob.formats.traces.line import LineHeader
from uspjob.programs.trsort import SortKeys
from uspjob.seismic.bins import lattice

# Padding may make an output this many times as large as its traces. More comes from a word that makes no records.
_MOST_PADDING = 100
# These hold for the records and the traces in their old order.
_ORDERED_WORDS = ("AnglSt", "AngInc", "Dx1000", "Dy1000")


def is_padding(block: Block) -> Array:
    """Dead traces that only fill a record: they have no place, and no samples."""
    found = ~block.live()
    for word in (*COORDINATES, "DstSgn", "DphInd") if found.any() else ():
        found &= block.word(word) == 0
    found[found] = ~block.floats(np.flatnonzero(found)).any(axis=1)
    return found


def line_after(by: SortKeys, source: Source, reader: Reader, order: Array, starts: Array) -> LineHeader:
    """`starts` are those of the new records within `order`."""
    sizes = np.diff(starts)
    is_rectangle = not np.ptp(sizes)
    line = source.line.set(NumTrc=int(sizes[0]) * is_rectangle, NumRec=len(sizes) * is_rectangle)
    if (np.diff(order) > 0).all():
        return line
    if (first := word_in(source.layout, by[0].word)) in BIN_INDICES and (cube := _cube_spacings(source, reader)):
        across_lines, along_lines = cube
        along, across = (along_lines, across_lines) if first == "LinInd" else (across_lines, along_lines)
        line = line.set(Dx1000=round(1000 * along), Dy1000=round(1000 * across))
        return line if line.get("BinDim") else line.set(ILClIn=along_lines, CLClIn=across_lines)
    if _keeps_records(source.line.get("NumTrc"), order, starts):
        return line
    is_one_section = source.line.get("NumRec") <= 1 and abs(int(order[-1] - order[0])) == len(order) - 1
    return line.without(*(word for word in _ORDERED_WORDS if not (is_one_section and word == "Dx1000")))


def _keeps_records(length: int, order: Array, starts: Array) -> bool:
    is_alike = length > 0 and (np.diff(starts) == length).all()
    return bool(is_alike and (order // length == np.arange(len(order)) // length).all())


def _cube_spacings(source: Source, reader: Reader) -> tuple[float, float] | None:
    """Across the inlines and along them; None unless it is a stacked volume that gives both."""
    line = source.line
    if not any(line.get(word) for word in ("ILClIn", "Dx1000")) or lattice.has_gathers(reader.preview(source)):
        return None
    with report.Report().active():
        try:
            found = lattice.read_lattice(source, reader)
        except DataError:
            return None
    return (found.dy, found.dx) if min(found.shape) > 1 and found.dx and found.dy else None


def padded(ordered: Source, starts: Array, word: str) -> Source:
    """USP knows its records by position, so all must have the length of the longest."""
    records = Records((), starts, int(np.diff(starts).max()))
    if records.is_rectangle:
        return ordered
    added = records.number * records.length - starts[-1]
    said = f"USP's records have one length, so its {records.number} of {word} need {added} dead traces"
    if added > _MOST_PADDING * starts[-1]:
        raise DataError(f"{ordered.name}: {said}, which is too many; write SEG-Y, or sort by another word first")
    report.inform(f"{ordered.name}: {said}, which are added")
    return PaddedSource(ordered, records, ordered.line.set(NumTrc=records.length, NumRec=records.number))
