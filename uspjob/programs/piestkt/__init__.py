"""piestkt: pie-filter common-angle depth sections in (kx,kz), and power-stack them.

Reads StaCor, and Dx1000, Dz1000, AnglSt, AngInc and RefVel in the line header.
Changes NumRec, RecNum, TrcNum and StaCor.
"""

import dataclasses
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, Self

from cards.layout import Card, column
from cards.messages import Message, Place
from uspjob.errors import Mistakes
from uspjob.formats.options import Names
from uspjob.parameters import count, not_negative, option, or_auto, path, picture, switch
from uspjob.running import Program
from uspjob.running.flags.cards import CardParameters, embedded_cards
from uspjob.running.flags.model import VelocityParameters

if TYPE_CHECKING:
    from cards.reader import Deck, Entry


def _negative(card: Card, *names: str) -> Iterator[tuple[str, str]]:
    return ((name, f"{name.upper()} cannot be negative") for name in names if (getattr(card, name) or 0) < 0)


@dataclasses.dataclass(frozen=True)
class Pies(Card):
    TITLE = "PIES"

    itype: int = column(int, 1, "1 filters and stacks; 0 only stacks")
    mstrt: int = column(int, 1, "the first record to use", zero_is_blank=True)
    mend: int | None = column(int, None, "the last record to use; blank for the input's last", zero_is_blank=True)
    minc: int = column(int, 1, "the step between the records used", zero_is_blank=True)
    ipad: int = column(int, 0, "above 0, pad both axes to a power of two")
    igmix: int = column(int, 0, "above 0, average each trace with the next")
    ipow: float = column(float, 1.0, "the power of the stack; above 1 it favours strong events", zero_is_blank=True)

    def faults(self) -> Iterator[tuple[str, str]]:
        if self.itype not in (0, 1):
            yield "itype", f"ITYPE must be 0 or 1, not {self.itype}"
        yield from _negative(self, "mstrt", "mend", "minc", "ipad", "igmix", "ipow")
        if 0 < (self.mend or 0) < self.mstrt:
            yield "mstrt", f"MSTRT {self.mstrt} is past MEND {self.mend}"


@dataclasses.dataclass(frozen=True)
class Gscl(Card):
    TITLE = "GSCL"

    alpha: float = column(float, 0.0, "the gain is XMULT * 10**EXPNT * depth**ALPHA")
    xmult: float = column(float, 1.0, "the gain's factor", zero_is_blank=True)
    expnt: float = column(float, 0.0, "the gain's power of ten")


@dataclasses.dataclass(frozen=True)
class Filt(Card):
    TITLE = "FILT"

    dx: float | None = column(
        float, None, "the trace spacing, in the line's unit; blank for Dx1000", zero_is_blank=True
    )
    dz: float | None = column(float, None, "the depth step, in the line's unit; blank for Dz1000", zero_is_blank=True)
    f1: float = column(float, 0.0, "Hz: the gain starts to rise")
    f2: float = column(float, 0.0, "Hz: the gain reaches 1")
    f3: float | None = column(float, None, "Hz: the gain starts to fall")
    f4: float | None = column(float, None, "Hz: the gain reaches 0")
    ramp: float | None = column(float, None, "sets the wedge's taper; blank for 2*pi*F4/(vmin/2)", zero_is_blank=True)

    def faults(self) -> Iterator[tuple[str, str]]:
        return _negative(self, "dx", "dz", "f1", "f2", "f3", "f4", "ramp")

    def is_complete(self) -> bool:
        return not any(self.band_faults())

    def band_faults(self) -> Iterator[tuple[str, str]]:
        """What matters only if the filter runs."""
        if self.f3 is None or self.f4 is None:
            yield ("f3", "ITYPE 1 needs F3") if self.f3 is None else ("f4", "ITYPE 1 needs F4")
            return
        corners = (self.f1, self.f2, self.f3, self.f4)
        for n in (1, 2, 3):
            if corners[n] < corners[n - 1]:
                yield f"f{n + 1}", f"F{n + 1} {corners[n]:g} is below F{n} {corners[n - 1]:g}"
        if self.f4 == self.f1:
            yield "f4", "F4 must be above F1"


@dataclasses.dataclass(frozen=True)
class Angles(Card):
    TITLE = "ANGLES"
    REPEATS = True

    num: int | None = column(int, None, "the record that this card describes")
    angle: float | None = column(float, None, "degrees; a positive one keeps what rises toward higher traces")
    beamwidth: float | None = column(float, None, "the wedge's width in degrees; blank for the card before's, or 10")
    weight: float | None = column(float, None, "the record's weight; blank for the card before's, or 1")

    def faults(self) -> Iterator[tuple[str, str]]:
        if self.beamwidth is not None and self.beamwidth <= 0:
            yield "beamwidth", "BEAMWIDTH must be above 0"


