"""trdepth's work: the new axis from the range of the velocities, and then each trace down its own."""

import functools
import math

import numpy as np

from uspjob import report
from uspjob.arrays import Array
from uspjob.engine.outputs import Output
from uspjob.engine.reading import Reader
from uspjob.errors import DataError
from uspjob.formats.reading.sources import Source
from uspjob.programs.trdepth import Trdepth, expecting
from uspjob.running import operations
from uspjob.running.operations import Traces
from uspjob.running.overburden import with_overburden
from uspjob.seismic.signals.sampling import TimeAxis, round_step
from uspjob.seismic.velocities.conversion import Stretch
from uspjob.seismic.velocities.overburden import Overburden


def operate(parameters: Trdepth, source: Source, reader: Reader, output: Output) -> Source:
    old = TimeAxis.required(source, may_be_depth=True)
    for doubt in expecting.of_the_other_domain(parameters, source.name, source.line):
        raise DataError(doubt.cause)
    source, overburden = with_overburden(parameters, source, reader)
    to_depth = not source.line.is_depth
    new = _depth_axis(parameters, old, overburden) if to_depth else _time_axis(parameters, old, overburden)
    new.require_sensible(source.name, old, "--dz or --depth" if to_depth else "--interval or --length")
    unit = source.length_unit if to_depth else "ms"
    report.inform(f"the traces run from {new.origin:g} to {new.last:g}, every {new.interval:g} {unit}".strip())
    stretch = Stretch.between(old, new, to_depth, overburden.slowest, overburden.fastest)
    change = functools.partial(_stretched, stretch, overburden)
    return operations.on_samples(source, change, new, line=new.in_other_domain(source.line))


def _stretched(stretch: Stretch, overburden: Overburden, traces: Traces) -> Array:
    return stretch.applied(traces.samples, overburden.under(traces.headers, traces.positions))


def _depth_axis(parameters: Trdepth, old: TimeAxis, overburden: Overburden) -> TimeAxis:
    """The last depth is rounded down the trace, and the last time up it, so that a round trip keeps its length."""
    step = parameters.dz or round_step(old.interval * overburden.slowest / 2000)
    ends = overburden.extremes.depths_at(np.array([old.origin, old.last]))
    last = math.floor(parameters.depth / step + 1e-6) if parameters.depth else math.ceil(ends.max() / step - 1e-6)
    # A step that passes the whole trace leaves one sample, which is refused.
    return _from_zero(float(ends.min()), round(step, 3), last if step <= ends.max() else 0)


def _time_axis(parameters: Trdepth, old: TimeAxis, overburden: Overburden) -> TimeAxis:
    step = parameters.interval or round_step(old.interval * 2000 / overburden.fastest)
    ends = overburden.extremes.times_at(np.array([old.origin, old.last]))
    return _from_zero(float(ends.min()), step, math.floor((parameters.length or ends.max()) / step + 1e-6))


def _from_zero(first: float, step: float, last_step: int) -> TimeAxis:
    """Or from earlier, where the traces begin above their datum."""
    first_step = min(math.floor(first / step + 1e-6), 0)
    return TimeAxis(first_step * step, step, last_step - first_step + 1)
