"""The cards of a velocity table."""

import dataclasses
from collections.abc import Iterator, Sequence
from typing import Any

from cards.layout import Card, column

# For each inline and CMP, the times and velocities.
Picks = dict[tuple[int, int], list[tuple[float, float]]]


@dataclasses.dataclass(frozen=True)
class Vels(Card):
    TITLE = "VELS"
    REPEATS = True

    cmp: int | None = column(int, None, "the bin's DphInd; blank for that of the card above")
    time: float | None = column(float, None, "ms, at zero offset")
    velocity: float | None = column(float, None, "the stacking velocity, in the line's unit a second")
    inline: int | None = column(int, None, "the bin's LinInd; blank on a 2D line, or for that of the card above")

    def faults(self) -> Iterator[tuple[str, str]]:
        if self.time is None or self.time < 0:
            yield "time", "TIME is blank" if self.time is None else f"TIME {self.time:g} is negative"
        if not (self.velocity or 0) > 0:
            yield "velocity", "VELOCITY must be above 0"


def picks_of(cards: Sequence[Any]) -> tuple[Picks, list[tuple[int, str]]]:
    """And the number of each card that is wrong, with the cause."""
    picks = Picks()
    faults = list[tuple[int, str]]()
    inline = 0
    cmp = 0
    for number, card in enumerate(cards):
        inline, cmp = (old if new is None else new for old, new in ((inline, card.inline), (cmp, card.cmp)))
        own = picks.setdefault((inline, cmp), [])
        if causes := [(number, cause) for _, cause in card.faults()]:
            faults += causes
        elif not own or card.time > own[-1][0]:
            own.append((card.time, card.velocity))
        elif (card.time, card.velocity) != own[-1]:
            faults.append(
                (number, f"at {place_of(inline, cmp)}, the time {card.time:g} follows {own[-1][0]:g}; times must rise")
            )
    return picks, faults


def place_of(inline: int, cmp: int) -> str:
    return f"inline {inline}, " * bool(inline) + f"CMP {cmp}"
