"""The engine for a dask.distributed cluster with a shared file system.

Pieces name byte ranges of files, and results are counts and summaries, so samples never reach the client.
"""

import contextlib
import functools
import itertools
import logging
import os
import pickle
import tempfile
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack
from typing import Any

from uspjob import process, report
from uspjob.arrays import numpy_settings
from uspjob.engine.threads import Engine, Final, Piece, Result
from uspjob.errors import DataError, missing_extra
from uspjob.version import VERSION

# How long a scheduler at a given address gets to answer.
_CONNECT_SECONDS = 5
# How long a cluster may be without workers before the run fails.
_WORKERLESS_SECONDS = 600
# A task costs the scheduler milliseconds, so small pieces travel several to a task.
_MOST_PIECES_A_TASK = 8
# Dask sets this low, so that its workers give every array back to the system, which doubles a migration's time.
_TRIM_SETTING = "distributed.nanny.pre-spawn-environ.MALLOC_TRIM_THRESHOLD_"


def _remote_entry() -> Callable[..., Any]:
    """A nested function is sent as code, so it runs on a worker that has another uspjob, or none."""
    wanted = VERSION

    def enter(payload: bytes | None, *results: Any) -> Any:
        import importlib
        import pickle
        import socket

        try:
            found = "uspjob " + importlib.import_module("uspjob").__version__
        except (ImportError, AttributeError):
            found = "no uspjob"
        if found != "uspjob " + wanted:
            raise ImportError(f"a worker on {socket.gethostname()} has {found}, but this is uspjob {wanted}")
        return payload and pickle.loads(payload)(*results)

    return enter


def _reported(work: Callable[..., Any], *earlier: tuple[Any, report.Findings]) -> tuple[Any, report.Findings]:
    """Run on a worker. Warnings and tallies ride along with each result."""
    with report.Report().active() as own, numpy_settings():
        for _, findings in earlier:
            report.merge(findings)
        return work(*(value for value, _ in earlier)), own.findings


def _each(task: Callable[[Piece], Result], pieces: list[Piece]) -> list[Result]:
    return [task(piece) for piece in pieces]


