"""From a Python function's keywords to its flags' values. Types are checked, and values then parsed as a command's."""

import os
from collections.abc import Iterator, Mapping
from numbers import Real
from typing import Any

import numpy as np

from cards.layout import Card
from cards.writer import written
from uspjob.arrays import Array
from uspjob.errors import WrongType
from uspjob.formats.options import IN_MEMORY, Names
from uspjob.formats.reading.sources import Source
from uspjob.parameters import values
from uspjob.parameters.flags import Flag, Flags
from uspjob.parameters.formulas import assignment
from uspjob.parameters.scanning import Argument, ScannedLine, take

_PATHS = (
    *(values.path, values.card_file, values.picture, values.word_table, values.survey_table, values.picks),
    *values.SEVERAL_PATHS,
    *values.DATA_PATHS,
    *values.TABLE_PATHS,
)


class CardList(list[Card]):
    def __str__(self) -> str:
        return IN_MEMORY


class RowsInMemory:
    """A structured array, which a flag's value must not be, since those are compared."""

    def __init__(self, rows: Array) -> None:
        self.rows = rows

    def __str__(self) -> str:
        return IN_MEMORY


def _is_cards(value: object) -> bool:
    return isinstance(value, list | tuple) and bool(value) and all(isinstance(each, Card) for each in value)


def scan_keywords(kind: type[Flags], keywords: Mapping[str, Any]) -> ScannedLine:
    """None leaves a keyword at its default."""
    flags = kind.FLAGS
    found = ScannedLine({}, {}, [], [])
    for name, value in keywords.items():
        if isinstance(value, Source) and flags[name].convert in values.DATA_PATHS:
            found.values[name] = value
            found.given[name] = Argument(str(value))
        elif _is_cards(value) and flags[name].convert in values.TABLE_PATHS:
            found.values[name] = CardList(value)
            found.given[name] = Argument(IN_MEMORY)
        elif isinstance(value, np.ndarray) and value.dtype.names and flags[name].convert is values.picks:
            found.values[name] = RowsInMemory(value)
            found.given[name] = Argument(IN_MEMORY)
        elif value is not None:
            for text in _texts(name, flags[name], value):
                take(found, name, flags[name], name, text, Argument(text))
    return found


def _texts(name: str, flag: Flag, value: Any) -> list[str]:
    """What a command would be given, once for each time that it would have the flag."""
    if flag.convert is None:
        if isinstance(value, int | np.integer | np.bool_) and value in (0, 1):
            return [""] * bool(value)
        expected = "True or False"
    elif flag.convert is assignment:
        if isinstance(value, Mapping):
            return [f"{word} = {formula}" for word, formula in value.items()]
        if all(isinstance(each, str) for each in _listed(value)):
            return _listed(value)
        expected = "text, a list of texts or a dictionary"
    elif flag.value.startswith("WORD[,"):
        if all(isinstance(each, str | int) and not isinstance(each, bool) for each in _listed(value)):
            return [",".join(map(str, _listed(value)))]
        expected = "a word or a list of words"
    elif flag.repeats:
        if isinstance(value, Mapping):
            pairs = [f"{key}={_spelt(each)}" for key, each in value.items()]
            return [flag.parts.join(pairs)] if flag.parts else pairs
        if isinstance(value, str) and flag.parts:
            return [value]
        expected = "a dictionary"
    elif flag.convert is values.input_name and isinstance(value, Names):
        return list(value)
    elif flag.convert is values.survey_files and isinstance(value, list | tuple | Iterator):
        return [text for each in value for text in _texts(name, flag, each)]
    elif flag.role == "cards" and _is_cards(value):
        return [written(value)]
    elif flag.convert in _PATHS:
        if isinstance(value, str | bytes | os.PathLike):
            return [os.fsdecode(value)]
        expected = "a path"
    else:
        parts = value if isinstance(value, tuple | list) and flag.parts else [value]
        if isinstance(value, str) or (flag.role != "cards" and all(map(_is_number, parts))):
            return [flag.parts.join(map(str, parts))]
        expected = "text or a list of cards" if flag.role == "cards" else flag.value
    raise WrongType(f"{name}: it must be {expected}, not the {type(value).__name__} {str(value)[:40]!r}")


def _listed(value: Any) -> list[Any]:
    return list(value) if isinstance(value, list | tuple) else [value]


def _spelt(value: object) -> str:
    if isinstance(value, tuple | list):
        return ":".join("" if end is None else str(end) for end in value)
    return "none" if value is None else str(value)


def _is_number(value: object) -> bool:
    value = value[()] if isinstance(value, np.ndarray) else value
    return isinstance(value, Real) and not isinstance(value, bool)
