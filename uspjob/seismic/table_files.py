"""Reads a velocity table as people have it: VELS cards, columns, Seismic Unix's parameters or HANDVEL cards."""

import csv
import re
from collections.abc import Iterator

from cards.messages import CardError
from cards.numbers import NUMBER, fortran_number
from cards.text import TextError, read_text
from uspjob.errors import DataError
from uspjob.seismic.velocity_cards import Vels
from uspjob.surroundings import resolved

_MOST_CARDS = 200_000
_COLUMN_NAMES = {
    "inline": r"i(n[-_ ]?)?l(ine)?|line|linind",
    "cmp": r"c[md]p(?![-_ ]?[xy]\b).*|(x|cross)[-_ ]?l(ine)?|bin|dphind",
    "time": r"t0?|.*time.*|twtt?(_.*)?|tnmo|t_m?s",
    "velocity": r"(?!.*int)(v|.*vel.*|v_?(rms|nmo|st(ac)?k).*|rms)",
}
_UNTITLED = {2: ("time", "velocity"), 3: ("cmp", "time", "velocity")}

# A card, and the number of its line.
Row = tuple[Vels, int]


def read_table(path: str) -> list[Row]:
    try:
        text = read_text(0 if path == "-" else resolved(path))
    except TextError as error:
        hint = "; a table is text, as cmpvel writes it, and not a model" * (
            "binary" in str(error) or "MiB" in str(error)
        )
        raise DataError(f"{path}: {error}{hint}") from None
    text = text.replace("\u2212", "-")
    lines = [(number, re.sub(r"[#!].*|\\\s*$", "", line)) for number, line in enumerate(text.split("\n"), 1)]
    lines = [(number, line) for number, line in lines if re.search(r"\w", line) and not line.startswith("sep=")]
    bare = "\n".join(line for _, line in lines)
    if re.search(r"\b[tv]nmo\s*=", bare, re.IGNORECASE):
        rows = list(_su_parameters(path, lines))
    elif re.search(r"^\W*HANDVEL", bare, re.IGNORECASE | re.MULTILINE):
        rows = list(_handvel(path, lines))
    else:
        rows = _cards(path, text, lines) if re.match(r"\s*VELS\b", bare, re.IGNORECASE) else _columns(path, lines)
    if not rows:
        raise DataError(f"{path}: it has no picks; a table has rows of CMP, time and velocity")
    return rows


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


def _cards(path: str, text: str, lines: list[tuple[int, str]]) -> list[Row]:
    """Rows under a VELS title that have lost their columns are read in order."""
    from cards.reader import read_deck

    try:
        entries = read_deck(text, [Vels], path, most=_MOST_CARDS).entries
        return [(entry.card, entry.place.line) for entry in entries if isinstance(entry.card, Vels)]
    except CardError as error:
        try:
            body = [(number, line) for number, line in lines if not re.match(r"\s*VELS\b", line, re.IGNORECASE)]
            rows = _columns(path, body, ("cmp", "time", "velocity", "inline"))
            if not any(True for card, _ in rows for _ in card.faults()):
                return rows
        except DataError:
            pass
        raise DataError("\n".join(map(str, error.mistakes[:5]))) from None


def _su_parameters(path: str, lines: list[tuple[int, str]]) -> Iterator[Row]:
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
    times, speeds = found["tnmo"] or [(1, [0.0])] * len(cmps), found["vnmo"]
    if not len(cmps) == len(times) == len(speeds):
        raise DataError(f"{path}: it has {len(cmps)} cdp numbers, {len(times)} tnmo lists and {len(speeds)} vnmo lists")
    for cmp, (line_number, own_times), (_, own_speeds) in zip(cmps, times, speeds, strict=True):
        if len(own_times) != len(own_speeds):
            raise DataError(f"{path}:{line_number}: tnmo has {len(own_times)} values, but vnmo has {len(own_speeds)}")
        yield from ((Vels(cmp, *pair), line_number) for pair in zip(own_times, own_speeds, strict=True))


def _handvel(path: str, lines: list[tuple[int, str]]) -> Iterator[Row]:
    """A title with the CMP, or the inline and the CMP; then pairs of time and velocity."""
    place: list[int] = []
    for number, line in lines:
        words = re.findall(r"[^\s,;]+", line)
        if words[0].upper().lstrip("*") == "HANDVEL":
            place = [int(_number(path, number, word, int)) for word in words[1:3]] or [0]
        elif place and (NUMBER.fullmatch(words[0]) or words[0][0].isdigit()):
            if len(values := [_number(path, number, word) for word in words]) % 2:
                raise DataError(
                    f"{path}:{number}: a HANDVEL card has pairs of time and velocity, but this has {len(values)} values"
                )
            for time, velocity in zip(values[::2], values[1::2], strict=True):
                yield Vels(place[-1], time, velocity, place[0] if place[1:] else None), number


def _columns(path: str, lines: list[tuple[int, str]], order: tuple[str, ...] = ()) -> list[Row]:
    rows = [line for _, line in lines if re.match(r"\W*\d", line)]
    marks = [mark for mark in ";\t|," if rows and all(mark in row.strip(" ") for row in rows)]
    # Between blanks, commas are those of decimals.
    mark = next((each for each in marks if each != "," or not re.search(r"\d\s+\d", rows[0])), "")
    names, found, has_title, lacking = order, list[Row](), False, ""
    for number, line in lines:
        if mark and mark in line:
            cells = [cell.strip() for cell in next(csv.reader([line], delimiter=mark, skipinitialspace=True))]
        else:
            cells = re.sub(r"\s*[(\[].*?[)\]]|,(?!\d)", " ", line).split()
        if not any(re.fullmatch(r"\W*\d[-+\d.,EeDd\"']*", cell) for cell in cells) or not (
            found or re.match(r"\W*\d", line) or has_title
        ):
            titled = tuple(map(_column_name, cells))
            if {"time", "velocity"} <= set(titled):
                names, has_title = titled, True
            elif not found and sorted(titled) in (["cmp", "time"], ["cmp", "velocity"]):
                lacking = "velocity" if "time" in titled else "time"
            elif found and cells[0].upper() != "END":
                raise DataError(f"{path}:{number}: {line.strip()[:40]!r} is no row of numbers")
            continue
        while cells and not cells[-1]:
            cells.pop()
        if not (mark == "," or has_title and mark):
            cells = cells[:1] + [cell for cell in cells[1:] if cell]
        if lacking and not names and len(cells) == 2:
            raise DataError(f"{path}:{number}: its title row names no column of {lacking}")
        own = _names_for(path, number, len(cells), names, bool(mark))
        values = {
            name: _number(path, number, _with_point(cell, mark), int if name in ("cmp", "inline") else float)
            for name, cell in zip(own, cells, strict=False)
            if name and cell
        }
        found.append((Vels(**values), number))  # type: ignore[arg-type]
    return found


def _column_name(title: str) -> str:
    bare = re.sub(r"[(\[].*", "", title).strip("\"' ").lower()
    return next((name for name, form in _COLUMN_NAMES.items() if re.fullmatch(form, bare)), "")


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
