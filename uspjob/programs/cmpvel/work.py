"""cmpvel's work. A coarse scan finds the range, a fine one the semblance, and then all nodes are picked together."""

import math
from collections.abc import Iterator

import numpy as np

from cards.writer import written
from uspjob import report
from uspjob.arrays import Array, require_memory
from uspjob.engine.outputs import Output
from uspjob.engine.reading import Reader
from uspjob.errors import DataError
from uspjob.formats.reading.sources import Source
from uspjob.formats.words.units import KILOMETRE_SPEEDS, from_metres
from uspjob.parameters import Span
from uspjob.pictures import canvas, velocity_panels
from uspjob.programs.cmpvel import Cmpvel, evidence, picking, supergathers
from uspjob.programs.cmpvel.scanning import gather_at, semblance_at
from uspjob.programs.cmpvel.semblance import VelocityScan
from uspjob.programs.cmpvel.supergathers import Supergathers
from uspjob.running import components, moveouts, samples
from uspjob.seismic.bins.members import read_binned
from uspjob.seismic.signals.fourier import fast_length
from uspjob.seismic.signals.interpolation import interpolated
from uspjob.seismic.signals.sampling import TimeAxis
from uspjob.seismic.velocities.moveout import arrival_times
from uspjob.seismic.velocities.velocity_cards import Vels, place_of

# In metres a second: no stacking velocity is slower.
_SLOWEST = 40
# In metres a second: none is faster.
_FASTEST = 7000
# The step of the scan, in the log of velocity. A finer one costs time, and the peaks are interpolated anyway.
_VELOCITY_STEP = 0.02
# The step of a first scan, which finds the range.
_COARSE_STEP = 0.04
# The nodes at which that is made.
_COARSE_NODES = 16
# A scan has at least so many times and velocities, among which a peak can be found.
_FEWEST_STEPS = 8
# The most times in a scan. They are half a period apart, or on long traces farther.
_MOST_TIMES = 300
# The hyperbolas that are summed in each period of zero-offset time.
_HYPERBOLAS_A_PERIOD = 4
# The supergathers' samples in a period. Moveout takes the nearest, so fewer blur it more.
_SAMPLES_A_PERIOD = 10
# About the bytes that picking takes for each cell of the panels.
_BYTES_A_CELL = 40
# A warning is given if this share of the semblance along the picks lies at an end of the scan. Empirical.
_MOST_AT_EDGE = 0.2
# Where the scan starts below this velocity, the table has tenths.
_TENTHS_BELOW = 500
# The nodes that --plot shows.
_NODES_DRAWN = 3


def run(parameters: Cmpvel, source: Source, reader: Reader, output: Output) -> None:
    picture = canvas.open_picture(output, parameters.plot)
    tell = output.printout(parameters.printout)
    TimeAxis.required(source)
    source = moveouts.watching_offsets(reader.with_bins(reader.rereadable(source)), reader)
    if not len(binned := read_binned(source, reader)):
        raise DataError(f"{source.name}: it has no live trace")
    plan = supergathers.plan(source.name, binned, source.line.get("ILClIn"), parameters.every, parameters.mix)
    components.warn_of_mixture(source, reader)

    scan = _coarse_scan(parameters, source, plan.offsets, samples.spectrum_of(source, reader).period)
    low, high = parameters.velocities or _range(source, reader, scan, plan)
    count = max(round(math.log(high / low) / _VELOCITY_STEP), _FEWEST_STEPS)
    scan = scan._replace(velocities=np.geomspace(low, high, count))
    shape = (len(plan.lines), len(plan.cmps))
    require_memory(_BYTES_A_CELL * math.prod(shape) * len(scan.times) * count, source.name, "give a larger --every")
    panels, flat = semblance_at(np.arange(math.prod(shape)), source, reader, scan, plan)
    _require_picks(source.name, panels, flat, plan.offsets, parameters.velocities)

    found = picking.pick(panels.reshape(*shape, -1, count), flat.reshape(*shape, -1), scan.times, scan.velocities)
    if found.at_edge > _MOST_AT_EDGE:
        report.warn(
            f"{source.name}: its picks run along an end of the scan, {low:.0f} to {high:.0f}, so they are not to be "
            "believed; give wider --velocities"
        )
    picks = found.velocities.reshape(len(panels), -1).round(1 if low < _TENTHS_BELOW else 0)
    tell(
        f"{len(picks)} places are picked, from supergathers of {plan.mix} bins; "
        f"velocities run from {picks.min():g} to {picks.max():g}, "
        f"and below {found.last_event:.0f} ms there is no event, so the last layer goes on"
    )
    cards = _cards(plan, found.times, picks)
    output.result = cards
    if output.target.destination:
        output.target.destination.write(written(cards).encode())
    if picture:
        analyses = list(_analyses(source, scan, plan, panels, found.times, picks))
        canvas.save(velocity_panels.figure(analyses, source.length_unit), picture)


