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
from uspjob.formats.words.units import FOOT
from uspjob.programs.trstatic import Trstatic, header_statics, upholes
from uspjob.running import operations, samples
from uspjob.running.statics import with_statics
from uspjob.seismic.signals import first_breaks
from uspjob.seismic.signals.sampling import TimeAxis
from uspjob.seismic.signals.spectrum import Spectrum
from uspjob.seismic.survey import elevations
from uspjob.seismic.survey import ground as grounds
from uspjob.seismic.survey.elevations import Elevations
from uspjob.seismic.survey.ground import Ground
from uspjob.seismic.survey.surface import Scattered, Surface
from uspjob.seismic.velocities import water

# In metres a second: the fastest refractor, and what is taken on land where the first breaks show none.
_FASTEST_REFRACTOR = 6000
_USUAL_VELOCITY = 2000
# The floating datum's Gaussian has a sigma of this share of the smoothing length.
_SIGMA = 1 / 8
# The datum is written in hundredths where a whole unit of it is more than this share of a sample.
_COARSE_DATUM = 0.5
_HEIGHTS = ("SrPtEl", "GrpElv")
_SAMPLED_TRACES = 1024

Tell = Callable[[str], None]


class _ToDatum(NamedTuple):
    """From the surface, to a flat datum or to the floating one under each midpoint. `delays` are the slow layer's."""

    ground: Ground
    elevations: Elevations
    datum: Surface | float
    velocity: float
    delays: Scattered | None

    def words(self, block: Block, positions: Array) -> dict[str, Array]:
        ends = np.array(self.ground.ends(block)[:2])
        depths = block.word("ShtDep")
        stated = np.array([block.word(name) for name in _HEIGHTS])
        for end, row in np.argwhere(self.elevations.is_missing(stated) & block.live())[:1]:
            _warn_of_missing(f"{block.layout.name}: trace {positions[row] + 1}", end, stated[end, row])
        heights = self.elevations.mended(stated, ends)
        heights[0] -= depths
        datum = self.datum.at(ends.mean(axis=0)) if isinstance(self.datum, Surface) else np.full(block.size, self.datum)
        source, receiver = 1000 * (datum - heights) / self.velocity
        if self.delays:
            # A shot on the surface goes down through the layer too.
            source -= self.delays.at(ends[0]) * (depths == 0)
            receiver -= self.delays.at(ends[1])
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
    facts, units = grounds.read_facts(source, reader, more=("ShtDep", "UphlTm", "WDepDP"))
    if source.line.is_depth or (source.line.get("RepVel") and (datum is not None or not parameters.force)):
        return _onward(parameters, source, facts, tell)
    if facts["StaCor"].any() and not parameters.force:
        report.warn(
            f"{source.place_of(int(facts['trace'][facts['StaCor'] != 0][0]))} has a static applied already (StaCor), "
            "so no trace is shifted; give --force to shift them all the same"
        )
        return source
    heights = _heights_in(facts)
    is_blank = (elevations.is_null(heights) & (heights <= 0)).all()
    if is_blank and (heights.any() or not facts["ShtDep"].any()):
        stated = " or ".join(f"{value:g}" if value else "zero" for value in np.unique(heights))
        report.warn(f"{source.name}: it has no elevations (SrPtEl and GrpElv are all {stated}), so nothing is shifted")
        return source
    ground = Ground()
    if datum is None or grounds.has_coordinates(facts):
        ground, facts = grounds.checked(source, facts, units, parameters.coordinate_scale, tell)
    plan = _planned(parameters, source, reader, ground, facts, tell)
    if 2000 / plan.velocity > _COARSE_DATUM * source.line.interval:
        source = operations.with_hundredths(source, ELEVATION_SCALAR)
    return with_statics(source.with_line(source.line.set(RepVel=plan.velocity)), plan.words)


def _heights_in(facts: Array) -> Array:
    return np.array([facts[name] for name in _HEIGHTS], float)


