"""Unrolls a job's loops and fills in its variables. No value depends on a run, so this is done beforehand."""

import os
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from cards.messages import Message, Place
from uspjob.deck.syntax import NAME, Command, Loop, Pipeline
from uspjob.deck.variables import TooLarge, Value, Variables
from uspjob.deck.words import Word
from uspjob.errors import Mistakes
from uspjob.parameters.scanning import Argument

MAX_COMMANDS = 100_000
_ASSIGNMENT = re.compile(f"{NAME.pattern}=")
_SETTERS = ("set", "setenv", "export", "unset", "unsetenv")
# A job always stops at a failure or an unset variable, and its log shows each step.
_SHELL_OPTIONS = re.compile(r"-[euvx]*o?|pipefail|errexit|nounset|xtrace")


class Call(NamedTuple):
    """A command with its words filled in. `environment` has the variables set for it alone."""

    arguments: list[Argument]
    source: Argument | None
    sink: Argument | None
    appends: bool
    environment: dict[str, str]
    place: Place

    @property
    def name(self) -> str:
        return self.arguments[0].text


class Export(NamedTuple):
    """A change to the environment of later programs; None removes the variable."""

    name: str
    value: str | None


class Unknown(NamedTuple):
    """A line with a mistake, which might have made any file."""


Item = list[Call] | Export | Unknown


class Expander:
    def __init__(self, variables: Variables, exported: set[str], mistakes: list[Message]) -> None:
        self.variables, self.exported, self.mistakes = variables, exported, mistakes
        self.commands = 0
        self._move_to(os.getcwd())

    def expand(self, statements: Sequence[Pipeline | Loop]) -> Iterator[Item]:
        for statement in statements:
            try:
                yield from self._loop(statement) if isinstance(statement, Loop) else self._pipeline(statement)
            except TooLarge:
                raise
            except Mistakes as error:
                self.mistakes += error.messages
                yield Unknown()

    def _count(self, place: Place, amount: int = 1) -> None:
        self.commands += amount
        if self.commands > MAX_COMMANDS:
            raise TooLarge(
                [Message(f"the job expands past the limit of {MAX_COMMANDS} commands and loop turns", place)]
            )

    def _loop(self, loop: Loop) -> Iterator[Item]:
        self._count(loop.place)
        for value in [each.text for word in loop.values for each in self.variables.arguments(word, splitting=True)]:
            self._count(loop.place)
            yield from self._assign(loop.name, value)
            yield from self.expand(loop.body)

    def _pipeline(self, pipeline: Pipeline) -> Iterator[Item]:
        if pipeline.commands:
            self._count(pipeline.commands[0].place, len(pipeline.commands))
        words = pipeline.commands[0].words if len(pipeline.commands) == 1 else []
        if words and not pipeline.commands[0].redirections:
            if all(_ASSIGNMENT.match(word.bare) for word in words):
                for word in words:
                    yield from self._assign(*self.variables.text(word).split("=", 1))
                return
            if words[0].bare in _SETTERS:
                yield from self._setter(words[0], words[1:])
                return
        if pipeline.refused:
            yield Unknown()
            return
        calls = [self._call(command) for command in pipeline.commands]
        if calls[0].name == "cd":
            self._follow_cd(calls[0])
        yield calls

    def _follow_cd(self, call: Call) -> None:
        if len(call.arguments) == 1:
            call.arguments.append(Argument(str(self.variables.values.get("HOME", "/")), call.place))
        target = call.arguments[1].text
        folder = os.path.normpath(os.path.join(self.folder, self.previous if target == "-" else target))
        call.arguments[1] = call.arguments[1]._replace(text=folder)
        self._move_to(folder)

    def _move_to(self, folder: str) -> None:
        self.previous: str = getattr(self, "folder", folder)
        self.folder = self.variables.values["PWD"] = self.variables.values["cwd"] = folder

    def _call(self, command: Command) -> Call:
        environment, arguments, mistakes = {}, list[Argument](), list[Message]()
        for word in command.words:
            try:
                if not arguments and _ASSIGNMENT.match(word.bare):
                    name, environment[name] = self.variables.text(word).split("=", 1)
                else:
                    arguments += self.variables.arguments(word)
            except TooLarge:
                raise
            except Mistakes as error:
                mistakes += error.messages
        ends: dict[str, Argument] = {}
        for arrow, target in command.redirections:
            if arrow[0] in ends:
                mistakes.append(Message(f"a command takes only one {arrow[0]}", target.place))
            ends[arrow[0]] = Argument(self.variables.text(target), target.place)
        if mistakes or not arguments:
            raise Mistakes(mistakes or [Message("a command is missing here", command.place)])
        if arguments[0].text in _SETTERS:
            raise Mistakes(
                [Message(f"{arguments[0].text} must stand alone, with no pipe or redirection", command.place)]
            )
        appends = any(arrow == ">>" for arrow, _ in command.redirections)
        return Call(arguments, ends.get("<"), ends.get(">"), appends, environment, command.place)

    def _assign(self, name: str, value: Value) -> Iterator[Export]:
        self.variables.values[name] = value
        if name == "path" and isinstance(value, tuple):
            name, value = "PATH", ":".join(value)
            self.variables.values[name] = value
        if name in self.exported:
            yield Export(name, value if isinstance(value, str) else " ".join(value))

    def _setter(self, keyword: Word, words: list[Word]) -> Iterator[Export]:
        if keyword.bare == "set":
            if not all(_SHELL_OPTIONS.fullmatch(word.bare) for word in words):
                yield from self._set(words[::-1])
        elif keyword.bare == "setenv":
            if not 1 <= len(words) <= 2:
                raise Mistakes([Message("setenv takes a name and one value, with no =", keyword.place)])
            self.exported.add(name := _name(self.variables.text(words[0]), words[0]))
            yield from self._assign(name, "".join(map(self.variables.text, words[1:])))
        else:
            for word in words:
                name, equals, value = self.variables.text(word).partition("=")
                if keyword.bare == "export":
                    self.exported.add(_name(name, word))
                    if equals or name in self.variables.values:
                        yield from self._assign(name, value if equals else self.variables.values[name])
                else:
                    self.variables.values.pop(name, None)
                    yield Export(name, None)

    def _set(self, left: list[Word]) -> Iterator[Export]:
        """csh's `set a = 1 b=2 c = (x y)`. `left` has the words last first."""
        while left:
            word = left.pop()
            name, equals, text = self.variables.text(word).partition("=")
            if not equals and left and left[-1].bare.startswith("="):
                word = left.pop()
                equals, text = "=", self.variables.text(word)[1:]
            if not equals:
                raise Mistakes([Message("set takes NAME = VALUE; quote a value that has blanks", word.place)])
            value: Value = text
            if not text and len(word.parts) == 1 and left:
                value = self._list(left) if left[-1].bare == "(" else self.variables.text(left.pop())
            yield from self._assign(_name(name, word), value)

    def _list(self, left: list[Word]) -> tuple[str, ...]:
        opening, values = left.pop(), list[str]()
        while left and left[-1].bare != ")":
            values += [each.text for each in self.variables.arguments(left.pop(), splitting=True)]
        if not left:
            raise Mistakes([Message("this list is never closed", opening.place)])
        left.pop()
        return tuple(values)


def _name(text: str, word: Word) -> str:
    if not NAME.fullmatch(text):
        raise Mistakes([Message(f"{text[:40]!r} is not the name of a variable", word.place)])
    return text
