"""Where the traces of a file lie. Each record is found from the one before, by a few reads for each channel set.
No count is believed before the file is seen to be long enough for it."""

from collections.abc import Iterator
from typing import NamedTuple

from uspjob.errors import DataError
from uspjob.formats.interface import InputBytes
from uspjob.formats.reading.lengths import end_of_data
from uspjob.formats.segd import marks
from uspjob.formats.segd.codes import CODES
from uspjob.formats.segd.record_header import (
    BLOCK,
    UNCOUNTED,
    ChannelSet,
    CutShort,
    Damage,
    Fields,
    RecordHeader,
    read_header,
)
from uspjob.formats.words.tables import MAX_SAMPLES
from uspjob.report import stop_if_cancelled, warn

# A trace's header, before its extensions.
TRACE_HEADER = 20
# In that header, from 0: the bytes of its file number, scan type, channel set and count of extensions.
SHARED_IN_SET = [0, 1, 2, 3, 9]
_LABEL_BYTES = 128
# A table of contents may stand in the place of a record. It has a header, which ends in the count of its entries.
_CONTENTS = b"SEGD TOC FILE"
_CONTENTS_HEADER = 448
_CONTENTS_ENTRY = 128
# The type of the block that starts each part of a trailer, in revision 3.
_TRAILER_PART = 0x70
# The bytes that are read at a time, past zeros.
_SCANNED_BYTES = 2**16
_TO_GO_ON = "to go on without it, give --keep-whole-traces"


class Run(NamedTuple):
    """Traces of one channel set that follow each other. `record` counts in the file and `first` in the record, both
    from 1. `head` is the first one's header, with its first extension."""

    header: RecordHeader
    set: ChannelSet
    record: int
    first: int
    offset: int
    traces: int
    samples: int
    head: Fields

    @property
    def header_bytes(self) -> int:
        return TRACE_HEADER + BLOCK * self.head.binary(10)

    @property
    def stride(self) -> int:
        return self.header_bytes + CODES[self.header.code].bytes_of(self.samples)

    def place_of(self, index: int) -> str:
        """How a message names one of its traces, which count from 0."""
        return f"record {self.record} (file number {self.header.file_number}), trace {self.first + index}"

    def fault_at(self, index: int) -> str:
        return f"{self.place_of(index)}: {_no_trace(self.offset + index * self.stride)}"


def _no_trace(at: int) -> str:
    return f"there is no header of such a trace at byte {at + 1}; the file is damaged there, or a count before it is"


class _End(Exception):
    """The file ends too soon, at this place."""


def runs_in(content: InputBytes, keep_whole: bool) -> list[Run]:
    walk = _Walk(content)
    try:
        walk.through_file()
    except _End as end:
        if not (keep_whole and walk.runs):
            raise DataError(f"{content.name}: {end} is cut short" + f"; {_TO_GO_ON}" * bool(walk.runs)) from None
        warn(f"{content.name}: {end} is cut short, and is left out with all after it")
    return walk.runs


