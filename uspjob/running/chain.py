"""Runs programs from an input to an output.

A chain is a pipeline that needs no pipes: trace-by-trace programs run inside the reading of the last one.
"""

import os
from collections.abc import Sequence
from contextlib import ExitStack

from uspjob import report
from uspjob.engine.outputs import Output, Target, copy, running
from uspjob.engine.threads import Engine
from uspjob.errors import UsageError
from uspjob.formats.detect import open_source
from uspjob.formats.options import ReadOptions
from uspjob.formats.output import STANDARD_OUTPUT, Destination, open_destination
from uspjob.formats.sources import Source
from uspjob.parameters.shared import EngineFlags
from uspjob.running.stage import Stage
from uspjob.surroundings import say


def cluster_for(settings: EngineFlags, closing: ExitStack) -> Engine | None:
    if not (settings.scheduler or settings.workers):
        return None
    from uspjob.engine.cluster import connect

    return connect(settings.scheduler, settings.workers, closing)


def joins(earlier: Stage, later: Stage) -> bool:
    """Whether running `earlier` inside `later` gives just what a pipe between them would."""
    first, second = earlier.parameters, later.parameters
    if not first.FILTERS_BY or "output" in first.paths("writes") or "input" in second.paths("reads"):
        return False
    if first.format or first.byte_order or first.record_key or first.traces_per_record:
        return False
    words_agree = all(first.moved.get(word, word) == second.moved.get(word, word) for word in first.FILTERS_BY)
    rereads = second.read_options()._replace(moved={}, record_key=None, traces_per_record=None) != ReadOptions()
    return words_agree and not rereads and not first.coordinate_units


def label(stages: Sequence[Stage]) -> str:
    return " | ".join(stage.name for stage in stages)


def standard_input(stage: Stage) -> int:
    if os.isatty(0):
        raise UsageError(f"standard input is a terminal; give {_spelling(stage, 'input')} FILE or pipe data in")
    return 0


def standard_output(stage: Stage) -> Destination:
    if os.isatty(1):
        raise UsageError(f"standard output is a terminal; give {_spelling(stage, 'output')} FILE or pipe data on")
    return Destination(1, STANDARD_OUTPUT)


def _spelling(stage: Stage, field: str) -> str:
    return stage.parameters.FLAGS[field].spelling


def run_alone(stage: Stage) -> None:
    """One program as a command."""
    parameters = stage.parameters
    origin = parameters.paths("reads").get("input") or standard_input(stage)
    name = parameters.paths("writes").get("output")
    with report.on_standard_error(stage.name).active(), ExitStack() as committing, ExitStack() as closing:
        for warning in stage.warnings:
            report.warn(str(warning))
        destination = committing.enter_context(open_destination(name) if name else standard_output(stage))
        target = Target(destination, name, parameters.write_options())
        run_chain([stage], origin, target, committing, parameters.threads, cluster_for(parameters, closing))


def run_chain(
    stages: Sequence[Stage],
    origin: str | int | Source,
    target: Target,
    committing: ExitStack,
    threads: int | None = None,
    cluster: Engine | None = None,
    called: str | None = None,
) -> Output:
    """`called` is the input's name in messages, where that is not its path."""
    last = stages[-1]
    # The first program says how the bytes are read, and the last what a record is.
    of_last = last.parameters.read_options()
    options = (
        stages[0]
        .parameters.read_options()
        ._replace(
            moved=of_last.moved,
            record_key=of_last.record_key,
            traces_per_record=of_last.traces_per_record,
            shifts_by_delay=last.parameters.SHIFTS_BY_DELAY,
        )
    )
    with ExitStack() as closing:
        source = origin if isinstance(origin, Source) else open_source(origin, options, closing, called)
        engine = _engine(stages, source, target, threads, cluster)
        with running(label(stages), engine, options, target, committing) as (reader, output):
            for stage in stages:
                if stage.parameters.verbose:
                    rows = [*stage.settings(), f"line header of {source.name}:", *source.line.listing()]
                    say("\n  ".join([f"{stage.name}:", *rows]))
                output.history.append(stage.history())
                if hasattr(stage.work, "filtered"):
                    source = stage.work.filtered(stage.parameters, source, reader, output)
            if hasattr(last.work, "run"):
                last.work.run(last.parameters, source, reader, output)
            else:
                copy(source, reader, output, unchanged=bool(last.parameters.FILTERS_BY))
            reader.finish(source)
    return output


def _engine(
    stages: Sequence[Stage], source: Source, target: Target, threads: int | None, cluster: Engine | None
) -> Engine:
    if cluster and source.is_shared and target.destination and target.destination.path:
        report.note(f"{label(stages)} runs on the cluster")
        return cluster
    if cluster:
        unreachable = (
            source.name if not source.is_shared else target.destination.name if target.destination else "memory"
        )
        report.warn(f"{label(stages)} runs locally, since the cluster's workers cannot reach {unreachable}")
    return Engine(threads)
