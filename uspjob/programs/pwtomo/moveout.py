"""Residual moveout: how far each angle's image of a reflector lies from the others', in depth.

1. The reflectors' slopes are measured, and groups of traces are summed along them.
2. A scan finds the one curve that fits each event best, which cannot skip a cycle. If all velocities above are too
   fast by the share ε, an angle that travels at θ(z) images the event deeper by ε · ∫ dz / cos θ / cos θ(event).
3. Each angle's own lag behind the stack along that curve is read from the phase of their analytic signals.

Gathers are (angles, traces, depths). Lengths are in samples, and `wave` is the image's usual wavelength. The tuning
numbers are all empirical. A window is the sigmas of a Gaussian: a wider one is steadier in noise, and resolves less.
"""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from uspjob.arrays import Array
from uspjob.programs.pwtomo.gathers import WIDEST_SINE
from uspjob.seismic.signals.fourier import analytic, power_of
from uspjob.seismic.signals.peaks import peak_shifts, three_around


class _Window(NamedTuple):
    """In groups along the line, and in wavelengths down."""

    groups: float
    waves: float

    def mean(self, values: Array, wave: float) -> Array:
        return ndimage.gaussian_filter(values, (self.groups, self.waves * wave), axes=(-2, -1))


# The traces that are summed for one measurement. More are steadier, and make the tomography's cells wider.
GROUP = 4
# The steepest slope of a reflector, as a tangent: 45°.
_STEEPEST = 1.0
# The window over which slopes are measured.
_SLOPE_WINDOW = _Window(2, 1)

# The scan covers velocities that are wrong by this share. A wider one may join two events.
_WIDEST_ERROR = 0.16
# The curves in the scan. The best is interpolated between them.
_TRIALS = 33
# They lie as sinh(x) does from -this to this. A higher value crowds them more around no error.
_CROWDING = 2
# The window over which an event's energy and wavenumber are taken.
_EVENT_WINDOW = _Window(2, 2)
# The window of the scan's semblance.
_SEMBLANCE_WINDOW = _Window(1.5, 0.7)
# This share of the mean power is added to semblance's divisor, so that faint noise scores low.
_FAINT_SHARE = 0.05
# The window of the neighbours that vote on a curve.
_VOTING_WINDOW = _Window(6, 2)
# In curves: the sigma over which their votes are blurred.
_VOTING_TRIALS = 1
# In groups: the width of the median that takes stray curves out. It is a wavelength high.
_MEDIAN_GROUPS = 3

# The window in which an angle is compared with the stack of the others.
_LAG_WINDOW = _Window(1, 0.5)
# In radians a wavelength: the least change of phase with depth by which a slope is divided. 2π is usual.
_LEAST_SLOPE_TURN = 1
# The same, for a lag.
_LEAST_LAG_TURN = 2
# In samples: a place on the last one is moved up by this much, so that it still lies between two.
_INSIDE = 0.001


class DepthErrors(NamedTuple):
    """For each group of traces: `shifts` and `weights` are (angles, groups, depths), and `slopes` (groups, depths).
    A shift is positive where that angle's image is too deep, and a slope is in samples for each trace."""

    shifts: Array
    weights: Array
    slopes: Array


def measure(values: Array, mute: Array, sines: Array, wave: float, aspect: float) -> DepthErrors:
    """Of levelled gathers. `aspect` is the depth step over the trace spacing."""
    slopes = slopes_of(values.sum(axis=0), wave).clip(-_STEEPEST / aspect, _STEEPEST / aspect).astype(np.float32)
    gathers = _summed_along(values, slopes)
    curves = _curves(gathers, _grouped(sines).clip(-WIDEST_SINE, WIDEST_SINE), wave)
    shifts = _velocity_errors(gathers, curves, wave) * curves
    lags, weights = _lags(_moved_up(gathers, shifts), _grouped(mute), wave)
    return DepthErrors(shifts + lags, weights, _grouped(slopes))


def slopes_of(image: Array, wave: float) -> Array:
    """dz/dx = -kx / kz, with the local wavenumbers from the analytic signal's change of phase to the next trace and to
    the next sample. `image` is (traces, depths)."""
    waves = analytic(image)
    window = _SLOPE_WINDOW._replace(groups=GROUP * _SLOPE_WINDOW.groups)
    across = _turns(waves, 0, window, wave)
    down = _turns(waves, -1, window, wave)
    return -across / down.clip(_LEAST_SLOPE_TURN / wave)


