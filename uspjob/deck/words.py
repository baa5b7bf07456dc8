"""The parts of one word of a job: text, and variables to be filled in."""

import re
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from cards.messages import Message, Place

_SPECIAL = re.compile(r"""['"`\\$“”„‘*?{]""")
_DOLLAR = re.compile(
    r"(?P<escape>\\[^\S\n]*+\n|\\[$`\"\\])"
    r"|(?P<substitution>\$\(|`[^`\n]*+`?)"
    r"|(?P<modified>\$[A-Za-z_]\w*+(?::[ehqrt]\b|\[))"
    r"|\$(?:\{(?P<braced>\w++)\}|(?P<name>[A-Za-z_]\w*+|[0-9*@]))"
    r"|(?P<other>\$(?:\{[^}\n]{0,40}\}?|[$?#!<]))",
    re.ASCII,
)
_PATTERN = re.compile(r"(?<!\$)\*|(?<![$-])\?|(?<!\$)\{[^{}]*?(?:,|\.\.)[^{}]*+\}")


class Part(NamedTuple):
    """Text, or with `place` the name of a variable."""

    text: str
    quoted: bool = False
    place: Place | None = None


class Word(NamedTuple):
    """`quotation` is the text between the word's only pair of quotes, just as it is written, and its first line."""

    parts: list[Part]
    place: Place
    quotation: tuple[str, int] | None = None

    @property
    def bare(self) -> str:
        """The start of the word, up to the first quote or variable."""
        first = self.parts[0]
        return "" if first.quoted or first.place else first.text


def read_word(
    token: str, tokens_of: Callable[[], list[Any]], place: Place, lines: list[str], mistakes: list[Message]
) -> Word:
    if not _SPECIAL.search(token):
        return Word([Part(str(token))], place)
    parts, quotations = list[Part](), []
    for piece in tokens_of():
        line, column = place.line + piece.line - 1, piece.column + (place.column - 1) * (piece.line == 1)
        here = Place(place.file, line, column, lines[line - 1])
        if piece.type == "ESCAPE":
            parts.append(Part(piece[1:], True))
        elif piece.type == "SINGLE":
            parts.append(Part(piece[1:-1], True))
        elif piece.type == "DOUBLE":
            quotations.append((piece[1:-1], line))
            parts += [Part("", True), *_parts(piece[1:-1], True, here._replace(column=column + 1), lines, mistakes)]
        else:
            if piece.type == "PLAIN" and (pattern := _PATTERN.search(piece)):
                cause = f"the pattern {pattern[0][:40]} is shell syntax that a job file cannot use; quote it as text"
                mistakes.append(Message(cause, here._replace(column=column + pattern.start())))
            parts += _parts(str(piece), False, here, lines, mistakes)
    return Word(parts or [Part("")], place, quotations[0] if len(quotations) == 1 else None)


def _parts(text: str, quoted: bool, place: Place, lines: list[str], mistakes: list[Message]) -> Iterator[Part]:
    done = seen = 0
    for match in _DOLLAR.finditer(text):
        if breaks := text.count("\n", seen, match.start()):
            line, column = place.line + breaks, match.start() - text.rfind("\n", 0, match.start())
            place = Place(place.file, line, column, lines[line - 1])
        else:
            place = place._replace(column=place.column + match.start() - seen)
        if match.start() > done:
            yield Part(text[done : match.start()], quoted)
        done, seen = match.end(), match.start()
        if match["escape"]:
            yield Part("" if match[0].endswith("\n") else match[0][1], True)
        elif match["name"] or match["braced"]:
            yield Part(match["name"] or match["braced"], quoted, place)
        else:
            what = "command substitution ($(...) or backticks)" if match["substitution"] else match[0]
            mistakes.append(Message(f"{what} is shell syntax that a job file cannot use", place))
    if done < len(text):
        yield Part(text[done:], quoted)
