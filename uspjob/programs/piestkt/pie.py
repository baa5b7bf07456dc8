"""The pie filter: a band of radial wavenumbers and a wedge of dips, in the (kx,kz) plane of a stretched section."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import scipy.fft

from uspjob.arrays import Array
from uspjob.programs.piestkt.stretch import DepthStretch, transform_length
from uspjob.seismic.signals.tapers import trapezoid


class Design(NamedTuple):
    """`corners` are F1 to F4 in Hz. `ramp` is a wavenumber, and None for the default, that of F4.
    `slowest` is vmin."""

    dx: float
    dz: float
    corners: tuple[float, float, float, float]
    ramp: float | None
    pad: bool
    slowest: float

    def taper_width(self, beamwidth: float, slowest: float) -> float:
        return beamwidth / 2 * (1.0 if self.ramp is None else self.ramp / wavenumber(self.corners[-1], slowest))


def wavenumber(frequency: float, velocity: float) -> float:
    """Radians for each unit of depth; the wave goes down and comes back."""
    return 4 * math.pi * frequency / velocity


class PieFilter:
    """Spectra are complex64, (kx, kz), for kz from 0 to F4's wavenumber only."""

    def __init__(self, velocity: Array, traces: int, design: Design, each: Any = map) -> None:
        self.design = design
        self.slowest = design.slowest
        self.corners = tuple(wavenumber(corner, self.slowest) for corner in design.corners)
        length = transform_length(traces, design.pad)
        # Scaling on the way in keeps every sum below the largest sample.
        self.stretch = DepthStretch(
            velocity, self.slowest, traces, self.corners[-1] * design.dz, design.pad, 1 / length, each
        )
        self.kx = 2 * np.pi * np.fft.fftfreq(length, design.dx)
        self.kz = self.stretch.wavenumbers / design.dz
        kx = self.kx.astype(np.float32)[:, None]
        kz = self.kz.astype(np.float32)
        radial = trapezoid(np.sqrt(kx * kx + kz * kz), self.corners) * (self.stretch.correction**2).astype(np.float32)
        self._band = np.flatnonzero(radial)
        self._gains = radial.ravel()[self._band]
        self._dips = np.degrees(np.arctan2(kx, kz).ravel()[self._band])

    def spectrum(self, load: Callable[[slice], Array]) -> Array:
        """`load(rows)` gives those traces of the section."""
        spectra = np.empty((len(self.kx), len(self.kz)), np.complex64)
        spectra[self.stretch.traces :] = 0
        self.stretch.forward(load, spectra)
        return scipy.fft.fft(spectra, axis=0, overwrite_x=True)

    def cut(self, spectrum: Array, angle: float, beamwidth: float, weight: float = 1.0) -> Array:
        """Keep the band and the wedge, times `weight`, in place."""
        away = np.abs(self._dips - np.float32((angle + 90) % 180 - 90))
        np.minimum(away, 180 - away, out=away)
        taper = self.design.taper_width(beamwidth, self.slowest)
        inside = np.flatnonzero(away <= beamwidth / 2 + taper)
        gains = 0.5 + 0.5 * np.cos(np.clip((away[inside] - beamwidth / 2) / max(taper, 1e-9), 0, 1) * np.pi)
        flat = spectrum.reshape(-1)
        places = self._band[inside]
        kept = flat[places] * (self._gains[inside] * gains * np.float32(weight))
        flat[:] = 0
        flat[places] = kept
        return flat.reshape(spectrum.shape)

    def section(self, spectrum: Array) -> Array:
        """The depth section of a spectrum that has been cut, or of a sum of such."""
        return self.stretch.inverse(scipy.fft.ifft(spectrum, axis=0, norm="forward", overwrite_x=True))


def mix(section: Array) -> Array:
    """Average each trace with the next; the last stays."""
    mixed = section / 2
    mixed[:-1] += mixed[1:].copy()
    mixed[-1] = section[-1]
    return mixed


def depth_gain(samples: int, first_depth: float, dz: float, alpha: float) -> Array:
    """z^alpha. What lies above depth 0 takes the gain of that depth, which for a negative alpha is that of dz."""
    depths = first_depth + np.arange(samples) * dz
    return np.where(depths > 1e-6 * dz, depths, dz if alpha < 0 else 0) ** alpha
