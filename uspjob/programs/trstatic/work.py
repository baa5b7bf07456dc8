"""trstatic's work. A static is added to the times of a trace, so a negative one moves it up."""

import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from uspjob import report
from uspjob.arrays import Array
from uspjob.engine.outputs import Output
from uspjob.engine.reading import Reader
from uspjob.errors import DataError
from uspjob.formats.reading.sources import Source
from uspjob.formats.traces.block import Block
from uspjob.formats.words.tables import ELEVATION_SCALAR
from uspjob.formats.words.units import from_metres
from uspjob.programs.trstatic import Trstatic, header_statics, slow_ground, upholes
from uspjob.running import operations, samples
from uspjob.running.statics import with_statics
from uspjob.seismic.refraction import picks
from uspjob.seismic.signals import first_breaks
from uspjob.seismic.signals.sampling import TimeAxis
from uspjob.seismic.signals.spectrum import Spectrum
from uspjob.seismic.survey.checked import Survey
from uspjob.seismic.survey.coordinates import distances_between
from uspjob.seismic.survey.elevations import Elevations, is_null
from uspjob.seismic.survey.facts import HEIGHTS, read_facts
from uspjob.seismic.survey.ground import Ground, without_unplaced
from uspjob.seismic.survey.surface import Surface
from uspjob.seismic.velocities import water

# In metres a second: the replacement velocity on land, where the first breaks show none.
_USUAL_VELOCITY = 2000
# The traces in which the first breaks are sought. More are steadier in noise, and cost reading.
_SAMPLED_TRACES = 1024
# In reaches: the usual length over which the floating datum is smoothed, which is that of a split spread.
_SMOOTHED_REACHES = 2
# The floating datum's Gaussian has a sigma of this share of the smoothing length.
_SIGMA = 1 / 8
# The datum is written in hundredths where a whole unit of it is more than this share of a sample.
_COARSE_DATUM = 0.5

Tell = Callable[[str], None]


class _ToDatum(NamedTuple):
    """From the surface, to a flat datum or to the floating one under each midpoint. `delays` are the slow layer's."""

    ground: Ground
    elevations: Elevations
    datum: Surface | float
    velocity: float
    delays: slow_ground.Delays | None

    @property
    def needs_places(self) -> bool:
        return isinstance(self.datum, Surface) or self.delays is not None

    def words(self, block: Block, positions: Array) -> dict[str, Array]:
        """At each end, static = (datum - elevation) / velocity - delay. A shot's elevation is that of its charge."""
        ends = np.array(self.ground.ends(block)[:2])
        depths = block.word("ShtDep")
        stated = np.array([block.word(name) for name in HEIGHTS])
        for end, row in np.argwhere(self.elevations.is_missing(stated) & block.live())[:1]:
            _warn_of_missing(f"{block.layout.name}: trace {positions[row] + 1}", end, stated[end, row])
        heights = self.elevations.mended(stated, ends)
        heights[0] -= depths
        datum = self.datum.at(ends.mean(axis=0)) if isinstance(self.datum, Surface) else np.full(block.size, self.datum)
        source, receiver = 1000 * (datum - heights) / self.velocity - (self.delays(ends, depths) if self.delays else 0)
        return {"shift": source + receiver, "InStAp": source, "RcStAp": receiver, "RfSrEl": datum}


def _to_flat(datum: float, velocity: float, block: Block, _positions: Array) -> dict[str, Array]:
    """From the datum that each trace is on. With no velocity, the samples are depths."""
    rise = datum - block.word("RfSrEl")
    words = {"RfSrEl": np.full(block.size, datum)}
    if not velocity:
        return words | {"shift": rise}
    each = 1000 * rise / velocity
    return words | {"shift": 2 * each} | {name: block.word(name) + each for name in ("InStAp", "RcStAp")}


def operate(parameters: Trstatic, source: Source, reader: Reader, output: Output) -> Source:
    tell = output.printout(parameters.printout)
    datum = parameters.datum
    source = reader.rereadable(source)
    TimeAxis.required(source, may_be_depth=datum is not None)
    if parameters.from_headers:
        return header_statics.applied(parameters, source, reader)
    facts = read_facts(source, reader, every_trace=bool(parameters.picks), more=("UphlTm", *picks.SURVEY_WORDS))
    has_ground = bool(parameters.model or parameters.picks)
    if source.line.is_depth or (source.line.get("RepVel") and (datum is not None or not parameters.force)):
        if has_ground:
            raise DataError(f"{source.name}: it is on a datum already, so its slow ground cannot be replaced")
        return _onward(parameters, source, facts.rows, tell)
    if cause := _why_not_shifted(source, facts.rows, parameters.force, has_ground):
        report.warn(cause)
        return source
    survey = Survey.of(source, facts, parameters.coordinate_scale, tell)
    if datum is None:
        survey.require_coordinates()
    plan = _planned(parameters, survey, reader, tell)
    # What a stacked trace keeps of its coordinates says nothing of whether it is in its place.
    if plan.needs_places and not survey.is_stack:
        source = operations.on_headers(source, functools.partial(without_unplaced, survey.ground))
    if 2000 / plan.velocity > _COARSE_DATUM * source.line.interval:
        source = operations.with_hundredths(source, ELEVATION_SCALAR)
    line = source.line.set(RepVel=plan.velocity).on_datum(None if isinstance(plan.datum, Surface) else plan.datum)
    return with_statics(source.with_line(line), plan.words)


