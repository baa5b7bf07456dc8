"""pwsynth's work. The headers are read first; each piece is then a few stations, for all angles."""

import functools
import os
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from uspjob import report
from uspjob.arrays import Array, require_memory
from uspjob.engine.outputs import Output
from uspjob.engine.reading import Reader
from uspjob.errors import DataError
from uspjob.formats.reading.sources import Source
from uspjob.formats.traces.line import LineHeader, time_words
from uspjob.parameters import AUTO
from uspjob.pictures import canvas, panels, views
from uspjob.programs.pwsynth import AngleFan, Pwsynth, doubts, flat_datum, projecting
from uspjob.programs.pwsynth.angles import suited
from uspjob.programs.pwsynth.slant_stack import SlantStack
from uspjob.programs.pwsynth.terms import LineTraces, Terms, stations_of, terms_of
from uspjob.running import operations, samples
from uspjob.seismic.signals.sampling import TimeAxis
from uspjob.seismic.signals.spectrum import Spectrum
from uspjob.seismic.survey.sections import Stations
from uspjob.seismic.velocities.model_files import Model
from uspjob.seismic.velocities.placing import check_units
from uspjob.seismic.waves import plane_waves

# The most stations in one piece. With fewer, more traces are read twice, for the pieces on both sides.
_STATIONS_A_PIECE = 32
# The most samples in the sections of one piece, which bounds its memory.
_MOST_PIECE_CELLS = 2**22
# About the bytes that a piece takes while it runs.
_PIECE_BYTES = 2**27
# About the bytes that one station takes for each angle and sample, with the pieces in flight.
_BYTES_A_CELL = 64
# An output of up to this many traces is always allowed.
_FREE_STATIONS = 100_000
# A larger one with this many for each trace of the input comes from a wrong coordinate or spacing.
_MOST_STATIONS_A_TRACE = 10
# The step of angle serves the frequencies with this share of the largest amplitude. Lower makes it finer. Empirical.
_USEFUL_LEVEL = 0.3
# It serves the offsets of this share of the traces. The reach would leave a fifth of them to be repeated as noise.
_SERVED_SHARE = 0.95
# The depths at which angles are chosen where there is no model.
_DEPTHS_WITHOUT_MODEL = 100


class _Piece(NamedTuple):
    first: int
    stations: Stations
    terms: Terms


