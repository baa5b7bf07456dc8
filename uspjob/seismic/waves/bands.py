"""The frequencies that are migrated: the ends of the band, and the groups that it is cut into."""

import functools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy.fft

from uspjob.arrays import Array
from uspjob.engine.reading import Reader
from uspjob.errors import DataError
from uspjob.formats.reading.sources import Source
from uspjob.formats.traces.block import Block
from uspjob.seismic.signals.sampling import TimeAxis
from uspjob.seismic.signals.spectrum import HIGHEST_SHARE, band_of, last_filled
from uspjob.seismic.signals.tapers import ramp
from uspjob.seismic.waves.conditions import NARROW_SHARE
from uspjob.seismic.waves.meshes import Meshes

# The default band ends where the amplitude falls to this share of the largest. Lower is sharper, and slower.
_BAND_LEVEL = 0.03
# The floor of a spectrum is the power that this share of its frequencies stay below. Empirical.
_FLOOR_QUANTILE = 0.2
# The band ends at this many times the floor's amplitude, where that is higher than its usual level.
_FLOOR_MARGIN = 3
# If that would be over this share of the largest, the spectrum is white, and has no floor.
_HIGHEST_FLOOR = 0.25
# The parts into which a spectrum is cut up to where it is empty, as after resampling to a finer interval.
_FLOOR_PARTS = 8
# It ends in a floor if its power falls by less than this factor from one of the last parts to the next. Empirical.
_FLAT_FALL = 2
# The samples that are tapered at each end of a record, before its spectrum is measured.
_TAPERED_SAMPLES = 16
# The share of the band that is tapered at its low end. A shorter taper rings longer.
_LOW_TAPER = 0.06
# The share that is tapered at its high end.
_HIGH_TAPER = 0.15
# The period is this much longer than the record and the two-way time, so that oblique paths do not wrap around.
_TIME_MARGIN = 1.2
# It is also long enough for the band to hold about this many frequencies.
_FEWEST_FREQUENCIES = 3
# Fixed, since the slabs are chosen for each piece, and the result must not depend on the machine.
_FREQUENCIES_A_PIECE = 8
# The quick way takes up to this many. More share one source wave, and err more where it has several arrivals.
_MOST_IN_A_PIECE = 16
# Below the signal, only this share of the band is migrated, since deep events have lost their high frequencies.
_DEEP_SHARE = 0.4
# The rest takes over across this share of the band.
_HANDOVER = 0.1
# It fades out over this share of the signal's time, below that. Less rings, and more costs time.
_FADE = 0.25


class FrequencyGroup(NamedTuple):
    """Those that are migrated together, in Hz, and the weight of each in the image. They are taken from the first
    samples of the records, under a `window`, and imaged at the first depths, under a `fade`."""

    frequencies: Array
    gains: Array
    window: Array
    fade: Array


def live_samples(block: Block) -> Array:
    values = block.floats()
    values[~block.live()] = 0
    return values


def _power(block: Block) -> Array:
    values = live_samples(block)
    if not np.isfinite(values).all():
        row, sample = divmod(int(np.isfinite(values).argmin()), values.shape[1])
        raise DataError(
            f"{block.layout.name}: trace {block.start + row + 1}, sample {sample + 1} is {values[row, sample]}; "
            "a NaN or infinity would spoil the whole image, so mend or kill that trace"
        )
    # A record that ends in the middle of an event would otherwise seem to have every frequency.
    inward = np.arange(1, values.shape[1] + 1)
    ends = ramp(np.minimum(inward, inward[::-1]) / _TAPERED_SAMPLES)
    return np.square(np.abs(scipy.fft.rfft(values * ends.astype(np.float32))), dtype=np.float64).sum(axis=0)


def band_ends(
    source: Source, reader: Reader, fmin: float | None, fmax: float | None, tell: Callable[[str], None]
) -> tuple[float, float]:
    nyquist = TimeAxis.of(source).nyquist
    for flag, value in (("--fmax", fmax), ("--fmin", fmin)):
        if (value or 0) > nyquist * (1 + 1e-9):
            raise DataError(f"{source.name}: {flag} {value:g} is above its Nyquist frequency, {nyquist:g} Hz")
    power = functools.reduce(np.add, reader.map_blocks(source, _power))
    if not power[1:].any():
        raise DataError(f"{source.name}: it has no signal; every live trace is zero or constant")
    frequencies = scipy.fft.rfftfreq(source.layout.samples, source.line.interval / 1000)
    floor = _FLOOR_MARGIN * _floor(power[1:])
    low, high = band_of(power, frequencies, floor if _BAND_LEVEL < floor < _HIGHEST_FLOOR else _BAND_LEVEL)
    low = low - frequencies[1] if fmin is None else fmin
    high = fmax or min(high + frequencies[1], HIGHEST_SHARE * nyquist)
    if low >= high:
        raise DataError(f"{source.name}: the band from {low:.1f} to {high:.1f} Hz is empty; give --fmin and --fmax")
    found = "" if fmax and fmin is not None else ", found from the data"
    tell(f"the band is {low:.1f} to {high:.1f} Hz{found}")
    return low, high


