"""cmpvel's work. Each piece gives the semblance of a few nodes; the picks are then made for all together."""

import functools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import scipy.fft
from scipy.sparse import csr_array

from cards.writer import written
from uspjob import report
from uspjob.arrays import Array, require_memory
from uspjob.engine.outputs import Output
from uspjob.engine.reading import Reader
from uspjob.errors import DataError
from uspjob.formats.line import FOOT
from uspjob.formats.sources import Source
from uspjob.pictures import canvas, velocity_panels
from uspjob.programs.cmpvel import Cmpvel, picking, supergathers
from uspjob.programs.cmpvel.semblance import Scan
from uspjob.programs.cmpvel.supergathers import Supergathers
from uspjob.running import moveouts, operations
from uspjob.seismic import signals
from uspjob.seismic.moveout import interpolated
from uspjob.seismic.sampling import TimeAxis
from uspjob.seismic.velocity_cards import Vels, place_of

# In metres a second. A spread shorter than the last, in metres, sees the soil, which is slower.
_SLOWEST, _SLOWEST_SOIL, _FASTEST, _SHORT_SPREAD = 1100, 200, 7000, 300
_VELOCITY_STEP, _MOST_TIMES, _SAMPLES_A_PERIOD = 0.02, 300, 10
_PIECE_CELLS, _LOADED_TRACES, _NODES_DRAWN = 2**21, 256, 3
# Semblance stands out if it is this many times the largest negative one, which only noise makes.
_LEAST_CONTRAST = 2.5


class _Piece(NamedTuple):
    traces: Array
    cells: Array
    nodes: int


