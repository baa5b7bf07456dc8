"""Phase shift plus interpolation (Gazdag and Sguazzero, Geophysics, 1984), for a velocity that varies sideways too.

The stack is the field of reflectors that explode at time 0 in rock of half the velocity. It goes down through a slab of
two-way vertical time ΔT in two parts:

    the diffraction, exp(iΔT(√(ω² - (kv/2)²) - ω)), in k at a few reference velocities, interpolated to each bin's own
    the lens, exp(iωΔT), with each bin's own ΔT

In a time migration ΔT is the same in all bins, so the lens bends no ray. The image at each level is the sum over ω.
Within a slab, the field before the diffraction is blended with that after it.

ω has an imaginary part, for data that has been given a gain of exp(εt). What passes time 0 then comes back, at the
other end of the transform, much weaker. All frequencies must cross the same slabs: errors that jumped from one to the
next would spread in time, and that gain would raise them.
"""

import math
from typing import NamedTuple

import numpy as np
import scipy.fft

from uspjob import report
from uspjob.arrays import Array
from uspjob.seismic.signals.fourier import phasor
from uspjob.seismic.signals.resampling import PASSED
from uspjob.seismic.signals.tapers import ramp

# The most levels in a slab. More would save little, and a stage holds at least one slab.
_MOST_LEVELS = 12
# A slab is at most this many of the shortest periods thick. A thicker one is faster, and weakens steep dips within it.
_SLAB_PERIODS = 1 / 2
# Neighbouring reference velocities have this ratio. A higher one is faster, and weakens steep dips in every slab.
_REFERENCE_RATIO = 1.05
# One reference serves a slab whose velocities lie within this ratio.
_UNIFORM_RATIO = 1.001
# In nepers: evanescent waves decay no further in one slab, since subnormal floats are slow.
_MOST_NEPERS = 12


class Slabs(NamedTuple):
    """`step` is between levels: in ms, or if it `is_depth`, a length. A slab has so many `levels`. `wavenumbers` and
    `absorption`, which is in nepers for each length of depth, cover the plane. The references are `slowest` times the
    powers of their ratio."""

    step: float
    is_depth: bool
    levels: int
    wavenumbers: Array
    absorption: Array
    slowest: float

    def time_across(self, velocity: float) -> float:
        return self.levels * self.step * (2000 / velocity if self.is_depth else 1)


def slab_levels(shortest_period: float, level_time: float) -> int:
    """Where a level takes at most that time."""
    return min(max(math.floor(_SLAB_PERIODS * shortest_period / level_time), 1), _MOST_LEVELS)


def descend(waves: Array, omega: Array, others: Array, slabs: Slabs) -> Array:
    """Takes `waves`, (frequencies, *plane), down in place, and returns the image.
    `others` has the depth of each level, or in a depth migration its time, with one more level than the image."""
    image = np.empty((len(others) - 1, *waves.shape[1:]), np.float32)
    omega = omega.astype(np.complex64)[:, None, None]
    operators: dict[float, Array] = {}
    levels = slabs.levels
    for top in range(0, len(image), levels):
        report.stop_if_cancelled()
        changes = others[top + 1 : top + levels + 1] - others[top]
        delays = changes if slabs.is_depth else np.arange(1, levels + 1, dtype=np.float32) * slabs.step
        thickness = levels * slabs.step if slabs.is_depth else changes[-1]
        shares = _shares(2000 * thickness / delays[-1], slabs.slowest)
        # The next slab needs mostly the same ones.
        operators = {v: operators[v] if v in operators else _diffraction(omega, v, slabs) for v in shares}
        diffracted = _interpolated(scipy.fft.fft2(waves), operators, shares)
        imaging = _image_in_depth if slabs.is_depth else _image_in_time
        imaging(waves, diffracted, omega, delays, image[top : top + levels])
        diffracted *= np.exp(-thickness * slabs.absorption)
        np.multiply(diffracted, _lens(omega, delays[-1]), out=waves)
    return image


def _lens(omega: Array, delay: Array) -> Array:
    """All of a band's frequencies have the same imaginary part."""
    return phasor(omega.real * delay) * np.exp(-omega.imag[0] * delay)


def _shares(velocities: Array, slowest: float) -> dict[float, Array]:
    """Each reference's share in each bin, linear in velocity. Those that have none are left out."""
    least = float(velocities.min())
    most = float(velocities.max())
    if most < _UNIFORM_RATIO * least:
        return {float(f"{(least + most) / 2:.5g}"): np.ones(1, np.float32)}
    first, last = (math.log(each / slowest, _REFERENCE_RATIO) for each in (least, most))
    shares = {}
    for power in range(math.floor(first), math.ceil(last) + 1):
        reference = slowest * _REFERENCE_RATIO**power
        excess = (velocities / reference - 1) / (_REFERENCE_RATIO - 1)
        if (share := (1 - np.maximum(excess, -_REFERENCE_RATIO * excess)).clip(0)).any():
            shares[reference] = share
    return shares


def _diffraction(omega: Array, velocity: float, slabs: Slabs) -> Array:
    vertical = np.sqrt(omega**2 - (slabs.wavenumbers * np.float32(velocity / 2000)) ** 2)
    exponent = (vertical - omega) * np.float32(slabs.time_across(velocity))
    return phasor(exponent.real) * np.exp(-np.minimum(exponent.imag, _MOST_NEPERS))


def _interpolated(spectra: Array, operators: dict[float, Array], shares: dict[float, Array]) -> Array:
    total = None
    for reference, share in shares.items():
        shifted = scipy.fft.ifft2(spectra * operators[reference], overwrite_x=True)
        shifted *= share.astype(np.complex64)
        total = shifted if total is None else np.add(total, shifted, out=total)
    assert total is not None
    return total


def _image_in_time(before: Array, after: Array, omega: Array, delays: Array, image: Array) -> None:
    lenses = _lens(omega[:, 0], np.append(np.float32(0), delays[:-1])).T
    blend = (np.arange(len(delays), dtype=np.float32) / len(delays))[:, None]
    levels = (lenses * (1 - blend)) @ before.reshape(len(omega), -1)
    if len(delays) > 1:
        levels += (lenses * blend) @ after.reshape(len(omega), -1)
    image[:] = levels.real.reshape(image.shape)


def _image_in_depth(before: Array, after: Array, omega: Array, delays: Array, image: Array) -> None:
    """A frequency is left out where the depth step is too coarse for it."""
    level_time = delays[-1] / len(delays)
    kept = None
    if float(omega.real.max() * level_time.max()) > PASSED * np.pi:
        kept = ramp((1 - omega.real * level_time / np.pi) / (1 - PASSED))
    for level in range(len(image)):
        field = before.real
        if level:
            blended = before + (after - before) * np.float32(level / len(image))
            field = (blended * _lens(omega, delays[level - 1])).real
        image[level] = (field if kept is None else field * kept).sum(axis=0)
