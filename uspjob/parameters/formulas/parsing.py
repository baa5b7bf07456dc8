"""From a formula's text to its steps. What is constant is worked out here, so that a job's check finds its faults."""

import functools
import math
import os
import re
from typing import Any

import lark

from uspjob.errors import nearest
from uspjob.parameters.formulas import operations
from uspjob.parameters.formulas.instructions import Instruction
from uspjob.parameters.values import MistakeAt, header_word

# In characters. It bounds the time of a check, and of a run.
_LONGEST = 4000
# The most brackets that may be open at once.
_DEEPEST = 100
_CONSTANTS = {"pi": math.pi}
_ADVICE = {"=": "compare with ==", "^": "a power is written **", "&": "write and", "|": "write or", "!": "write not"}

Steps = tuple[Instruction, ...]


@functools.cache
def _parser() -> lark.Lark:
    with open(os.path.join(os.path.dirname(__file__), "formula.lark"), encoding="utf-8") as grammar:
        return lark.Lark(grammar.read(), start="formula", parser="lalr", lexer="basic")


def steps_of(text: str, variables: tuple[str, ...], start: int) -> Steps:
    """Raises MistakeAt."""
    _check_size(text)
    try:
        tree = _parser().parse(" " * start + text[start:])
        return _Builder(variables).transform(tree)
    except lark.UnexpectedCharacters as error:
        advice = f"; {_ADVICE[error.char]}" if error.char in _ADVICE else ""
        raise MistakeAt(f"{error.char!r} has no place in a formula{advice}", error.pos_in_stream or 0) from None
    except lark.UnexpectedToken as error:
        if error.token.type == "$END":
            raise MistakeAt("the formula ends where a value should follow", len(text.rstrip())) from None
        wanted = "a value" if "NUMBER" in error.expected else "an operator"
        raise MistakeAt(f"{wanted} should stand here, and not {error.token[:40]}", error.token.start_pos or 0) from None
    except lark.exceptions.VisitError as error:
        raise error.orig_exc from None


def _check_size(text: str) -> None:
    opened = []
    for bracket in re.finditer(r"[()]", text[:_LONGEST]):
        if bracket[0] == "(":
            opened.append(bracket.start())
        elif not opened:
            raise MistakeAt("this bracket closes none", bracket.start())
        else:
            opened.pop()
        if len(opened) > _DEEPEST:
            raise MistakeAt(f"more than {_DEEPEST} brackets are open here", bracket.start())
    if len(text) > _LONGEST:
        raise MistakeAt(f"a formula may have {_LONGEST} characters, and this has {len(text)}", _LONGEST)
    if opened:
        raise MistakeAt("this bracket is never closed", opened[-1])


def _constant(steps: Steps) -> float | None:
    return steps[0].symbol if len(steps) == 1 and isinstance(steps[0].symbol, float) else None


def _operation(symbol: str, token: lark.Token, *operands: Steps) -> Steps:
    at = token.start_pos or 0
    constants = [value for value in map(_constant, operands) if value is not None]
    if symbol in operations.DIVISIONS and _constant(operands[1]) == 0:
        raise MistakeAt("this is a division by zero", at)
    if len(constants) < len(operands):
        steps = (*(step for operand in operands for step in operand), Instruction(symbol, at, len(operands)))
        # A chain of comparisons repeats its middle terms, and those may be chains too.
        if len(steps) > _LONGEST:
            raise MistakeAt(f"a formula may take {_LONGEST} steps, and this takes more", at)
        return steps
    if not math.isfinite(value := float(operations.applied(symbol, constants))):
        raise MistakeAt(f"this is {operations.failure(symbol, constants)}", at)
    return (Instruction(value, at),)


def _symbol(token: lark.Token) -> str:
    return token.lower().replace("\u2212", "-")


@lark.v_args(inline=True)
class _Builder(lark.visitors.Transformer_NonRecursive[lark.Token, Steps]):
    def __init__(self, variables: tuple[str, ...]) -> None:
        super().__init__()
        self.variables = variables

    def number(self, token: lark.Token) -> Steps:
        if math.isinf(value := float(token)):
            raise MistakeAt(f"{token[:40]} is too large for a number", token.start_pos or 0)
        return (Instruction(value, token.start_pos or 0),)

    def name(self, token: lark.Token) -> Steps:
        at = token.start_pos or 0
        name = token.lower()
        if name in self.variables or name in _CONSTANTS:
            return (Instruction(_CONSTANTS.get(name, name), at),)
        if name in operations.FUNCTIONS:
            raise MistakeAt(f"{name} is a function, so brackets must follow it", at)
        try:
            return (Instruction(header_word(token), at),)
        except ValueError as error:
            others = f"; the other names are {', '.join([*self.variables, *_CONSTANTS])}"
            raise MistakeAt(str(error) + others * (";" not in str(error)), at) from None

    def call(self, token: lark.Token, *operands: Steps) -> Steps:
        at = token.start_pos or 0
        name = token.lower()
        if name not in operations.FUNCTIONS:
            raise MistakeAt(f"{token[:40]} is no function{nearest(name, list(operations.FUNCTIONS), 0.7)}", at)
        _, fewest, most = operations.FUNCTIONS[name]
        if not fewest <= len(operands) <= most:
            more = "" if most == fewest else " or more" if most == math.inf else f" or {most}"
            raise MistakeAt(f"{name} takes {fewest}{more} in its brackets, and not {len(operands)}", at)
        return _operation(name, token, *operands)

    def prefix(self, token: lark.Token, operand: Steps) -> Steps:
        return _operation(_symbol(token), token, operand)

    def infix(self, left: Steps, token: lark.Token, right: Steps) -> Steps:
        return _operation(_symbol(token), token, left, right)

    def chain(self, *parts: Any) -> Steps:
        """1 < x < 5 is 1 < x and x < 5."""
        whole = self.infix(*parts[:3])
        for first in range(2, len(parts) - 1, 2):
            whole = _operation("and", parts[first + 1], whole, self.infix(*parts[first : first + 3]))
        return whole
