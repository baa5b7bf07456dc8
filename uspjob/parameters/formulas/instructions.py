"""What a formula is made into."""

from typing import NamedTuple


class Instruction(NamedTuple):
    """One of a formula in postfix order: a number, a name, or an operation on the `operands` values before it.
    `at` is its place in the text."""

    symbol: float | str
    at: int
    operands: int = 0
