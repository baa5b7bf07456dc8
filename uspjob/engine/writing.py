"""Takes the blocks that a program's pieces make to their places in the output."""

import functools
import os
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

from uspjob import report
from uspjob.arrays import Array
from uspjob.engine.threads import Engine, Piece, Result
from uspjob.engine.writeback import Writeback
from uspjob.errors import file_errors
from uspjob.formats.files.descriptors import write_all
from uspjob.formats.files.output import Destination, write_shared
from uspjob.formats.traces.block import Batch, Block
from uspjob.formats.traces.line import LineHeader
from uspjob.formats.writing.encoder import Encoder

# Batches are only for a writer that places blocks.
Work = Callable[[Piece], Iterable[Block | Batch]]
# One write stays in the cache, and under 2 MB, at which Linux would look for a free huge page to hold it.
_WRITTEN_BLOCKS = 0.45
# A pipe takes so few bytes at once or not at all, and so never rests between two traces. They reach past the trace's
# length, since zeros alone would pass for padding. Their number is odd, so that no page of the rest ends a trace.
_LEADING_BYTES = 121


class _Placer(NamedTuple):
    """Writes each block at its own offset, from any thread; or, given a path, from any machine."""

    encoder: Encoder
    target: int | str
    offset: int

    def place(self, traces: Block | Batch) -> int:
        if isinstance(self.target, int):
            return self._write(traces, self.target)
        action = f"be written by a worker on {os.uname().nodename}"
        # Never created here: after a failed run, a late worker must not bring the file back.
        with file_errors(self.encoder.layout.name, action), open(self.target, "r+b", 0) as file:
            return self._write(traces, file.fileno())

    def _write(self, traces: Block | Batch, descriptor: int) -> int:
        layout = self.encoder.layout
        count = 0
        for first, rows in self.encoder.parts(traces, layout.traces_in(_WRITTEN_BLOCKS)):
            if isinstance(self.target, str):
                write_shared(descriptor, self.target, rows.data, layout.name, self.offset + first * layout.stride)
            else:
                write_all(descriptor, rows.data, layout.name, self.offset + first * layout.stride)
            count += len(rows)
        return count


def _prepared(prepare: Callable[[Any], Any], work: Work[Piece], piece: Piece) -> list[Any]:
    return [prepare(block) for block in work(piece)]


class Writer:
    """`prepare` runs where a block is made; `accept` gets its results here, in order, and counts their traces."""

    # Whether a piece's blocks leave as they are made, and so may be many.
    places_blocks = False

    def __init__(self, engine: Engine, label: str, line: LineHeader, count: int | None) -> None:
        self.engine = engine
        self.label = label
        self.line = line
        self.count = count
        self.written = 0
        self.prepare: Callable[[Any], Any] = lambda block: block

    def accept(self, prepared: Any) -> int:
        raise NotImplementedError

    def write_pieces(self, work: Work[Piece], pieces: Iterable[Piece], piece_bytes: int) -> None:
        """Run the pieces side by side. Their blocks, taken in order, are the next traces of the output."""
        results = self.engine.map(functools.partial(_prepared, self.prepare, work), pieces, piece_bytes)
        self._accept_all(prepared for result in results for prepared in result)

    def write_blocks(self, blocks: Iterable[Block | Batch]) -> None:
        """Write blocks that are made here, one by one."""
        self._accept_all(map(self.prepare, blocks))

    def write_sum(
        self,
        task: Callable[[Piece], Result],
        pieces: Iterable[Piece],
        combine: Callable[[Result, Result], Result],
        finish: Work[Result],
        piece_bytes: int,
    ) -> None:
        last = functools.partial(_prepared, self.prepare, finish)
        self.written += sum(map(self.accept, self.engine.fold(task, pieces, combine, last, piece_bytes)))

    def _accept_all(self, results: Iterable[Any]) -> None:
        with report.progress(self.label, self.count) as advance:
            for prepared in results:
                count = self.accept(prepared)
                self.written += count
                advance(count)

    def recount(self, records: int) -> None:
        """Correct NumRec, which had to be written before the input's length was known."""
        self.line = self.line.set(NumRec=records)

    def close(self) -> None:
        pass


class MemoryWriter(Writer):
    """`input_line` is the input's line header, whose sampling the trace headers still describe."""

    def __init__(self, engine: Engine, label: str, line: LineHeader, input_line: LineHeader, count: int | None) -> None:
        super().__init__(engine, label, line, count)
        self.input_line = input_line
        self.blocks: list[Block] = []

    def accept(self, prepared: Block) -> int:
        self.blocks.append(prepared._replace(headers=prepared.headers.copy()).with_samples(prepared.floats()))
        return prepared.size


class FileWriter(Writer):
    """A stream stays a byte short of a whole trace until it is closed. So however this program ends, even by SIGKILL,
    the next one cannot take a part for the whole; and a stream that is complete has just the usual bytes."""

    def __init__(
        self, engine: Engine, label: str, encoder: Encoder, destination: Destination, count: int | None, reserve: bool
    ) -> None:
        super().__init__(engine, label, encoder.line, count)
        self.encoder = encoder
        self.destination = destination
        self.places_blocks = destination.seekable
        self.held_byte = b""
        self.records_sent = self.line.get("NumRec")
        prologue = encoder.prologue(count)
        self.offset = destination.base + len(prologue)
        if self.places_blocks and count and reserve:
            destination.reserve(len(prologue) + count * encoder.layout.stride)
        destination.write(prologue)
        if engine.is_remote:
            # Its page must not wait here while a worker writes the rest of that.
            destination.flush()
        target = destination.path if engine.is_remote and destination.path else destination.descriptor
        self.prepare = _Placer(encoder, target, self.offset).place if self.places_blocks else encoder.encode
        self.writeback = Writeback(destination.descriptor, self.offset, (count or 0) * encoder.layout.stride)

    def accept(self, prepared: Any) -> int:
        if not self.places_blocks:
            self._send(prepared.reshape(-1))
            return len(prepared)
        if not self.engine.is_remote:
            self.writeback.reach((self.written + prepared) * self.encoder.layout.stride)
        return prepared

    def _send(self, content: Array) -> None:
        if len(content):
            self.destination.write(self.held_byte + content[:_LEADING_BYTES].tobytes())
            self.destination.write(content[_LEADING_BYTES:-1].data)
            self.held_byte = content[-1:].tobytes()

    def close(self) -> None:
        destination = self.destination
        records = self.line.get("NumRec")
        if self.places_blocks:
            os.lseek(destination.descriptor, self.offset + self.written * self.encoder.layout.stride, os.SEEK_SET)
        destination.write(self.held_byte + self.encoder.epilogue())
        if records == self.records_sent or self.encoder.layout.format != "usp":
            return
        if self.places_blocks:
            prologue = self.encoder._replace(line=self.line).prologue(self.written)
            write_all(destination.descriptor, prologue, destination.name, destination.base)
        else:
            report.warn(f"{destination.name}: it has {records} records, but NumRec had gone out as {self.records_sent}")
