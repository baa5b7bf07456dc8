"""Sends a very large output to the disk as it is made, and has the system reuse the memory that held it.

Left alone, such an output fills the page cache, pushes the input out, and then waits for the disk all the same.
"""

import contextlib
import os
import threading
from queue import SimpleQueue

_STEP_BYTES = 2**25
# The advice starts the writing of a page, and frees it only if it is given again once the page is written.
_STEPS_ADVISED = 16
# Linux holds a writer back at this share of memory. A smaller output stays in the cache, for the next program.
_SHARE_OF_MEMORY = 0.2


def least_bytes() -> float:
    """The size from which an output is sent to the disk as it is made."""
    if not hasattr(os, "posix_fadvise"):
        return float("inf")
    return _SHARE_OF_MEMORY * os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")


class Writeback:
    """Advises from a thread of its own, so that a slow disk holds up only that. Close it before the file."""

    def __init__(self, descriptor: int, start: int) -> None:
        self.descriptor, self.start, self.complete = descriptor, start, start
        self.ends: SimpleQueue[int | None] = SimpleQueue()
        self.closed = False
        self.thread = threading.Thread(target=self._advise, daemon=True)
        self.thread.start()

    def reach(self, offset: int) -> None:
        """All the bytes before `offset` are in the file."""
        while self.complete + _STEP_BYTES <= offset:
            self.complete += _STEP_BYTES
            self.ends.put(self.complete)

    def close(self) -> None:
        self.closed = True
        self.ends.put(None)
        self.thread.join()

    def _advise(self) -> None:
        # A file system that takes no advice loses only the speed.
        with contextlib.suppress(OSError):
            while (end := self.ends.get()) and not self.closed:
                first = max(self.start, end - _STEPS_ADVISED * _STEP_BYTES)
                os.posix_fadvise(self.descriptor, first, end - first, os.POSIX_FADV_DONTNEED)
