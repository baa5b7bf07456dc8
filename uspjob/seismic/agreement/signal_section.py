"""The signal of a run, in time as it was measured, and in depth by the run's model."""

from typing import NamedTuple

import numpy as np

from uspjob.arrays import Array, golden_places
from uspjob.engine.reading import Reader
from uspjob.errors import DataError
from uspjob.formats.reading.sources import Source
from uspjob.formats.traces.block import Block
from uspjob.formats.traces.line import LineHeader
from uspjob.seismic.agreement.extent import BELIEVED, Extent
from uspjob.seismic.bins.bin_centres import centres_in
from uspjob.seismic.signals.sampling import TimeAxis
from uspjob.seismic.velocities.model_files import Model
from uspjob.seismic.waves.extrapolation import vertical_times

# Of a larger survey, about so many bins are read. They bound the memory.
_MOST_BINS = 2**14


class SignalSection(NamedTuple):
    """`values` is (bins, samples), under the `headers`."""

    values: Array
    headers: Block
    axis: TimeAxis
    line: LineHeader

    @classmethod
    def of(cls, source: Source, reader: Reader) -> "SignalSection":
        source = reader.rereadable(source)
        positions = np.arange(source.count or 0)
        block = source.take(positions[golden_places(positions) < _MOST_BINS / len(positions)])
        values = block.floats()
        if not (values.min() >= 0 and values.max() <= 1):
            raise DataError(f"{source.name}: its samples do not run from 0 to 1, as those of cmpsignal do")
        return cls(values, block.without_samples(), TimeAxis.required(source), source.line)

    @property
    def extent(self) -> Extent:
        return Extent.of(self.values[self.headers.live()] >= BELIEVED)

    @property
    def lifts(self) -> Array:
        """How far its datum lies above the floating one."""
        return (self.headers.word("RfSrEl") - self.headers.word("GrpElv")) * (self.line.get("RepVel") > 0)

    def under(self, section: Block) -> "SignalSection":
        """Its nearest trace for each of those: by their centres, or without any by their CMP numbers."""
        known, wanted = centres_in(self.headers), centres_in(section)
        if not (known.any() and wanted.any()):
            known, wanted = (each.integers("DphInd")[:, None] for each in (self.headers, section))
        rows = _nearest(known, wanted)
        return self._replace(values=self.values[rows], headers=self.headers.select(rows))

    def in_depth(self, model: Model, depths: Array) -> Array:
        """(bins, depths) below the signal's own datum. The model hangs from the floating one."""
        speeds = model.values.mean(axis=0, keepdims=True).repeat(len(self.values), axis=0)
        if model.points is not None:
            speeds = model.values[_nearest(model.points, centres_in(self.headers))]
        own_depths = model.first_depth + model.dz * np.arange(speeds.shape[1])
        one_way = vertical_times(speeds, own_depths)
        found = []
        for signal, seconds, lift in zip(self.values, one_way, self.lifts.tolist(), strict=True):
            below = np.interp(depths - lift, own_depths, seconds) - np.interp(0, own_depths, seconds)
            times = 2000 * (below + lift / (self.line.get("RepVel") or 1))
            found.append(np.interp(times, self.axis.times, signal, 0, 0) * (depths >= lift))
        return np.array(found)


def _nearest(known: Array, wanted: Array) -> Array:
    from scipy.spatial import KDTree

    return np.asarray(KDTree(known).query(wanted)[1])
