"""Reads a velocity table as people have it: VELS cards, columns, Seismic Unix's parameters, or HANDVEL or VFUNC
cards."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from cards.messages import CardError
from cards.numbers import NUMBER
from uspjob.errors import DataError
from uspjob.formats.text_tables import reader
from uspjob.formats.text_tables.cells import Line, in_plain_signs, lines_in, number_in, text_in
from uspjob.formats.text_tables.titles import Title, cells_between_blanks
from uspjob.seismic.bins.bin_grid import BinGrid
from uspjob.seismic.velocities.table_titles import VELOCITIES, Units
from uspjob.seismic.velocities.table_writing import grid_noted_in
from uspjob.seismic.velocities.velocity_cards import Vels

# A file of more cards is refused, which bounds the time that reading takes.
_MOST_CARDS = 200_000
# The most mistakes in cards that are shown.
_MOST_SHOWN = 5

# A card, and the number of its line.
Row = tuple[Vels, int]


class Table(NamedTuple):
    """As it is written. If it `is_untitled`, nothing says which of its columns is the time."""

    rows: list[Row]
    units: Units = Units()
    is_untitled: bool = False
    is_from_su: bool = False
    grid: BinGrid | None = None


def read_table(path: str) -> list[Row]:
    return table_in(path).rows


def table_in(path: str) -> Table:
    return table_of(text_in(path, "; a table is text, as cmpvel writes it, and not a model"), path)


def table_of(text: str, path: str) -> Table:
    text = in_plain_signs(text)
    lines = lines_in(text)
    bare = "\n".join(line for _, line in lines)
    if re.search(r"\b[tv]nmo\s*=", bare, re.IGNORECASE):
        table = Table(list(_su_parameters(path, lines)), is_from_su=True)
    elif pairs := re.search(r"^\W*(HANDVEL|VFUNC)", bare, re.IGNORECASE | re.MULTILINE):
        table = Table(list(_pairs(path, lines, pairs[1].upper())))
    elif re.match(r"\s*VELS\b", bare, re.IGNORECASE):
        table = _cards(path, text, lines)
    else:
        table = _from_columns(reader.table_in(text, path, VELOCITIES))
    if not table.rows:
        raise DataError(f"{path}: it has no picks; a table has rows of CMP, time and velocity")
    return table._replace(grid=grid_noted_in(text))


def is_table(path: str) -> bool:
    try:
        return bool(read_table(path))
    except DataError:
        return False


def _from_columns(table: reader.TextTable) -> Table:
    rows = [(Vels(**row.values), row.line) for row in table.rows]  # type: ignore[arg-type]
    return Table(rows, Units.of(table.units), table.is_untitled)


def _cards(path: str, text: str, lines: list[Line]) -> Table:
    """Rows that have lost their columns are read in order, and so are those under a title with another order."""
    from cards.reader import read_deck

    titles = [(number, line) for number, line in lines if re.match(r"\s*VELS\b", line, re.IGNORECASE)]
    body = sorted(set(lines) - set(titles))
    stated = [(number, re.sub(r"(?i)^\s*VELS[\s,;]*", "", line)) for number, line in titles]
    parsed = [Title.of(cells_between_blanks(line, VELOCITIES), VELOCITIES) for _, line in stated]
    units = [Units.of(reader.units_of(title, path, number)) for (number, _), title in zip(stated, parsed, strict=True)]
    for (number, _), title, own in zip(stated, parsed, units, strict=True):
        if own != units[0] or title.is_usual != parsed[0].is_usual:
            raise DataError(f"{path}:{number}: this VELS title has other columns or units than the first")
    if cause := parsed[0].unusable():
        raise DataError(f"{path}:{titles[0][0]}: {cause}")
    if not parsed[0].is_usual:
        return _from_columns(reader.table_of_lines(sorted(stated + body), path, VELOCITIES))
    try:
        entries = read_deck(re.sub("!.*", "", text), [Vels], path, most=_MOST_CARDS).entries
        return Table([(entry.card, entry.place.line) for entry in entries if isinstance(entry.card, Vels)], units[0])
    except CardError as error:
        try:
            rows = _from_columns(reader.table_of_lines(body, path, VELOCITIES, VELOCITIES.order)).rows
            if not any(True for card, _ in rows for _ in card.faults()):
                return Table(rows, units[0])
        except DataError:
            pass
        raise DataError("\n".join(map(str, error.mistakes[:_MOST_SHOWN]))) from None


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
                values.append(number_in(path, number, word))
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
            if keyword == "VFUNC" and len(words[1:]) > 2:
                raise DataError(f"{path}:{number}: a VFUNC card has a CMP, or an inline and a CMP, but this has more")
            place = [int(number_in(path, number, word, int)) for word in words[1:3]] or [0]
        elif place and (NUMBER.fullmatch(words[0]) or words[0][0].isdigit()):
            if len(values := [number_in(path, number, word) for word in words]) % 2:
                raise DataError(
                    f"{path}:{number}: a {keyword} card has pairs of time and velocity, "
                    f"but this has {len(values)} values"
                )
            for time, velocity in zip(values[::2], values[1::2], strict=True):
                yield Vels(place[-1], time, velocity, place[0] if place[1:] else None), number
