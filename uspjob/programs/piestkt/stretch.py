"""Between a depth section and the spectrum of its traces in stretched depth, z' = vmin·∫dz/v.

Samples are unevenly spaced in z', so this is a non-uniform Fourier transform, done by gridding: each sample is
spread over four points of an even grid, the grid is transformed, and the spreading kernel's own spectrum is divided
out. Only wavenumbers in the pass band are kept, and the grid is twice as fine as they need, so that whatever lies
above the band is filtered away before it can alias. Unstretching is the transpose.
"""

import math
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np
import scipy.fft
from scipy.sparse import csc_array

from uspjob.arrays import Array

# The points of the grid over which a sample is spread. More are more exact, and slower.
_TAPS = 4
# Kaiser-Bessel for four taps on a twice-fine grid; its aliases are about 60 dB down.
_BETA = math.pi * math.sqrt((0.75 * _TAPS) ** 2 - 0.8)
# A sample's place between two points is rounded to so many bits, by which its weights are looked up.
_PHASE_BITS = 12
# The samples that are spread at once, which should stay in the cache.
_TILE_SAMPLES = 2**17
# In samples: a depth that rounding has made this much greater needs no further one.
_ROUNDING = 1e-3


def transform_length(length: int, pad: bool) -> int:
    return 1 << length.bit_length() if pad else scipy.fft.next_fast_len(length, real=True)


class _Tile(NamedTuple):
    """`spread` is sparse, from the samples of some traces to their grids; `cells` is each sample's share of z'."""

    spread: Any
    cells: Array


class DepthStretch:
    """`velocity` is (traces, samples), or one trace for all. Wavenumbers are in radians for each depth sample.

    Forward transforms are scaled by `scale`, and need multiplying by `correction` to be true.
    """

    def __init__(
        self,
        velocity: Array,
        slowest: float,
        traces: int,
        highest: float,
        pad: bool,
        scale: float,
        each: Callable[[Callable[[Array], _Tile], list[Array]], Iterable[_Tile]] = map,
    ) -> None:
        self.traces = traces
        self.samples = velocity.shape[1]
        self.slowest = slowest
        highest = min(highest, math.pi * float(velocity.max()) / self.slowest)
        # Past the input's Nyquist, its spectrum repeats; finer samples move the repeats out of the band.
        self.refinement = math.ceil((highest / math.pi + 1) / 2 - 1e-9)
        ratio = self.slowest / velocity
        deepest = float((ratio.sum(axis=1, dtype=np.float64) - (ratio[:, 0] + ratio[:, -1]) / 2).max())
        self.period = transform_length(self.samples if pad else math.ceil(deepest - _ROUNDING) + 1, pad)
        self.wavenumbers = 2 * np.pi / self.period * np.arange(int(highest * self.period / (2 * np.pi) + 1e-6) + 1)
        self.grid = 2 * transform_length(2 * len(self.wavenumbers) + 2, False)
        root = np.sqrt(_BETA**2 - (_TAPS / 2 * self.wavenumbers * self.period / self.grid) ** 2)
        self.correction = np.i0(_BETA) * root / (_TAPS * np.sinh(root))
        self._scale = scale / self.period
        distances = np.arange(2**_PHASE_BITS)[:, None] / 2**_PHASE_BITS + (_TAPS // 2 - 1) - np.arange(_TAPS)
        self._kernel = (np.i0(_BETA * np.sqrt(1 - (2 * distances / _TAPS) ** 2)) / np.i0(_BETA)).astype(np.float32)
        size = max(1, _TILE_SAMPLES // (self.samples * self.refinement))
        self.rows = [slice(first, min(first + size, traces)) for first in range(0, traces, size)]
        self._starts = np.arange(0, _TAPS * (size * self.samples * self.refinement + 1), _TAPS, dtype=np.int32)
        if len(velocity) == traces:
            self._tiles = list(each(self._make_tile, [ratio[rows] for rows in self.rows]))
        else:
            sizes = [rows.stop - rows.start for rows in self.rows]
            alike = {count: self._make_tile(ratio.repeat(count, axis=0)) for count in set(sizes)}
            self._tiles = [alike[count] for count in sizes]

    def _make_tile(self, ratio: Array) -> _Tile:
        # The distance from each sample to the next, by the trapezoid rule.
        steps = np.concatenate([(ratio[:, :-1] + ratio[:, 1:]) / 2, ratio[:, -1:]], axis=1)
        if self.refinement > 1:
            steps = (steps / self.refinement).repeat(self.refinement, axis=1)
        cells = steps.copy()
        cells[:, 1:] += steps[:, :-1]
        cells[:, 0] *= 2
        cells *= self._scale / 2
        depths = np.zeros(steps.shape)
        np.cumsum(steps[:, :-1], axis=1, dtype=np.float64, out=depths[:, 1:])
        depths *= self.grid / self.period * 2**_PHASE_BITS
        depths += (np.arange(len(ratio)) * ((self.grid + _TAPS) << _PHASE_BITS) + 0.5)[:, None]
        places = depths.astype(np.int64).ravel()
        weights = self._kernel.take(places & (2**_PHASE_BITS - 1), axis=0)
        first = (places >> _PHASE_BITS).astype(np.int32)
        points = np.empty((len(places), _TAPS), np.int32)
        for tap in range(_TAPS):
            np.add(first, tap, out=points[:, tap])
        shape = len(ratio) * (self.grid + _TAPS), len(places)
        return _Tile(csc_array((weights.ravel(), points.ravel(), self._starts[: len(places) + 1]), shape), cells)

    def forward(self, load: Callable[[slice], Array], out: Array) -> None:
        """Fill `out`, (traces, wavenumbers), from `load(rows)`, whose float32 result may be overwritten."""
        for rows, tile in zip(self.rows, self._tiles, strict=True):
            values = self._refine(load(rows))
            values *= tile.cells
            grid = (tile.spread @ values.ravel()).reshape(len(values), -1)
            # The grid is a circle: one point before its start and three after its end belong on it.
            grid[:, self.grid] += grid[:, 0]
            grid[:, 1:_TAPS] += grid[:, self.grid + 1 :]
            out[rows] = scipy.fft.rfft(grid[:, 1 : self.grid + 1])[:, : len(self.wavenumbers)]

    def inverse(self, spectra: Array) -> Array:
        section = np.empty((self.traces, self.samples), np.float32)
        for rows, tile in zip(self.rows, self._tiles, strict=True):
            circle = scipy.fft.irfft(spectra[rows], self.grid, norm="forward")
            grid = np.concatenate([circle[:, -1:], circle, circle[:, : _TAPS - 1]], axis=1)
            section[rows] = (tile.spread.T @ grid.ravel()).reshape(len(grid), -1)[:, :: self.refinement]
        return section

    def _refine(self, values: Array) -> Array:
        if self.refinement == 1:
            return values
        spectrum = scipy.fft.rfft(values / np.float32(self.samples))
        if self.samples % 2 == 0:
            spectrum[:, -1] /= 2
        return scipy.fft.irfft(spectrum, self.samples * self.refinement, norm="forward")
