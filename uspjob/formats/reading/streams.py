"""Pipes and other inputs that can be read only once."""

import os
import stat
from collections.abc import Container
from contextlib import ExitStack

import numpy as np

from uspjob.arrays import Array
from uspjob.errors import DataError, file_errors
from uspjob.formats.files.descriptors import PIPE_BYTES, widen_pipe
from uspjob.formats.interface import Description
from uspjob.formats.reading.sources import MemorySource, Source, checked_block, note_end
from uspjob.formats.traces.block import Block, count_auxiliary

# A relay takes two more descriptors, which a pipeline of hundreds of programs cannot spare.
_RELAYED_DESCRIPTORS = 64


class ByteStream:
    def __init__(self, descriptor: int, name: str, closing: ExitStack) -> None:
        self.descriptor = descriptor
        self.name = name
        self.ahead: Array = np.empty(0, np.uint8)
        self.ended = False
        self.traces_read = self.auxiliary_traces = 0
        # Whether an end before the line header's last record is an error.
        self.whole_records = False
        widen_pipe(descriptor)
        self.relay: tuple[int, ...] = ()
        if hasattr(os, "splice") and descriptor < _RELAYED_DESCRIPTORS and stat.S_ISFIFO(os.fstat(descriptor).st_mode):
            self.relay = os.pipe()
            widen_pipe(self.relay[0])
            for end in self.relay:
                closing.callback(os.close, end)

    def _read_into(self, buffer: memoryview) -> int:
        """A pipe is locked while either end copies. So its pages are moved, uncopied, to a pipe of our own, and the
        writer can fill the first while we empty the second."""
        if not self.relay:
            return os.readv(self.descriptor, [buffer])
        left = buffer[: (count := os.splice(self.descriptor, self.relay[1], len(buffer)))]
        while left:
            left = left[os.readv(self.relay[0], [left]) :]
        return count

    def peek(self, length: int) -> Array:
        """The next `length` bytes, or all that are left."""
        if len(self.ahead) < length and not self.ended:
            grown = np.empty(length, np.uint8)
            filled = len(self.ahead)
            grown[:filled] = self.ahead
            with file_errors(self.name, "read"):
                while filled < length and not self.ended:
                    count = self._read_into(grown[filled:].data)
                    filled = filled + count
                    self.ended = not count
            self.ahead = grown[:filled]
        return self.ahead[:length]

    def take(self, length: int) -> Array:
        content = self.peek(length)
        self.ahead = self.ahead[length:] if len(self.ahead) > length else np.empty(0, np.uint8)
        return content

    def drop_last_zeros(self, stride: int) -> int:
        """If all that is still to come is zeros, end the stream at the last multiple of `stride` that it needs.
        Returns how many bytes were dropped."""
        nonzero = np.flatnonzero(self.ahead)
        kept = (int(nonzero[-1]) // stride + 1) * stride if len(nonzero) else 0
        ahead = self.ahead
        self.ahead = self.ahead[kept:]
        dropped = 0
        while len(more := self.take(PIPE_BYTES)) and not more.any():
            dropped += len(more)
        self.ahead = ahead if len(more) else ahead[:kept]
        return 0 if len(more) else dropped


class StreamSource(Source):
    def __init__(self, description: Description, stream: ByteStream, keep_whole: bool) -> None:
        super().__init__(description.layout, description.line, None)
        self.stream = stream
        self.keep_whole = keep_whole
        stream.take(description.offset)

    @property
    def ended_after(self) -> int | None:
        """The number of its traces, once its end has been seen."""
        stream = self.stream
        return stream.traces_read + len(stream.ahead) // self.stored_layout.stride if stream.ended else None

    def read(self, start: int, count: int, tallied: Container[int] = ()) -> Block:
        """Each trace comes by once, so it is tallied then, even if it is skipped."""
        self.skip_to(start)
        return super().read(start, count, range(len(self.filters)))

    def _read(self, start: int, count: int) -> Block:
        block = self._next_traces(count)
        self.stream.take(block.size * self.stored_layout.stride)
        self.stream.auxiliary_traces += count_auxiliary(block)
        self.stream.traces_read += block.size
        if block.size < count:
            self._require_records()
        return block

    def _next_traces(self, count: int) -> Block:
        stream = self.stream
        layout = self.stored_layout
        content = stream.peek(count * layout.stride)
        whole, left = divmod(len(content), layout.stride)
        # No trace of a stream is all zeros, since each gives its length.
        if (
            len(content)
            and not content[-(left or layout.stride) :].any()
            and (zeros := stream.drop_last_zeros(layout.stride))
        ):
            note_end(layout, 0, zeros, False, False)
            return self._next_traces(count)
        block = checked_block(layout, stream.traces_read, content[: len(content) - left])
        if left:
            note_end(layout, stream.traces_read + whole, left, True, self.keep_whole)
            stream.ahead = stream.ahead[:-left]
        return block

    def look_ahead(self, count: int) -> Block:
        """The next traces, which are still there to be read."""
        return self._filtered(self._next_traces(count))

    def skip_to(self, position: int) -> int:
        """Returns the position reached, which is less at the end of the stream."""
        while self.stream.traces_read < position and self._next_traces(1).size:
            here = self.stream.traces_read
            super().read(here, min(position - here, self.layout.traces_in(1)), range(len(self.filters)))
        return self.stream.traces_read

    def part(self, start: int, count: int) -> Source:
        return MemorySource(self.read(start, count), self.line)

    def has_trace(self, position: int) -> bool:
        held = self.skip_to(position) == position and self._next_traces(1).size > 0
        if not held:
            self._require_records()
        return held

    def _require_records(self) -> None:
        if self.stream.whole_records and self.stream.traces_read < self.line.promised_traces:
            raise records_cut_short(self, self.stream.traces_read)


def records_cut_short(source: Source, count: int) -> DataError:
    return DataError(f"{shortfall(source, count)}; for records of varying length, give --record-key WORD")


def shortfall(source: Source, count: int) -> str:
    line = source.line
    return (
        f"{source.name}: it ends after trace {count}, but its line header promises {line.promised_traces} "
        f"({line.get('NumRec')} records of {line.get('NumTrc')})"
    )
