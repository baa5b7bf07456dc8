"""What a run writes: its data set, and the files beside it."""

import functools
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import NamedTuple

import numpy as np

from uspjob import report
from uspjob.arrays import Array, numpy_settings
from uspjob.engine.reading import Reader, TraceRange, long_blocks
from uspjob.engine.threads import Engine
from uspjob.engine.writing import FileWriter, MemoryWriter, Writer
from uspjob.errors import UsageError, file_errors
from uspjob.formats.files.descriptors import scratch_file
from uspjob.formats.files.output import Destination, open_destination, scratch_beside
from uspjob.formats.options import ReadOptions, WriteOptions, format_named_by
from uspjob.formats.reading.sources import Source
from uspjob.formats.traces.block import Block
from uspjob.formats.traces.layout import Layout, block_bytes
from uspjob.formats.traces.line import LineHeader
from uspjob.formats.words.tables import GRID_LINE
from uspjob.formats.writing.encoder import Encoder, output_layout


class Target(NamedTuple):
    """Where the data set goes. Without a destination it is kept in memory; `path` may choose the format."""

    destination: Destination | None = None
    path: str | None = None
    options: WriteOptions = WriteOptions()


class Output:
    """Scratch files go with `closing`, and side files take their names with `committing`."""

    def __init__(self, reader: Reader, target: Target, committing: ExitStack) -> None:
        self.label = reader.label
        self.engine = reader.engine
        self.closing = reader.closing
        self.reader = reader
        self.target = target
        self.committing = committing
        self.history: list[str] = []
        self.writer: Writer | None = None
        # What a Python caller gets from a program that makes no traces.
        self.result: object = None

    @property
    def path(self) -> str | None:
        """Of the file that is being written, if it is an ordinary one."""
        return self.target.destination.path if self.target.destination else None

    @property
    def can_start_again(self) -> bool:
        """Not once traces have gone down a pipe, or while a worker elsewhere may still write."""
        return not self.engine.is_remote and (self.target.destination is None or self.target.destination.seekable)

    def format_for(self, source: Source) -> str | None:
        """None for an output in memory."""
        return self.target.options.format_for(self.target.path, source.layout) if self.target.destination else None

    def start(
        self,
        source: Source,
        line: LineHeader,
        count: int | None,
        *,
        copies: bool = False,
        tallies: bool = False,
        new_headers: bool = False,
    ) -> Writer:
        """For `count` traces made from `source`, and described by `line`. With `new_headers` they take nothing from
        the input but its format. Encoder explains the other two."""
        for entry in self.history:
            line = line.with_history(entry)
        line = line._replace(due_traces=self._due_traces(source, count, copies))
        destination, path, options = self.target
        like = source.layout
        input_line = source.line
        if like.format == "usp" and self.format_for(source) in ("usp", None):
            for name, word in options.moved.items():
                if word:
                    report.warn(f"{source.name}: --header {name}={word.offset + 1} has no effect on USP data")
        if new_headers:
            options = options._replace(moved={})
            like = Layout(like.format, like.order, 1)
            input_line = line
        if destination is None:
            self.writer = MemoryWriter(self.engine, self.label, line, input_line, count)
            return self.writer
        if self.writer:
            destination.rewind()
        if line.get("BinDim") and options.format_for(path, like) == "su":
            options = options._replace(moved={"LinInd": GRID_LINE, **options.moved})
        layout = output_layout(like, line.get("NumSmp"), options.format_for(path, like), options, destination, copies)
        encoder = Encoder(layout, line, input_line, copies, tallies)
        # A count that only a stream's header vouches for must not claim the disk.
        self.writer = FileWriter(self.engine, self.label, encoder, destination, count, source.count is not None)
        return self.writer

    def _due_traces(self, source: Source, count: int | None, copies: bool) -> int:
        """What a pipe promises. Traces that our own input has lacked stay due, so that the last program knows."""
        if self.target.destination is None or self.target.destination.is_file:
            return 0
        if count is None:
            return source.line.due_traces if copies else 0
        return count + self.reader.missing_traces()

    def side_file(self, path: str) -> Destination:
        """A printout or a picture, which appears with the output or not at all. Standard output is for data."""
        return self.committing.enter_context(open_destination("/dev/stderr" if path == "-" else path))

    def side_output(self, path: str) -> "Output":
        """For more traces. Their format is that of their name's extension, or else the output's. The caller closes
        their writer."""
        if path == "-":
            raise UsageError("standard output is for the result; name a file for the other traces")
        options = self.target.options
        options = options._replace(format=format_named_by(path) or options.format or format_named_by(self.target.path))
        side = Output(self.reader, Target(self.side_file(path), path, options), self.committing)
        side.history = self.history
        return side

    def printout(self, path: str | None) -> Callable[[str], None]:
        """A function that tells the user a line: in this file, or else as `report.inform` does."""
        if path is None:
            return report.inform
        file = self.side_file(path)

        def tell(text: str) -> None:
            report.note(text)
            file.write(f"{text}\n".encode("utf-8", "surrogateescape"))

        return tell

    def scratch(self) -> tuple[int, str]:
        """For something of the output's size, which is likeliest to fit beside the output."""
        return scratch_file(self.closing, self.path)

    def share(self, values: Array) -> Callable[[], Array]:
        """A function that gives a large array to any piece. For a cluster it waits in a file beside the output."""
        if not (self.engine.is_remote and self.target.destination):
            return lambda: values
        file = scratch_beside(self.target.destination)
        self.closing.callback(file.discard)
        with file_errors(file.name, "write"), open(str(file.path), "r+b") as opened:
            np.save(opened, values)
        return functools.partial(np.load, str(file.path), "r")


@contextmanager
def running(
    label: str, engine: Engine, options: ReadOptions, target: Target, committing: ExitStack | None = None
) -> Iterator[tuple[Reader, Output]]:
    """One run from an input to an output. The output is complete when the block ends."""
    with ExitStack() as closing, numpy_settings():
        reader = Reader(label, engine, closing, options, target.destination)
        output = Output(reader, target, committing or closing)
        # These functions hold the output, which holds the reader, and such a circle would keep its arrays alive.
        closing.callback(reader.at_end.clear)
        try:
            yield reader, output
            if output.writer:
                output.writer.close()
        except BaseException:
            engine.stop()
            raise


def copy(source: Source, reader: Reader, output: Output) -> None:
    """Write the source as it is. USP holds records by position, so they are found first if they are not known."""
    if source.layout.bin_conflict:
        report.warn(source.layout.bin_conflict)
    if (reader.options.regroups or source.layout.format != "usp") and output.format_for(source) == "usp":
        source = reader.records(source)
    elif output.format_for(source) not in (None, source.layout.format):
        source = reader.with_bins(source, must_be_sure=False)
    writer = output.start(source, source.line, source.count, copies=True, tallies=True)
    blocks = long_blocks(reader.engine) if writer.places_blocks and not source.is_computed else 1
    work = functools.partial(_copied, isinstance(writer, MemoryWriter))
    encoded_headers = source.layout.traces_in(blocks) * source.layout.header_bytes
    writer.write_pieces(work, reader.ranges(source, blocks), block_bytes(blocks + 3) + encoded_headers)


def _copied(tallies: bool, traces: TraceRange) -> Iterator[Block]:
    block = traces.read()
    if tallies:
        block = block.with_plain_samples()
        block.tally_not_finite()
    yield block
