"""Runs one step of a job. Its outputs take their names only when every stage has succeeded."""

import contextlib
import functools
import os
import signal
import subprocess
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack
from queue import Empty, SimpleQueue
from typing import NamedTuple

from uspjob import notes, programs, surroundings
from uspjob.deck import calls
from uspjob.deck.appending import postponed
from uspjob.deck.calls import Part
from uspjob.deck.session import Session
from uspjob.deck.state import State
from uspjob.deck.streams import Streams, redirected
from uspjob.engine.outputs import Target
from uspjob.engine.threads import Engine
from uspjob.errors import Cancelled, DataError, Error, file_errors
from uspjob.formats.files.descriptors import write_all
from uspjob.formats.files.output import Destination, open_destination, scratch_beside
from uspjob.formats.options import Names
from uspjob.report import Cancellation
from uspjob.running import chain
from uspjob.running.program import read_cards
from uspjob.surroundings import Surroundings

# After a failure, how long the other stages get to end by themselves, and then after each signal.
_GRACE_SECONDS = 1.0
# How often the stages are looked at. Longer answers a signal later.
_POLL_SECONDS = 0.05
# Each program that runs inside its neighbour adds a few frames to Python's stack. After so many comes a real pipe.
_MOST_FUSED = 24

# A stage that the interpreter runs itself, such as a loop.
Action = Callable[[Streams, Cancellation], None]


class ExitStatus(DataError):
    """A command has said that it failed, and has given its own reason if it had one."""

    def __init__(self, message: str, exit_status: int) -> None:
        super().__init__(message)
        self.exit_status = exit_status


def exit_status_of(error: Error) -> int:
    """What $? holds after it."""
    return error.exit_status if isinstance(error, ExitStatus) else error.status


class Context(NamedTuple):
    """What a step runs with. If its status `is_tested`, a failure is an answer and does not stop the job."""

    session: Session
    state: State
    streams: Streams
    cancel: Cancellation
    is_tested: bool = False
    loops: int = 0

    def surroundings(self, errors: int) -> Surroundings:
        return Surroundings(self.state.folder, errors, self.state.environment)


