"""What a trace's own header says of its place. Points are (n, 2) arrays of x and y.

These words are not checked against the other traces. A program whose result rests on them asks the `Survey`.
"""

import numpy as np

from uspjob.arrays import Array
from uspjob.formats.traces.block import Block

SOURCE = ("SrPtXC", "SrPtYC")
RECEIVER = ("RcPtXC", "RcPtYC")
# In the line's unit: no offset is longer, so an end at (0, 0) is missing if the other lies farther off.
_FARTHEST_OFFSET = 100_000
# In the line's unit: what a distance may lose when it is rounded, or cut, to a whole number.
_LOST_IN_ROUNDING = (-0.5001, 0.9999)
# A receiver is behind its source if it lies over this share of its distance back along the line. Less is rounding.
_BEHIND = 1e-6


def points_of(block: Block, words: tuple[str, str]) -> Array:
    return np.stack([block.word(name) for name in words], axis=1).astype(np.float64)


def distances_between(sources: Array, receivers: Array) -> Array:
    return np.hypot(*(receivers - sources).T)


def signed_offsets(distances: Array, ahead: Array) -> Array:
    """`ahead` is how far each receiver lies beyond its source, along the line."""
    return np.where(ahead < -_BEHIND * distances, -distances, distances)


def is_located(block: Block) -> Array:
    """False where both ends are at (0, 0), or one is while the other lies farther off than any offset."""
    near, far = np.sort([np.abs(points_of(block, end)).max(axis=1) for end in (SOURCE, RECEIVER)], axis=0)
    return (far > 0) & ((near > 0) | (far < _FARTHEST_OFFSET))


def offsets_of(block: Block) -> Array:
    """Unsigned. Old USP data may have DstUsg alone. Where the word is the distance between the coordinates, rounded or
    cut to whole units, that distance is taken."""
    signed = block.word("DstSgn")
    words = np.abs(np.where(signed, signed, block.word("DstUsg")))
    distances = distances_between(points_of(block, SOURCE), points_of(block, RECEIVER))
    lost = distances - words
    least, most = _LOST_IN_ROUNDING
    is_rounded = (words % 1 == 0) & (lost >= least) & (lost < most)
    return np.where(is_rounded, distances, words).astype(np.float32)


def record_numbers(block: Block) -> Array:
    numbers = block.integers("PrRcNm")
    return np.where(numbers, numbers, block.integers("RecNum"))
