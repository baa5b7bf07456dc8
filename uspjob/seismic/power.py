"""Powers that keep the sign, a^p = sgn(a)·|a|^p, and sums of them that do not overflow."""

from typing import NamedTuple

import numpy as np

from uspjob.arrays import Array

# Up to this power, float64 holds any float32 raised to it, with room for weights.
_SAFE_POWER = 6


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


class PowerSum(NamedTuple):
    """Σ a^power as `total`, in float64. For high powers it is Σ (a/scale)^power, with a scale for each sample."""

    power: float
    total: Array
    scale: Array | None = None

    @classmethod
    def of(cls, values: Array, weight: float, power: float) -> "PowerSum":
        weighted = np.multiply(values, weight, dtype=np.float64)
        if power > _SAFE_POWER:
            return cls(power, np.sign(weighted), np.abs(weighted))
        return cls(power, weighted if power == 1 else signed_power(weighted, power))

    def plus(self, other: "PowerSum") -> "PowerSum":
        if self.scale is None or other.scale is None:
            return self._replace(total=self.total + other.total)
        scale = np.maximum(self.scale, other.scale)
        divisor = np.where(scale > 0, scale, 1)
        total = self.total * (self.scale / divisor) ** self.power + other.total * (other.scale / divisor) ** self.power
        return PowerSum(self.power, total, scale)

    def root(self) -> Array:
        result = self.total if self.power == 1 else signed_power(self.total, 1 / self.power)
        return result if self.scale is None else result * self.scale
