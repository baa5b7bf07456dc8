"""Converters from a flag's text to its value. Each raises ValueError with the cause."""

from collections.abc import Callable

from cards.numbers import fortran_number

_PICTURE_TYPES = (".png", ".pdf", ".svg", ".jpg", ".jpeg")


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
