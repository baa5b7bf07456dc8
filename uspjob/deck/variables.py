"""A job's variables, and words with their values filled in. A value is never read again as job syntax."""

import os
import re
from collections.abc import Mapping, Sequence

from cards.messages import Message
from uspjob.deck.words import Part, Word
from uspjob.errors import Mistakes
from uspjob.parameters.scanning import Argument, CardText

MAX_WORDS, MAX_CHARACTERS = 1_000_000, 2**25
_FLAGS = re.compile(r"\s*(-|\w+=)")
_HOME = re.compile(r"(|-[A-Za-z]+(?=~/)|(?:--)?[\w-]+=)(~[\w.-]*)(?=/|$)")

# csh's `set x = (a b)` gives a list.
Value = str | tuple[str, ...]


class TooLarge(Mistakes):
    """Ends the reading of a job at once."""


class Variables:
    def __init__(self, environment: Mapping[str, str], job: str, arguments: Sequence[str]) -> None:
        self.values: dict[str, Value] = {**environment, **{str(n): text for n, text in enumerate([job, *arguments])}}
        self.values |= dict.fromkeys(("*", "@", "argv"), tuple(arguments))
        self.words = self.characters = 0

    def text(self, word: Word) -> str:
        pieces = [self._text_of(part) for part in word.parts]
        if home := _HOME.match(word.bare):
            folder = self.values.get("HOME") if home[2] == "~" else None
            pieces[0] = f"{home[1]}{folder or os.path.expanduser(home[2])}{word.bare[home.end() :]}"
        self._spend(1, len(word.parts), word)
        return "".join(pieces)

    def arguments(self, word: Word, splitting: bool = False) -> list[Argument]:
        """A variable that stands alone and unquoted gives several words if it holds a list or flags, or if
        `splitting`. Otherwise a value stays whole, so that a path may have blanks."""
        text, (last, *others) = self.text(word), word.parts[::-1]
        if last.place and not any(part.text for part in others) and (last.text == "@" or not (last.quoted or others)):
            value = self.values[last.text]
            if isinstance(value, str):
                value = tuple(value.split()) if splitting or not value or _FLAGS.match(value) else (value,)
            self._spend(len(value), 0, word)
            return [Argument(each, word.place) for each in value]
        return [Argument(text, word.place, self._cards(word))]

    def _cards(self, word: Word) -> CardText | None:
        """Cards keep their variables until the columns are read; unless a variable holds whole cards."""
        if word.quotation is None or any(part.place and not part.quoted for part in word.parts):
            return None
        used = {part.text: self._text_of(part) for part in word.parts if part.place}
        if any(len(value.split()) > 1 for value in used.values()):
            return None
        return CardText(word.quotation[0], word.place.file, word.quotation[1], used.get)

    def _text_of(self, part: Part) -> str:
        value = self.values.get(part.text) if part.place else part.text
        if value is None and part.text.isdigit():
            raise Mistakes([Message(f"${part.text} is not set; give it as in: startjob JOB ARG ...", part.place)])
        if value is None:
            raise Mistakes([Message(f"the variable {part.text} is not set", part.place)])
        text = value if isinstance(value, str) else " ".join(value)
        self.characters += len(text)
        if self.characters > MAX_CHARACTERS and part.place:
            raise TooLarge([Message(f"the job expands past the limit of {MAX_CHARACTERS} characters", part.place)])
        return text

    def _spend(self, words: int, parts: int, word: Word) -> None:
        self.words += max(words, parts)
        if self.words > MAX_WORDS or self.characters > MAX_CHARACTERS:
            limit = f"{MAX_WORDS} words" if self.words > MAX_WORDS else f"{MAX_CHARACTERS} characters"
            raise TooLarge([Message(f"the job expands past the limit of {limit}", word.place)])
