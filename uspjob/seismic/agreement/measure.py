"""From the products of partial stacks to the signal, which runs from 0 to 1.

With r the lesser of the local correlations of alternate shots and of near with far offsets, and c what chance gives,

    s = (r - c) / (1 - c),    signal = 2s / (1 + s)

The second step is Spearman and Brown's: from the agreement of two halves to the share of signal in their sum.

Near and far offsets also agree on a refraction, where a hyperbola touches it or where it rings. So the signal is taken
away where a straight line stacks as well as the hyperbola, and where the two agree as well with a lag between them.

Fields are (lines, CMPs, cells of time). The tuning numbers are all empirical.
"""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from uspjob.arrays import Array
from uspjob.seismic.agreement.parts import Products

# In periods: the sigma of the window in time. A longer one finds weaker signal, and spreads it farther.
SIGMA_PERIODS = 1.2
# Chance is this many standard deviations of the correlation of noise. That also covers what fitted statics add.
_DEVIATIONS = 2
# It is at most this. On data without noise, what is measured as noise is the stretch of the signal.
_MOST_CHANCE = 0.5
# In windows: the sigma over which chance, the bend and the ringing are judged. Wider is steadier, and less local.
_WIDER = 2
# The window spreads any event over this many cells of time. What is thinner is chance, or the edge of a mute.
_THINNEST_CELLS = 5

# The bend is (hyperbola's power - line's power) / their sum. Below the first sine of the angle of emergence an event is
# too steep for a refraction, and above the second it may well be one.
_SINES = (0.2, 0.35)
# The bend that an event needs at those two sines.
_NEEDED_BENDS = (-0.1, 0.03)
# With this much more, it is fully believed.
_SURE_BEND = 0.05
# The agreement at a lag, as a share of that with none: up to the first is a reflection, and from the second ringing.
_RINGING = (0.55, 0.75)


class LocalWindow(NamedTuple):
    """A Gaussian, with these sigmas in cells along the three axes."""

    sigmas: Array

    def mean(self, values: Array) -> Array:
        return ndimage.gaussian_filter(values, tuple(self.sigmas), truncate=2.5, axes=(-3, -2, -1))

    @property
    def wider(self) -> "LocalWindow":
        return LocalWindow(_WIDER * self.sigmas)

    def correlation(self, pair: Array) -> Array:
        cross, first, second = self.mean(pair)
        return cross / (np.sqrt(first) * np.sqrt(second) + 1e-30)


def signal_of(products: Products, window: LocalWindow) -> Array:
    lesser = np.minimum(window.correlation(products.shots), window.correlation(products.offsets))
    chance = _chance(products, window)
    above_chance = ((lesser - chance) / (1 - chance)).clip(0, 1)
    share = 2 * above_chance / (1 + above_chance)
    signal = (share * _bends(products, window) * _dies_away(products, window)).astype(np.float32)
    return ndimage.grey_opening(signal, (1, 1, _THINNEST_CELLS))


def _chance(products: Products, window: LocalWindow) -> Array:
    of_noise = window.correlation(products.noise)
    is_live = (products.slopes[1] > 0).astype(np.float32)
    around = window.wider.wider
    variance = around.mean(is_live * of_noise**2) / (around.mean(is_live) + 1e-30)
    return np.minimum(_DEVIATIONS * np.sqrt(variance), _MOST_CHANCE)


def _bends(products: Products, window: LocalWindow) -> Array:
    """From 0 to 1: whether the event is a hyperbola, and not a straight line."""
    curved, *lines = window.wider.mean(products.shapes)
    straight = np.max(lines, axis=0)
    bend = (curved - straight) / (np.abs(curved) + np.abs(straight) + 1e-30)
    weighted_sines, weights = window.mean(products.slopes)
    needed = np.interp(weighted_sines / (weights + 1e-30), _SINES, _NEEDED_BENDS)
    return ((bend - needed) / _SURE_BEND).clip(0, 1)


def _dies_away(products: Products, window: LocalWindow) -> Array:
    """From 0 to 1: whether near and far offsets agree only without a lag."""
    sizes = np.hypot(*np.split(window.mean(products.lagged), 2))
    noise, at_once, *lagged = window.wider.mean(sizes).astype(float) ** 2
    at_a_lag = np.reshape(lagged, (2, -1, *noise.shape)).mean(axis=0).min(axis=0)
    ringing = np.sqrt((at_a_lag - noise).clip(0) / ((at_once - noise).clip(0) + 1e-60))
    return np.interp(ringing, _RINGING, (1, 0))
