"""The flags that programs and tools share."""

import re
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from uspjob.errors import nearest
from uspjob.formats.options import VARYING, Names, ReadOptions, WriteOptions
from uspjob.formats.words.tables import (
    COORDINATE_CODES,
    MAX_SAMPLES,
    SEGY_HEADER_BYTES,
    SEGY_SAMPLE_TYPES,
    SEGY_TRACE,
    USP_TRACE,
    WORD_RUNS,
    Word,
)
from uspjob.parameters.flags import Flags, option, switch
from uspjob.parameters.values import LONGEST, count, header_word, input_name, level, limited, one_of, path, positive

# More come from a slip.
_MOST_THREADS = 1024
# From this offset on, a trace header's words may have any size.
_VENDOR_BYTES = 180
# The finest sample interval that a line header holds.
_NANOSECOND_MS = 1e-6
_word_type = one_of(
    *("i1", "i2", "i4", "u1", "u2", "u4", "f4", "i8", "f8", "ibm4"),
    **{"int16": "i2", "short": "i2", "2": "i2", "int32": "i4", "int": "i4", "4": "i4"},
    **{"uint16": "u2", "uint32": "u4", "float32": "f4", "float": "f4", "ieee": "f4", "ieee32": "f4"},
    **{"ibm": "ibm4", "ibm32": "ibm4", "double": "f8", "float64": "f8", "ieee64": "f8"},
)
_length_unit = one_of("m", "ft", metres="m", meters="m", feet="ft")


def mnemonic(text: str) -> str:
    for name in USP_TRACE:
        if name.lower() == text.strip().lower():
            return name
    raise ValueError(f"{text[:40]!r} is not a trace header word{nearest(text, list(USP_TRACE))}")


class HeaderPlace(NamedTuple):
    name: str
    word: Word | None

    def __str__(self) -> str:
        return f"{self.name}={self.word.spelling}" if self.word else f"{self.name}=none"


def header_place(text: str) -> HeaderPlace:
    parts = re.fullmatch(r"(\w+)=(?:none|([0-9]{1,9})(?::(\w+)(:swapped)?)?)", text, re.IGNORECASE)
    if not parts:
        raise ValueError(f"{text[:40]!r} is not WORD=BYTE, WORD=BYTE:TYPE or WORD=none")
    name = mnemonic(parts[1])
    if not parts[2]:
        if name == "StaCor":
            raise ValueError("StaCor marks dead traces, and cannot be dropped")
        return HeaderPlace(name, None)
    offset = int(parts[2]) - 1
    usual = SEGY_TRACE.get(name, USP_TRACE[name])
    standard = [f"i{size}" for first, end, size in WORD_RUNS["su"] if first <= offset < min(end, _VENDOR_BYTES)]
    word = Word(
        offset, _word_type(parts[3]) if parts[3] else [*standard, usual.type][0], usual.scalar, swapped=bool(parts[4])
    )
    if not 0 <= offset <= SEGY_HEADER_BYTES - word.size:
        raise ValueError(f"a word of {word.size} bytes at byte {parts[2]} lies outside bytes 1 to {SEGY_HEADER_BYTES}")
    return HeaderPlace(name, word)


def _sample_format(text: str) -> int:
    if (code := count(text)) not in SEGY_SAMPLE_TYPES:
        raise ValueError(f"{code} is not one of the codes {', '.join(map(str, SEGY_SAMPLE_TYPES))}")
    return code


def _trace_length(text: str) -> int | str:
    if text.lower() != VARYING and count(text) > MAX_SAMPLES:
        raise ValueError(f"the limit is {MAX_SAMPLES} samples")
    return VARYING if text.lower() == VARYING else count(text)


class EngineFlags(Flags):
    threads: int | None = option("--threads", count, "N", "threads to use", otherwise="all usable cores", role="how")
    scheduler: str | None = option("--scheduler", path, "ADDRESS", "run on this Dask scheduler's cluster", role="how")
    workers: int | None = option("--workers", count, "N", "run on a local Dask cluster of N processes", role="how")

    def faults(self) -> Iterator[tuple[str, str]]:
        yield from super().faults()
        yield from self.not_both("scheduler", "workers")
        for name in ("threads", "workers"):
            if (getattr(self, name) or 0) > _MOST_THREADS:
                yield name, f"{{{name}}} is above the limit of {_MOST_THREADS}"


class InputFlags(Flags):
    header: tuple[HeaderPlace, ...] = option(
        "--header",
        header_place,
        "WORD=BYTE[:TYPE]",
        "where SEG-Y or SU has a word, or WORD=none; may repeat",
        (),
        repeats=True,
    )
    leave_out: Names | None = option(
        "--leave-out", input_name, "FILE ...", "files among the input that are not to be read, such as earlier results"
    )
    record_key: str | None = option("--record-key", header_word, "WORD", "a record is a run of one value of this word")
    traces_per_record: int | None = option("--traces-per-record", count, "N", "a record is N traces")
    sample_format: int | None = option(
        "--sample-format", _sample_format, "CODE", "the input's sample format, by SEG-Y's code, if its header is wrong"
    )
    sample_byte_order: str | None = option(
        "--sample-byte-order", one_of("big", "little"), "big|little", "that of the input's samples, if not its headers'"
    )
    sample_interval: float | None = option(
        "--sample-interval",
        limited(positive, LONGEST, _NANOSECOND_MS),
        "MS",
        "the input's time or depth step, if its header is wrong",
    )
    start_time: float | None = option(
        "--start-time", level, "MS", "the time or depth of the input's first sample, if its header is wrong"
    )
    length_unit: str | None = option(
        "--length-unit", _length_unit, "m|ft", "the input's unit of length, if its header is wrong or has none"
    )
    domain: str | None = option("--domain", one_of("time", "depth"), "time|depth", "what the input's samples run in")
    trace_length: int | str | None = option(
        "--trace-length",
        _trace_length,
        "N|varying",
        "the samples in a SEG-Y or SU trace, or that each header gives its own",
    )
    keep_whole_traces: bool = switch("--keep-whole-traces", "leave out a last trace that is cut short")
    coordinate_units: str | None = option(
        "--coordinate-units",
        one_of(*COORDINATE_CODES),
        "UNITS",
        f"of the input's coordinates: {', '.join(COORDINATE_CODES)}",
    )

    def faults(self) -> Iterator[tuple[str, str]]:
        yield from super().faults()
        yield from self.not_both("record_key", "traces_per_record")
        if len(set(self.header)) > len(self.moved):
            yield "header", "{header} gives one word two places"

    @property
    def moved(self) -> Mapping[str, Word | None]:
        return dict(self.header)

    def read_options(self) -> ReadOptions:
        return ReadOptions(self.moved, **{name: getattr(self, name) for name in InputFlags.FLAGS if name != "header"})


class DataFlags(InputFlags):
    format: str | None = option(
        "--format",
        one_of("usp", "segy", "su", **{"sgy": "segy", "seg-y": "segy"}),
        "usp|segy|su",
        "the output's format",
        otherwise="its extension's, else the input's",
    )
    byte_order: str | None = option(
        "--byte-order", one_of("big", "little", "native"), "big|little|native", "the output's byte order"
    )

    def write_options(self) -> WriteOptions:
        return WriteOptions(self.format, self.byte_order, self.moved)
