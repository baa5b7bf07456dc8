"""SPS's relations: which source a record has, and on which receivers a run of its channels lies."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from uspjob import wording
from uspjob.arrays import Array, distinct, places_in
from uspjob.programs.trgeom.stations import Numbers

# A key has the increment of the channels, their remainder by it, the record, and then the first channel in these bits.
CHANNEL_BITS = 20
# Those of the record.
RECORD_BITS = 31
# Those of the remainder.
_REMAINDER_BITS = 4
# `step` goes from a receiver's number to the next. `file`, `row` and `column` say where its record number was read.
RELATION = np.dtype(
    [("key", "i8")]
    + [(name, "f8") for name in ("source_line", "source_point", "receiver_line", "receiver_point", "step")]
    + [("last_channel", "i4"), ("row", "i4"), ("column", "i2"), ("file", "i2")]
    + [("source_index", "i1"), ("receiver_index", "i1")],
    align=True,
)
_MEANING = [name for name in RELATION.names or () if name not in ("file", "row", "column")]


def keys_of(increments: Array | int, records: Array, channels: Array) -> Array:
    """Runs with an increment may be interleaved, so each kind of run is ordered apart."""
    kinds = increments * 2**_REMAINDER_BITS + channels % increments
    return (kinds * 2**RECORD_BITS + records) * 2**CHANNEL_BITS + channels


def _records(keys: Array) -> Array:
    return (keys >> CHANNEL_BITS) % 2**RECORD_BITS


def ordered(rows: Array, files: Sequence[str]) -> Array:
    """By key, and each relation once."""
    if (np.diff(rows["key"]) < 0).any():
        rows = rows[np.argsort(rows["key"], kind="stable")]
    kinds, channels = np.divmod(rows["key"], 2**CHANNEL_BITS)
    again = 1 + np.flatnonzero((np.diff(kinds) == 0) & (channels[1:] <= rows["last_channel"][:-1]))
    is_twin = np.all([rows[name][again] == rows[name][again - 1] for name in _MEANING], axis=0)
    for at in again[~is_twin][:1]:
        earlier, later = sorted(rows[at - 1 : at + 1], key=lambda row: (row["file"], row["row"]))
        cause = (
            f"channel {channels[at]} of record {_records(later['key'])} has another relation at "
            f"{files[earlier['file']]}:{earlier['row']}; if the records' numbers start again, give each tape's apart"
        )
        raise wording.pointing(cause, files[later["file"]], later["row"], later["column"])
    return np.delete(rows, again) if len(again) else rows


class Relations(NamedTuple):
    """`rows` are ordered, and `records` has their records' numbers in order. `holds` says what those are."""

    name: str
    holds: str
    increments: list[int]
    rows: Callable[[], Array]
    records: Callable[[], Array]

    @classmethod
    def of(cls, name: str, rows: Array, share: Callable[[Array], Callable[[], Array]]) -> "Relations":
        """Of ordered rows. `share` is that of the output."""
        records = distinct(_records(rows["key"]))
        increments = distinct(rows["key"] >> (CHANNEL_BITS + RECORD_BITS + _REMAINDER_BITS)).tolist()
        channels = wording.from_to("channel", (rows["key"] % 2**CHANNEL_BITS).min(), rows["last_channel"].max())
        holds = f"{wording.from_to('record', records[0], records[-1])}, with {channels}"
        return cls(name, holds, increments, share(rows), share(records))

    def has_record(self, records: Array) -> Array:
        return places_in(self.records(), records) >= 0

    def stations_of(self, records: Array, channels: Array) -> tuple[Numbers, Numbers]:
        """The sources and the receivers. A channel that an increment steps over is another component of the one
        before it, unless it has a relation of its own."""
        rows = self.rows()
        chosen = np.full(len(records), -1)
        steps = np.zeros(len(records), np.int64)
        may_have = (records >= 0) & (records < 2**RECORD_BITS) & (channels < 2**CHANNEL_BITS)
        for behind in range(max(self.increments)):
            for increment in (each for each in self.increments if each > behind):
                own = channels - behind
                wanted = keys_of(increment, records, own)
                at = (np.searchsorted(rows["key"], wanted, "right") - 1).clip(0)
                ahead = wanted - rows["key"][at]
                is_within = (ahead >= 0) & (ahead <= own) & (own <= rows["last_channel"][at]) & may_have & (chosen < 0)
                chosen = np.where(is_within, at, chosen)
                steps = np.where(is_within, ahead // increment, steps)
        found = rows.take(chosen)
        found["receiver_point"] += steps * found["step"]
        return _numbers(found, "source", chosen >= 0), _numbers(found, "receiver", chosen >= 0)


def _numbers(rows: Array, end: str, is_known: Array) -> Numbers:
    lines, points = (np.where(is_known, rows[f"{end}_{part}"], np.nan) for part in ("line", "point"))
    return Numbers(lines, points, rows[f"{end}_index"] * is_known)
