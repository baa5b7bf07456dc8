"""How much later one stack is than another, from the phase of their analytic traces a and b:

    delay = -arg(Σ a · conj(b)) / ω

That holds up to half a period.
"""

import functools
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from uspjob.arrays import Array
from uspjob.engine.reading import Reader
from uspjob.formats.reading.sources import Source
from uspjob.formats.traces.block import Block
from uspjob.seismic.signals.fourier import analytic

# In periods: the sigma of the window in time.
_SIGMA_PERIODS = 0.7
# In bins: the sigma over which a map is smoothed, since a sector has a low fold.
_SIGMA_BINS = 2


class Delays(NamedTuple):
    """The sums of a · conj(b): at each time over all bins, and in each bin around one `sample`. `frequencies`
    are b's at each time, in radians a millisecond. Delays are in ms."""

    at_times: Array
    in_bins: Array
    frequencies: Array
    sample: int

    def _of(self, products: Array) -> Array:
        return -np.angle(products) / self.frequencies[self.sample]

    @property
    def by_time(self) -> Array:
        return -np.angle(self.at_times) / self.frequencies

    @property
    def overall(self) -> float:
        return float(self._of(self.in_bins.sum()))

    def by_bin(self, shape: tuple[int, ...]) -> Array:
        products = self.in_bins.reshape(shape)
        return np.where(products == 0, np.nan, self._of(ndimage.gaussian_filter(products, _SIGMA_BINS)))


def measured(first: Source, second: Source, reader: Reader, sample: int, turns: Array) -> Delays:
    """Of the first against the second, which has the same bins and samples. `turns` has the sums of b · conj(b) of
    one sample earlier."""
    slowest = 2 * np.pi / len(turns)
    sigma = _SIGMA_PERIODS * 2 * np.pi / max(np.angle(turns.sum()), slowest)
    frequencies = np.angle(ndimage.gaussian_filter1d(turns, sigma)).clip(slowest) / first.line.interval
    window = np.exp(-(((np.arange(len(turns)) - sample) / sigma) ** 2) / 2)
    at_times, in_bins = zip(*reader.map_blocks(first, functools.partial(_products, second, window), 1), strict=True)
    smooth = ndimage.gaussian_filter1d(np.sum(at_times, axis=0), sigma)
    return Delays(smooth, np.concatenate(in_bins), frequencies, sample)


def _products(second: Source, window: Array, block: Block) -> tuple[Array, Array]:
    others = second.read(block.start, block.size).floats()
    products = analytic(block.floats() * block.live()[:, None]).astype(complex) * analytic(others).conj()
    return products.sum(axis=0), products @ window
