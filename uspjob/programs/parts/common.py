"""The flags that programs and tools share."""

import os
import re
from collections.abc import Iterator, Mapping
from contextlib import ExitStack
from typing import TYPE_CHECKING, ClassVar, NamedTuple, Self

from cards.messages import Message, Place
from uspjob.formats.tables import SEGY_HEADER_BYTES, SEGY_SAMPLE_TYPES, SEGY_TRACE, USP_TRACE, WORD_RUNS, Word
from uspjob.programs.parts.flags import Flags, count, flags_of, nearest, one_of, option, path, switch

if TYPE_CHECKING:
    from cards.layout import Card
    from cards.reader import Deck
    from uspjob.engine.run import Run
    from uspjob.engine.threads import Threads
    from uspjob.formats.encoder import WriteOptions
    from uspjob.formats.opening import ReadOptions
    from uspjob.formats.sources import Source

_MOST_THREADS = 1024
_VENDOR_BYTES = 180
_word_type = one_of(
    *("i1", "i2", "i4", "u1", "u2", "u4", "f4"),
    **{"int16": "i2", "short": "i2", "2": "i2", "int32": "i4", "int": "i4", "4": "i4"},
    **{"uint16": "u2", "uint32": "u4", "float32": "f4", "float": "f4"},
)


def mnemonic(text: str) -> str:
    for name in USP_TRACE:
        if name.lower() == text.strip().lower():
            return name
    raise ValueError(f"{text[:40]!r} is not a trace header word{nearest(text, list(USP_TRACE))}")


class Move(NamedTuple):
    name: str
    word: Word | None

    def __str__(self) -> str:
        return f"{self.name}={self.word.offset + 1}:{self.word.type}" if self.word else f"{self.name}=none"


def move(text: str) -> Move:
    parts = re.fullmatch(r"(\w+)=(?:none|([0-9]{1,9})(?::(\w+))?)", text, re.IGNORECASE)
    if not parts:
        raise ValueError(f"{text[:40]!r} is not WORD=BYTE, WORD=BYTE:TYPE or WORD=none")
    name = mnemonic(parts[1])
    if not parts[2]:
        if name == "StaCor":
            raise ValueError("StaCor marks dead traces, and cannot be dropped")
        return Move(name, None)
    offset, usual = int(parts[2]) - 1, SEGY_TRACE.get(name, USP_TRACE[name])
    standard = [f"i{size}" for first, end, size in WORD_RUNS["su"] if first <= offset < min(end, _VENDOR_BYTES)]
    word = Word(offset, _word_type(parts[3]) if parts[3] else [*standard, usual.type][0], usual.scalar)
    if not 0 <= offset <= SEGY_HEADER_BYTES - word.size:
        raise ValueError(f"a word of {word.size} bytes at byte {parts[2]} lies outside bytes 1 to {SEGY_HEADER_BYTES}")
    return Move(name, word)


def _sample_format(text: str) -> int:
    if (code := count(text)) not in SEGY_SAMPLE_TYPES:
        raise ValueError(f"{code} is not one of the codes {', '.join(map(str, SEGY_SAMPLE_TYPES))}")
    return code


class EngineFlags(Flags):
    threads: int | None = option("--threads", count, "N", "threads to use; by default, all usable cores", role="how")
    scheduler: str | None = option("--scheduler", path, "ADDRESS", "run on this Dask scheduler's cluster", role="how")
    workers: int | None = option("--workers", count, "N", "run on a local Dask cluster of N processes", role="how")

    def faults(self) -> Iterator[tuple[str, str]]:
        yield from super().faults()
        yield from self.not_both("scheduler", "workers")
        for name in ("threads", "workers"):
            if (getattr(self, name) or 0) > _MOST_THREADS:
                yield name, f"{{{name}}} is above the limit of {_MOST_THREADS}"

    def cluster(self, closing: ExitStack) -> "Threads | None":
        if not (self.scheduler or self.workers):
            return None
        from uspjob.engine.cluster import connect

        return connect(self.scheduler, self.workers, closing)


