"""shotsrme's work. The spectra on even stations wait in scratch files; each piece is then a few stations' shots."""

import functools
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
import scipy.fft

from uspjob import report
from uspjob.arrays import Array
from uspjob.engine.outputs import Output
from uspjob.engine.reading import Reader
from uspjob.errors import DataError
from uspjob.formats.reading.sources import Source
from uspjob.formats.traces.block import Block
from uspjob.formats.traces.layout import Layout
from uspjob.formats.traces.line import LineHeader
from uspjob.formats.words.units import FOOT
from uspjob.programs.shotsrme import Shotsrme, matching
from uspjob.programs.shotsrme.prediction import Mesh
from uspjob.running import components, operations
from uspjob.running.operations import Traces
from uspjob.running.samples import sample_of
from uspjob.seismic.signals import mutes
from uspjob.seismic.signals.fourier import fast_length
from uspjob.seismic.signals.levelling import peak_sizes
from uspjob.seismic.signals.sampling import TimeAxis
from uspjob.seismic.signals.spectrum import Spectrum
from uspjob.seismic.survey import ground as grounds
from uspjob.seismic.survey import shots, spread
from uspjob.seismic.velocities import water

# Elevations vary by no more metres at sea; and shots lie at most this many receivers, or usual wavelengths, apart.
_SEA_RELIEF = 5
_SPARSEST = 4
_SPARSEST_WAVELENGTHS = 1.5
_FEWEST_SHOTS = 8
_PIECE_SAMPLES = 2**21
_MOST_STATIONS = 32
_GRIDDED_TRACES = 1024
_DIRECT_PERIODS = 2
_POWERS = "power with and without multiples"


class _Survey(NamedTuple):
    """For each live trace that has a place: its position in the input, its midpoint, and the size of its offset."""

    traces: Array
    midpoints: Array
    offsets: Array


class _Cells(NamedTuple):
    """Rows of the mesh from `first` on. Each is the mean of two traces, (2, rows), by `weights`."""

    first: int
    traces: Array
    offsets: Array
    weights: Array


