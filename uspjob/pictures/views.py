"""Reads just what a picture shows, and works out its axes."""

import dataclasses
import functools
import os
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from uspjob.arrays import Array, distinct, split_keys
from uspjob.engine.reading import Reader
from uspjob.errors import DataError
from uspjob.formats.reading.sources import Source
from uspjob.formats.traces.block import Block
from uspjob.formats.traces.headers import COORDINATES
from uspjob.formats.traces.line import LineHeader
from uspjob.seismic.bins.bin_keys import BinKeys
from uspjob.seismic.bins.index_grid import GridFinder
from uspjob.seismic.survey import azimuth
from uspjob.seismic.waves.plane_waves import record_angle

# More traces than a picture has pixels for are thinned.
_MOST_TRACES = 4000
# The width of a sector in the rose of azimuths.
ROSE_DEGREES = 10
# Depth data with no value below this is drawn as a velocity.
_SLOWEST_ROCK = 100
# The width of one angle gather.
_GATHER_INCHES = 1.8
_INDEX_LABELS = {"DphInd": "Cross-line (DphInd)", "LinInd": "Line (LinInd)"}


class Axis(NamedTuple):
    label: str
    first: float = 1
    step: float = 1


class View(NamedTuple):
    """`values` is (x, y), with NaN where there is no live trace. In a section, y runs downwards. `width` is
    in inches. A section may have its traces' `headers`, their ascending `positions` where those are uneven, and
    `profiles` of elevation above them. Where `belief`, from 0 to 1, is low, the values are shaded. `scale` is the
    size at which they are clipped, where several views must agree on that. `numbers` are the traces' places in their
    source, `velocities` are laid over the values, and `colours` is a map of the user's choice."""

    title: str
    values: Array
    x: Axis
    y: Axis
    is_section: bool = True
    quantity: str = "Amplitude"
    width: float = 4.8
    headers: Block | None = None
    positions: Array | None = None
    profiles: Mapping[str, Array] = {}
    belief: Array | None = None
    scale: float = 0
    numbers: Array | None = None
    velocities: Array | None = None
    colours: str | None = None

    @property
    def places(self) -> Array:
        """Of the traces, along x."""
        return self.x.first + self.x.step * np.arange(len(self.values)) if self.positions is None else self.positions

    def with_traces(self, rows: Array) -> "View":
        assert self.headers is not None
        velocities = None if self.velocities is None else self.velocities[rows]
        return self._replace(values=self.values[rows], headers=self.headers.select(rows), velocities=velocities)

    def with_gain(self, values: Array, gain: str) -> "View":
        """Its title names the gain."""
        return self._replace(
            values=values, title=f"{self.title},\n{gain}" if self.title else gain[0].upper() + gain[1:]
        )


def _title(source: Source, what: str) -> str:
    return f"{os.path.basename(source.name)}, {what}"


def with_unit(label: str, unit: str) -> str:
    return f"{label} ({unit})" if unit else label


def _require(source: Source, what: str, number: int, last: int) -> None:
    if number > last:
        raise DataError(f"{source.name}: there is no {what} {number}; the last is {last}")


def record(source: Source, reader: Reader, number: int | None, last: int | None = None) -> View:
    """Or those up to `last`. Where every record is one trace, as after stackc, the default is all of them."""
    if source.line.get("NumTrc") > 0 and not reader.options.regroups:
        # By position, and with no demand that later records be there.
        starts = np.append(np.arange(0, source.count or 0, source.line.get("NumTrc")), source.count or 0)
    else:
        starts = reader.find_records(source := reader.with_bins(source, must_be_sure=False), reader.options).starts
    if number is None and len(starts) - 1 == source.count:
        return of_traces(source, np.arange(source.count or 0), "all traces", "Record")
    number = number or 1
    _require(source, "record", last or number, len(starts) - 1)
    if last:
        return of_traces(
            source, np.arange(starts[number - 1], starts[last]), f"records {number} to {last}", "Trace"
        )._replace(width=10)
    return of_traces(source, np.arange(starts[number - 1], starts[number]), f"record {number}", "Trace")


def across_records(source: Source, reader: Reader, number: int) -> View:
    source = reader.records(source)
    _require(source, "trace", number, length := source.line.get("NumTrc"))
    return of_traces(source, np.arange(number - 1, source.count or 0, length), f"trace {number}", "Record")


def by_index(source: Source, reader: Reader, word: str, index: float) -> View:
    source = reader.with_bins(source)

    def look(block: Block) -> tuple[Array, int, int]:
        values = block.integers(word)
        return block.start + np.flatnonzero(values == index), values.min(), values.max()

    positions, lows, highs = zip(*reader.map_blocks(source, look), strict=True)
    if not any(map(len, positions)):
        raise DataError(f"{source.name}: no trace has {word} {index:g}; it runs from {min(lows)} to {max(highs)}")
    return of_traces(source, np.concatenate(positions), f"{word} {index:g}", "Trace")


