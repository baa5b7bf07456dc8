"""tredit's work. One reading finds the traces to leave out, to kill and to mend; the samples are changed on the second.
Records that must first be correlated or aligned wait in a scratch file, and are looked at again."""

import functools
from collections.abc import Callable
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from uspjob import report
from uspjob.arrays import Array
from uspjob.engine.outputs import Output
from uspjob.engine.reading import Reader
from uspjob.errors import DataError
from uspjob.formats.reading.sources import Delays, Source
from uspjob.formats.traces import headers
from uspjob.formats.traces.block import Block
from uspjob.formats.words.tables import COMPONENTS, MAX_SAMPLES, ROTATED_VERTICAL
from uspjob.parameters import AUTO
from uspjob.parameters.formulas import evaluation
from uspjob.programs.tredit import Tredit, choosing, comparing, killing, noise
from uspjob.programs.tredit.aligning import aligned
from uspjob.programs.tredit.correlating import correlated
from uspjob.running import operations, samples
from uspjob.running.operations import Traces
from uspjob.seismic.signals import resampling, spikes
from uspjob.seismic.signals.resampling import Resampler
from uspjob.seismic.signals.sampling import TimeAxis
from uspjob.seismic.survey import blows
from uspjob.seismic.survey.checked import shots_of
from uspjob.seismic.survey.coordinates import record_numbers

# The new interval over the old is a fraction with at most this denominator. It bounds the length of the transform.
_FINEST_RATIO = 1000
_SEEN = [
    *((name, "?") for name in ("kept", "live", "killed", "reversed", "spoilt", "is_flat")),
    *(("code", "i2"), ("record", "i4"), ("channel", "i4"), ("delay", "f8")),
]

Tell = Callable[[str], None]


def operate(parameters: Tredit, source: Source, reader: Reader, output: Output) -> Source:
    tell = output.printout(parameters.printout)
    source, seen = _on_one_axis(parameters, _with_words(parameters, source, reader), reader, output, tell)
    for name, column in (("kill", "killed"), ("reverse", "reversed")):
        if getattr(parameters, name) and not seen[column].any():
            report.warn(f"{source.name}: --{name} chooses no trace")
    causes = {"as --kill says": seen["killed"], "with a NaN or infinity": seen["spoilt"]}
    bursts = None
    if parameters.kill_noisy or parameters.despike:
        is_noisy, is_silent, bursts = comparing.judged(seen, shots_of(source, reader))
        causes |= {"as noisy": is_noisy, "as silent": is_silent} if parameters.kill_noisy else {}
    killed = killing.killed(causes, seen, tell)
    if not seen["kept"].all():
        tell(f"{np.count_nonzero(seen['kept'])} of {len(seen)} traces are kept")
    source, places = choosing.only(choosing.killing(source, killed), seen["kept"])
    if bursts is not None and parameters.despike:
        bursts = np.sort(bursts[~killed[bursts["trace"]]], order="trace")
        killing.tell_of(np.unique(bursts["trace"]), len(seen), "have spikes or bursts that are taken out", tell)
        bursts["trace"] = places[bursts["trace"]]
    is_reversed = np.zeros(source.count or 0, bool)
    is_reversed[places[seen["reversed"] & seen["kept"]]] = True
    if parameters.match_blows:
        is_reversed ^= blows.to_reverse(source, reader, is_reversed, tell)
    resampler = _resampler(parameters, source, reader, tell)
    if not (is_reversed.any() or parameters.despike or resampler):
        return source
    change = _Change(output.share(is_reversed), bursts if parameters.despike else None, resampler)
    return operations.on_samples(source, change.apply, resampler.axis(TimeAxis.of(source)) if resampler else None)


def _with_words(parameters: Tredit, source: Source, reader: Reader) -> Source:
    """The stored source, with its bins found if the flags name them."""
    words = {each.word for choice in parameters.keep + parameters.kill + parameters.reverse for each in choice}
    words.update(parameters.where.names if parameters.where else ())
    return reader.stored(reader.with_bins(source) if words & set(headers.BIN_INDICES) else source)


