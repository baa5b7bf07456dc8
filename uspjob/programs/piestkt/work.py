"""piestkt's work: each record is a piece, and the pieces are summed.

Where IPOW is 1 the sum is made in (kx,kz), so that one inverse transform and one unstretch serve all angles.
"""

import os
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from uspjob import report
from uspjob.arrays import Array
from uspjob.engine.outputs import Output
from uspjob.engine.reading import Reader
from uspjob.errors import DataError
from uspjob.formats.reading.sources import Source
from uspjob.formats.traces.block import Block
from uspjob.programs.piestkt import Gscl, Pies, Piestkt, pie, stale_cards, velocity
from uspjob.programs.piestkt.beams import Beam, Beams
from uspjob.programs.piestkt.inspection import Inspection
from uspjob.programs.piestkt.pie import Design, PieFilter
from uspjob.programs.piestkt.power_sum import PowerSum
from uspjob.programs.piestkt.records import Filtering, RecordPiece, RecordSum, silenced, spectrum_of
from uspjob.seismic.survey.sections import Stations
from uspjob.seismic.velocities.placing import check_same_unit, check_units
from uspjob.seismic.waves import plane_waves

# About the bytes that a piece takes for each sample of its record, where the spectra are summed.
_SUMMING_BYTES = 4
# The same, where each record comes back from its filter.
_FILTERING_BYTES = 10


class _Work(NamedTuple):
    pies: Pies
    gain: Array
    filtering: Filtering | None
    offsets_are_angles: bool

    @property
    def sums_spectra(self) -> bool:
        return self.filtering is not None and self.pies.ipow == 1

    def record(self, piece: RecordPiece) -> RecordSum:
        block = piece.read()
        beam = piece.beam
        if self.filtering is None:
            block.tally_not_finite()
            section = silenced(block).floats()
        else:
            pie_filter = self.filtering.filter()
            spectrum = spectrum_of(pie_filter, block, beam)
            if self.sums_spectra:
                return RecordSum(pie_filter.cut(spectrum, beam.angle, beam.width, beam.weight), block.without_samples())
            section = pie_filter.section(pie_filter.cut(spectrum, beam.angle, beam.width))
        return RecordSum(PowerSum.of(self._mixed(section), beam.weight, self.pies.ipow), block.without_samples())

    def _mixed(self, section: Array) -> Array:
        return pie.mix(section) if self.pies.igmix else section

    def finish(self, whole: RecordSum) -> Iterator[Block]:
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
        yield whole.block(values, self.offsets_are_angles)


def run(parameters: Piestkt, source: Source, reader: Reader, output: Output) -> None:
    is_inspected = bool(parameters.plot or parameters.filtered or parameters.rejected)
    source = reader.records(reader.rereadable(source) if is_inspected else source)
    pies = parameters.pies or Pies()
    length = source.line.get("NumTrc")
    records = _records(source, pies)
    for doubt in stale_cards.overruling(parameters, source.name, source.line):
        report.warn(doubt.cause)
    beams = Beams(parameters.angles, source, records, bool(pies.itype))
    gain = _gain(parameters.gscl, source, parameters.filt.dz)
    inspection = Inspection.opened(parameters, output)
    drawn = parameters.plot_record or records[0]
    if drawn not in records:
        raise DataError(f"{source.name}: --plot-record {drawn} is not among the records that the PIES card selects")
    first = source.part((records[0] - 1) * length, length)
    filtering = (
        _filtering(source, reader, output, parameters, first.read((records[0] - 1) * length, length))
        if pies.itype
        else None
    )

    used: list[Beam] = []

    def pieces() -> Iterator[RecordPiece]:
        for record in records:
            part = first if record == records[0] else source.part((record - 1) * length, length)
            beam = beams.of(record, part.read((record - 1) * length, 1), filtering.design.slowest if filtering else 0)
            parameters.tell_used(_described(beam, filtering is not None))
            used.append(beam)
            yield RecordPiece(part, beam)

    work = _Work(pies, gain, filtering, source.line.get("RefVel") > 0)
    writer = output.start(source, source.line.stacked(NumRec=1), length)
    piece_bytes = length * source.layout.samples * (_SUMMING_BYTES if work.sums_spectra else _FILTERING_BYTES)
    writer.write_sum(
        work.record,
        report.counting(pieces(), reader.label, len(records), "records"),
        RecordSum.plus,
        work.finish,
        piece_bytes,
    )
    if is_inspected and filtering:
        inspection.run(source, reader, filtering, pies, used, drawn, gain)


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


def _filtering(source: Source, reader: Reader, output: Output, parameters: Piestkt, first: Block) -> Filtering:
    """`first` is the first record that is used."""
    filt = parameters.filt
    line = source.line
    tell = report.inform
    dx = _spacing(filt.dx, source, "DX", "Dx1000")
    dz = _spacing(filt.dz, source, "DZ", "Dz1000")
    grid = velocity.SectionMesh(Stations(0, dx, first.size), dz, source.layout.samples, line.origin)
    if line.get("RefVel") > 0:
        stations = plane_waves.stations_in(line, first, dx)
        model = parameters.model(reader, datum=plane_waves.flat_datum_of(stations))
        check_units(model, source.length_unit)
        values = velocity.under_plane_waves(model, grid._replace(stations=stations), parameters, tell)
    else:
        model = parameters.model(reader)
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
    filtering = Filtering(output.share(values), first.size, design, os.urandom(16))
    if not reader.engine.is_remote:
        filtering.keep(PieFilter(values, first.size, design, reader.engine.map), reader.closing)
    return filtering
