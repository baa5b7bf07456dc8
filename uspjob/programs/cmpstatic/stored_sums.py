"""The sums that the search for statics needs, from spectra that wait in a scratch file."""

import functools
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from uspjob.arrays import Array
from uspjob.engine.outputs import Output
from uspjob.formats.reading.sources import Source
from uspjob.programs.cmpstatic.stack_power import Statics, cross_spectra, shifted, summed

# The blocks of spectra in one piece.
_PIECE_BLOCKS = 0.5
# About the bytes that a piece takes while it runs.
_PIECE_BYTES = 2**24

# For each kind of group, those that a piece has, and their sums.
_Parts = list[tuple[Array, Array]]


class Members(NamedTuple):
    """The positions of some traces, and the number of each one's shot, receiver, class and bin."""

    traces: Array
    shots: Array
    receivers: Array
    classes: Array
    bins: Array


class _Piece(NamedTuple):
    members: Members
    shifts: Array


class StoredSums(NamedTuple):
    """`stored` has each trace's spectrum at `omega`. `members` are the traces that count. They have had the
    statics `given` before any others."""

    stored: Source
    omega: Array
    members: Members
    output: Output
    given: Statics

    def stacks(self, statics: Statics) -> Array:
        task = functools.partial(_stacks, self.stored, self.omega)
        return self._totals(task, statics, [self.members.bins.max() + 1])[0]

    def correlations(self, statics: Statics, pilots: Array) -> list[Array]:
        task = functools.partial(_correlations, self.stored, self.omega, self.output.share(pilots))
        return self._totals(task, statics, [len(each) for each in statics])

    def _totals(self, task: Callable[[_Piece], _Parts], statics: Statics, counts: list[int]) -> list[Array]:
        totals = [np.zeros((count, len(self.omega)), np.complex64) for count in counts]
        for parts in self.output.engine.map(task, self._pieces(statics), _PIECE_BYTES):
            for total, (rows, part) in zip(totals, parts, strict=True):
                total[rows] += part
        return totals

    def _pieces(self, statics: Statics) -> Iterator[_Piece]:
        statics = Statics(*map(np.add, self.given, statics))
        size = self.stored.layout.traces_in(_PIECE_BLOCKS)
        for first in range(0, len(self.members.traces), size):
            own = Members(*(column[first : first + size] for column in self.members))
            shifts = statics.shots[own.shots] + statics.receivers[own.receivers] + statics.classes[own.classes]
            yield _Piece(own, shifts)


def _spectra(stored: Source, omega: Array, piece: _Piece) -> Array:
    return shifted(stored.take(piece.members.traces).floats().view(np.complex64), omega, piece.shifts)


def _stacks(stored: Source, omega: Array, piece: _Piece) -> _Parts:
    return [summed(piece.members.bins, _spectra(stored, omega, piece))]


def _correlations(stored: Source, omega: Array, pilots: Callable[[], Array], piece: _Piece) -> _Parts:
    cross = cross_spectra(_spectra(stored, omega, piece), pilots()[piece.members.bins])
    return [summed(getattr(piece.members, kind), cross) for kind in Statics._fields]
