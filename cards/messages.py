"""Messages that point at a place in a text."""

import re
from collections.abc import Sequence
from typing import NamedTuple

RULER = "#...|....1....|....2....|....3....|....4....|....5....|....6....|....7"
# The most columns of a long line that are shown before the caret.
_SHOWN_COLUMNS = 160
_OVERLONG_WORD = r"(?<!\S)(\S{60})\S{500,}"


class Place(NamedTuple):
    """Line and column count from 1. `margin` is the indent of a card, and None outside cards."""

    file: str
    line: int
    column: int
    text: str
    margin: int | None = None


class Message(NamedTuple):
    text: str
    place: Place | None = None

    def __str__(self) -> str:
        said = re.sub(_OVERLONG_WORD, r"\1...", self.text)
        if self.place is None:
            return said
        file, line, column, text, margin = self.place
        return "\n    ".join([f"{file}:{line}:{column}: {said}", *under_a_caret(text, column, margin)])


def under_a_caret(text: str, column: int, margin: int | None = None) -> list[str]:
    """The rows that show a line and point at a column. A card, which has a `margin`, gets a ruler."""
    hidden = max(0, column - _SHOWN_COLUMNS)
    shown = "".join(c if c.isprintable() else " " for c in text[hidden : hidden + _SHOWN_COLUMNS + 40])
    rulers = [" " * margin + RULER] if margin is not None and not hidden else []
    return [shown.rstrip(), *rulers, " " * (column - 1 - hidden) + "^"]


class CardError(ValueError):
    """Every mistake found in a deck."""

    def __init__(self, mistakes: Sequence[Message]) -> None:
        super().__init__(mistakes)
        self.mistakes = list(mistakes)

    def __str__(self) -> str:
        return "\n".join(map(str, self.mistakes))
