"""A program, and one use of it with its parameters checked."""

import dataclasses
from collections.abc import Callable, Sequence
from typing import NamedTuple, NoReturn

from cards.messages import CardError, Message, Place
from uspjob import process
from uspjob.errors import Mistakes
from uspjob.programs.parts import flags
from uspjob.programs.parts.common import Parameters
from uspjob.programs.parts.flags import Argument, CardText, Scan

_LONGEST_HISTORY = 1000

# Given the path of a card file, where to read it now; or None if an earlier step of the job is yet to write it.
Locate = Callable[[str], str | None]


class Stage(NamedTuple):
    """`given` has the argument that set each field."""

    name: str
    parameters: Parameters
    given: dict[str, Argument]
    warnings: list[Message]

    def settings(self) -> list[str]:
        """Every parameter, defaults filled in."""
        lines = []
        for name, flag in flags.flags_of(type(self.parameters)).items():
            value = getattr(self.parameters, name)
            if flag.convert is None:
                lines.append(f"{flag.spelling:20} {'yes' if value else 'no'}")
            elif flag.role != "cards" and value not in (None, ()):
                lines.append(f"{flag.spelling:20} {flags.spell(value)}")
            elif "by default" in flag.help:
                lines.append(f"{flag.spelling:20} ({flag.help.split('by default')[1].lstrip(', ')})")
        for card in self.parameters.cards():
            values = {field.name.upper(): getattr(card, field.name) for field in dataclasses.fields(card)}
            pairs = (f"{name}={'auto' if value is None else flags.spell(value)}" for name, value in values.items())
            lines.append(f"{card.TITLE:7}{' '.join(pairs)}")
        return lines

    def history(self) -> str:
        """The name and what shaped the result, for the output's line header."""
        words, title = [self.name], ""
        for name, flag in flags.flags_of(type(self.parameters)).items():
            value = getattr(self.parameters, name)
            if name in self.given and flag.role in ("", "reads"):
                joint = "=" * flag.spelling.startswith("--")
                values = value if flag.repeats else [value]
                words += [flag.spelling + (joint + flags.spell(each) if flag.convert else "") for each in values]
        for card in self.parameters.cards():
            words += [card.TITLE] * (title != card.TITLE)
            words.append(",".join("" if each is None else flags.spell(each) for each in dataclasses.astuple(card)))
            title = card.TITLE
        text = " ".join(words)
        return text if len(text) <= _LONGEST_HISTORY else text[: _LONGEST_HISTORY - 3] + "..."


class Program(NamedTuple):
    name: str
    about: str
    parameters: type[Parameters]

    def usage(self) -> str:
        text = flags.usage(self.parameters, f"{self.name} [FLAG ...]", self.about)
        for layout in self.parameters.CARDS:
            text += f"\n\n{layout.TITLE} card, in fields of ten columns:"
            for field in dataclasses.fields(layout):
                default = "" if field.default is None else f" (default {flags.spell(field.default)})"
                text += f"\n  {field.name.upper():11}{field.metadata['help']}{default}"
        return text

    def parse(self, arguments: Sequence[Argument], place: Place | None = None, locate: Locate = str) -> Stage:
        """Raises Mistakes, with those of the flags and of the cards together."""
        found = flags.scan(self.parameters, arguments)
        if not found.mistakes:
            # After an unknown flag, its value would only be a second message for one mistake.
            found.mistakes.extend(map(flags.stray, found.others))
        return self.stage(found, place, locate)

    def sketch(self, arguments: Sequence[Argument]) -> Stage:
        """What can be made of a command that has mistakes. It must not be run."""
        found = flags.scan(self.parameters, arguments)
        return Stage(self.name, self.parameters(**found.values), found.given, [])

    def stage(self, found: Scan, place: Place | None = None, locate: Locate = str, by_keyword: bool = False) -> Stage:
        mistakes, warnings = [], list[Message]()
        try:
            parameters = flags.build(self.parameters, found, place, by_keyword)
        except Mistakes as error:
            parameters, mistakes = self.parameters(**found.values), error.messages
        try:
            if self.parameters.CARDS and (cards := _card_text(found, locate)):
                from cards.reader import read_deck

                deck = read_deck(cards.text, self.parameters.CARDS, cards.file, cards.first_line, cards.lookup)
                parameters, warnings = parameters.with_cards(deck, place)
        except CardError as error:
            mistakes += error.mistakes
        except Mistakes as error:
            mistakes += error.messages
        if mistakes:
            raise Mistakes(mistakes)
        return Stage(self.name, parameters, found.given, warnings)

    def main(self) -> NoReturn:
        process.run_command(self.name, self._command)

    def _command(self, words: list[str]) -> None:
        if set(words) & set(flags.HELP_FLAGS):
            return process.say(self.usage())
        stage = self.parse([Argument(word) for word in words])
        if self.parameters.NUMPY_ALONE and not (stage.parameters.scheduler or stage.parameters.workers):
            from uspjob import numpy_core

            numpy_core.load()
        from uspjob.programs.parts.chain import run_alone

        run_alone(stage)


def _card_text(found: Scan, locate: Locate) -> CardText | None:
    if "embedded_cards" in found.values:
        return found.given["embedded_cards"].cards or CardText(found.values["embedded_cards"], "embedded cards")
    name = found.values.get("card_file")
    if name is None or (where := locate(name)) is None:
        return None
    from cards.text import TextError, read_text

    try:
        return CardText(read_text(where), name)
    except TextError as error:
        raise Mistakes([Message(f"{name}: {error}", found.given["card_file"].place)]) from None
