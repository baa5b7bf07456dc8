"""Statics that raise the power of the stack, after Ronen and Claerbout (1985).

Each trace is correlated with its pilot: the stack of its bin and of the bins around it, less the trace itself. The
correlations of all traces of one station are summed, and the station is shifted to their peak.

Traces are spectra over their band, (traces, frequencies) at `omega` in radians a millisecond. There a shift is a phase,
and a correlation is a product: Σ pilot · conj(trace).

Moveout that the velocities leave, as where they vary with azimuth, is no static; but stations at the edges would take
it up. So each class of offset and azimuth is shifted too, and first. Those shifts are not applied.

Such shifts raise the power of pure noise too. So a trial comes first, in which some frequencies are held back from the
fit, and must gain as well.
"""

from collections.abc import Callable, Iterable
from typing import NamedTuple, Protocol

import numpy as np
from scipy.sparse import csr_array

from uspjob.arrays import Array, pair_keys
from uspjob.seismic.signals.fourier import phasor, power_of
from uspjob.seismic.signals.peaks import peak_shifts, three_around

# The weights of a bin and of its neighbours in its pilot, by their distance in bins. Empirical.
_NEIGHBOURS = (1, 0.8, 0.4)
# The trial shifts in the shortest period. The peak is interpolated between them.
_TRIALS_A_PERIOD = 12
# The share of a step that is taken. All stations move at once, and whole steps would overshoot. Empirical.
_DAMPING = 0.8
# The turns of the trial. More let it find larger statics, and cost two readings each.
_TRIAL_TURNS = 3
# The turns before those, in which only the classes move.
_CLASS_TURNS = 3
# For the trial, the band is cut into this many parts. Narrower ones would share their noise with their neighbours.
_PARTS = 15
# One in so many of those parts is held back.
_ONE_IN = 3
# They must gain this share of their power. Less is not worth a shift. Empirical.
_LEAST_GAIN = 0.005
# They must also gain this many times the standard error of that gain, which noise seldom does.
_STANDARD_ERRORS = 3.5


class Statics(NamedTuple):
    """In ms, by which each shot, each receiver and each class of offset and azimuth is delayed."""

    shots: Array
    receivers: Array
    classes: Array


class Sums(Protocol):
    """Over all traces, once they are shifted by the statics."""

    def stacks(self, statics: Statics) -> Array:
        """(bins, frequencies)."""

    def correlations(self, statics: Statics, pilots: Array) -> list[Array]:
        """Of the shots, the receivers and the classes, each (groups, frequencies)."""


def shifted(spectra: Array, omega: Array, shifts: Array) -> Array:
    return spectra * phasor(np.outer(-shifts, omega))


def summed(groups: Array, spectra: Array) -> tuple[Array, Array]:
    """The groups that are present, and the sum of each."""
    found, rows = np.unique(groups, return_inverse=True)
    adder = csr_array((np.ones(len(rows), np.float32), (rows, np.arange(len(rows)))))
    return found, _mixed(adder, spectra)


def cross_spectra(spectra: Array, pilots: Array) -> Array:
    """Each trace is taken out of its own pilot. It would match itself best with no shift."""
    return (pilots - spectra) * spectra.conj()


def mixer_of(bins: Array) -> csr_array:
    """From the stacks to the pilots. `bins` are ascending `pair_keys`. Neighbours tie together the stations that share
    no bin, as the odd and the even ones may not."""
    rows = []
    columns = []
    weights = []
    steps = range(1 - len(_NEIGHBOURS), len(_NEIGHBOURS))
    for line, cmp in ((line, cmp) for line in steps for cmp in steps if abs(line) + abs(cmp) < len(_NEIGHBOURS)):
        wanted = bins + pair_keys(np.array(line), np.array(cmp))
        places = np.searchsorted(bins, wanted).clip(max=len(bins) - 1)
        has_it = np.flatnonzero(bins[places] == wanted)
        rows.append(has_it)
        columns.append(places[has_it])
        weights.append(np.full(len(has_it), _NEIGHBOURS[abs(line) + abs(cmp)], np.float32))
    return csr_array((np.concatenate(weights), (np.concatenate(rows), np.concatenate(columns))))


