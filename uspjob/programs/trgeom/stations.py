"""The surveyor's stations of one kind, sources or receivers, and the place of a trace's own among them."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from uspjob import report, wording
from uspjob.arrays import Array, places_in, repeats, run_starts
from uspjob.programs.trgeom import LARGEST_STATION

LENGTHS = ("x", "y", "elevation", "depth")
# In ms, after the lengths.
FACTS = (*LENGTHS, "uphole", "static")
# A fact that is not given is NaN, and so is the line where there are none. `file`, `row` and `column` say where its
# number was read.
STATION = np.dtype(
    [(name, "f8") for name in ("line", "point", *FACTS)]
    + [("index", "i1"), ("is_killed", "?"), ("file", "i2"), ("column", "i4"), ("row", "i4")]
)
# Point numbers are the same if they are so to one in this many.
POINT_PARTS = 1000
# A key has a line's place among the lines, then so many bits of the point number, and then the index.
_POINT_BITS = 35
# Those of the index.
_INDEX_BITS = 4
# Coordinates within these are longitudes and latitudes if neighbours are as close as the next number says.
_DEGREES = 360
# In degrees this is 2 km, and in metres 2 cm. Stations lie between those.
_LEAST_SPACING = 0.02
# A station strays if it lies this many usual steps from each of its neighbours. Empirical.
_STRAY_STEPS = 50
# A line that has a name, and no number, gets this less its place among the names. No line's own number is so low.
FIRST_NAMED_LINE = -1e9


class Numbers(NamedTuple):
    """Of one end of each trace. A line or a point that is not known is NaN, and such an index is 0."""

    lines: Array
    points: Array
    indices: Array


class Found(NamedTuple):
    """`facts` has an array for each that is given. They mean nothing for a trace that is not found."""

    facts: dict[str, Array]
    is_found: Array
    is_between: Array
    is_killed: Array


class EvenStations(NamedTuple):
    """On the x axis, with station 0 at the origin."""

    spacing: float

    def find(self, numbers: Numbers) -> Found:
        nowhere = np.zeros(len(numbers.points), bool)
        facts = {"x": numbers.points * self.spacing, "y": np.zeros(len(nowhere))}
        return Found(facts, np.abs(numbers.points) < LARGEST_STATION, nowhere, nowhere)


def line_name(line: float, names: Sequence[str]) -> str:
    place = FIRST_NAMED_LINE - line
    return names[int(place)] if 0 <= place < len(names) else wording.number(line)


def _keys(line_places: Array, points: Array, indices: Array) -> Array:
    parts = np.rint(POINT_PARTS * points).astype(np.int64) + 2 ** (_POINT_BITS - 1)
    return (line_places * 2**_POINT_BITS + parts) * 2**_INDEX_BITS + indices


def _line_places(rows: Array) -> tuple[Array, Array]:
    """The lines, which are none if the rows have none; and each row's place among them."""
    if np.isnan(rows["line"]).all():
        return np.empty(0), np.zeros(len(rows), np.int64)
    return np.unique(rows["line"], return_inverse=True)


def ordered(rows: Array, files: Sequence[str]) -> Array:
    """By line, point and index, and each station once."""
    keys = _keys(_line_places(rows)[1], rows["point"], rows["index"])
    order = np.argsort(keys, kind="stable")
    rows = rows[order]
    is_again = np.append(False, np.diff(keys[order]) == 0)
    for at in np.flatnonzero(is_again & ~_is_as_before(rows))[:1]:
        later, earlier = rows[at], rows[at - 1]
        cause = (
            f"station {wording.number(later['point'])} has other values at {files[earlier['file']]}:{earlier['row']}"
        )
        raise wording.pointing(cause, files[later["file"]], later["row"], later["column"])
    return rows[~is_again]


def _is_as_before(rows: Array) -> Array:
    same = [np.isclose(rows[name][1:], rows[name][:-1], 0, 0, equal_nan=True) for name in FACTS]
    return np.append(False, np.all(same, axis=0))


def _steps(rows: Array) -> Array:
    """From each station to the next; NaN at the end of a line."""
    steps = np.hypot(np.diff(rows["x"]), np.diff(rows["y"]))
    return np.where(np.diff(_line_places(rows)[1]) == 0, steps, np.nan)


