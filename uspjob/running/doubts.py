"""A flag or a card that contradicts the data."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple


class Contradiction(NamedTuple):
    """`field` is a flag's; or with a `title`, that of one of the cards which have that, counted from 0."""

    cause: str
    field: str
    title: str = ""
    number: int = 0


def past_nyquist(name: str, interval: float, highest: Mapping[str, tuple[str, float]]) -> Iterator[Contradiction]:
    """`interval` is in ms. For each field, `highest` has its words in a message and its highest frequency."""
    for field, (said, frequency) in highest.items():
        if interval > 0 and frequency > (nyquist := 1000 / (2 * interval)) * (1 + 1e-9):
            yield Contradiction(f"{name}: {said} goes past its Nyquist frequency, {nyquist:g} Hz", field)
