"""A program: its usage, its parameters from a command's words and cards, and its command."""

import dataclasses
import os
from collections.abc import Callable, Sequence
from typing import NamedTuple, NoReturn

from cards.messages import CardError, Message, Place
from cards.text import TextError, read_text
from uspjob import process
from uspjob.errors import Mistakes
from uspjob.parameters import card_file, flags, scanning
from uspjob.parameters.scanning import Argument, CardText, ScannedLine
from uspjob.parameters.shared import DataFlags, EngineFlags
from uspjob.running.base import Parameters
from uspjob.running.stage import Stage
from uspjob.surroundings import say

# Given the path and the name of a card file, its text; or None if that cannot be had yet.
ReadCards = Callable[[str, str], CardText | None]


def read_cards(path: str, name: str, descriptor: int = 0) -> CardText:
    """A lone - is standard input, which is `descriptor`. Raises TextError."""
    if name != "-":
        return CardText(read_text(path), name)
    if os.isatty(descriptor):
        raise TextError("standard input is a terminal")
    return CardText(read_text(descriptor), "standard input")


class Program(NamedTuple):
    """`package` is named as the program is. Its module `work` has one of two functions:

    run(parameters, source, reader, output) writes the output.
    operate(parameters, source, reader, output) returns the source under a trace or gather operation; see `operations`.
    """

    package: str
    about: str
    parameters: type[Parameters]

    @property
    def name(self) -> str:
        return self.package.rpartition(".")[2]

    def usage(self, words: Sequence[str]) -> str:
        """In full, unless it is -? that asks for it."""
        shared = [*DataFlags.FLAGS, "list_steps", *EngineFlags.FLAGS] if "-?" in words else []
        text = flags.usage(self.parameters, f"{self.name} [FLAG ...]", self.about, shared)
        for layout in self.parameters.CARDS:
            text += f"\n\n{layout.TITLE} card, in fields of ten columns:"
            for field in dataclasses.fields(layout):
                default = "" if field.default is None else f" (default {flags.spell(field.default)})"
                text += f"\n  {field.name.upper():11}{field.metadata['help']}{default}"
        return text

    def parse(
        self, arguments: Sequence[Argument], place: Place | None = None, cards_in: ReadCards = read_cards
    ) -> Stage:
        """Raises Mistakes, with those of the flags and of the cards together."""
        found = scanning.scan(self.parameters, arguments)
        if not found.mistakes:
            # After an unknown flag, its value would only be a second message for one mistake.
            found.mistakes.extend(map(scanning.stray, found.others))
        return self.stage(found, place, cards_in)

    def sketch(self, arguments: Sequence[Argument]) -> Stage:
        """What can be made of a command that has mistakes. It must not be run."""
        found = scanning.scan(self.parameters, arguments)
        return Stage(self.package, self.parameters(**found.values), found.given, [])

    def stage(
        self, found: ScannedLine, place: Place | None = None, cards_in: ReadCards = read_cards, by_keyword: bool = False
    ) -> Stage:
        mistakes = []
        warnings = list[Message]()
        cards = None
        entries = []
        try:
            parameters = scanning.build(self.parameters, found, place, by_keyword)
        except Mistakes as error:
            parameters = self.parameters(**found.values)
            mistakes = error.messages
        try:
            if self.parameters.CARDS and (cards := _card_text(self.parameters, found, cards_in)):
                from cards.reader import read_deck

                deck = read_deck(cards.text, self.parameters.CARDS, cards.file, cards.first_line, cards.lookup)
                entries = [each._replace(place=_written_at(each.place, cards)) for each in deck.entries]
                parameters, warnings = parameters.with_cards(deck, place)
        except CardError as error:
            mistakes += error.mistakes
        except Mistakes as error:
            mistakes += error.messages
        if mistakes:
            raise Mistakes(_as_written(each, cards) for each in mistakes)
        return Stage(self.package, parameters, found.given, [_as_written(each, cards) for each in warnings], entries)

    def main(self) -> NoReturn:
        process.run_command(self.name, self._command)

    def _command(self, words: list[str]) -> None:
        if set(words) & set(flags.HELP_FLAGS):
            return say(self.usage(words))
        stage = self.parse([Argument(word) for word in words])
        from uspjob.running.chain import run_alone

        run_alone(stage)


def _as_written(message: Message, cards: CardText | None) -> Message:
    return message._replace(place=message.place and _written_at(message.place, cards))


def _written_at(place: Place, cards: CardText | None) -> Place:
    """With the line as the user wrote it, before its variables were filled in."""
    if not (cards and cards.written and place.margin is not None):
        return place
    return place._replace(text=cards.written.split("\n")[place.line - cards.first_line])


def _card_text(kind: type[Parameters], found: ScannedLine, cards_in: ReadCards) -> CardText | None:
    """From whichever flag holds the cards or names their file."""
    for field, value in found.values.items():
        flag = kind.FLAGS[field]
        argument = found.given[field]
        if flag.role == "cards":
            return argument.cards or CardText(value, "embedded cards")
        if flag.convert is card_file:
            try:
                return cards_in(value, value)
            except TextError as error:
                raise Mistakes([Message(f"{value}: {error}", argument.place)]) from None
    return None
