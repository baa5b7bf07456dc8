"""Finds the cards within the text of a job or of a card file, for tools that edit them."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from cards.layout import Card
from uspjob import programs
from uspjob.deck import lexer, tree, variables
from uspjob.deck.tree import Command, ShellWord


class CardBlock(NamedTuple):
    """The cards are `text[start:end]`."""

    start: int
    end: int
    layouts: tuple[type[Card], ...]


def all_layouts() -> tuple[type[Card], ...]:
    return tuple(dict.fromkeys(card for name in programs.names() for card in programs.load(name).parameters.CARDS))


def is_card_file(text: str) -> bool:
    first = re.search(r"^[^\S\n]*([^\s#!]+)", text, re.MULTILINE)
    return bool(first) and any(first and first[1].upper() == layout.TITLE for layout in all_layouts())


def card_blocks(text: str, file: str) -> list[CardBlock]:
    """In order. Raises Mistakes for a job that has no shape."""
    if is_card_file(text):
        return [CardBlock(0, len(text), all_layouts())]
    starts = [0, *(match.end() for match in re.finditer("\n", text))]
    found = []
    for command in tree.descendants(lexer.parse(text, file, [])[0]):
        words = variables.split_assignments(command)[1] if isinstance(command, Command) else []
        if isinstance(command, Command) and words and words[0].literal in programs.names():
            layouts = programs.load(words[0].literal).parameters.CARDS
            for cards, line in (
                word.quotation for word in _card_words(command, words[0].literal) if word.quotation and layouts
            ):
                if cards.strip() and (start := text.find(cards, starts[min(line, len(starts)) - 1])) >= 0:
                    found.append(CardBlock(start, start + len(cards), layouts))
    return sorted(found, key=lambda block: block.start)


def _card_words(command: Command, name: str) -> Iterator[ShellWord]:
    flag = f"-{name}.crd"
    for before, word in zip(command.words, command.words[1:], strict=False):
        if flag in (before.literal, word.bare):
            yield word
    yield from (each.target for each in command.redirections if each.arrow == "<<")
