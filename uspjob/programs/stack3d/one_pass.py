"""Stacks bins from an input that is read once: each block is added to the sums of its bins while the next is read."""

import functools
import os
from collections.abc import Iterable, Iterator

import numpy as np

from uspjob import report
from uspjob.arrays import distinct, pair_keys, repeats, run_starts
from uspjob.engine.outputs import Output
from uspjob.engine.reading import FILE_BLOCKS, Reader, TraceRange, long_blocks
from uspjob.errors import DataError
from uspjob.formats.files.descriptors import write_all
from uspjob.formats.reading.sources import Source
from uspjob.formats.traces.block import Block
from uspjob.formats.traces.layout import block_bytes
from uspjob.programs.stack3d.bin_sums import BinSums
from uspjob.seismic.bins.bin_keys import BinKeys
from uspjob.seismic.bins.index_grid import GridFinder
from uspjob.seismic.stacks.centres import Centres
from uspjob.seismic.stacks.grid_output import grid_block, grid_line
from uspjob.seismic.stacks.stacker import ReadBlock, Stacker

# The most blocks that wait in memory for the end of a gather. Further ones wait in a scratch file.
_MOST_HELD_BLOCKS = 4
# About the blocks that a piece of the output takes.
_PIECE_BLOCKS = 6


def stack_in_one_pass(source: Source, reader: Reader, output: Output, stacker: Stacker, bin_keys: BinKeys) -> None:
    finder = GridFinder()
    store = BinSums(stacker.sums_type, output.scratch)
    taper = stacker.options.taper
    # Plain sums keep up with a pipe. Costlier ones are shared out by bin, among the threads that do not read it.
    is_read_here = source.count is None and not source.is_computed
    shares = 1 if stacker.options.is_linear and is_read_here else max(reader.engine.workers - is_read_here, 1)

    def add(readers: list[ReadBlock]) -> int:
        # Each block is read once here, since one of a very long gather comes from the disk.
        found = [(bin_keys.live_keys(block)[1], block.size) for block in (read() for read in readers)]
        keys = np.concatenate([its_keys for its_keys, _ in found])
        gathers = keys[run_starts(keys)]
        if taper and (repeats(gathers) or (store.find(gathers) >= 0).any()):
            raise DataError(
                f"{source.name}: on a pipe, {'-H' if taper == 'hamming' else '-B'} needs input sorted by bin, "
                "but a bin's traces are not together; sort the input, or give it as a file"
            )
        finder.add(gathers)

        def add_to(entries: slice) -> None:
            stacker.add(store.sums[entries], readers, lambda block: store.find(bin_keys.keys(block)) - entries.start)

        for parts in store.entries_for(distinct(gathers), shares):
            list((map if shares == 1 else reader.engine.map)(add_to, parts))
        return sum(size for _, size in found)

    ranges = reader.ranges(source, FILE_BLOCKS if taper else long_blocks(reader.engine))
    groups: Iterable[list[ReadBlock]]
    groups = (
        _whole_gathers(ranges, bin_keys, output) if taper else ([functools.cache(traces.read)] for traces in ranges)
    )
    with report.progress(f"{reader.label}: reading", source.count) as advance:
        for count in reader.engine.map_in_turn(add, groups):
            advance(count)
    grid = bin_keys.grid(finder, source.name)
    size = source.layout.traces_in(0.5)
    centres = Centres.of(source)

    def stacks(first: int) -> Iterator[Block]:
        keys = pair_keys(*grid.indices(np.arange(first, min(first + size, grid.size))))
        yield grid_block(stacker, grid, centres, store.take(keys), first)

    writer = output.start(source, grid_line(source.line, grid), grid.size)
    writer.write_pieces(stacks, range(0, grid.size, size), block_bytes(_PIECE_BLOCKS))


def _whole_gathers(ranges: Iterable[TraceRange], bin_keys: BinKeys, output: Output) -> Iterator[list[ReadBlock]]:
    """Groups of blocks, cut where one gather ends and another begins. A very long gather waits on disk."""
    held: list[ReadBlock] = []
    last_key = None
    shelf = functools.cache(output.scratch)
    for traces in ranges:
        block = traces.read()
        rows, keys = bin_keys.live_keys(block)
        begins = rows[run_starts(keys)[int(len(keys) > 0 and keys[0] == last_key) :]]
        if len(begins):
            yield [*held, functools.partial(block.select, slice(0, begins[-1]))]
            held = []
            last_key = keys[-1]
            block = block.select(slice(int(begins[-1]), None))
        if len(rows):
            is_long = len(held) >= _MOST_HELD_BLOCKS
            held.append(_shelved(block, *shelf()) if is_long else functools.partial(block.select, slice(None)))
    if held:
        yield held


def _shelved(block: Block, descriptor: int, name: str) -> ReadBlock:
    offset = os.lseek(descriptor, 0, os.SEEK_END)
    values = block.floats()
    write_all(descriptor, values.data, name)
    bare = block.without_samples()
    shape = values.shape
    length = values.nbytes
    return lambda: bare.with_samples(np.frombuffer(os.pread(descriptor, length, offset), np.float32).reshape(shape))
