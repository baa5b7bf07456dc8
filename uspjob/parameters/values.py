"""Converters from a flag's text to its value. Each raises ValueError with the cause."""

import math
from collections.abc import Callable
from typing import NamedTuple, TypeVar

from cards.numbers import fortran_number
from uspjob.formats.words.units import KILOMETRE_SPEEDS

AUTO = "auto"
_PICTURE_TYPES = (".png", ".pdf", ".svg", ".jpg", ".jpeg")

# No survey is longer than this in metres or feet, and no record in milliseconds.
LONGEST = 1e7

Value = TypeVar("Value")
Number = TypeVar("Number", int, float)


class MistakeAt(ValueError):
    """A mistake at one place in the text, which counts from 0."""

    def __init__(self, cause: str, at: int) -> None:
        super().__init__(cause)
        self.at = at


def number(text: str) -> float:
    return fortran_number(text.strip().replace("\u2212", "-"))


def positive(text: str) -> float:
    if (value := number(text)) <= 0:
        raise ValueError(f"it must be above 0, not {text}")
    return value


def not_negative(text: str) -> float:
    if (value := number(text)) < 0:
        raise ValueError(f"it cannot be negative, as {text} is")
    return value


def count(text: str) -> int:
    positive(text)
    return int(fortran_number(text.strip(), int))


def count_or_zero(text: str) -> int:
    return count(text) if not_negative(text) else 0


def limited(convert: Callable[[str], Number], most: float, least: float = 0) -> Callable[[str], Number]:
    """For a value whose size sets the size of the work. The limits are on its magnitude, and 0 is up to `convert`."""

    def convert_within(text: str) -> Number:
        value = convert(text)
        if abs(value) > most:
            raise ValueError(f"{text[:40]} is past the limit of {math.copysign(most, value):g}")
        if 0 < abs(value) < least:
            raise ValueError(f"{text[:40]} is too small; it must be at least {least:g}")
        return value

    return convert_within


def path(text: str) -> str:
    if not text or "\0" in text:
        raise ValueError(f"{text!r} is not the name of a file")
    return text


def input_name(text: str) -> str:
    """A file or a folder. Its flag takes several, and may repeat."""
    return path(text)


def data_set(text: str) -> str:
    """A path, for which Python may give data in memory."""
    return path(text)


def second_input(text: str) -> str:
    """The path of more traces, for which Python may give data in memory."""
    return path(text)


def table_or_model(text: str) -> str:
    """A path, for which Python may give cards or data in memory."""
    return path(text)


def word_table(text: str) -> str:
    """The path of a table of header words."""
    return path(text)


def survey_table(text: str) -> str:
    """The path of a surveyor's table."""
    return path(text)


def survey_files(text: str) -> str:
    """One of a surveyor's files. Its flag takes several, and may repeat."""
    return path(text)


def picks(text: str) -> str:
    """The path of picks of first breaks."""
    return path(text)


def header_word(text: str) -> str:
    """A mnemonic, one of segyio's names, or a byte."""
    from uspjob.formats.meanings.word_lookup import spelled

    try:
        return spelled(text)
    except KeyError as error:
        raise ValueError(error.args[0]) from None


class HeaderWords(tuple[str, ...]):
    """Several, which are typed with commas between them."""

    def __str__(self) -> str:
        return ",".join(self)


def card_file(text: str) -> str:
    """The path of a program's cards."""
    return path(text)


def picture(text: str) -> str:
    if not text.lower().endswith(_PICTURE_TYPES):
        raise ValueError(f"{text[:60]!r} does not end in one of {', '.join(_PICTURE_TYPES)}")
    return path(text)


def one_of(*choices: str, **aliases: str) -> Callable[[str], str]:
    def choose(text: str) -> str:
        if (chosen := aliases.get(text.lower(), text.lower())) not in choices:
            raise ValueError(f"{text!r} is not one of {', '.join(choices)}")
        return chosen

    return choose


def table(text: str) -> str:
    """The path of a velocity table, for which Python may give cards."""
    return path(text)


class Span(NamedTuple):
    low: float
    high: float

    def __str__(self) -> str:
        return f"{self.low:.12g}:{self.high:.12g}"


def span(text: str) -> Span:
    if len(ends := text.split(":")) != 2:
        raise ValueError(f"{text[:40]!r} is not two numbers with a colon between them")
    if (found := Span(*map(number, ends))).low >= found.high:
        raise ValueError(f"{found.high:g} must be above {found.low:g}")
    return found


def speed(text: str) -> float:
    if (value := positive(text)) < KILOMETRE_SPEEDS:
        raise ValueError(f"{text} must be km/s; give it in m/s or ft/s, as the line is")
    return value


def or_auto(convert: Callable[[str], Value]) -> Callable[[str], Value | str]:
    return lambda text: AUTO if text.lower() == AUTO else convert(text)


# A length or a time; one that may be 0; and a depth, a height or a time from zero. Spacings are kept in thousandths.
extent = limited(positive, LONGEST)
extent_or_zero = limited(not_negative, LONGEST)
level = limited(number, LONGEST)
spacing = limited(positive, LONGEST, 0.001)
# The paths of which a flag takes several.
SEVERAL_PATHS = (input_name, survey_files)
# The paths for which Python may give data in memory, and those for which it may give cards.
DATA_PATHS = (data_set, second_input, table_or_model)
TABLE_PATHS = (table, table_or_model)
