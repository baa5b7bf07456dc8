"""cmpstatic's work. The spectra of the corrected traces wait in a scratch file, and each turn reads them twice."""

import functools
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np
import scipy.fft

from uspjob import report
from uspjob.arrays import Array, pair_keys, require_memory
from uspjob.engine.outputs import Output
from uspjob.engine.reading import Reader
from uspjob.errors import DataError
from uspjob.formats.reading.sources import Source
from uspjob.formats.traces.block import Block
from uspjob.formats.traces.headers import BIN_INDICES
from uspjob.programs.cmpstatic import Cmpstatic, from_ground
from uspjob.programs.cmpstatic.stack_power import Search, Statics, mixer_of
from uspjob.programs.cmpstatic.stored_sums import Members, StoredSums
from uspjob.running import components, moveouts, operations, samples
from uspjob.running.operations import Traces
from uspjob.running.statics import with_statics
from uspjob.seismic.signals.fourier import fast_length
from uspjob.seismic.signals.levelling import MEASURING_FLOOR, agc
from uspjob.seismic.signals.spectrum import Spectrum
from uspjob.seismic.signals.tapers import end_taper
from uspjob.seismic.survey.checked import Survey, read_survey
from uspjob.seismic.survey.ground import without_unplaced
from uspjob.seismic.survey.stations import mean_points
from uspjob.seismic.survey.surface import Surface
from uspjob.seismic.velocities.model_files import model_with_headers
from uspjob.seismic.velocities.moveout import Moveout, StretchLimits

# The band that is aligned ends at this share of the largest amplitude. Lower takes in more noise. Empirical.
_BAND_LEVEL = 0.15
# In periods: the window over which a trace is levelled, so that no strong event aligns it alone. Empirical.
_LEVELLED_PERIODS = 16
# One in this many parts is tapered at each end of the window, whose edges would otherwise align.
_TAPERED_PARTS = 20
# In reaches: the sigma of what is too smooth to be a residual static. Empirical.
_LONG_WAVES = 0.7
# The classes of offset within the reach. More follow the moveout more closely, on fewer traces. It is not whole, so
# that the edges keep clear of the offsets of an even spread.
_OFFSET_CLASSES = 9.7
# The classes of azimuth in half a turn.
_AZIMUTH_CLASSES = 8
# For each bin and frequency: the stacks before and after, and the pilots.
_BYTES_A_CELL = 24


