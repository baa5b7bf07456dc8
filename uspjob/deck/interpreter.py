"""Runs a checked job by walking its tree, until the first failure that nothing tests."""

import contextlib
import copy
import functools
import os
import shlex
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack

from uspjob import surroundings
from uspjob.deck import calls, conditions, tree, variables
from uspjob.deck.calls import Call, Part, Redirect, Step
from uspjob.deck.check import Job
from uspjob.deck.expansion import Expander
from uspjob.deck.log import Log
from uspjob.deck.pipeline import Context, ExitStatus, exit_status_of, run_pipeline
from uspjob.deck.session import Session
from uspjob.deck.state import MAX_CHARACTERS, BadValue, TooLarge
from uspjob.deck.streams import Streams, redirected
from uspjob.deck.tree import Body, Command, Statement
from uspjob.errors import Cancelled, DataError, Error, Mistakes, UsageError
from uspjob.formats.files.descriptors import scratch_file
from uspjob.parameters.scanning import Argument
from uspjob.parameters.shared import EngineFlags
from uspjob.report import Cancellation
from uspjob.running.chain import cluster_for
from uspjob.version import VERSION


def run_job(
    job: Job, engine: EngineFlags, on_warning: Callable[[str], None], on_info: Callable[[str], None] = lambda _: None
) -> int:
    """Returns the status that `exit` gave, or else that of the last command."""
    begun = time.monotonic()
    with contextlib.closing(Log(job.path, on_warning)) as log, ExitStack() as closing:
        log.write(f"uspjob {VERSION} runs {shlex.quote(job.path)} in {os.getcwd()}")
        try:
            session = Session(log, engine.threads, cluster_for(engine, closing), on_info)
            session.warn_once(job.warnings)
            status = _run_to_the_end(job, session)
        except BaseException as error:
            cause = "the reader of standard output has gone" if isinstance(error, BrokenPipeError) else error
            log.write(f"job failed after {time.monotonic() - begun:.2f} s: {cause}")
            raise
        log.write(f"job {f'failed with exit {status}' if status else 'done'} after {time.monotonic() - begun:.2f} s")
        return status


def _run_to_the_end(job: Job, session: Session) -> int:
    status = 1
    try:
        with contextlib.suppress(Cancelled):
            status = _Shell(Context(session, job.state.copy(), Streams(), session.cancel)).to_the_end(job.body)
            if not status:
                session.wait()
        if session.failures:
            raise session.failures[0]
    except BadValue as error:
        # The C shell's status for a word that it cannot fill in.
        error.status = 1 if job.state.is_csh else error.status
        raise
    finally:
        session.stop()
    return status


class _Jump(BaseException):
    """exit with its status, or break or continue with the loops to leave, or breaksw."""

    def __init__(self, command: str, number: int, line: int = 0) -> None:
        self.command = command
        self.number = number
        self.line = line


def _names_any(root: object, *commands: str) -> bool:
    return any(
        isinstance(node, Command) and node.words and node.words[0].literal in commands
        for node in tree.descendants(root)
    )


