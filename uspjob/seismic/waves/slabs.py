"""How waves cross one slab: their wavenumbers, the reference velocities, and the transforms."""

import math
from typing import NamedTuple

import numpy as np
import scipy.fft
from numpy.lib.stride_tricks import sliding_window_view

from uspjob.arrays import Array
from uspjob.seismic.signals.fourier import phasor

# Neighbouring reference velocities differ by at most this ratio. A lower one is more exact, and costs transforms.
_REFERENCE_RATIO = 1.25
# In nepers: evanescent waves decay no further in one slab, since subnormal floats are slow.
_MOST_NEPERS = 20


class Waves(NamedTuple):
    """`values` is (angles, frequencies, traces), at these `frequencies` of the band. Where each angle has a run of the
    wavenumbers for itself, that `starts` at an index, and the values are kept less its first wavenumber."""

    values: Array
    frequencies: slice
    starts: Array | None


class Crossing(NamedTuple):
    """For each reference velocity: its `diffractions`, (frequencies, wavenumbers), and its `shares` of the lens,
    (frequencies, traces). `in_air` is the share that has no diffraction."""

    diffractions: Array
    shares: Array
    in_air: Array | None

    @classmethod
    def of(
        cls, velocity: Array, rock: Array, uniform: float, thickness: float, omega: Array, kx: Array, lens: Array
    ) -> "Crossing":
        """`rock` is the share of each trace that lies below the ground. One reference serves velocities within the
        ratio `uniform`. The shares of more are linear in velocity, as the phase is for waves near the vertical."""
        slowest = float(velocity.min())
        fastest = float(velocity.max())
        count = math.ceil(math.log(fastest / slowest, _REFERENCE_RATIO)) + 1
        if fastest < uniform * slowest:
            speeds = np.array([velocity.mean()])
        else:
            speeds = slowest * (fastest / slowest) ** (np.arange(count) / (count - 1))
        shares = np.array([np.interp(velocity, speeds, peak) for peak in np.eye(len(speeds))], np.float32) * rock
        used = shares.any(axis=1)
        k = omega / speeds[used, None, None].astype(np.float32)
        squared = k * k - kx * kx
        root = np.sqrt(np.abs(squared)) * np.float32(thickness)
        phase = root * (squared > 0)
        # Where kz is imaginary, the wave decays by it.
        decay = np.exp(np.maximum(phase - root, -_MOST_NEPERS))
        diffractions = phasor(phase - k * np.float32(thickness)) * decay
        if len(kx) > len(velocity):
            diffractions = sliding_window_view(diffractions, len(velocity), axis=2).transpose(0, 2, 1, 3)
        return cls(diffractions, lens * shares[used, None], lens * (1 - rock) if rock.min() < 1 else None)

    def carry(self, waves: Waves, angles: slice) -> None:
        """Those angles, in place."""
        values = waves.values[angles]
        spectra = scipy.fft.fft(values)
        if self.in_air is not None:
            values *= self.in_air[waves.frequencies]
        for index, (diffraction, share) in enumerate(zip(self.diffractions, self.shares, strict=True)):
            if waves.starts is None:
                diffracted = spectra * diffraction[waves.frequencies]
            else:
                diffracted = diffraction[waves.starts[angles], waves.frequencies]
                diffracted *= spectra
            shifted = scipy.fft.ifft(diffracted, overwrite_x=True)
            if index or self.in_air is not None:
                shifted *= share[waves.frequencies]
                values += shifted
            else:
                np.multiply(shifted, share[waves.frequencies], out=values)


class WavenumberRuns(NamedTuple):
    """The wavenumbers `kx` of a transform, or else a table in which the `sources` and the `recorded` waves of each
    angle start at an index. The first of a source's is `shifts`, in radians a trace. A recorded wave has the opposite,
    so that their product is as it was."""

    kx: Array
    sources: Array | None = None
    recorded: Array | None = None
    shifts: Array = np.zeros(1)

    @classmethod
    def about_zero(cls, count: int, dx: float) -> "WavenumberRuns":
        return cls((2 * np.pi * scipy.fft.fftfreq(count, dx)).astype(np.float32))

    @classmethod
    def about(cls, slants: Array, count: int, dx: float) -> "WavenumberRuns":
        """`slants` is ωp of each angle. The table is longer than any run."""
        step = 2 * np.pi / (count * dx)
        sources = np.rint(slants / step).astype(np.intp) - count // 2
        recorded = -count - sources
        first = min(sources.min(), recorded.min())
        kx = step * np.arange(first, max(sources.max(), recorded.max()) + count + 1)
        return cls(kx.astype(np.float32), sources - first, recorded - first, sources * step * dx)
