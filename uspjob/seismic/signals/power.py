"""Powers that keep the sign, a^p = sgn(a)·|a|^p."""

import numpy as np

from uspjob.arrays import Array


def signed_power(values: Array, power: float, out: Array | None = None) -> Array:
    out = np.abs(values, out=out)
    if power == 2:
        return np.multiply(out, values, out=out)
    if power in (0.5, 0.25):
        np.sqrt(out, out=out)
        if power == 0.25:
            np.sqrt(out, out=out)
    else:
        np.power(out, power, out=out)
    # np.copysign is several times slower than setting the bit.
    bits = np.dtype(f"u{values.itemsize}")
    magnitude = out.view(bits)
    magnitude |= values.view(bits) & bits.type(1 << 8 * values.itemsize - 1)
    return out
