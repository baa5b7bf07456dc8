"""Shows what the filter did. The stack never has a record's own section, so each is filtered once more for this."""

import functools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from uspjob import report
from uspjob.arrays import Array
from uspjob.engine.outputs import Output
from uspjob.engine.reading import Reader
from uspjob.formats.files.output import Destination
from uspjob.formats.reading.sources import Source
from uspjob.formats.traces.block import Block
from uspjob.formats.traces.line import LineHeader
from uspjob.pictures.canvas import open_picture
from uspjob.programs.piestkt import Pies, Piestkt, drawing, pie
from uspjob.programs.piestkt.beams import Beam
from uspjob.programs.piestkt.power_sum import PowerSum
from uspjob.programs.piestkt.records import Filtering, RecordPiece, RecordSum, silenced, spectrum_of

# The samples of all records together that are kept, to find each one's share of the stack.
_KEPT_SAMPLES = 2**24
# About the bytes that a piece takes for each sample of its record.
_PIECE_BYTES = 24


class _Sums:
    """Of the records so far, times their weights and mixed: all of them, what the filter `kept`, and the `stack` of
    that. `thinned` has every `stride`th sample of what it kept of each."""

    def __init__(self, pies: Pies, stride: int) -> None:
        self.pies = pies
        self.stride = stride
        self.whole: RecordSum | None = None
        self.kept: Array | float = 0.0
        self.stack: PowerSum | None = None
        self.thinned: list[Array] = []

    def add(self, beam: Beam, record: Block, filtered: Array) -> None:
        given, kept = (pie.mix(each) if self.pies.igmix else each for each in (record.floats(), filtered))
        whole = RecordSum(beam.weight * given.astype(np.float64), record.without_samples())
        self.whole = self.whole.plus(whole) if self.whole else whole
        self.kept = self.kept + beam.weight * kept.astype(np.float64)
        stack = PowerSum.of(kept, beam.weight, self.pies.ipow)
        self.stack = self.stack.plus(stack) if self.stack else stack
        self.thinned.append(beam.weight * kept[:: self.stride, :: self.stride])

    def shares(self, gain: Array) -> Array:
        """Each record's projection on the sum of all, under the gain. They add up to 1."""
        weights = np.sum(self.thinned, axis=0, dtype=np.float64) * (gain[:: self.stride] / np.abs(gain).max()) ** 2
        products = np.array([np.vdot(each, weights) for each in self.thinned])
        return products / (products.sum() or 1)


class Inspection(NamedTuple):
    filtered: Output | None
    rejected: Output | None
    picture: Destination | None

    @classmethod
    def opened(cls, parameters: Piestkt, output: Output) -> "Inspection":
        """What could fail does so now, before the work."""
        filtered, rejected = (
            output.side_output(path) if path else None for path in (parameters.filtered, parameters.rejected)
        )
        return cls(filtered, rejected, open_picture(output, parameters.plot))

    def run(
        self,
        source: Source,
        reader: Reader,
        filtering: Filtering,
        pies: Pies,
        beams: list[Beam],
        drawn: int,
        gain: Array,
    ) -> None:
        """`drawn` is the record whose spectrum the picture has."""
        length = source.line.get("NumTrc")
        samples = length * source.layout.samples
        sums = _Sums(pies, math.ceil(math.sqrt(len(beams) * samples / _KEPT_SAMPLES)))
        pieces = [RecordPiece(source.part((beam.record - 1) * length, length), beam) for beam in beams]
        results = reader.engine.map(functools.partial(_filtered, filtering), pieces, _PIECE_BYTES * samples)

        def blocks() -> Iterator[Block]:
            for number, (piece, section) in enumerate(zip(pieces, results, strict=True)):
                sums.add(piece.beam, record := silenced(piece.read()), section)
                block = record._replace(start=number * length).with_samples(section * record.live()[:, None])
                yield block.edited(RecNum=np.full(length, number + 1))

        if self.filtered:
            _write(self.filtered, source, _line_of(source.line, beams), blocks())
        else:
            for _ in report.counting(blocks(), reader.label, len(beams), "records"):
                pass
        assert sums.whole and sums.stack
        live = sums.whole.headers.live()[:, None]
        rejected = (sums.whole.total - sums.kept) * live
        if self.rejected:
            block = sums.whole.block(rejected.astype(np.float32), source.line.get("RefVel") > 0)
            _write(self.rejected, source, source.line.stacked(NumRec=1), iter([block]))
        if self.picture:
            sections = [np.where(live, each * gain, np.nan) for each in (sums.whole.total, sums.stack.root(), rejected)]
            piece = next(piece for piece in pieces if piece.beam.record == drawn)
            shown = drawing.Shown(sections, pies.ipow, bool(np.ptp(gain) or gain[0] != 1), beams, sums.shares(gain))
            drawing.draw(piece, filtering, shown, self.picture)


def _filtered(filtering: Filtering, piece: RecordPiece) -> Array:
    pie_filter = filtering.filter()
    spectrum = spectrum_of(pie_filter, piece.read(), piece.beam)
    return pie_filter.section(pie_filter.cut(spectrum, piece.beam.angle, piece.beam.width))


def _line_of(line: LineHeader, beams: list[Beam]) -> LineHeader:
    """With the angles of just the records that are used."""
    step = beams[1].record - beams[0].record if len(beams) > 1 else 1
    first = line.get("AnglSt") + (beams[0].record - 1) * line.get("AngInc")
    return line.set(NumRec=len(beams), AnglSt=first, AngInc=step * line.get("AngInc"))


def _write(output: Output, source: Source, line: LineHeader, blocks: Iterator[Block]) -> None:
    writer = output.start(source, line, line.promised_traces)
    writer.write_blocks(blocks)
    writer.close()
