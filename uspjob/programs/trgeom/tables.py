"""Reads tables of stations and of topography, under the titles that surveyors give their columns."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from uspjob import report, wording
from uspjob.arrays import Array
from uspjob.errors import DataError
from uspjob.formats.text_tables import cells
from uspjob.formats.text_tables.kinds import LENGTH_UNITS, TIME_UNITS, Quantity, TableKind, Unit
from uspjob.formats.text_tables.reader import TextTable, table_in
from uspjob.formats.words.units import metres_in
from uspjob.programs.trgeom import LARGEST_STATION
from uspjob.programs.trgeom.stations import FACTS, LENGTHS, STATION

# A table takes about twenty times its size in memory while it is read.
_MOST_BYTES = 2**25
# No coordinate, elevation or time is larger: the words of a trace header could not hold it.
_LARGEST_VALUE = 2e9

_OWNER = r"((source|src|shot|receiver|rec|rcv|geophone|station|surface|ground|utm|map|grid|local|coord\w*) ?)?"
_TAIL = r"( ?(utm|coord\w*|pos\w*|local))?\.?"
_NUMBER = r"( ?(no|nr|num|number|id)\.?)?"
_DISTANCE = r"dist(ance|\.)?|chainage|position"
_ELEVATION = Quantity(
    "elevation",
    rf"{_OWNER}(z|elev(ation)?|elv){_TAIL}",
    LENGTH_UNITS,
    lesser_titles=rf"{_OWNER}(h|height|alt(itude)?|topo(graphy)?|rl|level)\.?",
)
STATIONS = TableKind(
    quantities=(
        Quantity(
            "station",
            rf"{_OWNER}(station|sta|stn|stat|point|pt|pnt|peg|flag|picket|sp|vp|rp){_NUMBER}\.?",
            lesser_titles=rf"(source|src|shot|receiver|rec|rcv|geophone|sensor){_NUMBER}|(no|nr|num|number|id|name|p)\.?",
        ),
        Quantity("x", rf"{_OWNER}(x|e|east(ing)?){_TAIL}", LENGTH_UNITS, lesser_titles=_DISTANCE),
        Quantity("y", rf"{_OWNER}(y|n|north(ing)?){_TAIL}", LENGTH_UNITS),
        _ELEVATION,
        Quantity("depth", r"((source|shot|hole|charge|point) ?)?depth", LENGTH_UNITS),
        Quantity("uphole", r"up ?hole( ?time)?|tuh|uht?", TIME_UNITS),
        Quantity("static", r"(field ?)?statics?( ?corr\w*)?", TIME_UNITS),
        Quantity("line", rf"{_OWNER}line{_NUMBER}"),
    ),
    required=("station", "x"),
    untitled={2: ("station", "x"), 3: ("station", "x", "y"), 4: ("station", "x", "y", "elevation")},
    row="station, x, y and elevation",
    mistaken={"longitudes": r"lon(g|gitude)?\.?", "latitudes": r"lat(itude)?\.?"},
    needs="coordinates on a map, in metres or feet",
    prefixes=(r"source|shot|receiver|surface|ground|hole|field|uphole", r"station|point|line|elev|depth|static|time"),
    is_strict=True,
)
TOPOGRAPHY = TableKind(
    quantities=(
        Quantity("distance", _DISTANCE, LENGTH_UNITS, lesser_titles=rf"(x|d|offset){_TAIL}"),
        _ELEVATION,
    ),
    required=("distance", "elevation"),
    untitled={2: ("distance", "elevation")},
    row="distance and elevation",
    is_strict=True,
)


class _Read(NamedTuple):
    """`columns` has the quantities that any row gives, with NaN for a blank cell. All lengths are in the `unit`, if a
    title states one. `lines` are the rows' numbers."""

    table: TextTable
    columns: dict[str, Array]
    unit: str
    lines: Array


