"""Runs one step of a job. Its outputs take their names only when every stage has succeeded."""

import contextlib
import os
import signal
import subprocess
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack
from queue import Empty, SimpleQueue
from typing import NamedTuple

from uspjob import report
from uspjob.deck.check import Part, find_command
from uspjob.engine.outputs import Target
from uspjob.engine.threads import Engine
from uspjob.errors import Cancelled, DataError, Error, file_errors
from uspjob.formats.output import STANDARD_OUTPUT, Destination, open_destination, scratch_beside
from uspjob.programs import chain

# After a failure, how long the other stages get to end by themselves, and then after each signal.
_GRACE_SECONDS = 1.0


class Means(NamedTuple):
    """What a step runs with."""

    environment: Mapping[str, str]
    threads: int | None
    cluster: Engine | None
    warn: Callable[[str], None]
    note: Callable[[str], None]
    inform: Callable[[str], None]


class _Segment:
    """An outside program, an echo, or a chain of our own programs: what stands between two real pipes."""

    def __init__(self, parts: list[Part], means: Means, cancel: threading.Event) -> None:
        self.parts, self.means, self.stages = parts, means, [part.stage for part in parts if part.stage]
        self.label = " | ".join(part.call.name for part in parts)
        self.report = report.Report(
            lambda text: means.warn(f"{self.label}: warning: {text}"),
            means.note,
            cancel,
            lambda text: means.inform(f"{self.label}: {text}"),
        )
        first, last = parts[0], parts[-1]
        self.input = first.stage and first.stage.parameters.paths("reads").get("input")
        self.input = self.input or (first.call.source.text if first.call.source else None)
        self.output = last.stage.parameters.paths("writes").get("output") if last.stage else None
        self.origin: str | int | None = self.input
        self.called: str | None = None
        self.destination: Destination | None = None
        self.committing, self.pipes = ExitStack(), ExitStack()
        self.child: subprocess.Popen[bytes] | None = None
        self.failure: BaseException | None = None
        self.signalled = False

    @contextlib.contextmanager
    def blamed(self) -> Iterator[None]:
        try:
            yield
        except Error as error:
            error.args = (f"{self.label}: {error}",)
            raise

    def open_outputs(self, outputs: ExitStack) -> None:
        outputs.enter_context(self.committing)
        call = self.parts[-1].call
        with self.blamed(), self.report.active():
            if call.sink:
                self.destination = self.committing.enter_context(open_destination(call.sink.text, call.appends))
            if self.output:
                self.destination = self.committing.enter_context(open_destination(self.output))

    def start(self) -> None:
        """An outside program is started at once, so that it can always be found and stopped."""
        part = self.parts[0]
        if self.stages or part.text is not None:
            return
        name, environment = part.call.name, {**self.means.environment, **part.call.environment}
        if self.means.cluster:
            self.means.note(f"{name} runs locally, since it is an outside program")
        with self.pipes:
            if isinstance(self.origin, str):
                with self.blamed(), file_errors(self.origin, "open"):
                    self.origin = os.open(self.origin, os.O_RDONLY)
                self.pipes.callback(os.close, self.origin)
            with file_errors(name, "be run"):
                self.child = subprocess.Popen(
                    [argument.text for argument in part.call.arguments],
                    executable=find_command(name, environment, os.getcwd()),
                    stdin=self.origin,
                    stdout=self.destination.descriptor if self.destination else None,
                    env=environment,
                    # A group of its own lets us stop its children too; but only our group may use the terminal.
                    process_group=None if any(map(os.isatty, (0, 1, 2))) else 0,
                )

    def run(self) -> None:
        with self.report.active(), self.pipes, self.blamed():
            if self.child:
                self._judge(self.child.wait())
            elif self.stages:
                self._run_chain()
            else:
                (self.destination or Destination(1, STANDARD_OUTPUT)).write(os.fsencode(self.parts[0].text or ""))

    def _run_chain(self) -> None:
        stages, last = self.stages, self.stages[-1].parameters
        origin = chain.standard_input(stages[0]) if self.origin is None else self.origin
        destination = self.destination or self.committing.enter_context(chain.standard_output(stages[-1]))
        threads = next((stage.parameters.threads for stage in stages if stage.parameters.threads), self.means.threads)
        target = Target(destination, self.output, last.write_options())
        chain.run_chain(stages, origin, target, self.committing, threads, self.means.cluster, self.called)

    def _judge(self, status: int) -> None:
        if status in (-signal.SIGPIPE, 128 + signal.SIGPIPE):
            raise BrokenPipeError
        if status and self.signalled:
            raise Cancelled
        if status:
            raise DataError(
                f"it ended with status {status}" if status > 0 else f"it was killed: {signal.strsignal(-status)}"
            )

    def send(self, number: int) -> None:
        if self.child:
            self.signalled |= self.child.poll() is None
            with contextlib.suppress(OSError):
                os.killpg(self.child.pid, number)
            self.child.send_signal(number)


