"""The manuals' formulas, one trace or one sample at a time."""

import math

import numpy as np


def signed(values, power):
    return np.sign(values) * np.abs(np.asarray(values, np.float64)) ** power


def is_selected(offset, d2neg=-math.inf, d1neg=0, d1pos=0, d2pos=math.inf, **_):
    return d2neg <= offset <= d1neg if offset < 0 else d1pos <= offset <= d2pos


def weight(offset, offsets, hamming=False, blackman=False, by_distance=False, **_):
    spread, value = max(offsets) - min(offsets), 1.0
    if spread and (hamming or blackman):
        y = 2 * math.pi * (offset - (max(offsets) + min(offsets)) / 2) / spread
        value = 0.54 + 0.46 * math.cos(y) if hamming else round(0.42 + 0.5 * math.cos(y) + 0.08 * math.cos(2 * y), 13)
    return value * abs(offset) if by_distance else value


def stack(traces, offsets, **options):
    """The stack of one gather's used traces."""
    power, weights = options.get("power", 1), np.array([weight(each, offsets, **options) for each in offsets])
    result = np.zeros(traces.shape[1])
    for time, samples in enumerate(traces.astype(np.float64).T):
        nonzero = weights[samples != 0].sum()
        divisor = weights.sum() if options.get("per_trace") else nonzero if options.get("per_sample") else 1
        value = signed(weights @ signed(samples, 1 / power) / divisor, power) if divisor else 0
        semblance = (weights @ samples) ** 2 / (nonzero * (weights @ samples**2)) if nonzero else 0
        weighted = value * semblance if options.get("semblance_weighted") else value
        result[time] = semblance if options.get("semblance") else weighted
    return result


def box_mean(volume, live, halves, fills=False):
    """The smoothed volume, and which of its traces are live."""
    result, alive = np.zeros(volume.shape), live.copy()
    for record, trace in np.ndindex(live.shape):
        near = tuple(slice(max(at - half, 0), at + half + 1) for at, half in zip((record, trace), halves, strict=False))
        alive[record, trace] |= fills and live[near].mean() > 0.5
        if alive[record, trace]:
            traces = volume[near][live[near]].astype(np.float64)
            for sample in range(volume.shape[2]):
                result[record, trace, sample] = traces[:, max(sample - halves[2], 0) : sample + halves[2] + 1].mean()
    return result, alive


def azimuth(source_x, source_y, receiver_x, receiver_y):
    return math.degrees(math.atan2(int(source_y) - int(receiver_y), int(source_x) - int(receiver_x))) % 360


def rms(values):
    return float(np.sqrt(np.mean(np.square(values, dtype=np.float64))))


def assert_close(found, wanted, tolerance=2e-5):
    """To a share of the largest value."""
    assert np.shape(found) == np.shape(wanted)
    np.testing.assert_allclose(found, wanted, rtol=0, atol=tolerance * np.abs(wanted).max())
