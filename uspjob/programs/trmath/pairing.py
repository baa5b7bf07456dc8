"""Makes sure that two data sets have the same traces, sample for sample."""

import functools

import numpy as np

from uspjob import report
from uspjob.arrays import Array
from uspjob.engine.reading import Reader
from uspjob.errors import DataError
from uspjob.formats.reading.sources import FileSource, Source
from uspjob.formats.traces.block import Block
from uspjob.running import likeness, operations


def paired(source: Source, other: Source, reader: Reader) -> tuple[Source, Source]:
    """The first is live wherever either is. Its places are compared with the other's as it is read."""
    likeness.require_same_sampling(source, other)
    if source.count is not None:
        likeness.require_same_count(source.name, source.count, other)
    if reader.engine.is_remote and isinstance(other, FileSource) and not other.is_shared:
        raise DataError(f"{other.name}: the cluster's workers cannot reach it; give --with a file")
    source, other = (reader.with_bins(each, must_be_sure=False) for each in (source, other))
    tally = f"pairs of traces {len(reader.at_end)}"
    reader.at_end.append(functools.partial(_conclude, tally, source.name, other))
    return operations.on_headers(source, functools.partial(_beside, other, tally)), other


def samples_at(other: Source, positions: Array) -> Array:
    """A dead trace counts as zeros."""
    block = other.take(positions)
    values = block.floats_to_read(slice(None), np.empty((block.size, block.layout.samples), np.float32))
    return values if (live := block.live()).all() else np.where(live[:, None], values, np.float32(0))


def _beside(other: Source, tally: str, block: Block, counted: bool) -> Block:
    partners = other.read(block.start, block.size)
    if partners.size < block.size:
        likeness.require_same_count(block.layout.name, block.start + block.size, other, " or more")
    live = block.live()
    others_live = partners.live()
    if counted:
        likeness.require_same_places(block, partners, live & others_live)
        report.tally(tally, np.array([block.size, np.count_nonzero(live != others_live)]))
    if not (revived := others_live & ~live).any():
        return block
    zeroed = revived if block.zeroed is None else revived | block.zeroed
    return block._replace(zeroed=zeroed).with_dead(~(live | others_live))


def _conclude(tally: str, name: str, other: Source) -> None:
    count, half_dead = report.take_tally(tally) + np.zeros(2, np.int64)
    likeness.require_same_count(name, count, other)
    if half_dead:
        report.inform(f"{half_dead} traces are dead in just one of {name} and {other.name}, and count as zeros there")
