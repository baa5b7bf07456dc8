"""trsort's work: one reading of the headers gives the order, and the traces then move into it."""

import functools
from collections.abc import Iterator

import numpy as np

from uspjob.arrays import Array, run_starts
from uspjob.engine.outputs import Output
from uspjob.engine.reading import Reader, TraceRange
from uspjob.formats.meanings.word_values import values_of
from uspjob.formats.reading.sources import Source
from uspjob.formats.traces.block import Block
from uspjob.formats.traces.layout import block_bytes
from uspjob.programs.trsort import SortKeys, Trsort, moving, records


def run(parameters: Trsort, source: Source, reader: Reader, output: Output) -> None:
    source = reader.with_bins(reader.rereadable(source), must_be_sure=False)
    is_by_position = (output.format_for(source) or source.layout.format) == "usp"
    found = reader.map_blocks(source, functools.partial(_keys_in, parameters.by, is_by_position))
    is_padding, *keys = map(np.concatenate, zip(*found, strict=True))
    order = np.lexsort(keys[::-1])
    order = order if is_padding.all() else order[~is_padding[order]]
    starts = np.append(run_starts(keys[0][order]), len(order))
    del keys
    line = records.line_after(parameters.by, source, reader, order, starts)
    ordered = moving.in_order(source, order, reader).with_line(line)
    if is_by_position:
        ordered = records.padded(ordered, starts, parameters.by[0].word)
    writer = output.start(source, ordered.line, ordered.count, copies=True, tallies=True)
    work = functools.partial(_numbered, ordered.line.get("NumTrc") * is_by_position)
    writer.write_pieces(work, reader.ranges(ordered, moving.PIECE_BLOCKS), block_bytes(4 * moving.PIECE_BLOCKS))


def _keys_in(by: SortKeys, is_padded_anew: bool, block: Block) -> list[Array]:
    """Which traces are padding that is left out, and then each key."""
    keys = [-values_of(block, key.word) if key.descends else values_of(block, key.word) for key in by]
    # Most keys need only half of the memory.
    keys = [short if ((short := key.astype(np.int32)) == key).all() else key for key in keys]
    return [records.is_padding(block) if is_padded_anew else np.zeros(block.size, bool), *keys]


def _numbered(record_length: int, traces: TraceRange) -> Iterator[Block]:
    block = traces.read()
    if record_length:
        record, trace = np.divmod(block.positions, record_length)
        block = block.edited(RecNum=record + 1, TrcNum=trace + 1)
    yield block
