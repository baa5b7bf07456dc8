"""How messages name numbers, lists of things, and places in text files."""

import itertools
import os
from collections.abc import Sequence
from typing import SupportsIndex

from cards.messages import Message, Place
from cards.text import line_batches
from uspjob.errors import DataError
from uspjob.surroundings import resolved

# The most things that a message names.
_MOST_NAMED = 6
# The characters that are read at a time, in search of a line.
_SEARCHED = 2**16


def number(value: float) -> str:
    return f"{value:.10g}"


def counted(count: SupportsIndex, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"


def first_few(texts: Sequence[str]) -> str:
    return ", ".join(texts[:_MOST_NAMED]) + " ..." * (len(texts) > _MOST_NAMED)


def from_to(noun: str, low: float, high: float) -> str:
    return f"{noun} {number(low)}" if low == high else f"{noun}s {number(low)} to {number(high)}"


def pointing(cause: str, path: str, line: int, column: int, text: str | None = None) -> DataError:
    """With a caret under the line, whose text is read again if it is not given."""
    if text is None and os.path.isfile(resolved(path)):
        lines = itertools.chain.from_iterable(line_batches(resolved(path), _SEARCHED))
        text = next(itertools.islice(lines, line - 1, None), "")
    return DataError(str(Message(cause, Place(path, line, column, text or ""))))