class InputFlags(Flags):
    header: tuple[Move, ...] = option(
        "--header", move, "WORD=BYTE[:TYPE]", "where SEG-Y or SU has a word, or WORD=none; may repeat", (), repeats=True
    )
    record_key: str | None = option("--record-key", mnemonic, "WORD", "a record is a run of one value of this word")
    traces_per_record: int | None = option("--traces-per-record", count, "N", "a record is N traces")
    sample_format: int | None = option(
        "--sample-format", _sample_format, "CODE", "the sample format of a SEG-Y input whose header is wrong"
    )

    def faults(self) -> Iterator[tuple[str, str]]:
        yield from super().faults()
        yield from self.not_both("record_key", "traces_per_record")
        if len(set(self.header)) > len(self.moved):
            yield "header", "{header} gives one word two places"

    @property
    def moved(self) -> Mapping[str, Word | None]:
        return dict(self.header)

    def read_options(self) -> "ReadOptions":
        from uspjob.formats.opening import ReadOptions

        return ReadOptions(self.moved, self.record_key, self.traces_per_record, self.sample_format)


class DataFlags(InputFlags):
    format: str | None = option(
        "--format",
        one_of("usp", "segy", "su", **{"sgy": "segy", "seg-y": "segy"}),
        "usp|segy|su",
        "the output's format; by default its extension's, else the input's",
    )
    byte_order: str | None = option(
        "--byte-order", one_of("big", "little", "native"), "big|little|native", "the output's byte order"
    )

    def write_options(self) -> "WriteOptions":
        from uspjob.formats.encoder import WriteOptions

        return WriteOptions(self.format, self.byte_order, self.moved)


class Parameters(DataFlags, EngineFlags):
    """The base of each program's parameters. A program overrides `run`, or `filtered` if it works trace by trace."""

    CARDS: ClassVar[tuple[type["Card"], ...]] = ()
    # Set by a program that only zeroes or kills traces, by these words. It can run inside the next one's reading.
    FILTERS_BY: ClassVar[tuple[str, ...]] = ()
    # Set by a program that moves each trace to its own delay, so that delays which differ need no warning.
    SHIFTS_BY_DELAY: ClassVar[bool] = False
    # Set by a program that imports no library built on numpy. Its command then starts sooner.
    NUMPY_ALONE: ClassVar[bool] = False

    input: str | None = option("-N", path, "FILE", "the input; by default, standard input", role="reads")
    output: str | None = option("-O", path, "FILE", "the output; by default, standard output", role="writes")
    verbose: bool = switch("-V", "print the parameters and the line header on standard error", role="how")

    def faults(self) -> Iterator[tuple[str, str]]:
        yield from super().faults()
        paths = {**self.paths("reads"), **self.paths("writes")}
        for side, name in self.paths("writes").items():
            for other, taken in paths.items():
                if side not in ("output", other) and _same_file(name, taken):
                    yield side, f"{{{side}}} and {{{other}}} name the same file"

    def paths(self, role: str) -> dict[str, str]:
        """By field. A lone - means standard input or output."""
        named = {name: getattr(self, name) for name, flag in flags_of(type(self)).items() if flag.role == role}
        return {name: value for name, value in named.items() if isinstance(value, str) and value != "-"}

    def with_cards(self, deck: "Deck", place: Place | None) -> tuple[Self, list[Message]]:
        """These parameters completed by their cards, and any warnings. Raises Mistakes."""
        raise NotImplementedError

    def cards(self) -> tuple["Card", ...]:
        return ()

    def filtered(self, source: "Source", run: "Run") -> "Source":
        return source

    def run(self, source: "Source", run: "Run") -> None:
        run.copy(source, unchanged=bool(self.FILTERS_BY))


def _same_file(first: str, second: str) -> bool:
    return os.path.realpath(first) == os.path.realpath(second) and not first.startswith("/dev/")
