"""Semblance of many supergathers at once.

Traces are summed into classes of offset that all supergathers share. Moveout is then the same sparse matrix for all,
and one product stacks them. The measure is the mean correlation between different classes,

    (Σ a)² - Σ a²  over  (N - 1) Σ a²

which is 1 for a perfect event, and 0 for noise whatever the fold N.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from uspjob.arrays import Array
from uspjob.seismic.signals.sampling import TimeAxis
from uspjob.seismic.signals.windows import running_mean, running_sum

_MATRIX_CELLS = 2**17
# A fold this low halves the measure, and so does energy that is this share of that in the surrounding times.
_DOUBTFUL_FOLD = 3
_DOUBTFUL_ENERGY = 0.2


class VelocityScan(NamedTuple):
    """`axis` is the supergathers'. Each of `times` sums `substeps` zero-offset times; `half` of them lie on each side
    in the window."""

    axis: TimeAxis
    offsets: Array
    velocities: Array
    times: Array
    substeps: int
    half: int
    stretch: float

    def panels(self, gathers: Array, nodes: Array) -> Array:
        """`gathers` is (offsets, samples, supergathers), and `nodes` (supergathers, nodes) says which of them are
        summed. Returns (nodes, times, velocities)."""
        flat = gathers.reshape(-1, gathers.shape[2])
        shares = nodes / np.maximum(nodes.sum(axis=0), 1)
        columns = np.hstack([flat, np.square(flat) @ nodes, (flat != 0) @ shares])
        groups = flat.shape[1]
        step = self.times[1] - self.times[0]
        zero_offset = (
            self.times[:, None] + step * (np.arange(self.substeps) - (self.substeps - 1) / 2) / self.substeps
        ).ravel()
        size = max(_MATRIX_CELLS // (len(self.offsets) * len(self.velocities) * self.substeps), 1) * self.substeps
        parts = []
        for first in range(0, len(zero_offset), size):
            sums = self._stacker(zero_offset[first : first + size]) @ columns
            energy, fold = np.hsplit(sums[:, groups:], 2)
            terms = np.stack([np.square(sums[:, :groups]) @ nodes - energy, np.maximum(fold - 1, 0) * energy, energy])
            parts.append(terms.reshape(3, -1, self.substeps, len(self.velocities), nodes.shape[1]).sum(axis=2))
        by_time = np.concatenate(parts, axis=1).transpose(0, 3, 2, 1)
        cross, pairs, energy = running_sum(by_time.reshape(-1, len(self.times)), self.half).reshape(by_time.shape)
        around = running_mean(pairs.mean(axis=1), 6 * self.half)[:, None]
        return (cross / (pairs + _DOUBTFUL_FOLD * energy + _DOUBTFUL_ENERGY * around + 1e-20)).transpose(0, 2, 1)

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
