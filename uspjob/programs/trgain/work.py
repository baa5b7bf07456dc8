"""trgain's work: the power of time, then the AGC, then the balance."""

from typing import NamedTuple

import numpy as np

from uspjob import report
from uspjob.arrays import Array
from uspjob.engine.outputs import Output
from uspjob.engine.reading import Reader
from uspjob.errors import DataError
from uspjob.formats.reading.sources import Source
from uspjob.programs.trgain import Trgain
from uspjob.running import operations, samples
from uspjob.running.operations import Traces
from uspjob.seismic.signals.levelling import agc, peak_sizes
from uspjob.seismic.signals.sampling import TimeAxis

# The automatic window, in periods of the data. A shorter one would flatten the events against each other.
_AGC_PERIODS = 16


class _Gain(NamedTuple):
    curve: Array | None
    half: int
    balance: bool

    def apply(self, traces: Traces) -> Array:
        values = traces.samples
        if self.curve is not None and not np.isfinite(values := values * self.curve).all():
            raise DataError(f"{traces.headers.layout.name}: --power makes its samples too large for 32-bit floats")
        if self.half:
            values = agc(values, self.half)
        if self.balance:
            values /= peak_sizes(values)
            power = np.vecdot(values, values) / np.count_nonzero(values, axis=1).clip(1).astype(np.float32)
            values /= np.sqrt(np.where(power, power, 1))[:, None]
        return values


def operate(parameters: Trgain, source: Source, reader: Reader, output: Output) -> Source:
    axis = TimeAxis.required(source, may_be_depth=True) if parameters.power or parameters.agc else TimeAxis.of(source)
    seconds = axis.times / 1000
    curve = np.where(seconds > 0, seconds**parameters.power, 0).astype(np.float32) if parameters.power else None
    if curve is not None and not curve.any():
        raise DataError(
            f"{source.name}: --power {parameters.power:g} makes every sample 0, up to its end at {axis.last:g}"
        )
    window = parameters.agc or 0
    if isinstance(window, str):
        window = _AGC_PERIODS * samples.spectrum_of(source := reader.rereadable(source), reader).period
        report.inform(f"the window of the AGC is {window:.3g} {source.line.sample_unit}, found from the data")
    half = axis.samples_in(window / 2) if window else 0
    if window and not half:
        raise DataError(f"{source.name}: --agc {window:g} is no longer than a sample, {axis.interval:g}; it is in ms")
    return operations.on_samples(source, _Gain(curve, half, parameters.balance).apply)
