"""A job's text as a tree of statements."""

import functools
import os
import re
from typing import Any, NamedTuple

import lark

from cards.messages import Message, Place
from uspjob.deck.words import Word, read_word
from uspjob.errors import Mistakes

MAX_NESTING = 32
NAME = re.compile(r"[A-Za-z_][A-Za-z0-9_]*")

_OPERATORS = {
    "&": "running in the background (&)",
    "&&": "&& (a job stops at its first failure anyway)",
    "||": "||",
    "<<": "a here-document (<<)",
    "<(": "process substitution",
    ">(": "process substitution",
    "(": "a subshell or function ( )",
}
_KEYWORDS = {"if", "while", "until", "case", "switch", "select", "function", "goto", "repeat", "{", "!", "@"}
_KEYWORDS |= {"eval", "exec", "source", ".", "alias", "trap", "break", "continue", "shift", "read", "onintr"}
# The rest of a construct that is already refused at its first word.
_SEQUELS = {"then", "else", "elif", "fi", "endif", "esac", "endsw", "breaksw", "}"}
_LOOP_WORDS = {"foreach", "for", "do", "done", "end"}


class Redirection(NamedTuple):
    arrow: str
    target: Word


class Command(NamedTuple):
    """Only `set` has parentheses among its words."""

    words: list[Word]
    redirections: list[Redirection]
    place: Place


class Pipeline(NamedTuple):
    """`refused` says that a mistake in it has been reported, so that it cannot be checked further."""

    commands: list[Command]
    refused: bool


class Loop(NamedTuple):
    name: str
    values: list[Word]
    body: list["Pipeline | Loop"]
    place: Place


@functools.cache
def _parser() -> lark.Lark:
    with open(os.path.join(os.path.dirname(__file__), "job.lark"), encoding="utf-8") as grammar:
        return lark.Lark(grammar.read(), start=["job", "flat", "word"], parser="lalr")


def parse(text: str, file: str, mistakes: list[Message]) -> list[Pipeline | Loop]:
    """Adds to `mistakes`, and raises Mistakes if the job has no shape that could be checked further."""
    # Two newlines, since a last line may end in a backslash.
    text += "\n\n"
    builder = _Builder(text, file, mistakes)
    try:
        return builder.body(_parser().parse(text, start="job").children, 0)
    except lark.UnexpectedInput as error:
        failure = builder.explain(error)
    try:
        builder.in_loops = True
        builder.body(_parser().parse(text, start="flat").children, 0)
    except lark.UnexpectedInput:
        pass
    raise Mistakes(mistakes if builder.refused_keyword else [*mistakes, failure])


class _Builder:
    def __init__(self, text: str, file: str, mistakes: list[Message]) -> None:
        self.text, self.lines, self.file, self.mistakes = text, text.split("\n"), file, mistakes
        # Whether loop words are expected among the commands, and whether `if` or its like has been refused.
        self.in_loops = self.refused_keyword = False

    def place(self, token: Any) -> Place:
        return Place(self.file, token.line, token.column, self.lines[token.line - 1])

    def refuse(self, what: str, token: Any) -> None:
        self.mistakes.append(Message(f"{what} is shell syntax that a job file cannot use", self.place(token)))

    def body(self, nodes: list[Any], depth: int) -> list[Pipeline | Loop]:
        return [self.pipeline(node) if node.data == "pipeline" else self.loop(node, depth + 1) for node in nodes]

    def loop(self, node: Any, depth: int) -> Loop:
        keyword, name, *rest = node.children
        if depth > MAX_NESTING:
            raise Mistakes([Message(f"loops are nested deeper than the limit of {MAX_NESTING}", self.place(keyword))])
        if not NAME.fullmatch(name):
            self.mistakes.append(Message(f"{name[:40]} is not the name of a variable", self.place(name)))
        tokens = [item for item in rest if isinstance(item, lark.Token)]
        for token in tokens:
            if token.type == "REFUSED":
                self.refuse(_operator(token), token)
        values = [self.word(token) for token in tokens if token.type == "WORD"]
        return Loop(str(name), values, self.body(rest[len(tokens) :], depth), self.place(keyword))

    def pipeline(self, node: Any) -> Pipeline:
        before = len(self.mistakes)
        commands = [self.command(command.children) for command in node.children]
        return Pipeline([each for each in commands if each], len(self.mistakes) > before or None in commands)

    def command(self, items: list[Any]) -> Command | None:
        first = items[0] if isinstance(items[0], lark.Token) else items[0].children[0]
        if first in _KEYWORDS or (first in _SEQUELS and not self.refused_keyword):
            self.refused_keyword = True
            self.refuse(f"'{first}'", first)
        elif first in _LOOP_WORDS and not (self.in_loops or self.refused_keyword):
            self.mistakes.append(Message(f"'{first}' is out of place here; {_LOOP_FORMS}", self.place(first)))
        if first in _KEYWORDS | _SEQUELS | _LOOP_WORDS:
            return None
        command = Command([], [], self.place(first))
        for item in items:
            if not isinstance(item, lark.Token):
                command.redirections.append(Redirection(str(item.children[0]), self.word(item.children[1])))
            elif item.type == "WORD" or (first == "set" and item.type != "REFUSED"):
                command.words.append(self.word(item))
            else:
                self.refuse(_operator(item), item)
                return None
        return command

    def word(self, token: Any) -> Word:
        def parts() -> list[Any]:
            return _parser().parse(str(token), start="word").children

        return read_word(token, parts, self.place(token), self.lines, self.mistakes)

    def explain(self, error: Any) -> Message:
        token = getattr(error, "token", None)
        if token is None:
            return Message("this quote is never closed", self.place(error))
        if token.type == "$END":
            return self.unclosed_loop(error.state.value_stack, token)
        expected, shown = (
            error.accepts or error.expected,
            "the end of the line" if "\n" in token[-1:] else f"'{token[:40]}'",
        )
        before = self.text[: token.start_pos].rstrip()[-1:]
        if before in ("<", ">"):
            cause = f"{before} needs the name of a file, not {shown}"
        elif token == "|" or (before == "|" and "WORD" in expected):
            cause = "| needs a command on each side; a line that goes on ends in | or \\"
        else:
            cause = f"{shown} is out of place here; {_LOOP_FORMS}"
        return Message(cause, self.place(token))

    def unclosed_loop(self, stack: list[Any], last: Any) -> Message:
        tokens = [item for item in stack if isinstance(item, lark.Token)]
        opener = next((token for token in reversed(tokens) if token.type in ("FOR", "FOREACH", "_PIPE")), last)
        causes = {"FOR": "this loop has no 'do' and 'done'", "FOREACH": "this loop has no 'end'"}
        return Message(causes.get(opener.type, "| needs a command after it"), self.place(opener))


_LOOP_FORMS = "a loop is 'foreach x (a b) ... end' or 'for x in a b; do ... done'"


def _operator(token: str) -> str:
    return _OPERATORS.get(token[:2], f"the redirection {token}" if set(token) & set("<>&") else f"'{token}'")
