"""Prints cards, so that the tests can read them back."""

import dataclasses
from decimal import Decimal

from cards.layout import WIDTH


def print_cards(cards):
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


def _spell(value):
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
