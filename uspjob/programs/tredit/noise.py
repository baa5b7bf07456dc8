"""Finds the traces whose level is far from that of their neighbours in the shot."""

import numpy as np

from uspjob.arrays import Array

# The neighbours on each side, and how many times louder or quieter than those a bad trace is.
_NEIGHBOURS, _LOUDER, _QUIETER = 5, 4, 20
# Noise below this share of the neighbours' whole level harms nothing.
_HARMLESS = 1e-2
_MEASURED_SAMPLES = 128


def levels(values: Array) -> Array:
    """(traces, 2): the mean size of the steps between samples, and their median in the later half.
    Steps know nothing of a bias and little of swell, and the median nothing of spikes and single events."""
    steps = np.abs(np.diff(values, axis=1)) if values.shape[1] > 1 else np.abs(values)
    late = steps[:, steps.shape[1] // 2 :: steps.shape[1] // (2 * _MEASURED_SAMPLES) + 1]
    return np.stack([steps.mean(axis=1), np.sort(late, axis=1)[:, late.shape[1] // 2]], axis=1)


def outliers(found: Array, shots: Array) -> tuple[Array, Array]:
    """Whether each trace is noisy, and whether silent. They are in order of shot, and then along the spread."""
    places, sides = np.arange(len(shots))[:, None], []
    for side in (-1, 1):
        near = places + side * np.arange(1, _NEIGHBOURS + 1)
        is_beside = (near >= 0) & (near < len(shots)) & (shots.take(near, mode="clip") == shots[:, None])
        count = is_beside.sum(axis=1)
        ordered = np.sort(np.where(is_beside[..., None], found.take(near, axis=0, mode="clip"), np.inf), axis=1)
        sides.append(np.where(count[:, None] > 1, ordered[places[:, 0], count // 2], np.nan))
    louder, quieter = np.fmax(*sides), np.fmin(*sides)
    is_noisy = (found[:, 1] > _LOUDER * louder[:, 1]) & (found[:, 1] > _HARMLESS * louder[:, 0])
    return is_noisy, found[:, 0] < quieter[:, 0] / _QUIETER
