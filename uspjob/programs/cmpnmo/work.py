"""cmpnmo's work."""

import functools

from uspjob.arrays import Array
from uspjob.engine.outputs import Output
from uspjob.engine.reading import Reader
from uspjob.formats.reading.sources import Source
from uspjob.programs.cmpnmo import Cmpnmo
from uspjob.running import moveouts, operations
from uspjob.running.operations import Traces
from uspjob.seismic.velocities.moveout import Moveout, StretchLimits


def operate(parameters: Cmpnmo, source: Source, reader: Reader, output: Output) -> Source:
    stretch = StretchLimits(parameters.stretch, parameters.wavelet_stretch or 0)
    picks = parameters.velocity or parameters.listed
    source, moveout = moveouts.with_moveout(picks, stretch, source, reader, parameters.units)
    return operations.on_samples(source, functools.partial(_moved, moveout, parameters.inverse))


def _moved(moveout: Moveout, inverse: bool, traces: Traces) -> Array:
    return (moveout.restored if inverse else moveout.corrected)(traces.samples, traces.headers)
