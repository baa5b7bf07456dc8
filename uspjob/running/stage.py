"""One use of a program, with its parameters checked."""

import dataclasses
import importlib
from collections.abc import Sequence
from types import ModuleType
from typing import TYPE_CHECKING, NamedTuple

from cards.messages import Message
from uspjob.formats.options import IN_MEMORY
from uspjob.parameters import flags
from uspjob.parameters.scanning import Argument
from uspjob.running.base import Parameters
from uspjob.running.clashes import TRACES, Use, Uses
from uspjob.running.doubts import Contradiction

if TYPE_CHECKING:
    from cards.reader import Entry

# In characters: a longer command is cut in the history.
_LONGEST_HISTORY = 1000


class Stage(NamedTuple):
    """`given` has the argument that set each field, and `entries` the cards with their places."""

    package: str
    parameters: Parameters
    given: dict[str, Argument]
    warnings: list[Message]
    entries: Sequence["Entry"] = ()

    @property
    def name(self) -> str:
        return self.package.rpartition(".")[2]

    @property
    def work(self) -> ModuleType:
        """It needs numpy, so it loads only when the program runs. See Program for what it holds."""
        return importlib.import_module(f"{self.package}.work")

    @property
    def is_operation(self) -> bool:
        return hasattr(self.work, "operate")

    def uses(self, standard_input: str | None, standard_output: str | None, prefix: str = "") -> Uses:
        """With the files behind its standard streams, where those carry its data. `prefix` starts each label."""
        parameters = self.parameters
        files, makes = parameters.uses(lambda field: prefix + parameters.FLAGS[field].spelling)
        if standard_input and "input" not in parameters.paths("reads"):
            files.append(Use(standard_input, f"{prefix}standard input", "", TRACES, False))
        if standard_output and not parameters.output_path:
            files.append(Use(standard_output, f"{prefix}standard output", "", "", True))
        return Uses(files, makes)

    def message(self, doubt: Contradiction) -> Message:
        """At its flag, or at its field of a card."""
        text = f"{self.name}: {doubt.cause}"
        for entry in [entry for entry in self.entries if doubt.title == entry.card.TITLE][doubt.number :][:1]:
            return entry.message(doubt.field, text)
        return Message(text, self.given[doubt.field].place if doubt.field in self.given else None)

    def settings(self) -> list[str]:
        """Every parameter, defaults filled in."""
        lines = []
        for name, flag in self.parameters.FLAGS.items():
            value = getattr(self.parameters, name)
            if flag.convert is None:
                lines.append(f"{flag.spelling:20} {'yes' if value else 'no'}")
            elif flag.role != "cards" and value not in (None, ()):
                lines.append(f"{flag.spelling:20} {flags.spell(value)}")
            elif flag.otherwise:
                lines.append(f"{flag.spelling:20} ({flag.otherwise})")
        for card in self.parameters.card_list():
            values = {field.name.upper(): getattr(card, field.name) for field in dataclasses.fields(card)}
            pairs = (f"{name}={'auto' if value is None else flags.spell(value)}" for name, value in values.items())
            lines.append(f"{card.TITLE:7}{' '.join(pairs)}")
        return lines

    def history(self) -> str:
        """The name and what shaped the result, for the output's line header."""
        words = [self.name]
        title = ""
        for name, flag in self.parameters.FLAGS.items():
            value = getattr(self.parameters, name)
            if name in self.given and flag.role in ("", "reads") and (name, value) != ("input", (IN_MEMORY,)):
                joint = "=" * flag.spelling.startswith("--")
                values = value if flag.repeats else [value]
                words += [flag.spelling + (joint + flags.spell(each) if flag.convert else "") for each in values]
        for card in self.parameters.card_list():
            words += [card.TITLE] * (title != card.TITLE)
            words.append(",".join("" if each is None else flags.spell(each) for each in dataclasses.astuple(card)))
            title = card.TITLE
        text = " ".join(words)
        return text if len(text) <= _LONGEST_HISTORY else text[: _LONGEST_HISTORY - 3] + "..."