def _coarse_scan(parameters: Cmpvel, source: Source, offsets: Array, period: float) -> VelocityScan:
    """Its velocities are all that the spread could show: a slower event has too few offsets inside the record."""
    axis = TimeAxis.of(source)
    size = fast_length(axis.size * axis.interval * _SAMPLES_A_PERIOD / period)
    fine = TimeAxis(axis.origin, axis.interval * fast_length(axis.size) / size, size)
    start = max(axis.origin, 0)
    step = max(period / 2, (axis.last - start) / _MOST_TIMES)
    if len(times := np.arange(start + step, axis.last, step)) < _FEWEST_STEPS:
        raise DataError(f"{source.name}: its traces, to {axis.last:g} ms, are too short to pick")
    # A line that states no unit may be in either.
    slowest = from_metres(_SLOWEST, source.length_unit or "m")
    fastest = from_metres(_FASTEST, source.length_unit or "ft")
    slowest = min(max(slowest, 1000 * offsets[supergathers.FEWEST_CLASSES - 1] / axis.last), fastest / 2)
    velocities = np.exp(np.arange(math.log(slowest), math.log(fastest), _COARSE_STEP))
    # That is mostly just two, which rounding must not make three.
    substeps = math.ceil(_HYPERBOLAS_A_PERIOD * step / period - 1e-6)
    return VelocityScan(fine, offsets, velocities, times, substeps, parameters.stretch)


def _range(source: Source, reader: Reader, coarse: VelocityScan, plan: Supergathers) -> tuple[float, float]:
    filled = plan.filled_nodes
    places = (np.arange(_COARSE_NODES) + 0.5) * len(filled) / _COARSE_NODES
    panels, flat = semblance_at(filled[np.unique(places.astype(int))], source, reader, coarse, plan)
    low, high = evidence.range_of(panels, flat, coarse.velocities)
    if not evidence.has_moveout(panels, flat):
        _require_picks(source.name, panels, flat, plan.offsets, None)
    return max(low, KILOMETRE_SPEEDS), min(high, coarse.velocities[-1])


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


def _places(plan: Supergathers) -> list[tuple[int | None, int]]:
    """The inline and the CMP of each node. A single line has no inline."""
    return [(line if len(plan.lines) > 1 else None, cmp) for line in plan.lines.tolist() for cmp in plan.cmps.tolist()]


def _cards(plan: Supergathers, times: Array, picks: Array) -> list[Vels]:
    return [
        Vels(cmp, time, velocity, line)
        for (line, cmp), own in zip(_places(plan), picks.tolist(), strict=True)
        for time, velocity in zip(times.tolist(), own, strict=True)
    ]


def _analyses(
    source: Source, scan: VelocityScan, plan: Supergathers, panels: Array, times: Array, picks: Array
) -> Iterator[velocity_panels.Analysis]:
    filled = plan.filled_nodes
    axis = scan.axis
    for node in np.unique(filled[len(filled) * (np.arange(_NODES_DRAWN) + 1) // (_NODES_DRAWN + 1)]):
        arrivals = arrival_times(axis.times, scan.offsets, np.interp(axis.times, times, picks[node]))
        corrected = interpolated(gather_at(node, source, scan, plan), axis.places(arrivals))
        corrected *= arrivals <= axis.times * (1 + scan.stretch / 100)
        line, cmp = _places(plan)[node]
        picked = np.stack([times, picks[node]])
        yield velocity_panels.Analysis(
            place_of(line or 0, cmp), panels[node], scan.times, scan.velocities, picked, corrected, plan.offsets, axis
        )
