"""Converters from a flag's text to its value. Each raises ValueError with the cause."""

from collections.abc import Callable
from typing import NamedTuple, TypeVar

from cards.numbers import fortran_number
from uspjob.formats.line import KILOMETRE_SPEEDS

AUTO = "auto"
_PICTURE_TYPES = (".png", ".pdf", ".svg", ".jpg", ".jpeg")

Value = TypeVar("Value")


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
