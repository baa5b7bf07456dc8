"""Runs a formula on the traces of a block."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from uspjob.arrays import Array
from uspjob.errors import DataError
from uspjob.formats.meanings.word_values import values_of
from uspjob.formats.traces.block import Block
from uspjob.parameters.formulas import TRACE_NUMBER, Formula, operations


def words_for(formula: Formula, block: Block, positions: Array, variables: tuple[str, ...] = ()) -> dict[str, Array]:
    """The float64 values of each name that it uses, but for those variables."""
    return {
        name: (positions + 1 if name == TRACE_NUMBER else values_of(block, name)).astype(np.float64)
        for name in formula.names
        if name not in variables
    }


def evaluated(formula: Formula, values: Mapping[str, Array]) -> Array:
    """`values` are broadcast against each other. The result may be one of them, or a single number."""
    stack: list[Any] = []
    for symbol, _, count in formula.steps:
        if not isinstance(symbol, str):
            stack.append(np.float64(symbol))
        elif count:
            stack[-count:] = [operations.applied(symbol, stack[-count:])]
        else:
            stack.append(values[symbol])
    return stack[0]


def on_traces(formula: Formula, block: Block, flag: str) -> Array:
    """A value for each trace. Dead traces often have blank headers, so one of those may have no finite value."""
    words = words_for(formula, block, block.positions)
    result = np.broadcast_to(evaluated(formula, words), block.size)
    for row in np.flatnonzero(~np.isfinite(result) & block.live())[:1]:
        cause = cause_of_failure(formula, {name: float(values[row]) for name, values in words.items()})
        raise DataError(f"{block.layout.name}: trace {block.start + row + 1}: {flag} meets {cause}")
    return result


def cause_of_failure(formula: Formula, values: Mapping[str, float]) -> str:
    """Why it has no finite value for these: the first failure that its result rests on."""
    stack: list[tuple[float, str]] = []
    for symbol, _, count in formula.steps:
        if not isinstance(symbol, str):
            value, cause = symbol, ""
        elif count:
            operands = [value for value, _ in stack[-count:]]
            causes = [cause for _, cause in stack[-count:]]
            del stack[-count:]
            if symbol == "where":
                del causes[2 if operands[0] else 1]
            value = float(operations.applied(symbol, operands))
            cause = "" if math.isfinite(value) else next(filter(None, causes), "") or _failure(symbol, operands)
        else:
            value = values[symbol]
            cause = f"a value of {symbol} that is {'NaN' if math.isnan(value) else 'infinite'}"
        stack.append((value, "" if math.isfinite(value) else cause))
    return stack[0][1]


def _failure(symbol: str, operands: list[float]) -> str:
    advice = "; where(CONDITION, THEN, ELSE) can go around it"
    return operations.failure(symbol, operands) + advice
