"""stack3d's work: finds what a gather is, and chooses the route."""

import functools

import numpy as np

from uspjob import report
from uspjob.arrays import distinct
from uspjob.engine.outputs import Output
from uspjob.engine.reading import Reader
from uspjob.errors import DataError
from uspjob.formats.reading.sources import Source
from uspjob.formats.traces.block import Block
from uspjob.machine import memory_bytes
from uspjob.programs.stack3d import Stack3d
from uspjob.programs.stack3d.from_file import SpanPlan, Spans, read_headers, stack_pieces
from uspjob.programs.stack3d.one_pass import stack_in_one_pass
from uspjob.seismic.bins.bin_keys import BinKeys
from uspjob.seismic.stacks.centres import watching_centres
from uspjob.seismic.stacks.stacker import Stacker
from uspjob.seismic.stacks.stacking import StackOptions
from uspjob.seismic.survey.coordinates import RECEIVER, SOURCE, points_of

# An input that the plan would read more often than this is stacked in one pass instead. Empirical.
_MOST_PASSES = 40
_COMPONENTS = "traces of each component"
# A file that takes more of the memory is unlikely to be in the page cache still when it is read again.
_CACHED_SHARE = 0.5
# The values of RcComp that are counted apart. All known codes lie below.
_COMPONENT_CODES = 32
# A record is a shot if its sources spread over less than this share of what its receivers do.
_ONE_SOURCE = 0.1


def run(parameters: Stack3d, source: Source, reader: Reader, output: Output) -> None:
    source = watching_centres(reader.with_bins(source, stacks=True), parameters.bin_centres)
    source = source.filtered(_tally_components)
    reader.at_end.append(functools.partial(_warn_of_components, source.name))
    stacker = Stacker.starting(source, reader, _options(parameters), parameters.windows, parameters.bin_centres)
    bin_keys = BinKeys.of(source, output.format_for(source) == "usp")
    # There are two routes. A pipe can be read only once, into a store of sums. A file's headers can be read first, and
    # its stacks then made side by side, or on a cluster, with no store. But one pass is cheaper for a file too, where
    # the disk would have to give it twice, or where it is so far from sorted that many pieces would read each part.
    may_choose = not (stacker.options.taper or reader.engine.is_remote)
    if source.count is None:
        keys = bin_keys.live_keys(start := reader.preview(source))[1]
        if keys.any():
            return stack_in_one_pass(source, reader, output, stacker, bin_keys)
        if len(keys) and start.size >= reader.preview_size(source) and 0 < source.line.get("NumTrc") < start.size / 2:
            _warn_of_shots(source, start)
            source = reader.records(source.filtered(functools.partial(_refuse_indices, bin_keys)), placed=False)
            return stack_in_one_pass(source, reader, output, stacker, BinKeys.by_record(source))
        source = reader.rereadable(source)
    elif may_choose and _is_cheaper_once(source, reader, stacker, bin_keys):
        return stack_in_one_pass(source, reader, output, stacker, bin_keys)
    finder, spans = read_headers(source, reader, bin_keys)
    if not finder.has_indices and (finder.gathers or not bin_keys.limits):
        source = reader.records(source, placed=False)
        _warn_of_shots(source, reader.preview(source))
        bin_keys = BinKeys.by_record(source)
        spans = Spans.of_records(source)
    plan = SpanPlan(source, reader, stacker, bin_keys.grid(finder, source.name), spans)
    if plan.passes > _MOST_PASSES and may_choose:
        return stack_in_one_pass(source, reader, output, stacker, bin_keys)
    stack_pieces(output, stacker, bin_keys, plan)


def _tally_components(block: Block, counted: bool) -> Block:
    if counted:
        codes = block.integers("RcComp")[block.live()].clip(0, _COMPONENT_CODES - 1)
        report.tally(_COMPONENTS, np.bincount(codes, minlength=_COMPONENT_CODES))
    return block


def _warn_of_components(name: str) -> None:
    if len(found := np.flatnonzero(report.take_tally(_COMPONENTS))) > 1:
        report.warn(
            f"{name}: its {len(found)} components (RcComp {', '.join(map(str, found))}) are added together; "
            "choose one with tredit --component, or keep them apart with stackc"
        )


def _warn_of_shots(source: Source, start: Block) -> None:
    """Of an input without bins, whose records are stacked."""
    record = start.select(slice(0, source.line.get("NumTrc")))
    sources, receivers = (points_of(record, end)[record.live()] for end in (SOURCE, RECEIVER))
    if len(sources) > 2 and np.ptp(sources, axis=0).max() < _ONE_SOURCE * np.ptp(receivers, axis=0).max():
        report.warn(
            f"{source.name}: it has no bin numbers, so each shot is stacked as it is; bin the traces with cmpbin"
        )


def _is_cheaper_once(source: Source, reader: Reader, stacker: Stacker, bin_keys: BinKeys) -> bool:
    """Whether the file is too large for the cache, and its start has indices and a fold that keep the store small."""
    if (source.count or 0) * source.layout.stride <= _CACHED_SHARE * memory_bytes():
        return False
    bins = distinct(bin_keys.live_keys(start := reader.preview(source))[1])
    return bool(bins.any()) and len(bins) * stacker.sums_type.itemsize < start.size * source.layout.stride / 2


def _options(parameters: Stack3d) -> StackOptions:
    return StackOptions(
        power=parameters.power,
        divisor="traces" if parameters.per_trace else "samples" if parameters.per_sample else "",
        semblance="output" if parameters.semblance else "weight" if parameters.semblance_weighted else "",
        taper="hamming" if parameters.hamming else "blackman" if parameters.blackman else "",
        by_distance=parameters.by_distance,
    )


def _refuse_indices(bin_keys: BinKeys, block: Block, _counted: bool) -> Block:
    indexed = block.live() & (bin_keys.keys(block) != 0)
    if indexed.any():
        raise DataError(
            f"{block.layout.name}: trace {block.start + int(indexed.argmax()) + 1} is the first with LinInd or "
            "DphInd, which is too late on a pipe, where records are already being stacked; give the input as a file"
        )
    return block
