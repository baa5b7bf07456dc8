"""The engine for one machine, and the interface that the cluster shares.

A pool of our own, since concurrent.futures takes a noticeable part of a short run just to import.
"""

import os
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from queue import SimpleQueue
from typing import Any, TypeVar

from uspjob.engine.pieces import Outcome, Piece, Result, attempt, settle, unpacked

Final = TypeVar("Final")

# Fewer threads run where their pieces would together hold more than this.
WORKING_BYTES = 256 * 2**20


def usable_cores() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    try:
        with open("/sys/fs/cgroup/cpu.max") as limits:
            quota, period = map(int, limits.read().split())
    except (OSError, ValueError):
        return cores
    return max(1, min(cores, -(-quota // period)))


class Threads:
    remote = False

    def __init__(self, workers: int | None = None) -> None:
        self.workers = workers or usable_cores()
        self._pools: list[Generator[Any, None, Any]] = []

    def width(self, piece_bytes: int) -> int:
        """How many pieces of that size run at once."""
        return min(self.workers, max(2, WORKING_BYTES // max(piece_bytes, 1)))

    def map(self, task: Callable[[Piece], Result], pieces: Iterable[Piece], piece_bytes: int = 1) -> Iterator[Result]:
        """Results in order. `piece_bytes` is about what one piece holds while it runs."""
        workers = self.width(piece_bytes)
        if workers == 1:
            return map(task, pieces)
        self._pools.append(_pooled(task, pieces, workers))
        return self._pools[-1]

    def map_apart(
        self,
        task: Callable[[Piece], Result],
        pieces: Iterable[Piece],
        piece_bytes: int,
        before_exit: Callable[[], None] | None = None,
    ) -> Iterator[Result]:
        """As `map`, for small pieces and results, and a task that changes nothing in this process.

        If processes do the work, `before_exit` is called here while they still have our files open.
        """
        from uspjob.engine import forks

        if self.width(piece_bytes) > 1 and not self.remote and forks.is_safe():
            pieces = list(pieces)
            if (workers := min(self.width(piece_bytes), len(pieces))) > 1:
                self._pools.append(pool := forks.forked(task, pieces, workers, before_exit))
                if (yield from pool):
                    return
        yield from self.map(task, pieces, piece_bytes)

    def stop(self) -> None:
        """End the workers of any map that was left unfinished, before the files that they use are closed."""
        while self._pools:
            self._pools.pop().close()

    def fold(
        self,
        task: Callable[[Piece], Result],
        pieces: Iterable[Piece],
        combine: Callable[[Result, Result], Result],
        finish: Callable[[Result], Final],
        piece_bytes: int = 1,
    ) -> Final:
        """`finish` of all the results combined, the earlier one always on the left."""
        results = self.map(task, pieces, piece_bytes // 4)
        total = next(results)
        for result in results:
            total = combine(total, result)
        return finish(total)


def _pooled(task: Callable[[Piece], Result], pieces: Iterable[Piece], workers: int) -> Generator[Result, None, None]:
    waiting: SimpleQueue[tuple[Piece, SimpleQueue[Outcome]] | None] = SimpleQueue()
    stop = threading.Event()

    def serve(number: int) -> None:
        settle(number, workers)
        while job := waiting.get():
            piece, outcome = job
            outcome.put(attempt(task, piece, stop))
            del job, piece

    pool: list[threading.Thread] = []
    running: deque[SimpleQueue[Outcome]] = deque()
    try:
        for piece in pieces:
            if len(pool) < workers:
                pool.append(threading.Thread(target=serve, args=(len(pool),), daemon=True))
                pool[-1].start()
            running.append(SimpleQueue())
            waiting.put((piece, running[-1]))
            if len(running) > workers + 1:
                yield unpacked(running.popleft().get())
        while running:
            yield unpacked(running.popleft().get())
    finally:
        stop.set()
        for _ in pool:
            waiting.put(None)
        for thread in pool:
            if thread.is_alive():
                thread.join()
