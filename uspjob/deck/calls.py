"""A command with its words filled in, and what it turns out to be."""

import os
import re
import shlex
import shutil
import sys
from contextlib import AbstractContextManager
from typing import NamedTuple

from cards.messages import Message, Place
from cards.numbers import NUMBER
from uspjob import programs, surroundings
from uspjob.deck import variables
from uspjob.deck.expansion import Expander
from uspjob.deck.state import BadValue, State
from uspjob.deck.tree import Command, Redirection
from uspjob.deck.words import MAX_NESTING
from uspjob.errors import Mistakes, nearest
from uspjob.parameters.flags import HELP_FLAGS
from uspjob.parameters.scanning import Argument, CardText
from uspjob.running.clashes import Use, Uses, clashes
from uspjob.running.program import ReadCards, read_cards
from uspjob.running.stage import Stage

JUMPS = ("exit", "break", "continue", "breaksw")
# Those that say nothing about the data are left out of the log.
QUIET = (*variables.SETTERS, "test", "[", "true", ":", "rehash", "break", "continue", "breaksw")
BUILT_IN = {*QUIET, *JUMPS, "cd", "echo", "false", "wait", "beginjob", "endjob"}


class Redirect(NamedTuple):
    """The target is a file, or after 1>& and 2>& a descriptor's number, or after << the text."""

    arrow: str
    target: Argument


class Call(NamedTuple):
    """`environment` has the variables that are set for it alone."""

    arguments: list[Argument]
    redirects: list[Redirect]
    environment: dict[str, str]
    place: Place

    @property
    def name(self) -> str:
        return self.arguments[0].text if self.arguments else ":"

    @property
    def words(self) -> list[str]:
        return [argument.text for argument in self.arguments[1:]]

    @property
    def sets_variables(self) -> bool:
        return not self.arguments or self.name in variables.SETTERS

    def last(self, *arrows: str) -> Redirect | None:
        return next((each for each in reversed(self.redirects) if each.arrow in arrows), None)


class Part(NamedTuple):
    """One command of a step: one of our programs, whose `stage` lacks its cards if they are awaited from standard
    input; or `text` to print; or else an outside or a built-in command."""

    call: Call
    stage: Stage | None = None
    text: str | None = None
    awaits_cards: bool = False

    def describe(self) -> list[str]:
        shown = (
            f" {arrow} {'...' if arrow == '<<' else shlex.quote(target.text)}" for arrow, target in self.call.redirects
        )
        if self.stage:
            return [self.call.name + "".join(shown), *(f"    {line}" for line in self.stage.settings())]
        return [shlex.join([self.call.name, *self.call.words]) + "".join(shown)]


class Step(NamedTuple):
    """`unchecked` is what its words depend on, if only a run can tell them."""

    place: Place
    parts: list[Part]
    unchecked: str = ""

    def describe(self, number: int) -> str:
        lines = [f"step {number}, line {self.place.line}:"]
        if self.unchecked:
            lines += [self.place.text.strip(), f"    not checked until it starts, since it depends on {self.unchecked}"]
        for index, part in enumerate(self.parts):
            first, *rest = part.describe()
            lines += ["| " * bool(index) + first, *rest]
        return "\n  ".join(lines)


def call_of(command: Command, expander: Expander) -> Call:
    """A setter keeps only its name, since it fills in its own words."""
    assignments, words = variables.split_assignments(command)
    if words and words[0].literal in (*variables.SETTERS, "exit"):
        words = words[:1] if words[0].literal != "exit" else [word for word in words if word.literal not in ("(", ")")]
    arguments = expander.arguments(words)
    if expander.state.is_csh and words and words[0].literal == "nice":
        arguments = _niced(arguments)
    environment = variables.environment_of(assignments, expander) if words else {}
    return Call(arguments, redirects_of(command.redirections, expander), environment, command.place)


def _niced(arguments: list[Argument]) -> list[Argument]:
    """The C shell's `nice +5 COMMAND`, as the outside nice takes it. Our programs then run as commands of their own."""
    nice, *rest = arguments
    if rest and rest[0].text.startswith("-n"):
        return arguments
    step = rest.pop(0).text if rest and re.fullmatch("[-+][0-9]+", rest[0].text) else "4"
    if (
        rest
        and rest[0].text in programs.names()
        and os.path.exists(own := os.path.join(os.path.dirname(sys.executable), rest[0].text))
    ):
        rest[0] = rest[0]._replace(text=own)
    return [nice, Argument("-n"), Argument(step), *rest] if rest else arguments


def redirects_of(redirections: list[Redirection], expander: Expander) -> list[Redirect]:
    found = []
    for each in redirections:
        target = expander.document(each.target) if each.arrow == "<<" else _file_named(each, expander)
        arrow = each.arrow
        is_descriptor = each.target.literal.isdigit() or each.target.literal == "-"
        if arrow == ">&" and is_descriptor:
            arrow = "1>&"
        if arrow in ("1>&", "2>&") and target.text not in ("1", "2"):
            raise BadValue(f"{each.arrow} takes 1 or 2; for more, run the job under a shell", target.place)
        both = [Redirect(arrow[:-1], target), Redirect("2>&", Argument("1"))]
        found += both if arrow in (">&", ">>&") else [Redirect(arrow, target)]
    return found


def _file_named(redirection: Redirection, expander: Expander) -> Argument:
    """Only the C shell matches a pattern here."""
    word = redirection.target
    names = expander.arguments([word]) if expander.state.is_csh and re.search(r"[*?]", word.bare) else []
    if len(names) > 1:
        raise BadValue("this pattern matches several files", word.place)
    return names[0] if names else Argument(expander.text(word), word.place)