def _why_not_shifted(source: Source, rows: Array, is_forced: bool, has_ground: bool) -> str:
    if rows["StaCor"].any() and not is_forced:
        return (
            f"{source.place_of(int(rows['trace'][rows['StaCor'] != 0][0]))} has a static applied already (StaCor), "
            "so no trace is shifted; give --force to shift them all the same"
        )
    heights = np.array([rows[name] for name in HEIGHTS], float)
    is_blank = (is_null(heights) & (heights <= 0)).all()
    if is_blank and not has_ground and (heights.any() or not rows["ShtDep"].any()):
        stated = " or ".join(f"{value:g}" if value else "zero" for value in np.unique(heights))
        return f"{source.name}: it has no elevations (SrPtEl and GrpElv are all {stated}), so nothing is shifted"
    return ""


def _planned(parameters: Trstatic, survey: Survey, reader: Reader, tell: Tell) -> _ToDatum:
    elevations = survey.elevations
    _warn_of_all_missing(survey)
    slow = slow_ground.given(parameters, survey, reader, tell)
    velocity = slow.velocity if slow else parameters.replacement_velocity or _replacement_velocity(survey, reader, tell)
    if elevations.at_sea:
        tell("the line is taken to be at sea, whose surface has an elevation of 0")
    heights = elevations.mended(survey.heights, survey.ends)
    delays = slow.delays if slow else None
    lost = delays(survey.ends, survey.rows["ShtDep"]) if delays else np.zeros(1)
    datum: Surface | float
    if parameters.datum is None and not elevations.at_sea:
        # Raised by what the slow ground delays, so that times stay near those that were recorded, as moveout needs.
        datum = _floating_datum(survey, heights + velocity * lost / 1000, parameters.smoothing)
        floating = datum.at(survey.midpoints)
        tell(f"the floating datum runs from {floating.min():.0f} to {floating.max():.0f}")
    else:
        datum = parameters.datum or 0.0
        tell(f"the datum is {datum:g}")
        _require_near(survey.source, float(np.abs(heights - datum).min()), velocity)
    if delays:
        tell(f"the slow ground delays the receivers by {lost[1].min():.3g} to {lost[1].max():.3g} ms")
    elif holes := upholes.delays_at_shots(survey.source, survey.rows, velocity):
        tell(f"by the uphole times, the slow layer delays by {holes.values.min():.3g} to {holes.values.max():.3g} ms")
        delays = functools.partial(slow_ground.of_upholes, holes)
    return _ToDatum(survey.ground, elevations, datum, velocity, delays)


def _floating_datum(survey: Survey, heights: Array, smoothing: float | None) -> Surface:
    """Its sigma is no wider than the survey."""
    points = survey.ends.reshape(-1, 2)
    smoothing = smoothing or _SMOOTHED_REACHES * survey.reach or np.inf
    sigma = min(_SIGMA * smoothing, np.ptp(points, axis=0).max() or 1)
    return Surface.through(points, heights.ravel(), sigma)


def _require_near(source: Source, distance: float, velocity: float) -> None:
    if 2000 * distance / velocity > source.layout.samples * source.line.interval:
        raise DataError(
            f"{source.name}: the datum lies at least {distance:.0f} from its surface, which would shift all "
            "out of its traces; give another --datum"
        )


def _warn_of_all_missing(survey: Survey) -> None:
    heights = survey.heights
    is_missing = survey.elevations.is_missing(heights)
    for row, end in np.argwhere(is_missing.T)[:1]:
        place = survey.source.place_of(int(survey.traces[row]))
        _warn_of_missing(place, end, heights[end, row], f", as are {np.count_nonzero(is_missing)} in all")


def _warn_of_missing(place: str, end: int, height: float, others: str = "") -> None:
    report.warn(
        f"{place} has an elevation ({HEIGHTS[end]}) of {height:g}, which is missing or impossible{others}; "
        "such elevations are taken from the stations around them",
        kind="missing elevations",
    )


def _onward(parameters: Trstatic, source: Source, rows: Array, tell: Tell) -> Source:
    """Of traces, a stack or an image that is on a datum already."""
    if parameters.datum is None:
        report.warn(f"{source.name}: it is on a datum already, so nothing is shifted; --datum takes it to a flat one")
        return source
    if not rows["RfSrEl"].any() and not source.line.get("RepVel"):
        report.warn(f"{source.name}: it has no datum elevations (RfSrEl), so nothing is shifted")
        return source
    velocity = 0 if source.line.is_depth else parameters.replacement_velocity or source.line.get("RepVel")
    tell(f"from a datum of {rows['RfSrEl'].min():.0f} to {rows['RfSrEl'].max():.0f}, to {parameters.datum:g}")
    if parameters.datum < rows["RfSrEl"].max() - 1:
        report.warn(f"{source.name}: what lies above --datum {parameters.datum:g} is cut off")
    if parameters.datum % 1:
        source = operations.with_hundredths(source, ELEVATION_SCALAR)
    source = source.with_line(source.line.on_datum(parameters.datum))
    return with_statics(source, functools.partial(_to_flat, parameters.datum, velocity))


def _replacement_velocity(survey: Survey, reader: Reader, tell: Tell) -> float:
    source = survey.source
    if survey.elevations.at_sea:
        found = water.velocity_in(source, None)
        tell(f"the replacement velocity is {found:g}, that of water")
        return found
    traces = samples.sample_of(source, reader, _SAMPLED_TRACES)
    sources, receivers, is_placed = survey.ground.ends(traces.headers)
    offsets = distances_between(sources, receivers) * is_placed
    period = Spectrum.typical(traces.samples, traces.axis).period
    if found := first_breaks.velocity_of(traces.samples, offsets, traces.axis, period, survey.unit):
        tell(f"the replacement velocity is {found:g}, that of the first breaks")
        return found
    found = round(from_metres(_USUAL_VELOCITY, survey.unit), -1)
    report.warn(f"{source.name}: its first breaks give no velocity, so {found:g} is taken; give --replacement-velocity")
    return found