class Piestkt(CardParameters, VelocityParameters):
    CARDS = (Pies, Gscl, Filt, Angles)

    cards: str | None = embedded_cards(__name__)
    stretch_smoothing: float | str = option(
        "--stretch-smoothing",
        or_auto(not_negative),
        "LENGTH|auto",
        "smooth the velocity over this length of line, for the stretch; auto is the section's depth",
        0.0,
    )
    whole_band: bool = switch("--whole-band", "keep every frequency that the depth step holds; no FILT card is needed")
    plot: str | None = option(
        "--plot", picture, "PICTURE", "draw a record's spectrum under the filter, and what that does", role="writes"
    )
    filtered: str | None = option("--filtered", path, "FILE", "also write each record after the filter", role="writes")
    rejected: str | None = option("--rejected", path, "FILE", "also write the sum of what it took out", role="writes")
    plot_record: int | None = option(
        "--plot-record", count, "RECORD", "the record to draw", otherwise="the first one used", role="how"
    )
    pies: Pies | None = None
    gscl: Gscl = Gscl()
    filt: Filt = Filt()
    angles: tuple[Angles, ...] = ()

    def faults(self) -> Iterator[tuple[str, str]]:
        yield from super().faults()
        if not self.has_cards:
            yield "cards", "the cards are missing; give {cards} or {card_file} (see catpat piestkt)"
        if self.plot_record and not self.plot:
            yield "plot_record", "{plot_record} needs {plot}"

    def card_list(self) -> tuple[Card, ...]:
        return (self.pies, self.gscl, self.filt, *self.angles) if self.pies else ()

    def with_cards(self, deck: "Deck", place: Place | None) -> tuple[Self, list[Message]]:
        entries = {entry.card.TITLE: entry for entry in deck.entries}
        found: dict[str, Any] = {title: entry.card for title, entry in entries.items()}
        pies = found.get("PIES", Pies())
        filt = found.get("FILT", Filt())
        mistakes = []
        needs_band = pies.itype and not self.whole_band
        if not entries:
            mistakes.append(Message("there are no cards; catpat piestkt shows them", place))
        elif self.whole_band and (filt.f1 or filt.f2 or filt.f3 or filt.f4):
            mistakes.append(entries["FILT"].message("f4", "FILT card: F1 to F4 cannot be used with --whole-band"))
        elif needs_band and "FILT" not in entries:
            mistakes.append(Message("ITYPE 1 needs a FILT card", place))
        elif needs_band:
            mistakes += [entries["FILT"].message(name, f"FILT card: {cause}") for name, cause in filt.band_faults()]
        if pies.itype and not self.velocity:
            mistakes.append(Message("ITYPE 1 needs a velocity; give -VT FILE", place))
        for use, given in (
            ("--plot draws", self.plot),
            ("--filtered needs", self.filtered),
            ("--rejected needs", self.rejected),
        ):
            if given and not pies.itype:
                mistakes.append(Message(f"{use} the pie filter, which ITYPE 0 does not use", place))
        if mistakes:
            raise Mistakes(mistakes)
        warnings = list(deck.warnings)
        angles = _completed([entry for entry in deck.entries if entry.card.TITLE == "ANGLES"], warnings)
        cards = {"pies": pies, "gscl": found.get("GSCL", Gscl()), "filt": filt, "angles": angles}
        return type(self)(**vars(self) | cards), warnings

    def paths(self, role: str) -> dict[str, Names]:
        unused = "velocity" if self.pies and not self.pies.itype else None
        return {name: value for name, value in super().paths(role).items() if name != unused}


def _completed(entries: list["Entry"], warnings: list[Message]) -> tuple[Angles, ...]:
    """The ANGLES cards with increasing numbers, and with each beamwidth and weight filled in."""
    cards: list[Any] = [entry.card for entry in entries]
    numbers = [card.num or 0 for card in cards]
    if out_of_order := [n for n, number in enumerate(numbers) if number <= (numbers[n - 1] if n else 0)]:
        cause = "ANGLES card: NUM does not increase from 1 or more, so the cards are taken as records 1, 2 ..."
        warnings.append(entries[out_of_order[0]].message("num", cause))
        numbers = list(range(1, len(cards) + 1))
    completed = [Angles(0, None, 10.0, 1.0)]
    for number, card in zip(numbers, cards, strict=True):
        weight = completed[-1].weight if card.weight is None else card.weight
        completed.append(Angles(number, card.angle, card.beamwidth or completed[-1].beamwidth, weight))
    return tuple(completed[1:])


PROGRAM = Program(__name__, "Pie-filters common-angle depth sections in (kx,kz), and power-stacks them.", Piestkt)
