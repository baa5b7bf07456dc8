"""shotsrme's work. The spectra on even stations wait in scratch files; each piece is then a few stations' shots."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from uspjob import report
from uspjob.arrays import Array
from uspjob.engine.outputs import Output
from uspjob.engine.reading import Reader
from uspjob.errors import DataError
from uspjob.formats.reading.sources import Source
from uspjob.formats.words.units import from_metres
from uspjob.programs.shotsrme import Shotsrme, matching
from uspjob.programs.shotsrme.gridding import SPARSEST, Recorded, gridded
from uspjob.programs.shotsrme.prediction import Mesh, Spectra
from uspjob.running import components, operations
from uspjob.running.operations import Traces
from uspjob.running.samples import sample_of
from uspjob.seismic.signals import mutes
from uspjob.seismic.signals.fourier import fast_length
from uspjob.seismic.signals.levelling import peak_sizes
from uspjob.seismic.signals.sampling import TimeAxis
from uspjob.seismic.signals.spectrum import Spectrum
from uspjob.seismic.survey import spread
from uspjob.seismic.survey.checked import Survey, read_survey
from uspjob.seismic.velocities import water

# In metres: the elevations vary by no more at sea.
_SEA_RELIEF = 5
# With fewer shots than this, no spread has enough along it.
_FEWEST_SHOTS = 8
# In usual wavelengths: shots that lie farther apart alias the sum, unless that is within two receivers. Empirical.
_SPARSEST_WAVELENGTHS = 1.5
# Their spacing may pass its limit by this factor, since coordinates are rounded.
_SPACING_SLACK = 1.02
# In periods: the length of the direct wave, which has no multiple and is muted.
_DIRECT_PERIODS = 2
# The band ends above the last frequency with this share of the largest amplitude.
_BAND_LEVEL = 0.02
# It ends at this many times that frequency.
_BAND_MARGIN = 1.1
# The samples of the shots that share one matching filter. It bounds the memory of a piece.
_PIECE_SAMPLES = 2**21
# The fewest and the most stations in such a piece. Fewer fit the filter worse; more let the wavelet change less.
_PIECE_STATIONS = (4, 32)
# The traces without a place that pass in one piece.
_UNPLACED_AT_ONCE = 1024

# On traces that it was not fitted to, the filter must take out this share of the levelled power. A prediction from
# primaries alone takes less, by chance. Empirical.
_LEAST_GAIN = 0.01

_UNSEEN = "levelled power of unseen traces, with and without multiples"
_POWERS = "power with and without multiples"


def operate(parameters: Shotsrme, source: Source, reader: Reader, output: Output) -> Source:
    tell = output.printout(parameters.printout)
    axis = TimeAxis.required(source)
    source = reader.stored(source)
    components.warn_of_mixture(source, reader)
    sample = sample_of(source, reader).samples
    spectrum = Spectrum.typical(sample, axis)
    speed = water.velocity_in(source, parameters.water_velocity)
    survey = read_survey(source, reader, parameters.coordinate_scale, tell, every_trace=True)
    _require_marine_line(survey)
    spacing = _receiver_spacing(survey, speed * spectrum.period / 1000)
    recorded = Recorded(survey.traces, survey.track.along(survey.midpoints), survey.offsets)
    del survey
    mesh = _mesh(recorded, spacing, axis, spectrum, speed, float(np.median(peak_sizes(sample))))
    tell(
        f"{mesh.stations} stations every {spacing:g}, with {mesh.offsets} offsets; "
        f"the nearest recorded is {recorded.offsets.min():.0f}"
    )

    places = np.zeros((2, source.count or 0))
    places[:, recorded.traces] = [recorded.midpoints, recorded.offsets]
    groups = _groups(mesh, recorded, source.count or 0)
    data = gridded(source, reader, mesh, recorded)
    subtraction = _Subtraction(mesh, data, data, output.share(places), spectrum.period / axis.interval)
    for _ in range(parameters.iterations - 1):
        primaries = operations.on_gathers(source, reader, groups, subtraction.apply)
        subtraction = subtraction._replace(primaries=gridded(primaries, reader, mesh, recorded))
    last = subtraction._replace(gives_multiples=parameters.multiples, is_counted=True)
    result = operations.on_gathers(source, reader, groups, last.apply)
    before, after = report.take_tally(_POWERS)
    with_multiples, without = report.take_tally(_UNSEEN) + np.zeros(2)
    if without >= (1 - _LEAST_GAIN) * with_multiples:
        tell("no multiples are taken out: their prediction does not fit traces that it was not matched to")
        return operations.on_samples(source, _silence) if parameters.multiples else source
    tell(f"the multiples had {100 * (1 - after / before):.0f}% of the power")
    return result


def _silence(traces: Traces) -> Array:
    return np.zeros_like(traces.samples)


def _require_marine_line(survey: Survey) -> None:
    name = survey.source.name
    survey.refuse_stack()
    is_rough = survey.relief > from_metres(_SEA_RELIEF, survey.unit)
    if survey.source.line.get("RepVel") or (is_rough and np.median(survey.rows["GrpElv"]) >= 0):
        raise DataError(
            f"{name}: it is land data, with elevations that vary by {survey.relief:.0f}; "
            "shotsrme needs the flat surface of the sea"
        )
    survey.require_coordinates()
    survey.warn_of_unplaced("left as they are")
    if survey.is_area:
        raise DataError(
            f"{name}: it is a 3D survey, and shotsrme takes one 2D line; choose a cable and a gun with tredit --keep"
        )


def _receiver_spacing(survey: Survey, wavelength: float) -> float:
    """Once the shots are seen to be dense enough."""
    name = survey.source.name
    if not (spacing := survey.receiver_spacing):
        raise DataError(f"{name}: no shot has two receivers, as in post-stack data; shotsrme needs shot records")
    shots = survey.sources[np.unique(survey.shot_of, return_index=True)[1]]
    gaps = np.diff(np.sort(survey.track.along(shots)))
    gaps = gaps[gaps > survey.tolerance]
    if len(gaps) + 1 < _FEWEST_SHOTS:
        raise DataError(
            f"{name}: its {len(gaps) + 1} shots are too sparse: a multiple is predicted from the shots along its spread"
        )
    widest = max(min(SPARSEST * spacing, _SPARSEST_WAVELENGTHS * wavelength), 2 * spacing)
    if np.median(gaps) > _SPACING_SLACK * widest:
        raise DataError(
            f"{name}: its shots, every {np.median(gaps):.0f}, are too sparse to predict multiples from; "
            f"the limit is {widest:.0f}"
        )
    return spacing


def _mesh(recorded: Recorded, spacing: float, axis: TimeAxis, spectrum: Spectrum, speed: float, scale: float) -> Mesh:
    behind = recorded.midpoints - recorded.offsets / 2
    ahead = recorded.midpoints + recorded.offsets / 2
    phase = spread.phase_of(behind, spacing)[0]
    first = phase + spacing * round((behind.min() - phase) / spacing)
    # A convolution of two traces is twice as long as they are.
    length = fast_length(2 * axis.size)
    highest = _BAND_MARGIN * spectrum.band(_BAND_LEVEL)[1]
    return Mesh(
        first=first,
        spacing=spacing,
        stations=round((ahead.max() - first) / spacing) + 1,
        offsets=round(recorded.offsets.max() / spacing) + 1,
        axis=axis,
        water=speed,
        direct=_DIRECT_PERIODS * spectrum.period,
        length=length,
        band=slice(1, max(int(np.searchsorted(axis.frequencies(length), highest)), 2)),
        scale=scale,
    )


def _groups(mesh: Mesh, recorded: Recorded, count: int) -> Array:
    """The piece of each trace of the input. Those without a place pass in pieces of their own."""
    size = np.clip(_PIECE_SAMPLES // (mesh.offsets * mesh.axis.size), *_PIECE_STATIONS)
    groups = np.full(count, -1)
    groups[recorded.traces] = mesh.cells_of(recorded.midpoints, recorded.offsets)[0] // size
    groups[groups < 0] = -1 - np.arange(np.count_nonzero(groups < 0)) // _UNPLACED_AT_ONCE
    return groups


class _Subtraction(NamedTuple):
    """`places` has the midpoint and the offset of each trace of the input. `period` is in samples."""

    mesh: Mesh
    primaries: Spectra
    data: Spectra
    places: Callable[[], Array]
    period: float
    gives_multiples: bool = False
    is_counted: bool = False

    def apply(self, traces: Traces) -> Traces:
        values = traces.samples
        midpoints, offsets = self.places()[:, traces.positions]
        multiples = np.zeros_like(values)
        if midpoints.any() or offsets.any():
            predicted = self.mesh.predicted(self.primaries, self.data, midpoints, offsets)
            # In the order of their cells, so that the file's order does not choose the traces for the filter.
            order = np.lexsort(self.mesh.cells_of(midpoints, offsets))
            multiples[order], unseen = matching.matched(values[order], predicted[order], offsets[order], self.period)
            if self.is_counted:
                report.tally(_UNSEEN, unseen)
            mutes.restored(multiples, mutes.find(values))
        left = values - multiples
        if self.is_counted:
            report.tally(_POWERS, np.array([np.square(each, dtype=float).sum() for each in (values, left)]))
        return traces._replace(samples=multiples if self.gives_multiples else left)
