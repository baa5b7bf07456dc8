"""Between which times, and over how much of a survey, the signal says that there are reflections."""

from typing import NamedTuple

import numpy as np

from uspjob.arrays import Array

# From this signal on, a sample is taken for a reflection. Noise stays under 0.2.
BELIEVED = 0.3
# A time has reflections if this share of the bins has one there. Lower would report chance spots. Empirical.
_LEAST_SHARE = 0.15
# A survey has little signal if under this share of its bins has reflections at those times. Empirical.
_LITTLE_SHARE = 0.3
# Ranges of time are joined across a gap of under this share of the traces' length.
_JOINED_GAP = 0.1


class Extent(NamedTuple):
    """`ranges` has the first and the last sample of each, and `share` is that of the bins with a reflection in any."""

    ranges: list[tuple[int, int]]
    share: float

    @classmethod
    def of(cls, is_believed: Array) -> "Extent":
        """It is (live bins, samples)."""
        has_reflections = is_believed.sum(axis=0) >= max(_LEAST_SHARE * len(is_believed), 1)
        if not len(samples := np.flatnonzero(has_reflections)):
            return cls([], 0)
        gaps = np.flatnonzero(np.diff(samples) > max(_JOINED_GAP * len(has_reflections), 1))
        firsts = samples[np.append(0, gaps + 1)].tolist()
        lasts = samples[np.append(gaps, -1)].tolist()
        share = float(is_believed[:, has_reflections].any(axis=1).mean())
        return cls(list(zip(firsts, lasts, strict=True)), share)

    @property
    def is_little(self) -> bool:
        return self.share < _LITTLE_SHARE

    def spans(self, places: Array, unit: str) -> str:
        """`places` has the time or the depth of each sample."""
        spans = [f"from {_rounded(places[first])} to {_rounded(places[last])}" for first, last in self.ranges]
        return f"{' and '.join(spans)} {unit}".strip()

    def doubt(self) -> str:
        """What to warn of, if anything."""
        if not self.ranges:
            return "it has no signal to speak of, so what looks like layers in its stack is noise or refractions"
        if self.is_little:
            return f"it has little signal: only {self.share:.0%} of its bins have a reflection"
        return ""


def _rounded(value: float) -> str:
    return f"{float(f'{value:.3g}'):g}"