class Cluster(Engine):
    is_remote = True

    def __init__(self, client: Any) -> None:
        super().__init__(1)
        self.client = client
        self.enter = _remote_entry()
        self.counted = time.monotonic()
        self._count_workers()

    def workers_for(self, piece_bytes: int) -> int:
        return self.workers

    def map(self, task: Callable[[Piece], Result], pieces: Iterable[Piece], piece_bytes: int = 1) -> Iterator[Result]:
        running: deque[Any] = deque()
        left = iter(pieces)
        with self._cancelling(running):
            for sent in itertools.count():
                # Start with single pieces, so that a small job still reaches every worker.
                batch = list(itertools.islice(left, min(1 + sent // self.workers, _MOST_PIECES_A_TASK)))
                if not batch:
                    break
                running.append(self._submit(functools.partial(_each, task, batch)))
                while len(running) > 2 * self.workers:
                    yield from self._result(running)
            while running:
                yield from self._result(running)

    def fold(
        self,
        task: Callable[[Piece], Result],
        pieces: Iterable[Piece],
        combine: Callable[[Result, Result], Result],
        finish: Callable[[Result], Final],
        piece_bytes: int = 1,
    ) -> Final:
        """A binary tree of sums, made on the workers as the pieces end."""
        branches: deque[Any] = deque()
        running: deque[Any] = deque()
        with self._cancelling(branches), self._cancelling(running):
            for count, piece in enumerate(pieces, 1):
                branches.append(self._submit(functools.partial(task, piece)))
                for _ in range((count & -count).bit_length() - 1):
                    self._join_last_two(branches, combine)
                running.append(branches[-1])
                while len(running) > 2 * self.workers:
                    self._wait(running[0])
                    running.popleft()
            while len(branches) > 1:
                self._join_last_two(branches, combine)
            branches.append(self._submit(finish, branches.pop()))
            running.clear()
            return self._result(branches)

    def _join_last_two(self, branches: deque[Any], combine: Callable[..., Any]) -> None:
        later = branches.pop()
        earlier = branches.pop()
        branches.append(self._submit(combine, earlier, later))

    def _submit(self, work: Callable[..., Any], *earlier: Any) -> Any:
        report.stop_if_cancelled()
        payload = pickle.dumps(functools.partial(_reported, work))
        return self.client.submit(self.enter, payload, *earlier, key=f"uspjob-{os.urandom(12).hex()}")

    def _wait(self, future: Any) -> None:
        begun = time.monotonic()
        while not future.done():
            report.stop_if_cancelled()
            if time.monotonic() - self.counted > 1 and not self._count_workers():
                report.warn(f"the cluster has no workers; waiting up to {_WORKERLESS_SECONDS} seconds for one")
                if time.monotonic() - max(begun, self.counted) > _WORKERLESS_SECONDS:
                    raise DataError(f"the cluster has had no workers for {_WORKERLESS_SECONDS} seconds")
            with contextlib.suppress(TimeoutError):
                future.exception(timeout=1)  # Waits without fetching the result.
        if future.status in ("error", "cancelled"):
            future.result()

    def _count_workers(self) -> int:
        """They come and go under a batch system."""
        if self.client.status != "running":
            raise DataError("the connection to the scheduler was lost")
        if threads := sum(self.client.nthreads().values()):
            self.workers = threads
            self.counted = time.monotonic()
        return threads

    def _result(self, futures: deque[Any]) -> Any:
        self._wait(futures[0])
        value, findings = futures[0].result()
        futures.popleft()
        report.merge(findings)
        return value

    @contextlib.contextmanager
    def _cancelling(self, futures: deque[Any]) -> Iterator[None]:
        try:
            with _cluster_errors():
                yield
        finally:
            # Cancelling a task that has finished can break the scheduler.
            if (unfinished := [future for future in futures if not future.done()]) and self.client.status == "running":
                with contextlib.suppress(OSError):
                    self.client.cancel(unfinished)


@contextlib.contextmanager
def _cluster_errors() -> Iterator[None]:
    from concurrent.futures import CancelledError

    from distributed import KilledWorker

    try:
        yield
    except ImportError as error:
        raise DataError(f"{error}; install the same version everywhere") from None
    except KilledWorker:
        raise DataError("one piece of the work ended several workers in turn; they may lack memory") from None
    except (CancelledError, OSError) as error:
        cause = (str(error) or "its work was cancelled").splitlines()[-1]
        raise DataError(f"the cluster failed: {cause}") from None


def connect(address: str | None, workers: int | None, closing: ExitStack) -> Cluster:
    """Reach the scheduler at `address`, or start `workers` local processes that last as long as `closing`."""
    try:
        from distributed import Client
    except ImportError:
        raise missing_extra("cluster", "--scheduler" if address else "--workers") from None
    # Failures reach the user as our own errors; Dask's tracebacks of them would only bury those.
    for logger in map(logging.getLogger, ("distributed", "distributed.client")):
        if not process.is_command():
            closing.callback(logger.setLevel, logger.level)
        logger.setLevel(logging.CRITICAL)
    try:
        target = address or _local_cluster(workers, closing)
        client = Client(target, timeout=_CONNECT_SECONDS if address else 60, set_as_default=False)
    except Exception as error:
        what = f"reach the scheduler at {address}" if address else "start a local cluster"
        raise DataError(f"cannot {what}: {str(error) or type(error).__name__}") from None
    closing.callback(_close_quietly, client)
    with _cluster_errors():
        cluster = Cluster(client)
        client.run(cluster.enter, None)
    return cluster


def _local_cluster(workers: int | None, closing: ExitStack) -> Any:
    from multiprocessing import resource_tracker

    import dask.config
    from distributed import LocalCluster

    # It would release the signals if it started later.
    resource_tracker.ensure_running()
    # A half-started cluster cannot be closed. The workers inherit the hold, so that Ctrl-C reaches only us.
    with process.signals_held():
        folder = closing.enter_context(tempfile.TemporaryDirectory(prefix="uspjob-"))
        closing.enter_context(dask.config.set({"temporary-directory": folder, _TRIM_SETTING: None}))
        cluster = LocalCluster(
            n_workers=workers,
            threads_per_worker=1,
            host="127.0.0.1",
            scheduler_port=0,
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
            silence_logs=logging.CRITICAL,
        )
        closing.callback(_close_quietly, cluster)
    return cluster


def _close_quietly(part: Any) -> None:
    with contextlib.suppress(OSError, RuntimeError):
        part.close()
