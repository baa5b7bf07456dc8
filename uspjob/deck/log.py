"""JOB.log: steps, parameters, warnings, times and outcome."""

import contextlib
import os
import threading
import time
from collections.abc import Callable
from typing import TextIO


class Log:
    """A log that cannot be written is worth a warning, and not the run."""

    def __init__(self, job: str, on_warning: Callable[[str], None]) -> None:
        self.name = f"{job}.log"
        self.on_warning = on_warning
        self.lock = threading.RLock()
        self.file: TextIO | None = None
        # A job read from a pipe has no place for a log beside it.
        if os.path.isfile(job) and not job.startswith(("/dev/stdin", "/dev/fd/", "/proc/")):
            try:
                self.file = open(self.name, "w", 1, "utf-8", "surrogateescape")  # noqa: SIM115
            except OSError as error:
                self._give_up(error)

    def write(self, text: str) -> None:
        with self.lock:
            try:
                if self.file:
                    self.file.write(f"{time.strftime('%Y-%m-%d %H:%M:%S')} {text}\n")
            except OSError as error:
                self._give_up(error)

    def warn(self, text: str) -> None:
        self.write(text)
        self.on_warning(text)

    def close(self) -> None:
        file = self.file
        self.file = None
        if file:
            with contextlib.suppress(OSError):
                file.close()

    def _give_up(self, error: OSError) -> None:
        self.close()
        self.on_warning(f"warning: {self.name}: cannot write: {error.strerror}; the job goes on without a log")
