"""piestkt's work: each record is a piece, and the pieces are summed.

Where IPOW is 1 the sum is made in (kx,kz), so that one inverse transform and one unstretch serve all angles.
"""

import os
import threading
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from uspjob import report
from uspjob.arrays import Array
from uspjob.engine.outputs import Output
from uspjob.engine.reading import Reader
from uspjob.errors import DataError
from uspjob.formats.files.output import Destination
from uspjob.formats.reading.sources import Source
from uspjob.formats.traces.block import Block
from uspjob.pictures.canvas import open_picture
from uspjob.programs.piestkt import Gscl, Pies, Piestkt, pie, stale_cards, velocity
from uspjob.programs.piestkt.beams import Beam, Beams
from uspjob.programs.piestkt.pie import Design, PieFilter
from uspjob.programs.piestkt.power_sum import PowerSum
from uspjob.programs.piestkt.spectrum import draw_spectrum
from uspjob.seismic.survey.sections import Stations, section_stations
from uspjob.seismic.velocities.placing import check_same_unit, check_units

# The filter of the run in hand, by its token. It is large, so each worker builds its own once.
_filters: dict[bytes, PieFilter] = {}
_building = threading.Lock()
# About the bytes that a piece takes for each sample of its record, where the spectra are summed.
_SUMMING_BYTES = 4
# The same, where each record comes back from its filter.
_FILTERING_BYTES = 10


class _Filtering(NamedTuple):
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


class _Piece(NamedTuple):
    source: Source
    beam: Beam

    def read(self) -> Block:
        length = self.source.line.get("NumTrc")
        return self.source.read((self.beam.record - 1) * length, length).with_plain_samples()


class _Sum(NamedTuple):
    """`total` is a spectrum or a PowerSum. `headers` has, for each trace, the first live one's."""

    total: Any
    headers: Block

    def plus(self, later: "_Sum") -> "_Sum":
        total = self.total.plus(later.total) if isinstance(self.total, PowerSum) else self.total + later.total
        revived = later.headers.live() & ~self.headers.live()
        if not revived.any():
            return _Sum(total, self.headers)
        return _Sum(
            total, Block.joining([self.headers, later.headers]).select(np.arange(len(revived)) + len(revived) * revived)
        )


class _Work(NamedTuple):
    pies: Pies
    gain: Array
    filtering: _Filtering | None
    offsets_are_angles: bool

    @property
    def sums_spectra(self) -> bool:
        return self.filtering is not None and self.pies.ipow == 1

    def record(self, piece: _Piece) -> _Sum:
        block = piece.read()
        beam = piece.beam
        if self.filtering is None:
            block.tally_not_finite()
            section = _silenced(block).floats()
        else:
            pie_filter = self.filtering.filter()
            spectrum = _spectrum(pie_filter, block, beam)
            if self.sums_spectra:
                return _Sum(pie_filter.cut(spectrum, beam.angle, beam.width, beam.weight), block.without_samples())
            section = pie_filter.section(pie_filter.cut(spectrum, beam.angle, beam.width))
        return _Sum(PowerSum.of(self._mixed(section), beam.weight, self.pies.ipow), block.without_samples())

    def _mixed(self, section: Array) -> Array:
        return pie.mix(section) if self.pies.igmix else section

    def finish(self, whole: _Sum) -> Iterator[Block]:
        if self.filtering and self.sums_spectra:
            stack = self._mixed(self.filtering.filter().section(whole.total))
        else:
            stack = whole.total.root()
        live = whole.headers.live()
        name = whole.headers.layout.name
        values = np.multiply(stack, self.gain, out=np.empty(stack.shape, np.float32), casting="same_kind")
        values[~live] = 0
        if not np.isfinite(values).all() and (self.filtering or np.isinf(values[np.isfinite(stack)]).any()):
            raise DataError(f"{name}: the stack is too large for 32-bit floats; lower WEIGHT or the GSCL card's gain")
        block = whole.headers._replace(start=0).with_samples(values).with_dead(~live)
        if self.offsets_are_angles:
            block = block.edited(**dict.fromkeys(("DstSgn", "DstUsg"), np.zeros(len(live), np.int64)))
        yield block.edited(RecNum=np.ones(len(live), np.int64), TrcNum=np.arange(1, len(live) + 1))


def _silenced(block: Block) -> Block:
    dead = ~block.live()
    return block._replace(zeroed=dead if block.zeroed is None else dead | block.zeroed)


def _spectrum(pie_filter: PieFilter, block: Block, beam: Beam) -> Array:
    block = _silenced(block)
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


