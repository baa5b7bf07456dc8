"""Checks a whole job before any of it runs, by walking its tree with the values that are known beforehand.

Loops over known words are unrolled, and every branch is entered. A variable that a branch or a loop may change is
unknown after it. A step that uses an unknown value is listed, and is checked just before it starts.
"""

import contextlib
import functools
import os
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from cards.messages import Message, Place
from cards.text import TextError, read_text
from uspjob import process, programs
from uspjob.deck import calls, conditions, lexer, tree, variables
from uspjob.deck.calls import Call, Part, Step
from uspjob.deck.expansion import Expander
from uspjob.deck.state import BadValue, NotKnownYet, State, TooLarge
from uspjob.deck.tree import Body, Command, Statement
from uspjob.deck.words import MOST_MISTAKES
from uspjob.errors import Mistakes, UsageError
from uspjob.parameters.scanning import Argument, CardText
from uspjob.running.program import read_cards

# The most commands and turns of loops that a check follows, which bounds its time.
MAX_COMMANDS = 100_000


class Job(NamedTuple):
    """`state` is that at its start. `steps` are for listing: a run walks `body`."""

    path: str
    body: Body
    state: State
    steps: list[Step]

    @property
    def warnings(self) -> list[Message]:
        stages = (part.stage for step in self.steps for part in step.parts if part.stage)
        return list(dict.fromkeys(warning for stage in stages for warning in stage.warnings))


def check_job(path: str, arguments: Sequence[str] = (), text: str | None = None, compares: bool = False) -> Job:
    """Raises Mistakes, in the order of their lines. `text` stands for the file's, as in an editor. If it
    `compares`, the steps get warnings where they contradict their data, which a run finds out by itself."""
    try:
        text = read_text(path) if text is None else text
    except TextError as error:
        raise Mistakes([Message(f"{path}: {error}")]) from None
    mistakes: list[Message] = []
    try:
        body, is_csh = lexer.parse(text, path, mistakes)
        state = State(process.user_environment(), path, arguments, is_csh)
        checker = _Checker(state.copy(), body, mistakes, compares)
        checker.check(body)
    except Mistakes as error:
        mistakes = mistakes[:MOST_MISTAKES] + error.messages
    if not mistakes and not body.statements:
        mistakes.append(Message(f"{path}: it holds no commands"))
    if mistakes:
        ordered = sorted(dict.fromkeys(mistakes), key=lambda each: each.place[1:3] if each.place else (0, 0))
        raise Mistakes(ordered[:MOST_MISTAKES] + [Message("... and more")] * (len(ordered) > MOST_MISTAKES))
    return Job(path, body, state, checker.steps)