def of_traces(source: Source, positions: Array, what: str, counted: str) -> View:
    stride = -(-len(positions) // _MOST_TRACES)
    line = source.line
    block = source.take(positions[::stride])
    values = block.floats()
    values[~block.live()] = np.nan
    view = of_section(_title(source, what), values, line)
    view = view._replace(headers=block.without_samples(), numbers=positions[::stride])
    if line.is_depth and np.nanmin(values, initial=np.inf) > _SLOWEST_ROCK:
        view = view._replace(quantity="Velocity")
    has_distances = (line.is_depth or line.get("RefVel") > 0) and line.get("Dx1000") > 0
    if has_distances and positions[-1] - positions[0] == len(positions) - 1:
        return view._replace(x=view.x._replace(step=stride * view.x.step))
    return view._replace(x=index_axis(block, counted == "Trace") or Axis(counted, 1, stride))


def of_section(title: str, values: Array, line: LineHeader) -> View:
    x = Axis(with_unit("Distance", line.length_unit), 0, line.get("Dx1000") / 1000)
    y = Axis(with_unit("Depth" if line.is_depth else "Time", line.sample_unit), line.origin, line.interval)
    return View(title, values, x, y if line.interval > 0 else Axis("Sample"))


def for_display(view: View, agc: float | None, balance: bool) -> View:
    view = levelled(view, agc) if agc else view
    if not balance:
        return view
    levels = np.sqrt(np.square(np.nan_to_num(view.values), dtype=float).mean(axis=1, keepdims=True))
    return view.with_gain(view.values / np.where(levels, levels, 1), "each trace at one level")


def levelled(view: View, window: float) -> View:
    """With AGC over that length of the vertical axis."""
    from uspjob.seismic.signals.levelling import agc

    values = agc(np.nan_to_num(view.values, nan=0, posinf=0, neginf=0), max(round(window / view.y.step / 2), 1), 1e-6)
    unit = view.y.label.partition("(")[2].rstrip(")")
    return view.with_gain(np.where(np.isnan(view.values), np.nan, values), f"with AGC of {window:g} {unit}".strip())


def balanced_down(view: View) -> View:
    """With one slow gain for all traces, which keeps the contrasts along the line."""
    from uspjob.seismic.signals.windows import running_mean

    power = running_mean(
        np.square(np.nan_to_num(view.values), dtype=float).mean(axis=0)[None], view.values.shape[1] // 12 + 1
    )
    return view.with_gain(view.values / np.sqrt(power + 0.01 * power.mean() + 1e-300), "levelled in depth")


def of_gathers(values: Array, distances: Array, line: LineHeader, angles: Array) -> list[View]:
    """`values` are (angles, gathers, samples)."""
    x = Axis("Angle (degrees)", angles[0], (angles[-1] - angles[0]) / max(len(angles) - 1, 1) or 1)
    titles = (f"Gather at {distance:.5g} {line.length_unit}".strip() for distance in distances)
    return [of_section(title, values[:, n], line)._replace(x=x, width=_GATHER_INCHES) for n, title in enumerate(titles)]


def angle_gathers(source: Source, reader: Reader, distances: Sequence[float]) -> list[View]:
    """The traces nearest to these distances from the first, through all records."""
    source = reader.records(source, placed=False)
    line = source.line
    length = source.line.get("NumTrc")
    dx = source.line.get("Dx1000") / 1000
    if dx <= 0 or not line.get("AngInc"):
        raise DataError(
            f"{source.name}: it has no angles (AngInc) or no trace spacing (Dx1000), as pwmigrate's output has"
        )
    traces = np.rint(np.array(distances) / dx)
    starts = np.arange(0, source.count or 0, length)
    if traces.min() < 0 or traces.max() >= length:
        raise DataError(
            f"{source.name}: a gather must lie from 0 to {(length - 1) * dx:g}, measured from the first trace"
        )
    blocks = [source.take(starts + int(trace)) for trace in traces]
    values = np.stack([np.where(block.live()[:, None], block.floats(), np.nan) for block in blocks], axis=1)
    angles = [record_angle(line, row + 1, blocks[0].select(slice(row, row + 1))) for row in range(len(starts))]
    return of_gathers(values, traces * dx, line, np.array(angles))


def index_axis(block: Block, may_be_gather: bool = False) -> Axis | None:
    """A word that steps evenly through the live traces, if there is one."""
    rows = np.flatnonzero(block.live())
    labels = {"DstSgn": "Offset (DstSgn)"} if may_be_gather else {}
    for word, label in (labels | _INDEX_LABELS).items() if len(rows) > 1 else ():
        values = block.word(word)[rows]
        step = (values[-1] - values[0]) / (rows[-1] - rows[0])
        if step and np.abs(values - values[0] - step * (rows - rows[0])).max() < abs(step) / 10:
            return Axis(label, values[0] - step * rows[0], step)
    return None


def time_slice(source: Source, reader: Reader, time: float) -> View:
    source = reader.records(source)
    line = source.line
    length = source.line.get("NumTrc")
    if line.interval <= 0:
        raise DataError(f"{source.name}: it has no sample interval, so a time cannot be found; give --sample-interval")
    place = (time - line.origin) / line.interval
    last = source.layout.samples - 1
    if not -0.5 < place < last + 0.5:
        span = f"{line.origin:g} to {line.origin + last * line.interval:g} {line.sample_unit}"
        raise DataError(f"{source.name}: {time:g} lies outside its samples, {span}")
    sample = round(place)

    def look(block: Block) -> Array:
        width = block.stored.shape[1] // block.layout.samples
        stored = block.stored[:, sample * width : (sample + 1) * width]
        one_sample = block._replace(layout=dataclasses.replace(block.layout, samples=1), stored=stored)
        return np.where(block.live(), one_sample.floats()[:, 0], np.nan)

    values = np.concatenate(list(reader.map_blocks(source, look))).reshape(-1, length)
    alive = np.isfinite(values)
    fullest_record = int(alive.sum(axis=1).argmax())
    fullest_trace = int(alive.sum(axis=0).argmax())
    x = index_axis(source.read(fullest_record * length, length)) or Axis("Trace")
    across = [source.read(at, 1).without_samples() for at in range(fullest_trace, source.count or 0, length)]
    y = index_axis(Block.joining(across)) or Axis("Record")
    what = f"{line.origin + sample * line.interval:g} {line.sample_unit}".strip()
    return View(_title(source, what), values.T, x, y, is_section=False)


def _bins_in(bin_keys: BinKeys, block: Block) -> Array:
    """Rows of keys, traces and stacked folds."""
    live = block.live()
    return _totals(np.stack([bin_keys.keys(block), live, block.integers("FoldNm")])[:, live])


def _totals(table: Array) -> Array:
    keys = distinct(table[0])
    slots = np.searchsorted(keys, table[0])
    return np.stack([keys, *(np.bincount(slots, row, len(keys)).astype(np.int64) for row in table[1:])])


def fold_map(source: Source, reader: Reader) -> View:
    """Of stacked data, which has one trace in each bin, the fold is FoldNm."""
    source = reader.with_bins(source)
    bin_keys = BinKeys({}, False)
    finder = GridFinder()
    tables = []
    for table in reader.map_blocks(source, functools.partial(_bins_in, bin_keys)):
        tables.append(table)
        if len(tables) > 64:
            tables = [_totals(np.concatenate(tables, axis=1))]
    keys, traces, stacked = _totals(np.concatenate(tables, axis=1))
    finder.add(keys)
    if not finder.has_indices:
        raise DataError(f"{source.name}: no live trace has LinInd or DphInd; if they lie elsewhere, give --header")
    lines, crosslines = bin_keys.grid(finder, source.name)[:2]
    values = np.full((crosslines.size, lines.size), np.nan)
    line, crossline = split_keys(keys)
    values[crosslines.place(crossline), lines.place(line)] = stacked if traces.max() == 1 and stacked.all() else traces
    x, y = (
        Axis(_INDEX_LABELS[word], axis.first, axis.step or 1)
        for word, axis in (("DphInd", crosslines), ("LinInd", lines))
    )
    return View(_title(source, "fold"), values, x, y, is_section=False, quantity="Fold")


def rose(source: Source, reader: Reader) -> View:
    def look(block: Block) -> Array:
        east, north, has_coordinates = azimuth.receiver_to_source(block)
        return azimuth.histogram(azimuth.azimuths(east, north)[block.live() & has_coordinates], ROSE_DEGREES)

    counts = functools.reduce(np.add, reader.map_blocks(source, look))
    if not counts.any():
        raise DataError(f"{source.name}: no live trace has coordinates in {', '.join(COORDINATES)}")
    x = Axis("Azimuth from receiver to source, counterclockwise from +X", ROSE_DEGREES / 2, ROSE_DEGREES)
    return View(_title(source, f"{counts.sum()} live traces"), counts, x, Axis("Traces"), is_section=False)
