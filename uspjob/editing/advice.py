"""What an editor shows of a job or a card file. Lines and columns count from 0, and the text may be half typed."""

import dataclasses
import re
from typing import NamedTuple

from cards.layout import WIDTH, Card
from cards.messages import CardError, Message
from cards.reader import read_deck
from cards.tidying import Group, groups_of
from cards.writer import title_of, written
from uspjob import programs
from uspjob.deck.card_blocks import all_layouts, is_card_file
from uspjob.deck.check import check_job
from uspjob.errors import Mistakes
from uspjob.parameters.flags import spell
from uspjob.running import Program


class Mark(NamedTuple):
    line: int
    start: int
    end: int
    text: str
    is_warning: bool


class Offer(NamedTuple):
    """`text` takes the place of what has been typed from `start` on."""

    label: str
    about: str
    text: str
    start: int


def marks(text: str, file: str) -> list[Mark]:
    """What `startjob --check` would say."""
    try:
        found = (
            read_deck(text, all_layouts(), file).warnings
            if is_card_file(text)
            else check_job(file, (), text, compares=True).warnings
        )
        return [_mark(each, file, True) for each in found]
    except (CardError, Mistakes) as error:
        return [
            _mark(each, file, False) for each in (error.mistakes if isinstance(error, CardError) else error.messages)
        ]


def _mark(message: Message, file: str, is_warning: bool) -> Mark:
    if not (place := message.place) or place.file != file:
        return Mark(0, 0, 1, str(message), is_warning)
    at = place.column - 1
    # A message about a field points at its last column, and its value may lie anywhere in it.
    first = at - (at - place.margin) % WIDTH if place.margin is not None and at >= place.margin else at
    words = [word.span() for word in re.finditer(r"\S+", place.text) if word.end() > first and word.start() <= at]
    start, end = words[-1] if words else (first, at + 1)
    return Mark(place.line - 1, start if place.margin is not None else max(start, at), end, message.text, is_warning)


def _program_at(lines: list[str], line: int, column: int) -> Program | None:
    """The last one that is named before the cursor, outside comments."""
    for text in reversed([*lines[:line], lines[line][:column]]):
        if names := [
            word
            for word in re.findall(r"(?<![^\s|;(&])\w+(?![^\s])", text.partition("#")[0])
            if word in programs.names()
        ]:
            return programs.load(names[-1])
    return None


def _cards_at(lines: list[str], line: int, column: int) -> tuple[tuple[type[Card], ...], Group | None] | None:
    """If the cursor is among cards: those that may stand there, and the title above it. A quote may not be closed yet,
    so this goes by the lines, and not by the grammar."""
    layouts = all_layouts()
    first = 0
    if not is_card_file("\n".join(lines)):
        opener = next((n for n in range(line - 1, -1, -1) if re.search(r'"|<<', lines[n].partition("#")[0])), -1)
        program = _program_at(lines, line, column)
        mark = re.search(r"""\.crd\s*"[^"]*$|<<-?\s*['"]?(\w+)""", lines[opener])
        if (
            opener < 0
            or not (mark and program and program.parameters.CARDS)
            or mark[1] in map(str.strip, lines[opener : line + 1])
        ):
            return None
        layouts = program.parameters.CARDS
        first = opener + 1
    return layouts, groups_of(lines[first : line + 1], layouts)[-1][0]


def about(lines: list[str], line: int, column: int) -> str:
    """The field, flag or program under the cursor."""
    if cards := _cards_at(lines, line, column):
        fields = dataclasses.fields(cards[1].layout) if cards[1] else ()
        if not cards[1] or not 0 <= (index := (column - len(cards[1].indent)) // WIDTH) < len(fields):
            return ""
        default = "" if fields[index].default is None else f" (default {spell(fields[index].default)})"
        where = f"{cards[1].layout.TITLE} card, columns {WIDTH * index + 1} to {WIDTH * (index + 1)}"
        return f"{fields[index].name.upper()}: {fields[index].metadata['help']}{default}\n{where}"
    word = next((each[0] for each in re.finditer(r"[^\s|;]+", lines[line]) if each.start() <= column < each.end()), "")
    if word in programs.names():
        return f"{word}: {programs.load(word).about}"
    program = _program_at(lines, line, column)
    flags = [flag for flag in program.parameters.FLAGS.values() if word.startswith(flag.spelling)] if program else []
    if not (flag := max(flags, key=lambda each: len(each.spelling), default=None)):
        return ""
    return (
        f"{flag.spelling} {flag.value}".strip()
        + f": {flag.description}"
        + f" (default {spell(flag.default)})" * bool(flag.default)
    )


def offers(lines: list[str], line: int, column: int) -> list[Offer]:
    typed = re.split(r"[\s|;(&]", lines[line][:column])[-1]
    start = column - len(typed)
    if cards := _cards_at(lines, line, column):
        return [Offer(each.TITLE, title_of(each), _blank_card(each, lines[line][:start]), start) for each in cards[0]]
    if not typed.startswith("-"):
        return [Offer(name, programs.load(name).about, name, start) for name in programs.names()]
    program = _program_at(lines, line, column)
    return (
        [Offer(flag.spelling, flag.description, flag.spelling, start) for flag in program.parameters.FLAGS.values()]
        if program
        else []
    )


def _blank_card(layout: type[Card], indent: str) -> str:
    return written([layout()]).replace("\n", "\n" + indent * indent.isspace(), 1).removesuffix("\n")
