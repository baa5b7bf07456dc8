"""cmpvel's work. Each piece gives the semblance of a few nodes; the picks are then made for all together."""

import functools
import math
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
from uspjob.formats.reading.sources import Source
from uspjob.formats.words.units import FOOT, KILOMETRE_SPEEDS
from uspjob.parameters import Span
from uspjob.pictures import canvas, velocity_panels
from uspjob.programs.cmpvel import Cmpvel, evidence, picking, supergathers
from uspjob.programs.cmpvel.semblance import VelocityScan
from uspjob.programs.cmpvel.supergathers import Supergathers
from uspjob.running import components, moveouts, operations, samples
from uspjob.seismic.signals.fourier import fast_length
from uspjob.seismic.signals.interpolation import interpolated
from uspjob.seismic.signals.levelling import agc, peak_sizes
from uspjob.seismic.signals.sampling import TimeAxis
from uspjob.seismic.velocities.velocity_cards import Vels, place_of

# In metres a second: no stacking velocity lies outside these.
_SLOWEST = 40
_FASTEST = 7000
# The steps in the log of velocity: of the scan, and of a first one at a few nodes, which finds its range.
_VELOCITY_STEP = 0.02
_COARSE_STEP = 0.04
_COARSE_NODES = 16
_MOST_TIMES = 300
_SAMPLES_A_PERIOD = 10
_PIECE_CELLS = 2**21
_LOADED_TRACES = 256
_NODES_DRAWN = 3
# A warning is given if this share of the semblance along the picks lies at an end of the scan.
_MOST_AT_EDGE = 0.2


class _Piece(NamedTuple):
    traces: Array
    cells: Array
    nodes: int


class _Semblance(NamedTuple):
    """`panels` is (nodes, times, velocities), and `flat` (nodes, times) is that with no moveout."""

    panels: Array
    flat: Array