def _turns(waves: Array, axis: int, window: _Window, wave: float) -> Array:
    """In radians: the mean change of phase of an analytic signal, from each value to the next along that axis."""
    products = np.zeros_like(waves)
    ordered = np.moveaxis(waves, axis, 0)
    np.moveaxis(products, axis, 0)[:-1] = ordered[1:] * ordered[:-1].conj()
    return np.angle(window.mean(products, wave))


def _grouped(values: Array) -> Array:
    """The mean over each group of traces."""
    traces = values.shape[-2]
    starts = np.arange(0, traces, GROUP)
    counts = np.diff(starts, append=traces).astype(np.float32)
    return np.add.reduceat(values, starts, axis=-2) / counts[:, None]


def _moved_up(values: Array, shifts: Array) -> Array:
    """Each depth takes the value from so many samples below it, by linear interpolation."""
    depths = values.shape[-1]
    places = (np.arange(depths, dtype=np.float32) + shifts).clip(0, depths - (1 + _INSIDE))
    above = places.astype(np.intp)
    places -= above
    above += np.arange(0, values.size, depths).reshape(*values.shape[:-1], 1)
    upper = values.take(above)
    return upper + (values.take(above + 1) - upper) * places


def _summed_along(values: Array, slopes: Array) -> Array:
    """The traces of each group, along the reflectors: (angles, groups, depths)."""
    from_middle = (np.arange(values.shape[1]) % GROUP - (GROUP - 1) / 2).astype(np.float32)[:, None]
    return np.stack([_grouped(_moved_up(angle, from_middle * slopes)) for angle in values])


def _curves(gathers: Array, sines: Array, wave: float) -> Array:
    """Each angle's change of depth for an ε of 1, less the mean of the angles that have energy there. So a curve
    flattens an event, and does not move it."""
    cosines = np.sqrt(1 - sines**2)
    curves = np.cumsum(1 / cosines, axis=2) / cosines
    energy = _EVENT_WINDOW.mean(np.square(gathers), wave) + 1e-20
    return curves - (curves * energy).sum(axis=0) / energy.sum(axis=0)


def _velocity_errors(gathers: Array, curves: Array, wave: float) -> Array:
    """The ε whose curve has the most semblance, (Σ a)² / Σ a², at each group and depth."""
    spread = np.sinh(np.linspace(-_CROWDING, _CROWDING, _TRIALS))
    trials = (_WIDEST_ERROR * spread / np.sinh(_CROWDING)).astype(np.float32)
    scores = np.empty((_TRIALS, *gathers.shape[1:]), np.float32)
    for trial, score in zip(trials, scores, strict=True):
        moved = _moved_up(gathers, trial * curves)
        common = _SEMBLANCE_WINDOW.mean(moved.sum(axis=0) ** 2, wave)
        own = _SEMBLANCE_WINDOW.mean(np.square(moved).sum(axis=0), wave)
        score[...] = common / (own + _FAINT_SHARE * own.mean())
    # A multiple or a stray event must not outvote its neighbours.
    votes = _VOTING_WINDOW.mean(ndimage.gaussian_filter1d(scores**2, _VOTING_TRIALS, axis=0), wave)
    scores *= (votes / (votes.max(axis=0) + 1e-30)) ** 2
    best = scores[1:-1].argmax(axis=0) + 1
    errors = np.interp(best + peak_shifts(*three_around(scores, best, axis=0)), range(_TRIALS), trials)
    return ndimage.median_filter(errors, (_MEDIAN_GROUPS, 2 * round(wave / 2) + 1)).astype(np.float32)


def _lags(gathers: Array, mute: Array, wave: float) -> tuple[Array, Array]:
    """Of each angle behind the stack of the others, as their phase over the wavenumber; and its weight. That grows with
    how alike the two are, with how strong both are, and with the share of the angles that agree there."""
    waves = analytic(gathers)
    others = waves.sum(axis=0) - waves
    cross = _LAG_WINDOW.mean(waves * others.conj(), wave)
    own = _LAG_WINDOW.mean(power_of(waves), wave)
    pilot = _LAG_WINDOW.mean(power_of(others), wave)
    phases = np.angle(cross)
    wavenumbers = _turns(waves, -1, _EVENT_WINDOW, wave).clip(_LEAST_LAG_TURN / wave)

    likeness = np.abs(cross) / np.sqrt(own * pilot + 1e-30) * np.cos(phases.clip(-np.pi / 2, np.pi / 2))
    strength = np.sqrt(own / (own.max(axis=0) + 1e-30) * pilot / (pilot + np.median(pilot[pilot > 0])))
    weights = likeness**2 * strength * mute
    weights *= np.sqrt(weights.sum(axis=0) / (mute.sum(axis=0) + 1))
    return -phases / wavenumbers, weights
