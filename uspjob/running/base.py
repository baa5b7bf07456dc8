"""The base of each program's parameters."""

import os
from collections.abc import Iterator
from typing import TYPE_CHECKING, ClassVar, Self

from cards.layout import Card
from cards.messages import Message, Place
from uspjob.parameters import option, path, switch
from uspjob.parameters.shared import DataFlags, EngineFlags
from uspjob.surroundings import resolved

if TYPE_CHECKING:
    from cards.reader import Deck


class Parameters(DataFlags, EngineFlags):
    """A subclass declares its flags as fields, and may add to `faults`."""

    CARDS: ClassVar[tuple[type[Card], ...]] = ()
    # Set by a program that only zeroes or kills traces, by these words. It can run inside the next one's reading.
    FILTERS_BY: ClassVar[tuple[str, ...]] = ()
    # Set by a program that moves each trace to its own delay, so that delays which differ need no warning.
    SHIFTS_BY_DELAY: ClassVar[bool] = False

    input: str | None = option("-N", path, "FILE", "the input; by default, standard input", role="reads")
    output: str | None = option("-O", path, "FILE", "the output; by default, standard output", role="writes")
    verbose: bool = switch("-V", "print the parameters and the line header on standard error", role="how")

    def faults(self) -> Iterator[tuple[str, str]]:
        yield from super().faults()
        for name, flag in self.FLAGS.items():
            if flag.role == "reads" and name != "input" and getattr(self, name) == "-" and self.input in (None, "-"):
                yield name, f"{{{name}}} - takes standard input, so the data must come from {{input}}"
        paths = {**self.paths("reads"), **self.paths("writes")}
        for side, name in self.paths("writes").items():
            for other, taken in paths.items():
                if side not in ("output", other) and _same_file(name, taken):
                    yield side, f"{{{side}}} and {{{other}}} name the same file"

    def paths(self, role: str) -> dict[str, str]:
        """By field. A lone - means standard input or output."""
        named = {name: getattr(self, name) for name, flag in self.FLAGS.items() if flag.role == role}
        return {name: value for name, value in named.items() if isinstance(value, str) and value != "-"}

    def with_cards(self, deck: "Deck", place: Place | None) -> tuple[Self, list[Message]]:
        """These parameters completed by their cards, and any warnings. Raises Mistakes."""
        raise NotImplementedError

    def card_list(self) -> tuple[Card, ...]:
        return ()


def _same_file(first: str, second: str) -> bool:
    return os.path.realpath(resolved(first)) == os.path.realpath(resolved(second)) and not first.startswith("/dev/")
