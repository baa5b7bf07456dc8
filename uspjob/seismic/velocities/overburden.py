"""The velocities under any trace: from a table of stacking velocities, a model along a line, or a model's cube."""

from typing import NamedTuple, Protocol

import numpy as np

from uspjob import report
from uspjob.arrays import Array, Range
from uspjob.errors import DataError
from uspjob.formats.reading.selection import take_in_order
from uspjob.formats.reading.sources import Source
from uspjob.formats.traces.block import Block
from uspjob.formats.traces.headers import BIN_INDICES
from uspjob.seismic.bins.bin_centres import PointWords, points_by
from uspjob.seismic.signals.linear import linearly
from uspjob.seismic.survey.sections import Stations
from uspjob.seismic.survey.track import Track
from uspjob.seismic.velocities.conversion import Conversion
from uspjob.seismic.velocities.placing import FARTHEST_ASIDE, SHORT_TRACES
from uspjob.seismic.velocities.velocity_table import Field, VelocityTable

# The most times at which a table's depths are kept. More cost memory for each trace.
_MOST_KNOTS = 1000


class Locator(Protocol):
    def under(self, block: Block, positions: Array) -> Conversion:
        """Of live traces, at these positions in their source."""


class Overburden(NamedTuple):
    """`extremes` has rows that bound all others. `dz` and `bottom` are a model's depth step and last depth, and 0 for
    a table. Without a `locator` it is the same everywhere. With a `replacement` velocity, the traces stand on a datum
    above or below their surface."""

    name: str
    extremes: Conversion
    slowest: float
    fastest: float
    locator: Locator | None
    dz: float = 0
    bottom: float = 0
    replacement: float = 0

    @classmethod
    def around(cls, name: str, known: Conversion, locator: Locator | None) -> "Overburden":
        """Of velocities that lie between those of the rows that are `known`."""
        velocities = known.velocities
        is_uniform = not np.ptp(velocities, axis=0).any()
        extremes = Conversion(*(knots[:1] for knots in known)) if is_uniform else bounds_of(known)
        return cls(name, extremes, float(velocities.min()), float(velocities.max()), None if is_uniform else locator)

    @property
    def is_uniform(self) -> bool:
        return self.locator is None and not self.replacement

    def on_a_datum(self, velocity: float) -> "Overburden":
        return self._replace(
            replacement=velocity, slowest=min(self.slowest, velocity), fastest=max(self.fastest, velocity)
        )

    def under(self, block: Block, positions: Array) -> Conversion:
        conversion = self.locator.under(block, positions) if self.locator else self.extremes
        if not self.replacement:
            return conversion
        return conversion.under_a_layer(block.word("RfSrEl") - block.word("GrpElv"), self.replacement)


def bounds_of(known: Conversion) -> Conversion:
    """Two rows. Either its times or its depths must be the same for all traces."""
    return Conversion(
        *(np.stack([knots.min(axis=0), knots.max(axis=0)]) if len(knots) > 1 else knots for knots in known)
    )


class _ByNodes(NamedTuple):
    times: Array
    depths: Field

    def under(self, block: Block, positions: Array) -> Conversion:
        return Conversion(self.times, self.depths.at(*map(block.integers, BIN_INDICES)).astype(np.float64))


def of_table(table: VelocityTable) -> Overburden:
    """By Dix's formula, as `VelocityTable.interval` has it."""
    times = np.unique(np.concatenate([[0], *(picks[0].clip(0) for picks in table.picks)]))
    times = times if len(times) <= _MOST_KNOTS else np.linspace(0, times[-1], _MOST_KNOTS)
    times = np.append(times, 2 * times[-1] + 1)
    layers = table.interval((times[1:] + times[:-1]) / 2).functions
    depths = np.pad(layers * np.diff(times) / 2000, ((0, 0), (1, 0))).cumsum(axis=1)
    return Overburden.around(
        table.name, Conversion(times[None], depths), _ByNodes(times[None], Field(table.nodes, depths))
    )


class ByCoordinates(NamedTuple):
    """A model whose traces stand at these ascending `stations` of a track."""

    name: str
    known: Conversion
    stations: Array
    track: Track
    words: PointWords

    def under(self, block: Block, positions: Array) -> Conversion:
        along, aside = self.track.locate(points_by(self.words, block))
        length = float(np.ptp(self.stations))
        beyond = np.abs(along - along.clip(self.stations[0], self.stations[-1]))
        for row in np.flatnonzero((np.abs(aside) > FARTHEST_ASIDE * length) | (beyond > length))[:1]:
            raise DataError(
                f"{self.name}: by its coordinates, it lies {np.hypot(aside[row], beyond[row]):.0f} from trace "
                f"{positions[row] + 1} of {block.layout.name}; for a volume, give one trace or a cube"
            )
        for row in np.flatnonzero(beyond > SHORT_TRACES * length / (len(self.stations) - 1))[:1]:
            report.warn(
                f"{self.name}: it does not reach trace {positions[row] + 1} of {block.layout.name}; "
                "its edge values are held",
                kind=f"{self.name} is short",
            )
        return self.known._replace(times=linearly(self.known.times, self.stations, along, 0))


class ByNumbers(NamedTuple):
    """A model whose traces lie at these ascending `stations` of a section. A trace's place in that is its DphInd among
    the `bins`, or else its place in its record."""

    known: Conversion
    stations: Array
    section: Stations
    bins: Range | None

    def under(self, block: Block, positions: Array) -> Conversion:
        places = self.bins.place(block.integers("DphInd")) if self.bins else positions % self.section.number
        along = self.section.first + self.section.spacing * places
        return self.known._replace(times=linearly(self.known.times, self.stations, along, 0))


class ByBins(NamedTuple):
    """A model that stays in its file. `traces` has the position of its trace at each of those lines and crosslines."""

    source: Source
    first_depth: float
    dz: float
    lines: Range
    crosslines: Range
    traces: Array

    def under(self, block: Block, positions: Array) -> Conversion:
        """The slowness is bilinear between the four traces around."""
        around = [
            _around(self.lines, block, "LinInd", self.source),
            _around(self.crosslines, block, "DphInd", self.source),
        ]
        slowness = sum(
            (line_share * share)[:, None] / take_in_order(self.source, self.traces[line, crossline]).floats()
            for line, line_share in around[0]
            for crossline, share in around[1]
        )
        return Conversion.of_model(1 / np.asarray(slowness), self.first_depth, self.dz)


def _around(axis: Range, block: Block, word: str, model: Source) -> list[tuple[Array, Array]]:
    """The places on either side of each trace, with their shares."""
    places = (block.integers(word) - axis.first) / axis.step
    if ((places < -1) | (places > axis.size)).any():
        report.warn(
            f"{model.name}: its {word} runs from {axis.first} to {axis.last}, and that of {block.layout.name} farther; "
            "its edge values are held"
        )
    before, share = np.divmod(places.clip(0, axis.size - 1), 1)
    sides = [(before.astype(np.int64), 1 - share), (np.ceil(before + share).astype(np.int64), share)]
    return sides if share.any() else sides[:1]