class _Checker:
    """`check` gives a statement's status where that is known, and else None."""

    def __init__(self, state: State, body: Body, mistakes: list[Message], compares: bool) -> None:
        self.state = state
        self.mistakes = mistakes
        self.steps = list[Step]()
        self.commands = self.loops = self.jumps_taken = 0
        # The command substitutions that have been checked. One within another is met twice.
        self.seen: set[int] = set()
        # Whether this code is sure to run. Only then must its files and arguments be there.
        self.is_sure = True
        self.written: set[str] = set()
        # After an outside program, there is no telling which files exist.
        self.anything_may_exist = False
        self.comparer = None
        if compares:
            from uspjob.deck.comparing import Comparer

            self.comparer = Comparer(lambda name: self._real(name) in self.written)
        self.changed_by = functools.cache(variables.changed_by)
        self.names_in = functools.cache(_names_in)
        self.may_jump = functools.cache(_may_jump)
        # A variable that the job tests or sets somewhere may rightly be unset in a branch.
        self.optional = functools.cache(lambda: _tested_or_lent(body) | self.changed_by(body))

    @property
    def expander(self) -> Expander:
        return Expander(self.state, None)

    def check(self, statement: Statement) -> int | None:
        status: int | None = None
        match statement:
            case Command() | tree.Pipeline():
                status = self._step(statement)
            case tree.Evaluation():
                with self._words_of(statement):
                    status = int(not self.expander.number(statement.expression) and statement.as_test)
            case tree.Redirected():
                with self._words_of(statement.redirections):
                    self._check_files(
                        [Part(Call([], calls.redirects_of(statement.redirections, self.expander), {}, _NOWHERE))]
                    )
                self.check(statement.statement)
            case tree.Not():
                with self._unsure():
                    status = None if (found := self.check(statement.statement)) is None else int(not found)
            case tree.Background():
                with self._subshell():
                    self.check(statement.statement)
            case Body():
                with self._subshell() if statement.is_subshell else contextlib.nullcontext():
                    status = self._in_turn(statement.statements)
            case tree.AndOr():
                status = self._and_or(statement)
            case tree.If():
                self._branches(statement.conditions, statement.branches)
            case tree.Case():
                self._case(statement)
            case tree.While() | tree.For():
                self.loops += 1
                self._loop(statement)
                self.loops -= 1
        self.state.status = status
        return status

    def _in_turn(self, statements: list[Statement]) -> int | None:
        """What follows a jump may not run, or not with the values that were tested for that jump."""
        status: int | None = 0
        for statement in statements:
            before = self.jumps_taken
            status = self.check(statement)
            if self.may_jump(statement):
                self.is_sure = False
                if self.jumps_taken > before:
                    self._forget(self.names_in(statement))
        return status

    def _and_or(self, statement: tree.AndOr) -> int | None:
        with self._unsure():
            status = self.check(statement.statements[0])
        for index, (operator, later) in enumerate(zip(statement.operators, statement.statements[1:], strict=True)):
            runs = None if status is None else (status == 0) == (operator == "&&")
            found = self._branch(
                later, runs, statement.statements[index], is_tested=later is not statement.statements[-1]
            )
            status = found if runs else status
        return status

    def _branches(self, tests: list[Statement], branches: list[Statement]) -> None:
        is_reached: bool | None = True
        for index, branch in enumerate(branches):
            test = tests[min(index, len(tests) - 1)]
            status = self._branch(test, is_reached, test, is_tested=True) if index < len(tests) else 0
            holds = None if status is None else status == 0
            self._branch(branch, False if False in (holds, is_reached) else holds and is_reached, test)
            is_reached = False if holds or is_reached is False else None if holds is None else is_reached

    def _case(self, case: tree.Case) -> None:
        chosen: int | None = None
        with self._words_of([case.word, case.patterns]):
            chosen = self.expander.arm_of(case)
        was_sure = self.is_sure
        for index, arm in enumerate(case.arms):
            runs = None if chosen is None else index == chosen
            self._branch(arm, None if runs and case.falls_through else runs, case.word)
        if case.falls_through:
            self._forget(self.changed_by(case))
            self.is_sure = was_sure

    def _branch(self, branch: Statement, runs: bool | None, test: object, is_tested: bool = False) -> int | None:
        """A branch that is known not to run is still checked, but without the values that ruled it out."""
        if runs:
            with self._unsure() if is_tested else contextlib.nullcontext():
                return self.check(branch)
        jumps = self.jumps_taken
        with self._subshell(), self._unsure():
            self._forget(self.names_in(test) if runs is False else ())
            # A run that takes this branch may well have the arguments that this one lacks.
            self._forget(["argv"] if self.state.values.get("argv") == () else ())
            status = self.check(branch)
        self._forget(self.changed_by(branch) if runs is None else ())
        self.jumps_taken = jumps
        return status

    def _loop(self, loop: tree.While | tree.For) -> None:
        values: list[str] = []
        if isinstance(loop, tree.For):
            with self._words_of(loop.words or []):
                values = self.expander.values_of(loop)
        for value in values:
            assert isinstance(loop, tree.For)
            self._count(loop.name.place)
            self.state.assign(loop.name.literal, value)
            self.check(loop.body)
            self._forget(self.changed_by(loop.body) if self.may_jump(loop.body) else ())
        if not values:
            self._forget(self.changed_by(loop))
            self.anything_may_exist = True
            with self._unsure():
                self.check(Body([loop.condition, loop.body]) if isinstance(loop, tree.While) else loop.body)
        if not values or self.may_jump(loop.body):
            self._forget(self.changed_by(loop))

    def _step(self, statement: Command | tree.Pipeline) -> int | None:
        stages = statement.stages if isinstance(statement, tree.Pipeline) else [statement]
        self._count(statement.place, len(stages))
        parts = list[Part]()
        status = None
        before = len(self.mistakes)
        unchecked = list[str]()
        for stage in stages:
            with self._subshell() if len(stages) > 1 else contextlib.nullcontext():
                if not isinstance(stage, Command):
                    self.check(stage)
                    parts.append(Part(Call([Argument("(...)")], [], {}, statement.place)))
                    continue
                with self._words_of(stage, unchecked):
                    call = calls.call_of(stage, self.expander)
                    status = self._built_in(stage, call) if call.name in calls.BUILT_IN else None
                    parts.append(self._part(call, unchecked))
        if len(parts) < len(stages):
            self.anything_may_exist |= not all(map(_is_quiet, stages))
        elif len(self.mistakes) == before:
            self.mistakes += calls.step_mistakes(parts, self.state)
            if self.comparer and self.state.values.get("PWD"):
                parts = self.comparer.with_warnings(parts, self.state, self.is_sure)
        self._check_files(parts)
        if not all(map(_is_quiet, stages)):
            self.steps.append(Step(statement.place, parts * (len(parts) == len(stages)), "".join(unchecked[:1])))
        return status if len(stages) == 1 else None

    def _built_in(self, command: Command, call: Call) -> int | None:
        if call.sets_variables:
            variables.set_by(command, call.name, self.expander)
        elif call.name in ("test", "["):
            if (tested := calls.tested_words(call)) is None:
                self.mistakes.append(Message("this [ has no ] at its end, as a word of its own", call.place))
                return None
            with contextlib.suppress(UsageError):
                return int(not conditions.test(tested, self.expander.file))
            return None
        elif call.name in calls.JUMPS:
            self.jumps_taken += 1
            if call.name in ("break", "continue") and not self.loops:
                self.mistakes.append(Message(f"{call.name} is not within a loop", call.place))
            calls.count_of(call)
        elif call.name == "cd":
            folder = calls.folder_of(call, self.state)
            if self._must_exist() and not os.path.isdir(folder):
                self.mistakes.append(Message(f"there is no folder {folder}", call.arguments[-1].place))
                self.anything_may_exist = True
            calls.move_to(folder, self.state)
        return int(call.name == "false")

    def _part(self, call: Call, unchecked: list[str]) -> Part:
        def cards_in(path: str, name: str) -> CardText | None:
            if os.path.isfile(path) and os.path.realpath(path) not in self.written and self.state.values.get("PWD"):
                return read_cards(path, name)
            unchecked.append(f"the cards in {name}")
            return None

        try:
            part = calls.part_of(call, self.state, cards_in)
        except Mistakes as error:
            self.mistakes += error.messages
            # What it reads and writes still matters to the other checks.
            return Part(call, programs.load(call.name).sketch(call.arguments[1:]))
        unchecked += ["the cards from standard input"] * part.awaits_cards
        if not (part.stage or part.text is not None or call.name in calls.BUILT_IN):
            may_be_made = "/" in call.name and (not self._must_exist() or self._real(call.name) in self.written)
            is_known = self.state.values.get("PATH", "") is not None and call.name != tree.REFUSED_COMMAND
            if is_known and not (may_be_made or calls.find_command(call, self.state)):
                self.mistakes.append(Message(calls.no_such_command(call.name), call.place))
        return part

    def _check_files(self, parts: list[Part]) -> None:
        for argument in (each for part in parts for each in _paths(part, "reads")):
            # A program matches a pattern that is joined to its flag, where the shell cannot.
            if not set(argument.text) & set("*?["):
                self._require(argument, f"the input {argument.text} does not exist, and no earlier step makes it")
        for argument in (each for part in parts for each in _paths(part, "writes")):
            folder = argument._replace(text=os.path.dirname(argument.text))
            self._require(folder, f"the folder of the output {argument.text} does not exist")
            self.written.add(self._real(argument.text))
        self.anything_may_exist |= any(not (part.stage or part.call.name in calls.BUILT_IN) for part in parts)

    def _must_exist(self) -> bool:
        return self.is_sure and not self.anything_may_exist and bool(self.state.values.get("PWD"))

    def _require(self, argument: Argument, cause: str) -> None:
        if self._must_exist() and not (
            os.path.exists(self.state.path(argument.text)) or self._real(argument.text) in self.written
        ):
            self.mistakes.append(Message(cause, argument.place))

    def _real(self, name: str) -> str:
        return os.path.realpath(self.state.path(name))

    def _forget(self, names: Iterable[str]) -> None:
        self.state.values.update(dict.fromkeys(names))

    def _count(self, place: Place, amount: int = 1) -> None:
        self.commands += amount
        if self.commands > MAX_COMMANDS:
            raise TooLarge(
                [Message(f"the job expands past the limit of {MAX_COMMANDS} commands and loop turns", place)]
            )
        if len(self.mistakes) > 50 * MOST_MISTAKES:
            raise Mistakes([])

    @contextlib.contextmanager
    def _words_of(self, node: object, unchecked: list[str] | None = None) -> Iterator[None]:
        """Around the filling in of words. What they would have set is unknown if that cannot be done yet."""
        unchecked = [] if unchecked is None else unchecked
        try:
            yield
            return
        except NotKnownYet as reason:
            unchecked.append(str(reason))
        except BadValue as error:
            self.mistakes += error.messages if self.is_sure else []
            unchecked.append("a value that it has only in some runs")
        for each in tree.descendants(node):
            if isinstance(each, tree.Substitution):
                self._check_substitution(each)
        self._forget(variables.changed_by(node))

    def _check_substitution(self, part: tree.Substitution) -> None:
        if isinstance(source := part.source, Body) and id(source) not in self.seen:
            self.seen.add(id(source))
            with self._subshell(), self._unsure():
                self.check(source)
        elif isinstance(source, tree.Variable) and source.name.isidentifier() and source.name != "status":
            is_set = source.name in self.state.values
            if not is_set and source.name not in self.optional():
                self.mistakes.append(Message(f"the variable {source.name} is not set", part.place))

    @contextlib.contextmanager
    def _subshell(self) -> Iterator[None]:
        kept = self.state
        self.state = self.state.copy()
        yield
        self.state = kept

    @contextlib.contextmanager
    def _unsure(self) -> Iterator[None]:
        was_sure = self.is_sure
        self.is_sure = False
        yield
        self.is_sure = was_sure