def run(parameters: Cmpvel, source: Source, reader: Reader, output: Output) -> None:
    picture = canvas.open_picture(output, parameters.plot)
    tell = output.printout(parameters.printout)
    TimeAxis.required(source)
    source = moveouts.watching_offsets(reader.with_bins(reader.rereadable(source)), reader)
    if not len(binned := np.concatenate(list(reader.map_blocks(source, supergathers.binned_in)))):
        raise DataError(f"{source.name}: it has no live trace")
    plan = supergathers.plan(source.name, binned, source.line.get("ILClIn"), parameters.every, parameters.mix)
    components.warn_of_mixture(source, reader)
    period = samples.spectrum_of(source, reader).period
    shape = (len(plan.lines), len(plan.cmps))
    scan = _scan(parameters, source, plan.offsets, period)
    low, high = parameters.velocities or _range(source, reader, scan, plan)
    scan = scan._replace(velocities=np.geomspace(low, high, max(round(math.log(high / low) / _VELOCITY_STEP), 8)))
    require_memory(40 * math.prod(shape) * len(scan.times) * len(scan.velocities), source.name, "give a larger --every")
    panels, flat = _semblance(source, reader, scan, plan, np.arange(math.prod(shape)))
    _require_picks(source.name, panels, flat, plan.offsets, parameters.velocities)
    by_node = panels.reshape(*shape, *panels.shape[1:]), flat.reshape(*shape, -1)
    found = picking.pick(*by_node, scan.times, scan.velocities)
    if found.at_edge > _MOST_AT_EDGE:
        report.warn(
            f"{source.name}: its picks run along an end of the scan, {low:.0f} to {high:.0f}, so they are not to be "
            "believed; give wider --velocities"
        )
    times = found.times
    picks = found.velocities
    places = [(int(line) * (shape[0] > 1), int(cmp)) for line in plan.lines for cmp in plan.cmps]
    picks = picks.reshape(len(places), -1).round(1 if low < 500 else 0)
    cards = [
        Vels(cmp, time, velocity, line if shape[0] > 1 else None)
        for (line, cmp), own in zip(places, picks.tolist(), strict=True)
        for time, velocity in zip(times.tolist(), own, strict=True)
    ]
    tell(
        f"{len(places)} places are picked, from supergathers of {plan.mix} bins; "
        f"velocities run from {picks.min():g} to {picks.max():g}, "
        f"and below {found.last_event:.0f} ms there is no event, so the last layer goes on"
    )
    output.result = cards
    if output.target.destination:
        output.target.destination.write(written(cards).encode())
    if picture:
        filled = np.unique(plan.gathers // plan.each)
        drawn = np.unique(filled[(len(filled) * (np.arange(_NODES_DRAWN) + 1)) // (_NODES_DRAWN + 1)])
        analyses = [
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
        canvas.save(velocity_panels.figure(analyses, source.length_unit), picture)


def _scan(parameters: Cmpvel, source: Source, offsets: Array, period: float) -> VelocityScan:
    """Its velocities are all that the spread could show: a slower event has too few offsets inside the record."""
    axis = TimeAxis.of(source)
    size = fast_length(axis.size * axis.interval * _SAMPLES_A_PERIOD / period)
    fine = TimeAxis(axis.origin, axis.interval * fast_length(axis.size) / size, size)
    step = max(period / 2, (axis.last - max(axis.origin, 0)) / _MOST_TIMES)
    if len(times := np.arange(max(axis.origin, 0) + step, axis.last, step)) < 8:
        raise DataError(f"{source.name}: its traces, to {axis.last:g} ms, are too short to pick")
    # A line that states no unit may be in either.
    slowest = _SLOWEST / (FOOT if source.length_unit == "ft" else 1)
    fastest = _FASTEST / (1 if source.length_unit == "m" else FOOT)
    slowest = min(max(slowest, 1000 * offsets[supergathers.FEWEST_CLASSES - 1] / axis.last), fastest / 2)
    velocities = np.exp(np.arange(math.log(slowest), math.log(fastest), _COARSE_STEP))
    # A quarter of a period apart. That is mostly just two, which rounding must not make three.
    substeps = math.ceil(4 * step / period - 1e-6)
    return VelocityScan(fine, offsets, velocities, times, substeps, 1, parameters.stretch)


def _range(source: Source, reader: Reader, coarse: VelocityScan, plan: Supergathers) -> tuple[float, float]:
    filled = np.unique(plan.gathers // plan.each)
    nodes = filled[np.unique(((np.arange(_COARSE_NODES) + 0.5) * len(filled) / _COARSE_NODES).astype(int))]
    panels, flat = _semblance(source, reader, coarse, plan, nodes)
    low, high = evidence.range_of(panels, flat, coarse.velocities)
    if not evidence.has_moveout(panels, flat):
        _require_picks(source.name, panels, flat, plan.offsets, None)
    return max(low, KILOMETRE_SPEEDS), min(high, coarse.velocities[-1])


def _semblance(source: Source, reader: Reader, scan: VelocityScan, plan: Supergathers, nodes: Array) -> _Semblance:
    size = max(_PIECE_CELLS // (len(plan.offsets) * scan.axis.size * plan.each), 1)
    pieces = (_piece(plan, nodes[first : first + size]) for first in range(0, len(nodes), size))
    counted = report.counting(pieces, reader.label, math.ceil(len(nodes) / size), "pieces")
    with_flat = scan._replace(velocities=np.append(scan.velocities, np.inf))
    work = functools.partial(_panels, source, with_flat, plan.each)
    found = np.concatenate(list(reader.engine.map(work, counted, 2**26)))
    return _Semblance(found[..., :-1], found[..., -1])


def _piece(plan: Supergathers, nodes: Array) -> _Piece:
    bounds = np.searchsorted(plan.gathers, plan.each * np.array([nodes, nodes + 1]))
    rows = np.concatenate([np.arange(first, stop) for first, stop in bounds.T])
    rows = rows[np.argsort(plan.traces[rows])]
    node_of, within = np.divmod(plan.gathers[rows], plan.each)
    gathers = np.searchsorted(nodes, node_of) * plan.each + within
    return _Piece(plan.traces[rows], gathers * len(plan.offsets) + plan.classes[rows], len(nodes))


def _gathers(source: Source, scan: VelocityScan, each: int, piece: _Piece) -> Array:
    """(supergathers, offsets, samples): levelled, and on the scan's axis."""
    axis = TimeAxis.of(source)
    sums = np.zeros((piece.nodes * each * len(scan.offsets), axis.size), np.float32)
    for first in range(0, len(piece.traces), _LOADED_TRACES):
        traces = piece.traces[first : first + _LOADED_TRACES]
        operations.require_finite(values := source.take(traces).floats(), source.name, traces)
        cells, rows = np.unique(piece.cells[first : first + _LOADED_TRACES], return_inverse=True)
        sums[cells] += csr_array((1 / peak_sizes(values)[:, 0], (rows, np.arange(len(rows))))) @ values
    gathers = np.zeros((len(sums), scan.axis.size), np.float32)
    filled = np.flatnonzero(sums.any(axis=1))
    nearest = np.rint((scan.axis.times - axis.origin) / axis.interval).astype(np.int64).clip(max=axis.size - 1)
    for rows in np.split(filled, range(_LOADED_TRACES, len(filled), _LOADED_TRACES)):
        values = agc(sums[rows], axis.samples_in(10 * (scan.times[1] - scan.times[0])), 0.01)
        spectra = scipy.fft.rfft(values, fast_length(axis.size))
        gathers[rows] = scipy.fft.irfft(spectra, scan.axis.size) * (values != 0)[:, nearest]
    return gathers.reshape(-1, len(scan.offsets), scan.axis.size)


def _panels(source: Source, scan: VelocityScan, each: int, piece: _Piece) -> Array:
    gathers = np.ascontiguousarray(_gathers(source, scan, each, piece).transpose(1, 2, 0))
    return scan.panels(gathers, np.eye(piece.nodes, dtype=np.float32).repeat(each, axis=0))


def _require_picks(name: str, panels: Array, flat: Array, offsets: Array, given: Span | None) -> None:
    if not evidence.has_events(panels):
        advice = f"give other --velocities than {given}, " * bool(given)
        raise DataError(
            f"{name}: no event is coherent across the offsets, so there is nothing to pick; {advice}check the "
            "geometry, and filter the noise"
        )
    if not evidence.has_moveout(panels, flat):
        raise DataError(
            f"{name}: its events are flat across the offsets, which reach {offsets.max():.4g}: the spread is too short "
            "to show a velocity, or the moveout has been corrected already; write the table by hand"
        )


def _corrected(source: Source, scan: VelocityScan, plan: Supergathers, node: int, velocities: Array) -> Array:
    gather = _gathers(source, scan, plan.each, _piece(plan, np.array([node]))).sum(axis=0)
    times = scan.axis.times
    arrivals = np.hypot(times, 1000 * scan.offsets[:, None] / velocities)
    places = ((arrivals - scan.axis.origin) / scan.axis.interval).astype(np.float32)
    return interpolated(gather, places) * (arrivals <= times * (1 + scan.stretch / 100))