def operate(parameters: Shotsrme, source: Source, reader: Reader, output: Output) -> Source:
    tell = output.printout(parameters.printout)
    axis = TimeAxis.required(source)
    source = reader.stored(source)
    components.warn_of_mixture(source, reader)
    spectrum = Spectrum.typical(sample := sample_of(source, reader).samples, axis)
    period = spectrum.period
    speed = water.velocity_in(source, parameters.water_velocity)
    survey, spacing = _survey(parameters, source, reader, speed * period / 1000, tell)
    behind = survey.midpoints - survey.offsets / 2
    phase = spread.phase_of(behind, spacing)[0]
    first = phase + spacing * round((behind.min() - phase) / spacing)
    frequencies = axis.frequencies(length := fast_length(2 * axis.size))
    band = slice(1, max(int(np.searchsorted(frequencies, 1.1 * spectrum.band(0.02)[1])), 2))
    counts = (
        round(((survey.midpoints + survey.offsets / 2).max() - first) / spacing) + 1,
        round(survey.offsets.max() / spacing) + 1,
    )
    mesh = Mesh(
        first,
        spacing,
        counts[0],
        counts[1],
        axis,
        speed,
        _DIRECT_PERIODS * period,
        length,
        band,
        float(np.median(peak_sizes(sample))),
    )
    tell(
        f"{mesh.stations} stations every {spacing:g}, with {mesh.offsets} offsets; "
        f"the nearest recorded is {survey.offsets.min():.0f}"
    )
    places = np.zeros((2, source.count or 0))
    places[:, survey.traces] = survey.midpoints, survey.offsets
    size = min(max(_PIECE_SAMPLES // (mesh.offsets * axis.size), 4), _MOST_STATIONS)
    groups = np.full(source.count or 0, -1)
    groups[survey.traces] = _cells_of(mesh, survey.midpoints, survey.offsets)[0] // size
    # Traces without a place pass in groups of their own.
    groups[groups < 0] = -1 - np.arange(np.count_nonzero(groups < 0)) // _GRIDDED_TRACES
    shared = output.share(places)
    result = source
    data = _gridded(source, reader, mesh, survey)
    for turn in range(parameters.iterations):
        primaries = _gridded(result, reader, mesh, survey) if turn else data
        is_last = turn == parameters.iterations - 1
        subtraction = _Subtraction(
            mesh, primaries, data, shared, period / axis.interval, parameters.multiples and is_last, is_last
        )
        result = operations.on_gathers(source, reader, groups, subtraction.apply)
    before, after = report.take_tally(_POWERS)
    tell(f"the multiples had {100 * (1 - after / before):.0f}% of the power")
    return result


def _survey(
    parameters: Shotsrme, source: Source, reader: Reader, wavelength: float, tell: Callable[[str], None]
) -> tuple[_Survey, float]:
    """And the spacing of the receivers."""
    name = source.name
    facts, units = grounds.read_facts(source, reader, every_trace=True)
    grounds.refuse_stack(source, facts)
    relief = max(float(np.ptp(np.quantile(facts[word], [0.02, 0.98]))) for word in ("SrPtEl", "GrpElv"))
    is_rough = relief * (FOOT if source.length_unit == "ft" else 1) > _SEA_RELIEF
    if source.line.get("RepVel") or (is_rough and np.median(facts["GrpElv"]) >= 0):
        raise DataError(
            f"{name}: it is land data, with elevations that vary by {relief:.0f}; "
            "shotsrme needs the flat surface of the sea"
        )
    ground, placed = grounds.checked(source, facts, units, parameters.coordinate_scale, tell)
    grounds.warn_of_unplaced(
        source, np.setdiff1d(facts["trace"], placed["trace"], assume_unique=True), "left as they are"
    )
    track = spread.course_of(placed, ground.reach)
    shot_of = spread.shots_in(placed, ground.reach)
    if spread.is_area(placed, shot_of, track):
        raise DataError(
            f"{name}: it is a 3D survey, and shotsrme takes one 2D line; choose a cable and a gun with tredit --keep"
        )
    receivers = track.along(placed["receiver"])
    tolerance = shots.tolerance_for(ground.reach)
    gaps = np.diff(np.sort(track.along(placed["source"][np.unique(shot_of, return_index=True)[1]])))
    if not len(steps := spread.receiver_steps(receivers, shot_of, tolerance)):
        raise DataError(f"{name}: no shot has two receivers, as in post-stack data; shotsrme needs shot records")
    if len(gaps := gaps[gaps > tolerance]) + 1 < _FEWEST_SHOTS:
        raise DataError(
            f"{name}: its {len(gaps) + 1} shots are too sparse: a multiple is predicted from the shots along its spread"
        )
    spacing = spread.usual_step(steps, float(np.ptp(receivers)))
    if (
        np.median(gaps)
        > (most := max(min(_SPARSEST * spacing, _SPARSEST_WAVELENGTHS * wavelength), 2 * spacing)) * 1.02
    ):
        raise DataError(
            f"{name}: its shots, every {np.median(gaps):.0f}, are too sparse to predict multiples from; "
            f"the limit is {most:.0f}"
        )
    return _Survey(placed["trace"], track.along(grounds.midpoints(placed)), grounds.distances(placed)), spacing


def _cells_of(mesh: Mesh, midpoints: Array, offsets: Array) -> tuple[Array, Array]:
    steps = np.rint(offsets / mesh.spacing).clip(max=mesh.offsets - 1)
    stations = np.rint((midpoints - mesh.first) / mesh.spacing - steps / 2).clip(0, mesh.stations - 1)
    return stations.astype(np.int64), steps.astype(np.int64)


def _gridded(source: Source, reader: Reader, mesh: Mesh, survey: _Survey) -> Source:
    """Each row lies between two traces of the nearest recorded offset, by midpoint. Beyond the line there is
    nothing."""
    steps = _cells_of(mesh, survey.midpoints, survey.offsets)[1]
    width = 4.0 * (mesh.stations + mesh.offsets)
    keys = steps * width + (survey.midpoints - mesh.first) / mesh.spacing
    order = np.argsort(keys)
    recorded = np.unique(steps)
    nearest = recorded[np.abs(np.arange(mesh.offsets)[:, None] - recorded).argmin(axis=1)]
    keys = keys[order]

    def pieces() -> Iterator[_Cells]:
        for first in range(0, count, _GRIDDED_TRACES):
            station, step = np.divmod(np.arange(first, min(first + _GRIDDED_TRACES, count)), mesh.offsets)
            wanted = nearest[step] * width + station + step / 2
            sides = (np.searchsorted(keys, wanted) - np.array([[1], [0]])).clip(0, len(keys) - 1)
            distances = np.abs(keys[sides] - wanted)
            weights = (distances < width / 3) / (distances + 1e-6)
            weights *= (distances.min(axis=0) < 2 * _SPARSEST) / (weights.sum(axis=0) + 1e-30)
            yield _Cells(first, survey.traces[order[sides]], survey.offsets[order[sides]], weights.astype(np.float32))

    count = mesh.stations * mesh.offsets
    samples = 2 * (mesh.band.stop - mesh.band.start)
    like = Source(Layout("usp", "<", samples, name=source.name), LineHeader({}), count)
    return reader.scratch.traces(like, count, functools.partial(_rows, source, mesh, like.layout), pieces(), 2**25)


def _rows(source: Source, mesh: Mesh, layout: Layout, cells: _Cells) -> Iterator[Block]:
    count = cells.traces.shape[1]
    spectra = np.zeros((count, layout.samples // 2), np.complex64)
    wanted = mesh.spacing * ((cells.first + np.arange(count)) % mesh.offsets)
    for traces, offsets, weights in zip(cells.traces, cells.offsets, cells.weights, strict=True):
        if len(rows := np.flatnonzero(weights > 1e-3)):
            known, which = np.unique(traces[rows], return_inverse=True)
            operations.require_finite(values := source.take(known).floats(), source.name, known)
            spectra[rows] += mesh.spectra(values[which], offsets[rows], wanted[rows]) * weights[rows, None]
    yield Block(layout, cells.first, np.zeros((count, layout.header_bytes), np.uint8), spectra.view(np.float32))


class _Subtraction(NamedTuple):
    mesh: Mesh
    primaries: Source
    data: Source
    places: Callable[[], Array]
    period: float
    gives_multiples: bool
    is_counted: bool

    def apply(self, traces: Traces) -> Traces:
        mesh = self.mesh
        midpoints, offsets = self.places()[:, traces.positions]
        values = traces.samples
        multiples = np.zeros_like(values)
        if midpoints.any() or offsets.any():
            stations, steps = _cells_of(mesh, midpoints, offsets)
            own = range(int(stations.min()), int(stations.max()) + 1)
            spectra = np.pad(
                mesh.multiples(self.primaries, self.data, own)[stations - own.start, steps],
                ((0, 0), (mesh.band.start, 0)),
            )
            predicted = mesh.moved(
                scipy.fft.irfft(spectra, mesh.length)[:, : mesh.axis.size], mesh.spacing * steps, offsets
            )
            order = np.lexsort((stations, steps))
            multiples[order] = matching.matched(values[order], predicted[order], offsets[order], self.period)
            mutes.restored(multiples, mutes.find(values))
        if self.is_counted:
            report.tally(
                _POWERS, np.array([np.square(each, dtype=float).sum() for each in (values, values - multiples)])
            )
        return traces._replace(samples=multiples if self.gives_multiples else values - multiples)
