"""A file in a recorder's format, whose traces a decoder gives."""

import numpy as np

from uspjob.arrays import Array
from uspjob.errors import file_errors
from uspjob.formats.interface import Decoder, Description
from uspjob.formats.reading.sources import FileSource, Source, file_bytes
from uspjob.formats.traces.block import Block


class DecodedSource(FileSource):
    def __init__(self, description: Description, decoder: Decoder, descriptor: int, path: str | None) -> None:
        super().__init__(description._replace(traces=decoder.size), descriptor, path)
        self.decoder = decoder

    def header_sample(self, positions: Array) -> Block:
        with self._opened() as descriptor, file_errors(self.name, "read"):
            rows = self.decoder.headers(file_bytes(descriptor, self.name), positions)
        return Block(self.stored_layout, 0, rows, np.empty((len(positions), 0), np.float32))

    def take(self, positions: Array) -> Block:
        return Source.take(self, positions)

    def _read(self, start: int, count: int) -> Block:
        with self._opened() as descriptor, file_errors(self.name, "read"):
            rows, values = self.decoder.traces(file_bytes(descriptor, self.name), start, count)
        return Block(self.stored_layout, start, rows, values)
