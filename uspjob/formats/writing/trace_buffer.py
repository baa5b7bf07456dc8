"""The buffer in which traces are laid out for writing."""

import math

import numpy as np

from uspjob.arrays import Array
from uspjob.formats.traces import samples
from uspjob.formats.traces.layout import Layout
from uspjob.formats.words.packing import HOST_ORDER


class TraceBuffer:
    """Room for `count` traces, whose samples will come as `given`. `content` has a row of bytes for each.

    An IEEE or IBM float has its sign and the top of its exponent in one byte. `sizes` shows the samples as native
    floats with that byte on top, so that a sample which is not finite shows as 2**65 or more, and no byte is swapped.
    """

    def __init__(self, layout: Layout, count: int, given: np.dtype[np.generic]) -> None:
        self.layout = layout
        body = layout.green_bytes + layout.header_bytes
        is_float = layout.sample_type in ("f4", "ibm4")
        # The shift misaligns the samples themselves, which slows a swap but not a plain copy.
        shift = 3 if is_float and (layout.order, given.byteorder, HOST_ORDER) == (">", ">", "<") else 0
        self.content = np.empty(shift + count * layout.stride, np.uint8)[shift:].reshape(count, layout.stride)
        self.stored = samples.stored_view(self.content[:, body : body + layout.sample_bytes], layout)
        self.sizes: Array | None = None
        if shift or (is_float and layout.order == HOST_ORDER):
            self.sizes = self.content[:, body - shift : body - shift + layout.sample_bytes].view(np.float32)

    def count_not_finite(self, count: int) -> Array | None:
        """In each of the first `count` traces; None if there are none."""
        if self.sizes is not None and math.isfinite(np.vecdot(self.sizes[:count], self.sizes[:count]).max()):
            return None
        return samples.count_not_finite(self.stored[:count], self.layout)