def run(parameters: Piestkt, source: Source, reader: Reader, output: Output) -> None:
    source = reader.records(source)
    pies = parameters.pies or Pies()
    length = source.line.get("NumTrc")
    records = _records(source, pies)
    for doubt in stale_cards.overruling(parameters, source.name, source.line):
        report.warn(doubt.cause)
    beams = Beams(parameters.angles, source, records, bool(pies.itype))
    gain = _gain(parameters.gscl, source, parameters.filt.dz)
    picture = open_picture(output, parameters.plot)
    drawn = parameters.plot_record or records[0]
    if drawn not in records:
        raise DataError(f"{source.name}: --plot-record {drawn} is not among the records that the PIES card selects")
    first = source.part((records[0] - 1) * length, length)
    filtering = (
        _filtering(source, reader, output, parameters, first.read((records[0] - 1) * length, length))
        if pies.itype
        else None
    )

    def pieces() -> Iterator[_Piece]:
        for record in records:
            part = first if record == records[0] else source.part((record - 1) * length, length)
            beam = beams.of(record, part.read((record - 1) * length, 1), filtering.design.slowest if filtering else 0)
            parameters.tell_used(_described(beam, filtering is not None))
            if picture and filtering and record == drawn:
                _draw(_Piece(part, beam), filtering, picture)
            yield _Piece(part, beam)

    work = _Work(pies, gain, filtering, source.line.get("RefVel") > 0)
    writer = output.start(source, source.line.stacked(NumRec=1), length)
    piece_bytes = length * source.layout.samples * (_SUMMING_BYTES if work.sums_spectra else _FILTERING_BYTES)
    writer.write_sum(
        work.record,
        report.counting(pieces(), reader.label, len(records), "records"),
        _Sum.plus,
        work.finish,
        piece_bytes,
    )


def _described(beam: Beam, is_filtered: bool) -> str:
    wedge = f"angle {beam.angle:.6g}, beamwidth {beam.width:g}, " * is_filtered
    return f"record {beam.record}: {wedge}weight {beam.weight:g}"


def _records(source: Source, pies: Pies) -> range:
    for doubt in stale_cards.missing_records(pies, source.name, source.line):
        raise DataError(doubt.cause)
    return range(pies.mstrt, (pies.mend or source.line.get("NumRec")) + 1, pies.minc)


def _spacing(given: float | None, source: Source, field: str, word: str) -> float:
    if not given and source.line.get(word) <= 0:
        raise DataError(f"{source.name}: its line header has no {word}, so the FILT card must give {field}")
    return given or source.line.get(word) / 1000


def _gain(gscl: Gscl, source: Source, dz: float | None) -> Array:
    step = _spacing(dz, source, "DZ", "Dz1000") if gscl.alpha else 1.0
    curve = pie.depth_gain(source.layout.samples, source.line.origin, step, gscl.alpha)
    gain = gscl.xmult * np.float64(10) ** gscl.expnt * curve
    if not np.isfinite(gain).all():
        raise DataError("the GSCL card's gain is too large to compute; lower EXPNT or ALPHA")
    return gain


def _filtering(source: Source, reader: Reader, output: Output, parameters: Piestkt, first: Block) -> _Filtering:
    """`first` is the first record that is used."""
    filt = parameters.filt
    line = source.line
    tell = report.inform
    model = parameters.model(reader)
    dx = _spacing(filt.dx, source, "DX", "Dx1000")
    dz = _spacing(filt.dz, source, "DZ", "Dz1000")
    grid = velocity.SectionMesh(Stations(0, dx, first.size), dz, source.layout.samples, line.origin)
    if line.get("RefVel") > 0:
        check_units(model, source.length_unit)
        stations = section_stations(first, max(line.get("Dx1000"), 0) / 1000 or dx)
        values = velocity.under_plane_waves(model, grid._replace(stations=stations), parameters, tell)
    else:
        check_same_unit(model, source.length_unit)
        values = velocity.on_grid(model, grid, parameters, tell)
    corners = (filt.f1, filt.f2, filt.f3 or 0.0, filt.f4 or 0.0)
    slowest = float(values.min())
    if parameters.whole_band:
        corners = (0, 0, slowest / (4 * dz), slowest / (4 * dz))
    smoothing = parameters.stretch_smoothing
    if isinstance(smoothing, str):
        smoothing = dz * grid.samples
        parameters.tell_used(f"the stretch is smoothed over {smoothing:g}, the section's depth")
    values = velocity.smoothed(values, smoothing / dx)
    design = Design(dx, dz, corners, filt.ramp, bool((parameters.pies or Pies()).ipad), slowest)
    ramp = filt.ramp or pie.wavenumber(corners[3], slowest)
    parameters.tell_used(f"vmin is {slowest:g}, DX {dx:g}, DZ {dz:g}, F4 {corners[3]:g}, RAMP {ramp:g}")
    for doubt in stale_cards.band_past_step(corners[3], dz, slowest, model.name):
        report.warn(doubt.cause)
    filtering = _Filtering(output.share(values), first.size, design, os.urandom(16))
    if not reader.engine.is_remote:
        _filters[filtering.token] = PieFilter(values, first.size, design, reader.engine.map)
        reader.closing.callback(_filters.pop, filtering.token, None)
    return filtering


def _draw(piece: _Piece, filtering: _Filtering, picture: Destination) -> None:
    """The spectrum is made anew up to the grid's limit, since the filter's own stops at F4."""
    design = filtering.design
    beam = piece.beam
    nyquist = design.slowest / (4 * design.dz)
    whole = PieFilter(filtering.velocity(), filtering.traces, design._replace(corners=(0, 0, nyquist, nyquist)))
    title = f"{os.path.basename(piece.source.name)}, record {beam.record}"
    draw_spectrum(whole, _spectrum(whole, piece.read(), beam), design, beam.angle, beam.width, title, picture)
