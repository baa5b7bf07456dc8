"""One-way depth migration of a few frequencies, by phase shift plus interpolation with a split-step correction.

The recorded wave R goes back in time and the source wave S forward, so R and the conjugate of S obey one operator.
It crosses a slab of thickness h in two parts:

    the lens, exp(iωτ), with the vertical time τ of each trace; this is exact for vertical waves
    the diffraction, exp(ih(kz - k)), in kx at a few reference velocities, interpolated to each trace's own

The image is Σ Re(S*·R) over frequency. A slab is as thick as a share of the wavelength, which may be many depth
samples. Between its faces, the product at each face is carried by the lens alone, and the two are blended; their
errors, of opposite signs, then cancel to first order.

Under a flat datum above the ground, the air has the lens of the replacement velocity and no diffraction. The lens takes
back the statics to that datum, so each trace meets the ground as it was recorded there.

The quick way has three savings. Each wave keeps only the wavenumbers around its own plane wave, so the sections' traces
are enough for any angle. One reference serves a wider range. And a narrow band needs its source waves at only two
frequencies.
"""

from typing import NamedTuple

import numpy as np
import scipy.fft

from uspjob import report
from uspjob.arrays import Array
from uspjob.seismic.signals.fourier import phasor
from uspjob.seismic.signals.tapers import ramp
from uspjob.seismic.waves.conditions import NARROW_SHARE, NarrowBand, WideBand
from uspjob.seismic.waves.slabs import Crossing, WavenumberRuns, Waves

# A slab's thickness, in wavelengths of its slowest velocity. Thicker is faster, and less exact at wide angles.
_SLAB_WAVELENGTHS = 0.5
# Its limit in samples, which holds for the low frequencies.
_MOST_SLAB_SAMPLES = 24
# One reference serves a slab whose velocities lie within this ratio.
_UNIFORM_RATIO = 1.02
# The same in the quick way. Higher saves transforms, and misplaces steep dips.
_QUICK_UNIFORM_RATIO = 1.1
# The two absorbing margins together, in wavelengths. With less, waves wrap around the sides. Empirical.
_MARGIN_WAVELENGTHS = 4
# Their least width together, in traces. They are at most twice as wide as the line.
_LEAST_MARGIN = 48
# The same in the quick way, whose traces lie up to twice as far apart.
_QUICK_LEAST_MARGIN = 24
# In nepers at the outer edge: their attenuation over one margin's width of depth. More reflects. Empirical.
_ABSORPTION = 20
# The values of the waves that cross a slab at once. Fewer stay in a faster cache, and keep threads waiting for Python.
_TILE_CELLS = 2**18
# A source wave is dropped once its mean power has fallen from 1 to this.
_DARK = 1e-3
# That is looked at once in so many slabs.
_SLABS_A_LOOK = 4


class Earth(NamedTuple):
    """`times` is the one-way vertical time, (depths, traces). `ground` is the depth of the surface at each trace."""

    times: Array
    dx: float
    dz: float
    ground: Array = np.zeros(1)

    @property
    def depths(self) -> Array:
        return self.dz * np.arange(len(self.times))

    def under(self, ground: Array, replacement: float) -> "Earth":
        """With the replacement velocity above that ground."""
        at_ground = [np.interp(depth, self.depths, own) for depth, own in zip(ground, self.times.T, strict=True)]
        times = np.minimum(self.depths[:, None], ground) / replacement + np.maximum(self.times - at_ground, 0)
        return self._replace(times=times.astype(np.float32), ground=ground)


def vertical_times(velocity: Array, depths: Array) -> Array:
    """(traces, depths), by the trapezoid rule. The first velocity holds from the surface."""
    slowness = 1 / velocity.astype(np.float64)
    steps = np.concatenate([slowness[:, :1] * depths[0], (slowness[:, 1:] + slowness[:, :-1]) / 2 * np.diff(depths)], 1)
    return steps.cumsum(axis=1)


class _Margins(NamedTuple):
    """The line with a margin on each side. `trace` counts from its first trace, and `outward` runs from 0 to 1 over
    each margin. `absorption` is in nepers for each unit of depth."""

    inside: slice
    trace: Array
    outward: Array
    absorption: Array

    @classmethod
    def around(cls, earth: Earth, frequency: float, least: int) -> "_Margins":
        depths, traces = earth.times.shape
        wavelength = earth.dz * (depths - 1) / earth.times[-1].mean() / frequency
        wanted = max(min(int(_MARGIN_WAVELENGTHS * wavelength / earth.dx), 2 * traces), least)
        width = scipy.fft.next_fast_len(traces + wanted, real=True)
        margin = (width - traces) // 2
        trace = np.arange(width) - margin
        outward = np.maximum(np.maximum(-trace, trace - traces + 1), 0) / margin
        absorption = (_ABSORPTION / (margin * earth.dx) * outward**2).astype(np.float32)
        return cls(slice(margin, margin + traces), trace, outward, absorption)