def run(parameters: Cmpvel, source: Source, reader: Reader, output: Output) -> None:
    picture, tell = canvas.open_picture(output, parameters.plot), output.printout(parameters.printout)
    TimeAxis.required(source)
    source = moveouts.watching_offsets(reader.with_bins(reader.rereadable(source)), reader)
    if not len(binned := np.concatenate(list(reader.map_blocks(source, supergathers.binned_in)))):
        raise DataError(f"{source.name}: it has no live trace")
    plan = supergathers.plan(source.name, binned, source.line.get("ILClIn"), parameters.every, parameters.mix)
    scan, shape = _scan(parameters, source, plan.offsets), (len(plan.lines), len(plan.cmps))
    require_memory(40 * math.prod(shape) * len(scan.times) * len(scan.velocities), source.name, "give a larger --every")
    size = max(_PIECE_CELLS // (len(plan.offsets) * scan.axis.size * plan.each), 1)
    pieces = report.counting(_pieces(plan, size), reader.label, math.ceil(math.prod(shape) / size), "pieces")
    panels = np.concatenate(list(reader.engine.map(functools.partial(_panels, source, scan, plan.each), pieces, 2**26)))
    _require_events(source.name, panels)
    times, picks = picking.pick(panels.reshape(*shape, *panels.shape[1:]), scan.times, scan.velocities)
    places = [(int(line) * (shape[0] > 1), int(cmp)) for line in plan.lines for cmp in plan.cmps]
    picks = picks.reshape(len(places), -1).round()
    cards = [
        Vels(cmp, time, velocity, line if shape[0] > 1 else None)
        for (line, cmp), own in zip(places, picks.tolist(), strict=True)
        for time, velocity in zip(times.tolist(), own, strict=True)
    ]
    tell(
        f"{len(places)} places are picked, from supergathers of {plan.mix} bins; "
        f"velocities run from {picks.min():g} to {picks.max():g}"
    )
    output.result = cards
    if output.target.destination:
        output.target.destination.write(written(cards).encode())
    if picture:
        filled = np.unique(plan.gathers // plan.each)
        drawn = np.unique(filled[(len(filled) * (np.arange(_NODES_DRAWN) + 1)) // (_NODES_DRAWN + 1)])
        found = [
            velocity_panels.Analysis(
                place_of(*places[node]),
                panels[node],
                scan.times,
                scan.velocities,
                np.stack([times, picks[node]]),
                _corrected(source, scan, plan, node, np.interp(scan.axis.times, times, picks[node])),
                plan.offsets,
                scan.axis,
            )
            for node in drawn
        ]
        canvas.save(velocity_panels.figure(found, source.length_unit), picture)


def _scan(parameters: Cmpvel, source: Source, offsets: Array) -> Scan:
    traces, unit = operations.sample_of(source), FOOT if source.length_unit == "ft" else 1
    axis, period = traces.axis, 1000 / max(signals.Spectrum.typical(traces.samples, traces.axis).centre, 1)
    slowest = (_SLOWEST_SOIL if offsets.max() * unit < _SHORT_SPREAD else _SLOWEST) / unit
    low, high = parameters.velocities or (slowest, _FASTEST / (1 if source.length_unit == "m" else FOOT))
    velocities = np.geomspace(low, high, max(round(math.log(high / low) / _VELOCITY_STEP), 8))
    size = signals.fast_length(axis.size * axis.interval * _SAMPLES_A_PERIOD / period)
    fine = TimeAxis(axis.origin, axis.interval * signals.fast_length(axis.size) / size, size)
    step = max(period / 2, (axis.last - max(axis.origin, 0)) / _MOST_TIMES)
    if len(times := np.arange(max(axis.origin, 0) + step, axis.last, step)) < 8:
        raise DataError(f"{source.name}: its traces, to {axis.last:g} ms, are too short to pick")
    return Scan(fine, offsets, velocities, times, math.ceil(4 * step / period), 1, parameters.stretch)


def _pieces(plan: Supergathers, size: int) -> Iterator[_Piece]:
    nodes = len(plan.lines) * len(plan.cmps)
    return (_piece(plan, first, min(size, nodes - first)) for first in range(0, nodes, size))


def _piece(plan: Supergathers, first: int, nodes: int) -> _Piece:
    rows = np.arange(*np.searchsorted(plan.gathers, [first * plan.each, (first + nodes) * plan.each]))
    rows = rows[np.argsort(plan.traces[rows])]
    return _Piece(
        plan.traces[rows], (plan.gathers[rows] - first * plan.each) * len(plan.offsets) + plan.classes[rows], nodes
    )


def _gathers(source: Source, scan: Scan, each: int, piece: _Piece) -> Array:
    """(supergathers, offsets, samples): levelled, and on the scan's axis."""
    axis = TimeAxis.of(source)
    sums = np.zeros((piece.nodes * each * len(scan.offsets), axis.size), np.float32)
    for first in range(0, len(piece.traces), _LOADED_TRACES):
        traces = piece.traces[first : first + _LOADED_TRACES]
        operations.require_finite(values := source.take(traces).floats(), source.name, traces)
        cells, rows = np.unique(piece.cells[first : first + _LOADED_TRACES], return_inverse=True)
        sums[cells] += csr_array((1 / signals.peaks(values)[:, 0], (rows, np.arange(len(rows))))) @ values
    gathers, filled = np.zeros((len(sums), scan.axis.size), np.float32), np.flatnonzero(sums.any(axis=1))
    nearest = np.rint((scan.axis.times - axis.origin) / axis.interval).astype(np.int64).clip(max=axis.size - 1)
    for rows in np.split(filled, range(_LOADED_TRACES, len(filled), _LOADED_TRACES)):
        values = signals.agc(sums[rows], axis.samples_in(10 * (scan.times[1] - scan.times[0])), 0.01)
        spectra = scipy.fft.rfft(values, signals.fast_length(axis.size))
        gathers[rows] = scipy.fft.irfft(spectra, scan.axis.size) * (values != 0)[:, nearest]
    return gathers.reshape(-1, len(scan.offsets), scan.axis.size)


def _panels(source: Source, scan: Scan, each: int, piece: _Piece) -> Array:
    gathers = np.ascontiguousarray(_gathers(source, scan, each, piece).transpose(1, 2, 0))
    return scan.panels(gathers, np.eye(piece.nodes, dtype=np.float32).repeat(each, axis=0))


def _require_events(name: str, panels: Array) -> None:
    """Of the neighbours' panels together, in which noise falls toward 0 from both sides."""
    together = signals.running_mean(panels.reshape(len(panels), -1).T.copy(), 4)
    if together.max() <= max(-_LEAST_CONTRAST * together.min(), 0):
        raise DataError(
            f"{name}: no event is coherent across the offsets, so there is nothing to pick; check the geometry, "
            "and filter the noise"
        )


def _corrected(source: Source, scan: Scan, plan: Supergathers, node: int, velocities: Array) -> Array:
    gather, times = _gathers(source, scan, plan.each, _piece(plan, node, 1)).sum(axis=0), scan.axis.times
    arrivals = np.hypot(times, 1000 * scan.offsets[:, None] / velocities)
    places = ((arrivals - scan.axis.origin) / scan.axis.interval).astype(np.float32)
    return interpolated(gather, places) * (arrivals <= times * (1 + scan.stretch / 100))
