"""Reads an input: in pieces, block by block, or as records."""

import functools
import itertools
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from typing import NamedTuple

import numpy as np

from uspjob import report
from uspjob.engine.threads import WORKING_BYTES, Engine, Result
from uspjob.errors import DataError
from uspjob.formats import records as record_keys
from uspjob.formats.block import NOT_FINITE, Block
from uspjob.formats.detect import open_source, spool
from uspjob.formats.interface import Description
from uspjob.formats.layout import block_bytes
from uspjob.formats.options import ReadOptions
from uspjob.formats.records import PaddedSource, Records
from uspjob.formats.sources import FileSource, Source
from uspjob.formats.streams import ByteStream, StreamSource, records_cut_short, shortfall

FILE_BLOCKS, _MOST_FILE_BLOCKS = 4, 16
_PREVIEW_BLOCKS = 8
_TRUSTED_RECORD_BYTES = 2**26


class TraceRange(NamedTuple):
    """The usual piece of work. `tally` has the source's filters count these traces."""

    source: Source
    start: int
    size: int
    tally: bool = False

    def read(self) -> Block:
        return self.source.read(self.start, self.size, self.tally)


def _applied(function: Callable[[Block], Result], traces: TraceRange) -> tuple[Result, int]:
    block = traces.read()
    return function(block), block.size


