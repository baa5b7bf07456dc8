"""The flags of the programs that take a list of cards, and of those that take a velocity table."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, Self

from cards.layout import Card
from cards.messages import Message, Place
from uspjob.errors import Mistakes
from uspjob.parameters import card_file, option, positive, table
from uspjob.running.base import Parameters
from uspjob.seismic.velocities.table_titles import Units, card_units
from uspjob.seismic.velocities.velocity_cards import Vels, picks_of

if TYPE_CHECKING:
    from cards.reader import Deck


def embedded_cards(package: str) -> Any:
    """For the field `cards`, whose flag bears the program's name."""
    return option(f"-{package.rpartition('.')[2]}.crd", str, '"CARDS"', "the cards, in quotes", role="cards")


class CardParameters(Parameters):
    """A subclass declares CARDS, and `cards = embedded_cards(__name__)`."""

    cards: str | None = None
    card_file: str | None = option(
        "--cards", card_file, "FILE", "read the cards from this file, or with - from standard input", role="reads"
    )
    listed: tuple[Card, ...] = ()

    @property
    def has_cards(self) -> bool:
        return self.cards is not None or self.card_file is not None

    def faults(self) -> Iterator[tuple[str, str]]:
        yield from super().faults()
        yield from self.not_both("cards", "card_file")

    def card_list(self) -> tuple[Card, ...]:
        return self.listed

    def deck_faults(self, deck: "Deck") -> Iterator[Message]:
        """What is wrong between one card and another."""
        return iter(())

    def with_cards(self, deck: "Deck", place: Place | None) -> tuple[Self, list[Message]]:
        if mistakes := list(self.deck_faults(deck)) if deck.entries else [Message("there are no data cards", place)]:
            raise Mistakes(mistakes)
        values: dict[str, Any] = vars(self) | {"listed": tuple(entry.card for entry in deck.entries)}
        return type(self)(**values), deck.warnings


class TableParameters(CardParameters):
    CARDS = (Vels,)

    velocity: str | list[Vels] | None = option("-VT", table, "TABLE", "the stacking velocities", role="reads")
    # Those in the title of the cards.
    units: Units = Units()

    def faults(self) -> Iterator[tuple[str, str]]:
        yield from super().faults()
        if self.has_cards == bool(self.velocity):
            yield (
                "velocity",
                "give the velocities once: as {velocity} TABLE, or as VELS cards with {cards} or {card_file}",
            )

    def deck_faults(self, deck: "Deck") -> Iterator[Message]:
        for number, cause in picks_of([entry.card for entry in deck.entries])[1]:
            yield deck.entries[number].message("time", f"VELS card: {cause}")

    def with_cards(self, deck: "Deck", place: Place | None) -> tuple[Self, list[Message]]:
        units = set[Units]()
        for heading in dict.fromkeys(entry.title for entry in deck.entries):
            try:
                units.add(card_units(heading.text))
            except ValueError as error:
                raise Mistakes([Message(f"VELS title: {error}", heading)]) from None
            if len(units) > 1:
                raise Mistakes([Message("VELS title: it has other units than the first", heading)])
        parameters, warnings = super().with_cards(deck, place)
        values: dict[str, Any] = vars(parameters) | {"units": units.pop()}
        return type(self)(**values), warnings


def wavelet_stretch_flag() -> Any:
    """For the field `wavelet_stretch`."""
    help = "also mute where a wavelet would grow longer by more, as it does where the velocity rises fast"
    return option("--wavelet-stretch", positive, "PERCENT", help, otherwise="no limit")
