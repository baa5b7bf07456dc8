"""Writes SU, in which every trace header describes the whole data set."""

import numpy as np

from uspjob.arrays import Array
from uspjob.formats.segy.sampling import short_interval, stamp_sampling
from uspjob.formats.su.tail import GRID_START, packed_grid, packed_tail
from uspjob.formats.traces import headers
from uspjob.formats.traces.layout import Layout
from uspjob.formats.traces.line import LineHeader
from uspjob.formats.words import tables
from uspjob.formats.words.tables import GRID_LINE


def prologue(layout: Layout, line: LineHeader, input_line: LineHeader, count: int | None) -> bytes:
    return b""


def stamp(rows: Array, layout: Layout, line: LineHeader, source: Layout, input_line: LineHeader) -> None:
    stamp_sampling(rows, layout, line, source, input_line)
    headers.view(layout, rows, tables.SAMPLE_COUNT)[:] = layout.samples % 2**16
    _stamp_su_floats(rows, layout, line, source.format == "su", input_line)
    codes = headers.view(layout, rows, tables.TRACE_CODE)
    if line.is_depth:
        codes[np.isin(codes, (0, 1, tables.DEPTH_CODE))] = tables.SU_DEPTH_CODE
    used = max((word.offset + word.size for word in layout.moved.values() if word and word != GRID_LINE), default=0)
    tail = packed_tail(line, layout.order) if line.get("RefVel") > 0 else b""
    if tail and used <= (start := tables.SEGY_HEADER_BYTES - len(tail)):
        rows[:, start : tables.SEGY_HEADER_BYTES] = np.frombuffer(tail, np.uint8)
    elif (line.get("BinDim") or line.get("RepVel") or line.length_unit) and used <= GRID_START:
        rows[:, GRID_START : GRID_LINE.offset] = np.frombuffer(packed_grid(line, layout.order), np.uint8)


def _stamp_su_floats(rows: Array, target: Layout, line: LineHeader, from_su: bool, input_line: LineHeader) -> None:
    """d1 and f1 carry depth sampling, and times that the whole-number words cannot."""
    unit = 1 if line.is_depth else 1e-3
    inexact = abs(line.interval * 1000 - short_interval(line)) > 1e-6
    is_whole_delay = line.origin % 1 == 0 and abs(line.origin) < headers.LARGEST_DELAY
    for word, value, old, needed in (
        (tables.SU_D1, line.interval * unit, input_line.interval * unit, line.is_depth or inexact),
        (tables.SU_F1, line.origin * unit, input_line.origin * unit, line.is_depth or not is_whole_delay),
        (
            tables.SU_D2,
            line.get("Dx1000") / 1000,
            input_line.get("Dx1000") / 1000,
            line.is_depth or line.get("RefVel") > 0,
        ),
    ):
        if not target.is_taken(word):
            stored = headers.view(target, rows, word)
            # A depth section may have come in kilometres.
            stale = (
                (stored != 0) if from_su and (value != old or (line.is_depth and value)) else np.zeros(len(rows), bool)
            )
            stored[stale | ((stored == 0) & bool(needed))] = value