def _read(path: str, kind: TableKind) -> _Read:
    text = cells.text_in(path, "; a table is text, so save it as CSV", _MOST_BYTES)
    # In a title such as Station #, that sign starts no comment.
    text = re.sub(rf"(?<=[a-zA-Z])( ?)#(?= *[{cells.MARKS}])", r"\1 ", text)
    try:
        table = table_in(text, path, kind)
    except cells.WrongLine as mistake:
        raise _pointing(path, text, mistake.line, mistake.column, mistake.cause) from None
    if not table.rows:
        hint = "; SPS files go to --sps" * bool(re.search(r"(?m)^[SR].{45}[ \d.-]{19}", text))
        raise DataError(f"{path}: it has no row of {kind.row}{hint}")
    unit = next((table.units[name].length for name in kind.order if table.units.get(name, Unit(1)).length), "")
    lines = np.array([row.line for row in table.rows])
    columns = {}
    for name in kind.order:
        factor, own = table.units.get(name, Unit(1))
        values = np.array([row.values.get(name, np.nan) for row in table.rows])
        values *= factor * metres_in(own or unit) / metres_in(unit)
        is_too_large = np.abs(values) >= (LARGEST_STATION if name in ("station", "line") else _LARGEST_VALUE)
        for at in np.flatnonzero(is_too_large)[:1]:
            row = table.rows[at]
            raise _pointing(path, text, row.line, row.columns[name], f"its {name}, {values[at]:g}, is too large")
        if not np.isnan(values).all():
            columns[name] = values
    return _Read(table, columns, unit, lines)


def _pointing(path: str, text: str, line: int, column: int, cause: str) -> DataError:
    return wording.pointing(cause, path, line, column, text.split("\n")[line - 1])


def _require_together(path: str, read: _Read, names: Sequence[str]) -> None:
    """Each row that has one of these must have all that the table has."""
    blanks = {name: np.isnan(read.columns[name]) for name in names if name in read.columns}
    for at in np.flatnonzero(np.ptp(np.array(list(blanks.values()), int), axis=0))[:1]:
        row = read.table.rows[at]
        name = next(name for name, is_blank in blanks.items() if is_blank[at])
        raise wording.pointing(f"its {name} is blank", path, row.line, row.columns.get(name, 1))


def read_stations(path: str) -> tuple[Array, str]:
    """Its rows, and their unit of length if that is stated. A row without coordinates is as good as none."""
    read = _read(path, STATIONS)
    _require_together(path, read, ("x", "y"))
    _require_together(path, read, ("station", "line"))
    rows = np.zeros(len(read.lines), STATION)
    for name in ("line", *FACTS):
        rows[name] = read.columns.get(name, 0 if name == "y" else np.nan)
    rows["point"] = read.columns.get("station", np.nan)
    rows["index"] = 1
    rows["row"] = read.lines
    rows["column"] = [row.columns.get("station", 1) for row in read.table.rows]
    for row in rows[np.isnan(rows["point"]) & ~np.isnan(rows["x"])][:1]:
        raise wording.pointing("its station is blank", path, row["row"], row["column"])
    rows = rows[~np.isnan(rows["x"])]
    _say_what_is_assumed(path, read, rows)
    return rows, read.unit


def _say_what_is_assumed(path: str, read: _Read, rows: Array) -> None:
    lacking = " and no ".join(name for name in LENGTHS[:3] if name not in read.columns)
    if lacking and read.table.is_untitled:
        report.warn(f"{path}: it has no title row, so its columns are taken as {', '.join(read.columns)}")
    elif lacking and read.table.unread:
        titles = wording.first_few([repr(title) for title in read.table.unread])
        report.warn(f"{path}: its titles name no {lacking}, and these are not known: {titles}")
    if "elevation" in read.columns and len(blank := rows[np.isnan(rows["elevation"])]):
        report.warn(
            f"{path}:{blank[0]['row']}: its elevation is blank"
            + f", as are {len(blank) - 1} more" * (len(blank) > 1)
            + "; those traces keep what they have"
        )


def read_topography(path: str) -> tuple[Array, str]:
    """Distances in order over their elevations, and their unit if that is stated."""
    read = _read(path, TOPOGRAPHY)
    profile = np.array([read.columns.get(name, np.full(len(read.lines), np.nan)) for name in TOPOGRAPHY.order])
    whole = np.flatnonzero(~np.isnan(profile).any(axis=0))
    if len(whole) < 2:
        raise DataError(f"{path}: it needs two rows or more that have both a distance and an elevation")
    order = whole[np.argsort(profile[0, whole], kind="stable")]
    steps = np.diff(profile[:, order])
    for at in np.flatnonzero((steps[0] == 0) & (steps[1] != 0))[:1]:
        row = read.table.rows[order[at + 1]]
        cause = f"its distance has another elevation at {path}:{read.lines[order[at]]}"
        raise wording.pointing(cause, path, row.line, row.columns["elevation"])
    return profile[:, order], read.unit
