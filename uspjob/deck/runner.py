"""Runs a checked job, step by step, until the first failure."""

import contextlib
import os
import shlex
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack

from uspjob import programs
from uspjob.deck.check import Job, Part, Step
from uspjob.deck.expand import Export
from uspjob.deck.log import Log
from uspjob.deck.pipeline import Means, run_pipeline
from uspjob.errors import DataError, Error, UsageError, file_errors
from uspjob.parameters.shared import EngineFlags
from uspjob.programs.chain import cluster_for
from uspjob.version import VERSION


def run_job(
    job: Job, engine: EngineFlags, on_warning: Callable[[str], None], on_info: Callable[[str], None] = lambda _: None
) -> int:
    """Returns the status that an `exit` gave, or 0."""
    begun = time.monotonic()
    with contextlib.closing(Log(job.path, on_warning)) as log, _surroundings_kept(), ExitStack() as closing:
        log.write(f"uspjob {VERSION} runs {shlex.quote(job.path)} in {os.getcwd()}")
        try:
            for warning in job.warnings:
                log.warn(f"warning: {warning}")
            means = Means(
                dict(job.environment), engine.threads, cluster_for(engine, closing), log.warn, log.write, on_info
            )
            status = _run_steps(job, means, log)
        except BaseException as error:
            cause = "the reader of standard output has gone" if isinstance(error, BrokenPipeError) else error
            log.write(f"job failed after {time.monotonic() - begun:.2f} s: {cause}")
            raise
        log.write(f"job {f'failed with exit {status}' if status else 'done'} after {time.monotonic() - begun:.2f} s")
        return status


@contextlib.contextmanager
def _surroundings_kept() -> Iterator[None]:
    """A job may change these, and a Python caller must get them back."""
    folder, scratch = os.getcwd(), os.environ.get("TMPDIR")
    try:
        yield
    finally:
        _set(os.environ, Export("TMPDIR", scratch))
        with contextlib.suppress(OSError):
            os.chdir(folder)


def _set(environment: "dict[str, str] | os._Environ[str]", change: Export) -> None:
    if change.value is None:
        environment.pop(change.name, None)
    else:
        environment[change.name] = change.value


def _run_steps(job: Job, means: Means, log: Log) -> int:
    environment, number = dict(job.environment), 0
    for step in job.steps:
        if isinstance(step, Export):
            _set(environment, step)
            if step.name == "TMPDIR":
                _set(os.environ, step)
            continue
        call, number, begun = step.parts[0].call, number + 1, time.monotonic()
        try:
            step = Step([_with_fresh_cards(part, step, log) for part in step.parts])
            log.write(step.describe(number))
            if call.name == "exit":
                return int(call.arguments[1].text) if call.arguments[1:] else 0
            if call.name == "cd":
                with file_errors(call.arguments[1].text, "enter the folder"):
                    os.chdir(call.arguments[1].text)
                environment["PWD"] = call.arguments[1].text
            elif call.name not in ("beginjob", "endjob"):
                _run_step(step, means._replace(environment=environment))
        except Error as error:
            kind = UsageError if isinstance(error, UsageError) else DataError
            raise kind(f"{step.place.file}:{step.place.line}: {error}") from None
        log.write(f"step {number} done in {time.monotonic() - begun:.2f} s")
    return 0


def _with_fresh_cards(part: Part, step: Step, log: Log) -> Part:
    """An earlier step may have written the card file."""
    if part.stage is None or not part.stage.parameters.CARDS:
        return part
    stage = programs.load(part.call.name).parse(part.call.arguments[1:], step.place)
    for warning in stage.warnings if stage.parameters.card_list() != part.stage.parameters.card_list() else ():
        log.warn(f"warning: {warning}")
    return part._replace(stage=stage)


def _run_step(step: Step, means: Means) -> None:
    with ExitStack() as closing:
        own = (cluster_for(part.stage.parameters, closing) for part in step.parts if part.stage)
        run_pipeline(step.parts, means._replace(cluster=next(filter(None, own), means.cluster)))
