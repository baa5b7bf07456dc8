"""What each trace of a 2D line adds to the sum over shots: where it stands, and with what weight."""

from typing import NamedTuple

import numpy as np

from uspjob.arrays import Array
from uspjob.seismic.signals.tapers import ramp
from uspjob.seismic.survey import spread
from uspjob.seismic.survey.sections import Stations
from uspjob.seismic.survey.track import Track

# The share of the offsets that is tapered at the far end, whose edge would otherwise diffract. Empirical.
_TAPERED_OFFSETS = 0.15
# On a short line, at most one shot at each end is tapered for every so many shots between its end and its middle.
_SHOTS_FOR_A_TAPERED = 5
# In shots: what is added to that count, so that the rounding of positions cannot change it.
_COUNT_SLACK = 0.25
# In receiver spacings: offsets shorter than this are not weighted down beside a shot that is off the line.
_NEAREST_OFFSET = 1 / 4
# The shots on each side whose spreads count too, so that one with a dead end does not make the survey end-on.
_NEIGHBOURING_SHOTS = 2
# From 0 to 1: how well the receivers must lie on the output's lattice, for it to be moved onto them.
_LEAST_FIT = 0.5


class LineTraces(NamedTuple):
    """An entry for each trace that is used. `sources`, `receivers` and `midpoints` are the nearest positions on the
    line, and `offsets` the true ones. `shares` is below 1 for a trace that was recorded more than once."""

    traces: Array
    sources: Array
    receivers: Array
    midpoints: Array
    offsets: Array
    shares: Array
    delays: Array
    line: Track | None
    shot_spacing: float
    receiver_spacing: float


class Terms(NamedTuple):
    """The terms of the sum, in order of position. Each adds a trace to the stations within its `width` of that."""

    traces: Array
    positions: Array
    offsets: Array
    delays: Array
    weights: Array
    widths: Array

    def select(self, rows: Array | slice) -> "Terms":
        return Terms(*(column[rows] for column in self))


def terms_of(line: LineTraces, dx: float, tapered_shots: int) -> Terms:
    """Every trace, and its reciprocal where the spread lacks that offset, with so many shots tapered at each end."""
    step = line.receiver_spacing
    twins = np.flatnonzero(_lacks_reciprocal(line))
    rows = np.concatenate([np.arange(len(line.traces)), twins])
    offsets = np.append(line.offsets, -line.offsets[twins])
    # A trace stands about its own midpoint, with its true offset: projection would move its reflections in depth.
    positions = line.midpoints[rows] + offsets / 2
    # A reciprocal trace is recorded where a shot stood, so it must fill the gap to the next shot.
    widths = np.where(np.arange(len(rows)) < len(line.traces), max(dx, step), max(dx, line.shot_spacing))
    weights = step / widths * _offset_taper(np.abs(offsets), step)
    weights *= line.shares[rows] * _uncrowded(np.abs(line.receivers - line.sources)[rows], np.abs(offsets), step)
    weights *= _shot_taper(np.concatenate([line.sources, line.receivers[twins]]), line.shot_spacing, tapered_shots)
    terms = Terms(line.traces[rows], positions, offsets, line.delays[rows], weights.astype(np.float32), widths)
    return terms.select(np.argsort(positions, kind="stable"))


def _offset_taper(offsets: Array, step: float) -> Array:
    farthest = offsets.max()
    return ramp((farthest + step - offsets) / max(_TAPERED_OFFSETS * farthest, step))


def _uncrowded(projected: Array, true: Array, step: float) -> Array:
    """Beside a shot that is off the line, the true offsets crowd together, by d(true)/d(projected) = projected/true."""
    nearest = _NEAREST_OFFSET * step
    return np.minimum(np.hypot(projected, nearest) / np.hypot(true, nearest), 1)


def _shot_taper(sources: Array, spacing: float, most: int) -> Array:
    inward = np.minimum(sources - sources.min(), sources.max() - sources) / spacing
    tapered = min(most, (inward.max() + _COUNT_SLACK) // _SHOTS_FOR_A_TAPERED)
    return ramp((inward + 1) / (tapered + 1))


def _lacks_reciprocal(line: LineTraces) -> Array:
    """True where the shots near a trace's receiver do not reach back as far as its source."""
    shots, shot_of = np.unique(line.sources, return_inverse=True)
    offsets = line.receivers - line.sources
    nearest = np.rint(np.interp(line.receivers, shots, np.arange(len(shots)))).astype(np.int64)
    lacks = np.zeros(len(offsets), bool)
    for side in (1, -1):
        extents = np.full(len(shots), -np.inf)
        np.maximum.at(extents, shot_of, side * offsets)
        padded = np.pad(extents, _NEIGHBOURING_SHOTS, "edge")
        around = np.lib.stride_tricks.sliding_window_view(padded, 2 * _NEIGHBOURING_SHOTS + 1).max(axis=1)
        lacks |= -side * offsets > around[nearest] + line.receiver_spacing / 2
    return lacks


def stations_of(line: LineTraces, terms: Terms, dx: float) -> Stations:
    """They cover all terms, and stand on the receivers as far as those are evenly spaced."""
    start = line.receivers.min()
    phase, fit = spread.phase_of(line.receivers - start, dx)
    if fit > _LEAST_FIT:
        start += phase
    first, last = (round((position - start) / dx) for position in terms.positions[[0, -1]])
    return Stations(float(start + first * dx), dx, last - first + 1, line.line)
