"""The sea: its velocity, and the first strong echo, which is its floor."""

import numpy as np
import scipy.fft

from uspjob import report
from uspjob.arrays import Array
from uspjob.formats.line import FOOT
from uspjob.formats.sources import Source
from uspjob.seismic import signals

_WATER = 1500
# The floor is the first peak that has this share of the largest.
_FLOOR_SHARE = 0.5


def velocity_in(source: Source, given: float | str | None) -> float:
    if given and not isinstance(given, str):
        return given
    if not source.length_unit:
        say = report.warn if source.line.may_be_in_feet else report.inform
        say(
            f"{source.name}: its unit of length is not certain, so the water's velocity is taken as {_WATER} m/s; "
            "if it is in feet, give --length-unit ft"
        )
    return round(_WATER / FOOT) if source.length_unit == "ft" else _WATER


def analytic(values: Array) -> Array:
    """Along the last axis: the values plus i times their Hilbert transform."""
    size = values.shape[-1]
    spectra = scipy.fft.rfft(values, length := signals.fast_length(1.25 * size))
    spectra[..., 1 : (length + 1) // 2] *= 2
    return scipy.fft.ifft(spectra, length)[..., :size]


def first_strong_peaks(envelopes: Array) -> Array:
    """In samples, with a fraction."""
    inner = envelopes[:, 1:-1]
    is_peak = (inner >= envelopes[:, :-2]) & (inner > envelopes[:, 2:])
    at = (is_peak & (inner >= _FLOOR_SHARE * (inner * is_peak).max(axis=1, keepdims=True))).argmax(axis=1) + 1
    return at + signals.peak_shifts(*np.take_along_axis(envelopes, at[:, None] + np.arange(-1, 2), axis=1).T)
