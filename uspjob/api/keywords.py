"""The keywords that functions share, declared once. Each is the flag of the same name."""

import os
from collections.abc import Mapping, Sequence
from typing import TypeAlias, TypedDict

from cards.layout import Card

Cards: TypeAlias = str | Sequence[Card]
Path: TypeAlias = str | os.PathLike[str]
# Header words: as the flag's text, or one by one.
Words: TypeAlias = str | int | Sequence[str | int]
# For each word, a byte number, "BYTE:TYPE", or None to drop it.
Places: TypeAlias = Mapping[str, int | str | None]


class ReadKeywords(TypedDict, total=False):
    header: Places | None
    leave_out: Path | None
    record_key: str | None
    traces_per_record: int | None
    sample_format: int | None
    sample_byte_order: str | None
    sample_interval: float | None
    start_time: float | None
    length_unit: str | None
    domain: str | None
    trace_length: int | str | None
    keep_whole_traces: bool
    coordinate_units: str | None


class Shared(ReadKeywords, total=False):
    format: str | None
    byte_order: str | None
    list_steps: bool
    threads: int | None
    scheduler: str | None
    workers: int | None
    verbose: bool
