"""The array type of our annotations, and how numpy is set while we work. Docstrings give shapes and types."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, TypeAlias

import numpy as np

Array: TypeAlias = np.ndarray[Any, np.dtype[Any]]

HUGE_PAGE = 2**21
# numpy copies rows into its buffer where two or more fit, to make one loop of them. For traces that is a loss.
_BUFFER_ELEMENTS = 512


def zeros_to_read(*shape: int) -> Array:
    """float32 zeros that take no memory. np.broadcast_to would cost a short run the rest of numpy's import."""
    return np.ndarray(shape, np.float32, bytes(4), strides=(0,) * len(shape))


@contextmanager
def numpy_at_work() -> Iterator[None]:
    """For this thread. NaNs and overflows are counted where they matter, so numpy need not speak of them."""
    with np.errstate(all="ignore"):
        np.setbufsize(_BUFFER_ELEMENTS)
        yield
