"""Reads a table of header words, as `uspjob headers` writes it and a spreadsheet saves it again."""

import io
import re
from typing import NamedTuple

import numpy as np

from uspjob import report
from uspjob.arrays import Array
from uspjob.errors import DataError
from uspjob.formats.meanings.word_lookup import find_word, spelled
from uspjob.formats.text_tables import cells
from uspjob.formats.text_tables.cells import Line
from uspjob.formats.traces.layout import Layout
from uspjob.parameters.formulas import TRACE_NUMBER

# A table may have a row for every trace of a survey. Reading takes about ten times this in memory.
_MOST_BYTES = 2**28
# The title of a column that `uspjob headers` writes, and that is no word.
_FILE = "file"


class WordTable(NamedTuple):
    """`keys` and `columns` have an array for each word, with NaN for a blank cell. `lines` are the rows' numbers."""

    name: str
    keys: dict[str, Array]
    columns: dict[str, Array]
    lines: Array


def read_table(path: str, by: tuple[str, ...]) -> WordTable:
    text = cells.in_plain_signs(cells.text_in(path, "; a table is text, such as uspjob headers prints", _MOST_BYTES))
    (title_number, title), *rows = _from_the_title(path, text)
    mark = next((each for each in cells.MARKS if each in title.strip()), "")
    words = [_word_of(path, title_number, cell) for cell in cells.cells_of(title, mark)]
    _require_distinct(path, title_number, words)
    if not rows:
        raise DataError(f"{path}: it has no rows under its titles")
    values = _plain_values(rows, mark, words)
    if values is None:
        values = np.array([_row(path, row, mark, words) for row in rows])
    columns = dict(zip(filter(None, words), values.T, strict=True))
    keys = {word: _key_column(path, word, columns, rows) for word in by}
    columns.pop(TRACE_NUMBER, None)
    if not columns:
        raise DataError(f"{path}:{title_number}: its titles name no word to set, beside those of --by")
    return WordTable(path, keys, columns, np.array([number for number, _ in rows]))


def _from_the_title(path: str, text: str) -> list[Line]:
    """The title is the last line that names a word, above the rows. numpy and gnuplot write it as a comment."""
    lines = [
        (number, line)
        for number, line in enumerate(text.split("\n"), 1)
        if re.search(r"\w", line) and not line.startswith("sep=")
    ]
    title = None
    for at, (number, line) in enumerate(lines):
        if _names_a_word(line) and not (title and re.search(r"(?<![\w.])\d", line)):
            title = at, number, line.lstrip("#! ")
        elif title and not _is_comment(line):
            break
    if title is None:
        raise DataError(f"{path}: it has no title row, which must name its words; a byte is written as byte189")
    return [title[1:], *(line for line in lines[title[0] + 1 :] if not _is_comment(line[1]))]


def _is_comment(line: str) -> bool:
    return line.lstrip()[:1] in ("#", "!")


def _names_a_word(line: str) -> bool:
    return any(_known(word) for word in re.findall(r"(?<![\w./])[A-Za-z]\w*(?![\w./])", line))


def _known(title: str) -> str:
    try:
        return title if title == TRACE_NUMBER else spelled(title)
    except KeyError:
        return ""


def _word_of(path: str, line: int, cell: str) -> str:
    """Blank for a column that is not read."""
    title = re.sub(r"\s*[(\[].*", "", cell).strip("\"' ")
    if title in ("", _FILE, TRACE_NUMBER):
        return _known(title)
    try:
        return spelled(title)
    except KeyError as error:
        report.warn(f"{path}:{line}: a column is left out, since {error.args[0]}")
        return ""


def _place_of(word: str) -> object:
    """The same for all spellings of one word."""
    for format in ("segy", "su", "usp") if word != TRACE_NUMBER else ():
        try:
            return find_word(Layout(format, ">", 1), word)
        except KeyError:
            continue
    return word


def _require_distinct(path: str, line: int, words: list[str]) -> None:
    places = [_place_of(word) for word in words if word]
    for word, place in zip(filter(None, words), places, strict=True):
        if places.count(place) > 1:
            raise DataError(f"{path}:{line}: two of its columns are the word {word}")


def _plain_values(rows: list[Line], mark: str, words: list[str]) -> Array | None:
    """numpy reads a table of nothing but plain numbers many times as fast. None if it is not one."""
    text = "\n".join(line for _, line in rows)
    if not all(words) or re.search(r"[^-+.\deE\s,;|]", text):
        return None
    try:
        values = np.loadtxt(io.StringIO(text), delimiter=mark or None, ndmin=2)
    except ValueError:
        return None
    return values if values.shape[1] == len(words) and np.isfinite(values).all() else None


def _row(path: str, row: Line, mark: str, words: list[str]) -> list[float]:
    number, line = row
    found = cells.cells_of(line, mark)
    if any(found[len(words) :]) or (len(found) < len(words) and not (mark and mark in line)):
        raise DataError(f"{path}:{number}: it has {len(found)} values, but there are {len(words)} titles")
    found += [""] * (len(words) - len(found))
    return [
        cells.number_in(path, number, cells.with_point(cell, mark)) if cell else np.nan
        for word, cell in zip(words, found, strict=False)
        if word
    ]


def _key_column(path: str, word: str, columns: dict[str, Array], rows: list[Line]) -> Array:
    """It is taken out of `columns`. Without a column of trace numbers, the rows are the traces in order."""
    title = next((title for title in columns if _place_of(title) == _place_of(word)), None)
    if title is None and word == TRACE_NUMBER:
        return np.arange(1.0, len(rows) + 1)
    if title is None:
        raise DataError(f"{path}: --by names {word}, but its titles are {', '.join(columns)}")
    for row in np.flatnonzero(np.isnan(columns[title]))[:1]:
        raise DataError(f"{path}:{rows[row][0]}: its {title} is blank, so it belongs to no trace")
    return columns.pop(title)