def _floor(power: Array) -> float:
    """Mutes and noise leave a floor under a spectrum, which is no signal. This is its share of the peak amplitude."""
    filled = power[: last_filled(power) + 1]
    if len(filled) >= 2 * _FLOOR_PARTS:
        # The last part has the slope of the filter that emptied the rest.
        *_, earlier, later, _ = map(np.median, np.array_split(filled, _FLOOR_PARTS))
        power = filled if earlier < _FLAT_FALL * later else power
    return math.sqrt(np.quantile(power, _FLOOR_QUANTILE) / power.max())


def bands_of(
    source: Source, meshes: Meshes, low: float, high: float, signal_ends: float = math.inf
) -> list[FrequencyGroup]:
    """`signal_ends` is in seconds. The costly high ones come first, so that the workers end together."""

    def taper(frequencies: Array) -> Array:
        shares = (frequencies - low) / (high - low)
        return ramp(shares / _LOW_TAPER) * ramp((1 - shares) / _HIGH_TAPER)

    longest = min(TimeAxis.of(source).last / 1000, 2 * float(meshes.earth.times[-1].min()))
    if signal_ends * (1 + _FADE) >= longest:
        return _groups(source, meshes, low, high, taper, math.inf)
    last_deep = low + _DEEP_SHARE * (high - low)
    first_shallow = last_deep - _HANDOVER * (high - low)

    def handed_over(frequencies: Array) -> Array:
        return ramp((frequencies - first_shallow) / (last_deep - first_shallow))

    shallow = _groups(source, meshes, first_shallow, high, lambda each: taper(each) * handed_over(each), signal_ends)
    deep = _groups(source, meshes, low, last_deep, lambda each: taper(each) * (1 - handed_over(each)), math.inf)
    return shallow + deep


def _groups(
    source: Source, meshes: Meshes, low: float, high: float, taper: Callable[[Array], Array], signal_ends: float
) -> list[FrequencyGroup]:
    line = source.line
    window = _faded(TimeAxis.of(source).times / 1000, signal_ends)
    fade = _faded(2 * meshes.earth.times.min(axis=1), signal_ends)
    start = line.origin / 1000
    end = start + len(window) * line.interval / 1000
    two_way_time = 2 * float(meshes.earth.times[len(fade) - 1].max())
    period = max(_TIME_MARGIN * (max(end, two_way_time) - min(start, 0)), _FEWEST_FREQUENCIES / (high - low))
    frequencies = np.arange(math.floor(low * period) + 1, math.ceil(high * period)) / period
    # With this scale, a flat reflector's image has the amplitude of its event.
    gains = taper(frequencies) * 2 * line.interval / 1000 / period
    groups = _narrow_groups(frequencies * period) if meshes.is_quick else _even_groups(len(frequencies))
    return [FrequencyGroup(frequencies[group], gains[group], window, fade) for group in groups]


def _even_groups(count: int) -> list[slice]:
    return [slice(start, start + _FREQUENCIES_A_PIECE) for start in reversed(range(0, count, _FREQUENCIES_A_PIECE))]


def _narrow_groups(numbers: Array) -> list[slice]:
    """Of the frequencies with those numbers, from the highest: as many as are still narrow, within limits."""
    groups = []
    stop = len(numbers)
    while stop:
        size = int(np.clip(NARROW_SHARE * numbers[stop - 1], _FREQUENCIES_A_PIECE, _MOST_IN_A_PIECE))
        groups.append(slice(start := max(stop - size, 0), stop))
        stop = start
    return groups


def _faded(times: Array, signal_ends: float) -> Array:
    """The weights of those ascending times, as far as they have any."""
    weights = ramp(1 - (times / signal_ends - 1) / _FADE).astype(np.float32)
    return weights[: max(np.count_nonzero(weights), 2)]
