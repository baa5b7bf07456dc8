"""A file in a recorder's format, whose traces a decoder gives."""

import copy
import functools

import numpy as np

from uspjob.arrays import Array, run_starts
from uspjob.formats.interface import Decoder, Description
from uspjob.formats.reading.sources import FileSource, Source
from uspjob.formats.traces.block import Block


class DecodedSource(FileSource):
    """It decodes so many `samples` of each trace: all, or none."""

    def __init__(self, description: Description, decoder: Decoder, descriptor: int, path: str | None) -> None:
        super().__init__(description._replace(traces=decoder.size), descriptor, path)
        self.decoder = decoder
        self.samples = description.layout.samples

    def for_headers(self) -> Source:
        twin = copy.copy(self)
        twin.samples = 0
        return twin

    def header_sample(self, positions: Array) -> Block:
        bare = self.for_headers()
        runs = np.split(positions, run_starts(positions - np.arange(len(positions)))[1:])
        return Block.joining([bare.read(int(run[0]), len(run)) for run in runs])

    def take(self, positions: Array) -> Block:
        return Source.take(self, positions)

    def read_into(self, start: int, stored: Array) -> Array:
        with self._opened() as descriptor:
            return self.decoder.decode(functools.partial(self._bytes, descriptor), start, stored)

    def _read(self, start: int, count: int) -> Block:
        values = np.empty((count, self.samples), np.float32)
        return Block(self.stored_layout, start, self.read_into(start, values), values)
