"""Which field each value on a data card fills. The aim is that no card is silently misread."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from cards.layout import WIDTH
from cards.numbers import NUMBER

# Counted from 0: the column at which a punched card's sequence number may begin.
_SEQUENCE_START = 72
# The columns of a punched card.
_CARD_END = 80


class Value(NamedTuple):
    """`start` counts from 0 at the card's margin."""

    text: str
    start: int


class CardReading(NamedTuple):
    """One value, or None, for each field; and a doubt to warn about."""

    values: list[Value | None]
    doubt: tuple[str, int] | None = None

    @property
    def texts(self) -> list[str]:
        return [value.text if value else "" for value in self.values]


class Unreadable(Exception):
    def __init__(self, cause: str, start: int) -> None:
        self.cause = cause
        self.start = start


def assign(values: Sequence[Value], names: Sequence[str], *, tab: int | None, sequenced: bool) -> CardReading:
    """Read by columns or, failing that, in order. `sequenced` says that the title card has a sequence number."""
    number = values[-1] if is_sequence_number(values[-1]) and tab is None else None
    body = values[:-1] if number else values
    # A full card pushed to the right leaves its last value where a sequence number would be.
    doubtful = number is not None and not sequenced and _could_be_data(number) and len(values) == len(names)
    try:
        if tab is not None:
            raise Unreadable(f"a tab hides the columns from {_name_at(tab, names)} on", tab)
        reading = _by_columns(body, names)
    except Unreadable as fault:
        if len(body) != len(names):
            raise
        return CardReading(list(body), (f"{fault.cause}; the {len(names)} values are taken in order", fault.start))
    if number and doubtful and reading.values[0] is None:
        raise Unreadable(
            f"{number.text} is either {names[-1]} on a card shifted to the right, or a sequence number; "
            f"move the card, or fill in {names[0]}",
            number.start,
        )
    if body and reading.values[0] is None and _looks_shifted(body):
        cause = f"{names[0]} is blank and every value starts a field; check that the card is not shifted right"
        return CardReading(reading.values, (cause, body[0].start))
    return reading


def is_sequence_number(value: Value) -> bool:
    return value.start >= _SEQUENCE_START and value.start + len(value.text) <= _CARD_END


def _could_be_data(value: Value) -> bool:
    return "$" in value.text or bool(NUMBER.fullmatch(value.text) and not re.match("0[0-9]", value.text))


def _looks_shifted(values: Sequence[Value]) -> bool:
    return all(len(value.text) == 1 and value.start % WIDTH == 0 for value in values)


def _name_at(start: int, names: Sequence[str]) -> str:
    return names[min(max(start, 0) // WIDTH, len(names) - 1)]


def _by_columns(values: Sequence[Value], names: Sequence[str]) -> CardReading:
    filled: list[Value | None] = [None] * len(names)
    doubt = None
    for value in values:
        if value.start < 0:
            raise Unreadable(f"{value.text} starts left of the title card, outside {names[0]}", value.start)
        if value.start + len(value.text) > WIDTH * len(names):
            raise Unreadable(f"{value.text} runs past {names[-1]}, the last field", value.start)
        parts = _split_touching(value, names)
        if len(parts) > 1 and NUMBER.fullmatch(value.text):
            doubt = (f"{value.text} is read as touching values: {' and '.join(p.text for p in parts)}", value.start)
        for part in parts:
            field = part.start // WIDTH
            if filled[field] is not None:
                raise Unreadable(f"{names[field]} holds two values", part.start)
            filled[field] = part
    return CardReading(filled, doubt)


def _split_touching(value: Value, names: Sequence[str]) -> list[Value]:
    end = value.start + len(value.text)
    cuts = [value.start, *range((value.start // WIDTH + 1) * WIDTH, end, WIDTH), end]
    parts = [Value(value.text[a - value.start : b - value.start], a) for a, b in zip(cuts, cuts[1:], strict=False)]
    for left, right in zip(parts, parts[1:], strict=False):
        fills_a_field = WIDTH in (len(left.text), len(right.text))
        if not (fills_a_field and _ends_whole(left.text) and (NUMBER.fullmatch(right.text) or right.text[0] == "$")):
            between = f"{_name_at(left.start, names)} and {_name_at(right.start, names)}"
            raise Unreadable(f"{value.text} lies across the boundary between {between}", right.start)
    return parts


def _ends_whole(text: str) -> bool:
    return bool(NUMBER.fullmatch(text)) or text.endswith("}")


def values_in(line: str, margin: int = 0) -> list[Value]:
    return [Value(found[0], found.start() - margin) for found in re.finditer(r"\S+", line.partition("#")[0])]


def read_line(line: str, names: Sequence[str], margin: int, least_margin: int, sequenced: bool) -> CardReading:
    """`margin` is the indent of the card's title, and `least_margin` the least of any title's."""
    values = values_in(line, margin)
    tab = line.find("\t", margin, values[-1].start + margin)
    if tab < 0 and line[:margin].strip("\t") and "\t" in line[:margin]:
        tab = margin
    place = tab - margin if tab >= 0 else None
    reading = assign(values, names, tab=place, sequenced=sequenced)
    if least_margin != margin and not all(reading.values):
        try:
            other = assign(values_in(line, least_margin), names, tab=place, sequenced=sequenced)
        except Unreadable:
            return reading
        if other.texts != reading.texts:
            raise Unreadable("its title is indented more than the others, which leaves the columns in doubt", 0)
    return reading