def run_pipeline(parts: list[Part], means: Means) -> None:
    cancel = threading.Event()
    segments = [_Segment(group, means, cancel) for group in _fused(parts)]
    with ExitStack() as outputs:
        for segment in segments:
            segment.open_outputs(outputs)
        if len(segments) == 1 and segments[0].stages:
            segments[0].run()
        elif means.cluster and _file_to_file(segments):
            _run_in_turn(segments)
        else:
            _run_together(segments, cancel)


def _fused(parts: list[Part]) -> list[list[Part]]:
    groups = [[parts[0]]]
    for earlier, later in zip(parts, parts[1:], strict=False):
        if earlier.stage and later.stage and chain.joins(earlier.stage, later.stage):
            groups[-1].append(later)
        else:
            groups.append([later])
    return groups


def _file_to_file(segments: list[_Segment]) -> bool:
    first, destination = segments[0].input, segments[-1].destination
    return bool(
        all(each.stages for each in segments) and first and os.path.isfile(first) and destination and destination.path
    )


def _run_in_turn(segments: list[_Segment]) -> None:
    """Workers cannot share a pipe, so a hidden file beside the output stands for each one."""
    final = segments[-1].destination
    assert final
    with ExitStack() as scratch:
        for earlier, later in zip(segments, segments[1:], strict=False):
            between = earlier.destination = scratch_beside(final)
            scratch.callback(between.discard)
            between.name = later.called = f"the pipe from {earlier.parts[-1].call.name}"
            later.origin = between.path
        for segment in segments:
            segment.run()


def _run_together(segments: list[_Segment], cancel: threading.Event) -> None:
    ended: SimpleQueue[_Segment] = SimpleQueue()
    running: set[_Segment] = set()

    def serve(segment: _Segment) -> None:
        try:
            segment.run()
        except BaseException as error:
            segment.failure = error
        ended.put(segment)

    def wait(seconds: float) -> None:
        deadline = time.monotonic() + seconds
        with contextlib.suppress(Empty):
            while running:
                running.discard(ended.get(timeout=max(deadline - time.monotonic(), 0)))

    succeeded = False
    try:
        for earlier, later in zip(segments, segments[1:], strict=False):
            _connect(earlier, later)
        for segment in segments:
            segment.start()
            running.add(segment)
            threading.Thread(target=serve, args=(segment,), daemon=True).start()
        while running and not _first_failure(segments):
            running.discard(ended.get())
        wait(_GRACE_SECONDS)
        if failure := _first_failure(segments):
            raise failure
        succeeded = True
    finally:
        cancel.set()
        for segment in set(segments) - running:
            segment.pipes.close()
        for number in () if succeeded else (signal.SIGTERM, signal.SIGKILL):
            for segment in segments:
                segment.send(number)
            wait(_GRACE_SECONDS)
    for segment in segments:
        if segment.failure:
            # Its reader had all that it wanted. That is no failure, but a printout of half the data must not stay.
            segment.committing.__exit__(type(segment.failure), segment.failure, None)


def _connect(earlier: _Segment, later: _Segment) -> None:
    reading, writing = os.pipe()
    later.pipes.callback(os.close, reading)
    earlier.pipes.callback(os.close, writing)
    earlier.destination = earlier.destination or Destination(writing, f"the pipe to {later.parts[0].call.name}")
    if later.origin is None:
        later.origin, later.called = reading, f"the pipe from {earlier.parts[-1].call.name}"


def _first_failure(segments: list[_Segment]) -> BaseException | None:
    """The one furthest upstream, since those after it fail for want of input."""
    real = (each.failure for each in segments[:-1] if not isinstance(each.failure, BrokenPipeError | Cancelled | None))
    return next(real, segments[-1].failure)
