"""trgeom: give traces their places, from the surveyor's files and the observer's log.

Reads PrRcNm, PrTrNm and the station numbers. Changes those, the coordinates, SrPtEl, GrpElv, ShtDep, UphlTm, InStAp,
RcStAp, the offset, the delay and StaCor, and no sample.
"""

import dataclasses
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from cards.layout import Card, column
from cards.messages import Message
from uspjob.formats.options import Names
from uspjob.parameters import HeaderWords, header_word, option, spacing, survey_files, survey_table
from uspjob.running import Program, printout_flag
from uspjob.running.flags.cards import CardParameters, embedded_cards

if TYPE_CHECKING:
    from cards.reader import Deck

# No station has a larger number: SPS holds seven digits before the point.
LARGEST_STATION = 1e7
# In ms: a larger correction would not fit the word for a trace's start time.
_LARGEST_CORRECTION = 30_000


def _range_faults(card: "Record | Spread", *stations: str) -> Iterator[tuple[str, str]]:
    if card.num is not None and card.last is not None and card.last < card.num:
        yield "last", f"LAST, {card.last}, is below NUM, {card.num}"
    for name in stations:
        if abs(getattr(card, name) or 0) >= LARGEST_STATION:
            yield name, f"{name.upper()} is past the limit of {LARGEST_STATION:.0f}"


@dataclasses.dataclass(frozen=True)
class Record(Card):
    TITLE = "RECORD"
    REPEATS = True

    num: int | None = column(
        int, None, "the record's number, PrRcNm; a later card overrules an earlier, field by field"
    )
    last: int | None = column(int, None, "the last of a range of records")
    source: float | None = column(float, None, "the station of the source")
    receiver: float | None = column(float, None, "the station of channel 1")
    roll: float | None = column(float, None, "how far this card's SOURCE and RECEIVER move from a record to the next")
    time: float | None = column(float, None, "ms to add to its times; negative if it was triggered too early")
    void: int | None = column(int, None, "1 marks its traces dead")

    def faults(self) -> Iterator[tuple[str, str]]:
        if self.num is None:
            yield "num", "NUM is blank"
        yield from _range_faults(self, "source", "receiver", "roll")
        has_station = self.source is not None or self.receiver is not None
        if self.roll and not has_station:
            yield "roll", "ROLL needs a SOURCE or a RECEIVER on its own card"
        elif not has_station and self.time is None and self.void is None:
            yield "source", "it says nothing of its records; give SOURCE, RECEIVER, TIME or VOID"
        if abs(self.time or 0) > _LARGEST_CORRECTION:
            yield "time", f"TIME is past the limit of {_LARGEST_CORRECTION} ms"
        if self.void not in (None, 0, 1):
            yield "void", f"VOID must be 0 or 1, not {self.void}"


@dataclasses.dataclass(frozen=True)
class Spread(Card):
    TITLE = "SPREAD"
    REPEATS = True

    num: int | None = column(int, None, "the record's number; with NUM and LAST blank, the card is for all")
    last: int | None = column(int, None, "the last of a range of records")
    step: float | None = column(float, None, "the stations from a channel to the next: 1, or -1 on a reversed spread")
    after: int | None = column(int, None, "the channel after which the spread has a gap")
    gap: float | None = column(float, None, "the stations in that gap")

    def faults(self) -> Iterator[tuple[str, str]]:
        if self.num is None and self.last is not None:
            yield "num", "NUM is blank, but LAST is not"
        yield from _range_faults(self, "step", "gap")
        if (self.after is None) != (self.gap is None):
            yield "after" if self.after is None else "gap", "AFTER and GAP need each other"
        elif self.step is None and self.gap is None:
            yield "step", "it says nothing of its records; give STEP, or AFTER and GAP"
        if self.step == 0:
            yield "step", "a STEP of 0 would put all channels on one station"


def _station_words(text: str) -> HeaderWords:
    """The word with a station's number, after that with its line's, if it has one."""
    if text.count(",") > 1:
        raise ValueError(f"{text[:40]!r} is more than the words of a line and of a station")
    return HeaderWords(map(header_word, text.split(",")))


def _station_flag(end: str) -> Any:
    help = f"the word with the {end}'s station, or those with its line and its station"
    return option(f"--{end}-station", _station_words, "WORD[,WORD]", help, otherwise="the recorder's")


class Trgeom(CardParameters):
    CARDS = (Record, Spread)
    # It goes before tredit, and leaves these to that.
    SHIFTS_BY_DELAY = CORRELATES = True

    cards: str | None = embedded_cards(__name__)
    sps: Names | None = option("--sps", survey_files, "FILE ...", "the S, R and X files of SPS", role="reads")
    sources: str | None = option("--sources", survey_table, "TABLE", "station, x, y and elevation", role="reads")
    receivers: str | None = option("--receivers", survey_table, "TABLE", "the same of the receivers", role="reads")
    topography: str | None = option(
        "--topography", survey_table, "TABLE", "distance and elevation, where x is the distance", role="reads"
    )
    spacing: float | None = option("--spacing", spacing, "LENGTH", "lay the stations out along x, this far apart")
    source_station: HeaderWords | None = _station_flag("source")
    receiver_station: HeaderWords | None = _station_flag("receiver")
    printout: str | None = printout_flag()

    @property
    def places_stations(self) -> bool:
        return bool(self.sps or self.sources or self.receivers or self.spacing)

    def faults(self) -> Iterator[tuple[str, str]]:
        yield from super().faults()
        yield from self.not_both("sources", "spacing")
        yield from self.not_both("receivers", "spacing")
        if not (self.places_stations or self.topography or self.has_cards):
            yield "sps", "give {sps}, {sources} and {receivers}, {spacing}, {topography} or RECORD cards"

    def deck_faults(self, deck: "Deck") -> Iterator[Message]:
        if not any(isinstance(entry.card, Record) and entry.card.receiver is not None for entry in deck.entries):
            for entry in [entry for entry in deck.entries if isinstance(entry.card, Spread)][:1]:
                yield entry.message("step", "SPREAD card: it counts from a RECEIVER, and no RECORD card has one")


PROGRAM = Program(__name__, "Gives traces their places, from SPS files, tables of stations or the log.", Trgeom)
