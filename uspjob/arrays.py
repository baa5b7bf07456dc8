"""The array type of our annotations, and how numpy is set while we work. Docstrings give shapes and types."""

import os
import resource
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, TypeAlias

import numpy as np

from uspjob.errors import DataError

Array: TypeAlias = np.ndarray[Any, np.dtype[Any]]

HUGE_PAGE = 2**21
# numpy copies rows into its buffer where two or more fit, to make one loop of them. For traces that is a loss.
_BUFFER_ELEMENTS, _MOST_BUFFER_ELEMENTS = 512, 8192


def require_memory(needed: float, name: str, advice: str) -> None:
    """Refuse at once what the system would only end by killing the process."""
    there = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    if (limit := resource.getrlimit(resource.RLIMIT_AS)[0]) > 0:
        there = min(there, limit)
    if needed > there:
        raise DataError(
            f"{name}: the grid is too large for memory, at {needed / 1e9:.3g} GB of {there / 1e9:.3g}; {advice}"
        )


def among_threads() -> bool:
    """Threads take turns between numpy's calls, so for them a few long calls beat many that fit the nearest cache."""
    return threading.active_count() > 1


def zeros_to_read(*shape: int) -> Array:
    """float32 zeros that take no memory. np.broadcast_to would cost a short run the rest of numpy's import."""
    return np.ndarray(shape, np.float32, bytes(4), strides=(0,) * len(shape))


@contextmanager
def numpy_at_work(row: int = 0) -> Iterator[None]:
    """For this thread. NaNs and overflows are counted where they matter, so numpy need not speak of them.

    Where numpy must swap the bytes of rows as it goes, give their length, so that it takes each at one go.
    """
    with np.errstate(all="ignore"):
        np.setbufsize(min(max(row + -row % 16, _BUFFER_ELEMENTS), _MOST_BUFFER_ELEMENTS))
        yield