def long_blocks(engine: Engine) -> int:
    """Blocks in a piece that holds little but its mapped input. Longer is faster, where the threads leave room."""
    if engine.is_remote:
        return FILE_BLOCKS
    return max(FILE_BLOCKS, min(WORKING_BYTES // block_bytes(2 * engine.workers), _MOST_FILE_BLOCKS))


def traces_at_once(source: Source, blocks: float) -> int:
    """A file is mapped in long stretches, which cost little. A stream's pieces are copies, and so are shorter."""
    return source.layout.traces_in(max(blocks / FILE_BLOCKS, 1) if source.count is None else blocks)


def _nothing(_block: Block) -> None:
    pass


class Reader:
    """`label` names the progress bars. Files that it opens are closed with `closing`. The functions in `at_end` run
    once the input has been read to its end."""

    def __init__(self, label: str, engine: Engine, closing: ExitStack, options: ReadOptions | None = None) -> None:
        self.label, self.engine, self.closing, self.options = label, engine, closing, options or ReadOptions()
        self.at_end: list[Callable[[], None]] = []
        self._tallied = self._records_checked = False
        self._copies: dict[ByteStream, Source] = {}

    def open_second(self, origin: str | Source) -> Source:
        """Another input, to be read in any order."""
        if isinstance(origin, str):
            origin = open_source(origin, ReadOptions(self.options.moved), self.closing)
        return self.rereadable(origin)

    def rereadable(self, source: Source) -> Source:
        """The same traces with their number known, which for a stream takes a copy on disk."""
        if not isinstance(source, StreamSource):
            return source
        copy = FileSource(
            Description(source.layout, source.line, 0), spool(source.stream, self.closing), None, source.keep_whole
        )
        copy.filters, self._copies[source.stream] = source.filters, copy
        return copy

    def preview(self, source: Source) -> Block:
        """The first traces, which are still there to be read."""
        size = self.preview_size(source)
        return source.look_ahead(size) if isinstance(source, StreamSource) else source.read(0, size)

    def preview_size(self, source: Source) -> int:
        return source.layout.traces_in(_PREVIEW_BLOCKS)

    def with_bins(self, source: Source, must_be_sure: bool = True, stacks: bool = False) -> Source:
        """The source with LinInd and DphInd where its headers really have them. Call it before any use of those."""
        if source.layout.format == "usp" or source.layout.bins_found:
            return source
        from uspjob.formats.inference.bin_check import check_bins

        return check_bins(source, self.options, self.preview_size(source), self.rereadable, must_be_sure, stacks)

    def ranges(self, source: Source, blocks: float = FILE_BLOCKS) -> Iterator[TraceRange]:
        """The whole source, in order."""
        size = traces_at_once(source, blocks)
        tally = bool(source.filters) and not self._tallied
        self._tallied |= tally
        for start in itertools.takewhile(source.has_trace, itertools.count(0, size)):
            yield TraceRange(source.part(start, size), start, size, tally)

    def map_blocks(
        self, source: Source, function: Callable[[Block], Result], blocks: int = FILE_BLOCKS
    ) -> Iterator[Result]:
        """The function of every block, side by side; the results come in order."""
        task = functools.partial(_applied, function)
        with report.progress(f"{self.label}: reading", source.count) as advance:
            for result, size in self.engine.map(task, self.ranges(source, blocks), block_bytes(blocks + 2)):
                advance(size)
                yield result

    def records(self, source: Source, placed: bool = True) -> Source:
        """The source as exactly NumRec records of NumTrc traces. `placed` puts a survey's traces on its grid."""
        self._records_checked, options = True, self.options
        if options.keep_whole_traces and not options.regroups and source.line.get("NumTrc") > 0:
            # The last record may be short now.
            options = options._replace(traces_per_record=source.line.get("NumTrc"))
        if options.regroups or source.line.get("NumTrc") <= 0:
            source = self.with_bins(self.rereadable(source))
            records = self.find_records(source, options)
            if not placed:
                records = records._replace(length=records.longest, along=None)
            line = source.line.set(NumTrc=records.length, NumRec=records.number)
            if records.is_rectangle and records.along is None:
                return source.with_line(line)
            report.note(f"{source.name}: short records are padded to {records.length} traces with dead ones")
            return PaddedSource(source, records, line)
        # Callers that place traces hold whole records, and a stream's header alone must not claim that much memory.
        vast = placed and source.line.get("NumTrc") * source.layout.stride > _TRUSTED_RECORD_BYTES
        if isinstance(source, StreamSource) and source.line.promised_traces and not vast:
            source.stream.whole_records = True
            return source
        source = self.rereadable(source)
        number, left = divmod(source.count or 0, source.line.get("NumTrc"))
        if left or number < source.line.get("NumRec"):
            raise records_cut_short(source, source.count or 0)
        if number > source.line.get("NumRec") > 0:
            report.warn(f"{shortfall(source, source.count or 0)}; all {number} records are taken")
        return source.with_line(source.line.set(NumRec=number))

    def count_records(self, source: Source) -> int:
        """Of a second input, which the flags about records do not describe."""
        if (length := source.line.get("NumTrc")) <= 0:
            return self.find_records(source, ReadOptions()).number
        if (source.count or 0) < max(source.line.promised_traces, length):
            raise DataError(shortfall(source, source.count or 0))
        return -(-(source.count or 0) // length)

    def find_records(self, source: Source, options: ReadOptions) -> Records:
        count, key = source.count or 0, options.record_key
        if length := options.traces_per_record:
            return Records((), np.append(np.arange(0, count, length), count), min(length, count))
        keys = [(key,)] if key else record_keys.KEYS
        chunks = self.map_blocks(source, functools.partial(record_keys.runs_in, keys))
        return record_keys.find_records(chunks, keys, count, forced=bool(key))

    def finish(self, source: Source) -> None:
        """See the input to its end, and say what was wrong with it."""
        if isinstance(source, StreamSource):
            source = self._copies.get(source.stream, source)
        count = source.count
        if isinstance(source, StreamSource):
            count = source.skip_to(2**62)
            self._tallied = True
            if source.stream.whole_records and count != source.line.promised_traces:
                raise records_cut_short(source, count)
        if source.filters and not self._tallied:
            for _ in self.map_blocks(source, _nothing):
                pass
        if (count or 0) < source.line.promised_traces and not self._records_checked:
            report.warn(shortfall(source, count or 0))
        if not_finite := report.take_tally(NOT_FINITE):
            report.warn(
                f"{source.name}: {not_finite} live sample{'s are' if not_finite > 1 else ' is'} NaN or infinite"
            )
        for action in self.at_end:
            action()
