"""cmpstatic's work. The spectra of the corrected traces wait in a scratch file, and each turn reads them twice."""

import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy.fft
from scipy.sparse import csr_array

from uspjob.arrays import Array, pair_keys, require_memory
from uspjob.engine.outputs import Output
from uspjob.engine.reading import Reader
from uspjob.errors import DataError
from uspjob.formats.reading.sources import Source
from uspjob.formats.traces.block import Block
from uspjob.programs.cmpstatic import Cmpstatic, stack_power
from uspjob.running import components, moveouts, operations, samples
from uspjob.running.operations import Traces
from uspjob.running.statics import with_statics
from uspjob.seismic.signals.fourier import fast_length
from uspjob.seismic.signals.levelling import agc
from uspjob.seismic.signals.tapers import end_taper
from uspjob.seismic.survey import shots
from uspjob.seismic.survey.coordinates import RECEIVER, SOURCE, points_of, record_numbers
from uspjob.seismic.survey.surface import Surface
from uspjob.seismic.velocities.moveout import Moveout, StretchLimits

# The weights of a bin's neighbours in its pilot, by distance; the band's level; and the levelling window, in periods.
_NEIGHBOURS = (1, 0.8, 0.4)
_BAND_LEVEL = 0.15
_LEVELLED_PERIODS = 16
# The sigma of what is smooth, as a share of the long offsets.
_LONG_WAVES = 0.7


class _Transform(NamedTuple):
    moveout: Moveout
    window: slice
    length: int
    band: slice
    period: float

    def spectra(self, traces: Traces) -> Array:
        levelled = agc(traces.samples, traces.axis.samples_in(_LEVELLED_PERIODS * self.period / 2), 0.01)
        values = self.moveout.corrected(levelled, traces.headers)[:, self.window]
        values *= end_taper(values.shape[1], 20)
        return np.ascontiguousarray(scipy.fft.rfft(values, self.length)[:, self.band]).view(np.float32)


def operate(parameters: Cmpstatic, source: Source, reader: Reader, output: Output) -> Source:
    tell = output.printout(parameters.printout)
    source = reader.with_bins(reader.stored(source))
    components.warn_of_mixture(source, reader)
    stretch = StretchLimits(parameters.stretch, parameters.wavelet_stretch or 0)
    picks = parameters.velocity or parameters.listed
    source, moveout = moveouts.with_moveout(picks, stretch, source, reader, parameters.units)
    axis = moveout.axis
    window = axis.window(parameters.window, source.name, "--window") if parameters.window else slice(0, axis.size)
    live, groups, bins, places, reach = _groups(source, reader)
    spectrum = samples.spectrum_of(source, reader)
    low, high = spectrum.band(_BAND_LEVEL)
    most = parameters.max_shift or spectrum.period
    if parameters.max_shift and parameters.max_shift > axis.size * axis.interval:
        raise DataError(
            f"{source.name}: --max-shift {most:g} is longer than its traces, {axis.size * axis.interval:g} ms"
        )
    length = fast_length(window.stop - window.start + axis.samples_in(most))
    frequencies = axis.frequencies(length)
    first = max(min(int(np.searchsorted(frequencies, low)), len(frequencies) - 2), 1)
    band = slice(first, max(int(np.searchsorted(frequencies, high)), first + 1))
    omega = (2 * np.pi * frequencies[band] / 1000).astype(np.float32)
    require_memory(24 * len(bins) * len(omega), source.name, "give a shorter --window")
    transform = _Transform(moveout, window, length, band, spectrum.period)
    spectra = operations.on_samples(source, transform.spectra, axis._replace(size=2 * len(omega)))
    data = stack_power.Spectra(reader.stored(spectra), omega, live, groups, _mixer(bins))
    found, gain = stack_power.statics(data, output, most, parameters.iterations)
    if not found:
        tell("no statics are applied: those that were found do not improve frequencies that they were not fitted to")
        return source
    # What is smooth over a spread cannot be told from structure, or from an error in the velocities.
    found = [own - Surface.through(at, own, _LONG_WAVES * reach).at(at) for own, at in zip(found, places, strict=True)]
    sizes = [
        f"{len(each)} {what}, of {each.std():.1f} ms rms"
        for each, what in zip(found, ("shots", "receivers"), strict=True)
    ]
    tell(f"statics for {sizes[0]}, and {sizes[1]}; the power of the stack is {gain:.2f} times what it was")
    by_trace = np.zeros((2, source.count or 0), np.float32)
    by_trace[:, live] = found[0][groups[0]], found[1][groups[1]]
    return with_statics(source, functools.partial(_words, output.share(by_trace)))


def _words(by_trace: Callable[[], Array], block: Block, positions: Array) -> dict[str, Array]:
    shot, receiver = by_trace()[:, positions]
    return {"shift": shot + receiver, "InStAp": block.word("InStAp") + shot, "RcStAp": block.word("RcStAp") + receiver}


def _stations_in(block: Block) -> tuple[Array, ...]:
    keys = pair_keys(block.integers("LinInd"), block.integers("DphInd"))
    columns = block.positions, keys, record_numbers(block), points_of(block, SOURCE), points_of(block, RECEIVER)
    return tuple(column[block.live()] for column in columns)


def _groups(source: Source, reader: Reader) -> tuple[Array, Array, Array, list[Array], float]:
    """The live traces; the number of the shot, the receiver and the bin of each; the bins' keys; where the shots and
    the receivers stand; and the long offsets."""
    live, keys, records, sources, receivers = map(
        np.concatenate, zip(*reader.map_blocks(source, _stations_in), strict=True)
    )
    if not keys.any():
        raise DataError(f"{source.name}: it has no live trace with a bin number (DphInd); run cmpbin first")
    if not np.ptp(receivers, axis=0).any():
        raise DataError(f"{source.name}: it has no receiver coordinates, which tell the stations apart")
    reach = float(np.quantile(np.hypot(*(receivers - sources).T), 0.8))
    bins, bin_of = np.unique(keys, return_inverse=True)
    if len(bins) == len(keys):
        raise DataError(f"{source.name}: no bin has two traces to align, as after a stack")
    stations = shots.shot_numbers(records, sources, reach), shots.station_numbers(receivers, shots.tolerance_for(reach))
    places = [shots.mean_points(own, points) for own, points in zip(stations, (sources, receivers), strict=True)]
    return live, np.array([*stations, bin_of], np.int32), bins, places, reach


def _mixer(bins: Array) -> csr_array:
    """Neighbours tie together the stations that share no bin, as the odd and the even ones may not."""
    rows = []
    columns = []
    weights = []
    reach = range(1 - len(_NEIGHBOURS), len(_NEIGHBOURS))
    for line, cmp in ((line, cmp) for line in reach for cmp in reach if abs(line) + abs(cmp) < len(_NEIGHBOURS)):
        places = np.searchsorted(bins, wanted := bins + (line << 32) + cmp).clip(max=len(bins) - 1)
        rows.append(np.flatnonzero(bins[places] == wanted))
        columns.append(places[rows[-1]])
        weights.append(np.full(len(rows[-1]), _NEIGHBOURS[abs(line) + abs(cmp)], np.float32))
    return csr_array((np.concatenate(weights), (np.concatenate(rows), np.concatenate(columns))))
