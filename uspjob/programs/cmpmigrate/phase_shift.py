"""Gazdag's phase shift (Geophysics, 1978), for a velocity that varies only with depth.

A plane wave of the stack with wavenumber k and frequency ω has the slope p = k/ω, and the dip sin θ = p·v/2 in rock of
velocity v. At the two-way vertical time τ, the image is

    Σ P(k, ω)·exp(iω·F(p, τ))  over ω,  with  F(p, τ) = ∫ cos θ dτ

F is one table for all k, and the sum is a matrix product that serves every wavenumber of one size. The wave comes from
the time ∫ dτ / cos θ, and moves sideways by ∫ tan θ·v/2 dτ. It is faded out where either passes the data, so nothing
wraps around.
"""

import math
from typing import NamedTuple

import numpy as np

from uspjob import report
from uspjob.arrays import Array
from uspjob.seismic.signals.sampling import TimeAxis
from uspjob.seismic.signals.tapers import ramp

# In degrees: dips are whole up to the first, and gone at the second. A shorter fall rings.
_DIPS = (60, 90)
# In radians: the error of the phase at a dip of 60°, by which the table's slopes are spaced.
_PHASE_ERROR = 0.01
# The most slopes in the table, which bounds its memory where the top is very slow.
_MOST_SLOPES = 4096
# The values of the operator that are made at once, which should stay in the cache.
_TILE_CELLS = 2**16
# They have at least this many frequencies, without which the matrix product is slow.
_FEWEST_FREQUENCIES = 32


class Rays(NamedTuple):
    """`table` is (3, slopes, times): F less the first sample's time, its step to the next slope, and the weight.
    `lengths` says how many times of each slope have any weight. `reach` is the farthest that a wave moves sideways."""

    slope_step: float
    table: Array
    lengths: Array
    reach: float

    @classmethod
    def traced(
        cls, axis: TimeAxis, velocities: Array, highest: float, latest: float, widths: tuple[float, float]
    ) -> "Rays":
        """`velocities` are those above each sample of `axis`, in lengths a second. `highest` is in radians a ms. A wave
        fades out from the traces' end to the time `latest`, and between the two `widths` of sideways travel."""
        speeds = velocities / 2000
        needed = speeds.max() / speeds.min() * math.sqrt(highest * max(axis.last, axis.interval) / _PHASE_ERROR)
        slopes = np.linspace(0, 1 / speeds.min(), min(math.ceil(needed), _MOST_SLOPES) + 2, dtype=np.float32)
        sines = np.minimum(np.outer(slopes, speeds.astype(np.float32)), np.float32(1 - 1e-6))
        cosines = np.sqrt(1 - sines**2)
        steps = np.diff(axis.times, prepend=0).astype(np.float32)
        times = (steps / cosines).cumsum(axis=1)
        sideways = (sines / cosines * (steps * speeds).astype(np.float32)).cumsum(axis=1)
        steepest = np.degrees(np.arcsin(np.maximum.accumulate(sines, axis=1)))
        weights = ramp((_DIPS[1] - steepest) / (_DIPS[1] - _DIPS[0]))
        weights *= ramp((latest - times) / (latest - axis.last))
        weights *= ramp((widths[1] - sideways) / (widths[1] - widths[0]))
        delays = (cosines * steps).cumsum(axis=1, dtype=np.float64) - axis.origin
        table = np.stack([delays, np.diff(delays, axis=0, append=delays[-1:]), weights], dtype=np.float32)
        return cls(float(slopes[1]), table, np.count_nonzero(weights, axis=1), float(sideways[weights > 0].max()))


def imaged(spectra: Array, omega: Array, wavenumber: float, rays: Rays) -> Array:
    """`spectra` are (frequencies, columns): the weighted transforms in time of real columns, all of this wavenumber.
    Returns (times, columns)."""
    delays, steps, weights = rays.table
    places = np.minimum(wavenumber / np.maximum(omega, 1e-30) / rays.slope_step, len(delays) - 1)
    rows = places.astype(np.intp)
    fractions = (places - rows).astype(np.float32)[:, None]
    nearest = np.rint(places).astype(np.intp)
    image = np.zeros((delays.shape[1], spectra.shape[1]), np.float32)
    size = max(_TILE_CELLS // len(image), _FEWEST_FREQUENCIES)
    for first in range(np.count_nonzero(rays.lengths[nearest] == 0), len(omega), size):
        report.stop_if_cancelled()
        part = slice(first, first + size)
        length = rays.lengths[nearest[part]].max()
        phase = steps[rows[part], :length]
        phase *= fractions[part]
        phase += delays[rows[part], :length]
        phase *= omega[part, None].astype(np.float32)
        operator = np.empty((2, *phase.shape), np.float32)
        np.cos(phase, out=operator[0])
        np.sin(phase, out=operator[1])
        operator *= weights[nearest[part], :length]
        parts = np.concatenate([spectra[part].real, -spectra[part].imag])
        image[:length] += operator.reshape(-1, length).T @ parts
    return image
