"""One run from an input to an output: what a program is given to do its work with."""

import functools
import itertools
import os
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import NamedTuple

import numpy as np

from uspjob import process, report
from uspjob.arrays import Array, numpy_at_work
from uspjob.engine.pieces import Result
from uspjob.engine.threads import WORKING_BYTES, Threads
from uspjob.engine.writing import FileWriter, MemoryWriter, Writer
from uspjob.errors import DataError, naming
from uspjob.formats import records as record_keys
from uspjob.formats.block import NOT_FINITE, Block
from uspjob.formats.detect import open_source, spool
from uspjob.formats.encoder import Encoder, WriteOptions, output_layout
from uspjob.formats.layout import BLOCK_BYTES, Layout
from uspjob.formats.line import LineHeader
from uspjob.formats.opening import Opening, ReadOptions
from uspjob.formats.output import Destination, hidden_beside, open_destination, scratch_file
from uspjob.formats.records import PaddedSource, Records
from uspjob.formats.sources import FileSource, Source
from uspjob.formats.streams import ByteStream, StreamSource, records_cut_short, shortfall

# A file is mapped in long stretches, which cost little; a stream's pieces are copies, and so are short.
FILE_BLOCKS, _MOST_FILE_BLOCKS = 4, 16
_PREVIEW_BLOCKS = 8
_TRUSTED_RECORD_BYTES = 2**26


class Span(NamedTuple):
    """The usual piece of work: some traces of a source."""

    source: Source
    start: int
    size: int
    tally: bool = False

    def read(self) -> Block:
        return self.source.read(self.start, self.size, self.tally)


class Target(NamedTuple):
    """Where the output goes. Without a destination it is kept in memory; `path` may choose the format."""

    destination: Destination | None = None
    path: str | None = None
    options: WriteOptions = WriteOptions()


def _looked_at(look: Callable[[Block], Result], span: Span) -> tuple[Result, int]:
    block = span.read()
    return look(block), block.size


def _nothing(_block: Block) -> None:
    pass


def _copied(tallies: bool, span: Span) -> Iterator[Block]:
    block = span.read()
    if tallies:
        block.tally_not_finite()
    yield block


