"""Runs programs from an input to an output.

A chain is a pipeline that needs no pipes: trace and gather operations run inside the reading of the last one.
"""

import os
from collections.abc import Sequence
from contextlib import ExitStack

from uspjob import notes, report
from uspjob.engine.outputs import Output, Target, copy, running
from uspjob.engine.threads import Engine
from uspjob.errors import UsageError
from uspjob.formats.files.output import STANDARD_OUTPUT, Destination, open_destination
from uspjob.formats.opening.inputs import open_source
from uspjob.formats.options import Names, ReadOptions
from uspjob.formats.reading.sources import NoTraces, Source
from uspjob.formats.traces.line import Contents
from uspjob.parameters.shared import EngineFlags
from uspjob.running.clashes import clashes
from uspjob.running.stage import Stage
from uspjob.surroundings import say


def cluster_for(settings: EngineFlags, closing: ExitStack) -> Engine | None:
    if not (settings.scheduler or settings.workers):
        return None
    from uspjob.engine.cluster import connect

    return connect(settings.scheduler, settings.workers, closing)


def joins(earlier: Stage, later: Stage) -> bool:
    """Whether running `earlier` inside `later` gives just what a pipe between them would."""
    first = earlier.parameters
    second = later.parameters
    if not earlier.is_operation or "output" in first.paths("writes") or "input" in second.paths("reads"):
        return False
    if not (second.NEEDS_TRACES or second.input):
        return False
    # The traces are not read again, so nothing may be said about how they are written or read in between.
    said = second.read_options()._replace(moved={}, record_key=None, traces_per_record=None)
    is_plain = not (first.format or first.byte_order or first.read_options().regroups or first.coordinate_units)
    return is_plain and said == ReadOptions() and first.moved == second.moved


def label(stages: Sequence[Stage]) -> str:
    return " | ".join(stage.name for stage in stages)


def no_traces(stage: Stage) -> Source | None:
    """The input of a program that has none named, if it leaves standard input alone."""
    return None if stage.parameters.NEEDS_TRACES or stage.parameters.input else NoTraces()


def standard_input(stage: Stage) -> int:
    if os.isatty(0):
        raise UsageError(f"standard input is a terminal; give {_spelling(stage, 'input')} FILE or pipe data in")
    return 0


def standard_output(stage: Stage) -> Destination:
    if os.isatty(1) and stage.parameters.needs_output:
        raise UsageError(f"standard output is a terminal; give {_spelling(stage, 'output')} FILE or pipe data on")
    return Destination(1, STANDARD_OUTPUT)


def _spelling(stage: Stage, field: str) -> str:
    return stage.parameters.FLAGS[field].spelling


def run_alone(stage: Stage) -> None:
    """One program as a command."""
    parameters = stage.parameters
    origin = parameters.paths("reads").get("input") or no_traces(stage) or standard_input(stage)
    name = parameters.output_path
    for clash in clashes([stage.uses("/dev/stdin", "/dev/stdout")]):
        raise UsageError(clash.cause)
    with report.on_standard_error(stage.name).active(), ExitStack() as committing, ExitStack() as closing:
        for warning in stage.warnings:
            report.warn(str(warning))
        destination = committing.enter_context(open_destination(name) if name else standard_output(stage))
        target = Target(destination, name, parameters.write_options())
        run_chain([stage], origin, target, committing, parameters.threads, cluster_for(parameters, closing))


def run_chain(
    stages: Sequence[Stage],
    origin: str | Names | int | Source,
    target: Target,
    committing: ExitStack,
    threads: int | None = None,
    cluster: Engine | None = None,
    called: str | None = None,
    step_outputs: Sequence[Destination] = (),
) -> Output:
    """`called` is the input's name in messages, where that is not its path. `step_outputs` are what the rest of its
    pipeline writes."""
    last = stages[-1]
    # The first program says how the bytes are read, and the last what a record is.
    of_last = last.parameters.read_options()
    first = stages[0].parameters
    options = first.read_options()._replace(
        record_key=of_last.record_key,
        traces_per_record=of_last.traces_per_record,
        shifts_by_delay=first.SHIFTS_BY_DELAY,
        expects_correlated=not first.CORRELATES,
    )
    options = options.beside(*(each.identity for each in (target.destination, *step_outputs) if each))
    with ExitStack() as closing:
        source = origin if isinstance(origin, Source) else open_source(origin, options, closing, called)
        engine = _engine(stages, source, target, threads, cluster)
        with running(label(stages), engine, options, target, committing) as (reader, output):
            reader.input = source
            sources = [source]
            for stage in stages:
                if stage.parameters.verbose:
                    rows = [*stage.settings(), f"line header of {source.name}:", *source.line.listing()]
                    say("\n  ".join([f"{stage.name}:", *rows]))
                output.history.append(stage.history())
                if stage.parameters.list_steps and not source.line.contents:
                    source = source.with_line(source.line._replace(contents=Contents()))
                known = len(reader.at_end)
                with report.speaking(stage.name):
                    if not stage.is_operation:
                        stage.work.run(stage.parameters, source, reader, output)
                    else:
                        sources.append(source := stage.work.operate(stage.parameters, source, reader, output))
                        source = source if stage is last else _settled(source)
                reader.at_end[known:] = map(report.speaking(stage.name), reader.at_end[known:])
            if last.is_operation:
                copy(source, reader, output)
            with report.speaking(stages[0].name):
                reader.finish(*sources)
    if target.path:
        notes.add(notes.MADE, target.path)
    return output


def _settled(source: Source) -> Source:
    """A stack that runs alone does without this module."""
    from uspjob.running.operations import settled

    return settled(source)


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
