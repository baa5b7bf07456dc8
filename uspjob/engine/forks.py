"""Runs pieces in forked copies of this process, which unlike threads never wait for each other's Python.

A piece reaches a copy by its number, since the fork has already given it the list. Only results are pickled.
"""

import ctypes
import os
import pickle
import select
import signal
import sys
from collections.abc import Callable, Generator, Sequence
from contextlib import ExitStack
from typing import Any, BinaryIO, NoReturn

from uspjob import process
from uspjob.arrays import among_threads
from uspjob.engine.pieces import Outcome, Piece, Result, attempt, settle, unpacked
from uspjob.errors import DataError, Error
from uspjob.formats.streams import widen_pipe

_NUMBER_BYTES = 8
_PR_SET_PDEATHSIG = 1


def is_safe() -> bool:
    """A fork would copy any lock that another thread holds. Where SIGCHLD is ignored, no child can be waited for."""
    alone = process.is_command() and not among_threads()
    return sys.platform == "linux" and alone and signal.getsignal(signal.SIGCHLD) is not signal.SIG_IGN


def forked(
    task: Callable[[Piece], Result], pieces: Sequence[Piece], workers: int, before_exit: Callable[[], None] | None
) -> Generator[Result, None, bool]:
    """Results in order. Returns False, with nothing done, if the system grants too few processes or pipes."""
    crew = _Crew()
    try:
        try:
            crew.start(lambda index: task(pieces[index]), workers)
        except OSError:
            return False
        for index in range(len(pieces)):
            crew.order_up_to(min(index + 2 * workers, len(pieces)))
            yield unpacked(crew.outcome(index))
        if before_exit:
            before_exit()
        return True
    finally:
        crew.end()


class _Crew:
    """All children take numbers from one pipe, and each answers on its own. `children` maps those to process ids."""

    def __init__(self) -> None:
        self.pipes, self.answers = ExitStack(), select.poll()
        self.children: dict[int, int] = {}
        self.outcomes: dict[int, Outcome] = {}
        self.ordered = 0

    def start(self, task: Callable[[int], Any], workers: int) -> None:
        parent = os.getpid()
        # The children never release the signals, so that Ctrl-C reaches only us.
        with process.signals_held():
            orders, self.ordering = os.pipe()
            self.pipes.callback(os.close, orders)
            self.pipes.callback(os.close, self.ordering)
            for number in range(workers):
                answers, answering = os.pipe()
                self.pipes.callback(os.close, answers)
                widen_pipe(answers)
                with open(answering, "wb") as pipe:
                    self.children[answers] = os.fork() or _serve(task, orders, pipe, parent, number, workers)
                self.answers.register(answers, select.POLLIN)

    def order_up_to(self, stop: int) -> None:
        for index in range(self.ordered, stop):
            os.write(self.ordering, index.to_bytes(_NUMBER_BYTES))
        self.ordered = stop

    def outcome(self, index: int) -> Outcome:
        while index not in self.outcomes:
            for answers, _ in self.answers.poll():
                length = int.from_bytes(self._read(answers, _NUMBER_BYTES))
                self.outcomes.update(pickle.loads(self._read(answers, length)))
        return self.outcomes.pop(index)

    def _read(self, answers: int, length: int) -> memoryview:
        content = left = memoryview(bytearray(length))
        while left:
            if not (count := os.readv(answers, [left])):
                status = os.waitstatus_to_exitcode(os.waitpid(self.children.pop(answers), 0)[1])
                cause = f"was killed: {signal.strsignal(-status)}" if status < 0 else f"ended with status {status}"
                raise DataError(f"a worker process {cause}; memory may have run out, or an input been shortened")
            left = left[count:]
        return content

    def end(self) -> None:
        """Nothing is written after this."""
        with process.signals_held(), self.pipes:
            for child in self.children.values():
                os.kill(child, signal.SIGKILL)
            for child in self.children.values():
                os.waitpid(child, 0)


def _serve(
    task: Callable[[int], Any], orders: int, answers: BinaryIO, parent: int, number: int, workers: int
) -> NoReturn:
    """It never returns, since the clean-ups further up the stack are the parent's."""
    try:
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, ctypes.c_ulong(signal.SIGKILL))
        settle(number, workers)
        while os.getppid() == parent:
            index = int.from_bytes(os.read(orders, _NUMBER_BYTES))
            outcome = attempt(task, index)
            if isinstance(outcome, BaseException) and not isinstance(outcome, Error):
                import traceback

                outcome.add_note("".join(traceback.format_tb(outcome.__traceback__)))  # Pickling drops it.
            content = pickle.dumps({index: outcome}, pickle.HIGHEST_PROTOCOL)
            answers.writelines([len(content).to_bytes(_NUMBER_BYTES), content])
            answers.flush()
    finally:
        os._exit(1)
