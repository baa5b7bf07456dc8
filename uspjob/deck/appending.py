"""What a command writes after >> waits in a scratch file, and is appended in one piece once the command has succeeded.

Other steps may be appending to the same file, and so a failure could not take back what was already there.
"""

import os
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from uspjob import surroundings
from uspjob.errors import file_errors
from uspjob.formats.files.descriptors import scratch_file
from uspjob.formats.files.output import Destination
from uspjob.formats.traces.layout import block_bytes

# Steps that end together append one after the other.
_TURN = threading.Lock()


@contextmanager
def postponed(file: Destination, descriptor: int) -> Iterator[Destination]:
    """`descriptor` leads to `file`, which a step in the background may find closed."""
    with ExitStack() as closing:
        end = os.dup(descriptor)
        closing.callback(os.close, end)
        path = surroundings.resolved(file.name)
        may_lie_beside = os.access(os.path.dirname(path), os.W_OK)
        waiting = Destination(scratch_file(closing, path if may_lie_beside else None)[0], file.name)
        yield waiting
        with _TURN, Destination(end, file.name) as appended:
            for content in _pieces(waiting):
                appended.write(content)
            file.own_bytes += appended.own_bytes
            file.written |= appended.written


def _pieces(file: Destination) -> Iterator[bytes]:
    with file_errors(file.name, "write"):
        for offset in range(0, os.fstat(file.descriptor).st_size, block_bytes()):
            yield os.pread(file.descriptor, block_bytes(), offset)
