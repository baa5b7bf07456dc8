"""Stacking velocities at any bin and time, and Dix's interval velocities."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from uspjob import report
from uspjob.arrays import Array, run_starts
from uspjob.errors import DataError
from uspjob.formats.line import KILOMETRE_SPEEDS
from uspjob.seismic.table_files import read_table
from uspjob.seismic.velocity_cards import Vels, picks_of, place_of

# A table whose times are all below this is in seconds.
_LATEST_SECONDS = 25


class VelocityTable(NamedTuple):
    """`nodes` is (nodes, 2): the inline and the CMP, ascending. Each has `picks`, (2, n): times in ms, and
    velocities."""

    name: str
    nodes: Array
    picks: list[Array]

    @classmethod
    def of(cls, origin: str | Sequence[Vels]) -> "VelocityTable":
        if isinstance(origin, str):
            name, (cards, lines) = origin, zip(*read_table(origin), strict=True)
        else:
            name, cards, lines = "the VELS cards", tuple(origin), tuple(range(1, len(origin) + 1))
        picks, faults = picks_of(cards)
        for number, cause in faults:
            raise DataError(f"{name}:{lines[number]}: {cause}")
        functions = [np.array(picks[node]).T for node in sorted(picks)]
        times, speeds = np.concatenate(functions, axis=1)
        in_seconds, in_kilometres = 0 < times.max() < _LATEST_SECONDS, speeds.max() < KILOMETRE_SPEEDS
        if not in_kilometres and speeds.min() < KILOMETRE_SPEEDS:
            line = next(line for card, line in zip(cards, lines, strict=True) if card.velocity == speeds.min())
            raise DataError(
                f"{name}:{line}: the velocity {speeds.min():g} must be km/s, but others reach {speeds.max():g}"
            )
        for said in ["its times are taken as seconds"] * bool(in_seconds) + ["its velocities are taken as km/s"] * bool(
            in_kilometres
        ):
            report.inform(f"{name}: {said}")
        scales = np.where([[in_seconds], [in_kilometres]], 1000, 1)
        return cls(name, np.array(sorted(picks)), [each * scales for each in functions])

    def stacking(self, times: Array) -> "Field":
        return Field(self.nodes, np.array([np.interp(times, *each) for each in self.picks], np.float32))

    def imaginary(self) -> str:
        """What to say of the first interval velocity that is imaginary, if one is."""
        for node, (times, speeds) in zip(self.nodes.tolist(), self.picks, strict=True):
            for at in np.flatnonzero(np.diff(times * speeds**2) <= 0):
                return (
                    f"{self.name}: at {place_of(*node)}, the velocity falls from {speeds[at]:g} at {times[at]:g} ms to "
                    f"{speeds[at + 1]:g} at {times[at + 1]:g} ms, so the interval velocity between them is imaginary"
                )
        return ""

    def interval(self, times: Array) -> "Field":
        """By Dix's formula, constant from one pick to the next. The first and the last are held."""
        functions = []
        for picked, speeds in self.picks:
            layers = np.append(speeds[0], np.sqrt(np.diff(picked * speeds**2) / np.diff(picked)))
            functions.append(layers[np.searchsorted(picked, times).clip(max=len(layers) - 1)])
        return Field(self.nodes, np.array(functions, np.float32))


class Field(NamedTuple):
    """A function of time at each node. It is linear between CMPs and then between inlines, and held beyond them."""

    nodes: Array
    functions: Array

    def at(self, lines: Array, cmps: Array) -> Array:
        """(bins, times), or one row for all."""
        if len(self.nodes) == 1:
            return self.functions
        starts = np.append(run_starts(self.nodes[:, 0]), len(self.nodes))
        if len(starts) == 2:
            return self._along(slice(None), cmps)
        places = np.interp(lines, self.nodes[starts[:-1], 0], np.arange(len(starts) - 1))
        values = np.zeros((len(cmps), self.functions.shape[1]), np.float32)
        for line in range(int(places.min()), int(np.ceil(places.max())) + 1):
            rows = np.flatnonzero((shares := 1 - np.abs(places - line)) > 0)
            values[rows] += self._along(slice(*starts[line : line + 2]), cmps[rows]) * shares[rows, None].astype(
                np.float32
            )
        return values

    def _along(self, line: slice, cmps: Array) -> Array:
        known, functions = self.nodes[line, 1], self.functions[line]
        places = np.interp(cmps, known, np.arange(len(known)))
        before = places.astype(np.int64)
        low, values = functions[before], functions[np.minimum(before + 1, len(known) - 1)]
        values -= low
        values *= (places - before).astype(np.float32)[:, None]
        return np.add(values, low, out=values)
