"""uspjob headers: trace header words as CSV."""

import csv
import functools
import io
import re
import sys

import numpy as np

from uspjob.arrays import Array
from uspjob.errors import UsageError
from uspjob.formats.meanings.word_lookup import find_word, other_words
from uspjob.formats.traces import headers
from uspjob.formats.traces.block import Block
from uspjob.formats.words.tables import Word
from uspjob.parameters.formulas import TRACE_NUMBER
from uspjob.parameters.shared import InputFlags
from uspjob.tools.tool import ANY, Tool, opened

_FILE = "file"


def _columns(words: list[str | Word], block: Block) -> list[Array]:
    return [
        block.word(word) if isinstance(word, str) else headers.get_word(block.layout, block.headers, word)
        for word in words
    ]


def _in_use(words: list[str | Word], block: Block) -> Array:
    return np.array([column.any() for column in _columns(words, block)])


def _as_text(text: str) -> str:
    """A spreadsheet would run a formula, and turn other text into a number or a date."""
    return text if re.match(r"[^\W\d]|[./]+[^\W\d]", text) else f"'{text}"


def _title(key: str) -> str:
    """A byte's number would be read as data."""
    return re.sub(r"^(\d+):?", r"byte\1_", key).rstrip("_")


def _headers(settings: InputFlags, names: list[str]) -> None:
    with opened("headers", names[0], settings) as (source, reader):
        source = reader.with_bins(source if names[1:] else reader.rereadable(source), must_be_sure=False)
        try:
            words = {key: find_word(source.layout, key) for key in names[1:] if key not in (_FILE, TRACE_NUMBER)}
        except KeyError as error:
            raise UsageError(f"{source.name}: {error.args[0]}") from None
        if not names[1:]:
            words = {**{name: name for name in headers.names(source.layout)}, **other_words(source.layout)}
            is_used = np.any(list(reader.map_blocks(source, functools.partial(_in_use, list(words.values())))), axis=0)
            words = {key: word for (key, word), used in zip(words.items(), is_used, strict=True) if used}
        keys = names[1:] or list(words) or ["StaCor"]
        count = 0
        print(",".join(map(_title, keys)))
        for columns in reader.map_blocks(source, functools.partial(_columns, ["StaCor", *words.values()]), 1):
            cells = {
                key: [f"{value:.12g}" if isinstance(value, float) else str(value) for value in column.tolist()]
                for key, column in zip(["StaCor", *words], columns, strict=True)
            }
            positions = range(count, count := count + len(columns[0]))
            if TRACE_NUMBER in keys:
                cells[TRACE_NUMBER] = [str(position + 1) for position in positions]
            if _FILE in keys:
                cells[_FILE] = [_as_text(source.place_of(position).rpartition(": ")[0]) for position in positions]
            csv.writer(text := io.StringIO(), lineterminator="\n").writerows(
                zip(*(cells[key] for key in keys), strict=True)
            )
            sys.stdout.write(text.getvalue())
        reader.finish(source)


_ABOUT = (
    "Prints header words as CSV, a row for each trace. A WORD is a mnemonic, one of segyio's names, BYTE[:TYPE],\n"
    "n for the trace's number, or file. Without any, it prints all that are in use."
)
TOOL = Tool("FILE [WORD ...] [FLAG ...]", _ABOUT, InputFlags, _headers, 1, ANY)
