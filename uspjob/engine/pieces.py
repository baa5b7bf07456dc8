"""How a worker on this machine, thread or process, runs a piece and hands back what came of it."""

import contextlib
import os
import threading
from collections.abc import Callable
from typing import Any, TypeAlias, TypeVar

from uspjob import report
from uspjob.arrays import numpy_at_work

Piece = TypeVar("Piece")
Result = TypeVar("Result")

Outcome: TypeAlias = tuple[Any, report.Findings] | BaseException


def settle(number: int, workers: int) -> None:
    """Where there is a worker for each core, keep this one on its own. Workers that are woken as often as these are
    otherwise put on one core."""
    with contextlib.suppress(AttributeError, OSError):
        if len(cores := sorted(os.sched_getaffinity(0))) == workers:
            os.sched_setaffinity(0, {cores[number]})


def attempt(task: Callable[[Piece], Result], piece: Piece, stop: threading.Event | None = None) -> Outcome:
    try:
        with report.Report(cancel=stop).active() as own, numpy_at_work():
            report.stop_if_cancelled()
            return task(piece), own.findings
    except BaseException as error:
        return error


def unpacked(outcome: Outcome) -> Any:
    """The result, with its warnings and tallies added to the caller's."""
    if isinstance(outcome, BaseException):
        raise outcome
    report.stop_if_cancelled()
    report.merge(outcome[1])
    return outcome[0]
