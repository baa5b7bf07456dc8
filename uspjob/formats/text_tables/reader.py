"""Reads the rows of a table, under a title row or in their usual order. Prose may stand above them."""

import re
from typing import NamedTuple

from uspjob.errors import DataError
from uspjob.formats.text_tables.cells import (
    Line,
    cells_of,
    in_plain_signs,
    lines_in,
    mark_in,
    number_in,
    starts_with_number,
    with_point,
)
from uspjob.formats.text_tables.kinds import TableKind, Unit
from uspjob.formats.text_tables.titles import Title, cells_between_blanks

# The most characters of a line that a message shows.
_MOST_SHOWN = 40


class Row(NamedTuple):
    """The number of its line, and the value of each quantity as it is written. One whose cell is blank is absent."""

    line: int
    values: dict[str, float]


class TextTable(NamedTuple):
    """`units` has those that are stated. If it `is_untitled`, only their order says which column is which."""

    rows: list[Row]
    units: dict[str, Unit]
    is_untitled: bool


def table_in(text: str, path: str, kind: TableKind) -> TextTable:
    """`path` names it in messages."""
    text = in_plain_signs(text)
    lines = lines_in(text)
    return table_of_lines(_commented_title(text, lines, kind) + lines, path, kind)


def table_of_lines(lines: list[Line], path: str, kind: TableKind, order: tuple[str, ...] = ()) -> TextTable:
    """`order` is that of the columns, where the caller knows it and no title says otherwise."""
    reader = _TableReader(path, kind, mark_in(lines), order)
    for number, line in lines:
        reader.take(number, line)
    is_untitled = not (order or set(kind.required or kind.order) & set(reader.title.names))
    return TextTable(reader.rows, reader.units or {}, is_untitled)


def units_of(title: Title, path: str, line: int) -> dict[str, Unit]:
    try:
        return title.units()
    except ValueError as error:
        raise DataError(f"{path}:{line}: {error}") from None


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

    def __init__(self, path: str, kind: TableKind, mark: str, order: tuple[str, ...]) -> None:
        self.path = path
        self.kind = kind
        self.mark = mark
        self.order = order
        self.title = Title(kind)
        self.title_line = 0
        # What holds for the rows under the latest title.
        self.names = order
        self.is_titled = False
        self.units: dict[str, Unit] | None = None
        self.rows: list[Row] = []

    def take(self, number: int, line: str) -> None:
        cells = cells_of(line, self.mark)
        has_numbers = any(re.fullmatch(r"\W*\d[-+\d.,EeDd\"']*", cell) for cell in cells)
        if has_numbers and (self.rows or self.is_titled or starts_with_number(line)):
            self._take_row(number, cells)
        else:
            self._take_words(number, line, cells)

    def _take_words(self, number: int, line: str, cells: list[str]) -> None:
        own = _title_in(line, self.mark, self.kind)
        if with_units := self.title.with_units(cells if self.mark else line.split()):
            self.title = with_units
        elif own.is_whole or (own.is_title and not (self.rows or self.is_titled)):
            self.title = own
            self.title_line = number
            self.is_titled = own.is_whole
        elif self.rows and cells and cells[0].upper() != "END":
            raise DataError(f"{self.path}:{number}: {line.strip()[:_MOST_SHOWN]!r} is no row of numbers")

    def _take_row(self, number: int, cells: list[str]) -> None:
        while cells and not cells[-1]:
            cells.pop()
        # Without a title, several tabs in a row only line the columns up.
        if not (self.mark == "," or (self.is_titled and self.mark)):
            cells = cells[:1] + [cell for cell in cells[1:] if cell]
        if not (self.is_titled or self.rows):
            self._require_usual(number, len(cells))
        if not self.rows or self.rows[-1].line < self.title_line:
            self._obey_title()
        values = {
            name: number_in(self.path, number, with_point(cell, self.mark), int if self._is_whole(name) else float)
            for name, cell in zip(self._names_for(number, len(cells)), cells, strict=False)
            if name and cell
        }
        self.rows.append(Row(number, values))

    def _is_whole(self, name: str) -> bool:
        return self.kind.quantity(name).is_whole

    def _obey_title(self) -> None:
        units = units_of(self.title, self.path, self.title_line)
        if self.units not in (None, units):
            raise DataError(f"{self.path}:{self.title_line}: this title has other units than the first")
        self.units = units
        self.names = self.title.names if self.is_titled else self.order

    def _require_usual(self, number: int, count: int) -> None:
        """A title that lacks a required word cannot be obeyed. So the rows, of `count` values, are read in the usual
        order, unless it speaks against that."""
        title = self.title
        if cause := title.unusable():
            raise DataError(f"{self.path}:{self.title_line}: {cause}")
        both = zip(title.names, self.kind.untitled.get(count, ()), strict=False)
        if len(title.columns) == count and any(name not in ("", usual) for name, usual in both):
            titles = ", ".join(repr(column.title) for column in title.columns)
            raise DataError(
                f"{self.path}:{number}: its title row names no column of {title.lacking[0]}, among {titles}"
            )

    def _names_for(self, number: int, count: int) -> tuple[str, ...]:
        """Of a row with so many cells. One with just the required values may leave out the name of the row above."""
        titled = self.names
        required = tuple(name for name in titled if name in self.kind.required)
        is_only_cut_short = self.mark and len(titled) > count and self.kind.order[0] not in titled[count:]
        if required and count == len(required) and not is_only_cut_short:
            return required
        if titled and count <= len(titled) and (self.mark or set(required) <= set(titled[:count])):
            return titled
        if not titled and count in self.kind.untitled:
            return self.kind.untitled[count]
        raise DataError(
            f"{self.path}:{number}: it has {count} values; a row has {self.kind.row}, "
            "or else a title row must name the columns"
        )
