"""Cards as text, in columns."""

import dataclasses
from collections.abc import Iterable

from cards.layout import WIDTH, Card, names_of


def title_of(layout: type[Card]) -> str:
    first, *others = names_of(layout)
    room = WIDTH - len(layout.TITLE)
    return layout.TITLE + "".join([first[: room - 1].rjust(room), *(name.rjust(WIDTH) for name in others)])


def in_field(value: float | None) -> str:
    """With as many digits as fit beside a blank."""
    if value is None or (isinstance(value, int) and not isinstance(value, bool)):
        return str("" if value is None else value).rjust(WIDTH)
    forms = (repr(float(value)), *(f"{value:.{digits}g}" for digits in range(WIDTH, 0, -1)))
    return next(form for form in forms if len(form) < WIDTH).rjust(WIDTH)


def written(cards: Iterable[Card]) -> str:
    lines = []
    layout = None
    for card in cards:
        if type(card) is not layout or not card.REPEATS:
            lines.append(title_of(layout := type(card)))
        lines.append("".join(in_field(getattr(card, field.name)) for field in dataclasses.fields(card)).rstrip())
    return "".join(f"{line}\n" for line in lines)
