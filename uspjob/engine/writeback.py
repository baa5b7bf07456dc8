"""Sends a very large output to the disk as it is made, and has the system reuse the memory that held it.

Left alone, such an output fills the page cache, pushes the input out, and then waits for the disk all the same.
"""

import math
import os

from uspjob.machine import memory_bytes

# The bytes of an output that are sent on toward the disk at a time.
_STEP_BYTES = 2**25
# The advice starts the writing of a page, and frees it only if it is given again once the page is written.
_STEPS_ADVISED = 16
# Linux holds a writer back at this share of memory. A smaller output stays in the cache, for the next program.
_SHARE_OF_MEMORY = 0.2


class Writeback:
    """For the bytes of a file from `start` on, of which `expected` are to come; 0 if that is not known."""

    def __init__(self, descriptor: int, start: int, expected: int) -> None:
        self.descriptor = descriptor
        self.start = start
        self.expected = expected
        self.advised = start
        self.least = _SHARE_OF_MEMORY * memory_bytes() if hasattr(os, "posix_fadvise") else math.inf

    def reach(self, complete: int) -> None:
        """So many bytes are in the file, with no gap."""
        while max(self.expected, complete) >= self.least and self.advised + _STEP_BYTES <= self.start + complete:
            self.advised += _STEP_BYTES
            first = max(self.start, self.advised - _STEPS_ADVISED * _STEP_BYTES)
            try:
                os.posix_fadvise(self.descriptor, first, self.advised - first, os.POSIX_FADV_DONTNEED)
            except OSError:
                self.least = math.inf  # A file system that takes no advice loses only the speed.
