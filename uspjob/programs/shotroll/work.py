"""shotroll's work. The ground roll is found in traces from all over the survey, and taken out of each by itself."""

import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from uspjob.arrays import Array
from uspjob.engine.outputs import Output
from uspjob.engine.reading import Reader
from uspjob.errors import DataError
from uspjob.formats.reading.sources import Source
from uspjob.pictures import canvas
from uspjob.programs.shotroll import Shotroll, drawing
from uspjob.programs.shotroll.bands import Bands
from uspjob.programs.shotroll.cone import Cone, Slowness
from uspjob.running import moveouts, operations, samples
from uspjob.running.operations import Traces
from uspjob.seismic.refraction import pick_files, picks
from uspjob.seismic.refraction.arrivals import UsualArrival
from uspjob.seismic.signals import first_breaks
from uspjob.seismic.signals.sampling import TimeAxis
from uspjob.seismic.signals.spectrum import Spectrum
from uspjob.seismic.survey.checked import read_survey
from uspjob.seismic.survey.coordinates import offsets_of

# The traces in which the ground roll is looked for. More are steadier, and cost time.
_SAMPLED_TRACES = 1024
# Ground roll is at least this many times as slow as the first arrivals. In hard rock, a Rayleigh wave is 1.7 times.
_LEAST_DELAY = 1.5

Tell = Callable[[str], None]


class _Start(NamedTuple):
    """Ground roll comes after the `first` arrivals, and is no faster than the `velocity`."""

    first: UsualArrival
    velocity: float

    def slowness(self, traces: Traces) -> Slowness:
        offsets = offsets_of(traces.headers)
        times = (traces.axis.times - traces.headers.word("StaCor")[:, None]).astype(np.float32)
        return Slowness.of(traces.samples, times, self.first.at(offsets), 1000 * offsets / self.velocity)


def operate(parameters: Shotroll, source: Source, reader: Reader, output: Output) -> Source:
    picture = canvas.open_picture(output, parameters.plot)
    tell = output.printout(parameters.printout)
    axis = TimeAxis.required(source)
    source = reader.stored(source) if picture else reader.rereadable(source)
    traces = samples.sample_of(source, reader, _SAMPLED_TRACES)
    if not offsets_of(traces.headers).any():
        raise DataError(f"{source.name}: all its offsets (DstSgn) are zero; cmpbin makes them from the coordinates")
    period = Spectrum.typical(traces.samples, axis).period
    start = _start(parameters, source, reader, traces, period)
    cone = start and Cone.measured(Bands.around(period, axis), traces.samples, start.slowness(traces))
    _tell_of(cone, start, tell)
    roll = functools.partial(_ground_roll, cone, start) if cone and start and cone.is_roll.any() else _nothing
    if picture:
        shot = drawing.middle_shot(source, reader)
        canvas.save(drawing.figure(source, shot, roll(shot), cone, start.velocity if start else 0), picture)
    source = moveouts.watching_offsets(source, reader)
    if parameters.removed:
        return operations.on_samples(source, roll)
    return source if roll is _nothing else operations.on_samples(source, functools.partial(_without, roll))


def _start(parameters: Shotroll, source: Source, reader: Reader, traces: Traces, period: float) -> _Start | None:
    offsets = offsets_of(traces.headers)
    if parameters.picks:
        survey = read_survey(source, reader, every_trace=True, more=picks.SURVEY_WORDS)
        first = UsualArrival.of(pick_files.picks_for(parameters.picks, survey))
    elif parameters.velocity:
        first = UsualArrival.straight(_LEAST_DELAY * parameters.velocity)
    elif found := _velocity_of_breaks(traces, period, source.length_unit):
        first = UsualArrival.straight(found)
    else:
        return None
    offsets = offsets[offsets > 0]
    slowness = float(np.median(first.at(offsets) / offsets))
    return _Start(first, parameters.velocity or 1000 / (_LEAST_DELAY * slowness))


def _velocity_of_breaks(traces: Traces, period: float, unit: str) -> float:
    """Ground roll that outshines them does so less in the traces' second derivative."""
    offsets = offsets_of(traces.headers)
    tried = (traces.samples, np.gradient(np.gradient(traces.samples, axis=1), axis=1))
    return max(first_breaks.velocity_of(values, offsets, traces.axis, period, unit) for values in tried)


def _tell_of(cone: Cone | None, start: _Start | None, tell: Tell) -> None:
    if not (cone and start):
        tell("nothing is removed: no first breaks show what is slow here; give --velocity")
    elif not cone.is_roll.any():
        tell(f"nothing is removed: no ground roll stands out below a velocity of {start.velocity:.0f}")
    else:
        bands, classes = np.nonzero(cone.is_roll)
        low, high = cone.bands.edges[[bands.min(), bands.max() + 1]]
        fast, slow = start.velocity / cone.edges[[classes.min(), classes.max() + 1]]
        tell(
            f"there is ground roll from {low:.3g} to {high:.3g} Hz, at velocities of {slow:.0f} to {fast:.0f}, "
            f"and up to {np.nanmax(cone.excess):.0f} times as strong as what it hides"
        )


def _ground_roll(cone: Cone, start: _Start, traces: Traces) -> Array:
    return cone.ground_roll(traces.samples, start.slowness(traces))


def _nothing(traces: Traces) -> Array:
    return np.zeros_like(traces.samples)


def _without(roll: Callable[[Traces], Array], traces: Traces) -> Array:
    return traces.samples - roll(traces)
