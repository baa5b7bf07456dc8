"""Stacking velocities at any bin and time, and Dix's interval velocities."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from uspjob import report
from uspjob.arrays import Array, run_starts
from uspjob.errors import DataError
from uspjob.formats.words.units import KILOMETRE_SPEEDS
from uspjob.seismic.bins.bin_grid import BinGrid
from uspjob.seismic.velocities.table_files import Table, table_in
from uspjob.seismic.velocities.table_titles import Units
from uspjob.seismic.velocities.velocity_cards import Vels, picks_of, place_of

# A table whose times are all below this may be in seconds.
_LATEST_SECONDS = 25
# One that has any above this cannot be.
_IMPOSSIBLE_SECONDS = 100
# Nor is it, if it would then run this many times as long as the traces.
_MOST_OVERRUN = 50
# A column holds no velocities in km/s if all of it is this many times too fast for that.
_PLAINLY_TOO_FAST = 10
# Between two CMPs, a velocity that is this share away from sunmo's gets a warning.
_SUNMO_TOLERANCE = 0.01


class VelocityTable(NamedTuple):
    """`nodes` is (nodes, 2): the inline and the CMP, ascending. Each has `picks`, (2, n): times in ms, and
    velocities. `grid` is the one that it was picked on, if it says so."""

    name: str
    nodes: Array
    picks: list[Array]
    grid: BinGrid | None = None

    @classmethod
    def of_picks(cls, name: str, cards: Sequence[Vels]) -> "VelocityTable":
        """Of our own cards, whose units are not in doubt."""
        picks = picks_of(cards)[0]
        return cls(name, np.array(sorted(picks)), [np.array(picks[node]).T for node in sorted(picks)])

    @classmethod
    def of(
        cls, origin: str | Sequence[Vels], units: Units | None = None, last_time: float = 0, length_unit: str = ""
    ) -> "VelocityTable":
        """`units` are those of cards. The last two describe the traces that it is for, if they are known."""
        if isinstance(origin, str):
            name = origin
            table = table_in(origin)
        else:
            name = "the VELS cards"
            table = Table([(card, n) for n, card in enumerate(origin, 1)], units or Units())
        picks, faults = picks_of([card for card, _ in table.rows])
        for number, cause in faults:
            raise DataError(f"{name}:{table.rows[number][1]}: {cause}")
        functions = [np.array(picks[node]).T for node in sorted(picks)]
        times, speeds = np.concatenate(functions, axis=1)
        if table.is_untitled:
            _check_order(name, functions, last_time)
        scales = [[_time_factor(name, table, times, last_time)], [_velocity_factor(name, table, speeds, length_unit)]]
        found = cls(name, np.array(sorted(picks)), [each * scales for each in functions], table.grid)
        if table.is_from_su and len(picks) > 1:
            _tell_of_sunmo(found)
        return found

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


def _time_factor(name: str, table: Table, times: Array, last_time: float) -> float:
    latest = float(times.max())
    if table.units.time > 1 and latest > _IMPOSSIBLE_SECONDS:
        raise DataError(f"{name}: its title says that its times are seconds, but they reach {latest:g}")
    if table.units.time:
        return table.units.time
    if not 0 < latest < _LATEST_SECONDS or 0 < _MOST_OVERRUN * last_time < 1000 * latest:
        return 1
    report.inform(f"{name}: its times are taken as seconds")
    return 1000


def _velocity_factor(name: str, table: Table, speeds: Array, length_unit: str) -> float:
    units = table.units
    in_kilometres = speeds.max() < KILOMETRE_SPEEDS
    if not in_kilometres and speeds.min() < KILOMETRE_SPEEDS:
        line = next(line for card, line in table.rows if card.velocity == speeds.min())
        raise DataError(f"{name}:{line}: the velocity {speeds.min():g} must be km/s, but others reach {speeds.max():g}")
    if not units.velocity:
        if in_kilometres:
            report.inform(f"{name}: its velocities are taken as km/s")
        return 1000 if in_kilometres else 1
    if in_kilometres != (units.velocity > 1):
        stated = f"{'k' * (units.velocity > 1)}{units.length}/s"
        raise DataError(f"{name}: its title says that its velocities are {stated}, but they reach {speeds.max():g}")
    if length_unit and length_unit != units.length:
        report.inform(f"{name}: its velocities are brought from {units.length}/s to {length_unit}/s, as the line is")
    elif not length_unit and units.length == "ft":
        report.warn(
            f"{name}: its velocities are in ft/s, and the traces, which state no unit, are taken to be in feet; "
            "--length-unit says which they are in"
        )
    return units.velocity_factor(length_unit)


def _check_order(name: str, functions: list[Array], last_time: float) -> None:
    """Of columns that have no title. From the first pick to the last, time grows by a larger factor than velocity, and
    it ends near the traces' end."""
    growths = np.array([each[:, -1] / each[:, 0].clip(1e-9) for each in functions])
    grows_wrongly = bool((growths[:, 1] > growths[:, 0]).all())
    begins_late = 0 < last_time < min(each[0, 0] for each in functions)
    cause = f"{name}: it has no title row, and its velocities seem to stand before its times"
    advice = "a title row, such as CMP VELOCITY TIME, says which is which"
    if grows_wrongly and (
        begins_late or functions[0][1].max() < KILOMETRE_SPEEDS < functions[0][0].min() / _PLAINLY_TOO_FAST
    ):
        raise DataError(f"{cause}; {advice}")
    if grows_wrongly or begins_late:
        report.warn(f"{cause}, but they are read as time and then velocity; {advice}")


def _tell_of_sunmo(table: VelocityTable) -> None:
    """Halfway between two CMPs, the mean of 1/v² gives a lower velocity than the mean of v."""
    speeds = table.stacking(np.unique(np.concatenate(table.picks, axis=1)[0])).functions.astype(float)
    ours = (speeds[1:] + speeds[:-1]) / 2
    sunmos = ((speeds[1:] ** -2 + speeds[:-1] ** -2) / 2) ** -0.5
    most = float((ours / sunmos).max() - 1)
    say = report.warn if most > _SUNMO_TOLERANCE else report.inform
    say(
        f"{table.name}: between its CDPs the velocity is interpolated linearly, where Seismic Unix's sunmo "
        f"interpolates 1/v²; halfway, it is up to {most:.1%} higher than sunmo's"
    )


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
            on_this_line = self._along(slice(*starts[line : line + 2]), cmps[rows])
            values[rows] += on_this_line * shares[rows, None].astype(np.float32)
        return values

    def _along(self, line: slice, cmps: Array) -> Array:
        known = self.nodes[line, 1]
        functions = self.functions[line]
        places = np.interp(cmps, known, np.arange(len(known)))
        before = places.astype(np.int64)
        low = functions[before]
        values = functions[np.minimum(before + 1, len(known) - 1)]
        values -= low
        values *= (places - before).astype(np.float32)[:, None]
        return np.add(values, low, out=values)
