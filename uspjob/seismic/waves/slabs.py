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


class Wavenumbers(NamedTuple):
    """`kx` are those of a transform, unless each wave has a run of its own among them, which `starts` at an index:
    (angles, 2, frequencies). A wave is then kept less its first wavenumber. That is `first_of_sources`, in radians a
    trace, for S*, and the opposite for R, so their product is as it was."""

    kx: Array
    starts: Array | None = None
    first_of_sources: Array | float = 0

    @classmethod
    def of(cls, count: int, dx: float, slants: Array | None) -> "Wavenumbers":
        """With `slants`, which are ωp of each angle and frequency, the runs lie around those."""
        if slants is None:
            return cls((2 * np.pi * scipy.fft.fftfreq(count, dx)).astype(np.float32))
        step = 2 * np.pi / (count * dx)
        sources = np.rint(slants / step).astype(np.intp) - count // 2
        firsts = np.stack([sources, -count - sources], axis=1)
        kx = step * np.arange(firsts.min(), firsts.max() + count)
        return cls(kx.astype(np.float32), firsts - firsts.min(), sources * step * dx)

    def of_angles(self, angles: slice) -> Array | None:
        return None if self.starts is None else self.starts[angles]


class Reference(NamedTuple):
    """Of one velocity: its `diffraction` at each frequency and kx, and its `share` of the lens at each trace."""

    diffraction: Array
    share: Array


def references_for(
    velocity: Array, uniform: float, thickness: float, omega: Array, wavenumbers: Wavenumbers, lens: Array
) -> list[Reference]:
    """One serves velocities within the ratio `uniform`. The shares of more are linear in velocity, as the diffraction's
    phase is for waves near the vertical."""
    slowest = float(velocity.min())
    fastest = float(velocity.max())
    count = math.ceil(math.log(fastest / slowest, _REFERENCE_RATIO)) + 1
    if fastest < uniform * slowest:
        speeds = np.array([velocity.mean()])
    else:
        speeds = slowest * (fastest / slowest) ** (np.arange(count) / (count - 1))
    shares = np.array([np.interp(velocity, speeds, peak) for peak in np.eye(len(speeds))], np.float32)
    used = shares.any(axis=1)
    k = omega / speeds[used, None, None].astype(np.float32)
    squared = k * k - wavenumbers.kx**2
    root = np.sqrt(np.abs(squared)) * np.float32(thickness)
    phase = root * (squared > 0)
    # Where kz is imaginary, the wave decays by it.
    decay = np.exp(np.maximum(phase - root, -_MOST_NEPERS))
    diffraction = phasor(phase - k * np.float32(thickness)) * decay
    if wavenumbers.starts is not None:
        diffraction = sliding_window_view(diffraction, len(velocity), axis=2)
    return list(map(Reference, diffraction, lens * shares[used, None]))


def cross_slab(waves: Array, references: list[Reference], in_air: Array | None, starts: Array | None) -> None:
    """In place. `in_air` is the share of the lens that has no diffraction."""
    spectra = scipy.fft.fft(waves)
    if in_air is not None:
        waves *= in_air
    for index, (diffraction, share) in enumerate(references):
        if starts is None:
            diffracted = spectra * diffraction
        else:
            diffracted = diffraction[np.arange(len(diffraction)), starts]
            diffracted *= spectra
        shifted = scipy.fft.ifft(diffracted, overwrite_x=True)
        if index or in_air is not None:
            shifted *= share
            waves += shifted
        else:
            np.multiply(shifted, share, out=waves)