def _planned(
    parameters: Trstatic, source: Source, reader: Reader, ground: Ground, facts: Array, tell: Tell
) -> _ToDatum:
    heights = _heights_in(facts)
    points = np.array([facts["source"], facts["receiver"]])
    judged = _judged(source, facts, heights, points, ground.reach)
    velocity = parameters.replacement_velocity or _replacement_velocity(source, reader, ground, judged.at_sea, tell)
    if judged.at_sea:
        tell("the line is taken to be at sea, whose surface has an elevation of 0")
    datum: Surface | float = parameters.datum or 0.0
    if parameters.datum is None and not judged.at_sea:
        smoothing = min(parameters.smoothing or 2 * ground.reach, 8 * np.ptp(points, axis=(0, 1)).max() or 1)
        datum = Surface.through(points.reshape(-1, 2), judged.mended(heights, points).ravel(), _SIGMA * smoothing)
        floating = datum.at(grounds.midpoints(facts))
        tell(f"the floating datum runs from {floating.min():.0f} to {floating.max():.0f}")
    else:
        tell(f"the datum is {datum:g}")
        nearest = float(np.abs(judged.mended(heights, points) - datum).min())
        if 2000 * nearest / velocity > source.layout.samples * source.line.interval:
            raise DataError(
                f"{source.name}: the datum lies at least {nearest:.0f} from its surface, which would shift all "
                "out of its traces; give another --datum"
            )
    if delays := upholes.delays_at_shots(source, facts, velocity):
        tell(f"by the uphole times, the slow layer delays by {delays.values.min():.3g} to {delays.values.max():.3g} ms")
    return _ToDatum(ground, judged, datum, velocity, delays)


def _judged(source: Source, facts: Array, heights: Array, points: Array, reach: float) -> Elevations:
    deepest_tow = elevations.DEEPEST_TOW / (FOOT if source.length_unit == "ft" else 1)
    at_sea = elevations.is_at_sea(heights, bool((facts["WDepDP"] > 0).any()), deepest_tow)
    reach = reach if np.isfinite(reach) else float(np.quantile(np.abs(facts["offset"]), 0.8))
    judged = Elevations.judging(heights, points, reach, at_sea)
    is_missing = judged.is_missing(heights)
    for row, end in np.argwhere(is_missing.T)[:1]:
        place = source.place_of(int(facts["trace"][row]))
        _warn_of_missing(place, end, heights[end, row], f", as are {np.count_nonzero(is_missing)} in all")
    return judged


def _warn_of_missing(place: str, end: int, height: float, others: str = "") -> None:
    report.warn(
        f"{place} has an elevation ({_HEIGHTS[end]}) of {height:g}, which is missing or impossible{others}; "
        "such elevations are taken from the stations around them",
        kind="missing elevations",
    )


def _onward(parameters: Trstatic, source: Source, facts: Array, tell: Tell) -> Source:
    """Of traces, a stack or an image that is on a datum already."""
    if parameters.datum is None:
        report.warn(f"{source.name}: it is on a datum already, so nothing is shifted; --datum takes it to a flat one")
        return source
    if not facts["RfSrEl"].any() and not source.line.get("RepVel"):
        report.warn(f"{source.name}: it has no datum elevations (RfSrEl), so nothing is shifted")
        return source
    velocity = 0 if source.line.is_depth else parameters.replacement_velocity or source.line.get("RepVel")
    tell(f"from a datum of {facts['RfSrEl'].min():.0f} to {facts['RfSrEl'].max():.0f}, to {parameters.datum:g}")
    if parameters.datum < facts["RfSrEl"].max() - 1:
        report.warn(f"{source.name}: what lies above --datum {parameters.datum:g} is cut off")
    if parameters.datum % 1:
        source = operations.with_hundredths(source, ELEVATION_SCALAR)
    return with_statics(source, functools.partial(_to_flat, parameters.datum, velocity))


def _replacement_velocity(source: Source, reader: Reader, ground: Ground, at_sea: bool, tell: Tell) -> float:
    if at_sea:
        tell(f"the replacement velocity is {(found := water.velocity_in(source, None)):g}, that of water")
        return found
    traces = samples.sample_of(source, reader, _SAMPLED_TRACES)
    start, end, _ = ground.ends(traces.headers)
    period = Spectrum.typical(traces.samples, traces.axis).period
    fastest = _FASTEST_REFRACTOR / (1 if source.length_unit == "m" else FOOT)
    if found := first_breaks.velocity_of(traces.samples, np.hypot(*(end - start).T), traces.axis, period, fastest):
        tell(f"the replacement velocity is {found:g}, that of the first breaks")
        return found
    found = round(_USUAL_VELOCITY / (FOOT if source.length_unit == "ft" else 1), -1)
    report.warn(f"{source.name}: its first breaks give no velocity, so {found:g} is taken; give --replacement-velocity")
    return found
