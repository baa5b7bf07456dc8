"""Measures of angle gathers as a whole: their level, their wavelength and how flat they are.

Gathers are (angles, traces, depths). Lengths are in samples, and `wave` is the image's usual wavelength. `sines` are
those of each angle's incidence, shaped as the gathers are.
"""

import numpy as np
from scipy import ndimage

from uspjob.arrays import Array
from uspjob.seismic.signals.fourier import power_of
from uspjob.seismic.signals.tapers import ramp

# The sine of the widest incidence that is used. Wider angles show more moveout, but are too stretched. Empirical.
WIDEST_SINE = 0.8
# The width of the taper below that, in the sine.
_TAPER = 0.15
# In wavelengths: the sigma of the gain in depth. A shorter one gives weak events more say. Empirical.
_GAIN_WAVES = 2
# This share of the greatest power is added to that at each depth, so that silence is not lifted to full size.
_QUIETEST = 1e-3
# The depths hold at least this many wavelengths, whatever the spectrum says.
_FEWEST_WAVES = 4


def levelled(gathers: Array, sines: Array, wave: float) -> tuple[Array, Array]:
    """With wide angles muted, and one slow gain in depth. Also the mute, from 0 to 1."""
    mute = ramp((WIDEST_SINE - np.abs(sines)) / _TAPER).astype(np.float32)
    values = gathers * (mute / np.abs(gathers).max(initial=1e-30))
    power = np.square(values).sum(axis=(0, 1)) / (np.square(mute).sum(axis=(0, 1)) + 1e-9)
    power = ndimage.gaussian_filter1d(power, _GAIN_WAVES * wave)
    return values / np.sqrt(power + _QUIETEST * power.max() + 1e-30), mute


def flatness(values: Array, mute: Array) -> float:
    """The share of the power that all angles have in common: 1 for flat gathers, and 0 for noise. Over the angles'
    values a, it is Σ [(Σ a)² - Σ a²] / Σ [(N - 1)·Σ a²], where the mute m leaves a fold of N = (Σ m)² / Σ m²."""
    own = np.square(values).sum(axis=0)
    fold = np.square(mute.sum(axis=0)) / (np.square(mute).sum(axis=0) + 1e-9)
    common = (np.square(values.sum(axis=0)) - own).sum(dtype=float)
    return float(common / ((fold - 1).clip(0) * own).sum(dtype=float).clip(1e-30))


def wavelength(image: Array) -> float:
    """That of the mean wavenumber in depth, weighted by power."""
    depths = image.shape[-1]
    powers = power_of(np.fft.rfft(image / np.abs(image).max(initial=1e-30)))
    power = powers.reshape(-1, powers.shape[-1]).sum(axis=0)
    return float(min(1 / np.average(np.fft.rfftfreq(depths), weights=power + 1e-30), depths / _FEWEST_WAVES))
