"""Turns blocks into the bytes of an output."""

import dataclasses
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from uspjob import surroundings
from uspjob.arrays import Array
from uspjob.errors import DataError, UsageError
from uspjob.formats.files.output import Destination
from uspjob.formats.interface import FormatWriter
from uspjob.formats.meanings import translate
from uspjob.formats.options import WriteOptions
from uspjob.formats.traces import headers
from uspjob.formats.traces.block import NOT_FINITE, Batch, Block
from uspjob.formats.traces.layout import Layout
from uspjob.formats.traces.line import LineHeader
from uspjob.formats.usp import writer as usp
from uspjob.formats.usp.structure import GREEN_BYTES
from uspjob.formats.words.packing import HOST_ORDER
from uspjob.formats.words.tables import SEGY_HEADER_BYTES, Word
from uspjob.formats.writing.trace_buffer import TraceBuffer
from uspjob.report import tally

_ORDERS = {"big": ">", "little": "<", "native": HOST_ORDER}
# What its word holds.
_MOST_SU_SAMPLES = 65535
_SU_ORDER = "USPJOB_SU_BYTE_ORDER"


def writer_of(layout: Layout) -> FormatWriter:
    if layout.format == "usp":
        return usp
    from uspjob.formats.segy import writer as segy
    from uspjob.formats.su import writer as su

    return segy if layout.format == "segy" else su


def output_layout(
    source: Layout, sample_count: int, format: str, options: WriteOptions, destination: Destination, copies: bool
) -> Layout:
    """`copies` says that samples pass unchanged, so that SEG-Y may keep its sample format."""
    same = format == source.format
    name = destination.name
    if format == "usp":
        order = _ORDERS[options.byte_order or ("big" if destination.is_file else "native")]
        absent = {word: None for word, place in options.moved.items() if place is None and word != "StaCor"}
        return Layout("usp", order, sample_count, green_bytes=GREEN_BYTES, moved=absent, name=name)
    if format == "su" and sample_count > _MOST_SU_SAMPLES and not (same and source.samples >= sample_count):
        raise DataError(f"{name}: SU holds at most {_MOST_SU_SAMPLES} samples a trace, not {sample_count}")
    order = source.order if same else ">" if format == "segy" else HOST_ORDER
    order = _su_order(order) if format == "su" else order
    layout = Layout(format, _ORDERS.get(options.byte_order or "", order), sample_count, moved=options.moved, name=name)
    layout = dataclasses.replace(layout, data_codes=source.data_codes)
    if not same:
        return layout
    extra = source.extra_header_bytes - source.memory_bytes
    if extra and layout.order != source.order:
        raise DataError(f"{name}: cannot change the byte order of {source.name}'s extra trace headers")
    moved = {word: place for word, place in source.moved.items() if not place or place.offset < SEGY_HEADER_BYTES}
    keeps_samples = copies and layout.order == (source.sample_order or source.order) and format == "segy"
    return dataclasses.replace(
        layout,
        sample_type=source.sample_type if keeps_samples else "f4",
        extra_header_bytes=extra,
        has_extension=source.has_extension,
        moved={**moved, **options.moved},
    )


def _su_order(otherwise: str) -> str:
    if (told := surroundings.current().environment.get(_SU_ORDER, "")).lower() not in ("", *_ORDERS):
        raise UsageError(f"{_SU_ORDER} is {told[:40]!r}, but must be one of {', '.join(_ORDERS)}")
    return _ORDERS.get(told.lower(), otherwise)


class Encoder(NamedTuple):
    """`input_line` is the input's line header, and `line` the output's. `tallies` has it count the live samples
    that are not finite, which is cheapest while they are in the cache."""

    layout: Layout
    line: LineHeader
    input_line: LineHeader
    copies: bool
    tallies: bool = False

    def prologue(self, count: int | None) -> bytes:
        return writer_of(self.layout).prologue(self.layout, self.line, self.input_line, count)

    def epilogue(self) -> bytes:
        """Only SEG-Y has anything after its last trace."""
        return self.line.segy.trailer if self.line.segy and self.layout.format == "segy" else b""

    def encode(self, block: Block) -> Array:
        """One row of bytes for each trace."""
        for _, rows in self.parts(block, max(block.size, 1)):
            return rows
        return np.empty((0, self.layout.stride), np.uint8)

    def parts(self, traces: Block | Batch, size: int) -> Iterator[tuple[int, Array]]:
        """Runs of rows, each with its place in the output: `size` at a time, or as a batch makes them.
        They share one buffer, which stays in the cache."""
        block, parts = traces if isinstance(traces, Batch) else (traces, self._samples(traces, size))
        heads = self.heads(block)
        buffer = None
        for first, values in parts:
            count = len(values)
            if buffer is None or len(buffer.content) < count:
                buffer = TraceBuffer(self.layout, count, values.dtype)
            part = slice(first, first + count)
            rows = buffer.content[:count]
            out = buffer.stored[:count]
            rows[:, : heads.shape[1]] = heads[part]
            out[...] = values
            if block.zeroed is not None:
                rows[block.zeroed[part], heads.shape[1] :] = 0
            # Not Block.tally_not_finite, which would go back to the input for samples that are now here.
            if self.tallies and (counts := buffer.count_not_finite(count)) is not None:
                tally(NOT_FINITE, int(counts[block.select(part).live()].sum()))
            yield block.start + first, rows

    def _samples(self, block: Block, size: int) -> Iterator[tuple[int, Array]]:
        as_stored = block.layout.sample_type == self.layout.sample_type
        for first in range(0, block.size, size):
            part = slice(first, first + size)
            yield first, np.asarray(block.stored[part]) if as_stored else block.floats(part)

    def heads(self, block: Block) -> Array:
        """All that goes before each trace's samples."""
        layout = self.layout
        source = block.layout
        heads = np.empty((block.size, layout.green_bytes + layout.header_bytes), np.uint8)
        out = heads[:, layout.green_bytes :]
        if layout.green_bytes:
            headers.view(layout, heads, Word(0, "i4"))[:] = layout.stride - layout.green_bytes
        translate.translate(block, layout, out)
        translate.number_traces(source, layout, out, block.start, self.line.get("NumTrc"))
        if "InStAp" in block.edits and layout.format == "segy":
            headers.mend_time_scalar(layout, out)
        # Dead or alive is settled first, since SEG-Y keeps it in the same word as the component.
        for name in sorted(block.edits, key=lambda name: name != "StaCor"):
            headers.put(layout, out, name, block.edits[name])
            is_lost = name not in {*layout.words, *layout.moved} and not (
                "SrPtXC" in block.edits or self.line.get("BinDim")
            )
            if name in ("CDPBCX", "CDPBCY") and is_lost:
                translate.warn_no_place(name, layout)
        if source.needs_stamp or not (self.copies and source.format == layout.format):
            writer_of(layout).stamp(out, layout, self.line, source, self.input_line)
        return heads
