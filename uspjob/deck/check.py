"""Checks a whole job before any of it runs, and turns it into steps."""

import os
import re
import shlex
import shutil
import sys
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from cards.messages import Message, Place
from cards.numbers import NUMBER
from cards.text import TextError, read_text
from uspjob import process, programs
from uspjob.deck import syntax
from uspjob.deck.expand import Call, Expander, Export, Item, Unknown
from uspjob.deck.variables import Variables
from uspjob.errors import Mistakes, nearest
from uspjob.parameters.flags import HELP_FLAGS, flags_of
from uspjob.parameters.scanning import Argument
from uspjob.programs.stage import Stage

_ALONE = ("cd", "exit", "beginjob", "endjob")
_MOST_MISTAKES = 200


class Part(NamedTuple):
    """One command of a step: one of our programs (`stage`), text to print, or else an outside or built-in one."""

    call: Call
    stage: Stage | None = None
    text: str | None = None

    def describe(self) -> list[str]:
        call = self.call
        ends = [("<", call.source), (">>" if call.appends else ">", call.sink)]
        tail = "".join(f" {arrow} {shlex.quote(end.text)}" for arrow, end in ends if end)
        if self.stage:
            return [call.name + tail, *(f"    {line}" for line in self.stage.settings())]
        return [shlex.join(argument.text for argument in call.arguments) + tail]


class Step(NamedTuple):
    parts: list[Part]

    @property
    def place(self) -> Place:
        return self.parts[0].call.place

    def describe(self, number: int) -> str:
        lines = [f"step {number}, line {self.place.line}:"]
        for index, part in enumerate(self.parts):
            first, *rest = part.describe()
            lines += ["| " * bool(index) + first, *rest]
        return "\n  ".join(lines)


class Job(NamedTuple):
    path: str
    steps: list[Step | Export]
    environment: dict[str, str]

    @property
    def warnings(self) -> list[Message]:
        parts = (part for step in self.steps if isinstance(step, Step) for part in step.parts)
        return list(dict.fromkeys(warning for part in parts if part.stage for warning in part.stage.warnings))


def check_job(path: str, arguments: Sequence[str] = ()) -> Job:
    """Raises Mistakes, in the order of their lines."""
    try:
        text = read_text(path)
    except TextError as error:
        raise Mistakes([Message(f"{path}: {error}")]) from None
    environment, mistakes = process.user_environment(), list[Message]()
    try:
        statements = syntax.parse(text, path, mistakes)
        items = list(Expander(Variables(environment, path, arguments), set(environment), mistakes).expand(statements))
        steps = _Checker(environment, mistakes).steps(items)
    except Mistakes as error:
        mistakes = mistakes[:_MOST_MISTAKES] + error.messages
    if not mistakes and not any(isinstance(step, Step) for step in steps):
        mistakes.append(Message(f"{path}: it holds no commands"))
    if mistakes:
        ordered = sorted(dict.fromkeys(mistakes), key=lambda each: each.place[1:3] if each.place else (0, 0))
        more = [Message("... and more")] * (len(ordered) > _MOST_MISTAKES)
        raise Mistakes(ordered[:_MOST_MISTAKES] + more)
    return Job(path, steps, environment)


def find_command(name: str, environment: Mapping[str, str], folder: str) -> str | None:
    """Our own other commands are found even where their folder is not on PATH."""
    if "/" in name:
        return shutil.which(os.path.join(folder, name))
    folders = [os.path.join(folder, each) for each in environment.get("PATH", os.defpath).split(os.pathsep)]
    folders += [os.path.dirname(sys.executable)] * (name in ("catpat", "startjob", "uspjob"))
    return shutil.which(name, path=os.pathsep.join(folders)) if name else None


