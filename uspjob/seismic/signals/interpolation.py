"""Band-limited interpolation of each trace at its own places, by Farrow's structure.

Between sample n and the next, the trace is taken as the cubic c0 + c1·f + c2·f² + c3·f³ in the fraction f. Each
coefficient is a short filter of the samples around n, so one matrix product gives all of them.
"""

import functools

import numpy as np

from uspjob.arrays import Array
from uspjob.seismic.signals import mutes

# The samples in each filter. More are exact to a higher frequency, and slower.
_TAPS = 10
# The filters are fitted up to this share of Nyquist. A wider band makes the errors within it larger.
_BAND = 0.68
# How many fractions of a sample they are fitted at.
_FITTED_FRACTIONS = 17
# How many frequencies they are fitted at.
_FITTED_FREQUENCIES = 60
# The power by which those frequencies crowd toward 0, where most energy lies. Empirical.
_CROWDING = 1.5
# In radians a sample: an error counts by 1 / (ω + this), so a lower value favours the low frequencies more. Empirical.
_WEIGHT_CORNER = 0.3
# How many samples' cubics come from one row of the product. It changes only the speed.
_RUN = 12
# The samples that are worked on at once. They need ten times their own memory, which should stay in the cache.
_TILE_SAMPLES = 2**16
# In samples: a place that rounding has put this far past the last sample is still on the trace.
_ROUNDING = 1e-3


def interpolated(values: Array, places: Array) -> Array:
    """Each trace at its own float32 places, counted in samples, which the result overwrites. Beyond its ends, and
    in its mutes, lie zeros."""
    step = max(_TILE_SAMPLES // max(values.shape[1], places.shape[1]), 1)
    for first in range(0, len(values), step):
        _interpolate(values[first : first + step], places[first : first + step])
    return places


def _cubic_filters() -> Array:
    """(4, taps), by least squares for the waves exp(iωt). The cubic passes through both samples, so only what it adds
    to the straight line between them is fitted: c2·(f² - f) + c3·(f³ - f)."""
    fractions = np.linspace(0, 1, _FITTED_FRACTIONS)[:, None]
    omega = np.pi * _BAND * np.linspace(0, 1, _FITTED_FREQUENCIES) ** _CROWDING
    off_the_line = np.exp(1j * omega * fractions) - (1 - fractions) - fractions * np.exp(1j * omega)
    shapes = np.hstack([fractions**2 - fractions, fractions**3 - fractions])
    wanted = np.linalg.lstsq(shapes, off_the_line, rcond=None)[0].T

    taps = np.arange(_TAPS) - (_TAPS // 2 - 1)
    weights = 1 / (omega[:, None] + _WEIGHT_CORNER)
    waves = np.exp(1j * np.outer(omega, taps)) * weights
    wanted = wanted * weights
    fitted = np.linalg.lstsq(np.vstack([waves.real, waves.imag]), np.vstack([wanted.real, wanted.imag]), rcond=None)
    square, cube = fitted[0].T
    step = 1.0 * (taps == 1) - (taps == 0)
    return np.stack([taps == 0, step - square - cube, square, cube])


@functools.cache
def _filters_of_a_run() -> Array:
    """(samples that a run needs, run · 4)."""
    filters = _cubic_filters()
    laid_out = np.zeros((_RUN + _TAPS - 1, _RUN, len(filters)), np.float32)
    for sample in range(_RUN):
        laid_out[sample : sample + _TAPS, sample] = filters.T
    return laid_out.reshape(len(laid_out), -1)


def _cubics(values: Array) -> Array:
    """(traces, samples and some more, 4)."""
    traces, size = values.shape
    lead = _TAPS // 2 - 1
    runs = size // _RUN + 1
    padded = np.empty((traces, runs * _RUN + _TAPS - 1), np.float32)
    padded[:, lead : lead + size] = values
    # The end samples are held, since a step down to zero would ring.
    padded[:, :lead] = values[:, :1]
    padded[:, lead + size :] = values[:, -1:]
    windows = np.lib.stride_tricks.sliding_window_view(padded, _RUN + _TAPS - 1, axis=1)[:, ::_RUN]
    return (windows.reshape(traces * runs, -1) @ _filters_of_a_run()).reshape(traces, runs * _RUN, -1)


def _interpolate(values: Array, places: Array) -> None:
    last = values.shape[1] - 1
    is_inside = places <= last + _ROUNDING
    is_inside &= places >= 0
    if (muted := mutes.carried(mutes.find(values), places)) is not None:
        is_inside &= ~muted
    whole = np.floor(places.clip(0, last, out=places))
    fractions = np.subtract(places, whole, out=places)
    cubics = _cubics(values)
    # A tile's indices are exact in float32, in which they add faster.
    whole += np.arange(len(values), dtype=np.float32)[:, None] * cubics.shape[1]
    cubics = cubics.reshape(-1, cubics.shape[2]).take(whole.astype(np.intp), axis=0)
    # Horner's rule.
    result = cubics[..., 3] * fractions
    for power in (2, 1):
        result += cubics[..., power]
        result *= fractions
    result += cubics[..., 0]
    np.multiply(result, is_inside, out=places)
