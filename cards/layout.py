"""A card's layout is a frozen dataclass whose fields, in order, are ten columns wide."""

import dataclasses
from collections.abc import Iterator
from typing import Any, ClassVar

# The columns of a field.
WIDTH = 10


def column(kind: type, default: float | None, help: str, *, zero_is_blank: bool = False) -> Any:
    """Declare a field. A blank one takes `default`; None leaves the choice to the program."""
    return dataclasses.field(default=default, metadata={"kind": kind, "help": help, "zero_is_blank": zero_is_blank})


@dataclasses.dataclass(init=False, repr=False, eq=False, frozen=True)
class Card:
    """The base of each layout. Only one that REPEATS may have several data cards under its title."""

    TITLE: ClassVar[str]
    REPEATS: ClassVar[bool] = False

    def faults(self) -> Iterator[tuple[str, str]]:
        """The field's name and the cause, for each value that makes no sense."""
        return iter(())

    def is_complete(self) -> bool:
        """Whether it has all that a program could need of it."""
        return True


def names_of(layout: type[Card]) -> tuple[str, ...]:
    return tuple(field.name.upper() for field in dataclasses.fields(layout))