def judge_places(rows: Array, files: Sequence[str]) -> None:
    """Of ordered rows. A slip in a coordinate would pass every later check, since the offsets follow it."""
    steps = _steps(rows)
    if not (steps > 0).any():
        return
    usual = np.median(steps[steps > 0])
    if usual < _LEAST_SPACING and max(np.abs(rows[name]).max() for name in ("x", "y")) <= _DEGREES:
        cause = f"its stations lie {usual:.2g} apart, as longitudes and latitudes would; give them in metres or feet"
        raise wording.pointing(cause, files[rows[0]["file"]], rows[0]["row"], rows[0]["column"])
    nearest = np.fmin(np.append(np.nan, steps), np.append(steps, np.nan))
    if len(strays := np.flatnonzero(nearest > _STRAY_STEPS * usual)):
        first = rows[strays[0]]
        report.warn(
            f"{files[first['file']]}:{first['row']}: station {wording.number(first['point'])} lies "
            f"{nearest[strays[0]]:.0f} from its neighbours, where most are {usual:.3g} apart"
            + f", and {len(strays) - 1} more stray as far" * (len(strays) > 1)
            + "; check its coordinates"
        )


def direction_of(rows: Array) -> tuple[float, float]:
    """The unit vector along which the numbers rise, on the line with the most stations; (0, 0) if they do not move."""
    places = _line_places(rows)[1]
    first, last = rows[places == np.bincount(places).argmax()][[0, -1]]
    east, north = (last[axis] - first[axis] for axis in "xy")
    length = np.hypot(east, north) or 1
    return east / length, north / length


class StationList(NamedTuple):
    """`keys` are in order, and `values` has a row for each of the `facts` and a last that is 1 for a killed station.
    If no two lines share a point number, `lone_points` has all those in order, over their lines' places.
    `holds` says what stations it has."""

    name: str
    holds: str
    lines: Array
    facts: tuple[str, ...]
    keys: Callable[[], Array]
    values: Callable[[], Array]
    lone_points: Callable[[], Array] | None
    interpolates: bool

    @classmethod
    def of(
        cls,
        name: str,
        rows: Array,
        line_names: Sequence[str],
        interpolates: bool,
        share: Callable[[Array], Callable[[], Array]],
    ) -> "StationList":
        """Of ordered rows. `share` is that of the output."""
        lines, places = _line_places(rows)
        keys = _keys(places, rows["point"], rows["index"])
        facts = tuple(fact for fact in FACTS if not np.isnan(rows[fact]).all())
        values = np.array([rows[fact] for fact in (*facts, "is_killed")], float)
        firsts = run_starts(keys >> _INDEX_BITS)
        lone = np.array([np.rint(POINT_PARTS * rows["point"][firsts]), places[firsts]], np.int64)
        lone_points = None if len(lines) < 2 or repeats(lone[0]) else share(lone[:, np.argsort(lone[0])].copy())
        holds = wording.from_to("station", rows["point"].min(), rows["point"].max())
        if len(lines):
            names = [line_name(line, line_names) for line in lines.tolist()]
            holds += f", on the line{'s' * (len(names) > 1)} {wording.first_few(names)}"
        return cls(name, holds, lines, facts, share(keys), share(values), lone_points, interpolates)

    def _places_of_lines(self, lines: Array, points: Array) -> Array:
        """A trace that does not say its line is on the only one that has its point. -1 is for no line."""
        if not len(self.lines):
            return np.zeros(len(lines), np.int64)
        places = places_in(self.lines, lines)
        is_unsaid = np.isnan(lines)
        if len(self.lines) == 1:
            places[is_unsaid] = 0
        elif self.lone_points and is_unsaid.any():
            known, own = self.lone_points()
            at = places_in(known, np.rint(POINT_PARTS * points[is_unsaid]).astype(np.int64))
            places[is_unsaid] = np.where(at < 0, -1, own[at])
        return places

    def find(self, numbers: Numbers) -> Found:
        """Without an index, a station has its lowest. Between two rows of one line, it is interpolated by number."""
        keys = self.keys()
        is_numbered = np.abs(numbers.points) < LARGEST_STATION
        points = np.where(is_numbered, numbers.points, 0)
        wanted = _keys(self._places_of_lines(numbers.lines, points), points, numbers.indices)
        after = np.searchsorted(keys, wanted).clip(max=len(keys) - 1)
        is_exact = np.where(numbers.indices, keys[after] == wanted, keys[after] >> _INDEX_BITS == wanted >> _INDEX_BITS)
        values = self.values().take(after, axis=1)
        is_between = np.zeros(len(after), bool)
        if self.interpolates and not is_exact.all():
            low, own, high = (each >> _INDEX_BITS for each in (keys[after - 1], wanted, keys[after]))
            is_between = is_numbered & (low < own) & (own < high) & (low >> _POINT_BITS == high >> _POINT_BITS)
            rows = np.flatnonzero(is_between)
            back = (high - own)[rows] / (high - low)[rows]
            values[:, rows] += back * (self.values()[:, after[rows] - 1] - values[:, rows])
        is_found = (is_exact & is_numbered) | is_between
        return Found(dict(zip(self.facts, values, strict=False)), is_found, is_between, is_found & (values[-1] > 0))