class _Shell:
    def __init__(self, context: Context) -> None:
        self.context = context
        self.state = context.state
        self.session = context.session
        self.expander = Expander(self.state, self._output_of)
        self.background: list[threading.Thread] = []
        # Of the command substitutions in the command at hand: the last one's status, and the failures.
        self.substituted = 0
        self.substitution_failures: list[Error] = []

    def subshell(self, streams: Streams, cancel: Cancellation | None = None) -> "_Shell":
        return _Shell(
            self.context._replace(state=self.state.copy(), streams=streams, cancel=cancel or self.context.cancel)
        )

    def _with(self, **changes: object) -> "_Shell":
        """The same shell, with other streams or with its status tested."""
        twin = copy.copy(self)
        twin.context = self.context._replace(**changes)  # type: ignore[arg-type]
        twin.expander = Expander(self.state, twin._output_of)
        return twin

    def to_the_end(self, statement: Statement) -> int:
        try:
            return self.run(statement)
        except _Jump as jump:
            return jump.number if jump.command == "exit" else 0

    def test(self, statement: Statement) -> bool:
        return self._with(is_tested=True).run(statement) == 0

    def run(self, statement: Statement) -> int:
        if self.context.cancel.is_set():
            raise Cancelled
        status = 0
        match statement:
            case Command() | tree.Pipeline():
                status = self._step(statement)
            case tree.Evaluation():
                is_true = self.expander.number(statement.expression) != 0
                # In the C shell a condition leaves no status behind.
                self.state.status = 0
                return int(statement.as_test and not is_true)
            case tree.Redirected():
                with self._redirected(calls.redirects_of(statement.redirections, self.expander)) as shell:
                    status = shell.run(statement.statement)
            case tree.Not():
                status = int(self.test(statement.statement))
            case tree.Background():
                self._start(statement.statement)
            case Body(is_subshell=True):
                status = self.subshell(self.context.streams).to_the_end(Body(statement.statements))
                if status and not self.context.is_tested:
                    raise _Jump("exit", status)
            case Body():
                status = self._in_turn(statement.statements)
            case tree.AndOr():
                status = self._and_or(statement)
            case tree.If():
                holding = (n for n, condition in enumerate(statement.conditions) if self.test(condition))
                chosen = statement.branches[next(holding, len(statement.conditions)) :][:1]
                status = self.run(Body(chosen))
            case tree.Case():
                status = self._case(statement)
            case tree.While() | tree.For():
                status = self._loop(statement)
        # The C shell's end, endif and endsw are commands that succeed.
        if self.state.is_csh and isinstance(statement, tree.If | tree.Case | tree.While | tree.For):
            status = status if isinstance(statement, tree.If) and not isinstance(statement.branches[0], Body) else 0
        self.state.status = status
        return status

    def _in_turn(self, statements: list[Statement]) -> int:
        status = 0
        left = iter(statements)
        try:
            for each in left:
                status = self.run(each)
        except _Jump as jump:
            # The C shell finishes the line before it jumps.
            for each in left if self.state.is_csh else ():
                if {node.place.line for node in tree.descendants(each) if isinstance(node, tree.ShellWord)} & {
                    jump.line
                }:
                    self.run(each)
            raise
        return status

    def _and_or(self, statement: tree.AndOr) -> int:
        status = 0
        last = statement.statements[-1]
        for operator, each in zip(["&&", *statement.operators], statement.statements, strict=True):
            if (status == 0) == (operator == "&&"):
                status = (self if each is last else self._with(is_tested=True)).run(each)
        return status

    def _case(self, case: tree.Case) -> int:
        arms = case.arms[self.expander.arm_of(case) :]
        try:
            return self.run(Body(list(arms if case.falls_through else arms[:1])))
        except _Jump as jump:
            if jump.command != "breaksw":
                raise
        return 0

    def _loop(self, loop: tree.While | tree.For) -> int:
        status = 0
        inner = self._with(loops=self.context.loops + 1)
        values = iter(self._values_of(loop) if isinstance(loop, tree.For) else ())
        while True:
            try:
                if isinstance(loop, tree.While):
                    if inner.test(loop.condition) == loop.until:
                        return status
                elif (value := next(values, None)) is None:
                    return status
                else:
                    self.state.assign(loop.name.literal, value)
                status = inner.run(loop.body)
            except _Jump as jump:
                if jump.command not in ("break", "continue"):
                    raise
                if jump.number > 1:
                    raise _Jump(jump.command, jump.number - 1) from None
                if jump.command == "break":
                    return 0
                status = 0

    def _values_of(self, loop: tree.For) -> list[str]:
        """A command that fails and gives no words stops the job, unless it is grep saying that it found none."""
        self.substitution_failures = []
        values = self.expander.values_of(loop)
        for failure in self.substitution_failures:
            if not (
                values or self.context.is_tested or (exit_status_of(failure) == 1 and _names_any(loop.words, "grep"))
            ):
                raise failure
            self.session.tell(f"warning: {failure}")
        return values

    def _start(self, statement: Statement) -> None:
        """A failure in the background stops the job, even where the shell around it is being tested."""
        descriptors = ExitStack()
        shell = self._with(is_tested=False).subshell(self.context.streams.duplicated(descriptors), self.session.cancel)

        def work() -> None:
            with descriptors:
                try:
                    shell.run(statement)
                except _Jump as jump:
                    if jump.command == "exit" and jump.number:
                        raise DataError(f"a step in the background ended with exit {jump.number}") from None

        self.background.append(self.session.spawn(work))

    def _wait(self) -> None:
        while self.background:
            if self.context.cancel.is_set():
                raise Cancelled
            self.background[-1].join(0.05)
            if not self.background[-1].is_alive():
                self.background.pop()

    def _output_of(self, body: Body) -> str:
        with ExitStack() as closing, self._surroundings():
            descriptor, _ = scratch_file(closing)
            shell = self.subshell(self.context.streams.writing_to(descriptor, "a command's output"))
            try:
                self.substituted = shell.to_the_end(body)
            except DataError as failure:
                # A status of 1 is how expr and grep -c print 0.
                is_zero = (
                    exit_status_of(failure) == 1
                    and os.pread(descriptor, 3, 0) == b"0\n"
                    and _names_any(body, "expr", "grep")
                )
                self.substituted = 0 if is_zero and not self.context.is_tested else exit_status_of(failure)
                self.substitution_failures += [failure] * bool(self.substituted)
            shell._wait()
            return os.fsdecode(
                os.pread(descriptor, min(os.fstat(descriptor).st_size, MAX_CHARACTERS + 2), 0).replace(b"\0", b"")
            )

    def _surroundings(self) -> contextlib.AbstractContextManager[None]:
        return surroundings.within(self.context.surroundings(self.context.streams.errors))

    @contextlib.contextmanager
    def _redirected(self, redirects: list[Redirect]) -> Iterator["_Shell"]:
        """A jump out is no failure, so the files are kept."""
        jumped = None
        with ExitStack() as committing, ExitStack() as closing:
            with self._surroundings(), self.session.report_for("redirection", self.context.cancel).active():
                streams = redirected(self.context.streams, redirects, closing, committing)
            try:
                yield self._with(streams=streams.inherited())
            except _Jump as jump:
                jumped = jump
        if jumped:
            raise jumped

    def _step(self, statement: Command | tree.Pipeline) -> int:
        """The status, if that is 0 or is being tested."""
        self.substituted = 0
        self.substitution_failures = []
        try:
            with self._surroundings():
                self._carry_out(statement)
            return 0
        except (BadValue, TooLarge):
            raise
        except Error as error:
            if self.context.is_tested:
                return exit_status_of(error)
            if not str(error).startswith(f"{statement.place.file}:"):
                error.label(f"{statement.place.file}:{statement.place.line}")
            raise

    def _carry_out(self, statement: Command | tree.Pipeline) -> None:
        stages = statement.stages if isinstance(statement, tree.Pipeline) else [statement]
        found = [calls.call_of(stage, self.expander) if isinstance(stage, Command) else None for stage in stages]
        if isinstance(statement, Command) and found[0] and found[0].name in calls.BUILT_IN - {"echo"}:
            return self._built_in(statement, found[0])
        # As under sh -e, a substitution that fails within a command's words does not stop the job.
        for failure in self.substitution_failures:
            self.session.tell(f"warning: {failure}")
        parts = []
        actions = {}
        for index, (stage, call) in enumerate(zip(stages, found, strict=True)):
            if call is None or call.name in calls.BUILT_IN - {"echo"}:
                actions[index] = functools.partial(self._as_stage, stage, index == len(stages) - 1)
                call = Call([Argument(call.name if call else "(...)")], [], {}, statement.place)
            with self._told():
                parts.append(calls.part_of(call, self.state))
        if mistakes := calls.step_mistakes(parts, self.state):
            with self._told():
                raise Mistakes(mistakes)
        with self._logged(Step(statement.place, parts)):
            run_pipeline(parts, actions, self.context)

    def _as_stage(self, statement: Statement, is_last: bool, streams: Streams, cancel: Cancellation) -> None:
        """A loop may end on a test that was false. That fails a pipeline only at its end, as under a shell."""
        try:
            status = self.subshell(streams, cancel).run(statement) * (
                is_last or self.context.is_tested and isinstance(statement, Command)
            )
        except _Jump as jump:
            status = jump.number * (jump.command == "exit")
        if status:
            raise ExitStatus(f"a stage of the pipeline ended with status {status}", status)

    def _built_in(self, command: Command, call: Call) -> None:
        with ExitStack() as stack:
            shell = stack.enter_context(self._redirected(call.redirects)) if call.redirects else self
            stack.enter_context(shell._surroundings())
            if call.name not in calls.QUIET:
                stack.enter_context(self._logged(Step(call.place, [Part(call)])))
            status = self._status_of(command, call)
            label = call.name if call.arguments else "an assignment"
            failures = self.substitution_failures or [ExitStatus(f"{label}: it ended with status {status}", status)]
            # Raised here, a failure also discards the redirected output.
            if status and not self.context.is_tested:
                raise failures[-1]
        if status:
            raise failures[-1]

    def _status_of(self, command: Command, call: Call) -> int:
        state = self.state
        if call.sets_variables:
            variables.set_by(command, call.name, self.expander)
            return self.substituted * (not call.arguments or state.is_csh)
        with self._told(call.name):
            if call.name in ("test", "["):
                if (tested := calls.tested_words(call)) is None:
                    raise UsageError("it has no ] at its end")
                return int(not conditions.test(tested, self.expander.file))
            if call.name == "cd":
                folder = calls.folder_of(call, state)
                if not (os.path.isdir(folder) and os.access(folder, os.X_OK)):
                    raise DataError(f"{folder}: cannot enter the folder")
                calls.move_to(folder, state)
        if call.name == "exit":
            given = calls.count_of(call)
            raise _Jump("exit", (0 if state.is_csh else state.status or 0) if given is None else given, call.place.line)
        if call.name in calls.JUMPS:
            raise _Jump(call.name, min(calls.count_of(call) or 1, self.context.loops), call.place.line)
        if call.name == "wait":
            self._wait()
        return int(call.name == "false")

    @contextlib.contextmanager
    def _told(self, label: str = "") -> Iterator[None]:
        """An error that is being tested for goes no further than its status, so it is shown here."""
        try:
            yield
        except Error as error:
            if label:
                error.label(label)
            if self.context.is_tested and not isinstance(error, BadValue):
                self.session.tell(str(error))
            raise

    @contextlib.contextmanager
    def _logged(self, step: Step) -> Iterator[None]:
        number = next(self.session.step_numbers)
        begun = time.monotonic()
        self.session.log.write(step.describe(number))
        try:
            yield
        except Error:
            self.session.log.write(f"step {number} failed after {time.monotonic() - begun:.2f} s")
            raise
        self.session.log.write(f"step {number} done in {time.monotonic() - begun:.2f} s")
