"""The ways in which SEG-D stores a sample. Below, S is its sign bit, C its exponent and Q its fraction."""

import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from uspjob.arrays import Array
from uspjob.formats.traces.samples import decode_ibm, three_byte_integers


class SampleCode(NamedTuple):
    """A group of so many `samples` takes `size` bytes. `values` makes numbers of rows of such groups."""

    samples: int
    size: int
    values: Callable[[Array], Array]

    def bytes_of(self, samples: int) -> int:
        return -(-samples // self.samples) * self.size


def _binary(content: Array) -> Array:
    """S.Q · 2^C. One word has four exponents, and the next four have the fractions, in ones' complement."""
    groups = content.view(">i2").reshape(len(content), -1, 5).astype(np.int32)
    fractions = groups[..., 1:] + (groups[..., 1:] < 0)
    exponents = groups[..., :1] >> np.array([12, 8, 4, 0], np.int32) & 15
    return (fractions << exponents).reshape(len(content), -1).astype(np.float32) * np.float32(2.0**-15)


@functools.cache
def _short_floats(bits: int, base: int) -> Array:
    """S.Q · base^C, for each word of so many bits. In base 4, C has three bits, and a negative Q is in ones'
    complement. In base 16, C has two, and Q is a size."""
    fraction_bits = bits - (4 if base == 4 else 3)
    words = np.arange(2**bits)
    is_negative, rest = np.divmod(words, 2 ** (bits - 1))
    exponents, fractions = np.divmod(rest, 2**fraction_bits)
    negatives = fractions - (2**fraction_bits - 1) if base == 4 else -fractions
    return (np.where(is_negative, negatives, fractions) / 2**fraction_bits * base**exponents).astype(np.float32)


def _looked_up(size: int, base: int, content: Array) -> Array:
    return _short_floats(8 * size, base)[content.view(f">u{size}")]


def _ibm(content: Array) -> Array:
    words = content.view(">u4")
    decode_ibm(words, values := np.empty(words.shape, np.float32))
    return values


CODES = {
    "8015": SampleCode(4, 10, _binary),
    "8022": SampleCode(1, 1, functools.partial(_looked_up, 1, 4)),
    "8024": SampleCode(1, 2, functools.partial(_looked_up, 2, 4)),
    "8036": SampleCode(1, 3, three_byte_integers),
    "8038": SampleCode(1, 4, lambda content: content.view(">i4")),
    "8042": SampleCode(1, 1, functools.partial(_looked_up, 1, 16)),
    "8044": SampleCode(1, 2, functools.partial(_looked_up, 2, 16)),
    "8048": SampleCode(1, 4, _ibm),
    "8058": SampleCode(1, 4, lambda content: content.view(">f4")),
}
