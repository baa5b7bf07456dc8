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
from uspjob.programs.pwsynth import AngleFan, Pwsynth
from uspjob.programs.pwsynth import survey as surveys
from uspjob.programs.pwsynth.angles import suited
from uspjob.programs.pwsynth.slant_stack import SlantStack
from uspjob.programs.pwsynth.survey import Survey, Terms
from uspjob.running import operations, samples
from uspjob.seismic.signals import spikes
from uspjob.seismic.signals.levelling import peak_sizes
from uspjob.seismic.signals.sampling import TimeAxis
from uspjob.seismic.signals.spectrum import Spectrum, band_of
from uspjob.seismic.survey import ground as grounds
from uspjob.seismic.survey.sections import Stations
from uspjob.seismic.velocities.model_files import Model
from uspjob.seismic.velocities.placing import check_units
from uspjob.seismic.waves import plane_waves

_STATIONS_A_PIECE = 32
_MOST_PIECE_CELLS = 2**21
# An output with more traces than both of these comes from a wrong coordinate or spacing.
_FREE_STATIONS = 100_000
_MOST_STATIONS_A_TRACE = 10
# Aliasing matters where the amplitude is at least this share of the largest.
_ALIASED_LEVEL = 0.1
# The share of the largest amplitude at which the band ends, for the step of angle; and a static, in periods.
_USEFUL_LEVEL = 0.3
_HARMLESS_STATIC = 0.25
# A spike harms the image if it is this many times the usual peak, and a bias this many times the usual sample.
_HARMFUL_SPIKE = 10
_HARMFUL_BIAS = 2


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
    facts, units = grounds.read_facts(source, reader, every_trace=True)
    _warn_of_relief(source, reader, facts, velocity)
    survey = surveys.read_survey(source, facts, units, parameters, tell)
    del facts
    dx = round(parameters.dx or survey.receiver_spacing, 3)
    terms = surveys.terms_of(survey, dx)
    stations = surveys.stations_of(survey, terms, dx)
    if stations.number > max(_FREE_STATIONS, _MOST_STATIONS_A_TRACE * len(survey.traces)):
        raise DataError(
            f"{source.name}: a grid of {stations.number} traces, every {dx:g} over {stations.last - stations.first:g}, "
            "is too large for memory; check the coordinates, or raise --dx"
        )
    tell(
        f"{len(survey.traces)} traces of {parameters.sources} sources; "
        f"shots every {survey.shot_spacing:g}, receivers every {survey.receiver_spacing:g}"
    )
    if twins := len(terms.traces) - len(survey.traces):
        tell(f"the spread lacks one side, so {twins} traces are added by reciprocity")
    if not isinstance(fan := parameters.angles, AngleFan):
        fan = _suited_angles(axis, samples.spectrum_of(source, reader), survey, model, parameters.velocity_dz, velocity)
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
    if len(np.unique(survey.sources)) > 1 and parameters.angles != AUTO:
        _warn_if_aliased(source.name, stack, power, survey.shot_spacing)
    if picture:
        titles = (f"{os.path.basename(source.name)}, {angles[record]:g} degrees" for record in drawn)
        found = [views.of_section(title, values, line) for title, values in zip(titles, sections, strict=True)]
        canvas.save(panels.figure(found), picture)


def _warn_of_relief(source: Source, reader: Reader, facts: Array, velocity: float) -> None:
    relief = max(float(np.ptp(np.quantile(facts[name], [0.02, 0.98]))) for name in ("SrPtEl", "GrpElv"))
    if not relief or source.line.get("RepVel") or facts["StaCor"].any():
        return
    if 2000 * relief / velocity > _HARMLESS_STATIC * samples.spectrum_of(source, reader).period:
        report.warn(
            f"{source.name}: its elevations vary by {relief:.3g}, but no statics have been applied; run trstatic first"
        )


def _suited_angles(
    axis: TimeAxis, spectrum: Spectrum, survey: Survey, model: Model | None, dz: float | None, velocity: float
) -> AngleFan:
    highest = max(spectrum.band(_USEFUL_LEVEL)[1], 1000 / spectrum.period)
    speeds = np.median(model.values, axis=0) if model else np.full(100, velocity)
    # Without a step, the model is taken to reach as deep as the records.
    dz = dz or (model.dz if model else 0) or axis.last / 2000 / float((1 / speeds).sum())
    reach = max(float(np.quantile(np.abs(survey.offsets), 0.95)), survey.receiver_spacing)
    return suited(reach, highest, speeds, dz * np.arange(1, len(speeds) + 1), velocity)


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
    needed = 4 * len(held) * stations.number * stack.samples + 64 * cells
    require_memory(needed, source.name, "use fewer angles or a larger --dx, or write to a file")
    sections = np.empty((len(held), stations.number, stack.samples), np.float32)
    power = np.zeros(1)
    size = min(max(_MOST_PIECE_CELLS // cells, 1), _STATIONS_A_PIECE)
    work = functools.partial(_sections, source, stack)
    with report.progress(output.label, stations.number, "stations") as advance:
        for first, values, more_power in output.engine.map(work, _pieces(terms, stations, size), 2**26):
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
    reach = terms.reach.max()
    for first in range(0, stations.number, size):
        own = Stations(stations.first + first * stations.spacing, stations.spacing, min(size, stations.number - first))
        near = slice(*np.searchsorted(terms.positions, [own.first - reach, own.last + reach]))
        yield _Piece(first, own, terms.select(near))


def _sections(source: Source, stack: SlantStack, piece: _Piece) -> tuple[int, Array, Array]:
    def load(traces: Array) -> Array:
        values = source.take(traces).floats()
        operations.require_finite(values, source.name, traces)
        _warn_of_damage(source, values, traces)
        return values

    return piece.first, *stack.sections(piece.terms, piece.stations, load)


def _warn_of_damage(source: Source, values: Array, traces: Array) -> None:
    peaks = peak_sizes(values)[:, 0]
    loud = np.flatnonzero(peaks > _HARMFUL_SPIKE * np.median(peaks[values.any(axis=1)] if values.any() else peaks))
    for row, sample in zip(*(each[:1] for each in spikes.spikes(values[loud])), strict=True):
        cause = f"has a spike of {values[loud[row], sample]:.3g} at sample {sample + 1}"
        report.warn(
            f"{source.place_of(traces[loud[row]])} {cause}, which spoils the image; tredit --despike takes such out",
            "spike",
        )
    biases = spikes.biases(values[:, :: values.shape[1] // 128 + 1], _HARMFUL_BIAS)
    for row in np.flatnonzero(np.abs(biases) > np.median(peaks) / 30)[:1]:
        cause = f"has a constant bias of {biases[row]:.3g}"
        report.warn(
            f"{source.place_of(traces[row])} {cause}, which spoils the image; tredit --despike takes that out", "bias"
        )


def _warn_if_aliased(name: str, stack: SlantStack, power: Array, shot_spacing: float) -> None:
    """A row of shots makes one plane wave only while neighbours fire less than half a period apart."""
    lag = shot_spacing * float(np.abs(stack.rays).max())
    highest = band_of(power, stack.frequencies, _ALIASED_LEVEL)[1] if power.any() else 0
    if 2 * lag * highest > 1:
        report.warn(
            f"{name}: shots {shot_spacing:g} apart alias the largest angle above {1 / (2 * lag):.1f} Hz, "
            f"and the data reaches {highest:.0f} Hz; use smaller angles, or give pwmigrate a lower --fmax"
        )
