"""Which traces tredit kills, and how it says so."""

from collections.abc import Callable

import numpy as np

from uspjob import notes
from uspjob.arrays import Array

# The most traces, shots or channels that a message names.
_MOST_NAMED = 10


def killed(causes: dict[str, Array], seen: Array, tell: Callable[[str], None]) -> Array:
    """`causes` say which traces each would kill."""
    is_killed = np.zeros(len(seen), bool)
    for cause, chosen in causes.items():
        chosen = chosen & seen["kept"] & seen["live"] & ~is_killed
        tell_of(np.flatnonzero(chosen), len(seen), f"are killed {cause}", tell)
        is_killed |= chosen
    if is_killed.any() or "as noisy" in causes:
        notes.add(notes.FINDING, _in_sum(seen[is_killed], int((seen["kept"] & seen["live"]).sum())))
    return is_killed


def tell_of(positions: Array, count: int, fate: str, tell: Callable[[str], None]) -> None:
    if len(positions):
        named = ", ".join(map(str, positions[:_MOST_NAMED] + 1)) + " ..." * (len(positions) > _MOST_NAMED)
        tell(f"{len(positions)} of {count} traces {fate}: {named}")


def _in_sum(lost: Array, count: int) -> str:
    if not len(lost):
        return f"None of the {count} traces was killed."
    places = [_most_often(noun, lost[word]) for noun, word in (("Shots", "record"), ("Channels", "channel"))]
    return " ".join([f"{len(lost)} of {count} traces were killed.", *filter(None, places)])


def _most_often(noun: str, numbers: Array) -> str:
    """Each with its count, where that is more than one."""
    found, counts = np.unique(numbers, return_counts=True)
    if not found.any():
        return ""
    order = np.argsort(-counts, kind="stable")[:_MOST_NAMED]
    named = ", ".join(f"{found[at]}" + f" ({counts[at]})" * int(counts[at] > 1) for at in order)
    named = named.replace(")", " traces)", 1)
    return f"{noun}: {named}" + f", and {len(found) - len(order)} more" * (len(found) > len(order)) + "."