def _on_one_axis(
    parameters: Tredit, source: Source, reader: Reader, output: Output, tell: Tell
) -> tuple[Source, Array]:
    """The source, correlated and aligned if it must be; and what is seen of each of its traces."""

    def looked_at(source: Source) -> tuple[Source, Array]:
        source = reader.stored(source)
        look = functools.partial(_look, parameters, source.delays)
        return source, np.concatenate(list(reader.map_blocks(source, look, 1)))

    source, seen = looked_at(source)
    if not seen["kept"].any():
        choosers = "--where, --keep and --component" if parameters.where else "--keep and --component"
        raise DataError(f"{source.name}: {choosers} leave none of its {len(seen)} traces")
    if changed := correlated(parameters, source, seen, reader, output, tell):
        source, seen = looked_at(changed)
    if changed := aligned(source, seen["delay"], seen["kept"] & seen["live"] & ~seen["killed"], output, tell):
        source, seen = looked_at(changed)
    return source, seen


def _look(parameters: Tredit, delays: Delays, block: Block) -> Array:
    compares = parameters.kill_noisy or parameters.despike
    values = block.floats()
    seen = np.zeros(block.size, [*_SEEN, *(comparing.COMPARED if compares else ())])
    seen["code"] = headers.auxiliary_codes(block.layout, block.headers)
    seen["kept"] = seen["code"] == 0
    seen["live"] = block.live()
    seen["record"] = record_numbers(block)
    seen["channel"] = block.integers("PrTrNm")
    seen["delay"] = delays(block)
    for choice in parameters.keep:
        seen["kept"] &= choosing.chosen(choice, block)
    if parameters.where:
        seen["kept"] &= np.nan_to_num(evaluation.on_traces(parameters.where, block, "--where")) != 0
    if name := parameters.component:
        codes = [int(COMPONENTS.get(name, name))] + [ROTATED_VERTICAL] * (name == "vertical")
        seen["kept"] &= np.isin(block.integers("RcComp"), codes)
    seen["killed"] = choosing.any_chosen(parameters.kill, block)
    seen["reversed"] = choosing.any_chosen(parameters.reverse, block)
    least = values.min(axis=1)
    most = values.max(axis=1)
    seen["spoilt"] = ~(np.isfinite(least) & np.isfinite(most))
    seen["is_flat"] = least == most
    if compares:
        comparing.look(seen, block, values)
    return seen


def _resampler(parameters: Tredit, source: Source, reader: Reader, tell: Tell) -> Resampler | None:
    if not (parameters.window or parameters.interval):
        return None
    axis = TimeAxis.required(source, may_be_depth=parameters.interval != AUTO)
    window = axis.window(parameters.window, source.name, "--window") if parameters.window else slice(0, axis.size)
    interval = parameters.interval or axis.interval
    if isinstance(interval, str):
        highest = samples.spectrum_of(source, reader).band()[1]
        interval = resampling.interval_for(highest, axis.interval)
        tell(f"the band reaches {highest:.0f} Hz, so the sample interval is {interval:g} ms")
    resampler = Resampler(window, Fraction(interval / axis.interval).limit_denominator(_FINEST_RATIO))
    if abs(resampler.ratio * axis.interval / interval - 1) > 1e-6 or not 1 < resampler.axis(axis).size <= MAX_SAMPLES:
        raise DataError(
            f"{source.name}: its samples, every {axis.interval:g}, cannot be brought to --interval {interval:g}; "
            "it is in ms"
        )
    return None if resampler.axis(axis) == axis else resampler


class _Change(NamedTuple):
    """`bursts` are in order of trace, and None without --despike."""

    is_reversed: Callable[[], Array]
    bursts: Array | None
    resampler: Resampler | None

    def apply(self, traces: Traces) -> Array:
        values = traces.samples
        values[self.is_reversed()[traces.positions]] *= -1
        if self.bursts is not None:
            spikes.despike(values)
            own = self.bursts[np.isin(self.bursts["trace"], traces.positions)]
            noise.bridge(values, np.argmax(own["trace"][:, None] == traces.positions, axis=1), own)
        return self.resampler.apply(values, traces.axis) if self.resampler else values
