"""The engine for one machine, and the interface that the cluster shares."""

import functools
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, TypeVar
from weakref import WeakSet

from uspjob import report
from uspjob.arrays import numpy_settings
from uspjob.machine import usable_cores

Piece = TypeVar("Piece")
Result = TypeVar("Result")
Final = TypeVar("Final")

# Unless their number is given, fewer threads run where their pieces would together hold more than this.
WORKING_BYTES = 256 * 2**20


class Engine:
    is_remote = False

    def __init__(self, threads: int | None = None) -> None:
        self.workers = threads or usable_cores()
        self.is_fixed = threads is not None
        self._unfinished: WeakSet[Generator[Any, None, None]] = WeakSet()

    def workers_for(self, piece_bytes: int) -> int:
        """How many pieces run at once, if each holds that much."""
        return self.workers if self.is_fixed else min(self.workers, max(2, WORKING_BYTES // max(piece_bytes, 1)))

    def map(self, task: Callable[[Piece], Result], pieces: Iterable[Piece], piece_bytes: int = 1) -> Iterator[Result]:
        """Results in order."""
        if (workers := self.workers_for(piece_bytes)) == 1:
            return map(task, pieces)
        if workers < self.workers:
            report.note(f"{workers} threads run, to spare memory; --threads {self.workers} would use every core")
        self._unfinished.add(results := _pooled(task, pieces, workers))
        return results

    def map_in_turn(self, task: Callable[[Piece], Result], pieces: Iterable[Piece]) -> Iterator[Result]:
        """One piece after the other, on a thread beside the caller's, which meanwhile gets the next pieces."""
        if self.workers == 1:
            return map(task, pieces)
        self._unfinished.add(results := _pooled(task, pieces, 1))
        return results

    def fold(
        self,
        task: Callable[[Piece], Result],
        pieces: Iterable[Piece],
        combine: Callable[[Result, Result], Result],
        finish: Callable[[Result], Final],
        piece_bytes: int = 1,
    ) -> Final:
        """`finish` of all the results combined, the earlier one always on the left."""
        return finish(functools.reduce(combine, self.map(task, pieces, piece_bytes)))

    def stop(self) -> None:
        """End the threads of any map that was left unfinished, before the files that they use are closed."""
        for results in list(self._unfinished):
            results.close()


def _pooled(task: Callable[[Piece], Result], pieces: Iterable[Piece], workers: int) -> Generator[Result, None, None]:
    cancel = report.Cancellation(report.current().cancel)
    running: deque[Future[tuple[Result, report.Findings]]] = deque()

    def reported(piece: Piece) -> tuple[Result, report.Findings]:
        with report.Report(cancel=cancel).active() as own, numpy_settings():
            report.stop_if_cancelled()
            return task(piece), own.findings

    def next_result() -> Result:
        result, findings = running.popleft().result()
        report.stop_if_cancelled()
        report.merge(findings)
        return result

    with ThreadPoolExecutor(workers) as pool:
        try:
            for piece in pieces:
                running.append(pool.submit(reported, piece))
                # Only a few wait, so that memory does not grow with the input.
                if len(running) > workers + 1:
                    yield next_result()
            while running:
                yield next_result()
        finally:
            cancel.set()
