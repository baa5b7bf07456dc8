"""Decides whether vibroseis records need correlating, and with what."""

import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from uspjob import report
from uspjob.arrays import Array
from uspjob.engine.outputs import Output
from uspjob.engine.reading import Reader
from uspjob.errors import DataError
from uspjob.formats.meanings import vibroseis
from uspjob.formats.opening.delays import starting_at
from uspjob.formats.reading.sources import Source
from uspjob.programs.tredit import Tredit, sweeps
from uspjob.running import operations, samples
from uspjob.running.operations import Traces
from uspjob.seismic.signals import spikes
from uspjob.seismic.signals.sampling import TimeAxis

# Correlation multiplies the kurtosis of records that need it by more than this, and divides that of those that do not.
_CLEAR_CHANGE = 1.5
# A sweep must end this many samples before its traces do, to leave anything to listen to.
_FEWEST_SAMPLES = 16
# The traces whose kurtosis is measured.
_TRIED_TRACES = 64
# The pilots from which the sweep's length is read. Some may be dead.
_TRIED_PILOTS = 8


class _Correlation(NamedTuple):
    """`pilot_of` has the position in `source` of each trace's sweep, unless `sweep` serves all."""

    source: Source
    pilot_of: Callable[[], Array] | None
    sweep: Array
    size: int
    despikes: bool

    def apply(self, traces: Traces) -> Array:
        values = traces.samples
        pilots = self.sweep[None]
        rows = np.zeros(len(traces.samples), np.int64)
        if self.pilot_of:
            positions, rows = np.unique(self.pilot_of()[traces.positions], return_inverse=True)
            pilots = self.source.take(positions).floats()
        # Afterwards a spike would be a whole sweep long.
        if self.despikes:
            spikes.despike(values)
        return sweeps.correlated(values, pilots, rows, self.size)


def correlated(
    parameters: Tredit, source: Source, seen: Array, reader: Reader, output: Output, tell: Callable[[str], None]
) -> Source | None:
    """None if the traces are to stay as they are."""
    live = np.flatnonzero(seen["live"])
    is_forced = parameters.correlate == "yes"
    if parameters.correlate == "no" or not len(live):
        return None
    first = source.read(int(live[0]), 1)
    stated = vibroseis.stated_correlation(first, source.line)
    if stated == vibroseis.IS_CORRELATED and not is_forced:
        return None
    is_said = vibroseis.says_uncorrelated(first, source.line)
    correlation = _planned(parameters, source, seen, vibroseis.stated_sweep(first, source.line), output)
    if correlation is None:
        cause = "it has no sweep that ends before its traces do: no pilot (code 6 or 21), and no linear one at byte 127"
        if is_forced:
            raise DataError(f"{source.name}: {cause}")
        if is_said:
            report.warn(f"{source.name}: it is not correlated, by its headers, and stays so, since {cause}")
        return None
    if not (is_forced or _is_needed(source, reader, correlation, stated == vibroseis.NOT_CORRELATED)):
        return None
    axis = TimeAxis.required(source)
    listened = f"{correlation.size * axis.interval:g} ms are left"
    if correlation.pilot_of:
        tell(f"the records are correlated with their sweeps, and {listened}; --correlate no overrules that")
    else:
        report.warn(
            f"{source.name}: it has no pilot, so it is correlated with the sweep that its headers describe, "
            f"whose phase is a guess; {listened}"
        )
    # A pilot is as late as the traces of its record, so the lags count from the shot.
    source = starting_at(source, 0) if correlation.pilot_of else source
    marked = operations.on_headers(source, vibroseis.marked_correlated, vibroseis.correlated_line(source.line))
    new_axis = TimeAxis.of(marked)._replace(size=correlation.size)
    return operations.on_samples(marked, correlation.apply, new_axis, takes_nan=True)


def _planned(
    parameters: Tredit, source: Source, seen: Array, stated: vibroseis.Sweep | None, output: Output
) -> _Correlation | None:
    axis = TimeAxis.of(source)
    planned = functools.partial(_Correlation, source, despikes=parameters.despike)
    if axis.interval <= 0:
        return None
    for code in vibroseis.PILOT_CODES:
        pilots = np.flatnonzero((seen["code"] == code) & ~seen["spoilt"] & ~seen["is_flat"])
        tried = source.take(pilots[:_TRIED_PILOTS]).floats() if len(pilots) else np.empty((0, 0))
        length = max(map(sweeps.length_of, tried), default=0)
        if 0 < length <= axis.size - _FEWEST_SAMPLES:
            return planned(output.share(_pilot_of(seen["record"], pilots)), np.empty(0), axis.size - length + 1)
    if stated and stated.kind <= 1 and stated.length <= (axis.size - _FEWEST_SAMPLES) * axis.interval:
        sweep = sweeps.linear(stated, axis.interval)
        return planned(None, sweep, axis.size - len(sweep) + 1)
    return None


def _pilot_of(records: Array, pilots: Array) -> Array:
    """For each trace, the first pilot of its record. A record that has none takes that of the next."""
    known, firsts = np.unique(records[pilots], return_index=True)
    return pilots[firsts][np.searchsorted(known, records).clip(max=len(known) - 1)]


def _is_needed(source: Source, reader: Reader, correlation: _Correlation, is_stated: bool) -> bool:
    """Correlation gathers sweeps into pulses, and would smear pulses into sweeps. Where the samples show neither, as in
    noise, the headers decide."""
    traces = samples.sample_of(source, reader, _TRIED_TRACES)
    before = sweeps.kurtosis(traces.samples)
    after = sweeps.kurtosis(correlation.apply(traces))
    if is_stated and after * _CLEAR_CHANGE < before:
        report.warn(
            f"{source.name}: its headers say that it is not correlated, but its samples plainly are, so it stays as "
            "it is; --correlate yes overrules that"
        )
        return False
    return is_stated or after > _CLEAR_CHANGE * before
