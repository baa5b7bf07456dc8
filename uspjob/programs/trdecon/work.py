"""trdecon's work: one filter for each trace, each shot or the whole line."""

import functools

import numpy as np

from uspjob.arrays import Array, require_memory
from uspjob.engine.outputs import Output
from uspjob.engine.reading import Reader
from uspjob.errors import DataError
from uspjob.formats.reading.selection import take_in_order
from uspjob.formats.reading.sources import Source
from uspjob.formats.traces.block import Block
from uspjob.programs.trdecon import Trdecon, sea_floor
from uspjob.programs.trdecon.sea_floor import Shaping
from uspjob.programs.trdecon.wiener import Wiener
from uspjob.running import operations
from uspjob.running.operations import Traces
from uspjob.seismic.signals import mutes, spikes
from uspjob.seismic.signals.sampling import TimeAxis
from uspjob.seismic.survey.checked import Survey, read_survey, shots_of
from uspjob.seismic.velocities import water

# The sea floor is read from this share of the traces with the least offsets. More are steadier, and more oblique.
_NEAR_SHARE = 0.025
# Offsets up to this many times the last of those are the same as that, but for rounding.
_SAME_OFFSET = 1.001
# The most of them that are read.
_MOST_NEAR = 600
# About the bytes that designing a filter takes for each of its lags and each sample.
_BYTES_A_CELL = 40
# In ms: the filter's usual length.
_USUAL_LENGTH = 160
# A bias is taken out if it is this many times the usual distance of the samples from it.
_HARMFUL_BIAS = 5


def operate(parameters: Trdecon, source: Source, reader: Reader, output: Output) -> Source:
    if parameters.sea_floor:
        TimeAxis.required(source)
        source = reader.stored(source)
        shaping = _shaping(parameters, source, reader, output)
        return operations.on_samples(source, functools.partial(_shaped, shaping)) if shaping else source
    wiener = _planned(parameters, source)
    if parameters.average == "trace":
        return operations.on_samples(source, functools.partial(_by_trace, wiener))
    source = reader.stored(source)
    if parameters.average == "shot":
        return operations.on_gathers(source, reader, shots_of(source, reader), functools.partial(_by_shot, wiener))
    total = sum(reader.map_blocks(source, functools.partial(_summed, wiener), 1))
    return operations.on_samples(source, functools.partial(_by_line, wiener, wiener.filters(np.asarray(total))))


def _planned(parameters: Trdecon, source: Source) -> Wiener:
    axis = TimeAxis.required(source)
    design = axis.window(parameters.design, source.name, "--design") if parameters.design else slice(0, axis.size)
    length = axis.samples_in(parameters.length or _USUAL_LENGTH)
    gap = axis.samples_in(parameters.gap or axis.interval)
    if not (length and gap):
        raise DataError(
            f"{source.name}: {'--gap' if length else '--length'} is under a sample, {axis.interval:g}; it is in ms"
        )
    if length + gap > design.stop - design.start:
        raise DataError(
            f"{source.name}: --gap and --length make {(length + gap) * axis.interval:g} ms, which is more than the "
            f"{(design.stop - design.start) * axis.interval:g} ms that the filter is designed from"
        )
    require_memory(_BYTES_A_CELL * (length + gap) * axis.size, source.name, "give a shorter --length")
    return Wiener(length, gap, design, parameters.white_noise / 100, axis.size)


def _shaping(parameters: Trdecon, source: Source, reader: Reader, output: Output) -> Shaping | None:
    """None if it does not help. It is designed on the nearest traces, and tried on the next."""
    tell = output.printout(parameters.printout)
    survey = read_survey(source, reader, parameters.coordinate_scale, tell)
    speed = water.velocity_in(source, parameters.water_velocity)
    is_near = _is_nearest(survey.offsets)
    if not (near := _near_traces(survey, np.flatnonzero(is_near), speed)):
        raise DataError(f"{source.name}: its near traces are all zero")
    shaping, found = sea_floor.design(near, parameters.length, parameters.white_noise / 100)
    others = np.flatnonzero(~is_near)
    unseen = _near_traces(survey, others[_is_nearest(survey.offsets[others])], speed) if len(others) else None
    floor = f"the sea floor lies at {found.floor:.0f} ms on the near traces"
    if not sea_floor.sharpens(shaping, unseen or near):
        tell(f"{floor}; the wavelet is left as it is, since the filter does not sharpen traces that it has not seen")
        return None
    tell(
        f"{floor}; the wavelet was {found.delay:.0f} ms late after spiking, and now runs from {found.low:.0f} to "
        f"{found.high:.0f} Hz"
    )
    return shaping


def _is_nearest(offsets: Array) -> Array:
    return offsets <= np.quantile(offsets, _NEAR_SHARE) * _SAME_OFFSET


def _near_traces(survey: Survey, rows: Array, speed: float) -> sea_floor.NearTraces | None:
    """Some of these rows of the survey; None if they are all zero."""
    source = survey.source
    # In the order of their places, so that the file's order does not choose among them.
    rows = rows[np.lexsort((*survey.receivers[rows].T, *survey.sources[rows].T, survey.rows["record"][rows]))]
    rows = rows[:: len(rows) // _MOST_NEAR + 1]
    values = take_in_order(source, survey.traces[rows]).floats()
    operations.require_finite(values, source.name, survey.traces[rows])
    spikes.remove_biases(values, _HARMFUL_BIAS)
    if not (is_alive := values.any(axis=1)).any():
        return None
    values /= np.abs(values).max()
    direct_times = 1000 * survey.offsets[rows] / speed
    return sea_floor.NearTraces(source.name, values[is_alive], direct_times[is_alive], TimeAxis.of(source))


def _unbiased(values: Array) -> Array | None:
    """Takes out a bias, of which a prediction filter would leave a pulse at the start. Returns the mutes."""
    muted = mutes.find(values)
    spikes.remove_biases(values, _HARMFUL_BIAS)
    return muted


def _shaped(shaping: Shaping, traces: Traces) -> Array:
    muted = _unbiased(traces.samples)
    return mutes.restored(shaping.applied(traces.samples), muted)


def _by_trace(wiener: Wiener, traces: Traces) -> Array:
    muted = _unbiased(traces.samples)
    spectra = wiener.spectra(traces.samples)
    filters = wiener.filters(wiener.autocorrelations(traces.samples, spectra))
    return mutes.restored(wiener.applied(spectra, filters), muted)


def _by_shot(wiener: Wiener, traces: Traces) -> Traces:
    muted = _unbiased(traces.samples)
    spectra = wiener.spectra(traces.samples)
    total = wiener.autocorrelations(traces.samples, spectra).sum(axis=1, keepdims=True)
    return traces._replace(samples=mutes.restored(wiener.applied(spectra, wiener.filters(total)), muted))


def _summed(wiener: Wiener, block: Block) -> Array:
    values = block.floats(rows := np.flatnonzero(block.live()))
    operations.require_finite(values, block.layout.name, block.start + rows)
    spikes.remove_biases(values, _HARMFUL_BIAS)
    return wiener.autocorrelations(values).sum(axis=1, keepdims=True)


def _by_line(wiener: Wiener, filters: Array, traces: Traces) -> Array:
    muted = _unbiased(traces.samples)
    return mutes.restored(wiener.applied(wiener.spectra(traces.samples), filters), muted)
