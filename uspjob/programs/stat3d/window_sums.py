"""Sums over sliding windows, as numpy calls on fixed buffers that are planned once and run for every record."""

import functools
from collections.abc import Callable

import numpy as np

from uspjob.arrays import Array

# A row this long is worth a loop of its own inside numpy.
LONG_ROW = 256


class CallList:
    """While a thread runs Python to set up a call, the others wait for it. So that is done only once."""

    def __init__(self) -> None:
        self.calls: list[Callable[[], object]] = []

    def then(self, function: Callable[..., object], *inputs: Array, out: Array, **options: str) -> Array:
        self.calls.append(functools.partial(function, *inputs, out, **options))
        return out

    def run(self) -> None:
        for call in self.calls:
            call()


def window_sums(plan: CallList, flat: Array, width: int, step: int, out: Array, spare: Array) -> Array:
    """Σ flat[i + j·step] over j < width, for each i that has a whole window; a view of the start of `out`.

    The window doubles with each shifted add, so the cost grows only with the logarithm of its width.
    """
    total = flat
    covered = 1
    digits = bin(width)[3:]
    if not digits:
        return plan.then(np.positive, flat, out=out[: len(flat)])
    target, other = (out, spare) if len(digits) % 2 else (spare, out)
    for digit in digits:
        length = len(total) - covered * step
        total = plan.then(np.add, total[:length], total[covered * step :], out=target[:length])
        covered *= 2
        target, other = other, target
        if digit == "1":
            total = total[:-step]
            plan.then(np.add, total, flat[covered * step :], out=total)
            covered += 1
    return total


def sums_in_place(plan: CallList, flat: Array, half: int, spare: Array, other: Array) -> None:
    """Add to each element the 2·half that follow it, if there are so many. Each buffer less is cache saved."""
    if half:
        halves = window_sums(plan, flat[1:], half, 1, spare, other)
        whole = flat[: -2 * half]
        plan.then(np.add, whole, halves[:-half], out=whole)
        plan.then(np.add, whole, halves[half:], out=whole)


def row_sums(plan: CallList, rows: Array, half: int, out: Array, spare: Array) -> Array:
    """Sums over 2·half+1 rows, for each window that is whole; a flat view of the start of `out`.

    Two neighbouring windows share all their rows but one each, so what they share is summed once, in pairs.
    """
    count = len(rows) - 2 * half
    length = rows.shape[1]
    if length < LONG_ROW:
        return window_sums(plan, rows.ravel(), 2 * half + 1, length, out, spare)
    result = out[: count * length].reshape(count, length)
    if not half:
        return plan.then(np.positive, rows, out=result).ravel()
    seconds = rows[2::2]
    shared = plan.then(np.add, rows[1:-1:2], seconds, out=out[: seconds.size].reshape(seconds.shape))
    shared = window_sums(plan, shared.ravel(), half, length, spare, spare[len(spare) // 2 :]).reshape(-1, length)
    plan.then(np.add, shared, rows[:count:2], out=result[::2])
    plan.then(np.add, shared[: count // 2], rows[2 * half + 1 :: 2], out=result[1::2])
    return result.ravel()
