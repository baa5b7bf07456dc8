"""Where each component lies in a volume that has several."""

from collections.abc import Iterator

import numpy as np

from uspjob.arrays import Array, distinct, pair_keys
from uspjob.engine.reading import Reader
from uspjob.formats.reading.sources import Source
from uspjob.formats.traces.block import Block


def positions_of_each(source: Source, reader: Reader) -> list[Array]:
    """Nothing if the components come in no regular order. Only that tells which one a dead trace belongs to."""
    codes, is_live = map(np.concatenate, zip(*reader.map_blocks(source, _codes), strict=True))
    known, components = np.unique(codes[is_live], return_inverse=True)
    number = len(known)
    for turns in _orders(number, source.line.get("NumRec"), source.line.get("NumTrc")):
        pairs = distinct(components * number + turns[is_live])
        if len(pairs) == len(distinct(turns[is_live])) == number:
            return [np.flatnonzero(turns == turn) for turn in range(number)]
    return []


def _codes(block: Block) -> tuple[Array, Array]:
    return pair_keys(block.integers("RcComp"), block.integers("SrComp")), block.live()


def _orders(number: int, records: int, length: int) -> Iterator[Array]:
    """The turn of each trace, if that many components alternate, or come in blocks: within a record, or by records."""
    record, trace = np.divmod(np.arange(records * length), length)
    for place, size in ((trace, length), (record, records)):
        if size % number == 0:
            yield place % number
            yield place * number // size
