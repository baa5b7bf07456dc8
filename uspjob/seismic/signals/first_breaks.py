"""First breaks: where a trace's energy rises, and the straight line in offset and time along which it rises most."""

import numpy as np

from uspjob.arrays import Array
from uspjob.formats.words.units import from_metres
from uspjob.seismic.signals.levelling import peak_sizes
from uspjob.seismic.signals.sampling import TimeAxis
from uspjob.seismic.signals.windows import running_mean

# In metres a second: the fastest first breaks that are sought.
_FASTEST_REFRACTOR = 6000
# In periods of the data: the window after a break. A longer one is steadier in noise, and blurs the break.
_WINDOW = 1
# This share of a trace's mean energy is added to that before a break, so that silence does not magnify a whisper.
_QUIET_SHARE = 0.02
# In periods: the latest time that a line may have at zero offset.
_LATEST = 5
# In periods: the step between trials of that time.
_START_STEP = 1 / 8
# The step between trials of velocity, in its log.
_VELOCITY_STEP = 0.02
# The farther traces see deeper, so only this share of the offsets is used. Empirical.
_NEAR_SHARE = 0.6
# With fewer different offsets than this, any line would fit.
_FEWEST_OFFSETS = 4
# In the log of energy: a line whose mean rise is less does not stand out from noise. Empirical.
_LEAST_RISE = 1.0
# Ground roll may rise more than the breaks before it. So the fastest line with this share of the best rise is taken.
_STRONG_SHARE = 0.7
# Only a fall below this share parts two ridges, so that a ripple on the flank of one is not another. Empirical.
_VALLEY_SHARE = 0.6
# A ridge's velocity is the middle of all that have this share of its rise. Empirical.
_TOP_SHARE = 0.85


def energy_rises(values: Array, half: int) -> Array:
    """The energy ratio of a short window to a long one, (traces, samples): the log of the mean energy in the 2·half + 1
    samples from each sample on, over the mean energy up to it. It is 0 where the energy falls."""
    energy = np.square(values / peak_sizes(values))
    around = running_mean(energy, half)
    before = np.cumsum(energy, axis=1) / np.arange(1, energy.shape[1] + 1)
    before += _QUIET_SHARE * energy.mean(axis=1, keepdims=True)
    rises = np.zeros_like(around)
    rises[:, :-half] = np.log((around[:, half:] + 1e-20) / (before[:, :-half] + 1e-20)).clip(0)
    return rises


def velocity_of(values: Array, offsets: Array, axis: TimeAxis, period: float, unit: str) -> float:
    """By a slant stack of the rises along t = start + offset / velocity. It is 0 if no line stands out, between one
    that leaves the record and the fastest refractor."""
    is_used = (offsets > 0) & (offsets <= np.quantile(offsets, _NEAR_SHARE))
    offsets = offsets[is_used]
    half = max(axis.samples_in(_WINDOW * period / 2), 1)
    if len(np.unique(offsets)) < _FEWEST_OFFSETS or axis.size < 2 * (2 * half) or axis.last <= 0:
        return 0
    rises = energy_rises(values[is_used], half)
    slowest = 1000 * offsets.max() / axis.last
    # A line that states no unit may be in feet, whose numbers are the larger.
    fastest = from_metres(_FASTEST_REFRACTOR, unit or "ft")
    speeds = np.exp(np.arange(np.log(slowest), np.log(fastest), _VELOCITY_STEP))
    starts = period * np.arange(-_WINDOW, _LATEST, _START_STEP)
    scores = np.zeros(len(speeds))
    for trial, speed in enumerate(speeds):
        times = 1000 * offsets[:, None] / speed + starts
        samples = np.rint((times - axis.origin) / axis.interval).astype(np.int64).clip(0, axis.size - 1)
        scores[trial] = np.take_along_axis(rises, samples, axis=1).mean(axis=0).max()
    return _crest(speeds, scores)


def _crest(speeds: Array, scores: Array) -> float:
    """The middle of the top of the fastest strong ridge. Its highest point alone would jump with the noise."""
    if not len(scores) or scores.max() <= _LEAST_RISE:
        return 0
    is_strong = scores >= _STRONG_SHARE * scores.max()
    ridge_of = np.cumsum(scores < _VALLEY_SHARE * scores.max())
    scores = scores * (is_strong & (ridge_of == ridge_of[is_strong][-1]))
    if scores.argmax() in (0, len(scores) - 1):
        return 0
    top = (scores - _TOP_SHARE * scores.max()).clip(0)
    return float(f"{np.exp(np.average(np.log(speeds), weights=top)):.3g}")
