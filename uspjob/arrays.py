"""Small tools for arrays, and the array type of our annotations. Docstrings give shapes and types."""

import math
import resource
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from uspjob.errors import DataError
from uspjob.machine import memory_bytes

Array: TypeAlias = np.ndarray[Any, np.dtype[Any]]

# numpy copies rows into its buffer where two or more fit, to make one loop of them. For traces that is a loss.
_BUFFER_ELEMENTS = 512
# The buffer grows with the rows up to this, which is numpy's own default.
_MOST_BUFFER_ELEMENTS = 8192


def require_memory(needed: float, name: str, advice: str) -> None:
    """Refuse at once what the system would only end by killing the process."""
    there = memory_bytes()
    if (limit := resource.getrlimit(resource.RLIMIT_AS)[0]) > 0:
        there = min(there, limit)
    if needed > there:
        raise DataError(
            f"{name}: the grid is too large for memory, at {needed / 1e9:.3g} GB of {there / 1e9:.3g}; {advice}"
        )


@contextmanager
def numpy_settings(row: int = 0) -> Iterator[None]:
    """For this thread. NaNs and overflows are counted where they matter, so numpy need not speak of them.

    Where numpy must swap the bytes of rows as it goes, give their length, so that it takes each at one go.
    """
    with np.errstate(all="ignore"):
        np.setbufsize(min(max(row + -row % 16, _BUFFER_ELEMENTS), _MOST_BUFFER_ELEMENTS))
        yield


def pair_keys(slow: Array, fast: Array) -> Array:
    """One int64 for each pair of 32-bit indices, which sorts as the pairs do and is 0 for (0, 0)."""
    return np.left_shift(slow, 32, dtype=np.int64) + fast


def split_keys(keys: Array) -> tuple[Array, Array]:
    slow = (keys + 2**31) >> 32
    return slow, keys - (slow << 32)


def run_starts(values: Array) -> Array:
    """The positions at which a run of equal values begins."""
    begins = np.ones(len(values), bool)
    np.not_equal(values[1:], values[:-1], out=begins[1:])
    return np.flatnonzero(begins)


def as_slice(positions: Array) -> Array | slice:
    """A slice where the positions follow each other, since indexing by an array costs a copy."""
    first = int(positions[0])
    count = len(positions)
    if positions[-1] - first == count - 1 and (count < 3 or (positions[1:] > positions[:-1]).all()):
        return slice(first, first + count)
    return positions


def distinct(values: Array) -> Array:
    """Ascending. For integers, sorting is several times as fast as the hashing of `np.unique`."""
    ordered = np.sort(values)
    return ordered[run_starts(ordered)]


def places_in(ordered: Array, values: Array) -> Array:
    """-1 for one that is not there."""
    places = np.searchsorted(ordered, values).clip(max=len(ordered) - 1)
    return np.where(ordered[places] == values, places, -1)


def repeats(values: Array) -> bool:
    return len(distinct(values)) < len(values)


class Range(NamedTuple):
    """Evenly spaced indices. `step` is 0 while there is only one."""

    first: int
    last: int
    step: int

    @classmethod
    def of(cls, values: Array) -> "Range":
        first = int(values.min())
        return cls(first, int(values.max()), int(np.gcd.reduce(values - first)))

    @classmethod
    def joining(cls, ranges: Iterable["Range"]) -> "Range":
        firsts, lasts, steps = zip(*ranges, strict=True)
        first = min(firsts)
        return cls(first, max(lasts), math.gcd(*steps, *(each - first for each in firsts)))

    @property
    def size(self) -> int:
        return (self.last - self.first) // (self.step or 1) + 1

    def place(self, values: Array) -> Array:
        return (values - self.first) // (self.step or 1)

    def value(self, places: Array) -> Array:
        return self.first + places * self.step


def golden_places(numbers: Array) -> Array:
    """Each whole number's place from 0 to 1, in steps of the golden ratio. A sample that is chosen by it keeps in time
    with no fold, spread or line length."""
    return numbers * 0.6180339887 % 1
