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
    """The sums of a · conj(b): at each time over all bins, and in each bin around one time. `frequency` is in radians a
    millisecond. Delays are in ms."""

    at_times: Array
    in_bins: Array
    frequency: float

    def _of(self, products: Array) -> Array:
        return -np.angle(products) / self.frequency

    @property
    def by_time(self) -> Array:
        return self._of(self.at_times)

    @property
    def overall(self) -> float:
        return float(self._of(self.in_bins.sum()))

    def by_bin(self, shape: tuple[int, ...]) -> Array:
        products = self.in_bins.reshape(shape)
        return np.where(products == 0, np.nan, self._of(ndimage.gaussian_filter(products, _SIGMA_BINS)))


def measured(first: Source, second: Source, reader: Reader, sample: int, frequency: float) -> Delays:
    """Of the first against the second, which has the same bins and samples."""
    frequency = max(frequency, 2 * np.pi / (first.layout.samples * first.line.interval))
    sigma = _SIGMA_PERIODS * 2 * np.pi / frequency / first.line.interval
    window = np.exp(-(((np.arange(first.layout.samples) - sample) / sigma) ** 2) / 2)
    at_times, in_bins = zip(*reader.map_blocks(first, functools.partial(_products, second, window), 1), strict=True)
    return Delays(ndimage.gaussian_filter1d(np.sum(at_times, axis=0), sigma), np.concatenate(in_bins), frequency)


def _products(second: Source, window: Array, block: Block) -> tuple[Array, Array]:
    others = second.read(block.start, block.size).floats()
    products = analytic(block.floats() * block.live()[:, None]).astype(complex) * analytic(others).conj()
    return products.sum(axis=0), products @ window
