"""Brings traces into a new order, with memory that does not grow with their samples."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from uspjob.arrays import Array
from uspjob.engine.reading import Reader
from uspjob.formats.reading.selection import SelectedSource
from uspjob.formats.reading.sources import FileSource, Source
from uspjob.formats.traces.block import Block
from uspjob.formats.traces.layout import block_bytes
from uspjob.machine import memory_bytes

# The blocks in a piece of the output. More find more neighbours in the input, which are read together.
PIECE_BLOCKS = 8
# The blocks in a stretch of the input that is sorted in memory. Longer ones make fewer and longer reads afterwards.
_RUN_BLOCKS = 16
# A file of up to this share of the memory stays in the system's cache, where single traces are cheap to read.
_CACHED_SHARE = 0.25
# The order is scattered if the pieces of the output together span the input more than this many times.
_MOST_SPANS = 4


class _Run(NamedTuple):
    """A stretch of the input from `first` on, whose `rows` go to the scratch file in that order from `start` on."""

    source: Source
    first: int
    size: int
    rows: Array
    start: int

    def blocks(self) -> Iterator[Block]:
        block = self.source.read(self.first, self.size)
        for at in range(0, len(self.rows), size := block.layout.traces_in(1)):
            yield block.select(self.rows[at : at + size])._replace(start=self.start + at)


def in_order(source: Source, order: Array, reader: Reader) -> Source:
    """The traces at these positions. Where single traces are slow to reach, it is a merge sort: stretches of the input
    are sorted into a scratch file, and each piece of the output is then one read from each of those."""
    if not source.is_computed and (_is_cached(source) or not _is_scattered(order, source)):
        return SelectedSource(source, order, source.line)
    size = source.layout.traces_in(_RUN_BLOCKS)
    by_run = np.argsort((order // size).astype(np.int32), kind="stable")
    starts = np.append(0, np.bincount(order // size).cumsum()).tolist()
    runs = (
        _Run(source.part(first, size), first, size, order[by_run[start:stop]] - first, start)
        for first, start, stop in zip(range(0, 2**62, size), starts[:-1], starts[1:], strict=False)
    )
    scratch = reader.scratch.traces(source, len(order), _Run.blocks, runs, block_bytes(_RUN_BLOCKS + 4), as_stored=True)
    places = np.empty_like(order)
    places[by_run] = np.arange(len(order))
    return SelectedSource(scratch, places, source.line)


def _is_cached(source: Source) -> bool:
    is_plain_file = isinstance(source, FileSource) and not source.filters
    size = (source.count or 0) * source.layout.stride
    return size <= block_bytes(_RUN_BLOCKS) or (is_plain_file and size < _CACHED_SHARE * memory_bytes())


def _is_scattered(order: Array, source: Source) -> bool:
    firsts = np.arange(0, len(order), source.layout.traces_in(PIECE_BLOCKS))
    spans = np.maximum.reduceat(order, firsts) - np.minimum.reduceat(order, firsts)
    return bool(spans.sum() > _MOST_SPANS * len(order))
