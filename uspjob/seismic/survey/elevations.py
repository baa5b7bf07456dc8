"""Which elevations can be believed, and what stands in for the others."""

from typing import NamedTuple

import numpy as np

from uspjob.arrays import Array
from uspjob.formats.words.units import from_metres
from uspjob.seismic.survey.surface import Scattered

# As a share of the reach: a gap that the elevations of neighbouring stations cannot have between them. Empirical.
_IMPOSSIBLE_GAP = 1 / 4
# As a share of the reach: the gap that is enough for a value which people write for "not known". Empirical.
_NULL_GAP = 1 / 40
# The digits of such values, beside 0 and a row of nines: the limits of a word, under any scalar.
_WORD_LIMITS = (0.32767, 0.32768, 0.65535, 0.2147483647)
# Digits above these are a row of three nines or more.
_NINES = 0.99899
# The elevations between these quantiles are taken as true, and so are all that join them without a gap.
_BODY = (0.1, 0.9)
# In metres: guns and streamers lie no deeper.
_DEEPEST_TOW = 100


class Elevations(NamedTuple):
    """The true ones lie from `low` to `high`. A value is missing if it lies more than `gap` beyond those, or
    `null_gap` for one that means "not known". `is_unset` says for the sources and the receivers whether all are 0 for
    that reason."""

    low: float
    high: float
    gap: float
    null_gap: float
    is_unset: tuple[bool, bool]
    at_sea: bool
    stations: Scattered | None = None

    @classmethod
    def judging(cls, heights: Array, points: Array, reach: float, at_sea: bool) -> "Elevations":
        """`heights` is (2, traces), for sources and receivers, and `points` (2, traces, 2)."""
        plain = heights[~is_null(heights) | (at_sea & (heights == 0))]
        known = np.unique(plain if len(plain) else heights.max())
        body = np.quantile(plain if len(plain) else known, _BODY, method="nearest")
        gap = max(float(np.ptp(body)), _IMPOSSIBLE_GAP * reach) or np.inf
        group_of = np.append(0, np.cumsum(np.diff(known) > gap))
        known = known[np.isin(group_of, group_of[np.searchsorted(known, body)])]
        null_gap = min(max(float(np.ptp(known)) / 2, _NULL_GAP * reach), gap)
        lacks_sources, lacks_receivers = (bool(heights.any() and not end.any() and not at_sea) for end in heights)
        judged = cls(known[0], known[-1], gap, null_gap, (lacks_sources, lacks_receivers), at_sea)
        is_true = ~judged.is_missing(heights)
        return judged._replace(stations=Scattered.of(points[is_true], heights[is_true]))

    def is_missing(self, heights: Array) -> Array:
        beyond = np.maximum(self.low - heights, heights - self.high)
        is_unset = np.array(self.is_unset)[:, None] & (heights == 0)
        return (beyond > np.where(is_null(heights), self.null_gap, self.gap)) | is_unset

    def mended(self, heights: Array, points: Array) -> Array:
        is_missing = self.is_missing(heights)
        heights = heights.astype(float)
        if self.stations and is_missing.any():
            heights[is_missing] = self.stations.at(points[is_missing])
        return heights


def is_null(heights: Array) -> Array:
    sizes = np.abs(heights, dtype=float)
    digits = sizes / 10 ** np.floor(np.log10(sizes + (sizes == 0)) + 1)
    is_limit = np.abs(digits[..., None] - _WORD_LIMITS).min(axis=-1) < 1e-6
    return (sizes == 0) | (digits > _NINES) | is_limit


def is_at_sea(heights: Array, has_water: bool, unit: str) -> bool:
    """There the surface is at 0, and all else below it."""
    plain = heights[~is_null(heights)]
    is_towed = not heights.any(axis=1).all() and (plain >= -from_metres(_DEEPEST_TOW, unit)).all() and len(plain) > 0
    return bool((plain < 0).all() and (has_water or is_towed))
