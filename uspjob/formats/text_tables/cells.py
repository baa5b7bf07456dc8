"""From the text of a table to its lines, their cells and their numbers."""

import csv
import re
import unicodedata

from cards.numbers import fortran_number
from cards.text import MAX_BYTES, TextError, read_text
from uspjob.errors import DataError
from uspjob.surroundings import path_or_input

# Its number, from 1, and its text.
Line = tuple[int, str]

MARKS = ";\t|,"


class WrongLine(DataError):
    """A mistake in a table. Its `line` and `column` count from 1."""

    line = 1
    column = 1
    cause = ""

    @classmethod
    def at(cls, path: str, line: int, cause: str, column: int = 1) -> "WrongLine":
        mistake = cls(f"{path}:{line}: {cause}")
        mistake.line = line
        mistake.column = column
        mistake.cause = cause
        return mistake


def text_in(path: str, if_no_text: str = "", most_bytes: int = MAX_BYTES) -> str:
    """Of a file in any usual encoding, or of standard input for -. `if_no_text` is said of a file that holds data."""
    try:
        return read_text(path_or_input(path), most_bytes)
    except TextError as error:
        is_no_text = "binary" in str(error) or "MiB" in str(error)
        raise DataError(f"{path}: {error}{if_no_text if is_no_text else ''}") from None


def in_plain_signs(text: str) -> str:
    """Without the full-width brackets and digits of East Asian keyboards, or a typeset minus."""
    return unicodedata.normalize("NFKC", text).replace("\u2212", "-")


def lines_in(text: str) -> list[Line]:
    """Without comments, rules, blank lines, and the line in which a spreadsheet names its separator."""
    lines = [(number, re.sub(r"[#!].*|\\\s*$", "", line)) for number, line in enumerate(text.split("\n"), 1)]
    return [(number, line) for number, line in lines if re.search(r"\w", line) and not line.startswith("sep=")]


def starts_with_number(line: str) -> bool:
    return bool(re.match(r"\W*\d", line))


def mark_in(lines: list[Line]) -> str:
    """What stands between the values; nothing for blanks."""
    rows = [line for _, line in lines if starts_with_number(line)]
    # The first column may hold words.
    rows = rows or [line for _, line in lines[-1:] if re.search(rf"[{MARKS}]\W*\d", line)]
    marks = [mark for mark in MARKS if rows and all(mark in row.strip(" ") for row in rows)]
    # Between blanks, commas are those of decimals.
    return next((each for each in marks if each != "," or not re.search(r"\d\s+\d", rows[0])), "")


def cells_of(line: str, mark: str) -> list[str]:
    if mark and mark in line:
        return [cell.strip() for cell in next(csv.reader([line], delimiter=mark, skipinitialspace=True))]
    return re.sub(r"\s*[(\[].*?[)\]]|,(?!\d)", " ", line).split()


def thousands_sign(lines: list[Line], mark: str) -> str:
    """The point or the comma, if some row shows that it groups the digits, as in 1.234,5 or 1,234,567. Else blank."""
    rows = "\n".join(line for _, line in lines if starts_with_number(line)) if mark != "," else ""
    return next((sign for sign in ".," if re.search(rf"(?<![\d.,])\d{{1,3}}[{sign}]\d{{3}}[.,]\d", rows)), "")


def without_thousands(cell: str, sign: str) -> str:
    is_grouped = sign and re.fullmatch(rf"[-+]?[1-9]\d{{0,2}}([{sign}]\d{{3}})+([^{sign}\d]\d*)?", cell)
    return cell.replace(sign, "") if is_grouped else cell


def with_point(cell: str, mark: str) -> str:
    """A comma is that of thousands where it is quoted between commas, or a point follows. So is a blank."""
    cell = "".join(cell.split()) if re.fullmatch(r"\d{1,3}(\s\d{3})+([.,]\d*)?", cell) else cell
    if re.fullmatch(r"\d{1,3}(,\d{3})+(\.\d*)?", cell) and (mark == "," or "." in cell):
        return cell.replace(",", "")
    return cell.replace(",", ".")


def columns_of(line: str, cells: list[str]) -> list[int]:
    """Where each of its cells starts, and then where they end."""
    columns = []
    at = 0
    for cell in cells:
        at = max(line.find(cell, at), at)
        columns.append(at + 1)
        at += len(cell)
    return [*columns, at + 1]


def number_in(path: str, line: int, text: str, kind: type = float, column: int = 1) -> float:
    try:
        return fortran_number(text.strip("\"' "), kind)
    except ValueError as error:
        raise WrongLine.at(path, line, str(error), column) from None
