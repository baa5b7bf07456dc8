"""trfilt's work: the frequencies that are not given are found from the data, and all are checked against it."""

import functools

from uspjob.arrays import Array
from uspjob.engine.outputs import Output
from uspjob.engine.reading import Reader
from uspjob.errors import DataError
from uspjob.formats.reading.sources import Source
from uspjob.programs.trfilt import Band, Trfilt
from uspjob.programs.trfilt.filtering import Filter
from uspjob.running import operations, samples
from uspjob.running.doubts import past_nyquist
from uspjob.running.operations import Traces
from uspjob.seismic.signals.sampling import TimeAxis

# The automatic low cut, as a share of the centre frequency of the traces' derivative. Empirical.
_SWELL_SHARE = 0.3


def operate(parameters: Trfilt, source: Source, reader: Reader, output: Output) -> Source:
    axis = TimeAxis.required(source)
    band = parameters.band
    notch = parameters.notch
    tell = output.printout(parameters.printout)
    cut = parameters.low_cut or 0
    if isinstance(cut, str):
        centre = samples.spectrum_of(source := reader.rereadable(source), reader).centre(order=1)
        cut = float(f"{_SWELL_SHARE * centre:.2g}")
        tell(f"the low cut is at {cut:g} Hz, found from the data")
    for doubt in past_nyquist(source.name, axis.interval, parameters.highest):
        raise DataError(doubt.cause)
    if band and band.f4 < (lowest := 1000 / (axis.size * axis.interval)):
        raise DataError(
            f"{source.name}: --band {band} lies below {lowest:.3g} Hz, the lowest frequency that its traces hold; "
            "frequencies are in Hz, not kHz"
        )
    if not band and (parameters.whiten or not (notch or cut)):
        band = Band(*samples.spectrum_of(source := reader.rereadable(source), reader).corners)
        tell(f"the band is {band} Hz, found from the data")
    designed = Filter.designed(axis, band, notch or 0, cut, parameters.whiten)
    if not designed.response[1:].any():
        raise DataError(
            f"{source.name}: the filter passes nothing of traces that last {axis.size * axis.interval:g} ms; "
            "frequencies are in Hz"
        )
    return operations.on_samples(source, functools.partial(_filtered, designed))


def _filtered(designed: Filter, traces: Traces) -> Array:
    return designed.applied(traces.samples)
