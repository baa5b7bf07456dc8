"""Reads a velocity table as people have it: VELS cards, columns, Seismic Unix's parameters, or HANDVEL or VFUNC
cards."""

import csv
import re
from collections.abc import Iterator
from typing import NamedTuple

from cards.messages import CardError
from cards.numbers import NUMBER, fortran_number
from cards.text import TextError, read_text
from uspjob.errors import DataError
from uspjob.seismic.velocities.table_titles import USUAL_ORDER, Title, Units, cells_between_blanks, in_plain_signs
from uspjob.seismic.velocities.velocity_cards import Vels
from uspjob.surroundings import resolved

_MOST_CARDS = 200_000
_UNTITLED = {2: ("time", "velocity"), 3: ("cmp", "time", "velocity")}

# A card, or a line of text, and the number of its line.
Row = tuple[Vels, int]
Line = tuple[int, str]


class Table(NamedTuple):
    """As it is written. If it `is_untitled`, nothing says which of its columns is the time."""

    rows: list[Row]
    units: Units = Units()
    is_untitled: bool = False
    is_from_su: bool = False


def read_table(path: str) -> list[Row]:
    return table_in(path).rows


def table_in(path: str) -> Table:
    try:
        text = read_text(0 if path == "-" else resolved(path))
    except TextError as error:
        is_no_text = "binary" in str(error) or "MiB" in str(error)
        hint = "; a table is text, as cmpvel writes it, and not a model" * is_no_text
        raise DataError(f"{path}: {error}{hint}") from None
    return table_of(text, path)


def table_of(text: str, path: str) -> Table:
    text = in_plain_signs(text)
    lines = _lines_in(text)
    bare = "\n".join(line for _, line in lines)
    if re.search(r"\b[tv]nmo\s*=", bare, re.IGNORECASE):
        table = Table(list(_su_parameters(path, lines)), is_from_su=True)
    elif pairs := re.search(r"^\W*(HANDVEL|VFUNC)", bare, re.IGNORECASE | re.MULTILINE):
        table = Table(list(_pairs(path, lines, pairs[1].upper())))
    elif re.match(r"\s*VELS\b", bare, re.IGNORECASE):
        table = _cards(path, text, lines)
    else:
        table = _columns(path, _commented_title(text, lines) + lines)
    if not table.rows:
        raise DataError(f"{path}: it has no picks; a table has rows of CMP, time and velocity")
    return table


def _lines_in(text: str) -> list[Line]:
    lines = [(number, re.sub(r"[#!].*|\\\s*$", "", line)) for number, line in enumerate(text.split("\n"), 1)]
    return [(number, line) for number, line in lines if re.search(r"\w", line) and not line.startswith("sep=")]


def _commented_title(text: str, lines: list[Line]) -> list[Line]:
    """The comment just above the first row, as numpy and gnuplot write a title, if it has a word for each value."""
    if not lines or not re.match(r"\W*\d", lines[0][1]):
        return []
    above = [(number, line) for number, line in enumerate(text.split("\n")[: lines[0][0] - 1], 1) if line.strip()]
    mark = _mark_in(lines)
    for number, line in above[-1:]:
        line = re.sub(r"(?i)^[\s#!]*(\w+:)?", "", line)
        title = Title.of(_title_cells(line, mark))
        if sum(bool(each.name) for each in title.columns) > 1 and len(title.columns) == len(_cells(lines[0][1], mark)):
            return [(number, line)]
    return []


def is_table(path: str) -> bool:
    try:
        return bool(read_table(path))
    except DataError:
        return False


def _number(path: str, line: int, text: str, kind: type = float) -> float:
    try:
        return fortran_number(text.strip("\"' "), kind)
    except ValueError as error:
        raise DataError(f"{path}:{line}: {error}") from None


