"""The base of each program's parameters."""

import os
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, ClassVar, Self

from cards.layout import Card
from cards.messages import Message, Place
from uspjob.formats.options import Names
from uspjob.parameters import option, path, switch
from uspjob.parameters.shared import DataFlags, EngineFlags
from uspjob.parameters.values import input_name
from uspjob.surroundings import resolved

if TYPE_CHECKING:
    from cards.reader import Deck


class Parameters(DataFlags, EngineFlags):
    """A subclass declares its flags as fields, and may add to `faults`."""

    CARDS: ClassVar[tuple[type[Card], ...]] = ()
    # Set by a program that moves each trace to its own delay, so that delays which differ need no warning.
    SHIFTS_BY_DELAY: ClassVar[bool] = False
    # Likewise by one that correlates vibroseis records.
    CORRELATES: ClassVar[bool] = False

    input: Names | None = option(
        "-N", input_name, "FILE ...", "the input: files or a folder", otherwise="standard input", role="reads"
    )
    output: str | None = option("-O", path, "FILE", "the output", otherwise="standard output", role="writes")
    verbose: bool = switch("-V", "print the parameters and the line header on standard error", role="how")

    def faults(self) -> Iterator[tuple[str, str]]:
        yield from super().faults()
        for name, flag in self.FLAGS.items():
            if (
                flag.role == "reads"
                and name != "input"
                and getattr(self, name) == "-"
                and "input" not in self.paths("reads")
            ):
                yield name, f"{{{name}}} - takes standard input, so the data must come from {{input}}"
        paths = {**self.paths("reads"), **self.paths("writes")}
        for side, (name,) in self.paths("writes").items():
            for other, taken in paths.items():
                if side not in ("output", other) and any(_same_file(name, each) for each in taken):
                    yield side, f"{{{side}}} and {{{other}}} name the same file"

    def paths(self, role: str) -> dict[str, Names]:
        """By field. A lone - means standard input or output."""
        named = {name: getattr(self, name) for name, flag in self.FLAGS.items() if flag.role == role}
        found = {name: Names([value]) if isinstance(value, str) else value for name, value in named.items()}
        return {name: value for name, value in found.items() if isinstance(value, Names) and value != ("-",)}

    @property
    def output_path(self) -> str | None:
        return None if self.output == "-" else self.output

    def with_cards(self, deck: "Deck", place: Place | None) -> tuple[Self, list[Message]]:
        """These parameters completed by their cards, and any warnings. Raises Mistakes."""
        raise NotImplementedError

    def tell_used(self, text: str) -> None:
        """A value that was worked out from the flags and the data: for the job's log, and with -V for the user."""
        from uspjob import report

        (report.inform if self.verbose else report.note)(text)

    def card_list(self) -> tuple[Card, ...]:
        return ()


def _same_file(first: str, second: str) -> bool:
    return os.path.realpath(resolved(first)) == os.path.realpath(resolved(second)) and not first.startswith("/dev/")


def printout_flag() -> Any:
    """For the field `printout`."""
    return option("--printout", path, "FILE", "where the printout goes", otherwise="standard error", role="writes")