def run(parameters: Pwsynth, source: Source, reader: Reader, output: Output) -> None:
    picture = canvas.open_picture(output, parameters.plot)
    tell = output.printout(parameters.printout)
    axis = TimeAxis.required(source)
    source = reader.stored(source)
    velocity = parameters.reference_velocity or 0
    model = None
    if parameters.velocity:
        model = parameters.model(reader, axis.interval)
        check_units(model, source.length_unit)
        velocity = velocity or round(float(np.median(model.at_surface)))
    survey = projecting.survey_of(source, reader, parameters, tell)
    doubts.warn_of_relief(survey, reader, velocity)
    projected = projecting.on_the_line(survey, parameters, tell)
    if parameters.from_surface:
        projected = flat_datum.over_the_ground(survey, projected, tell)
    del survey
    dx = round(parameters.dx or projected.receiver_spacing, 3)
    terms = terms_of(projected, dx, parameters.end_taper)
    stations = stations_of(projected, terms, dx)
    if stations.number > max(_FREE_STATIONS, _MOST_STATIONS_A_TRACE * len(projected.traces)):
        raise DataError(
            f"{source.name}: a grid of {stations.number} traces, every {dx:g} over {stations.length:g}, "
            "is too large for memory; check the coordinates, or raise --dx"
        )
    tell(
        f"{len(projected.traces)} traces of {parameters.sources} sources; "
        f"shots every {projected.shot_spacing:g}, receivers every {projected.receiver_spacing:g}"
    )
    if twins := len(terms.traces) - len(projected.traces):
        tell(f"the spread lacks one side, so {twins} traces are added by reciprocity")
    if not isinstance(fan := parameters.angles, AngleFan):
        spectrum = samples.spectrum_of(source, reader)
        fan = _suited_angles(axis, spectrum, projected, model, parameters.velocity_dz, velocity)
    if model or parameters.angles == AUTO:
        tell(f"the angles are {fan} degrees, at a reference velocity of {velocity:g}")
    angles = fan.first + fan.step * np.arange(fan.number)
    rays = plane_waves.ray_parameters(angles, velocity)
    order = 1 if parameters.sources == "line" else 0.5
    seconds = source.line.interval / 1000
    stack = SlantStack.planned(source.name, terms, rays, velocity, seconds, source.layout.samples, order)
    line = plane_waves.angle_line(
        source.line,
        stations,
        len(angles),
        NumSmp=stack.samples,
        AnglSt=fan.first,
        AngInc=fan.step * (len(angles) > 1),
        RefVel=velocity,
        **time_words(source.line.interval, 0),
    )
    tell(f"{len(angles)} angles of {stations.number} traces, every {dx:g}")
    drawn = sorted({0, len(angles) // 2, len(angles) - 1}) if picture else []
    power, sections = _write(source, output, stack, terms, stations, line, angles, drawn)
    # So fine a fan of angles adds up to the migration of each shot, for which their spacing does not matter.
    if len(np.unique(projected.sources)) > 1 and parameters.angles != AUTO:
        doubts.warn_if_aliased(source.name, stack, power, projected.shot_spacing)
    if picture:
        titles = (f"{os.path.basename(source.name)}, {angles[record]:g} degrees" for record in drawn)
        found = [views.of_section(title, values, line) for title, values in zip(titles, sections, strict=True)]
        canvas.save(panels.figure(found), picture)


def _suited_angles(
    axis: TimeAxis, spectrum: Spectrum, projected: LineTraces, model: Model | None, dz: float | None, velocity: float
) -> AngleFan:
    speeds = np.median(model.values, axis=0) if model else np.full(_DEPTHS_WITHOUT_MODEL, velocity)
    # Without a step, the model is taken to reach as deep as the records.
    dz = dz or (model.dz if model else 0) or axis.last / 2000 / float((1 / speeds).sum())
    farthest = max(float(np.quantile(np.abs(projected.offsets), _SERVED_SHARE)), projected.receiver_spacing)
    return suited(farthest, spectrum.highest(_USEFUL_LEVEL), speeds, dz * np.arange(1, len(speeds) + 1), velocity)


def _write(
    source: Source,
    output: Output,
    stack: SlantStack,
    terms: Terms,
    stations: Stations,
    line: LineHeader,
    angles: Array,
    drawn: list[int],
) -> tuple[Array, Array]:
    """Returns the input's power spectrum, and the records that are to be drawn."""
    writer = output.start(source, line, len(angles) * stations.number, new_headers=True)
    # A pipe takes the records in order, so it must wait for the last piece.
    held = drawn if writer.places_blocks else list(range(len(angles)))
    cells = len(angles) * stack.length
    needed = 4 * len(held) * stations.number * stack.samples + _BYTES_A_CELL * cells
    require_memory(needed, source.name, "use fewer angles or a larger --dx, or write to a file")
    sections = np.empty((len(held), stations.number, stack.samples), np.float32)
    power = np.zeros(1)
    size = min(max(_MOST_PIECE_CELLS // cells, 1), _STATIONS_A_PIECE)
    work = functools.partial(_sections, source, stack)
    with report.progress(output.label, stations.number, "stations") as advance:
        for first, values, more_power in output.engine.map(work, _pieces(terms, stations, size), _PIECE_BYTES):
            if writer.places_blocks:
                records = enumerate(zip(values, angles, strict=True))
                writer.write_blocks(plane_waves.angle_block(line, stations, n, first, *record) for n, record in records)
            sections[:, first : first + size] = values[held]
            power = power + more_power
            advance(values.shape[1])
    if writer.places_blocks:
        return power, sections
    writer.write_blocks(plane_waves.angle_block(line, stations, n, 0, sections[n], angles[n]) for n in held)
    return power, sections[drawn]


def _pieces(terms: Terms, stations: Stations, size: int) -> Iterator[_Piece]:
    width = terms.widths.max()
    for first in range(0, stations.number, size):
        own = Stations(stations.first + first * stations.spacing, stations.spacing, min(size, stations.number - first))
        near = slice(*np.searchsorted(terms.positions, [own.first - width, own.last + width]))
        yield _Piece(first, own, terms.select(near))


def _sections(source: Source, stack: SlantStack, piece: _Piece) -> tuple[int, Array, Array]:
    def load(traces: Array) -> Array:
        values = source.take(traces).floats()
        operations.require_finite(values, source.name, traces)
        doubts.warn_of_damage(source, values, traces)
        return values

    return piece.first, *stack.sections(piece.terms, piece.stations, load)
