"""trrotate's work, shot by shot. Radial points away from the source, and transverse to the right of that."""

import math
from typing import NamedTuple

import numpy as np

from uspjob import report
from uspjob.arrays import Array
from uspjob.engine.outputs import Output
from uspjob.engine.reading import Reader
from uspjob.errors import DataError
from uspjob.formats.reading.sources import Source
from uspjob.formats.words.tables import COMPONENTS
from uspjob.programs.trrotate import Trrotate
from uspjob.programs.trrotate.rotation import partners, ranks_among, rotated, turns_to
from uspjob.running import operations
from uspjob.running.operations import Traces
from uspjob.seismic.survey.checked import read_survey
from uspjob.seismic.survey.ground import Ground
from uspjob.seismic.survey.stations import station_numbers
from uspjob.seismic.survey.track import Track

_UNPAIRED = "horizontal traces without a partner"
_HORIZONTALS = (COMPONENTS["inline"], COMPONENTS["crossline"])


class _Rotation(NamedTuple):
    """Without a `bearing`, the inline component follows the track. `side` is 1 if the crossline points to its right."""

    ground: Ground
    tolerance: float
    track: Track
    bearing: float | None
    side: int
    order: tuple[int, ...]

    def apply(self, traces: Traces) -> Traces:
        block = traces.headers
        values = traces.samples
        sources, receivers, is_placed = self.ground.ends(block)
        stations = station_numbers(receivers, self.tolerance)
        codes = block.integers("RcComp").copy()
        if self.order:
            codes = np.array(self.order)[ranks_among(stations) % len(self.order)]
            is_placed &= np.bincount(stations)[stations] % len(self.order) == 0
        inline, crossline = partners(stations, codes, *((codes == code) & is_placed for code in _HORIZONTALS))
        turns = turns_to((receivers - sources)[inline], self._bearings(receivers[inline]))
        values[inline], values[crossline] = rotated(values[inline], self.side * values[crossline], turns)
        codes[inline] = COMPONENTS["radial"]
        codes[crossline] = COMPONENTS["transverse"]
        is_lost = np.isin(codes, _HORIZONTALS) | (~is_placed & bool(self.order))
        report.tally(_UNPAIRED, np.array([np.count_nonzero(is_lost), len(inline)]))
        return traces._replace(headers=block.with_dead(is_lost).edited(RcComp=codes))

    def _bearings(self, points: Array) -> Array:
        if self.bearing is not None:
            return np.full(len(points), math.radians(self.bearing))
        along = self.track.along(points)
        return np.arctan2(*(self.track.points(along + 1) - self.track.points(along - 1)).T)


def operate(parameters: Trrotate, source: Source, reader: Reader, output: Output) -> Source:
    tell = output.printout(parameters.printout)
    source = reader.stored(source)
    survey = read_survey(source, reader, parameters.coordinate_scale, tell, every_trace=True)
    survey.require_coordinates()
    order = tuple(COMPONENTS[name] for name in parameters.order.split(",")) if parameters.order else ()
    if not order:
        _require_horizontals(source.name, survey.rows["component"])
    bearing = parameters.bearing
    if bearing is None:
        bearing = survey.receiver_lines[0].bearing if survey.is_area else None
        tell(
            "the inline component is taken to lie along the receivers, "
            f"on a bearing of {survey.track.bearing if bearing is None else bearing:.1f}; --bearing overrules that"
        )
    survey.warn_of_unplaced("not rotated")
    side = 1 if parameters.crossline == "right" else -1
    rotation = _Rotation(survey.ground, survey.tolerance, survey.track, bearing, side, order)
    result = operations.on_gathers(source, reader, survey.gathers(by_station=True), rotation.apply)
    lost, pairs = report.take_tally(_UNPAIRED)
    if not pairs:
        raise DataError(f"{source.name}: no receiver has both an inline and a crossline trace from one shot")
    if lost:
        report.warn(f"{source.name}: {lost} traces lack the other components of their receiver, and are marked dead")
    return result


def _require_horizontals(name: str, codes: Array) -> None:
    if missing := [each for each in ("inline", "crossline") if COMPONENTS[each] not in codes]:
        hint = "it is rotated already" if COMPONENTS["radial"] in codes else "if its traces have no codes, give --order"
        raise DataError(
            f"{name}: it has no {' and no '.join(missing)} component (RcComp, or SEG-Y's trace codes 14 and 13); {hint}"
        )
