"""What the angle gathers show: how flat they are, the reflectors' dips, and each angle's error in depth.

Gathers are (angles, traces, depths). Lengths are in samples, and `wave` is the image's usual wavelength.
"""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from uspjob.arrays import Array
from uspjob.seismic.signals.fourier import analytic, power_of
from uspjob.seismic.signals.peaks import peak_shifts
from uspjob.seismic.signals.tapers import ramp

# The sine of the widest incidence that is used, and the width of its taper.
WIDEST = 0.8
_TAPER = 0.15
# The scan covers velocities that are wrong by this share; and the traces that are summed for one measurement.
_WIDEST_ERROR = 0.16
_TRIALS = 33
GROUP = 4
_STEEPEST = 1.0


class DepthErrors(NamedTuple):
    """For each group of traces: `shifts` and `weights` are (angles, groups, depths), and `slopes` (groups, depths)."""

    shifts: Array
    weights: Array
    slopes: Array


def levelled(gathers: Array, sines: Array, wave: float) -> tuple[Array, Array]:
    """With wide angles muted, and one slow gain in depth. Also the mute."""
    mute = ramp((WIDEST - np.abs(sines)) / _TAPER).astype(np.float32)
    values = gathers * (mute / np.abs(gathers).max(initial=1e-30))
    power = ndimage.gaussian_filter1d(
        np.square(values).sum(axis=(0, 1)) / (np.square(mute).sum(axis=(0, 1)) + 1e-9), 2 * wave
    )
    return values / np.sqrt(power + 1e-3 * power.max() + 1e-30), mute


def flatness(values: Array, mute: Array) -> float:
    """The share of the power that all angles have in common: 1 for flat gathers, and 0 for noise."""
    own = np.square(values).sum(axis=0)
    fold = np.square(mute.sum(axis=0)) / (np.square(mute).sum(axis=0) + 1e-9)
    return float(
        (np.square(values.sum(axis=0)) - own).sum(dtype=float) / ((fold - 1).clip(0) * own).sum(dtype=float).clip(1e-30)
    )


def wavelength(image: Array) -> float:
    power = (
        power_of(np.fft.rfft(image / np.abs(image).max(initial=1e-30)))
        .reshape(-1, image.shape[-1] // 2 + 1)
        .sum(axis=0)
    )
    return float(min(1 / np.average(np.fft.rfftfreq(image.shape[-1]), weights=power + 1e-30), image.shape[-1] / 4))


def slopes_of(image: Array, wave: float) -> Array:
    """In samples for each trace, from the change of phase to the next trace and to the next sample."""
    waves = analytic(image)
    across = np.zeros_like(waves)
    down = np.zeros_like(waves)
    across[:-1] = waves[1:] * waves[:-1].conj()
    down[:, :-1] = waves[:, 1:] * waves[:, :-1].conj()
    across, down = (np.angle(ndimage.gaussian_filter(each, (2 * GROUP, wave))) for each in (across, down))
    return -across / down.clip(1 / wave)


def _grouped(values: Array) -> Array:
    starts = np.arange(0, values.shape[-2], GROUP)
    return (
        np.add.reduceat(values, starts, axis=-2) / np.diff(starts, append=values.shape[-2]).astype(np.float32)[:, None]
    )


def _at(values: Array, places: Array) -> Array:
    """Linearly, along the last axis."""
    places = places.clip(0, values.shape[-1] - 1.001)
    index = places.astype(np.intp)
    places -= index
    index += np.arange(0, values.size, values.shape[-1]).reshape(*values.shape[:-1], 1)
    low = values.take(index)
    return low + (values.take(index + 1) - low) * places


def measure(values: Array, mute: Array, sines: Array, wave: float, aspect: float) -> DepthErrors:
    """`aspect` is the depth step over the trace spacing. First comes the one curve that fits each event best, which
    cannot skip a cycle; then each angle's own lag behind the stack along that curve."""
    slopes = slopes_of(values.sum(axis=0), wave).clip(-_STEEPEST / aspect, _STEEPEST / aspect).astype(np.float32)
    depths = np.arange(values.shape[2], dtype=np.float32)
    # The traces of a group are summed along the dip.
    aside = (np.arange(values.shape[1]) % GROUP - (GROUP - 1) / 2).astype(np.float32)[:, None]
    gathers = np.stack([_grouped(_at(each, depths + aside * slopes)) for each in values])
    mute = _grouped(mute)
    sines = _grouped(sines).clip(-WIDEST, WIDEST)
    slopes = _grouped(slopes)
    # How each angle's depth changes if all velocities above change by one share.
    curves = np.cumsum(1 / np.sqrt(1 - sines**2), axis=2) / np.sqrt(1 - sines**2)
    energy = ndimage.gaussian_filter(np.square(gathers), (0, 2, 2 * wave)) + 1e-20
    curves -= (curves * energy).sum(axis=0) / energy.sum(axis=0)
    trials = (_WIDEST_ERROR * np.sinh(np.linspace(-2, 2, _TRIALS)) / np.sinh(2)).astype(np.float32)
    scores = np.empty((_TRIALS, *gathers.shape[1:]), np.float32)
    for trial, score in zip(trials, scores, strict=True):
        moved = _at(gathers, depths + trial * curves)
        common, own = (
            ndimage.gaussian_filter(each, (1.5, 0.7 * wave))
            for each in (moved.sum(axis=0) ** 2, np.square(moved).sum(axis=0))
        )
        score[...] = common / (own + 0.05 * own.mean())
    # A multiple or a stray event must not outvote its neighbours.
    prior = ndimage.gaussian_filter(scores**2, (1, 6, 2 * wave))
    scores *= (prior / (prior.max(axis=0) + 1e-30)) ** 2
    best = scores[1:-1].argmax(axis=0) + 1
    errors = np.interp(
        best + peak_shifts(*np.take_along_axis(scores, best + np.arange(-1, 2)[:, None, None], 0)),
        range(_TRIALS),
        trials,
    )
    shifts = ndimage.median_filter(errors, (3, 2 * round(wave / 2) + 1)).astype(np.float32) * curves
    flat = analytic(_at(gathers, depths + shifts))
    others = flat.sum(axis=0) - flat
    window = (0, 1, 0.5 * wave)
    cross, own, pilot = (
        ndimage.gaussian_filter(each, window) for each in (flat * others.conj(), power_of(flat), power_of(others))
    )
    likeness = np.abs(cross) / np.sqrt(own * pilot + 1e-30) * np.cos(np.angle(cross).clip(-np.pi / 2, np.pi / 2))
    strength = np.sqrt(own / (own.max(axis=0) + 1e-30) * pilot / (pilot + np.median(pilot[pilot > 0])))
    turning = np.angle(
        ndimage.gaussian_filter(
            np.pad(flat[..., 1:] * flat[..., :-1].conj(), ((0, 0), (0, 0), (0, 1))), (0, 2, 2 * wave)
        )
    )
    weights = likeness**2 * strength * mute
    weights *= (weights.sum(axis=0) / (mute.sum(axis=0) + 1)) ** 0.5
    return DepthErrors(shifts - np.angle(cross) / turning.clip(2 / wave), weights, slopes)
