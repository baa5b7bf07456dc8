"""Semblance of many supergathers at once.

Traces are summed into classes of offset that all supergathers share. Moveout is then the same sparse matrix for all,
and one product stacks them. For the samples a of N classes along a hyperbola, the measure is

    (Σ a)² - Σ a²  over  (N - 1 + D) · Σ a² + E · around

with each term summed over a short window of time. With D and E at 0, this is the mean correlation between different
classes: 1 for a perfect event, and 0 for noise. D lowers it where the fold is too low to be believed, and E where the
window is much quieter than the times `around` it.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from uspjob.arrays import Array
from uspjob.seismic.signals.sampling import TimeAxis
from uspjob.seismic.signals.windows import running_mean, running_sum

# D: with this many classes besides the first, the measure is halved. Empirical.
_DOUBTFUL_FOLD = 3
# E: with this share of the surrounding energy, the measure is halved. Empirical.
_DOUBTFUL_ENERGY = 0.2
# The times of the scan on each side that are in the window. More are steadier, and blur events together.
_WINDOW_TIMES = 1
# The times of the scan on each side that surround it.
_SURROUNDING_TIMES = 6
# The most entries in the matrix of moveout at once, which bounds its memory.
_MATRIX_CELLS = 2**17


class VelocityScan(NamedTuple):
    """`axis` is the supergathers', and `offsets` are their classes'. Each of the even `times` sums `substeps`
    zero-offset times. Samples that would be stretched by more than `stretch` percent are left out."""

    axis: TimeAxis
    offsets: Array
    velocities: Array
    times: Array
    substeps: int
    stretch: float

    def panels(self, gathers: Array, nodes: Array) -> Array:
        """`gathers` is (offsets, samples, supergathers), and `nodes` (supergathers, nodes) says which of them are
        summed. Returns (nodes, times, velocities)."""
        terms = self._terms(gathers, nodes)
        windowed = running_sum(terms.reshape(-1, len(self.times)), _WINDOW_TIMES)
        cross, pairs, energy = windowed.reshape(terms.shape)
        around = running_mean(pairs.mean(axis=1), _SURROUNDING_TIMES)[:, None]
        return (cross / (pairs + _DOUBTFUL_FOLD * energy + _DOUBTFUL_ENERGY * around + 1e-20)).transpose(0, 2, 1)

    def _terms(self, gathers: Array, nodes: Array) -> Array:
        """(Σ a)² - Σ a², (N - 1)·Σ a² and Σ a², as (3, nodes, velocities, times)."""
        samples = gathers.reshape(-1, gathers.shape[2])
        supergathers = samples.shape[1]
        shares = nodes / np.maximum(nodes.sum(axis=0), 1)
        # Squares and folds are linear, so a node's supergathers can be summed before the moveout.
        columns = np.hstack([samples, np.square(samples) @ nodes, (samples != 0) @ shares])
        substeps = np.arange(self.substeps) - (self.substeps - 1) / 2
        zero_offset = (self.times[:, None] + (self.times[1] - self.times[0]) * substeps / self.substeps).ravel()
        times_at_once = max(_MATRIX_CELLS // (len(self.offsets) * len(self.velocities) * self.substeps), 1)
        size = times_at_once * self.substeps
        parts = []
        for first in range(0, len(zero_offset), size):
            sums = self._stacker(zero_offset[first : first + size]) @ columns
            energy, fold = np.hsplit(sums[:, supergathers:], 2)
            cross = np.square(sums[:, :supergathers]) @ nodes - energy
            terms = np.stack([cross, np.maximum(fold - 1, 0) * energy, energy])
            parts.append(terms.reshape(len(terms), -1, self.substeps, len(self.velocities), nodes.shape[1]).sum(axis=2))
        return np.concatenate(parts, axis=1).transpose(0, 3, 2, 1)

    def _stacker(self, zero_offset: Array) -> csr_array:
        """A row for each time and velocity, which picks the nearest sample of each class that is not muted."""
        moveouts = np.square(1000 * self.offsets / self.velocities[:, None] / self.axis.interval).astype(np.float32)
        starts = (zero_offset / self.axis.interval).astype(np.float32)[:, None, None]
        arrivals = np.sqrt(starts**2 + moveouts)
        first = np.float32(self.axis.origin / self.axis.interval)
        is_used = arrivals <= np.minimum(starts * np.float32(1 + self.stretch / 100), first + self.axis.size - 1)
        samples = (arrivals + (0.5 - first)).astype(np.int32).clip(0)
        samples += np.arange(len(self.offsets), dtype=np.int32) * self.axis.size
        ends = np.append(0, np.count_nonzero(is_used, axis=2).cumsum()).astype(np.int32)
        shape = (len(ends) - 1, len(self.offsets) * self.axis.size)
        return csr_array((np.ones(ends[-1], np.float32), samples[is_used], ends), shape)
