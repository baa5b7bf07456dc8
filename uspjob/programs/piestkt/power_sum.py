"""Sums of powers that do not overflow."""

from typing import NamedTuple

import numpy as np

from uspjob.arrays import Array
from uspjob.seismic.signals.power import signed_power

# Up to this power, float64 holds any float32 raised to it, with room for weights.
_SAFE_POWER = 6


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
