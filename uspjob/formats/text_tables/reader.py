"""Reads the rows of a table, under a title row or in their usual order. Prose may stand above them."""

import re
from typing import NamedTuple

from uspjob.formats.text_tables.cells import (
    Line,
    WrongLine,
    cells_of,
    columns_of,
    in_plain_signs,
    lines_in,
    mark_in,
    number_in,
    starts_with_number,
    thousands_sign,
    with_point,
    without_thousands,
)
from uspjob.formats.text_tables.kinds import TableKind, Unit
from uspjob.formats.text_tables.titles import Title, cells_between_blanks

# The most characters of a line that a message shows.
_MOST_SHOWN = 40


class Row(NamedTuple):
    """The number of its line, and the value of each quantity as it is written. One whose cell is blank is absent.
    `columns` has where each one's cell starts."""

    line: int
    values: dict[str, float]
    columns: dict[str, int]


class TextTable(NamedTuple):
    """`units` has those that are stated. If it `is_untitled`, only their order says which column is which. `unread` has
    the titles that name nothing known."""

    rows: list[Row]
    units: dict[str, Unit]
    is_untitled: bool
    unread: tuple[str, ...] = ()


def table_in(text: str, path: str, kind: TableKind) -> TextTable:
    """`path` names it in messages."""
    text = in_plain_signs(text)
    lines = lines_in(text)
    return table_of_lines(_commented_title(text, lines, kind) + lines, path, kind)


def table_of_lines(lines: list[Line], path: str, kind: TableKind, order: tuple[str, ...] = ()) -> TextTable:
    """`order` is that of the columns, where the caller knows it and no title says otherwise."""
    reader = _TableReader(path, kind, lines, order)
    for number, line in lines:
        reader.take(number, line)
    is_untitled = not (order or set(kind.required or kind.order) & set(reader.title.names))
    unread = tuple(column.title for column in reader.title.columns if column.title and not column.name)
    return TextTable(reader.rows, reader.units or {}, is_untitled, unread if reader.is_titled else ())


def units_of(title: Title, path: str, line: int) -> dict[str, Unit]:
    try:
        return title.units()
    except ValueError as error:
        raise WrongLine.at(path, line, str(error)) from None


def _title_in(line: str, mark: str, kind: TableKind) -> Title:
    return Title.of(cells_of(line, mark) if mark and mark in line else cells_between_blanks(line, kind), kind)


def _commented_title(text: str, lines: list[Line], kind: TableKind) -> list[Line]:
    """The comment just above the first row, as numpy and gnuplot write a title, if it has a word for each value."""
    if not lines or not starts_with_number(lines[0][1]):
        return []
    first_number, first_row = lines[0]
    above = [(number, line) for number, line in enumerate(text.split("\n")[: first_number - 1], 1) if line.strip()]
    mark = mark_in(lines)
    for number, line in above[-1:]:
        line = re.sub(r"(?i)^[\s#!]*(\w+:)?", "", line)
        columns = _title_in(line, mark, kind).columns
        if sum(bool(each.name) for each in columns) > 1 and len(columns) == len(cells_of(first_row, mark)):
            return [(number, line)]
    return []


