"""Byte-range locks.

Unless a range of a file is locked, Linux's NFS client may widen a write to whole pages, and so overwrite what a worker
on another machine has put beside it. Taking a lock also refreshes the client's cache, and releasing it writes that out.
NFS takes flock for a lock on the whole file, so the mark that a run is alive is a range too, far past the data.
"""

import contextlib
import fcntl
import os
import struct
from collections.abc import Iterator

# The byte, far past any data, whose lock says that a file's writer is alive.
_ALIVE = 2**62
# In bytes. A lock covers whole pages, on any machine.
_LARGEST_PAGE = 2**16
# These locks belong to an open file, and not to a process, whose threads may each be a worker.
HAS_RANGES = hasattr(fcntl, "F_OFD_SETLK")


def _lock(descriptor: int, kind: int, start: int, length: int, waits: bool = True) -> None:
    request = struct.pack("hhqqi4x", kind, os.SEEK_SET, start, length, 0)
    fcntl.fcntl(descriptor, fcntl.F_OFD_SETLKW if waits else fcntl.F_OFD_SETLK, request)


def mark_alive(descriptor: int) -> None:
    """A file system without locks loses only the clean-up of leftovers."""
    with contextlib.suppress(OSError):
        _lock(descriptor, fcntl.F_WRLCK, _ALIVE, 1) if HAS_RANGES else fcntl.flock(descriptor, fcntl.LOCK_EX)


def claim_leftover(descriptor: int) -> None:
    """Raises BlockingIOError if the file's run is alive. Earlier releases mark that with flock."""
    fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    if HAS_RANGES:
        fcntl.flock(descriptor, fcntl.LOCK_UN)
        _lock(descriptor, fcntl.F_WRLCK, _ALIVE, 1, waits=False)


@contextlib.contextmanager
def pages_locked(descriptor: int, offset: int, length: int) -> Iterator[bool]:
    """Yields False where there are no locks."""
    start = offset - offset % _LARGEST_PAGE
    size = offset + length - start + -(offset + length) % _LARGEST_PAGE
    is_locked = False
    with contextlib.suppress(OSError, AttributeError):
        _lock(descriptor, fcntl.F_WRLCK, start, size)
        is_locked = True
    try:
        yield is_locked
    finally:
        if is_locked:
            _lock(descriptor, fcntl.F_UNLCK, start, size)