def migrate_band(spectra: Array, frequencies: Array, rays: Array, earth: Earth, is_quick: bool = False) -> Array:
    """`spectra` are (angles, frequencies, traces), with time zero where the plane wave passes each trace. The
    frequencies are evenly spaced. Returns (angles, depths, traces)."""
    margins = _Margins.around(earth, frequencies.mean(), _QUICK_LEAST_MARGIN if is_quick else _LEAST_MARGIN)
    inside = margins.inside
    times = earth.times.take(margins.trace, axis=1, mode="clip")
    ground = earth.ground.take(margins.trace, mode="clip")
    faces = _slab_faces(earth.times, frequencies[-1])
    # The waves are kept with half of the next slab's lens applied, which spares a pass over them.
    lensed = [(times[top] + times[bottom]) / 2 for top, bottom in zip(faces, faces[1:] + faces[-1:], strict=True)]
    count = len(margins.trace)
    slants = np.outer(rays, 2 * np.pi * frequencies)
    runs = (
        WavenumberRuns.about(slants.mean(axis=1), count, earth.dx)
        if is_quick
        else WavenumberRuns.about_zero(count, earth.dx)
    )
    is_narrow = is_quick and len(frequencies) > 2 and np.ptp(frequencies) <= NARROW_SHARE * frequencies[-1]
    sources, recorded = _at_the_surface(spectra, slants * earth.dx, runs, margins, is_narrow)
    omega = (2 * np.pi * frequencies).astype(np.float32)[:, None]
    for waves in (sources, recorded):
        waves.values[...] *= phasor(omega[waves.frequencies] * lensed[0])

    uniform = _QUICK_UNIFORM_RATIO if is_quick else _UNIFORM_RATIO
    image = np.zeros((len(rays), *earth.times.shape), np.float32)
    tile = max(1, _TILE_CELLS // recorded.values[0].size)
    lit = range(len(rays))
    for index, face in enumerate(faces):
        report.stop_if_cancelled()
        if index % _SLABS_A_LOOK == _SLABS_A_LOOK - 1:
            lit = _still_lit(sources.values[..., inside], lit)
        below = faces[min(index + 1, len(faces) - 1)]
        near, blend = _served_by(faces[max(index - 1, 0)], face, below)
        delays = 2 * (times[near, inside] - lensed[index][inside])
        condition = (NarrowBand if is_narrow else WideBand).at(omega, delays, blend, face - near.start)
        if below > face:
            thickness = (below - face) * earth.dz
            lens = phasor(omega * (lensed[index + 1] - lensed[index])) * np.exp(-thickness * margins.absorption)
            rock = ((below * earth.dz - ground) / thickness).clip(0, 1).astype(np.float32)
            crossing = Crossing.of(
                thickness / (times[below] - times[face]), rock, uniform, thickness, omega, runs.kx, lens
            )
        for first in lit[::tile]:
            angles = slice(first, min(first + tile, lit.stop))
            image[angles, near] += condition.image(
                sources.values[angles, :, inside], recorded.values[angles, :, inside]
            )
            for waves in (sources, recorded) if below > face else ():
                crossing.carry(waves, angles)
    return image


def _at_the_surface(
    spectra: Array, slants: Array, runs: WavenumberRuns, margins: _Margins, is_narrow: bool
) -> tuple[Waves, ...]:
    """With margins: S* = exp(iωpx), and R in the time of the whole line. `slants` is ωp, in radians a trace. A source
    wave that the traces would alias is left out."""
    is_sampled = (np.abs(slants) < np.pi) | (runs.sources is not None)
    phases = np.multiply.outer(slants - runs.shifts[:, None], margins.trace) % (2 * np.pi)
    own = NarrowBand.pair_in(slants.shape[1]) if is_narrow else slice(None)
    sources = phasor(phases[:, own]) * ramp(1 - margins.outward).astype(np.float32) * is_sampled[:, own, None]
    recorded = np.zeros(phases.shape, np.complex64)
    recorded[..., margins.inside] = spectra * phasor(-phases[..., margins.inside])
    return Waves(sources, own, runs.sources), Waves(recorded, slice(None), runs.recorded)


def _served_by(above: int, face: int, below: int) -> tuple[slice, Array]:
    """The depths between a face's neighbours, and its share in each: 1 at the face, and falling linearly."""
    near = slice(above + (above < face), below + (below == face))
    shares = np.interp(np.arange(near.start, near.stop), [above - 1e-6, face, below + 1e-6], [0, 1, 0])
    return near, shares.astype(np.float32)


def _still_lit(sources: Array, lit: range) -> range:
    """Wide angles turn back or leave the line, and below that have nothing to image."""
    part = sources[lit.start : lit.stop]
    bright = np.flatnonzero(np.vecdot(part, part).real.max(axis=1) > _DARK * part.shape[2])
    return lit[bright[0] : bright[-1] + 1] if len(bright) else range(0)


def _slab_faces(times: Array, frequency: float) -> list[int]:
    wavelengths = np.append(0, np.diff(times, axis=0).max(axis=1).cumsum()) * frequency
    faces = [0]
    while (top := faces[-1]) < len(times) - 1:
        bottom = int(np.searchsorted(wavelengths, wavelengths[top] + _SLAB_WAVELENGTHS)) - 1
        faces.append(min(max(bottom, top + 1), top + _MOST_SLAB_SAMPLES))
    return faces
