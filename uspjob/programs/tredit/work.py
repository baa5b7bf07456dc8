"""tredit's work. One reading finds the traces to leave out and to kill; the samples are changed on the second."""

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
from uspjob.formats import headers
from uspjob.formats.block import Block
from uspjob.formats.records import PaddedSource, Records
from uspjob.formats.selection import SelectedSource
from uspjob.formats.sources import Source
from uspjob.formats.tables import COMPONENTS, MAX_SAMPLES, ROTATED_VERTICAL
from uspjob.parameters import AUTO
from uspjob.programs.tredit import Choice, Tredit, noise, resampling
from uspjob.programs.tredit.resampling import Resampler
from uspjob.running import operations
from uspjob.running.operations import Traces
from uspjob.seismic import signals, spikes
from uspjob.seismic.geometry import RECEIVER, SOURCE, points_of
from uspjob.seismic.sampling import TimeAxis
from uspjob.seismic.shots import shots_of

_MOST_NAMED, _JUDGED_AT_ONCE = 10, 100_000
_SEEN = np.dtype(
    [(name, "?") for name in ("kept", "live", "killed", "reversed", "spoilt")] + [("levels", "f4", 2), ("along", "f4")]
)


def operate(parameters: Tredit, source: Source, reader: Reader, output: Output) -> Source:
    tell, choices = output.printout(parameters.printout), parameters.keep + parameters.kill + parameters.reverse
    words = {each.word for choice in choices for each in choice}
    source = reader.stored(reader.with_bins(source) if words & set(headers.BIN_INDICES) else source)
    for word in words - {*headers.names(source.layout), *source.read(0, 1).edits}:
        raise DataError(
            f"{source.name}: its format has no word {word}; use PrRcNm or PrTrNm, or give --header {word}=BYTE"
        )
    resampler = _resampler(parameters, source, tell)
    seen = np.concatenate(list(reader.map_blocks(source, functools.partial(_look, parameters), 1)))
    if not seen["kept"].any():
        raise DataError(f"{source.name}: --keep and --component leave none of its {len(seen)} traces")
    causes = {"as --kill says": seen["killed"], "with a NaN or infinity": seen["spoilt"]}
    if parameters.kill_noisy:
        causes["as noisy"], causes["as silent"] = _judged(seen, shots_of(source, reader))
    killed = np.zeros(len(seen), bool)
    for cause, chosen in causes.items():
        chosen = chosen & seen["kept"] & seen["live"] & ~killed
        killed |= chosen
        if len(found := np.flatnonzero(chosen)):
            named = ", ".join(map(str, found[:_MOST_NAMED] + 1)) + " ..." * (len(found) > _MOST_NAMED)
            tell(f"{len(found)} of {len(seen)} traces are killed {cause}: {named}")
    for name, column in (("kill", "killed"), ("reverse", "reversed")):
        if getattr(parameters, name) and not seen[column].any():
            report.warn(f"{source.name}: --{name} chooses no trace")
    if not seen["kept"].all():
        tell(f"{np.count_nonzero(seen['kept'])} of {len(seen)} traces are kept")
    if killed.any():
        source = operations.on_headers(source, functools.partial(_kill, np.flatnonzero(killed)))
    source = _only(source, seen["kept"])
    if not (parameters.reverse or parameters.despike or resampler):
        return source
    change = _Change(parameters.reverse, parameters.despike, resampler)
    return operations.on_samples(source, change.apply, resampler.axis(TimeAxis.of(source)) if resampler else None)


def _chosen(choice: Choice, block: Block) -> Array:
    within: dict[str, Array] = {}
    for word, low, high in choice:
        within[word] = within.get(word, False) | ((block.word(word) >= low) & (block.word(word) <= high))
    return np.all(list(within.values()), axis=0)


def _any_chosen(choices: tuple[Choice, ...], block: Block) -> Array:
    return np.any([np.zeros(block.size, bool), *(_chosen(choice, block) for choice in choices)], axis=0)


