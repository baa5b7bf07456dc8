"""A map of a survey: its sources, its receivers, and its bins with their fold."""

import os
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from uspjob.arrays import Array
from uspjob.engine.reading import Reader
from uspjob.errors import DataError
from uspjob.formats.meanings.centre_fit import CENTRE
from uspjob.formats.reading.sources import Source
from uspjob.formats.traces.block import Block
from uspjob.formats.traces.headers import COORDINATES
from uspjob.pictures import canvas
from uspjob.seismic.survey.coordinates import RECEIVER, SOURCE, is_located, points_of

# More points of one kind are thinned, which bounds memory and the time to draw.
_MOST_POINTS = 200_000


class StationMap(NamedTuple):
    """Each has a row of points, x + iy, and one of their traces. Without bin centres, `bins` has the midpoints."""

    title: str
    unit: str
    sources: Array
    receivers: Array
    bins: Array
    is_binned: bool


def _counted(points: Array, counts: Array) -> Array:
    known, rows = np.unique(points, return_inverse=True)
    return np.stack([known, np.bincount(rows, counts.real, len(known))])[:, :: len(known) // _MOST_POINTS + 1]


def read(source: Source, reader: Reader) -> StationMap:
    is_binned = bool(source.line.get("BinDim")) and "CDPBCX" in source.layout.words

    def look(block: Block) -> list[Array]:
        sources, receivers, centres = (points_of(block, words) @ (1, 1j) for words in (SOURCE, RECEIVER, CENTRE))
        known = block.live() & is_located(block)
        has_centre = block.live() & (centres != 0)
        bins = centres[has_centre] if is_binned or not known.any() else ((sources + receivers) / 2)[known].round()
        return [_counted(each, np.ones(len(each))) for each in (sources[known], receivers[known], bins)]

    found = [np.empty((2, 0), complex)] * 3
    for parts in reader.map_blocks(source, look):
        found = [_counted(*np.hstack(pair)) for pair in zip(found, parts, strict=True)]
    if not found[2].size:
        raise DataError(f"{source.name}: no live trace has coordinates in {', '.join(COORDINATES + CENTRE)}")
    return StationMap(
        os.path.basename(source.name.rstrip("/")), source.length_unit, found[0], found[1], found[2], is_binned
    )


def figure(maps: Sequence[StationMap]) -> Any:
    drawing = canvas.new_figure(8.5 * len(maps), 6.5)
    for axes, each in zip(drawing.subplots(1, len(maps), squeeze=False)[0], maps, strict=True):
        draw(each, axes)
    return drawing


def draw(stations: StationMap, axes: Any) -> None:
    points, counts = stations.bins
    if stations.is_binned:
        dots = axes.scatter(points.real, points.imag, 14, counts.real, marker="s", linewidths=0, vmin=0, label="Bins")
        axes.figure.colorbar(dots, ax=axes, label="Traces in the bin", aspect=30)
    else:
        axes.plot(points.real, points.imag, ".", color="0.7", markersize=2, label="Midpoints")
    axes.plot(
        stations.receivers[0].real, stations.receivers[0].imag, "v", color="black", markersize=2, label="Receivers"
    )
    axes.plot(stations.sources[0].real, stations.sources[0].imag, "*", color="tab:red", markersize=4, label="Sources")
    axes.set_aspect("equal", "datalim")
    axes.set(
        xlabel=f"X ({stations.unit})" if stations.unit else "X", ylabel=f"Y ({stations.unit})" if stations.unit else "Y"
    )
    axes.ticklabel_format(useOffset=False, style="plain")
    axes.legend(loc="upper right", markerscale=2)
    canvas.set_title(axes, stations.title)
