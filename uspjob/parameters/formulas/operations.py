"""What a formula's operators and functions do, to float64 numbers or arrays.

NaN stands for no value. A division by zero gives it, and it passes through every operation, comparisons too, so that a
result cannot rest on one unseen. Only `where`, `and`, `or` and `isfinite` can set it aside.
"""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

DIVISIONS = ("/", "//", "%")


class Function(NamedTuple):
    """It takes from `fewest` to `most` operands."""

    apply: Callable[..., Any]
    fewest: int = 1
    most: float = 1


def _unless_nan(result: Any, *operands: Any) -> Any:
    """The result as float64, and NaN wherever an operand is."""
    result = np.asarray(result, np.float64)
    for is_nan in map(np.isnan, operands):
        result = np.where(is_nan, np.nan, result) if is_nan.any() else result
    return result


def _carrying_nan(function: Callable[..., Any], left: Any, right: Any) -> Any:
    return _unless_nan(function(left, right), left, right)


def _divided(function: Callable[..., Any], left: Any, right: Any) -> Any:
    result = function(left, right)
    return result if np.all(right) else np.where(right == 0, np.nan, result)


def _signed(function: Callable[..., Any], *operands: Any) -> Any:
    """A sign alone acts on 0."""
    return function(*(0.0, *operands)[-2:])


def _where(condition: Any, then: Any, otherwise: Any) -> Any:
    return _unless_nan(np.where(condition != 0, then, otherwise), condition)


def _truth(value: Any) -> Any:
    return _unless_nan(value != 0, value)


def _rounded(value: Any, digits: Any = 0.0) -> Any:
    """Halves go away from zero, as they do in a header word."""
    scale = np.power(10.0, digits)
    return np.trunc(value * scale + np.copysign(0.5, value)) / scale


def _over_all(function: Callable[..., Any]) -> Function:
    return Function(lambda *values: functools.reduce(function, values), 2, np.inf)


_COMPARISONS = {
    "<": np.less,
    "<=": np.less_equal,
    ">": np.greater,
    ">=": np.greater_equal,
    "==": np.equal,
    "!=": np.not_equal,
}

OPERATORS: dict[str, Callable[..., Any]] = {
    "+": functools.partial(_signed, np.add),
    "-": functools.partial(_signed, np.subtract),
    "*": np.multiply,
    "/": functools.partial(_divided, np.divide),
    "//": functools.partial(_divided, np.floor_divide),
    "%": functools.partial(_divided, np.mod),
    "**": functools.partial(_carrying_nan, np.power),
    **{symbol: functools.partial(_carrying_nan, compare) for symbol, compare in _COMPARISONS.items()},
    "not": lambda value: 1 - _truth(value),
    "and": lambda left, right: _where(left, _truth(right), 0.0),
    "or": lambda left, right: _where(left, 1.0, _truth(right)),
}

FUNCTIONS = {
    "abs": Function(np.abs),
    "sign": Function(np.sign),
    "sqrt": Function(np.sqrt),
    "exp": Function(np.exp),
    "log": Function(np.log),
    "log10": Function(np.log10),
    "sin": Function(np.sin),
    "cos": Function(np.cos),
    "tan": Function(np.tan),
    "asin": Function(np.arcsin),
    "acos": Function(np.arccos),
    "atan": Function(np.arctan),
    "atan2": Function(np.arctan2, 2, 2),
    "degrees": Function(np.degrees),
    "radians": Function(np.radians),
    "hypot": _over_all(np.hypot),
    "min": _over_all(np.minimum),
    "max": _over_all(np.maximum),
    "clip": Function(np.clip, 3, 3),
    "round": Function(_rounded, 1, 2),
    "floor": Function(np.floor),
    "ceil": Function(np.ceil),
    "trunc": Function(np.trunc),
    "isfinite": Function(lambda value: np.isfinite(value).astype(np.float64)),
    "where": Function(_where, 3, 3),
}


def applied(symbol: str, operands: list[Any]) -> Any:
    with np.errstate(all="ignore"):
        return (OPERATORS[symbol] if symbol in OPERATORS else FUNCTIONS[symbol].apply)(*operands)


def failure(symbol: str, operands: list[float]) -> str:
    """Why an operation on these finite numbers has no finite result."""
    if (symbol in DIVISIONS and operands[1] == 0) or (symbol == "**" and operands[0] == 0):
        return "a division by zero"
    numbers = [f"{operand:g}" for operand in operands]
    written = f" {symbol} ".join(numbers) if symbol in OPERATORS else f"{symbol}({', '.join(numbers)})"
    is_too_large = applied(symbol, operands) == np.inf or symbol in ("+", "-", "*", *DIVISIONS)
    return f"{written}, which {'is too large for a number' if is_too_large else 'has no value'}"
