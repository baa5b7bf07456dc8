"""Tells whether a SEG-2 file's DELAY is time after the shot, as the standard has it, or before it, as a Summit
recorder has it."""

import numpy as np

from uspjob.arrays import Array
from uspjob.report import warn

# A trace has begun once it reaches this share of its peak. Empirical.
_ONSET_LEVEL = 0.5
# It counts only if that peak is this many times its usual sample. Empirical.
_LEAST_CONTRAST = 10
# The onset that counts is that of this share of the traces: beside the source, they hear the crew before the shot.
_EARLY_SHARE = 0.2
# In shares of the delay, from the start of the record. With time before the shot the first arrivals come just after 1,
# and a bad trigger may bring them as early as this. Empirical.
_EARLIEST_ONSET = 0.75
# Another recorder's file is doubted if they come this soon after 1.
_SUSPECT_ONSET = 0.3


def is_before_shot(name: str, instrument: str, delay: float, interval: float, values: Array) -> bool:
    """`delay` and `interval` are in ms, and above 0. `values` are the live traces."""
    is_summit = "SUMMIT" in instrument.upper()
    onset = _first_onset(values) * interval / delay
    said = f"{name}: its DELAY of {delay:g} ms is taken as time"
    if is_summit and not onset < _EARLIEST_ONSET:
        warn(
            f"{said} before the shot, as a Summit recorder writes it; --start-time {delay:g} overrules that",
            kind="before the shot",
        )
        return True
    if is_summit:
        cause = "since waves arrive from its start, though a Summit recorder mostly means time before it"
    elif 0 <= onset - 1 < _SUSPECT_ONSET:
        cause = "though nothing arrives for just that long"
    else:
        return False
    warn(f"{said} after the shot, {cause}; --start-time {-delay:g} overrules that", kind="after the shot")
    return False


def _first_onset(values: Array) -> float:
    """In samples, of the early traces among those with an arrival that stands out. It is NaN if there are none."""
    sizes = np.abs(np.nan_to_num(values - np.median(values, axis=1, keepdims=True), posinf=0, neginf=0))
    peaks = sizes.max(axis=1, keepdims=True)
    onsets = np.argmax(sizes > _ONSET_LEVEL * peaks, axis=1)
    stands_out = peaks[:, 0] > _LEAST_CONTRAST * np.median(sizes, axis=1)
    return float(np.quantile(onsets[stands_out], _EARLY_SHARE)) if stands_out.any() else np.nan