def part_of(call: Call, state: State, cards_in: ReadCards = read_cards) -> Part:
    """Raises Mistakes for a bad flag or card. `cards_in` reads a card file, by its full path and its name."""
    if call.name == "echo":
        return Part(call, text=" ".join(call.words[1:]) if call.words[:1] == ["-n"] else " ".join(call.words) + "\n")
    if call.name not in programs.names():
        return Part(call)
    program = programs.load(call.name)
    source = call.last("<", "<<")
    awaited = []
    if set(call.words) & set(HELP_FLAGS):
        return Part(call, text=program.usage(call.words) + "\n")

    def cards(path: str, name: str) -> CardText | None:
        if name != "-" or (source and source.arrow == "<"):
            name = source.target.text if source and name == "-" else name
            return cards_in(state.path(name), name)
        awaited.append(source is None)
        return source.target.cards if source else None

    try:
        with in_folder(state):
            return Part(call, program.parse(call.arguments[1:], call.place, cards), awaits_cards=any(awaited))
    except Mistakes as error:
        raise Mistakes(each._replace(text=f"{call.name}: {each.text}") for each in error.messages) from None


def step_mistakes(parts: list[Part], state: State) -> list[Message]:
    """Those that lie between the commands of a step, or between a command and its redirections."""
    with in_folder(state):
        return _pipe_mistakes(parts) or _clashes(parts)


def in_folder(state: State) -> AbstractContextManager[None]:
    return surroundings.within(surroundings.current()._replace(folder=state.folder))


def _clashes(parts: list[Part]) -> list[Message]:
    def target(call: Call, *arrows: str) -> str | None:
        return redirect.target.text if (redirect := call.last(*arrows)) else None

    ours = [(call, stage) for call, stage, *_ in parts if stage]
    pipeline = [stage.uses(target(call, "<"), target(call, ">", ">>"), f"{call.name}'s ") for call, stage in ours]
    job = Uses([Use(os.path.abspath(parts[0].call.place.file), "the job file", "", "the job", False)], "")
    return [Message(clash.cause, ours[clash.program][0].place) for clash in clashes([*pipeline, job])]


def _pipe_mistakes(parts: list[Part]) -> list[Message]:
    found = []
    for earlier, later in zip(parts, parts[1:], strict=False):
        if earlier.stage and later.stage:
            if earlier.call.last(">", ">>") or "output" in earlier.stage.parameters.paths("writes"):
                found.append(
                    Message(f"{earlier.call.name} writes to a file, so nothing goes down the pipe", earlier.call.place)
                )
            elif later.call.last("<", "<<") or "input" in later.stage.parameters.paths("reads"):
                found.append(Message(f"{later.call.name} reads a file, and so not the pipe", later.call.place))
    return found


def count_of(call: Call) -> int | None:
    """The one number that exit, break or continue may have."""
    words = call.words
    what, least, most = ("status", 0, 255) if call.name == "exit" else ("number", 1, MAX_NESTING)
    if len(words) > 1 or (words and not (re.fullmatch("[0-9]{1,3}", words[0]) and least <= int(words[0]) <= most)):
        raise BadValue(f"{call.name} takes one {what} from {least} to {most}", call.arguments[1].place)
    return int(words[0]) if words else None


def tested_words(call: Call) -> list[str] | None:
    """Those of test or [; None if the ] is missing."""
    if call.name == "test":
        return call.words
    return call.words[:-1] if call.words[-1:] == ["]"] else None


def folder_of(call: Call, state: State) -> str:
    """Where cd goes."""
    if len(call.words) > 1:
        raise BadValue("cd takes one folder; quote a name that has blanks", call.arguments[2].place)
    name = (
        "".join(call.words)
        if call.words not in ([], ["-"])
        else " ".join(state.words("OLDPWD" if call.words else "HOME"))
    )
    return os.path.normpath(state.path(name or "/" * (not call.words)))


def move_to(folder: str, state: State) -> None:
    state.values["OLDPWD"] = state.folder
    state.folder = state.values["cwd"] = state.values["PWD"] = state.environment["PWD"] = folder


def find_command(call: Call, state: State) -> str | None:
    """Our own other commands are found even where their folder is not on PATH."""
    if "/" in call.name:
        return shutil.which(state.path(call.name))
    path = (state.environment | call.environment).get("PATH", os.defpath)
    folders = [state.path(each) for each in path.split(os.pathsep)]
    folders += [os.path.dirname(sys.executable)] * (call.name in ("catpat", "startjob", "uspjob"))
    return shutil.which(call.name, path=os.pathsep.join(folders)) if call.name else None


def no_such_command(name: str) -> str:
    if opener := _card_flag(name):
        hint = f'; cards belong between {opener}"\\ and "'
    elif name.startswith("-"):
        hint = "; does the line before it end in \\ ?"
    else:
        hint = nearest(name, [*programs.names(), *BUILT_IN, "foreach"], 0.7)
    return f"there is no command {name.splitlines()[0][:60] if name.strip() else name!r}{hint}"


def _card_flag(word: str) -> str | None:
    """The flag that opens a program's cards, if the word could start one of those."""
    owners = [
        name
        for name in programs.names()
        if any(word.upper() == card.TITLE for card in programs.load(name).parameters.CARDS)
    ]
    return f"-{owners[0]}.crd" if len(owners) == 1 else "-NAME.crd" if owners or NUMBER.fullmatch(word) else None
