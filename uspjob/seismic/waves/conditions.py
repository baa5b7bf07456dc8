"""The imaging condition, Σ Re(S*·R) over a band, at the depths around one face of a slab.

Waves are (angles, frequencies, traces), and images (angles, depths, traces). `delays` is the two-way vertical time from
the waves to each depth, (depths, traces), and `blend` the face's share in each.
"""

from typing import NamedTuple

import numpy as np

from uspjob.arrays import Array
from uspjob.seismic.signals.fourier import phasor

# A band is narrow up to this share of its highest frequency. Between the faces, its image then errs by under 2%.
NARROW_SHARE = 0.14


def _real_sums(products: Array, carriers: Array) -> Array:
    """The carriers are conjugated, so that Re(product · carrier) is a dot product of real and imaginary parts."""
    parts = np.einsum("awx,zwx->azx", products.view(np.float32), carriers.view(np.float32))
    return parts[..., ::2] + parts[..., 1::2]


class WideBand(NamedTuple):
    """Each frequency is carried to each depth."""

    carriers: Array

    @classmethod
    def at(cls, omega: Array, delays: Array, blend: Array, _face: int) -> "WideBand":
        return cls(phasor(-omega * delays[:, None]) * blend[:, None, None])

    def image(self, sources: Array, recorded: Array) -> Array:
        return _real_sums(sources * recorded, self.carriers)


class NarrowBand(NamedTuple):
    """The source wave is known at the middle pair of frequencies. Its phase turns as much from each to the next, as
    that of one arrival does, so the sum is a polynomial in that turn. It is taken at the face, where the lens has
    turned it `onward`, and is carried from there as one frequency."""

    onward: Array
    carriers: Array

    @staticmethod
    def pair_in(count: int) -> slice:
        return slice(count // 2 - 1, count // 2 + 1)

    @classmethod
    def at(cls, omega: Array, delays: Array, blend: Array, face: int) -> "NarrowBand":
        first = omega[cls.pair_in(len(omega)).start]
        phases = first * delays[face] + omega.mean() * (delays - delays[face])
        return cls(phasor((omega[1] - omega[0]) * delays[face]), (phasor(-phases) * blend[:, None])[:, None])

    def image(self, sources: Array, recorded: Array) -> Array:
        turn = sources[:, 1] * sources[:, 0].conj()
        turn *= self.onward
        turn *= 1 / (np.abs(turn) + np.float32(1e-20))
        first = self.pair_in(recorded.shape[1]).start
        total = _horner(recorded[:, first:], turn)
        if first:
            back = turn.conj()
            total += _horner(recorded[:, first - 1 :: -1], back) * back
        total *= sources[:, 0]
        return _real_sums(total[:, None], self.carriers)


def _horner(terms: Array, base: Array) -> Array:
    """Σ terms[:, n]·baseⁿ."""
    total = terms[:, -1].copy()
    for power in reversed(range(terms.shape[1] - 1)):
        total *= base
        total += terms[:, power]
    return total
