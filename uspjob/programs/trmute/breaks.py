"""The mute of --picks: to where the first arrival of each trace has passed."""

import functools
from collections.abc import Callable

import numpy as np

from uspjob import report
from uspjob.arrays import Array
from uspjob.engine.outputs import Output
from uspjob.engine.reading import Reader
from uspjob.formats.reading.sources import Source
from uspjob.programs.trmute import Trmute
from uspjob.running import samples
from uspjob.running.operations import Traces
from uspjob.seismic.refraction import pick_files, picks
from uspjob.seismic.refraction.arrivals import arrival_times
from uspjob.seismic.signals.fourier import analytic, power_of
from uspjob.seismic.signals.levelling import peak_sizes
from uspjob.seismic.signals.spectrum import Spectrum
from uspjob.seismic.survey.checked import read_survey

# In periods: the first arrival is strongest within so long after its pick.
_LATEST_PEAK = 1.25
# In periods: the mute goes on for so long after that peak. Longer leaves less of the arrival, and of shallow events.
_PAST_THE_PEAK = 0.5
# The steps of a period at which the peak is looked for.
_STEPS_A_PERIOD = 16


def mute_times(parameters: Trmute, source: Source, reader: Reader, output: Output) -> Callable[[Array], Array]:
    """From the positions of traces to their times. The picks move with the statics that the traces have had."""
    survey = read_survey(source, reader, every_trace=True, more=picks.SURVEY_WORDS)
    survey.refuse_stack()
    survey.warn_of_unplaced("not muted by the picks")
    picked = pick_files.picks_for(parameters.picks or "-", survey)
    times = np.full(source.count or 0, -np.inf, np.float32)
    times[survey.traces] = arrival_times(picked, survey.sources, survey.receivers) + survey.rows["StaCor"]
    if (delay := parameters.delay) is None:
        delay = _length_of_arrivals(samples.sample_of(source, reader), times)
        report.inform(f"the mute ends {delay:.3g} ms after the first breaks, found from the data")
    return functools.partial(_at, output.share(times + np.float32(delay)))


def _at(times: Callable[[], Array], positions: Array) -> Array:
    return times()[positions]


def _length_of_arrivals(traces: Traces, times: Array) -> float:
    """A pick may lie at the onset or on the peak, so the peak of the usual envelope is looked for."""
    period = Spectrum.typical(traces.samples, traces.axis).period
    lags = period * np.arange(0, _LATEST_PEAK, 1 / _STEPS_A_PERIOD)
    powers = power_of(analytic(traces.samples / peak_sizes(traces.samples)))
    pairs = zip(times[traces.positions], powers, strict=True)
    around = np.array([np.interp(time + lags, traces.axis.times, power, 0, 0) for time, power in pairs])
    return float(lags[np.argmax((around / peak_sizes(around)).mean(axis=0))] + _PAST_THE_PEAK * period)
