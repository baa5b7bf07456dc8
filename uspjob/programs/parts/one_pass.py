"""Stacks bins from an input that is read once: each block's sums are added to those in a store."""

import functools
import os
from collections.abc import Iterable, Iterator

import numpy as np

from uspjob import report
from uspjob.arrays import Array
from uspjob.engine.binstore import BinStore
from uspjob.engine.run import Run, Span
from uspjob.errors import DataError
from uspjob.formats.block import Block
from uspjob.formats.headers import BIN_INDICES
from uspjob.formats.layout import BLOCK_BYTES
from uspjob.formats.output import write_all
from uspjob.formats.sources import Source
from uspjob.kernels.bins import Grid, Survey, distinct, pair_keys, repeats, run_starts
from uspjob.programs.parts.gathers import Reader, Stacker
from uspjob.programs.parts.grids import Binning, describing

_MOST_HELD_BLOCKS, _MOST_SUM_BLOCKS = 4, 3

# The bins of the runs of live traces; those bins in order, with their sums; and the number of traces.
_Result = tuple[Array, Array, Array, int]


def gridded(stacker: Stacker, grid: Grid, sums: Array, start: int) -> Block:
    line, crossline = grid.indices(np.arange(start, start + len(sums)))
    return stacker.block(sums, start, grid.shape[1]).edited(LinInd=line, DphInd=crossline)


def stack_in_one_pass(
    source: Source, run: Run, stacker: Stacker, binning: Binning, blocks: int = 1, apart: bool = False
) -> None:
    """`blocks` is the length of a piece. `apart` lets processes make the sums."""
    survey, store, spans = Survey(), BinStore(stacker.sums_type, run.scratch), run.spans(source, blocks)
    # At worst each trace of a block has a bin of its own.
    worst_sums = source.layout.traces_in(1) * stacker.sums_type.itemsize
    taper, piece_bytes = stacker.recipe.taper, (blocks + 5) * BLOCK_BYTES + 5 * worst_sums
    if taper:
        groups = _whole_gathers(spans, binning, run)
        results = run.engine.map(functools.partial(_summed, stacker, binning), groups, piece_bytes)
    else:
        run_all = run.engine.map_apart if apart else run.engine.map
        wholes = run_all(functools.partial(_summed_if_small, stacker, binning), spans, piece_bytes)
        results = _with_the_rest(source, stacker, binning, wholes)
    with report.progress(f"{run.label}: reading", source.count) as advance:
        for gathers, keys, sums, traces in results:
            if taper and (repeats(gathers) or (store.index.find(keys) >= 0).any()):
                raise DataError(
                    f"{source.name}: on a pipe, {'-H' if taper == 'hamming' else '-B'} needs input sorted by bin, "
                    "but a bin's traces are not together; sort the input, or give it as a file"
                )
            survey.add(gathers)
            store.add(keys, sums)
            advance(traces)
    grid, size = binning.grid(survey, source.name), source.layout.traces_in(0.5)

    def stacks(first: int) -> Iterator[Block]:
        keys = pair_keys(*grid.indices(np.arange(first, min(first + size, grid.size))))
        yield gridded(stacker, grid, store.take(keys), first)

    run.output(source, describing(source.line, grid), grid.size).fill(stacks, range(0, grid.size, size), piece_bytes)


def _summed_if_small(stacker: Stacker, binning: Binning, span: Span) -> _Result | range:
    """For a long span with many bins, only where its parts start: they are summed one by one, as they are used."""
    block, size = span.read(), span.source.layout.traces_in(1)
    # Each reading of a word is a cache miss for every trace, so the indices are read once.
    block = block.edited(**{name: block.word(name) for name in BIN_INDICES})
    gathers = _checked_gathers(binning, block)
    if block.size <= size or len(gathers) * stacker.sums_type.itemsize <= _MOST_SUM_BLOCKS * BLOCK_BYTES:
        return _with_sums(stacker, binning, [lambda: block], gathers, block.size)
    return range(span.start, span.start + block.size, size)


def _with_the_rest(
    source: Source, stacker: Stacker, binning: Binning, wholes: Iterable[_Result | range]
) -> Iterator[_Result]:
    for whole in wholes:
        if isinstance(whole, range):
            parts = (Span(source, first, min(whole.step, whole.stop - first)) for first in whole)
            yield from (_summed(stacker, binning, [part.read]) for part in parts)
        else:
            yield whole


def _checked_gathers(binning: Binning, block: Block) -> Array:
    binning.check(block)
    return binning.gathers_in(block)


def _summed(stacker: Stacker, binning: Binning, readers: list[Reader]) -> _Result:
    runs, traces = [], 0
    for read in readers:
        block = read()
        runs.append(_checked_gathers(binning, block))
        traces += block.size
    return _with_sums(stacker, binning, readers, np.concatenate(runs), traces)


def _with_sums(stacker: Stacker, binning: Binning, readers: list[Reader], gathers: Array, traces: int) -> _Result:
    keys = distinct(gathers)
    sums = stacker.sums(readers, lambda block: np.searchsorted(keys, binning.keys(block)), len(keys))
    return gathers[run_starts(gathers)], keys, sums, traces


def _whole_gathers(spans: Iterable[Span], binning: Binning, run: Run) -> Iterator[list[Reader]]:
    """Groups of blocks, cut where one gather ends and another begins. A very long gather waits on disk."""
    held: list[Reader] = []
    last_key, shelf = None, functools.cache(run.scratch)
    for span in spans:
        block = span.read()
        rows = block.live().nonzero()[0]
        keys = binning.keys(block)[rows]
        begins = rows[run_starts(keys)[int(len(keys) > 0 and keys[0] == last_key) :]]
        if len(begins):
            yield [*held, functools.partial(block.select, slice(0, begins[-1]))]
            held, last_key, block = [], keys[-1], block.select(slice(int(begins[-1]), None))
        if len(rows):
            held.append(
                functools.partial(block.select, slice(None))
                if len(held) < _MOST_HELD_BLOCKS
                else _shelved(block, *shelf())
            )
    if held:
        yield held


def _shelved(block: Block, descriptor: int, name: str) -> Reader:
    offset, values = os.lseek(descriptor, 0, os.SEEK_END), block.floats()
    write_all(descriptor, values.data, name)
    bare, shape, length = block.without_samples(), values.shape, values.nbytes
    return lambda: bare.with_samples(np.frombuffer(os.pread(descriptor, length, offset), np.float32).reshape(shape))
