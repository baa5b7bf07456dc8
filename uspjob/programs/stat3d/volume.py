"""Makes sure that stat3d's records are the lines of the volume, and finds the spacings along and across them."""

import numpy as np

from uspjob import report
from uspjob.arrays import Array, Range
from uspjob.engine.reading import Reader
from uspjob.formats.meanings.centre_fit import CENTRE
from uspjob.formats.reading.sources import Source
from uspjob.formats.traces.block import Block
from uspjob.formats.traces.headers import BIN_INDICES
from uspjob.seismic.survey.coordinates import points_of
from uspjob.seismic.survey.spread import usual_step

# Indices are those of a grid if they leave no more than this many bins for each trace.
_MOST_BINS_A_TRACE = 4


def as_lines(source: Source, reader: Reader) -> Source:
    """Records are what the line header or the flags say, unless the traces have been sorted since."""
    source = reader.records(source)
    if reader.options.regroups or _are_lines(reader.preview(source), source.line.get("NumTrc")):
        return source
    source = reader.rereadable(source)
    found = reader.find_records(source, reader.options)
    if len(found.key) != 1 or found.key[0] not in BIN_INDICES:
        if _is_grid(source, reader):
            cause = "its traces are not in lines of LinInd or DphInd, so the box joins bins that lie apart"
            report.warn(f"{source.name}: {cause}; sort them first")
        return source
    say = report.warn if source.line.get("NumTrc") > 1 else report.inform
    say(f"{source.name}: its records are no lines; the {found.number} runs of {found.key[0]} are taken as those")
    return reader.records(source.with_line(source.line.set(NumTrc=0, NumRec=0)))


def _steady_indices(block: Block, length: int) -> list[bool]:
    """For LinInd and DphInd, whether it keeps one value within each record."""
    rows = np.flatnonzero(block.live())
    is_within = np.diff(rows // length) == 0
    return [not np.diff(block.integers(word)[rows])[is_within].any() for word in BIN_INDICES]


def _are_lines(block: Block, length: int) -> bool:
    """Single traces can be the records of a 2D line only."""
    return any(_steady_indices(block, length if length > 1 else max(block.size, 1)))


def _ranges_in(block: Block) -> list[Range]:
    return [Range.of(block.integers(word)[block.live()]) for word in BIN_INDICES] if block.live().any() else []


def _is_grid(source: Source, reader: Reader) -> bool:
    lines, crosslines = map(Range.joining, zip(*filter(None, reader.map_blocks(source, _ranges_in)), strict=True))
    return lines.size * crosslines.size <= _MOST_BINS_A_TRACE * (source.count or 0)


def stated_spacings(source: Source, reader: Reader) -> dict[str, float]:
    """The words of the line header that give the spacing along a record and across the records, in that order.

    ILClIn is that along an inline. Where records are crosslines it lies across them, unless the bin centres show that
    the header was written for this order.
    """
    length = source.line.get("NumTrc")
    spacings = {word: abs(source.line.get(word)) for word in ("ILClIn", "CLClIn")}
    start = reader.preview(source)
    if _steady_indices(start, length) != [False, True] or spacings["ILClIn"] == spacings["CLClIn"]:
        return spacings
    along = measured_spacing(start.select(slice(0, length)), 1, length)
    if along and abs(along - spacings["ILClIn"]) < abs(along - spacings["CLClIn"]) and spacings["ILClIn"]:
        return spacings
    report.inform(f"{source.name}: its records are crosslines, so CLClIn is the spacing along them, and ILClIn across")
    return dict(reversed(spacings.items()))


def measured_spacing(block: Block, axis: int, length: int) -> float:
    """From the bin centres of whole records: along them for an `axis` of 1, and across for 0. It is 0 without any."""
    centres = points_of(block, CENTRE) @ (1, 1j)
    centres = np.where(centres != 0, centres, np.nan).reshape(-1, min(length, block.size))
    steps: Array = np.abs(np.diff(centres, axis=axis))
    return usual_step(steps[steps > 0], float(np.nansum(steps))) if (steps > 0).any() else 0
