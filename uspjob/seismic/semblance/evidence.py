"""What semblance says before anything is picked: whether there are events, whether they have moveout, and at what
velocities. Here `panels` are (nodes, times, velocities), and `flat` is the semblance with no moveout, (nodes, times).
"""

import numpy as np
from scipy import ndimage

from uspjob.arrays import Array
from uspjob.seismic.signals.windows import running_mean

# Semblance stands out if it is this many times the largest negative one, which only noise makes. Empirical.
_LEAST_CONTRAST = 2.5
# The nodes on each side whose panels are averaged for that. More find a fainter event, if it runs along the line.
_NEIGHBOURING_NODES = 4
# All but the first of so many parts of the times always count for the noise.
_EARLY_PARTS = 5
# An event is strong with this share of the largest semblance. Empirical.
_STRONG_SHARE = 0.4
# Its moveout shows if it loses this share without a correction, as with a fifth of a period at the far offset.
LEAST_LOSS = 0.06
# An event lasts for this many times of the scan, of which only the highest is judged.
_EVENT_TIMES = 9
# The usual event's velocity is a mean, weighted by this power of each time's gain. Higher heeds only the strongest.
_USUAL_POWER = 6
# The scan reaches these multiples of the usual event's velocity. Wider costs time. Empirical.
_AROUND_USUAL = (1 / 1.9, 3.2)
# It also reaches these multiples of the slowest and of the fastest strong event's. Empirical.
_AROUND_EXTREMES = (1 / 1.4, 1.5)


def has_events(panels: Array) -> bool:
    """Of the neighbours' panels together, in which noise falls toward 0 from both sides. The top has few offsets, and
    so the most noise. An event is therefore compared with the noise from half its time on."""
    together = running_mean(panels.reshape(len(panels), -1).T.copy(), _NEIGHBOURING_NODES)
    by_time = together.reshape(panels.shape[1], -1)
    from_then_on = np.minimum.accumulate(by_time.min(axis=1)[::-1])[::-1]
    times = np.arange(len(by_time))
    noise = -from_then_on[np.minimum(times // 2, len(times) // _EARLY_PARTS)]
    return bool((by_time.max(axis=1) > (_LEAST_CONTRAST * noise).clip(0)).any())


def has_moveout(panels: Array, flat: Array) -> bool:
    """Whether any strong event needs its correction."""
    best = panels.mean(axis=0).max(axis=1)
    uncorrected = flat.mean(axis=0)
    heights = np.maximum(best, uncorrected)
    is_strong = heights >= _STRONG_SHARE * heights.max()
    # On the flanks of a flat event, a wrong velocity does better than none.
    is_crest = heights == ndimage.maximum_filter1d(heights, _EVENT_TIMES)
    return bool((uncorrected < (1 - LEAST_LOSS) * best)[is_strong & is_crest].any())


def range_of(panels: Array, flat: Array, velocities: Array) -> tuple[float, float]:
    """The velocities that are worth a fine scan. An event counts by what its correction gains."""
    gains = panels.mean(axis=0) - flat.mean(axis=0).clip(0)[:, None]
    best = gains.max(axis=1).clip(0)
    speeds = velocities[gains.argmax(axis=1)]
    weights = (best / (best.max() or 1)) ** _USUAL_POWER + 1e-30
    usual = float(np.exp(np.average(np.log(speeds), weights=weights)))
    strong = speeds[best >= _STRONG_SHARE * best.max()]
    low = min(_AROUND_USUAL[0] * usual, _AROUND_EXTREMES[0] * strong.min())
    high = max(_AROUND_USUAL[1] * usual, _AROUND_EXTREMES[1] * strong.max())
    return low, high
