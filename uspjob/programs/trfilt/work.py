"""trfilt's work: one product in frequency, on traces that are padded for the filter's tail."""

from typing import NamedTuple

import numpy as np
import scipy.fft

from uspjob.arrays import Array
from uspjob.engine.outputs import Output
from uspjob.engine.reading import Reader
from uspjob.errors import DataError
from uspjob.formats.reading.sources import Source
from uspjob.programs.trfilt import Band, Trfilt
from uspjob.running import operations, samples
from uspjob.running.operations import Traces
from uspjob.seismic.signals import mutes
from uspjob.seismic.signals.baselines import Baselines
from uspjob.seismic.signals.fourier import fast_length
from uspjob.seismic.signals.levelling import peak_sizes
from uspjob.seismic.signals.sampling import TimeAxis
from uspjob.seismic.signals.tapers import ramp, trapezoid
from uspjob.seismic.signals.windows import running_mean

# In Hz on each side: where the notch is complete, and where it ends.
_NOTCH_FLOOR = 1
_NOTCH_EDGE = 3
# A slope of 1 Hz rings for this many seconds, before it is a ten-thousandth of the peak.
_RINGING = 8
# Whitening smooths the spectrum over this share of the band, and lifts nothing by more than this.
_SMOOTHED_SHARE = 1 / 8
_MOST_LIFT = 1000
# The automatic low cut, as a share of the centre frequency of the traces' derivative. Empirical.
_SWELL_SHARE = 0.3


class _Filter(NamedTuple):
    length: int
    response: Array
    whitening_half: int
    carried_on: int

    def _padded(self, values: Array) -> Array:
        """Swell that stops with the record has every frequency, so a low cut lets it run on and fade at both ends."""
        if not (count := min(self.carried_on, values.shape[1] - 1, (self.length - values.shape[1]) // 2)):
            return values
        padded = np.pad(values, ((0, 0), (0, self.length - values.shape[1])))
        fade = ramp(np.arange(count, 0, -1) / count)
        padded[:, values.shape[1] :][:, :count] = (2 * values[:, -1:] - values[:, ::-1][:, 1 : count + 1]) * fade
        padded[:, ::-1][:, :count] = (2 * values[:, :1] - values[:, 1 : count + 1]) * fade
        return padded

    def apply(self, traces: Traces) -> Array:
        values = traces.samples
        muted = mutes.find(traces.samples)
        baselines = Baselines.under(values, muted)
        baselines.take_out(values, muted)
        spectra = scipy.fft.rfft(self._padded(values), self.length)
        spectra *= self._whitening(spectra) if self.whitening_half else self.response
        result = scipy.fft.irfft(spectra, self.length, overwrite_x=True)[:, : traces.axis.size]
        if not self.whitening_half:
            baselines.put_back(result, np.arange(traces.axis.size), self.response[0])
        return mutes.restored(result, muted)

    def _whitening(self, spectra: Array) -> Array:
        """A trace keeps the energy that the band alone would leave it."""
        amplitudes = np.abs(spectra)
        amplitudes /= peak_sizes(amplitudes)
        level = running_mean(running_mean(amplitudes, self.whitening_half), self.whitening_half)
        gains = self.response / np.maximum(level, peak_sizes(level * self.response) / _MOST_LIFT)
        before, after = (np.linalg.norm(amplitudes * each, axis=1, keepdims=True) for each in (self.response, gains))
        return gains * (before / np.where(after, after, 1))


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
    for said, highest in (
        (f"--band {band}", band.f4 if band else 0),
        (f"--notch {notch or 0:g}", notch or 0),
        (f"--low-cut {cut:g}", cut),
    ):
        if highest > axis.nyquist * (1 + 1e-9):
            raise DataError(f"{source.name}: {said} goes past its Nyquist frequency, {axis.nyquist:g} Hz")
    if band and band.f4 < (lowest := 1000 / (axis.size * axis.interval)):
        raise DataError(
            f"{source.name}: --band {band} lies below {lowest:.3g} Hz, the lowest frequency that its traces hold; "
            "frequencies are in Hz, not kHz"
        )
    if not band and (parameters.whiten or not (notch or cut)):
        band = Band(*samples.spectrum_of(source := reader.rereadable(source), reader).corners)
        tell(f"the band is {band} Hz, found from the data")
    slopes: list[float] = [_NOTCH_EDGE - _NOTCH_FLOOR] * bool(notch) + [cut / 2] * bool(cut)
    if band:
        slopes += [band.f2 - band.f1] * (band.f2 > 0) + [band.f4 - band.f3] * (band.f3 < axis.nyquist)
    tail = min(axis.samples_in(1000 * _RINGING / max(min(slopes, default=1), 1e-3)), 2 * axis.size)
    frequencies = axis.frequencies(length := fast_length(axis.size + tail))
    response = trapezoid(frequencies, band or (0, 0, np.inf, np.inf))
    response *= trapezoid(frequencies, (cut / 2, cut, np.inf, np.inf))
    if notch:
        response *= np.clip((np.abs(frequencies - notch) - _NOTCH_FLOOR) / (_NOTCH_EDGE - _NOTCH_FLOOR), 0, 1)
    if not response[1:].any():
        raise DataError(
            f"{source.name}: the filter passes nothing of traces that last {axis.size * axis.interval:g} ms; "
            "frequencies are in Hz"
        )
    half = (
        max(round((band.f4 - band.f1) * _SMOOTHED_SHARE / 2 / frequencies[1]), 1) if band and parameters.whiten else 0
    )
    return operations.on_samples(
        source, _Filter(length, response, half, axis.samples_in(3000 / cut) if cut else 0).apply
    )
