"""Whether picks hold on data that they were not fitted to. Panels are (nodes, times, velocities).

The best path through the panels of one half of the offsets is followed through those of the other. With w the first
half's semblance along it and s the second's, Σ w·s is 0 in noise. Its spread there is measured by moving the path
in time and velocity.
"""

import numpy as np
from scipy import ndimage

from uspjob.arrays import Array
from uspjob.programs.cmpvel.paths import best_paths

# In nodes: the sigma over which the first half's panels are averaged, so that a faint event is found.
_NEIGHBOURING_NODES = 1.5
# The sum must be this many times its spread in noise. Higher refuses fainter events. Empirical.
_LEAST_CONTRAST = 4


def confirm_each_other(first: Array, second: Array, times: Array, logs: Array) -> bool:
    """`logs` are those of the velocities."""
    return contrast(first, second, times, logs) > _LEAST_CONTRAST


def contrast(first: Array, second: Array, times: Array, logs: Array) -> float:
    sums = _sums(first, second, times, logs) + _sums(second, first, times, logs)
    # Other events add to the positive side, so the negative one alone gives the noise.
    spread = np.sqrt(np.square(sums[sums < 0]).mean()) if (sums < 0).any() else 0
    return float(sums[0, 0] / (spread + 1e-30))


def _sums(fitted: Array, tried: Array, times: Array, logs: Array) -> Array:
    """For every circular shift of the path, (times, velocities)."""
    fitted = ndimage.gaussian_filter1d(fitted, _NEIGHBOURING_NODES, axis=0).clip(0)
    paths = np.rint((best_paths(fitted, times, logs) - logs[0]) / (logs[1] - logs[0])).astype(np.int64)
    weights = fitted * (np.arange(len(logs)) == paths[..., None])
    spectra = (np.fft.rfft2(weights).conj() * np.fft.rfft2(tried)).sum(axis=0)
    return np.fft.irfft2(spectra, tried.shape[1:])