def _cards(path: str, text: str, lines: list[Line]) -> Table:
    """Rows that have lost their columns are read in order, and so are those under a title with another order."""
    from cards.reader import read_deck

    titles = [(number, line) for number, line in lines if re.match(r"\s*VELS\b", line, re.IGNORECASE)]
    body = sorted(set(lines) - set(titles))
    stated = [(number, re.sub(r"(?i)^\s*VELS[\s,;]*", "", line)) for number, line in titles]
    parsed = [Title.of(cells_between_blanks(line)) for _, line in stated]
    units = [_units_of(path, number, title) for (number, _), title in zip(stated, parsed, strict=True)]
    for (number, _), title, own in zip(stated, parsed, units, strict=True):
        if own != units[0] or title.is_usual != parsed[0].is_usual:
            raise DataError(f"{path}:{number}: this VELS title has other columns or units than the first")
    if cause := parsed[0].unusable():
        raise DataError(f"{path}:{titles[0][0]}: {cause}")
    if not parsed[0].is_usual:
        return _columns(path, sorted(stated + body))
    try:
        entries = read_deck(re.sub("!.*", "", text), [Vels], path, most=_MOST_CARDS).entries
        return Table([(entry.card, entry.place.line) for entry in entries if isinstance(entry.card, Vels)], units[0])
    except CardError as error:
        try:
            rows = _columns(path, body, USUAL_ORDER).rows
            if not any(True for card, _ in rows for _ in card.faults()):
                return Table(rows, units[0])
        except DataError:
            pass
        raise DataError("\n".join(map(str, error.mistakes[:5]))) from None


def _units_of(path: str, line: int, title: Title) -> Units:
    try:
        return title.units()
    except ValueError as error:
        raise DataError(f"{path}:{line}: {error}") from None


def _su_parameters(path: str, lines: list[Line]) -> Iterator[Row]:
    found: dict[str, list[tuple[int, list[float]]]] = {"cdp": [], "tnmo": [], "vnmo": []}
    values: list[float] | None = None
    for number, line in lines:
        for name, word in re.findall(r"(\w+)\s*=|([^\s,=]+)", line):
            if name.lower() in found:
                found[name.lower()].append((number, values := []))
            elif name or not re.match(r"[-+.\d\"']", word):
                values = None
            elif values is not None:
                values.append(_number(path, number, word))
    cmps = [round(cmp) for _, each in found["cdp"] for cmp in each] or [0]
    times = found["tnmo"] or [(1, [0.0])] * len(cmps)
    speeds = found["vnmo"]
    if not len(cmps) == len(times) == len(speeds):
        raise DataError(f"{path}: it has {len(cmps)} cdp numbers, {len(times)} tnmo lists and {len(speeds)} vnmo lists")
    for cmp, (line_number, own_times), (_, own_speeds) in zip(cmps, times, speeds, strict=True):
        if len(own_times) != len(own_speeds):
            raise DataError(f"{path}:{line_number}: tnmo has {len(own_times)} values, but vnmo has {len(own_speeds)}")
        yield from ((Vels(cmp, *pair), line_number) for pair in zip(own_times, own_speeds, strict=True))


def _pairs(path: str, lines: list[Line], keyword: str) -> Iterator[Row]:
    """A title with the CMP, or the inline and the CMP; then pairs of time and velocity, any number to a row."""
    place: list[int] = []
    for number, line in lines:
        words = re.findall(r"[^\s,;]+", line)
        if words[0].upper().lstrip("*") == keyword:
            if keyword == "VFUNC" and len(words) > 3:
                raise DataError(f"{path}:{number}: a VFUNC card has a CMP, or an inline and a CMP, but this has more")
            place = [int(_number(path, number, word, int)) for word in words[1:3]] or [0]
        elif place and (NUMBER.fullmatch(words[0]) or words[0][0].isdigit()):
            if len(values := [_number(path, number, word) for word in words]) % 2:
                raise DataError(
                    f"{path}:{number}: a {keyword} card has pairs of time and velocity, "
                    f"but this has {len(values)} values"
                )
            for time, velocity in zip(values[::2], values[1::2], strict=True):
                yield Vels(place[-1], time, velocity, place[0] if place[1:] else None), number


def _mark_in(lines: list[Line]) -> str:
    """What stands between the values; nothing for blanks."""
    rows = [line for _, line in lines if re.match(r"\W*\d", line)]
    marks = [mark for mark in ";\t|," if rows and all(mark in row.strip(" ") for row in rows)]
    # Between blanks, commas are those of decimals.
    return next((each for each in marks if each != "," or not re.search(r"\d\s+\d", rows[0])), "")


