"""Statics that raise the power of the stack, after Ronen and Claerbout (1985).

All traces of one station are correlated with the stacks of their bins, less themselves, and the station is shifted to
the peak. The traces are kept as spectra over their band, where a shift is a phase.

Such shifts raise the power of pure noise too. So a trial comes first, in which some frequencies are held back from the
fit, and must gain as well.
"""

import functools
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from uspjob import report
from uspjob.arrays import Array
from uspjob.engine.outputs import Output
from uspjob.formats.reading.sources import Source
from uspjob.seismic.signals.fourier import phasor, power_of
from uspjob.seismic.signals.peaks import peak_shifts

# Trial shifts in the shortest period; and the share of a step that is taken, since all stations move at once.
_TRIALS_A_PERIOD = 12
_DAMPING = 0.8
# For the trial, of so many turns, the band is cut into this many parts, and one in so many is held back.
_TRIAL_TURNS = 3
_PARTS = 15
_ONE_IN = 3
# Those must gain this share of their power, and this many times the standard error of that gain.
_LEAST_GAIN = 0.005
_STANDARD_ERRORS = 3.5


class Spectra(NamedTuple):
    """`stored` has each trace's spectrum at `omega`, in radians a millisecond. `live` are the positions of the traces
    that count, and `groups` (3, live) their shots, receivers and bins. `mixer` adds each bin's neighbours to it."""

    stored: Source
    omega: Array
    live: Array
    groups: Array
    mixer: csr_array


class _Piece(NamedTuple):
    traces: Array
    groups: Array
    shifts: Array


def _summed(groups: Array, spectra: Array) -> tuple[Array, Array]:
    found, rows = np.unique(groups, return_inverse=True)
    adder = csr_array((np.ones(len(rows), np.float32), (rows, np.arange(len(rows)))))
    return found, (adder @ spectra.view(np.float32)).view(np.complex64)


def _shifted(stored: Source, omega: Array, piece: _Piece) -> Array:
    return stored.take(piece.traces).floats().view(np.complex64) * phasor(np.outer(-piece.shifts, omega))


def _stacks(stored: Source, omega: Array, piece: _Piece) -> list[tuple[Array, Array]]:
    return [_summed(piece.groups[2], _shifted(stored, omega, piece))]


def _correlations(
    stored: Source, omega: Array, pilots: Callable[[], Array], piece: _Piece
) -> list[tuple[Array, Array]]:
    spectra = _shifted(stored, omega, piece)
    cross = (pilots()[piece.groups[2]] - spectra) * spectra.conj()
    return [_summed(stations, cross) for stations in piece.groups[:2]]


def statics(data: Spectra, output: Output, most: float, iterations: int) -> tuple[list[Array], float]:
    """Those of the shots and of the receivers, or none if they do not help; and how many times the stack's power has
    grown."""
    counts = data.groups.max(axis=1) + 1
    size = data.stored.layout.traces_in(0.5)
    found = [np.zeros(count) for count in counts[:2]]
    is_held = np.arange(len(data.omega)) * _PARTS // len(data.omega) % _ONE_IN == _ONE_IN // 2

    def totals(task: Callable[..., list[tuple[Array, Array]]], sizes: Array, *more: object) -> list[Array]:
        sums = [np.zeros((count, len(data.omega)), np.complex64) for count in sizes]
        for parts in output.engine.map(functools.partial(task, data.stored, data.omega, *more), pieces(), 2**24):
            for total, (rows, part) in zip(sums, parts, strict=True):
                total[rows] += part
        return sums

    def pieces() -> Iterator[_Piece]:
        for first in range(0, len(data.live), size):
            groups = data.groups[:, first : first + size]
            yield _Piece(data.live[first : first + size], groups, found[0][groups[0]] + found[1][groups[1]])

    def fit(is_used: Array, turns: int) -> Array:
        """From no statics. Returns the power of the stacks, (bins, frequencies)."""
        stacks = unshifted
        for own in found:
            own[:] = 0
        for turn in report.counting(range(turns), output.label, turns, "turns"):
            pilots = output.share((data.mixer @ stacks.view(np.float32)).view(np.complex64))
            for own, cross in zip(found, totals(_correlations, counts[:2], pilots), strict=True):
                own += _DAMPING * _best_shifts(cross * is_used, data.omega, own, most, turn)
                # A shift of all traces alike gains nothing, and would move the datum.
                own -= own.mean()
            (stacks,) = totals(_stacks, counts[2:])
        return power_of(stacks)

    (unshifted,) = totals(_stacks, counts[2:])
    before = power_of(unshifted)
    if not _has_gained(before[:, is_held], fit(~is_held, _TRIAL_TURNS)[:, is_held]):
        return [], 1
    after = fit(np.ones_like(is_held), iterations)
    return found, float(after.sum(dtype=float) / before.sum(dtype=float))


def _has_gained(before: Array, after: Array) -> bool:
    """Both are powers, (bins, frequencies). In noise, each bin gains or loses by chance."""
    gains = (after - before).sum(axis=1, dtype=float)
    error = gains.std() * np.sqrt(len(gains))
    return bool(gains.sum() > max(_STANDARD_ERRORS * error, _LEAST_GAIN * before.sum(dtype=float)))


def _best_shifts(cross: Array, omega: Array, present: Array, most: float, turn: int) -> Array:
    """The first turns favour the low frequencies, which cannot skip a cycle."""
    step = 2 * np.pi / omega[-1] / _TRIALS_A_PERIOD
    trials = step * np.arange(-np.ceil(most / step) - 1, np.ceil(most / step) + 2)
    centre = np.average(omega, weights=np.abs(cross).sum(axis=0) + 1e-30)
    waves = np.exp(1j * np.outer(omega, trials)) * np.exp(-((omega / centre / 2**turn) ** 2))[:, None]
    scores = (cross @ waves.astype(np.complex64)).real
    allowed = np.where(np.abs(present[:, None] + trials) <= most + step, scores, -np.inf)
    best = allowed[:, 1:-1].argmax(axis=1) + 1
    low, top, high = np.take_along_axis(scores, best[:, None] + np.arange(-1, 2), axis=1).T
    return (trials[best] + step * peak_shifts(low, top, high)) * (top > 0)