class _Walk:
    def __init__(self, content: InputBytes) -> None:
        self.content = content
        self.size = content.size or 0
        self.at = 0
        self.record = 0
        self.runs: list[Run] = []
        # A copy of a tape may keep its blocks, which are filled up. These are their size, and where they may begin.
        self.block = 0
        self.block_origins: tuple[int, ...] = ()

    def through_file(self) -> None:
        end = end_of_data(self.content)
        while self.at < end:
            stop_if_cancelled()
            self.at = next((at for at in self._starts() if self._starts_part(at)), self.at)
            start = self.content.read(self.at, _CONTENTS_HEADER)
            if marks.is_label(start):
                self._take_label(start)
            elif start.startswith(_CONTENTS) and start[-10:].strip().isdigit():
                self.at += _CONTENTS_HEADER + _CONTENTS_ENTRY * int(start[-10:])
            elif self.size in self._block_ends() and not marks.has_code(start):
                break
            else:
                self._take_record()

    def _block_ends(self) -> list[int]:
        return [self.at + (origin - self.at) % self.block for origin in self.block_origins]

    def _starts(self) -> Iterator[int]:
        """Where the next record may be. After zeros, its file number may have up to two more."""
        yield self.at
        yield from self._block_ends()
        at = self.at
        while (piece := self.content.read(at, _SCANNED_BYTES)) and not piece.strip(b"\0"):
            at += len(piece)
        at += len(piece) - len(piece.lstrip(b"\0"))
        yield from range(max(at - 2, self.at), at + 1)

    def _starts_part(self, at: int) -> bool:
        start = self.content.read(at, marks.MARK_BYTES)
        return marks.is_certain(start) or start.startswith(_CONTENTS)

    def _take_label(self, label: bytes) -> None:
        size = label[19:29].strip()
        self.block = int(size) if label[9:15] == b"FIXREC" and size.isdigit() else 0
        self.block_origins = (self.at, self.at + _LABEL_BYTES) if self.block else ()
        self.at += _LABEL_BYTES

    def _take_record(self) -> None:
        self.record += 1
        start = self.at
        try:
            header = read_header(self.content, start)
        except CutShort:
            raise _End(f"record {self.record}, in its header before trace 1,") from None
        except Damage as damage:
            raise DataError(f"{self.content.name}: record {self.record}, before trace 1: {damage}") from None
        self.at += header.size
        place = f"record {self.record} (file number {header.file_number})"
        sets = {each.number: each for each in header.sets}
        if len(sets) < len(header.sets):
            raise DataError(f"{self.content.name}: {place}, before trace 1: two of its channel sets have one number")
        # The traces need not come in the order of their sets' descriptors.
        left = {number: each.channels for number, each in sets.items()}
        total = sum(left.values())
        done = 0
        while done < total:
            stop_if_cancelled()
            run = self._next_run(header, sets, left, f"{place}, trace {done + 1}", done)
            self.runs.append(run)
            self.at += run.traces * run.stride
            left[run.set.number] -= run.traces
            done += run.traces
        self._skip_trailer(header, start)
        if self.at > self.size:
            raise _End(f"{place}, in its trailer after trace {total},")

    def _head(self, at: int) -> Fields:
        return Fields(self.content.read(at, TRACE_HEADER + BLOCK))

    def _next_run(
        self, header: RecordHeader, sets: dict[int, ChannelSet], left: dict[int, int], place: str, done: int
    ) -> Run:
        if self.at + TRACE_HEADER > self.size:
            raise _End(place)
        file_number = self.runs[-1].head[:2] if done else b""
        for at in (self.at, *self._block_ends()):
            if left.get(number := _set_number(head := self._head(at), file_number)):
                break
        else:
            raise DataError(f"{self.content.name}: {place}: {_no_trace(self.at)}")
        self.at = at
        run = Run(header, sets[number], self.record, done + 1, at, left[number], 0, head)
        lengths = [each for each in _lengths(run) if 0 <= each <= MAX_SAMPLES]
        if not lengths:
            raise DataError(f"{self.content.name}: {place}: it has {_lengths(run)[0]} samples, which cannot be")
        trials = [run._replace(samples=length) for length in lengths]
        run = next((each for each in trials if self._is_followed(each, left)), trials[0])
        if not (whole := min(run.traces, (self.size - at) // run.stride)):
            raise _End(place)
        return run._replace(traces=self._alike(run, whole))

    def _is_followed(self, run: Run, left: dict[int, int]) -> bool:
        """Whether its first trace ends where another begins, or where the record may end."""
        end = run.offset + run.stride
        if _set_number(self._head(end), run.head[:2]) in left:
            return True
        end += BLOCK * run.header.trailer_blocks
        return end == self.size or self._starts_part(end)

    def _alike(self, run: Run, most: int) -> int:
        """How many traces of its set follow each other. Those between the second and the last are checked as they
        are read."""

        def is_alike(index: int) -> bool:
            head = self._head(run.offset + index * run.stride)
            return all(head[at] == run.head[at] for at in SHARED_IN_SET)

        if is_alike(min(1, most - 1)) and is_alike(most - 1):
            return most
        return next(index for index in range(1, most) if not is_alike(index))

    def _skip_trailer(self, header: RecordHeader, start: int) -> None:
        if header.whole_size >= self.at - start:
            self.at = start + header.whole_size
        elif header.trailer_blocks != UNCOUNTED:
            self.at += BLOCK * header.trailer_blocks
        else:
            while (part := Fields(self.content.read(self.at, BLOCK))).binary(BLOCK) == _TRAILER_PART:
                self.at += BLOCK * (1 + part.binary(5, 8))


def _set_number(head: Fields, file_number: bytes) -> int:
    """-1 for what is no trace's header, or starts with another file number. A record's first trace may have any, since
    a copy may have renumbered the general header alone."""
    is_numbered = head.digits(5, 6).isdigit() or head.digits(5, 6) == "ffff"
    if len(head) < TRACE_HEADER or not (head.startswith(file_number) and is_numbered and head.digits(3).isdigit()):
        return -1
    digits = head.digits(4)
    return int(digits) if digits.isdigit() else head.binary(16, 17) if digits == "ff" else -1


def _lengths(run: Run) -> tuple[int, ...]:
    """Revisions 1 and 2 count a trace's samples in its first extension, if it has one."""
    is_counted = run.header.revision[0] < 3 and run.head.binary(10)
    stated = run.head.binary(TRACE_HEADER + 8, TRACE_HEADER + 10) if is_counted else 0
    return (stated, *run.set.lengths) if stated else run.set.lengths
