"""Plans the scan of a data set, and makes the panels that a picture or a window shows."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from uspjob.arrays import Array
from uspjob.engine.reading import Reader
from uspjob.errors import DataError
from uspjob.formats.reading.sources import Source
from uspjob.formats.words.units import KILOMETRE_SPEEDS, from_metres
from uspjob.pictures.velocity_panels import Analysis
from uspjob.running import components, moveouts, samples
from uspjob.running.analysis.scanning import Semblance, gather_at, semblance_at
from uspjob.running.flags.analysis import AnalysisFlags, BinNumbers
from uspjob.seismic.bins.members import read_binned
from uspjob.seismic.semblance import evidence, supergathers
from uspjob.seismic.semblance.scan import VelocityScan
from uspjob.seismic.semblance.supergathers import Supergathers
from uspjob.seismic.signals.fourier import fast_length
from uspjob.seismic.signals.sampling import TimeAxis
from uspjob.seismic.velocities.velocity_table import VelocityTable

# In metres a second: no stacking velocity is slower.
_SLOWEST = 40
# In metres a second: none is faster.
_FASTEST = 7000
# The step of the scan, in the log of velocity. A finer one costs time, and the peaks are interpolated anyway.
_VELOCITY_STEP = 0.02
# The step of a first scan, which finds the range.
_COARSE_STEP = 0.04
# The nodes at which that is made.
_COARSE_NODES = 16
# A scan has at least so many times and velocities, among which a peak can be found.
_FEWEST_STEPS = 8
# The most times in a scan. They are half a period apart, or on long traces farther.
_MOST_TIMES = 300
# The hyperbolas that are summed in each period of zero-offset time.
_HYPERBOLAS_A_PERIOD = 4
# The supergathers' samples in a period. Moveout takes the nearest, so fewer blur it more.
_SAMPLES_A_PERIOD = 10
# A scan reaches this factor past a table that is drawn over it.
_PAST_A_TABLE = 1.4


class Analyser(NamedTuple):
    """`binned` is what `read_binned` gives. The velocities of the `coarse` scan are all that the spread could show."""

    source: Source
    reader: Reader
    binned: Array
    plan: Supergathers
    coarse: VelocityScan

    @classmethod
    def of(cls, source: Source, reader: Reader, flags: AnalysisFlags, every: int | None = None) -> "Analyser":
        TimeAxis.required(source)
        source = moveouts.watching_offsets(reader.with_bins(reader.rereadable(source)), reader)
        if not len(binned := read_binned(source, reader)):
            raise DataError(f"{source.name}: it has no live trace")
        plan = supergathers.plan(source.name, binned, source.line.get("ILClIn"), every, flags.mix)
        components.warn_of_mixture(source, reader)
        period = samples.spectrum_of(source, reader).period
        return cls(source, reader, binned, plan, _coarse_scan(source, plan.offsets, period, flags.stretch))

    def spread_nodes(self, most: int) -> Array:
        """Some of those that have traces, evenly over all."""
        filled = self.plan.filled_nodes
        return filled[np.unique(((np.arange(most) + 0.5) * len(filled) / most).astype(int))]

    def spread_bins(self, most: int) -> list[BinNumbers]:
        return [BinNumbers(*self.plan.bin_of(node)) for node in self.spread_nodes(most).tolist()]

    def first_look(self) -> Semblance:
        return semblance_at(self.spread_nodes(_COARSE_NODES), self.source, self.reader, self.coarse, self.plan)

    def range_of_events(self, first_look: Semblance) -> tuple[float, float]:
        low, high = evidence.range_of(*first_look, self.coarse.velocities)
        return max(low, KILOMETRE_SPEEDS), min(high, self.coarse.velocities[-1])

    def range_to_show(self, table: VelocityTable | None) -> tuple[float, float]:
        """Around the events and the table. Without events, it is all that the spread could show."""
        first_look = self.first_look()
        low, high = self.coarse.velocities[[0, -1]].tolist()
        if evidence.has_events(first_look.panels) and evidence.has_moveout(*first_look):
            low, high = self.range_of_events(first_look)
        if table:
            speeds = np.concatenate(table.picks, axis=1)[1]
            low, high = min(low, speeds.min() / _PAST_A_TABLE), max(high, speeds.max() * _PAST_A_TABLE)
        return max(low, KILOMETRE_SPEEDS), high

    def scan(self, low: float, high: float) -> VelocityScan:
        count = max(round(math.log(high / low) / _VELOCITY_STEP), _FEWEST_STEPS)
        return self.coarse._replace(velocities=np.geomspace(low, high, count))

    def bins_named(self, named: Sequence[BinNumbers]) -> list[BinNumbers]:
        """With the inline filled in on a single line."""
        lines, cmps = self.binned["line"], self.binned["cmp"]
        found = []
        for line, cmp in named:
            if line is None and np.ptp(lines):
                raise DataError(f"{self.source.name}: it has several inlines, so name a bin as INLINE:CMP, not {cmp}")
            line = int(lines[0]) if line is None else line
            if not (lines.min() <= line <= lines.max() and cmps.min() <= cmp <= cmps.max()):
                raise DataError(
                    f"{self.source.name}: it has no bin {BinNumbers(line if np.ptp(lines) else None, cmp)}; its CMPs "
                    f"run from {cmps.min()} to {cmps.max()}, and its inlines from {lines.min()} to {lines.max()}"
                )
            found.append(BinNumbers(line, cmp))
        return found

    def analysis_at(self, place: BinNumbers, scan: VelocityScan) -> Analysis:
        line = place.inline or 0
        plan = self.plan.around(self.binned, line, place.cmp)
        semblance = np.zeros((len(scan.times), len(scan.velocities)), np.float32)
        gather = np.zeros((len(scan.offsets), scan.axis.size), np.float32)
        if len(plan.traces):
            semblance = semblance_at(np.zeros(1, np.int64), self.source, self.reader, scan, plan).panels[0]
            gather = gather_at(0, self.source, scan, plan)
        return Analysis(line if np.ptp(self.binned["line"]) else None, place.cmp, semblance, gather, scan)


def _coarse_scan(source: Source, offsets: Array, period: float, stretch: float) -> VelocityScan:
    """An event that is slower than its velocities has too few offsets inside the record."""
    axis = TimeAxis.of(source)
    size = fast_length(axis.size * axis.interval * _SAMPLES_A_PERIOD / period)
    fine = TimeAxis(axis.origin, axis.interval * fast_length(axis.size) / size, size)
    start = max(axis.origin, 0)
    step = max(period / 2, (axis.last - start) / _MOST_TIMES)
    if len(times := np.arange(start + step, axis.last, step)) < _FEWEST_STEPS:
        raise DataError(f"{source.name}: its traces, to {axis.last:g} ms, are too short to pick")
    # A line that states no unit may be in either.
    slowest = from_metres(_SLOWEST, source.length_unit or "m")
    fastest = from_metres(_FASTEST, source.length_unit or "ft")
    needed_offset = offsets[: supergathers.FEWEST_CLASSES][-1]
    slowest = min(max(slowest, 1000 * needed_offset / axis.last), fastest / 2)
    velocities = np.exp(np.arange(math.log(slowest), math.log(fastest), _COARSE_STEP))
    # That is mostly just two, which rounding must not make three.
    substeps = math.ceil(_HYPERBOLAS_A_PERIOD * step / period - 1e-6)
    return VelocityScan(fine, offsets, velocities, times, substeps, stretch)
