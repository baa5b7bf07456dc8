"""The base of each program's parameters."""

from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any, ClassVar, Self

from cards.layout import Card
from cards.messages import Message, Place
from uspjob.formats.options import Names
from uspjob.parameters import option, path, switch
from uspjob.parameters.shared import DataFlags, EngineFlags
from uspjob.parameters.values import (
    card_file,
    data_set,
    input_name,
    picks,
    survey_files,
    survey_table,
    table,
    table_or_model,
    word_table,
)
from uspjob.running.clashes import (
    CARDS,
    MODEL,
    PICKS,
    SIDE_FILE,
    SURVEY,
    TABLE,
    TRACES,
    VELOCITIES,
    WORD_TABLE,
    Use,
    Uses,
    clashes,
    data_found_in,
)

if TYPE_CHECKING:
    from cards.reader import Deck

_KINDS_READ: dict[object, str] = {
    data_set: MODEL,
    table: TABLE,
    table_or_model: VELOCITIES,
    card_file: CARDS,
    word_table: WORD_TABLE,
    picks: PICKS,
    survey_table: SURVEY,
    survey_files: SURVEY,
}


class Parameters(DataFlags, EngineFlags):
    """A subclass declares its flags as fields, and may add to `faults`."""

    CARDS: ClassVar[tuple[type[Card], ...]] = ()
    # Set by a program that moves each trace to its own delay, so that delays which differ need no warning.
    SHIFTS_BY_DELAY: ClassVar[bool] = False
    # Likewise by one that correlates vibroseis records.
    CORRELATES: ClassVar[bool] = False
    # The kind of its output, where that is not the kind of its input. It may replace only an input of that kind.
    MAKES: ClassVar[str] = ""
    # Unset by one that works from other files, and reads traces only if -N names some.
    NEEDS_TRACES: ClassVar[bool] = True

    input: Names | None = option(
        "-N", input_name, "FILE ...", "the input: files or a folder", otherwise="standard input", role="reads"
    )
    output: str | None = option("-O", path, "FILE", "the output", otherwise="standard output", role="writes")
    list_steps: bool = switch(
        "--list-steps", "give SEG-Y a text header of our own, to which this and every later program adds its step"
    )
    verbose: bool = switch("-V", "print the parameters and the line header on standard error", role="how")

    def faults(self) -> Iterator[tuple[str, str]]:
        yield from super().faults()
        for name, flag in self.FLAGS.items():
            if (
                flag.role == "reads"
                and self.NEEDS_TRACES
                and name != "input"
                and getattr(self, name) == "-"
                and "input" not in self.paths("reads")
            ):
                yield name, f"{{{name}}} - takes standard input, so the data must come from {{input}}"
        for clash in clashes([self.uses(lambda field: f"{{{field}}}")]):
            yield clash.field, clash.cause

    def uses(self, label_of: Callable[[str], str]) -> Uses:
        """The files that its flags name, needed or not. `label_of` gives a field's name in messages."""
        files = []
        for field, paths in Parameters.paths(self, "reads").items():
            kind = _KINDS_READ.get(self.FLAGS[field].convert, TRACES)
            files += [Use(path, label_of(field), field, kind, False) for path in paths]
        if self.MAKES and self.output_path and isinstance(self.input, Names):
            found = data_found_in(self.input)
            # Among others, an output of traces or a model may be an earlier run's, and is then left out.
            if self.MAKES in (TABLE, PICKS) or len(found) == 1:
                files += [Use(path, label_of("input"), "input", TRACES, False) for path in found]
        for field, (name,) in self.paths("writes").items():
            files.append(Use(name, label_of(field), field, "" if field == "output" else SIDE_FILE, True))
        return Uses(files, self.MAKES)

    def paths(self, role: str) -> dict[str, Names]:
        """By field. A lone - means standard input or output."""
        named = {name: getattr(self, name) for name, flag in self.FLAGS.items() if flag.role == role}
        found = {name: Names([value]) if isinstance(value, str) else value for name, value in named.items()}
        return {name: value for name, value in found.items() if isinstance(value, Names) and value != ("-",)}

    @property
    def needs_output(self) -> bool:
        """Whether it writes anything there."""
        return True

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


def printout_flag() -> Any:
    """For the field `printout`."""
    return option("--printout", path, "FILE", "where the printout goes", otherwise="standard error", role="writes")
