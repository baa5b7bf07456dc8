"""trmute's work. Of several top mutes the latest holds, and of several inner ones the earliest."""

import dataclasses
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
from uspjob.programs.trmute import Trmute
from uspjob.running import moveouts, operations, samples
from uspjob.running.operations import Traces
from uspjob.seismic.signals.sampling import TimeAxis
from uspjob.seismic.signals.tapers import ramp
from uspjob.seismic.survey.coordinates import offsets_of
from uspjob.seismic.velocities.moveout import Moveout, StretchLimits

# The automatic taper, in periods of the data. A shorter one has frequencies above their band.
_TAPER_PERIODS = 1


class _Muting(NamedTuple):
    """`cards` is (3, cards), with NaN for a blank. `breaks` gives the mute of the picks at traces' positions."""

    cards: Array
    moveout: Moveout | None
    breaks: Callable[[Array], Array] | None
    velocity: float | None
    delay: float | None
    inner_velocity: float | None
    taper: float
    weights: Callable[[Block], Array] | None
    tally: str

    def apply(self, traces: Traces) -> Array:
        values = traces.samples
        times = traces.axis.times.astype(np.float32)
        top, inner = self._edges(traces.headers)
        if self.breaks:
            top = np.maximum(top, self.breaks(traces.positions))
        is_left = np.maximum(top, times[0]) < np.minimum(inner, times[-1] + traces.axis.interval)
        report.tally(self.tally, np.array([len(values), np.count_nonzero(is_left)]))
        for sign, edges in ((1, top), (-1, inner)):
            if np.isfinite(edges).any() or (sign * edges == np.inf).any():
                kept = sign * (times - edges.astype(np.float32)[:, None])
                values *= ramp(kept / np.float32(self.taper)) if self.taper else kept >= 0
        return values * self.weights(traces.headers) if self.weights else values

    def _edges(self, block: Block) -> tuple[Array, Array]:
        sizes = offsets_of(block)
        known, tops, inners = self.cards
        top = np.full(block.size, -np.inf)
        inner = np.full(block.size, np.inf)
        offsets = np.copysign(sizes, block.word("DstSgn")) if (known < 0).any() else sizes
        if (has := ~np.isnan(tops)).any():
            top = np.interp(offsets, known[has], tops[has])
        if (has := ~np.isnan(inners)).any():
            inner = np.interp(offsets, known[has], inners[has], np.inf if known[has][0] < 0 else None, np.inf)
        if self.velocity or self.delay is not None:
            top = np.maximum(top, 1000 * sizes / (self.velocity or np.inf) + (self.delay or 0))
        if self.moveout:
            top = np.maximum(top, self.moveout.mute_times(block))
        return top, np.minimum(inner, 1000 * sizes / self.inner_velocity) if self.inner_velocity else inner


def operate(parameters: Trmute, source: Source, reader: Reader, output: Output) -> Source:
    axis = TimeAxis.required(source)
    if (parameters.delay or 0) > max(axis.last, 0):
        raise DataError(f"{source.name}: --delay {parameters.delay:g} would mute all; it ends at {axis.last:g} ms")
    moveout = None
    cards = np.array([dataclasses.astuple(card) for card in parameters.listed], float).reshape(-1, 3).T
    source = reader.with_bins(reader.stored(source)) if parameters.coherence else source
    if parameters.table:
        stretch = StretchLimits(parameters.stretch, parameters.wavelet_stretch or 0)
        source, moveout = moveouts.with_moveout(parameters.table, stretch, source, reader)
    elif parameters.velocity or parameters.inner_velocity or len(parameters.listed) > 1:
        source = moveouts.watching_offsets(source, reader)
    breaks = None
    if parameters.picks:
        from uspjob.programs.trmute.breaks import mute_times

        breaks = mute_times(parameters, source := reader.rereadable(source), reader, output)
    taper = parameters.taper
    weights = None
    if isinstance(taper, str):
        taper = _TAPER_PERIODS * samples.spectrum_of(source := reader.rereadable(source), reader).period
        report.inform(f"the taper is {taper:.3g} ms, found from the data")
    if moveout and parameters.coherence:
        from uspjob.programs.trmute.measuring import measure

        if measured := measure(source, reader, moveout):
            weights = measured.of
        else:
            report.inform(
                "no weights are applied: those that were found do not improve bins that they were not fitted to"
            )
    tally = f"muted {len(reader.at_end)}"
    reader.at_end.append(functools.partial(_warn_if_nothing_is_left, source.name, tally))
    lines = parameters.velocity, parameters.delay if parameters.has_line else None, parameters.inner_velocity
    return operations.on_samples(source, _Muting(cards, moveout, breaks, *lines, taper, weights, tally).apply)


def _warn_if_nothing_is_left(name: str, tally: str) -> None:
    seen, left = report.take_tally(tally) + np.zeros(2, int)
    if seen and not left:
        report.warn(f"{name}: the mutes leave nothing of any trace; times are in ms")