class _TableReader:
    """Takes the lines one by one. A title may come again further down, as where tables have been joined."""

    def __init__(self, path: str, kind: TableKind, lines: list[Line], order: tuple[str, ...]) -> None:
        self.path = path
        self.kind = kind
        self.mark = mark_in(lines)
        self.thousands = thousands_sign(lines, self.mark)
        rows = (line for _, line in lines if starts_with_number(line))
        self.has_decimal_commas = (
            self.mark != "," and not self.thousands and any(re.search(r"\d,\d", row) for row in rows)
        )
        self.order = order
        self.title = Title(kind)
        self.title_line = 0
        self.title_text = ""
        # What holds for the rows under the latest title.
        self.names = order
        self.is_titled = False
        self.units: dict[str, Unit] | None = None
        self.rows: list[Row] = []
        self.first_count = 0

    def take(self, number: int, line: str) -> None:
        cells = cells_of(line, self.mark)
        has_numbers = any(re.fullmatch(r"\W*\d[-+\d.,EeDd\"']*", cell) for cell in cells)
        if has_numbers and (self.rows or self.is_titled or starts_with_number(line)):
            self._take_row(number, line, cells)
        else:
            self._take_words(number, line, cells)

    def _take_words(self, number: int, line: str, cells: list[str]) -> None:
        own = _title_in(line, self.mark, self.kind)
        if with_units := self.title.with_units(cells if self.mark else line.split()):
            self.title = with_units
        elif own.is_whole or (own.is_title and not (self.rows or self.is_titled)):
            self.title = own
            self.title_line = number
            self.title_text = line
            self.is_titled = own.is_whole
        elif self.rows and cells and cells[0].upper() != "END":
            cause = f"{line.strip()[:_MOST_SHOWN]!r} is no row of numbers"
            raise WrongLine.at(self.path, number, cause, columns_of(line, cells)[0])

    def _take_row(self, number: int, line: str, cells: list[str]) -> None:
        written = len(cells)
        while cells and not cells[-1]:
            cells.pop()
        # Without a title, several tabs in a row only line the columns up.
        if not (self.mark == "," or (self.is_titled and self.mark)):
            cells = cells[:1] + [cell for cell in cells[1:] if cell]
        if not (self.is_titled or self.rows):
            self._require_usual(number, len(cells))
        if not self.rows or self.rows[-1].line < self.title_line:
            self._obey_title()
        columns = columns_of(line, cells)
        if self.kind.is_strict:
            self._require_whole(number, written if self.is_titled else len(cells), columns)
        names = self._names_for(number, columns)
        starts = dict(zip(names, columns, strict=False))
        values = {
            name: self._number(number, starts[name], name, cell)
            for name, cell in zip(names, cells, strict=False)
            if name and cell
        }
        self.rows.append(Row(number, values, starts))

    def _number(self, line: int, column: int, name: str, cell: str) -> float:
        if self.kind.is_strict and self.has_decimal_commas and re.fullmatch(r"[-+]?[1-9]\d{0,2}\.\d{3}", cell):
            cause = f"the point in {cell} may be that of thousands, since other values have commas; save them alike"
            raise WrongLine.at(self.path, line, cause, column)
        text = with_point(without_thousands(cell, self.thousands), self.mark)
        return number_in(self.path, line, text, int if self.kind.quantity(name).is_whole else float, column)

    def _require_whole(self, number: int, count: int, columns: list[int]) -> None:
        """Under a title, a row reaches the last column that is read. Without one, it is as long as the first."""
        self.first_count = self.first_count or count
        if self.is_titled and any(self.names[count:]):
            cause = f"it has {count} values, but there are {len(self.names)} titles"
        elif not self.is_titled and count != self.first_count:
            cause = f"it has {count} values, but the first row has {self.first_count}"
        else:
            return
        raise WrongLine.at(self.path, number, cause, columns[min(count, self.first_count, len(columns) - 1)])

    def _obey_title(self) -> None:
        units = units_of(self.title, self.path, self.title_line)
        if self.units not in (None, units):
            raise WrongLine.at(self.path, self.title_line, "this title has other units than the first")
        for twin in self.title.twins() if self.kind.is_strict else ():
            cause = f"{twin.title!r} is a second column of {twin.name}; give the one that is not meant another title"
            raise WrongLine.at(self.path, self.title_line, cause, self.title_text.rfind(twin.title) + 1 or 1)
        self.units = units
        self.names = self.title.names if self.is_titled else self.order

    def _require_usual(self, number: int, count: int) -> None:
        """A title that lacks a required word cannot be obeyed. So the rows, of `count` values, are read in the usual
        order, unless it speaks against that."""
        title = self.title
        if cause := title.unusable():
            raise WrongLine.at(self.path, self.title_line, cause)
        both = zip(title.names, self.kind.untitled.get(count, ()), strict=False)
        if len(title.columns) == count and any(name not in ("", usual) for name, usual in both):
            titles = ", ".join(repr(column.title) for column in title.columns)
            cause = f"its title row names no column of {title.lacking[0]}, among {titles}"
            raise WrongLine.at(self.path, number, cause)

    def _names_for(self, number: int, columns: list[int]) -> tuple[str, ...]:
        """Of a row with cells at these columns. One with just the required values may leave out the name of the row
        above."""
        count = len(columns) - 1
        titled = self.names
        required = tuple(name for name in titled if name in self.kind.required)
        is_only_cut_short = self.mark and len(titled) > count and self.kind.order[0] not in titled[count:]
        if required and count == len(required) and not (is_only_cut_short or self.kind.is_strict):
            return required
        if titled and count <= len(titled) and (self.mark or set(required) <= set(titled[:count])):
            return titled
        if not titled and count in self.kind.untitled:
            return self.kind.untitled[count]
        cause = f"it has {count} values; a row has {self.kind.row}, or else a title row must name the columns"
        raise WrongLine.at(
            self.path, number, cause, columns[min(count, len(titled) or max(self.kind.untitled, default=0))]
        )
