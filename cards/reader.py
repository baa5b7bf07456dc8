"""Reads a deck of cards into frozen objects, and reports every mistake in it."""

import dataclasses
import functools
import os
import re
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import lark

from cards.columns import Unreadable, Value, is_sequence_number, read_line
from cards.layout import WIDTH, Card, names_of
from cards.mending import is_mendable
from cards.messages import CardError, Message, Place
from cards.numbers import NUMBER, fortran_number
from cards.text import tidy

# A deck of more is refused, which bounds the time that reading takes.
MAX_CARDS = 10_000
_HINT = "; uspjob tidy puts such a card in its columns"
_VARIABLE = re.compile(r"\$(?:\{(\w+)\}|([A-Za-z_]\w*|[0-9]))")
# What a shell leaves of `"\` when blanks follow it, and the line ends that csh asks for inside quotes.
_CONTINUATION = re.compile(r"\\(?=[^\S\n]*+$)", re.MULTILINE)

Lookup = Callable[[str], str | None]


class Entry(NamedTuple):
    """A card, and the line it was read from with the column at its margin. `title` is the line that it stands under."""

    card: Card
    place: Place
    title: Place

    def message(self, field: str, text: str) -> Message:
        index = [each.name for each in dataclasses.fields(self.card)].index(field)
        return Message(text, self.place._replace(column=self.place.column + (index + 1) * WIDTH - 1))


class Deck(NamedTuple):
    entries: list[Entry]
    warnings: list[Message]


@functools.cache
def _parser() -> lark.Lark:
    with open(os.path.join(os.path.dirname(__file__), "cards.lark"), encoding="utf-8") as grammar:
        return lark.Lark(grammar.read(), start="deck", parser="lalr")


def read_deck(
    text: str,
    layouts: Sequence[type[Card]],
    file: str,
    first_line: int = 1,
    lookup: Lookup | None = None,
    most: int = MAX_CARDS,
) -> Deck:
    """Raises CardError. With `lookup`, a `$name` stands for a value in the field where it is written."""
    return _Reader(text, layouts, file, first_line, lookup).read(most)


class _Reader:
    def __init__(
        self, text: str, layouts: Sequence[type[Card]], file: str, first_line: int, lookup: Lookup | None
    ) -> None:
        self.text = _CONTINUATION.sub(" ", tidy(text)).replace("\u2212", "-").replace("\f", "") + "\n"
        self.lines = self.text.split("\n")
        self.layouts = {layout.TITLE: layout for layout in layouts}
        self.file = file
        self.first_line = first_line
        self.lookup = lookup
        self.deck = Deck([], [])
        self.mistakes: list[Message] = []

    def read(self, most: int) -> Deck:
        if sum(1 for line in self.lines if line.strip()) > most:
            raise CardError([Message(f"the deck has more than the limit of {most} cards", self.place(1, 1))])
        tree: Any = _parser().parse(self.text)
        groups = [node.children for node in tree.children if node.data == "group"]
        for stray in (node.children[0] for node in tree.children if node.data == "data"):
            self.refuse(f"a data card must follow a title card ({', '.join(self.layouts)})", stray)
        margins = {title.children[0].column - 1 for title, *_ in groups}
        seen: set[str] = set()
        for title, *data in groups:
            self.read_group(title.children, [card.children for card in data], min(margins), seen)
        if self.mistakes:
            raise CardError(self.mistakes)
        return self.deck

    def place(self, line: int, column: int, margin: int | None = None) -> Place:
        return Place(self.file, self.first_line + line - 1, column, self.lines[line - 1], margin)

    def refuse(self, text: str, token: Any) -> None:
        self.mistakes.append(Message(text, self.place(token.line, token.column)))

    def read_group(self, title: list[Any], data: list[list[Any]], least_margin: int, seen: set[str]) -> None:
        name = title[0].upper()
        margin = title[0].column - 1
        layout = self.layouts.get(name)
        if layout is None:
            return self.refuse(f"{title[0]} is neither a number nor a title ({', '.join(self.layouts)})", title[0])
        if name in seen and not layout.REPEATS:
            return self.refuse(f"a second {name} card", title[0])
        seen.add(name)
        sequenced = is_sequence_number(Value(title[-1], title[-1].column - 1 - margin))
        for label in title[1 : -1 if sequenced else None]:
            if NUMBER.fullmatch(label) or re.search(r"[$=]|,[-+.\d]", label):
                rest = self.lines[label.line - 1][title[1].column - 1 :]
                hint = _HINT * (not data and is_mendable(rest, layout, "") and "\t" not in rest)
                return self.refuse(f"values belong on the line after the {name} title, not on it{hint}", label)
        if len(data) > 1 and not layout.REPEATS:
            return self.refuse(f"{name} takes one data card, and this is a second", data[1][0])
        heading = self.place(title[0].line, margin + 1, margin)
        if not data and not layout.REPEATS:
            self.deck.entries.append(Entry(layout(), heading, heading))
        for tokens in data:
            place = self.place(tokens[0].line, margin + 1, margin)
            before = len(self.mistakes)
            try:
                self.read_card(layout, place, heading, least_margin, sequenced)
            except Unreadable as fault:
                self.mistakes.append(_at(place, fault.start, f"{name} card: {fault.cause}"))
            if len(self.mistakes) > before and is_mendable(place.text, layout, heading.text[:margin]):
                self.mistakes[before:] = [self.mistakes[before]._replace(text=self.mistakes[before].text + _HINT)]

    def read_card(self, layout: type[Card], place: Place, title: Place, least: int, sequenced: bool) -> None:
        fields = dataclasses.fields(layout)
        reading = read_line(place.text, names_of(layout), place.column - 1, least, sequenced)
        if not any(reading.values) and layout.REPEATS:
            return
        if reading.doubt:
            self.deck.warnings.append(_at(place, reading.doubt[1], f"{layout.TITLE} card: {reading.doubt[0]}"))
        numbers = {}
        before = len(self.mistakes)
        for field, value in zip(fields, reading.values, strict=True):
            try:
                text = self.substitute(value.text) if value else ""
                number = fortran_number(text, field.metadata["kind"]) if text else None
            except ValueError as error:
                cause = f"{layout.TITLE} card: {field.name.upper()}: {error}"
                self.mistakes.append(_at(place, value.start if value else 0, cause))
                continue
            if number is not None and not (number == 0 and field.metadata["zero_is_blank"]):
                numbers[field.name] = number
        if len(self.mistakes) == before:
            entry = Entry(layout(**numbers), place, title)
            self.deck.entries.append(entry)
            self.mistakes += [entry.message(name, f"{layout.TITLE} card: {why}") for name, why in entry.card.faults()]

    def substitute(self, text: str) -> str:
        lookup = self.lookup
        if lookup is None:
            return text

        def value_of(match: re.Match[str]) -> str:
            value = lookup(match[1] or match[2])
            if value is None:
                raise ValueError(f"the variable {match[1] or match[2]} is not set")
            return value

        return _VARIABLE.sub(value_of, text).strip()


def _at(card: Place, start: int, text: str) -> Message:
    return Message(text, card._replace(column=card.column + start))
