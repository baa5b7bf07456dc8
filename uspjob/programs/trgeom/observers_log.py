"""What the RECORD and SPREAD cards say of each trace."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cards.layout import Card
from uspjob.arrays import Array, distinct
from uspjob.programs.trgeom import Record, Spread

# A range that holds every record's number.
_ALL_RECORDS = (-(2**62), 2**62)
# A station that rolls is kept as where it would be at record 0, and its step from a record to the next.
_UNSAID = {
    **{"source": np.nan, "source_roll": 0, "receiver": np.nan, "receiver_roll": 0},
    **{"time": 0, "void": 0, "step": 1, "after": 0, "gap": 0},
}


class Logged(NamedTuple):
    """For each trace: its stations, or NaN where no card gives one, and the ms to add to its times."""

    sources: Array
    receivers: Array
    times: Array
    is_void: Array


def records_of(card: Record | Spread) -> tuple[int, int]:
    """The first and the last."""
    if card.num is None:
        return _ALL_RECORDS
    return card.num, card.num if card.last is None else card.last


def _said_by(card: Record | Spread) -> dict[str, float]:
    said = {name: value for name, value in vars(card).items() if name in _UNSAID and value is not None}
    if isinstance(card, Record):
        for end in said.keys() & {"source", "receiver"}:
            said[f"{end}_roll"] = card.roll or 0
            said[end] -= (card.roll or 0) * records_of(card)[0]
    return said


class ObserversLog(NamedTuple):
    """From each of the `starts` up to the next, all records have the same row of `entries`."""

    starts: Array
    entries: Array

    @classmethod
    def of(cls, listed: Sequence[Card]) -> "ObserversLog":
        cards = [card for card in listed if isinstance(card, Record | Spread)]
        ranges = [_ALL_RECORDS, *map(records_of, cards)]
        starts = distinct(np.array([(first, last + 1) for first, last in ranges]).ravel())
        entries = np.array([tuple(_UNSAID.values())] * len(starts), [(name, "f8") for name in _UNSAID])
        for card in cards:
            first, stop = np.searchsorted(starts, np.add(records_of(card), (0, 1)))
            for name, value in _said_by(card).items():
                entries[name][first:stop] = value
        return cls(starts, entries)

    def at(self, records: Array, channels: Array) -> Logged:
        own = self.entries[np.searchsorted(self.starts, records, "right") - 1]
        first_channels = own["receiver"] + own["receiver_roll"] * records
        gaps = np.sign(own["step"]) * own["gap"] * (channels > own["after"])
        receivers = first_channels + own["step"] * (channels - 1) + gaps
        return Logged(own["source"] + own["source_roll"] * records, receivers, own["time"], own["void"] == 1)
