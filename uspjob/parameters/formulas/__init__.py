"""The formulas that flags take. `formula.lark` is the language; text is only ever parsed by it, and never executed.

This module imports neither lark nor numpy, so a program's parameters may.
"""

from collections.abc import Iterator
from typing import NamedTuple

from uspjob.parameters.formulas.instructions import Instruction
from uspjob.parameters.values import MistakeAt, header_word

# In a formula on headers and in one on samples.
TRACE_NUMBER = "n"


class Formula(NamedTuple):
    text: str
    steps: tuple[Instruction, ...]

    def __str__(self) -> str:
        return self.text.strip()

    @property
    def names(self) -> Iterator[str]:
        return (step.symbol for step in self.steps if isinstance(step.symbol, str) and not step.operands)


class WordFormula(NamedTuple):
    word: str
    formula: Formula

    def __str__(self) -> str:
        return f"{self.word} = {self.formula}"


def formula_in(text: str, variables: tuple[str, ...], start: int = 0) -> Formula:
    """That from `start` on, which may use header words and these variables."""
    from uspjob.parameters.formulas.parsing import steps_of

    return Formula(text[start:], steps_of(text, variables, start))


def header_formula(text: str) -> Formula:
    return formula_in(text, (TRACE_NUMBER,))


def assignment(text: str) -> WordFormula:
    word, equals, rest = text.partition("=")
    if not (equals and word.strip()) or rest.startswith("="):
        raise MistakeAt("it must be WORD = FORMULA, such as 'DstSgn = RcPtXC - SrPtXC'", len(word))
    try:
        word = header_word(word)
    except ValueError as error:
        raise MistakeAt(str(error), len(word) - len(word.lstrip())) from None
    return WordFormula(word, formula_in(text, (TRACE_NUMBER,), len(text) - len(rest)))