_NOWHERE = Place("", 0, 0, "")


def _is_quiet(stage: Statement) -> bool:
    words = variables.split_assignments(stage)[1] if isinstance(stage, Command) else None
    return words is not None and (not words or words[0].literal in calls.QUIET)


def _tested_or_lent(root: object) -> set[str]:
    """The variables that are used with a default or the like, or are set for one command alone."""
    names = set()
    for node in tree.descendants(root):
        if isinstance(node, tree.Variable) and node.operator:
            names.add(node.name)
        elif isinstance(node, Command):
            names.update(word.bare.partition("=")[0] for word in variables.split_assignments(node)[0])
    return names


def _names_in(root: object) -> set[str]:
    names = {node.name for node in tree.descendants(root) if isinstance(node, tree.Variable)}
    return {name if name.isidentifier() else "argv" for name in names}


def _may_jump(root: object) -> bool:
    return any(
        isinstance(node, Command) and node.words and node.words[0].literal in calls.JUMPS
        for node in tree.descendants(root)
    )


def _paths(part: Part, role: str) -> list[Argument]:
    arrows = ("<",) if role == "reads" else (">", ">>", "2>", "2>>")
    named = part.stage.parameters.paths(role).items() if part.stage else ()
    own = [Argument(path, part.stage.given[field].place) for field, paths in named for path in paths if part.stage]
    return own + [target for arrow, target in part.call.redirects if arrow in arrows]