class _Transform(NamedTuple):
    """From traces to the spectra of their corrected `window`, over the `band` of a transform of that `length`."""

    moveout: Moveout
    window: slice
    length: int
    band: slice
    period: float

    @classmethod
    def planned(cls, moveout: Moveout, window: slice, spectrum: Spectrum, most: float) -> "_Transform":
        length = fast_length(window.stop - window.start + moveout.axis.samples_in(most))
        frequencies = moveout.axis.frequencies(length)
        low, high = np.searchsorted(frequencies, spectrum.band(_BAND_LEVEL)).tolist()
        first = max(min(low, len(frequencies) - 2), 1)
        return cls(moveout, window, length, slice(first, max(high, first + 1)), spectrum.period)

    @property
    def omega(self) -> Array:
        return (2 * np.pi * self.moveout.axis.frequencies(self.length)[self.band] / 1000).astype(np.float32)

    def spectra(self, traces: Traces) -> Array:
        half = traces.axis.samples_in(_LEVELLED_PERIODS * self.period / 2)
        values = self.moveout.corrected(agc(traces.samples, half, MEASURING_FLOOR), traces.headers)[:, self.window]
        values *= end_taper(values.shape[1], _TAPERED_PARTS)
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
    survey = read_survey(source, reader, every_trace=True, more=(*BIN_INDICES, "ShtDep"))
    members, bins = _members(survey)
    if len(survey.unplaced):
        source = operations.on_headers(source, functools.partial(without_unplaced, survey.ground))
    spectrum = samples.spectrum_of(source, reader)
    most = parameters.max_shift or spectrum.period
    if parameters.max_shift and most > axis.size * axis.interval:
        raise DataError(
            f"{source.name}: --max-shift {most:g} is longer than its traces, {axis.size * axis.interval:g} ms"
        )

    transform = _Transform.planned(moveout, window, spectrum, most)
    omega = transform.omega
    require_memory(_BYTES_A_CELL * len(bins) * len(omega), source.name, "give a shorter --window")
    spectra = operations.on_samples(source, transform.spectra, axis._replace(size=2 * len(omega)))
    counts = tuple(getattr(members, kind).max() + 1 for kind in Statics._fields)
    sums = StoredSums(reader.stored(spectra), omega, members, output, Statics(*map(np.zeros, counts)))
    if parameters.ground:
        given, story = from_ground.taken_back(model_with_headers(parameters.ground, reader), survey, sums, sums.given)
        sums = sums._replace(given=given)
        tell(story)
    search = Search(sums, omega, mixer_of(bins), counts, most, functools.partial(_turns, output.label))
    found, gain = search.statics(parameters.iterations)
    by_trace = np.zeros((2, source.count or 0), np.float32)
    by_trace[:, members.traces] = [sums.given.shots[members.shots], sums.given.receivers[members.receivers]]
    if found is None:
        tell("no statics are applied: those that were found do not improve frequencies that they were not fitted to")
    else:
        shots, receivers = _without_long_waves(found, survey)
        tell(
            f"statics for {len(shots)} shots, of {shots.std():.1f} ms rms, "
            f"and {len(receivers)} receivers, of {receivers.std():.1f} ms rms; "
            f"the power of the stack is {gain:.2f} times what it was"
        )
        by_trace[:, members.traces] += [shots[members.shots], receivers[members.receivers]]
    return with_statics(source, functools.partial(_words, output.share(by_trace))) if by_trace.any() else source


def _turns(label: str, count: int) -> Iterable[int]:
    return report.counting(range(count), label, count, "turns")


def _members(survey: Survey) -> tuple[Members, Array]:
    """And the keys of the bins."""
    name = survey.source.name
    keys = pair_keys(*(survey.rows[word] for word in BIN_INDICES))
    if not keys.any():
        raise DataError(f"{name}: it has no live trace with a bin number (DphInd); run cmpbin first")
    if not np.ptp(survey.receivers, axis=0).any():
        raise DataError(f"{name}: it has no receiver coordinates, which tell the stations apart")
    bins, bin_of = np.unique(keys, return_inverse=True)
    if len(bins) == len(keys):
        raise DataError(f"{name}: no bin has two traces to align, as after a stack")
    return Members(survey.traces, survey.shot_of, survey.receiver_station_of, _classes(survey), bin_of), bins


def _classes(survey: Survey) -> Array:
    """Of offset, and on an area of azimuth too. Opposite directions are alike."""
    rings = (_OFFSET_CLASSES * survey.offsets / (survey.reach or 1)).astype(np.int64)
    steps = survey.receivers - survey.sources
    turns = np.arctan2(steps @ survey.track.left, steps @ survey.track.direction) / np.pi
    sectors = np.rint(_AZIMUTH_CLASSES * turns).astype(np.int64) % _AZIMUTH_CLASSES * survey.is_area
    return np.unique(pair_keys(rings, sectors), return_inverse=True)[1]


def _without_long_waves(statics: Statics, survey: Survey) -> tuple[Array, Array]:
    """What is smooth over a spread cannot be told from structure, or from an error in the velocities."""

    def rough(own: Array, numbers: Array, points: Array) -> Array:
        places = mean_points(numbers, points)
        return own - Surface.through(places, own, _LONG_WAVES * survey.reach).at(places)

    return (
        rough(statics.shots, survey.shot_of, survey.sources),
        rough(statics.receivers, survey.receiver_station_of, survey.receivers),
    )


def _words(by_trace: Callable[[], Array], block: Block, positions: Array) -> dict[str, Array]:
    shot, receiver = by_trace()[:, positions]
    return {"shift": shot + receiver, "InStAp": block.word("InStAp") + shot, "RcStAp": block.word("RcStAp") + receiver}
