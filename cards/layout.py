"""A card's layout is a frozen dataclass whose fields, in order, are ten columns wide."""

import dataclasses
from collections.abc import Iterator, Sequence
from typing import Any, ClassVar

WIDTH = 10


def column(kind: type, default: float | None, help: str, *, zero_is_blank: bool = False) -> Any:
    """Declare a field. A blank one takes `default`; None leaves the choice to the program."""
    return dataclasses.field(default=default, metadata={"kind": kind, "help": help, "zero_is_blank": zero_is_blank})


@dataclasses.dataclass(init=False, repr=False, eq=False, frozen=True)
class Card:
    """The base of each layout. Only one that REPEATS may have several data cards under its title."""

    TITLE: ClassVar[str]
    REPEATS: ClassVar[bool] = False

    def faults(self) -> Iterator[tuple[str, str]]:
        """The field's name and the cause, for each value that makes no sense."""
        return iter(())


def print_cards(cards: Sequence[Card]) -> str:
    """The deck as text that reads back to the same cards."""
    lines, title = [], ""
    for card in cards:
        fields = dataclasses.fields(card)
        if title != card.TITLE:
            title = card.TITLE
            labels = "".join(field.name.upper().rjust(WIDTH) for field in fields)
            lines.append(title + labels[len(title) :])
        lines.append("".join(_spell(getattr(card, field.name)).rjust(WIDTH) for field in fields).rstrip())
    return "\n".join(lines) + "\n"


def _spell(value: float | None) -> str:
    from decimal import Decimal

    if value is None:
        return ""
    exact = Decimal(repr(value)).normalize()
    sign, digits, exponent = exact.as_tuple()
    plain = format(exact, "f")
    compact = plain.replace("0.", ".", 1) if abs(value) < 1 else plain
    for text in (plain, compact, f"{'-' * sign}{''.join(map(str, digits))}E{exponent}"):
        if len(text) <= WIDTH:
            return text
    raise ValueError(f"{value!r} does not fit in {WIDTH} columns")