def _look(parameters: Tredit, block: Block) -> Array:
    seen, values = np.zeros(block.size, _SEEN), block.floats()
    seen["kept"], seen["live"] = headers.auxiliary_codes(block.layout, block.headers) == 0, block.live()
    for choice in parameters.keep:
        seen["kept"] &= _chosen(choice, block)
    if name := parameters.component:
        codes = [int(COMPONENTS.get(name, name))] + [ROTATED_VERTICAL] * (name == "vertical")
        seen["kept"] &= np.isin(block.integers("RcComp"), codes)
    seen["killed"], seen["reversed"] = _any_chosen(parameters.kill, block), _any_chosen(parameters.reverse, block)
    seen["spoilt"] = ~np.isfinite(values).all(axis=1)
    if parameters.kill_noisy:
        steps = points_of(block, RECEIVER) - points_of(block, SOURCE)
        seen["levels"], seen["along"] = (
            noise.levels(values),
            np.hypot(*steps.T) + np.abs(block.word("DstSgn")) * ~steps.any(axis=1),
        )
        # Components differ in level, so each is a spread of its own.
        seen["along"] += 1e5 * block.integers("RcComp")
    return seen


def _judged(seen: Array, shots: Array) -> Array:
    """Neighbours are those at the nearest offsets, since the level follows the offset."""
    rows = np.flatnonzero(seen["kept"] & seen["live"] & ~seen["killed"] & ~seen["spoilt"])
    rows, verdicts = rows[np.lexsort((seen["along"][rows], shots[rows]))], np.zeros((2, len(seen)), bool)
    for part in np.split(rows, np.searchsorted(shots[rows], shots[rows[_JUDGED_AT_ONCE::_JUDGED_AT_ONCE]])):
        verdicts[:, part] = noise.outliers(seen["levels"][part], shots[part]) if len(part) else False
    return verdicts


def _kill(positions: Array, block: Block, _counted: bool) -> Block:
    killed = np.isin(
        block.positions, positions[slice(*np.searchsorted(positions, [block.start, block.start + block.size]))]
    )
    return block._replace(zeroed=killed if block.zeroed is None else killed | block.zeroed).with_dead(
        killed | ~block.live()
    )


def _only(source: Source, kept: Array) -> Source:
    """Records that are known by position stay whole: short ones are padded with dead traces."""
    if kept.all():
        return source
    positions, length = np.flatnonzero(kept), source.line.get("NumTrc")
    if length <= 0:
        return SelectedSource(source, positions, source.line)
    sizes = np.unique(positions // length, return_counts=True)[1]
    line = source.line.set(NumTrc=int(sizes.max()), NumRec=len(sizes))
    selected, records = (
        SelectedSource(source, positions, line),
        Records((), np.append(0, sizes.cumsum()), int(sizes.max())),
    )
    return selected if records.is_rectangle else PaddedSource(selected, records, line)


def _resampler(parameters: Tredit, source: Source, tell: Callable[[str], None]) -> Resampler | None:
    if not (parameters.window or parameters.interval):
        return None
    axis = TimeAxis.required(source, may_be_depth=parameters.interval != AUTO)
    window = axis.window(parameters.window, source.name, "--window") if parameters.window else slice(0, axis.size)
    interval = parameters.interval or axis.interval
    if isinstance(interval, str):
        highest = signals.Spectrum.typical(operations.sample_of(source).samples, axis).band()[1]
        interval = resampling.interval_for(highest, axis.interval)
        tell(f"the band reaches {highest:.0f} Hz, so the sample interval is {interval:g} ms")
    resampler = Resampler(window, Fraction(interval / axis.interval).limit_denominator(1000))
    if abs(resampler.ratio * axis.interval / interval - 1) > 1e-6 or not 1 < resampler.axis(axis).size <= MAX_SAMPLES:
        raise DataError(
            f"{source.name}: its samples, every {axis.interval:g}, cannot be brought to --interval {interval:g}; "
            "it is in ms"
        )
    return None if resampler.axis(axis) == axis else resampler


class _Change(NamedTuple):
    reverse: tuple[Choice, ...]
    despike: bool
    resampler: Resampler | None

    def apply(self, traces: Traces) -> Array:
        values = traces.samples
        values[_any_chosen(self.reverse, traces.headers)] *= -1
        if self.despike:
            values -= spikes.biases(values)[:, None] * (values != 0)
            spikes.mend(values, *spikes.spikes(values))
        return self.resampler.apply(values, traces.axis) if self.resampler else values
