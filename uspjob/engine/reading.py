"""Reads an input: in pieces, block by block, or as records."""

import functools
import itertools
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from typing import NamedTuple

import numpy as np

from uspjob import report
from uspjob.arrays import Array, repeats, run_starts
from uspjob.engine.scratch import Scratch
from uspjob.engine.threads import WORKING_BYTES, Engine, Result
from uspjob.errors import DataError
from uspjob.formats.files.output import Destination
from uspjob.formats.meanings.centre_fit import CentreFit, moments
from uspjob.formats.meanings.word_values import word_in
from uspjob.formats.opening.detect import spooled
from uspjob.formats.opening.inputs import open_source
from uspjob.formats.options import ReadOptions
from uspjob.formats.reading import records as record_keys
from uspjob.formats.reading.records import PaddedSource, Records
from uspjob.formats.reading.selection import SelectedSource
from uspjob.formats.reading.sources import Filter, Source
from uspjob.formats.reading.streams import ByteStream, StreamSource, records_cut_short, shortfall
from uspjob.formats.traces.block import NOT_FINITE, Block, count_auxiliary
from uspjob.formats.traces.headers import AUXILIARY_SEEN
from uspjob.formats.traces.layout import block_bytes

# The blocks in a piece of a file. More cost less Python for each trace, and more memory.
FILE_BLOCKS = 4
# The blocks in a piece where memory allows more.
_MOST_FILE_BLOCKS = 16
# The blocks at the start of an input from which it is judged before it is read.
_PREVIEW_BLOCKS = 8
# A stream whose header claims larger records than this is first stored, and its length is checked.
_TRUSTED_RECORD_BYTES = 2**26


class TraceRange(NamedTuple):
    """The usual piece of work. `tallied` has the numbers of the source's filters that count these traces."""

    source: Source
    start: int
    size: int
    tallied: tuple[int, ...] = ()

    def read(self) -> Block:
        return self.source.read(self.start, self.size, self.tallied)

    def blocks(self) -> Iterator[Block]:
        yield self.read()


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


def _filled(fit: CentreFit, block: Block, _counted: bool) -> Block:
    return fit.filling(block)


def _nothing(_block: Block) -> None:
    pass


