"""What the user says about how to read and write."""

import os
from collections.abc import Mapping
from typing import NamedTuple

from uspjob.formats.files.descriptors import Identity
from uspjob.formats.traces.layout import Layout
from uspjob.formats.words.tables import Word

_EXTENSIONS = {".usp": "usp", ".sgy": "segy", ".segy": "segy", ".su": "su"}


# In a folder, a file with such a name is never skipped, however damaged it is.
DATA_ENDINGS = (".usp", ".sgy", ".segy", ".seg", ".su", ".sg2", ".seg2", ".segd", ".sgd")
VARYING = "varying"
IN_MEMORY = "(in memory)"


class Names(tuple[str, ...]):
    """The files or folders that make one input."""

    def __str__(self) -> str:
        return " ".join(self) if len(self) <= 3 else f"{self[0]} ... {self[-1]} ({len(self)} files)"


class ReadOptions(NamedTuple):
    moved: Mapping[str, Word | None] = {}
    record_key: str | None = None
    traces_per_record: int | None = None
    sample_format: int | None = None
    sample_byte_order: str | None = None
    sample_interval: float | None = None
    domain: str | None = None
    # Samples in a trace, or VARYING.
    trace_length: int | str | None = None
    keep_whole_traces: bool = False
    coordinate_units: str | None = None
    length_unit: str | None = None
    start_time: float | None = None
    leave_out: Names | None = None
    # The files that the step writes.
    outputs: frozenset[Identity] = frozenset()
    # What the first program can cope with, and so needs no warning.
    shifts_by_delay: bool = False
    expects_correlated: bool = False

    @property
    def takes_any_delay(self) -> bool:
        """Whether traces that start at different times do no harm."""
        return self.shifts_by_delay or self.start_time is not None

    def beside(self, *outputs: Identity | None) -> "ReadOptions":
        return self._replace(outputs=self.outputs.union(filter(None, outputs)))

    @property
    def regroups(self) -> bool:
        """Whether the user says what a record is."""
        return bool(self.record_key or self.traces_per_record)


class WriteOptions(NamedTuple):
    format: str | None = None
    byte_order: str | None = None
    moved: Mapping[str, Word | None] = {}

    def format_for(self, path: str | None, source: Layout) -> str:
        return self.format or format_named_by(path) or source.format


def format_named_by(path: str | None) -> str | None:
    return _EXTENSIONS.get(os.path.splitext(path or "")[1].lower())