def _mixed(matrix: csr_array, spectra: Array) -> Array:
    return (matrix @ spectra.view(np.float32)).view(np.complex64)


class _Fit(NamedTuple):
    statics: Statics
    stacks: Array


class Search(NamedTuple):
    """There are `counts` shots, receivers and classes, whose statics are at `most` so large. `turns(n)` counts to n."""

    sums: Sums
    omega: Array
    mixer: csr_array
    counts: tuple[int, ...]
    most: float
    turns: Callable[[int], Iterable[int]] = range

    def statics(self, iterations: int) -> tuple[Statics | None, float]:
        """None if they do not help; and how many times the stack's power has grown."""
        every = np.ones(len(self.omega), bool)
        none = Statics(*map(np.zeros, self.counts))
        start = self._improved(_Fit(none, self.sums.stacks(none)), every, _CLASS_TURNS, ("classes",))
        before = power_of(start.stacks)
        is_held = np.arange(len(self.omega)) * _PARTS // len(self.omega) % _ONE_IN == _ONE_IN // 2
        tried = power_of(self._improved(start, ~is_held, _TRIAL_TURNS, ("shots", "receivers")).stacks)
        if not has_gained(before[:, is_held], tried[:, is_held]):
            return None, 1
        found, stacks = self._improved(start, every, iterations, Statics._fields)
        return found, float(power_of(stacks).sum(dtype=float) / before.sum(dtype=float))

    def _improved(self, start: _Fit, is_used: Array, turns: int, moving: tuple[str, ...]) -> _Fit:
        """By some frequencies, and by the kinds of shift that are `moving`."""
        statics = Statics(*(own.copy() for own in start.statics))
        stacks = start.stacks
        for turn in self.turns(turns):
            correlations = self.sums.correlations(statics, _mixed(self.mixer, stacks))
            for kind, own, cross in zip(Statics._fields, statics, correlations, strict=True):
                if kind in moving:
                    own += _DAMPING * best_shifts(cross * is_used, self.omega, own, self.most, turn)
                    # A shift of all traces alike gains nothing, and would move the datum.
                    own -= own.mean()
            stacks = self.sums.stacks(statics)
        return _Fit(statics, stacks)


def has_gained(before: Array, after: Array) -> bool:
    """Both are powers, (bins, frequencies). In noise, each bin gains or loses by chance."""
    gains = (after - before).sum(axis=1, dtype=float)
    error = gains.std() * np.sqrt(len(gains))
    return bool(gains.sum() > max(_STANDARD_ERRORS * error, _LEAST_GAIN * before.sum(dtype=float)))


def best_shifts(cross: Array, omega: Array, present: Array, most: float, turn: int) -> Array:
    """For each station, the τ at which Re Σ cross · exp(iωτ) peaks, of those that keep its static within `most`.
    The first turns favour the low frequencies, which cannot skip a cycle: a Gaussian cuts the band, and doubles its
    width each turn."""
    step = 2 * np.pi / omega[-1] / _TRIALS_A_PERIOD
    count = np.ceil(most / step) + 1
    trials = step * np.arange(-count, count + 1)
    centre = np.average(omega, weights=np.abs(cross).sum(axis=0) + 1e-30)
    high_cut = np.exp(-((omega / centre / 2**turn) ** 2))
    waves = np.exp(1j * np.outer(omega, trials)) * high_cut[:, None]
    scores = (cross @ waves.astype(np.complex64)).real
    allowed = np.where(np.abs(present[:, None] + trials) <= most + step, scores, -np.inf)
    best = allowed[:, 1:-1].argmax(axis=1) + 1
    earlier, top, later = three_around(scores, best)
    return (trials[best] + step * peak_shifts(earlier, top, later)) * (top > 0)