class Run:
    """Files opened through it are closed with `closing`. Outputs are committed with `committing`."""

    def __init__(
        self,
        label: str,
        engine: Threads,
        closing: ExitStack,
        options: ReadOptions | None = None,
        target: Target | None = None,
        committing: ExitStack | None = None,
    ) -> None:
        self.label, self.engine, self.closing, self.committing = label, engine, closing, committing or closing
        self.options, self.target = options or ReadOptions(), target or Target()
        self.history: list[str] = []
        self.at_end: list[Callable[[], None]] = []
        self.writer: Writer | None = None
        self.leaves_printouts = self.tells = True
        self._tallied = self._records_checked = False
        self._copies: dict[ByteStream, Source] = {}

    @contextmanager
    def running(self) -> Iterator[None]:
        try:
            with numpy_at_work():
                yield
        except BaseException:
            self.engine.stop()
            if self.target.destination:
                self.target.destination.spoil()
            raise

    def open(self, origin: str | Source) -> Source:
        """A second input, to be read in any order."""
        if isinstance(origin, str):
            origin = open_source(origin, ReadOptions(self.options.moved), self.closing)
        return self.settled(origin)

    def side_output(self, path: str) -> Destination:
        """A printout or a picture, which appears with the output or not at all."""
        return self.committing.enter_context(open_destination(path))

    def printout(self, path: str | None) -> Callable[[str], None]:
        """A function that tells the user a line: in the log, and in this file or else on standard error."""
        file = self.side_output(path) if path else None

        def tell(text: str) -> None:
            report.note(text)
            if file:
                file.write(f"{text}\n".encode("utf-8", "surrogateescape"))
            elif self.tells:
                process.say(f"{self.label}: {text}")

        return tell

    def share(self, values: Array) -> Callable[[], Array]:
        """A function that gives a large array to any piece. For a cluster it waits in a file beside the output."""
        if not self.engine.remote:
            return lambda: values
        path = hidden_beside(self.target.destination.path or "" if self.target.destination else "")
        with naming(path, "write"), open(path, "xb") as file:
            self.closing.callback(os.unlink, path)
            np.save(file, values)
        return functools.partial(np.load, path)

    def settled(self, source: Source) -> Source:
        """The same traces with their number known, which for a stream takes a copy on disk."""
        if not isinstance(source, StreamSource):
            return source
        copy = FileSource(Opening(source.layout, source.line, 0), spool(source.stream, self.closing), None)
        copy.filters, self._copies[source.stream] = source.filters, copy
        return copy

    def preview(self, source: Source) -> Block | None:
        """The start of a stream, which is still there to be read; None for an input that can be read twice."""
        return source.look_ahead(self.preview_size(source)) if isinstance(source, StreamSource) else None

    def preview_size(self, source: Source) -> int:
        return source.layout.traces_in(_PREVIEW_BLOCKS)

    def long_blocks(self, source: Source) -> int:
        """Blocks in a piece that makes far less than it reads. Longer is faster, where the threads leave room."""
        room = WORKING_BYTES // (2 * self.engine.workers * BLOCK_BYTES)
        return 1 if source.count is None else max(FILE_BLOCKS, min(room, _MOST_FILE_BLOCKS))

    def scratch(self) -> tuple[int, str]:
        """For something of the output's size, which is likeliest to fit beside the output."""
        return scratch_file(self.closing, self.target.destination.path if self.target.destination else None)

    @property
    def can_restart(self) -> bool:
        """A cancelled worker elsewhere might still write."""
        return not self.engine.remote and (self.target.destination is None or self.target.destination.seekable)

    def restart(self) -> None:
        """Take back all that has been written and counted."""
        self.engine.stop()
        report.current().findings.tallies.clear()
        self._tallied = False
        if self.target.destination:
            self.target.destination.rewind()

    def spans(self, source: Source, blocks: float = FILE_BLOCKS) -> Iterator[Span]:
        """The whole source, in order."""
        size = source.layout.traces_in(1 if source.count is None else blocks)
        tally = bool(source.filters) and not self._tallied
        self._tallied |= tally
        for start in itertools.takewhile(source.holds, itertools.count(0, size)):
            yield Span(source.part(start, size), start, size, tally)

    def sweep(self, source: Source, look: Callable[[Block], Result]) -> Iterator[Result]:
        """`look` at every block, side by side; the results come in order."""
        task = functools.partial(_looked_at, look)
        with report.progress(f"{self.label}: reading", source.count) as advance:
            for result, size in self.engine.map(task, self.spans(source), (FILE_BLOCKS + 2) * BLOCK_BYTES):
                advance(size)
                yield result

    def records(self, source: Source, placed: bool = True) -> Source:
        """The source as exactly NumRec records of NumTrc traces. `placed` puts a survey's traces on its grid."""
        self._records_checked = True
        if self.options.record_key or self.options.traces_per_record or source.line.get("NumTrc") <= 0:
            source = self.settled(source)
            records = self.find_records(source, self.options)
            if not placed:
                records = records._replace(length=records.longest, along=None)
            line = source.line.set(NumTrc=records.length, NumRec=records.number)
            if records.is_rectangle and records.along is None:
                return source.described(line)
            report.note(f"{source.name}: short records are padded to {records.length} traces with dead ones")
            return PaddedSource(source, records, line)
        # Callers that place traces hold whole records, and a stream's header alone must not claim that much memory.
        vast = placed and source.line.get("NumTrc") * source.layout.stride > _TRUSTED_RECORD_BYTES
        if isinstance(source, StreamSource) and source.line.promised and not vast:
            source.stream.whole_records = True
            return source
        source = self.settled(source)
        number, left = divmod(source.count or 0, source.line.get("NumTrc"))
        if left or number < source.line.get("NumRec"):
            raise records_cut_short(source, source.count or 0)
        if number > source.line.get("NumRec") > 0:
            report.warn(f"{shortfall(source, source.count or 0)}; all {number} records are taken")
        return source.described(source.line.set(NumRec=number))

    def count_records(self, source: Source) -> int:
        """Of a second input, which the flags about records do not describe."""
        if (length := source.line.get("NumTrc")) <= 0:
            return self.find_records(source, ReadOptions()).number
        if (source.count or 0) < max(source.line.promised, length):
            raise DataError(shortfall(source, source.count or 0))
        return -(-(source.count or 0) // length)

    def find_records(self, source: Source, options: ReadOptions) -> Records:
        count, key = source.count or 0, options.record_key
        if length := options.traces_per_record:
            return Records((), np.append(np.arange(0, count, length), count), min(length, count))
        keys = [(key,)] if key else record_keys.KEYS
        chunks = self.sweep(source, functools.partial(record_keys.runs_in, keys))
        return record_keys.find_records(chunks, keys, count, forced=bool(key))

    def output_format(self, source: Source) -> str | None:
        """None for an output in memory."""
        return self.target.options.format_for(self.target.path, source.layout) if self.target.destination else None

    def output(
        self,
        source: Source,
        line: LineHeader,
        count: int | None,
        copies: bool = False,
        tallies: bool = False,
        new_headers: bool = False,
    ) -> Writer:
        """Start the output: `count` traces made from `source`, and described by `line`. See Encoder for the rest."""
        for entry in self.history:
            line = line.noting(entry)
        destination, path, options = self.target
        if source.layout.format == "usp" and self.output_format(source) in ("usp", None):
            for name, word in self.options.moved.items():
                if word:
                    report.warn(f"{source.name}: --header {name}={word.offset + 1} has no effect on USP data")
        was = line if new_headers else source.line
        if destination is None:
            self.writer = MemoryWriter(self.engine, self.label, line, was, count)
            return self.writer
        format = options.format_for(path, source.layout)
        like = Layout(source.layout.format, source.layout.order, 1) if new_headers else source.layout
        options = options._replace(moved={}) if new_headers else options
        layout = output_layout(like, line.get("NumSmp"), format, options, destination, copies)
        encoder = Encoder(layout, line, was, copies, tallies)
        # A count that only a stream's header vouches for must not claim the disk.
        self.writer = FileWriter(self.engine, self.label, encoder, destination, count, source.count is not None)
        self.closing.callback(self.writer.stop)
        return self.writer

    def copy(self, source: Source, unchanged: bool = True) -> None:
        """Write the source as it is. USP holds records by position, so they are found first if they are not known.

        `unchanged` says that no filter has made new samples, which the input's sample format might not hold.
        """
        regroups = self.options.record_key or self.options.traces_per_record or source.layout.format != "usp"
        if regroups and self.output_format(source) == "usp":
            source = self.records(source)
        writer = self.output(source, source.line, source.count, copies=unchanged, tallies=True)
        blocks = FILE_BLOCKS if writer.places_blocks else 1
        work = functools.partial(_copied, isinstance(writer, MemoryWriter))
        encoded_headers = source.layout.traces_in(blocks) * source.layout.header_bytes
        writer.fill(work, self.spans(source, blocks), (FILE_BLOCKS + 3) * BLOCK_BYTES + encoded_headers, source)

    def convert(self, source: Source) -> None:
        """A whole run that only copies."""
        regroups = self.target.destination is None and (self.options.record_key or self.options.traces_per_record)
        self.copy(self.records(source) if regroups else source)
        self.finish(source)

    def finish(self, source: Source) -> None:
        """See the input to its end, say what was wrong with it, and complete the output."""
        if isinstance(source, StreamSource):
            source = self._copies.get(source.stream, source)
        count = source.count
        if isinstance(source, StreamSource):
            count = source.skip_to(2**62)
            self._tallied = True
            if source.stream.whole_records and count != source.line.promised:
                raise records_cut_short(source, count)
        if source.filters and not self._tallied:
            for _ in self.sweep(source, _nothing):
                pass
        if (count or 0) < source.line.promised and not self._records_checked:
            report.warn(shortfall(source, count or 0))
        if spoiled := report.take_tally(NOT_FINITE):
            report.warn(f"{source.name}: {spoiled} live sample{'s are' if spoiled > 1 else ' is'} NaN or infinite")
        for action in self.at_end:
            action()
        if self.writer is None:
            raise DataError(f"{self.label} made no output")
        self.writer.close()
