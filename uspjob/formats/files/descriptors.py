"""What is done with an open file or pipe, whatever it holds."""

import contextlib
import fcntl
import os
import stat
from collections.abc import Iterator
from contextlib import ExitStack

from uspjob import surroundings
from uspjob.errors import file_errors
from uspjob.surroundings import resolved

# The capacity that a pipe is given: the most that Linux allows by default. More means fewer switches.
PIPE_BYTES = 2**20
# The device and the inode, which are the same under every name of a file.
Identity = tuple[int, int]


def identity_of(file: str | int) -> Identity | None:
    """None unless it is an ordinary file."""
    try:
        status = os.stat(file)
    except (OSError, ValueError):
        return None
    return (status.st_dev, status.st_ino) if stat.S_ISREG(status.st_mode) else None


def widen_pipe(descriptor: int) -> None:
    """A wider pipe wakes its two ends less often."""
    with contextlib.suppress(OSError, AttributeError):
        fcntl.fcntl(descriptor, fcntl.F_SETPIPE_SZ, PIPE_BYTES)


def write_all(descriptor: int, content: bytes | memoryview, name: str, offset: int | None = None) -> None:
    for _ in writes(descriptor, content, name, offset):
        pass


def writes(descriptor: int, content: bytes | memoryview, name: str, offset: int | None = None) -> Iterator[int]:
    """The bytes that each call has taken."""
    left = memoryview(content).cast("B") if len(content) else memoryview(b"")
    with file_errors(name, "write"):
        while left:
            count = os.write(descriptor, left) if offset is None else os.pwrite(descriptor, left, offset)
            left = left[count:]
            offset = None if offset is None else offset + count
            yield count


def scratch_file(closing: ExitStack, beside: str | None = None) -> tuple[int, str]:
    """The descriptor of a file that has no name, so that nothing is ever left behind; and what to call it."""
    import tempfile

    with file_errors("a scratch file (set TMPDIR to choose its folder)", "write"):
        folder = (
            resolved(surroundings.current().scratch_folder or "")
            or os.path.dirname(beside or "")
            or tempfile.gettempdir()
        )
        name = f"a scratch file in {folder} (set TMPDIR to choose another folder)"
        return closing.enter_context(tempfile.TemporaryFile(dir=folder)).fileno(), name
