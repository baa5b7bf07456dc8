"""A job as a tree. A value is only ever put into a word of this tree, so it can never become syntax."""

import dataclasses
from collections.abc import Iterator
from typing import TypeAlias, get_args

from cards.messages import Place

# Stands for a command that has been refused already.
REFUSED_COMMAND = "\0"


@dataclasses.dataclass(eq=False)
class Text:
    text: str
    quoted: bool = False


@dataclasses.dataclass(eq=False)
class Variable:
    """`operator` is one of sh's, such as :- or %%, with its `operand`; or "length", "count" or "is set".
    A C shell list may have a `subscript`, and its words `modifiers` such as r or gt."""

    name: str
    operator: str = ""
    operand: "ShellWord | None" = None
    subscript: "ShellWord | None" = None
    modifiers: tuple[str, ...] = ()


@dataclasses.dataclass(eq=False)
class Substitution:
    """What a word has filled in: a variable, the output of commands, or arithmetic. `span` is its text's place in
    the word's quotation."""

    source: "Variable | Body | Expression"
    quoted: bool
    place: Place
    span: tuple[int, int] = (0, 0)


@dataclasses.dataclass(eq=False)
class ShellWord:
    """`quotation` is a here-document, or the text within the word's only double quotes, as written; and its line."""

    parts: list[Text | Substitution]
    place: Place
    quotation: tuple[str, int] | None = None

    @property
    def bare(self) -> str:
        """The start of the word, up to the first quote or substitution."""
        first = self.parts[0] if self.parts else None
        return first.text if isinstance(first, Text) and not first.quoted else ""

    @property
    def literal(self) -> str:
        """The word, if it has no quote or substitution at all."""
        return self.bare if len(self.parts) == 1 else ""


@dataclasses.dataclass(eq=False)
class Operation:
    """Operands with an operator between each two, taken from the left; or one prefix and its operand."""

    operators: list[str]
    operands: list["Expression"]


@dataclasses.dataclass(eq=False)
class Assignment:
    name: ShellWord
    operator: str
    value: "Expression"
    subscript: ShellWord | None = None


Expression: TypeAlias = ShellWord | Operation | Assignment


@dataclasses.dataclass(eq=False)
class Redirection:
    """The target of << is the here-document."""

    arrow: str
    target: ShellWord


@dataclasses.dataclass(eq=False)
class Command:
    words: list[ShellWord]
    redirections: list[Redirection]
    place: Place


@dataclasses.dataclass(eq=False)
class Evaluation:
    """The C shell's @; or, `as_test`, its condition, which succeeds unless the value is 0."""

    expression: Expression
    as_test: bool


@dataclasses.dataclass(eq=False)
class Pipeline:
    stages: list["Statement"]
    place: Place


@dataclasses.dataclass(eq=False)
class Redirected:
    statement: "Statement"
    redirections: list[Redirection]


@dataclasses.dataclass(eq=False)
class AndOr:
    """Each later statement runs if the status so far suits the && or || before it."""

    statements: list["Statement"]
    operators: list[str]


@dataclasses.dataclass(eq=False)
class Not:
    statement: "Statement"


@dataclasses.dataclass(eq=False)
class Background:
    statement: "Statement"


@dataclasses.dataclass(eq=False)
class Body:
    statements: list["Statement"]
    is_subshell: bool = False


@dataclasses.dataclass(eq=False)
class If:
    conditions: list["Statement"]
    # One for each condition, and perhaps one more for else.
    branches: list["Statement"]


@dataclasses.dataclass(eq=False)
class While:
    condition: "Statement"
    body: Body
    until: bool = False


@dataclasses.dataclass(eq=False)
class For:
    """Without `words` it takes the job's arguments."""

    name: ShellWord
    words: list[ShellWord] | None
    body: Body


@dataclasses.dataclass(eq=False)
class Case:
    """The C shell's arms fall through to the next, until breaksw."""

    word: ShellWord
    patterns: list[list[ShellWord]]
    arms: list[Body]
    falls_through: bool


Statement: TypeAlias = (
    Command | Evaluation | Pipeline | Redirected | AndOr | Not | Background | Body | If | While | For | Case
)
_NODES = {Text, Variable, Substitution, Redirection, *get_args(Expression), *get_args(Statement)}


def descendants(root: object) -> Iterator[object]:
    """Every node under this one, and itself."""
    waiting = [root]
    while waiting:
        each = waiting.pop()
        if type(each) in _NODES:
            yield each
            waiting += vars(each).values()
        elif type(each) is list:
            waiting += each
