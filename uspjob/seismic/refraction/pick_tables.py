"""Picks as a table, which people correct in a spreadsheet."""

import io
import re
from typing import NamedTuple

import numpy as np

from uspjob import wording
from uspjob.arrays import Array
from uspjob.errors import DataError
from uspjob.formats.text_tables import cells
from uspjob.formats.text_tables.kinds import LENGTH_UNITS, TIME_UNITS, Quantity, TableKind, Unit
from uspjob.formats.text_tables.reader import table_in, units_of
from uspjob.formats.text_tables.titles import Title
from uspjob.formats.words.units import metres_in
from uspjob.seismic.refraction.picks import ENDS, PLACES, blank_picks

# No number in a file of picks is larger: the words of a trace header could not hold it.
LARGEST_VALUE = 2.1e9

_NUMBER = r"( ?(no|nr|num|number|id)\.?)?"
_OWNERS = {"source": r"(source|src|shot|s) ?", "receiver": r"(receiver|rec|rcv|geophone|group|g|r) ?"}
_AXES = {"x": r"(x|east(ing)?)", "y": r"(y|north(ing)?)", "elevation": r"(z|elev(ation)?\.?)", "depth": "depth"}
_KIND = TableKind(
    quantities=(
        Quantity("record", rf"((field ?)?record|ffid|prrcnm){_NUMBER}", lesser_titles=rf"(shot|file){_NUMBER}"),
        Quantity("channel", rf"(chan(nel)?|prtrnm){_NUMBER}", lesser_titles=rf"trace{_NUMBER}"),
        Quantity("time", r"((pick|travel|first ?break|fb) ?)?time", TIME_UNITS, lesser_titles="t|pick|first ?break"),
        Quantity("uncertainty", r"uncertainty|err(or)?", TIME_UNITS),
        Quantity("offset", "offset", LENGTH_UNITS),
        *(Quantity(name, _OWNERS[name.split("_")[0]] + _AXES[name.split("_")[1]], LENGTH_UNITS) for name in PLACES),
    ),
    required=("record", "channel", "time"),
    untitled={3: ("record", "channel", "time")},
    row="record, channel and time",
    prefixes=("source|shot|receiver", "x|y|z|elev|depth"),
    is_strict=True,
)


class PickFile(NamedTuple):
    """`rows` has one for each of the file's, picked or not, and `unit` is that of their lengths, if it is stated.
    `time_cells` is (rows, 2): the line and the column of the `text` at which each time stands. The column is 0 where it
    is blank. Those times are in units of so many `milliseconds`."""

    name: str
    text: str
    rows: Array
    unit: str
    time_cells: Array
    milliseconds: float

    def mistake(self, row: int, cause: str) -> DataError:
        line, column = self.time_cells[row].tolist()
        return wording.pointing(cause, self.name, line, column or 1, self.text.split("\n")[line - 1])

    def with_times(self, times: Array) -> str:
        """Its own text, with these in the place of its times."""
        lines = self.text.split("\n")
        has_commas = bool(re.search(r"[;\t ]-?\d+,\d+(?![\d,.])", "\n".join(lines[self.time_cells[0, 0] - 1 :][:50])))
        cell = re.compile(r"[-+.,\deEdD]+" if has_commas else r"[-+.\deEdD]+")
        decimals = 3 + round(np.log10(self.milliseconds))
        for (line, column), time in zip(self.time_cells.tolist(), (times / self.milliseconds).tolist(), strict=True):
            if column and not np.isnan(time):
                new = f"{time:.{decimals}f}".replace(".", "," if has_commas else ".")
                lines[line - 1] = lines[line - 1][: column - 1] + cell.sub(new, lines[line - 1][column - 1 :], 1)
        return "\n".join(lines)


def table_text(rows: Array, unit: str) -> str:
    """The offset is only for the reader, and its title holds the unit of all lengths."""
    names = _KIND.order
    offsets = np.hypot(rows["receiver_x"] - rows["source_x"], rows["receiver_y"] - rows["source_y"])
    values = np.stack([offsets if name == "offset" else rows[name] for name in names], axis=1).round(3) + 0
    titles = (f"{name} ({unit})" if name == "offset" and unit else name for name in names)
    text = io.StringIO()
    np.savetxt(text, values, "%.13g", ",", header=",".join(titles), comments="")
    return text.getvalue().replace("nan", "")


def picks_in_table(text: str, path: str) -> PickFile:
    try:
        columns, units, time_cells = _plain(text, path) or _as_people_save_it(text, path)
    except cells.WrongLine as wrong:
        raise wording.pointing(wrong.cause, path, wrong.line, wrong.column, text.split("\n")[wrong.line - 1]) from None
    unit = next((each.length for each in units.values() if each.length), "")
    rows = blank_picks(len(time_cells))
    found = PickFile(path, text, rows, unit, time_cells, units.get("time", Unit(1)).factor)
    for name in (name for name in columns if name != "offset"):
        factor, own = units.get(name, Unit(found.milliseconds if name == "uncertainty" else 1))
        values = columns[name] * factor * (metres_in(own or unit) / metres_in(unit))
        for row in np.flatnonzero(np.abs(values) > LARGEST_VALUE)[:1]:
            raise found.mistake(row, f"its {name}, {values[row]:g}, is too large")
        for row in np.flatnonzero(values % 1 != 0)[:1] if name in ("record", "channel") else ():
            raise found.mistake(row, f"its {name} is {'blank' if np.isnan(values[row]) else 'no whole number'}")
        rows[name] = values
    if all(f"{end}_x" in columns for end in ENDS):
        # What only one end has stays blank for the other, which is then refused.
        given = {name.partition("_")[2] for name in PLACES if not np.isnan(rows[name]).all()}
        for name in (name for name in PLACES if name.partition("_")[2] not in given):
            rows[name] = 0
    return found


_Columns = tuple[dict[str, Array], dict[str, Unit], Array]


def _plain(text: str, path: str) -> _Columns | None:
    """Of a table that is still as it was written: many times as fast, and in far less memory."""
    first, _, body = text.rstrip("\n").partition("\n")
    title = Title.of(first.split(","), _KIND)
    if not (body and title.is_whole and all(title.names)) or re.search(r"[^-\d.,\n]|\n\n", f"\n{body}"):
        return None
    try:
        values = np.loadtxt(io.StringIO(body), delimiter=",", ndmin=2)
    except ValueError:
        return None
    if values.shape[1] != len(title.names):
        return None
    before = re.finditer(rf"(?m)^(?:[^,\n]*,){{{title.names.index('time')}}}", body)
    time_cells = np.stack([2 + np.arange(len(values)), [len(each[0]) + 1 for each in before]], axis=1)
    return dict(zip(title.names, values.T, strict=True)), units_of(title, path, 1), time_cells


def _as_people_save_it(text: str, path: str) -> _Columns:
    table = table_in(text, path, _KIND)
    if not table.rows:
        raise DataError(f"{path}: it has no row of {_KIND.row}")
    names = {name for row in table.rows for name in row.values} | set(_KIND.required)
    columns = {name: np.array([row.values.get(name, np.nan) for row in table.rows]) for name in sorted(names)}
    time_cells = np.array([(row.line, row.columns["time"] if "time" in row.values else 0) for row in table.rows])
    return columns, table.units, time_cells
