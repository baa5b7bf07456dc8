"""trstatic's work. A static is added to the times of a trace, so a negative one moves it up."""

import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from uspjob import report
from uspjob.arrays import Array
from uspjob.engine.outputs import Output
from uspjob.engine.reading import Reader
from uspjob.formats.block import Block
from uspjob.formats.line import FOOT
from uspjob.formats.sources import Source
from uspjob.programs.trstatic import Trstatic, first_breaks
from uspjob.running import operations
from uspjob.running.statics import with_statics
from uspjob.seismic import ground as grounds
from uspjob.seismic.ground import Ground
from uspjob.seismic.sampling import TimeAxis
from uspjob.seismic.surface import Surface

# In metres a second: the range of a refractor, and what is taken where the first breaks show none.
_REFRACTORS, _USUAL_VELOCITY = (600, 6000), 2000
# The floating datum's Gaussian has a sigma of this share of the smoothing length.
_SIGMA = 1 / 8


class _ToDatum(NamedTuple):
    """From the surface, to the floating datum under each midpoint or on to a flat one. If `fills`, an elevation of 0
    is one that is missing."""

    ground: Ground
    surface: Surface | None
    datum: float | None
    velocity: float
    fills: bool

    def words(self, block: Block, _positions: Array) -> dict[str, Array]:
        ends, heights = self.ground.ends(block)[:2], [block.word("SrPtEl"), block.word("GrpElv")]
        if self.surface and self.fills:
            heights = [
                np.where(height, height, self.surface.at(end)) for height, end in zip(heights, ends, strict=True)
            ]
        datum = np.full(block.size, self.datum or 0)
        if self.surface and self.datum is None:
            datum = self.surface.at((ends[0] + ends[1]) / 2)
        source, receiver = 1000 * (datum - np.array([heights[0] - block.word("ShtDep"), heights[1]])) / self.velocity
        return {"shift": source + receiver, "InStAp": source, "RcStAp": receiver, "RfSrEl": datum}


def _to_flat(datum: float, velocity: float, block: Block, _positions: Array) -> dict[str, Array]:
    """From the datum that each trace is on. With no velocity, the samples are depths."""
    rise, words = datum - block.word("RfSrEl"), {"RfSrEl": np.full(block.size, datum)}
    if not velocity:
        return words | {"shift": rise}
    each = 1000 * rise / velocity
    return words | {"shift": 2 * each} | {name: block.word(name) + each for name in ("InStAp", "RcStAp")}


def _from_headers(block: Block, _positions: Array) -> dict[str, Array]:
    return {"shift": block.word("InStAp") + block.word("RcStAp") - block.word("StaCor")}


def operate(parameters: Trstatic, source: Source, reader: Reader, output: Output) -> Source:
    tell, datum, source = output.printout(parameters.printout), parameters.datum, reader.rereadable(source)
    TimeAxis.required(source, may_be_depth=datum is not None)
    if parameters.from_headers:
        if not any(reader.map_blocks(source, _has_statics)):
            report.warn(
                f"{source.name}: InStAp and RcStAp hold no static that has not been applied, so nothing is shifted"
            )
        return with_statics(source, _from_headers)
    facts, units = grounds.read_facts(source, reader)
    if source.line.is_depth or (source.line.get("RepVel") and (datum is not None or not parameters.force)):
        return _onward(parameters, source, facts, tell)
    if facts["StaCor"].any() and not parameters.force:
        report.warn(
            f"{source.place_of(int(facts['trace'][facts['StaCor'] != 0][0]))} has a static applied already (StaCor), "
            "so no trace is shifted; give --force to shift them all the same"
        )
        return source
    lacking = [name for name in ("SrPtEl", "GrpElv") if not facts[name].any()]
    if len(lacking) == 2 and not any(reader.map_blocks(source, _has_depths)):
        report.warn(f"{source.name}: it has no elevations (SrPtEl and GrpElv are all zero), so nothing is shifted")
        return source
    ground, surface, fills = Ground(), None, False
    if datum is None or grounds.has_coordinates(facts):
        ground, facts = grounds.checked(source, facts, units, parameters.coordinate_scale, tell)
        surface, fills = _surface(source.name, facts, parameters.smoothing or 2 * ground.reach, len(lacking) == 1)
    velocity = parameters.replacement_velocity or _replacement_velocity(source, ground, tell)
    heights = surface.at(grounds.midpoints(facts)) if surface and datum is None else np.array([datum])
    tell(
        f"the floating datum runs from {heights.min():.0f} to {heights.max():.0f}"
        if datum is None
        else f"the datum is {datum:g}"
    )
    return with_statics(
        source.with_line(source.line.set(RepVel=velocity)), _ToDatum(ground, surface, datum, velocity, fills).words
    )


def _has_statics(block: Block) -> bool:
    return bool(_from_headers(block, block.positions)["shift"][block.live()].any())


def _has_depths(block: Block) -> bool:
    return bool(block.word("ShtDep")[block.live()].any())


def _onward(parameters: Trstatic, source: Source, facts: Array, tell: Callable[[str], None]) -> Source:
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
    return with_statics(source, functools.partial(_to_flat, parameters.datum, velocity))


def _surface(name: str, facts: Array, smoothing: float, lacks_an_end: bool) -> tuple[Surface, bool]:
    """And whether elevations of 0 are missing ones: they lie far from all others."""
    points, heights = (
        np.concatenate([facts["source"], facts["receiver"]]),
        np.append(facts["SrPtEl"], facts["GrpElv"]).astype(float),
    )
    known = np.abs(heights[heights != 0])
    fills = 0 < len(known) < len(heights) and (lacks_an_end or known.min() > max(np.ptp(known) / 2, 20))
    if fills:
        report.warn(
            f"{name}: {len(heights) - len(known)} of its elevations are 0, and are taken from the stations around them"
        )
        points, heights = points[heights != 0], heights[heights != 0]
    return Surface.through(points, heights, _SIGMA * min(smoothing, 8 * np.ptp(points, axis=0).max() or 1)), fills


def _replacement_velocity(source: Source, ground: Ground, tell: Callable[[str], None]) -> float:
    traces, unit = operations.sample_of(source), 1 / FOOT if source.length_unit == "ft" else 1
    start, end, _ = ground.ends(traces.headers)
    fastest = _REFRACTORS[1] / (1 if source.length_unit == "m" else FOOT)
    if found := first_breaks.velocity_of(
        traces.samples, np.hypot(*(end - start).T), traces.axis, _REFRACTORS[0] * unit, fastest
    ):
        tell(f"the replacement velocity is {found:g}, that of the first breaks")
        return found
    found = round(_USUAL_VELOCITY * unit, -2)
    report.warn(f"{source.name}: its first breaks give no velocity, so {found:g} is taken; give --replacement-velocity")
    return found