class Reader:
    """`label` names the progress bars. Files that it opens are closed with `closing`. The functions in `at_end` run
    once the input has been read to its end. `output` is where the run writes."""

    def __init__(
        self,
        label: str,
        engine: Engine,
        closing: ExitStack,
        options: ReadOptions | None = None,
        output: Destination | None = None,
    ) -> None:
        self.label = label
        self.engine = engine
        self.closing = closing
        self.options = options or ReadOptions()
        self.output = output
        # The input as it was opened, for a run that passes it on.
        self.input: Source | None = None
        self.at_end: list[Callable[[], None]] = []
        self.scratch = Scratch(label, engine, closing, output)
        self._records_checked = False
        self._tallied: list[Filter] = []
        self._copies: dict[ByteStream, Source] = {}

    def open_second(self, origin: str | Source) -> Source:
        """Another input, to be read in any order."""
        if isinstance(origin, str):
            origin = open_source(origin, ReadOptions(self.options.moved), self.closing)
        return self.rereadable(origin)

    def rereadable(self, source: Source) -> Source:
        """The same traces with their number known, for a program that reads the headers before the samples."""
        if not isinstance(source, StreamSource):
            return source
        if source.stream not in self._copies:
            self._copies[source.stream] = spooled(source, self.closing)
        return self._copies[source.stream].filtered_like(source)

    def stored(self, source: Source) -> Source:
        """As `rereadable`, for a program that reads samples more than once. Earlier operations run just once."""
        source = self.rereadable(source)
        if not source.is_computed:
            return source
        return self.scratch.traces(source, source.count or 0, TraceRange.blocks, self.ranges(source), block_bytes(8))

    def preview(self, source: Source, traces: int = 0) -> Block:
        """The first traces, which are still there to be read."""
        size = traces or self.preview_size(source)
        return source.look_ahead(size) if isinstance(source, StreamSource) else source.read(0, size)

    def preview_size(self, source: Source) -> int:
        return source.layout.traces_in(_PREVIEW_BLOCKS)

    def with_bins(self, source: Source, must_be_sure: bool = True, stacks: bool = False) -> Source:
        """The source with LinInd and DphInd where its headers really have them. Call it before any use of those."""
        if source.layout.bin_conflict and must_be_sure:
            raise DataError(source.layout.bin_conflict)
        return self._with_bins(source, must_be_sure, stacks)

    def _with_bins(self, source: Source, must_be_sure: bool = True, stacks: bool = False) -> Source:
        if source.layout.format == "usp" or source.layout.bins_found or source.line.get("BinDim"):
            return source
        from uspjob.formats.inference.bin_check import check_bins

        return check_bins(source, self.options, self.preview_size(source), self.rereadable, must_be_sure, stacks)

    def ranges(self, source: Source, blocks: float = FILE_BLOCKS) -> Iterator[TraceRange]:
        """The whole source, in order."""
        size = traces_at_once(source, blocks)
        tallied = self._uncounted(source)
        self._tallied += source.filters
        for start in itertools.takewhile(source.has_trace, itertools.count(0, size)):
            yield TraceRange(source.part(start, size), start, size, tallied)

    def _uncounted(self, source: Source) -> tuple[int, ...]:
        return tuple(n for n, each in enumerate(source.filters) if not any(each is done for done in self._tallied))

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
        self._records_checked = True
        options = self.options
        may_be_short = options.keep_whole_traces or source.line.is_knowingly_short
        if may_be_short and not options.regroups and source.line.get("NumTrc") > 0:
            source = self.rereadable(source)
            if not options.keep_whole_traces and (source.count or 0) < source.line.promised_traces:
                report.warn(shortfall(source, source.count or 0))
            options = options._replace(traces_per_record=source.line.get("NumTrc"))
        if options.regroups or source.line.get("NumTrc") <= 0:
            source = self._with_bins(self.rereadable(source))
            records = self.find_records(source, options)
            if not placed:
                records = records._replace(length=records.longest, along=None)
            line = source.line.set(NumTrc=records.length, NumRec=records.number)
            if records.is_rectangle and records.along is None:
                return source.with_line(line)
            report.note(f"{source.name}: short records are padded to {records.length} traces with dead ones")
            padded = PaddedSource(self.stored(source), records, line)
            return self.with_centres(padded, source) if records.along else padded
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

    def selected(self, source: Source, positions: Array) -> Source:
        """Those traces. Records stay where each gives equally many. After a sort they are found from the headers, if
        those give a rectangle. Otherwise the traces are one record."""
        chosen = SelectedSource(source, positions, source.line)
        length = source.line.get("NumTrc")
        if length <= 0:
            return chosen
        starts = np.append(run_starts(positions // length), len(positions))
        records = Records((), starts, int(np.diff(starts).max()))
        if repeats(positions[starts[:-1]] // length):
            found = self.find_records(chosen, ReadOptions())
            records = found if found.key else records
        number = records.number if records.number * records.longest == len(positions) else 1
        return chosen.with_line(source.line.set(NumTrc=len(positions) // number, NumRec=number))

    def with_centres(self, source: Source, known: Source) -> Source:
        """With a bin centre on each dead trace that lacks one, if the rereadable `known` has them on its live ones."""
        fit = (
            CentreFit.of(np.asarray(sum(self.map_blocks(known, moments))))
            if moments(self.preview(known)).any()
            else None
        )
        return source.filtered(functools.partial(_filled, fit)) if fit else source

    def count_records(self, source: Source) -> int:
        """Of a second input, which the flags about records do not describe."""
        if (length := source.line.get("NumTrc")) <= 0:
            return self.find_records(source, ReadOptions()).number
        if (source.count or 0) < max(source.line.promised_traces, length):
            raise DataError(shortfall(source, source.count or 0))
        return -(-(source.count or 0) // length)

    def find_records(self, source: Source, options: ReadOptions) -> Records:
        count = source.count or 0
        key = options.record_key
        if length := options.traces_per_record:
            return Records((), np.append(np.arange(0, count, length), count), min(length, count))
        if key and isinstance(word := word_in(source.layout, key), str):
            key = word
        keys = [(key,)] if key else record_keys.KEYS
        chunks = self.map_blocks(source, functools.partial(record_keys.runs_in, keys))
        return record_keys.find_records(chunks, keys, count, forced=bool(key))

    def finish(self, source: Source, *operated: Source) -> None:
        """See the input to its end, and say what was wrong with it. `operated` are what operations have made of it."""
        sources = [self._copied(each) for each in (source, *operated)]
        source = sources[0]
        count = sources[0].count
        auxiliary = 0
        if streams := [each for each in sources if isinstance(each, StreamSource)]:
            count = streams[-1].skip_to(2**62)
            auxiliary = streams[-1].stream.auxiliary_traces
            if streams[-1].stream.whole_records and count != source.line.promised_traces:
                raise records_cut_short(source, count)
        for each in reversed(sources[len(streams) :]):
            for _ in self.map_blocks(each, _nothing) if self._uncounted(each) else ():
                pass
        if report.take_tally(AUXILIARY_SEEN) and not streams:
            auxiliary = sum(self.map_blocks(source.for_headers(), count_auxiliary))
        if auxiliary:
            report.inform(f"{source.name}: {auxiliary} auxiliary traces, such as sweeps and time breaks, are no data")
        self._judge_length(source, count or 0)
        if not_finite := report.take_tally(NOT_FINITE):
            report.warn(
                f"{source.name}: {not_finite} live sample{'s are' if not_finite > 1 else ' is'} NaN or infinite"
            )
        for action in self.at_end:
            action()

    def _judge_length(self, source: Source, count: int) -> None:
        """A stream that ends early may have lost its writer. A file that is short is all that there is."""
        early_end = f"{source.name}: it ends after trace {count}, but its line header promises {source.line.due_traces}"
        if count < source.line.due_traces and self.output and self.output.replaces:
            raise DataError(
                f"{early_end}, so {self.output.name} is kept as it was; if no more are to come, "
                "give --keep-whole-traces or remove that file"
            )
        if count < source.line.promised_traces and not self._records_checked:
            report.warn(shortfall(source, count))
        elif count < source.line.due_traces:
            report.warn(early_end)

    def missing_traces(self) -> int:
        """Those that the input was due to bring, and has not; 0 as long as it may yet."""
        if self.input is None:
            return 0
        source = self._copied(self.input)
        count = source.ended_after if isinstance(source, StreamSource) else source.count
        return 0 if count is None else max(source.line.due_traces - count, 0)

    def _copied(self, source: Source) -> Source:
        return self.rereadable(source) if isinstance(source, StreamSource) and source.stream in self._copies else source