class _Segment:
    """An outside program, an action, or a chain of our own programs: what stands between two real pipes."""

    def __init__(self, parts: list[Part], action: Action | None, context: Context, cluster: Engine | None) -> None:
        self.parts = parts
        self.action = action
        self.context = context
        self.cluster = cluster
        self.stages = [part.stage for part in parts if part.stage]
        self.streams = context.streams
        self.label = " | ".join(part.call.name for part in parts)
        self.input: Names | None = self.stages[0].parameters.paths("reads").get("input") if self.stages else None
        self.output = self.stages[-1].parameters.output_path if self.stages else None
        self.environment = context.state.environment | parts[0].call.environment
        self.destination: Destination | None = None
        self.step_outputs: list[Destination] = []
        self.committing = ExitStack()
        self.descriptors = ExitStack()
        self.child: subprocess.Popen[bytes] | None = None
        self.failure: BaseException | None = None
        self.signalled = False
        self.report = context.session.report_for(self.label, context.cancel)

    @contextlib.contextmanager
    def active(self) -> Iterator[None]:
        """An error gets this segment's name, and goes to its standard error if that is redirected."""
        own = self.context.surroundings(self.streams.errors)._replace(
            environment=self.environment, input=self.streams.input
        )
        with self.report.active(), surroundings.within(own):
            try:
                yield
            except Error as error:
                if not self.action:
                    error.label(self.label)
                    if not isinstance(error, ExitStatus) and (self.context.is_tested or self.streams.errors != 2):
                        self.context.session.tell(str(error))
                raise

    def open(self, step_outputs: list[Destination]) -> None:
        """It adds its own to `step_outputs`, which all segments share."""
        with self.active():
            redirects = [each for part in self.parts for each in part.call.redirects]
            self.streams = redirected(self.streams, redirects, self.descriptors, self.committing)
            appended = self.streams.appended
            output = self.streams.output
            if appended and not (self.action or self.output or self.streams.errors == output):
                self.streams = self.streams.writing_file(self.committing.enter_context(postponed(appended, output)))
            self.input = self.input or (Names([self.streams.input_path]) if self.streams.input_path else None)
            self.destination = (
                self.committing.enter_context(open_destination(self.output)) if self.output else self.streams.file
            )
            step_outputs += filter(None, (appended, self.destination))
            self.step_outputs = step_outputs

    def start(self) -> None:
        """An outside program is started at once, so that it can always be found and stopped."""
        call, _, text, _ = self.parts[0]
        state = self.context.state
        if self.stages or self.action or text is not None:
            return
        if self.cluster:
            self.context.session.log.write(f"{call.name} runs locally, since it is an outside program")
        with self.descriptors, self.active(), file_errors(call.name, "be run"):
            if not (executable := calls.find_command(call, state)):
                if self.context.is_tested:
                    self.context.session.tell(f"{call.name}: not found")
                raise ExitStatus(calls.no_such_command(call.name), 127)
            self.child = subprocess.Popen(
                [call.name, *call.words],
                executable=executable,
                stdin=self.streams.input or None,
                stdout=self.streams.output,
                stderr=self.streams.errors,
                cwd=state.folder,
                env=self.environment,
                # A group of its own lets us stop its children too; but only our group may use the terminal.
                process_group=None if any(map(os.isatty, (0, 1, 2))) else 0,
            )

    def run(self) -> None:
        with self.descriptors, self.active():
            if self.child:
                self._judge(self.child.wait())
            elif self.action:
                self.action(self.streams.inherited(), self.context.cancel)
            elif self.stages:
                self._run_chain()
            else:
                write_all(self.streams.output, os.fsencode(self.parts[0].text or ""), self.streams.output_name)

    def _run_chain(self) -> None:
        stages = self.stages
        streams = self.streams
        call = self.parts[0].call
        if self.parts[0].awaits_cards:
            cards_in = functools.partial(read_cards, descriptor=streams.input)
            stages = [programs.load(call.name).parse(call.arguments[1:], call.place, cards_in)]
        self.context.session.warn_once(warning for stage in stages for warning in stage.warnings)
        for stage in stages:
            # Most were told before the job began, when it had no notes yet.
            for warning in stage.warnings:
                notes.add(notes.WARNING, f"{stage.name}: warning: {warning}")
        origin = chain.no_traces(stages[0]) or self.input or streams.input or chain.standard_input(stages[0])
        destination = self.destination or self.committing.enter_context(
            chain.standard_output(stages[-1])
            if streams.output == 1
            else Destination(streams.output, streams.output_name)
        )
        threads = next(filter(None, (stage.parameters.threads for stage in stages)), self.context.session.threads)
        target = Target(destination, self.output, stages[-1].parameters.write_options())
        called = streams.input_name if not stages[0].parameters.paths("reads").get("input") else None
        chain.run_chain(stages, origin, target, self.committing, threads, self.cluster, called, self.step_outputs)

    def _judge(self, status: int) -> None:
        if status in (-signal.SIGPIPE, 128 + signal.SIGPIPE):
            raise BrokenPipeError
        if status and self.signalled:
            raise Cancelled
        if status > 0:
            raise ExitStatus(f"it ended with status {status}", status)
        if status:
            raise ExitStatus(f"it was killed: {signal.strsignal(-status)}", 128 - status)

    def send(self, number: int) -> None:
        if self.child:
            self.signalled |= self.child.poll() is None
            with contextlib.suppress(OSError):
                os.killpg(self.child.pid, number)
            self.child.send_signal(number)


def run_pipeline(parts: list[Part], actions: Mapping[int, Action], context: Context) -> None:
    """`actions` stand in for the parts at their places."""
    context = context._replace(cancel=Cancellation(context.cancel))
    answer = None
    with ExitStack() as outputs:
        own = (chain.cluster_for(part.stage.parameters, outputs) for part in parts if part.stage)
        cluster = next(filter(None, own), context.session.cluster)
        segments = [_Segment(group, actions.get(first), context, cluster) for first, group in _fused(parts)]
        step_outputs: list[Destination] = []
        try:
            for earlier, later in zip(segments, segments[1:], strict=False):
                _connect(earlier, later)
            for segment in segments:
                outputs.enter_context(segment.committing)
                segment.open(step_outputs)
        except BaseException:
            for segment in segments:
                segment.descriptors.close()
            raise
        try:
            if cluster and _file_to_file(segments):
                _run_in_turn(segments)
            elif (
                len(segments) == 1 and (segments[0].stages or parts[0].text is not None) and context.session.is_alone()
            ):
                segments[0].run()
            else:
                _run_together(segments, context)
        except ExitStatus as status:
            # A command that only answers no, as grep may, has still written all that it meant to.
            if not context.is_tested or any(segment.stages for segment in segments):
                raise
            answer = status
    if answer:
        raise answer


