"""trmute: zero the top of each trace, or the bottom of the near ones.

Reads DstSgn; with -VT, LinInd and DphInd; and with --picks, the coordinates, PrRcNm, PrTrNm and StaCor.
"""

import dataclasses
import itertools
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from cards.layout import Card, column
from cards.messages import Message
from uspjob.parameters import extent_or_zero, level, option, or_auto, picks, positive, speed, switch, table
from uspjob.running import Program
from uspjob.running.flags.cards import CardParameters, embedded_cards, wavelet_stretch_flag
from uspjob.seismic.velocities.velocity_cards import Vels

if TYPE_CHECKING:
    from cards.reader import Deck
    from uspjob.parameters.keywords import RowsInMemory


@dataclasses.dataclass(frozen=True)
class Mute(Card):
    TITLE = "MUTE"
    REPEATS = True

    dist: float | None = column(float, None, "the offset; if no card has a negative one, both sides are alike")
    top: float | None = column(float, None, "ms: mute before this time")
    inner: float | None = column(float, None, "ms: mute after this time, out to the farthest card that has one")

    def faults(self) -> Iterator[tuple[str, str]]:
        if self.dist is None:
            yield "dist", "DIST is blank"
        if self.top is None and self.inner is None:
            yield "top", "TOP and INNER are both blank"


class Trmute(CardParameters):
    CARDS = (Mute,)

    cards: str | None = embedded_cards(__name__)
    table: str | list[Vels] | None = option("-VT", table, "TABLE", "mute what moveout would stretch", role="reads")
    stretch: float = option("--stretch", positive, "PERCENT", "the most stretch to keep, with -VT", 50.0)
    wavelet_stretch: float | None = wavelet_stretch_flag()
    coherence: bool = switch("--coherence", "with -VT, also weight each offset and time by its share of signal")
    velocity: float | None = option("--velocity", speed, "VELOCITY", "mute before the offset over this velocity")
    picks: "str | RowsInMemory | None" = option(
        "--picks", picks, "FILE", "mute until these first breaks have passed", role="reads"
    )
    delay: float | None = option("--delay", level, "MS", "and for this much longer than either of those")
    inner_velocity: float | None = option("--inner-velocity", speed, "VELOCITY", "mute after the offset over this one")
    taper: float | str = option(
        "--taper", or_auto(extent_or_zero), "MS|auto", "the length of the taper, which lies outside the mute", 20.0
    )

    @property
    def has_line(self) -> bool:
        """Whether a straight top mute is asked for. A delay with picks alone belongs to those."""
        return bool(self.velocity) or (self.delay is not None and not self.picks)

    def faults(self) -> Iterator[tuple[str, str]]:
        yield from super().faults()
        if self.coherence and not self.table:
            yield "coherence", "{coherence} needs {table}"
        elif not (self.has_cards or self.table or self.picks or self.has_line or self.inner_velocity):
            yield "velocity", "give MUTE cards, {velocity}, {picks}, {delay}, {inner_velocity} or {table}"

    def deck_faults(self, deck: "Deck") -> Iterator[Message]:
        entries: list[Any] = deck.entries
        for earlier, later in itertools.pairwise(entries):
            if later.card.dist <= earlier.card.dist:
                yield later.message(
                    "dist", f"MUTE card: DIST {later.card.dist:g} follows {earlier.card.dist:g}; it must rise"
                )


PROGRAM = Program(__name__, "Mutes the top of each trace, or the bottom of the near ones, with a taper.", Trmute)
