"""Shifts traces in time, by a phase: exp(-iω·shift)."""

import numpy as np
import scipy.fft

from uspjob.arrays import Array
from uspjob.seismic.signals import mutes
from uspjob.seismic.signals.baselines import Baselines
from uspjob.seismic.signals.fourier import fast_length, phasor

# The samples of padding in which the ringing of a shift by a fraction dies away.
_SHIFT_ROOM = 96


def shifted(values: Array, shifts: Array) -> Array:
    """Each trace later by its number of samples. Zeros come in, and its mutes move with it. `values` is overwritten."""
    size = values.shape[1]
    muted = mutes.find(values)
    baselines = Baselines.under(values, muted)
    baselines.take_out(values, muted)
    # What wraps around is cut off below. One length for all keeps a trace's result apart from its neighbours' shifts.
    length = fast_length(size + _SHIFT_ROOM)
    spectra = scipy.fft.rfft(values, length)
    spectra *= phasor(np.outer(shifts * (-2 * np.pi / length), np.arange(spectra.shape[1])))
    result = scipy.fft.irfft(spectra, length, overwrite_x=True)[:, :size]
    places = np.arange(size, dtype=np.float32) - shifts.astype(np.float32)[:, None]
    baselines.put_back(result, places)
    result *= (places >= -0.5) & (places <= size - 0.5)
    return mutes.restored(result, mutes.carried(muted, places))
