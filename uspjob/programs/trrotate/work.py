"""trrotate's work, shot by shot. Radial points away from the source, and transverse to the right of that."""

import math
from typing import NamedTuple

import numpy as np

from uspjob import report
from uspjob.arrays import Array, run_starts
from uspjob.engine.outputs import Output
from uspjob.engine.reading import Reader
from uspjob.errors import DataError
from uspjob.formats.reading.sources import Source
from uspjob.formats.words.tables import COMPONENTS
from uspjob.programs.trrotate import Trrotate
from uspjob.running import operations
from uspjob.running.operations import Traces
from uspjob.seismic.survey import ground as grounds
from uspjob.seismic.survey import shots, spread
from uspjob.seismic.survey.ground import Ground
from uspjob.seismic.survey.station_lines import receiver_lines
from uspjob.seismic.survey.track import Track

_UNPAIRED = "horizontal traces without a partner"
_HORIZONTALS = (COMPONENTS["inline"], COMPONENTS["crossline"])


class _Rotation(NamedTuple):
    """Without a `bearing`, the inline component follows the track. `side` is 1 if the crossline points to its right."""

    ground: Ground
    track: Track
    bearing: float | None
    side: int
    order: tuple[int, ...]

    def apply(self, traces: Traces) -> Traces:
        block = traces.headers
        values = traces.samples
        sources, receivers, is_placed = self.ground.ends(block)
        stations = shots.station_numbers(receivers, shots.tolerance_for(self.ground.reach))
        codes = block.integers("RcComp").copy()
        if self.order:
            is_whole = np.bincount(stations)[stations] % len(self.order) == 0
            codes = np.array(self.order)[_ranks(stations) % len(self.order)]
            is_placed = is_placed & is_whole
        # A shot that was fired again has a second pair at each receiver.
        keys = stations * len(codes) + _ranks(stations * 32 + codes)
        sides = [np.flatnonzero((codes == code) & is_placed) for code in _HORIZONTALS]
        _, *places = np.intersect1d(keys[sides[0]], keys[sides[1]], return_indices=True)
        inline, crossline = (side[place] for side, place in zip(sides, places, strict=True))
        steps = (receivers - sources)[inline]
        own = self._bearings(receivers[inline])
        turn = (np.where(steps.any(axis=1), np.arctan2(*steps.T), own) - own)[:, None]
        x = values[inline]
        y = self.side * values[crossline]
        values[inline] = x * np.cos(turn) + y * np.sin(turn)
        values[crossline] = y * np.cos(turn) - x * np.sin(turn)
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


def _ranks(keys: Array) -> Array:
    """How many earlier entries have the same key."""
    order = np.argsort(keys, kind="stable")
    ranks = np.empty(len(keys), np.int64)
    starts = run_starts(keys[order])
    ranks[order] = np.arange(len(keys)) - np.repeat(starts, np.diff(starts, append=len(keys)))
    return ranks


def operate(parameters: Trrotate, source: Source, reader: Reader, output: Output) -> Source:
    tell = output.printout(parameters.printout)
    source = reader.stored(source)
    ground, facts = grounds.checked(source, *grounds.read_facts(source, reader), parameters.coordinate_scale, tell)
    order = tuple(COMPONENTS[name] for name in parameters.order.split(",")) if parameters.order else ()
    if not order and (
        missing := [name for name in ("inline", "crossline") if COMPONENTS[name] not in facts["component"]]
    ):
        hint = (
            "it is rotated already"
            if COMPONENTS["radial"] in facts["component"]
            else "if its traces have no codes, give --order"
        )
        raise DataError(
            f"{source.name}: it has no {' and no '.join(missing)} component (RcComp, "
            f"or SEG-Y's trace codes 14 and 13); {hint}"
        )
    track = spread.course_of(facts, ground.reach)
    bearing = parameters.bearing
    shot_of = spread.shots_in(facts, ground.reach)
    if bearing is None and spread.is_area(facts, shot_of, track):
        bearing = Track(
            track.origin, (receiver_lines(facts, shot_of, shots.tolerance_for(ground.reach)) or (track.direction, 0))[0]
        ).bearing
    if parameters.bearing is None:
        tell(
            "the inline component is taken to lie along the receivers, "
            f"on a bearing of {track.bearing if bearing is None else bearing:.1f}; --bearing overrules that"
        )
    rotation = _Rotation(ground, track, bearing, 1 if parameters.crossline == "right" else -1, order)
    rotated = operations.on_gathers(source, reader, shots.shots_of(source, reader, by_place=True), rotation.apply)
    lost, pairs = report.take_tally(_UNPAIRED)
    if not pairs:
        raise DataError(f"{source.name}: no receiver has both an inline and a crossline trace from one shot")
    if lost:
        report.warn(f"{source.name}: {lost} traces lack the other components of their receiver, and are marked dead")
    return rotated
