"""stackc's work: which traces make a gather, and which components there are."""

import functools

from uspjob import report
from uspjob.engine.outputs import Output
from uspjob.engine.reading import Reader
from uspjob.errors import DataError, UsageError
from uspjob.formats.reading.sources import Source
from uspjob.formats.traces.block import Block
from uspjob.programs.stackc import Stackc
from uspjob.programs.stackc.components import LateComponent, find_components
from uspjob.programs.stackc.gathers import Gathers, stack_gathers, tell_of_bins
from uspjob.seismic.stacks.stacker import Stacker
from uspjob.seismic.stacks.stacking import StackOptions


def run(parameters: Stackc, source: Source, reader: Reader, output: Output) -> None:
    selects = (parameters.rs, parameters.re, parameters.ns, parameters.ne) != (1, None, 1, None)
    if parameters.gath and not selects:
        gathers = Gathers(parameters.gath, 0, None, range(parameters.gath), regrouped=True)
    else:
        source = reader.records(source, placed=False)
        gathers = _selection(parameters, source)
    if not parameters.gath:
        reader.at_end.append(functools.partial(tell_of_bins, source.name))
    options = StackOptions(parameters.power, "traces" if parameters.per_trace else "")
    stacker = Stacker.starting(source, reader, options, parameters.windows)

    def stack(source: Source, start: Block | None) -> None:
        components = find_components(source, reader, start, parameters.components)
        stack_gathers(source, output, stacker, gathers, components, parameters.tr)

    # The start nearly always has every component. A pipe must trust that. A file does too, which saves reading it
    # twice, if every trace will be checked as it is stacked and a wrong guess can be taken back.
    may_guess = output.can_start_again and not source.is_computed and (parameters.rs, parameters.re) == (1, None)
    if (source.count is None or may_guess) and (start := reader.preview(source)).live().any():
        if source.count is None:
            return stack(source, start)
        with report.attempt(LateComponent):
            return stack(source, start)
    stack(reader.rereadable(source), None)


def _selection(parameters: Stackc, source: Source) -> Gathers:
    records = source.line.get("NumRec")
    length = source.line.get("NumTrc")
    if parameters.gath not in (None, length):
        raise UsageError(
            f"-gath {parameters.gath} differs from the {length} traces of a record of {source.name}, "
            "so -rs, -re, -ns and -ne cannot be used with it"
        )
    for flag, value, limit, what in (
        ("-rs", parameters.rs, records, "record"),
        ("-ns", parameters.ns, length, "trace of a record"),
        ("-re", parameters.re, records, "record"),
        ("-ne", parameters.ne, length, "trace of a record"),
    ):
        cause = f"{source.name}: {flag} {value} is past the last {what}, {limit}"
        if (value or 0) > limit and flag in ("-rs", "-ns"):
            raise DataError(cause)
        if (value or 0) > limit:
            report.warn(f"{cause}, which is taken in its place")
    return Gathers(
        length,
        parameters.rs - 1,
        min(parameters.re or records, records),
        range(parameters.ns - 1, parameters.ne or length),
    )