def _cells(line: str, mark: str) -> list[str]:
    if mark and mark in line:
        return [cell.strip() for cell in next(csv.reader([line], delimiter=mark, skipinitialspace=True))]
    return re.sub(r"\s*[(\[].*?[)\]]|,(?!\d)", " ", line).split()


def _title_cells(line: str, mark: str) -> list[str]:
    return _cells(line, mark) if mark and mark in line else cells_between_blanks(line)


def _columns(path: str, lines: list[Line], order: tuple[str, ...] = ()) -> Table:
    mark = _mark_in(lines)
    found = list[Row]()
    units = set[Units]()
    title = Title([])
    title_line = 0
    for number, line in lines:
        cells = _cells(line, mark)
        has_numbers = any(re.fullmatch(r"\W*\d[-+\d.,EeDd\"']*", cell) for cell in cells)
        if not has_numbers or not (found or re.match(r"\W*\d", line) or title.is_whole):
            own = Title.of(_title_cells(line, mark))
            if with_units := title.with_units(cells if mark else line.split()):
                title = with_units
            elif own.is_whole or (own.is_title and not (found or title.is_whole)):
                title = own
                title_line = number
            elif found and cells and cells[0].upper() != "END":
                raise DataError(f"{path}:{number}: {line.strip()[:40]!r} is no row of numbers")
            continue
        while cells and not cells[-1]:
            cells.pop()
        if not (mark == "," or title.is_whole and mark):
            cells = cells[:1] + [cell for cell in cells[1:] if cell]
        if not (title.is_whole or found):
            _require_usual(path, title_line, number, title, len(cells))
        if not found or found[-1][1] < title_line:
            units.add(_units_of(path, title_line, title))
            names = title.names if title.is_whole else order
        if len(units) > 1:
            raise DataError(f"{path}:{title_line}: this title has other units than the first")
        found.append((_card(path, number, cells, names, mark), number))
    return Table(found, next(iter(units), Units()), is_untitled=not (order or {"time", "velocity"} & set(title.names)))


def _card(path: str, line: int, cells: list[str], names: tuple[str, ...], mark: str) -> Vels:
    values = {
        name: _number(path, line, _with_point(cell, mark), int if name in ("cmp", "inline") else float)
        for name, cell in zip(_names_for(path, line, len(cells), names, bool(mark)), cells, strict=False)
        if name and cell
    }
    return Vels(**values)  # type: ignore[arg-type]


def _require_usual(path: str, title_line: int, line: int, title: Title, count: int) -> None:
    """A title that lacks a word for times or for velocities cannot be obeyed. So the rows, of `count` values, are read
    in the usual order, unless it speaks against that."""
    if cause := title.unusable():
        raise DataError(f"{path}:{title_line}: {cause}")
    if len(title.columns) != count:
        return
    lacking = "velocity" if "time" in title.names else "time"
    if any(name not in ("", usual) for name, usual in zip(title.names, _UNTITLED.get(count, ()), strict=False)):
        titles = ", ".join(repr(column.title) for column in title.columns)
        raise DataError(f"{path}:{line}: its title row names no column of {lacking}, among {titles}")


def _names_for(path: str, line: int, count: int, titled: tuple[str, ...], is_delimited: bool) -> tuple[str, ...]:
    measured = tuple(name for name in titled if name in ("time", "velocity"))
    if titled and count == 2 and not (is_delimited and len(titled) > 2 and "cmp" not in titled[2:]):
        return measured
    if titled and count <= len(titled) and (is_delimited or set(measured) <= set(titled[:count])):
        return titled
    if not titled and count in _UNTITLED:
        return _UNTITLED[count]
    raise DataError(
        f"{path}:{line}: it has {count} values; a row has CMP, time and velocity, "
        "or else a title row must name the columns"
    )


def _with_point(cell: str, mark: str) -> str:
    """A comma is that of thousands where it is quoted between commas, or a point follows. So is a blank."""
    cell = "".join(cell.split()) if re.fullmatch(r"\d{1,3}(\s\d{3})+([.,]\d*)?", cell) else cell
    if re.fullmatch(r"\d{1,3}(,\d{3})+(\.\d*)?", cell) and (mark == "," or "." in cell):
        return cell.replace(",", "")
    return cell.replace(",", ".")
