"""From blocks of traces to stacked traces with their headers, for both stacks."""

import functools
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from uspjob import report
from uspjob.arrays import Array, run_starts
from uspjob.engine.reading import Reader
from uspjob.errors import DataError
from uspjob.formats.meanings import geography
from uspjob.formats.reading.sources import Source
from uspjob.formats.traces.block import NOT_FINITE, Block
from uspjob.formats.traces.headers import COORDINATES
from uspjob.formats.traces.layout import Layout
from uspjob.seismic.stacks import stacking
from uspjob.seismic.stacks.stacking import StackOptions
from uspjob.seismic.survey.coordinates import is_located

# A mean datum is rounded to these, so that the order of its sum cannot tip it where a header rounds it again.
_DATUM_DECIMALS = 6
_USED = "traces stacked"
_LOCATED = "stacked traces with coordinates"

ReadBlock = Callable[[], Block]
# The output trace of each trace of a block. Those out of range are left out.
Locate = Callable[[Block], Array]


class Stacker(NamedTuple):
    layout: Layout
    options: StackOptions
    windows: tuple[float, float, float, float] | None
    centres: bool
    is_on_grid: bool
    has_datum: bool

    @classmethod
    def starting(
        cls,
        source: Source,
        reader: Reader,
        options: StackOptions,
        windows: tuple[float, float, float, float] | None,
        centres: bool = False,
    ) -> "Stacker":
        reader.at_end.append(functools.partial(_warn_if_empty, source.name, centres))
        is_on_grid = bool(source.line.get("BinDim"))
        return cls(source.layout, options, windows, centres, is_on_grid, is_on_grid and bool(source.line.get("RepVel")))

    @property
    def sums_type(self) -> np.dtype[np.void]:
        return stacking.sums_type(self.options, self.layout.samples, self.layout.header_bytes)

    def used(self, block: Block) -> Array:
        live = block.live()
        return live if self.windows is None else live & stacking.in_windows(block.word("DstSgn"), *self.windows)

    def sums(self, readers: Sequence[ReadBlock], locate: Locate, count: int) -> Array:
        """The sums of `count` gathers, whose traces all lie in these blocks."""
        self.add(sums := np.zeros(count, self.sums_type), readers, locate)
        return sums

    def add(self, sums: Array, readers: Sequence[ReadBlock], locate: Locate) -> None:
        """A taper needs all the traces of a gather in one call."""
        count = len(sums)
        least = np.full(count, np.inf)
        most = np.full(count, -np.inf)
        for read in readers if self.options.taper else ():
            block, rows, slots = self._picks(read(), locate, count)
            offsets = block.word("DstSgn")[rows].astype(np.float64)
            np.minimum.at(least, slots, offsets)
            np.maximum.at(most, slots, offsets)
        for read in readers:
            block, rows, slots = self._picks(read(), locate, count)
            weights = np.ones(len(rows))
            if self.options.taper or self.options.by_distance:
                weights = stacking.trace_weights(self.options, block.word("DstSgn")[rows], least[slots], most[slots])
            if len(rows):
                self._add(sums, block, rows, slots, weights)

    def _picks(self, block: Block, locate: Locate, count: int) -> tuple[Block, Array, Array]:
        """The rows to stack and the gather of each, in order of gather and then of row."""
        slots = locate(block)
        rows = (self.used(block) & (slots >= 0) & (slots < count)).nonzero()[0]
        rows = rows[np.argsort(slots[rows], kind="stable")]
        return block, rows, slots[rows]

    def _add(self, sums: Array, block: Block, rows: Array, slots: Array, weights: Array) -> None:
        starts = run_starts(slots)
        gathers = slots[starts]
        fresh = sums["fold"][gathers] == 0
        sums["header"][gathers[fresh]] = block.headers[rows[starts[fresh]]]
        sums["fold"][gathers] += np.diff(starts, append=len(slots))
        sums["weight"][gathers] += np.add.reduceat(weights, starts)
        report.tally(_USED, len(rows))
        if self.has_datum:
            sums["datum"][gathers] += np.add.reduceat(block.word("RfSrEl")[rows].astype(float), starts)
        if self.centres:
            points = np.stack([block.word(name)[rows] for name in COORDINATES], axis=1)
            if geography.units_of(block) == "dms":
                points = 3600 * geography.to_degrees(points, "dms")
            located = is_located(block)[rows]
            terms = np.column_stack([(points[:, :2] + points[:, 2:]) / 2, np.ones(len(rows))]) * located[:, None]
            sums["midpoint"][gathers] += np.add.reduceat(terms, starts)
            report.tally(_LOCATED, int(points.any()))
        is_plain = block.layout.sample_type == "f4" and block.zeroed is None and not block.is_deferred
        stored = block.stored if is_plain else None
        not_finite = stacking.add_traces(sums, slots, rows, weights, block.floats_to_read, self.options, stored)
        report.tally(NOT_FINITE, not_finite)

    def block(self, sums: Array, start: int, record_length: int) -> Block:
        """The output traces from `start` on."""
        fold = sums["fold"]
        zeros = np.zeros(len(sums), np.int64)
        record, trace = np.divmod(np.arange(start, start + len(sums)), record_length)
        values = stacking.finish(sums, self.options)
        is_raised = self.options.power > 1 and self.options.semblance != "output"
        if is_raised and (np.isinf(values) & np.isfinite(sums["roots"])).any():
            raise DataError(
                f"{self.layout.name}: -pw {self.options.power:g} makes its stack too large for 32-bit floats; "
                "give a lower power, or -S"
            )
        block = Block.computed(self.layout, start, sums["header"], values)
        block = block.edited(FoldNm=fold, DstSgn=zeros, DstUsg=zeros, RecNum=record + 1, TrcNum=trace + 1)
        if self.is_on_grid:
            # Neighbouring bins share their first shot, and in SEG-Y a run of its number would pass for a record.
            block = block.edited(PrRcNm=zeros, PrTrNm=zeros)
        if self.has_datum:
            # Where a line bends, the floating datum differs a little among the traces of a bin.
            datums = sums["datum"] / np.maximum(fold, 1)
            block = block.edited(RfSrEl=datums.round(_DATUM_DECIMALS))
        if self.centres:
            centres = sums["midpoint"][:, :2] / np.maximum(sums["midpoint"][:, 2:], 1)
            if geography.units_of(block.with_dead(fold == 0)) == "dms":
                centres = geography.seconds_to_dms(centres)
            block = block.edited(CDPBCX=centres[:, 0], CDPBCY=centres[:, 1])
        return block.with_dead(fold == 0)


def _warn_if_empty(name: str, centres: bool) -> None:
    used = report.take_tally(_USED)
    located = report.take_tally(_LOCATED)
    if not used:
        report.warn(f"{name}: no trace is both live and selected, so every output trace is dead")
    elif centres and not located:
        report.warn(f"{name}: no stacked trace has coordinates, so -BC sets CDPBCX and CDPBCY to 0")
