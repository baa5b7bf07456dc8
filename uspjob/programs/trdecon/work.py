"""trdecon's work: one filter for each trace, each shot or the whole line."""

import functools

import numpy as np

from uspjob.arrays import Array, require_memory
from uspjob.engine.outputs import Output
from uspjob.engine.reading import Reader
from uspjob.errors import DataError
from uspjob.formats.block import Block
from uspjob.formats.sources import Source
from uspjob.programs.trdecon import Trdecon
from uspjob.programs.trdecon.wiener import Wiener
from uspjob.running import operations
from uspjob.running.operations import Traces
from uspjob.seismic.sampling import TimeAxis
from uspjob.seismic.shots import shots_of


def operate(parameters: Trdecon, source: Source, reader: Reader, output: Output) -> Source:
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
    length, gap = axis.samples_in(parameters.length), axis.samples_in(parameters.gap or axis.interval)
    if not (length and gap):
        raise DataError(
            f"{source.name}: {'--gap' if length else '--length'} is under a sample, {axis.interval:g}; it is in ms"
        )
    if length + gap > design.stop - design.start:
        raise DataError(
            f"{source.name}: --gap and --length make {(length + gap) * axis.interval:g} ms, which is more than the "
            f"{(design.stop - design.start) * axis.interval:g} ms that the filter is designed from"
        )
    require_memory(40 * (length + gap) * axis.size, source.name, "give a shorter --length")
    return Wiener(length, gap, design, parameters.white_noise / 100, axis.size)


def _by_trace(wiener: Wiener, traces: Traces) -> Array:
    spectra = wiener.spectra(traces.samples)
    return wiener.applied(spectra, wiener.filters(wiener.autocorrelations(traces.samples, spectra)))


def _by_shot(wiener: Wiener, traces: Traces) -> Traces:
    spectra = wiener.spectra(traces.samples)
    total = wiener.autocorrelations(traces.samples, spectra).sum(axis=1, keepdims=True)
    return traces._replace(samples=wiener.applied(spectra, wiener.filters(total)))


def _summed(wiener: Wiener, block: Block) -> Array:
    values = block.floats(rows := np.flatnonzero(block.live()))
    operations.require_finite(values, block.layout.name, block.start + rows)
    return wiener.autocorrelations(values).sum(axis=1, keepdims=True)


def _by_line(wiener: Wiener, filters: Array, traces: Traces) -> Array:
    return wiener.applied(wiener.spectra(traces.samples), filters)