def _fused(parts: list[Part]) -> list[tuple[int, list[Part]]]:
    """Each group, and the place of its first part."""
    groups = [(0, parts[:1])]
    for index, (earlier, later) in enumerate(zip(parts, parts[1:], strict=False), 1):
        if len(groups[-1][1]) < _MOST_FUSED and _may_fuse(earlier, later):
            groups[-1][1].append(later)
        else:
            groups.append((index, [later]))
    return groups


def _may_fuse(earlier: Part, later: Part) -> bool:
    """Fused programs share one standard error and one environment."""
    if not (earlier.stage and later.stage) or earlier.call.environment != later.call.environment:
        return False
    only_reads = all(each.arrow == "<" for each in earlier.call.redirects)
    only_writes = all(each.arrow in (">", ">>") for each in later.call.redirects)
    return only_reads and only_writes and chain.joins(earlier.stage, later.stage)


def _connect(earlier: _Segment, later: _Segment) -> None:
    with file_errors(later.parts[0].call.name, "get a pipe, unless ulimit -n is raised"):
        reading, writing = os.pipe()
    later.descriptors.callback(os.close, reading)
    earlier.descriptors.callback(os.close, writing)
    earlier.streams = earlier.streams.writing_to(writing, f"the pipe to {later.parts[0].call.name}")
    later.streams = later.streams._replace(input=reading, input_name=f"the pipe from {earlier.parts[-1].call.name}")


def _file_to_file(segments: list[_Segment]) -> bool:
    first = segments[0].input
    destination = segments[-1].destination
    is_file = first and all(
        os.path.isfile(path) or os.path.isdir(path) for path in map(segments[0].context.state.path, first)
    )
    return bool(all(each.stages for each in segments) and is_file and destination and destination.path)


def _run_in_turn(segments: list[_Segment]) -> None:
    """Workers cannot share a pipe, so a hidden file beside the output stands for each one."""
    final = segments[-1].destination
    assert final
    with ExitStack() as scratch:
        for segment in segments:
            scratch.enter_context(segment.descriptors)
        for earlier, later in zip(segments, segments[1:], strict=False):
            between = earlier.destination = scratch_beside(final)
            scratch.callback(between.discard)
            between.name = later.streams.input_name or ""
            later.input = Names([str(between.path)])
        for segment in segments:
            segment.run()


def _run_together(segments: list[_Segment], context: Context) -> None:
    ended: SimpleQueue[_Segment] = SimpleQueue()
    running: set[_Segment] = set()

    def serve(segment: _Segment) -> None:
        try:
            segment.run()
        except BaseException as error:
            segment.failure = error
        ended.put(segment)

    def wait(seconds: float, until_failure: bool = False) -> None:
        deadline = time.monotonic() + seconds
        with contextlib.suppress(Empty):
            while running and not (until_failure and _first_failure(segments)):
                running.discard(ended.get(timeout=max(deadline - time.monotonic(), 0)))

    succeeded = False
    try:
        for segment in segments:
            segment.start()
            running.add(segment)
            # An action has steps of its own to stop, so the job waits for it. Another may be stuck on a read.
            context.session.spawn(functools.partial(serve, segment), awaited=bool(segment.action))
        while running and not _first_failure(segments):
            wait(_POLL_SECONDS, until_failure=True)
            if context.cancel.is_set():
                raise Cancelled
        # A tested pipeline of outside commands runs to its end, as under a shell.
        while running and context.is_tested and not (context.cancel.is_set() or any(each.stages for each in segments)):
            wait(_POLL_SECONDS)
        wait(_GRACE_SECONDS)
        if failure := _first_failure(segments):
            raise failure
        succeeded = True
    finally:
        if not succeeded:
            context.cancel.set()
        for segment in set(segments) - running:
            segment.descriptors.close()
        for number in () if succeeded else (signal.SIGTERM, signal.SIGKILL):
            for segment in segments:
                segment.send(number)
            wait(_GRACE_SECONDS)
    for segment in segments:
        if segment.failure:
            # Its reader had all that it wanted. That is no failure, but a printout of half the data must not stay.
            segment.committing.__exit__(type(segment.failure), segment.failure, None)


def _first_failure(segments: list[_Segment]) -> BaseException | None:
    """The one furthest upstream, since those after it fail for want of input."""
    real = (each.failure for each in segments[:-1] if not isinstance(each.failure, BrokenPipeError | Cancelled | None))
    return next(real, segments[-1].failure)