class _Checker:
    def __init__(self, environment: Mapping[str, str], mistakes: list[Message]) -> None:
        self.environment, self.mistakes, self.folder = dict(environment), mistakes, os.getcwd()
        self.written: set[str] = set()
        # After an outside program, there is no telling which files exist.
        self.anything_may_exist = False

    def steps(self, items: list[Item]) -> list[Step | Export]:
        steps: list[Step | Export] = []
        for item in items:
            if isinstance(item, Export):
                steps.append(item)
                if item.name == "PATH":
                    self.environment["PATH"] = item.value or ""
            elif isinstance(item, Unknown):
                self.anything_may_exist = True
            elif len(self.mistakes) < 50 * _MOST_MISTAKES:
                steps.append(self._step(item))
        return steps

    def _step(self, calls: list[Call]) -> Step:
        before = len(self.mistakes)
        parts = [self._part(call, len(calls) > 1) for call in calls]
        for earlier, later in zip(parts, parts[1:], strict=False) if len(self.mistakes) == before else ():
            self._check_pipe(earlier, later)
        for part in parts:
            for argument in _paths(part, "reads"):
                self._require(argument, f"the input {argument.text} does not exist, and no earlier step makes it")
        for part in parts:
            for argument in _paths(part, "writes"):
                folder = argument._replace(text=os.path.dirname(argument.text))
                self._require(folder, f"the folder of the output {argument.text} does not exist")
                self.written.add(self._real(argument.text))
        outside = (part for part in parts if not part.stage and part.text is None and part.call.name not in _ALONE)
        self.anything_may_exist |= any(part.call.name not in programs.names() for part in outside)
        return Step(parts)

    def _part(self, call: Call, piped: bool) -> Part:
        words = [argument.text for argument in call.arguments[1:]]
        if call.name in programs.names():
            return self._program(call, words)
        if call.name == "echo":
            return Part(call, text=" ".join(words[1:]) if words[:1] == ["-n"] else " ".join(words) + "\n")
        if call.name in _ALONE:
            self._check_built_in(call, words, piped)
        elif not find_command(call.name, self.environment | call.environment, self.folder):
            self._refuse_command(call)
        return Part(call)

    def _program(self, call: Call, words: list[str]) -> Part:
        program = programs.load(call.name)
        if set(words) & set(HELP_FLAGS):
            return Part(call, text=program.usage() + "\n")
        try:
            return Part(call, program.parse(call.arguments[1:], call.place, self._locate_cards))
        except Mistakes as error:
            self.mistakes += [each._replace(text=f"{call.name}: {each.text}") for each in error.messages]
        # What it reads and writes still matters to the other checks.
        return Part(call, program.sketch(call.arguments[1:]))

    def _locate_cards(self, name: str) -> str | None:
        path = self._real(name)
        return path if os.path.isfile(path) and path not in self.written else None

    def _check_built_in(self, call: Call, words: list[str], piped: bool) -> None:
        if piped or call.source or call.sink:
            self._refuse(f"{call.name} must stand alone, with no pipe or redirection", call.place)
        if call.name == "exit":
            self.anything_may_exist = True
            if len(words) > 1 or (words and not (re.fullmatch("[0-9]{1,3}", words[0]) and int(words[0]) < 256)):
                self._refuse("exit takes one status from 0 to 255", call.arguments[1].place)
        elif call.name == "cd" and words:
            if len(words) > 1:
                self._refuse("cd takes one folder; quote a name that has blanks", call.arguments[2].place)
            elif not (self.anything_may_exist or os.path.isdir(words[0])):
                self._refuse(f"there is no folder {words[0]}", call.arguments[1].place)
                self.anything_may_exist = True
            self.folder = words[0]

    def _refuse_command(self, call: Call) -> None:
        name = call.name
        if "/" in name and (self.anything_may_exist or self._real(name) in self.written):
            return
        if opener := _card_flag(name):
            hint = f'; cards belong between {opener}"\\ and "'
        elif name.startswith("-"):
            hint = "; does the line before it end in \\ ?"
        else:
            hint = nearest(name, [*programs.names(), *_ALONE, "echo", "foreach", "set"], 0.7)
        self._refuse(f"there is no command {name.splitlines()[0][:60] if name.strip() else name!r}{hint}", call.place)

    def _check_pipe(self, earlier: Part, later: Part) -> None:
        if earlier.stage and later.stage:
            if earlier.call.sink or "output" in earlier.stage.parameters.paths("writes"):
                self._refuse(f"{earlier.call.name} writes to a file, so nothing goes down the pipe", earlier.call.place)
            elif later.call.source or "input" in later.stage.parameters.paths("reads"):
                self._refuse(f"{later.call.name} reads a file, and so not the pipe", later.call.place)

    def _require(self, argument: Argument, cause: str) -> None:
        path = os.path.join(self.folder, argument.text)
        if not (self.anything_may_exist or os.path.exists(path) or self._real(argument.text) in self.written):
            self._refuse(cause, argument.place)

    def _real(self, name: str) -> str:
        return os.path.realpath(os.path.join(self.folder, name))

    def _refuse(self, text: str, place: Place | None) -> None:
        self.mistakes.append(Message(text, place))


def _card_flag(word: str) -> str | None:
    """The flag that opens a program's cards, if the word could start one of those."""
    for kind in (programs.load(name).parameters for name in programs.names()):
        if any(word.upper() == card.TITLE or NUMBER.fullmatch(word) for card in kind.CARDS):
            return next((flag.spelling for flag in flags_of(kind).values() if flag.role == "cards"), None)
    return None


def _paths(part: Part, role: str) -> list[Argument]:
    end = part.call.source if role == "reads" else part.call.sink
    if part.stage is None:
        return [end] if end else []
    named = part.stage.parameters.paths(role)
    return [Argument(path, part.stage.given[field].place) for field, path in named.items()] + ([end] if end else [])
