"""The even grid on which the traces of a stack stand, and its spacings."""

import functools
from typing import NamedTuple

import numpy as np

from uspjob import report
from uspjob.arrays import Array, Range, pair_keys, repeats
from uspjob.engine.reading import Reader
from uspjob.errors import DataError
from uspjob.formats.reading.sources import Source
from uspjob.formats.traces.block import Block
from uspjob.formats.traces.headers import BIN_INDICES
from uspjob.formats.traces.line import LineHeader
from uspjob.seismic.bins.bin_centres import PointWords, point_words, points_by
from uspjob.seismic.survey.sections import round_spacing, track_along

# Bin numbers make no grid if that would have over this many bins for each live trace.
_MOST_BINS_A_TRACE = 20
# A stated spacing is the one that the coordinates give, if it is within this share of that.
_SAME_SPACING = 0.05
# The cosine between a grid's two directions, past which they are not at right angles.
_MOST_SKEW = 0.05
# Unstacked traces are a gather if their offsets span this share of the longest. Less is a section of one offset.
_GATHER_SPAN = 0.5

_ROW = np.dtype([("bin", "i4", 2), ("point", "f8", 2), ("is_live", "?")])


class Lattice(NamedTuple):
    """`shape` is (lines, bins in a line); a 2D line has one line, whichever word numbers its bins. `cells` has the flat
    place of each trace in it, and -1 for a dead one. `dx` is the spacing along a line and `dy` across, or 0 where
    nothing gives it."""

    shape: tuple[int, int]
    cells: Array
    dx: float
    dy: float


def has_gathers(block: Block) -> bool:
    """Whether these traces share bins, or have many offsets and were never stacked."""
    block = block.without_samples().select(np.flatnonzero(block.live()))
    keys = pair_keys(*map(block.integers, BIN_INDICES))
    offsets = block.word("DstSgn")
    if not block.size or (keys.any() and repeats(keys)):
        return bool(block.size)
    return bool(np.ptp(offsets) > _GATHER_SPAN * np.abs(offsets).max() and block.integers("FoldNm").max() <= 1)


def read_lattice(source: Source, reader: Reader) -> Lattice:
    """Of a rereadable source whose bins have been found. Without bin numbers, its records are the lines."""
    words = point_words(source, reader)
    rows = np.concatenate(list(reader.map_blocks(source, functools.partial(_rows_in, words))))
    is_live = rows["is_live"]
    if np.count_nonzero(is_live) < 2:
        raise DataError(f"{source.name}: it has {np.count_nonzero(is_live)} live traces, which make no section")
    has_bins = rows["bin"][is_live].any()
    bins = (rows["bin"] if has_bins else _by_position(source.line, len(rows)))[is_live].astype(np.int64)
    axes = [Range.of(numbers) for numbers in bins.T]
    if repeats(pair_keys(*bins.T)):
        raise DataError(f"{source.name}: it has several traces in one bin, so it is no stack; stack3d makes one")
    if axes[0].size * axes[1].size > _MOST_BINS_A_TRACE * len(bins):
        raise DataError(
            f"{source.name}: its {len(bins)} live traces lie on a grid of {axes[0].size} by {axes[1].size} bins; "
            "if they make one line, number them with trhead --set 'LinInd = 1' --set 'DphInd = n'"
        )
    places = np.stack([axis.place(numbers) for axis, numbers in zip(axes, bins.T, strict=True)], axis=1)
    stated = _stated_spacings(source.line, axes, bins)
    dy, dx = _spacings(source.name, stated, _measured_spacings(source.name, places, rows["point"][is_live]))
    cells = np.full(len(rows), -1)
    cells[is_live] = places[:, 0] * axes[1].size + places[:, 1]
    if axes[1].size == 1:
        return Lattice((1, axes[0].size), cells, dy, 0)
    return Lattice((axes[0].size, axes[1].size), cells, dx, dy * (axes[0].size > 1))


def _rows_in(words: PointWords, block: Block) -> Array:
    rows = np.empty(block.size, _ROW)
    rows["bin"] = np.stack([block.integers(word) for word in BIN_INDICES], axis=1)
    rows["point"] = points_by(words, block)
    rows["is_live"] = block.live()
    return rows


def _by_position(line: LineHeader, count: int) -> Array:
    length = line.get("NumTrc") if line.get("NumTrc") > 1 else count
    return np.stack(np.divmod(np.arange(count), length), axis=1)


def _stated_spacings(line: LineHeader, axes: list[Range], bins: Array) -> Array:
    """Across the inlines and along them. ILClIn goes with DphInd, and Dx1000 with the traces of a record."""
    spacings = np.abs([line.get("CLClIn"), line.get("ILClIn")], dtype=float)
    if line.get("BinDim"):
        return spacings * [axis.step or 1 for axis in axes]
    of_records = np.array([line.get("Dy1000"), line.get("Dx1000")]).clip(0) / 1000
    changes = np.count_nonzero(np.diff(bins, axis=0), axis=0)
    return np.where(spacings, spacings, of_records if changes[1] >= changes[0] else of_records[::-1])


def _measured_spacings(name: str, places: Array, points: Array) -> Array:
    """From the points of the traces at these places, by least squares. It is 0 for an axis that they do not give."""
    spacings = np.zeros(2)
    is_located = points.any(axis=1)
    places = places[is_located]
    points = points[is_located]
    if len(points) < 2 or not np.ptp(points, axis=0).any():
        return spacings
    spans = np.ptp(places, axis=0)
    if spans.all():
        steps = np.linalg.lstsq(places - places.mean(axis=0), points - points.mean(axis=0), rcond=None)[0]
        spacings = np.hypot(*steps.T)
        if abs(steps[0] @ steps[1]) > _MOST_SKEW * spacings.prod():
            report.warn(f"{name}: its inlines and crosslines do not meet at right angles, but are taken to")
    else:
        numbers = places[:, spans.argmax()]
        along = points[np.argsort(numbers)]
        spacings[spans.argmax()] = abs(np.polyfit(np.sort(numbers), track_along(along).along(along), 1)[0])
    return np.array([size > 1e-4 and round_spacing(size, span) for size, span in zip(spacings, spans, strict=True)])


def _spacings(name: str, stated: Array, measured: Array) -> list[float]:
    """Those of the line header, unless the coordinates contradict them. Some headers have the two the other way."""
    is_compared = (stated > 0) & (measured > 0)
    for given in (stated, stated[::-1]) if is_compared.all() else (stated,):
        if (np.abs(given - measured) <= _SAME_SPACING * measured)[is_compared].all():
            return np.where(given, given, measured).tolist()
    said, found = (" by ".join(f"{size:g}" for size in each[is_compared][::-1]) for each in (stated, measured))
    report.warn(f"{name}: its line header has bins of {said}, but its coordinates give {found}, which is used")
    return np.where(measured, measured, stated).tolist()
