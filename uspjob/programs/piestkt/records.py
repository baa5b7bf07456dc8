"""One record on its way through the filter, and the sum of records."""

import threading
from collections.abc import Callable
from contextlib import ExitStack
from typing import Any, NamedTuple

import numpy as np

from uspjob.arrays import Array
from uspjob.errors import DataError
from uspjob.formats.reading.sources import Source
from uspjob.formats.traces.block import Block
from uspjob.programs.piestkt.beams import Beam
from uspjob.programs.piestkt.pie import Design, PieFilter
from uspjob.programs.piestkt.power_sum import PowerSum

# The filter of the run in hand, by its token. It is large, so each worker builds its own once.
_filters: dict[bytes, PieFilter] = {}
_building = threading.Lock()


class Filtering(NamedTuple):
    """All that a worker needs to build the filter."""

    velocity: Callable[[], Array]
    traces: int
    design: Design
    token: bytes

    def filter(self) -> PieFilter:
        with _building:
            if self.token not in _filters:
                _filters.clear()
                _filters[self.token] = PieFilter(self.velocity(), self.traces, self.design)
            return _filters[self.token]

    def keep(self, built: PieFilter, closing: ExitStack) -> None:
        """For this process, which could build it on all its threads."""
        _filters[self.token] = built
        closing.callback(_filters.pop, self.token, None)


class RecordPiece(NamedTuple):
    source: Source
    beam: Beam

    def read(self) -> Block:
        length = self.source.line.get("NumTrc")
        return self.source.read((self.beam.record - 1) * length, length).with_plain_samples()


class RecordSum(NamedTuple):
    """`total` is a spectrum or a PowerSum. `headers` has, for each trace, the first live one's."""

    total: Any
    headers: Block

    def plus(self, later: "RecordSum") -> "RecordSum":
        total = self.total.plus(later.total) if isinstance(self.total, PowerSum) else self.total + later.total
        revived = later.headers.live() & ~self.headers.live()
        if not revived.any():
            return RecordSum(total, self.headers)
        return RecordSum(
            total, Block.joining([self.headers, later.headers]).select(np.arange(len(revived)) + len(revived) * revived)
        )

    def block(self, values: Array, offsets_are_angles: bool) -> Block:
        """These samples as the one record of a stack."""
        live = self.headers.live()
        block = self.headers._replace(start=0).with_samples(values).with_dead(~live)
        if offsets_are_angles:
            block = block.edited(**dict.fromkeys(("DstSgn", "DstUsg"), np.zeros(len(live), np.int64)))
        return block.edited(RecNum=np.ones(len(live), np.int64), TrcNum=np.arange(1, len(live) + 1))


def silenced(block: Block) -> Block:
    dead = ~block.live()
    return block._replace(zeroed=dead if block.zeroed is None else dead | block.zeroed)


def spectrum_of(pie_filter: PieFilter, block: Block, beam: Beam) -> Array:
    block = silenced(block)
    spectrum = pie_filter.spectrum(block.floats)
    # One NaN or infinity reaches the mean of the whole section.
    if not np.isfinite(spectrum[0, 0]):
        values = block.floats()
        trace, sample = divmod(int(np.isfinite(values).argmin()), values.shape[1])
        raise DataError(
            f"{block.layout.name}: record {beam.record}, trace {trace + 1}, sample {sample + 1} is "
            f"{values[trace, sample]}; a NaN or infinity would spoil the whole section, so mend or kill that trace"
        )
    return spectrum
