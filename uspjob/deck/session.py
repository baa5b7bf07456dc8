"""What all parts of one run of a job share: its log, its cluster, its threads, and its first failure."""

import itertools
import threading
import time
from collections.abc import Callable, Iterable

from cards.messages import Message
from uspjob import notes, surroundings
from uspjob.deck.log import Log
from uspjob.engine.threads import Engine
from uspjob.errors import Cancelled
from uspjob.report import Cancellation, Report

# How long the background steps of a job that stops are waited for.
_STOPPING_SECONDS = 5


class Session:
    """`on_info` takes what programs print for the user, where standard error is not redirected."""

    def __init__(self, log: Log, threads: int | None, cluster: Engine | None, on_info: Callable[[str], None]) -> None:
        self.log = log
        self.threads = threads
        self.cluster = cluster
        self.on_info = on_info
        self.cancel = Cancellation()
        self.step_numbers = itertools.count(1)
        self.failures: list[BaseException] = []
        self._awaited: set[threading.Thread] = set()
        self._warned: set[Message] = set()

    def tell(self, text: str) -> None:
        """A warning or an error that does not stop the job."""
        if surroundings.current().errors == 2:
            return self.log.warn(text)
        self.log.write(text)
        surroundings.say(text)

    def warn_once(self, warnings: Iterable[Message]) -> None:
        for warning in warnings:
            if warning not in self._warned:
                self._warned.add(warning)
                self.tell(f"warning: {warning}")

    def report_for(self, label: str, cancel: Cancellation) -> Report:
        def inform(text: str) -> None:
            (self.on_info if surroundings.current().errors == 2 else surroundings.say)(
                f"{report.speaker or label}: {text}"
            )

        def warn(text: str) -> None:
            self.tell(line := f"{report.speaker or label}: warning: {text}")
            notes.add(notes.WARNING, line)

        report: Report = Report(warn, self.log.write, cancel, inform)
        return report

    def spawn(self, work: Callable[[], None], awaited: bool = True) -> threading.Thread:
        """If the work fails, the whole job is stopped."""

        def serve() -> None:
            try:
                work()
            except Cancelled:
                pass
            except BaseException as error:
                self.failures.append(error)
                self.cancel.set()
            finally:
                self._awaited.discard(thread)

        thread = threading.Thread(target=serve, daemon=True)
        if awaited:
            self._awaited.add(thread)
        thread.start()
        return thread

    def is_alone(self) -> bool:
        """Whether only a signal could stop this thread, so that it need not watch for anything else."""
        return not self._awaited

    def wait(self) -> None:
        """For all work in the background."""
        while self._awaited and not self.cancel.is_set():
            for thread in list(self._awaited)[:1]:
                _join(thread, 0.05)

    def stop(self) -> None:
        """Every step that still runs ends its programs, and discards its outputs."""
        self.cancel.set()
        deadline = time.monotonic() + _STOPPING_SECONDS
        for thread in list(self._awaited):
            _join(thread, max(deadline - time.monotonic(), 0))


def _join(thread: threading.Thread, seconds: float) -> None:
    if thread.is_alive():
        thread.join(seconds)
