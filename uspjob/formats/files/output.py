"""Outputs that appear under their name only when they are complete."""

import contextlib
import ctypes
import errno
import fcntl
import os
import re
import stat

from uspjob import surroundings
from uspjob.errors import DataError, UsageError, file_errors
from uspjob.formats.files import locks
from uspjob.formats.files.descriptors import identity_of, widen_pipe, write_all, writes
from uspjob.report import warn
from uspjob.surroundings import resolved

STANDARD_OUTPUT = "standard output"
# The letters of an output's name that its hidden name keeps, so that this is not too long.
_NAME_LETTERS = 40
_INHERITED = r"/dev/stdout|/dev/(stderr)|/(?:dev|proc/self)/fd/(\d+)"


class Destination:
    """An open output. `path` names the hidden file that is being written, where there is one.

    As a context manager it is committed on success and discarded on failure.
    """

    def __init__(self, descriptor: int, name: str, *, owned: bool = False) -> None:
        self.descriptor = descriptor
        self.name = name
        self.owned = owned
        self.path: str | None = None
        # Whether its commit is the end of an older file.
        self.replaces = False
        # Of the file that bears its name now.
        self.identity = identity_of(descriptor)
        self.closed = False
        with file_errors(name, "write"):
            status = os.fstat(descriptor)
        self.is_file = stat.S_ISREG(status.st_mode)
        self.appends = self.is_file and bool(fcntl.fcntl(descriptor, fcntl.F_GETFL) & os.O_APPEND)
        self.seekable = self.is_file and not self.appends
        self.base = status.st_size if self.appends else os.lseek(descriptor, 0, os.SEEK_CUR) if self.is_file else 0
        self.written = False
        # Of all that follows `base`, where others may be writing too.
        self.own_bytes = 0
        self.is_shared = self.appends
        widen_pipe(descriptor)

    def write(self, content: bytes | memoryview) -> None:
        self.written = True
        for count in writes(self.descriptor, content, self.name):
            self.own_bytes += count

    def flush(self) -> None:
        with file_errors(self.name, "write"):
            _sync(self.descriptor)

    def reserve(self, length: int) -> None:
        """Claim the space first: a full disk then shows at once, and writing is faster."""
        self.written = True
        # Not os.posix_fallocate, which writes the whole file where the file system lacks the call.
        allocate = getattr(ctypes.CDLL(None, use_errno=True), "fallocate64", None)
        failed = allocate and allocate(self.descriptor, 0, ctypes.c_int64(self.base), ctypes.c_int64(length))
        if failed and (code := ctypes.get_errno()) in (errno.ENOSPC, errno.EFBIG, errno.EDQUOT):
            raise DataError(f"{self.name}: cannot write its {length} bytes: {os.strerror(code)}")

    def rewind(self) -> None:
        """Take back all that was written to a file."""
        with file_errors(self.name, "write"):
            os.ftruncate(self.descriptor, self.base)
            os.lseek(self.descriptor, self.base, os.SEEK_SET)

    def commit(self) -> None:
        self.close()

    def discard(self) -> None:
        """What others have written meanwhile is never taken back; where there is any, ours stays too."""
        if self.is_file and self.written and not self.closed:
            with contextlib.suppress(OSError, DataError):
                if not self.is_shared or os.fstat(self.descriptor).st_size == self.base + self.own_bytes:
                    self.rewind()
        with contextlib.suppress(DataError):
            self.close()

    def close(self) -> None:
        if self.owned and not self.closed:
            self.closed = True
            with file_errors(self.name, "write"):
                os.close(self.descriptor)

    def __enter__(self) -> "Destination":
        return self

    def __exit__(self, failure: type[BaseException] | None, *_: object) -> None:
        try:
            if failure is None:
                self.commit()
        except BaseException:
            self.discard()
            raise
        if failure is not None:
            self.discard()


class _Replacement(Destination):
    """A hidden file beside the real one, which it replaces on commit. It is locked for as long as its run lives."""

    def __init__(self, name: str, older: os.stat_result | None) -> None:
        # Through a symbolic link, the file it points to is replaced and the link stays.
        self.final = os.path.realpath(resolved(name))
        if older and not os.access(self.final, os.W_OK):
            raise DataError(f"{name}: cannot write: {os.strerror(errno.EACCES)}")
        self.hidden, self.lock = _locked_beside(self.final)
        super().__init__(os.dup(self.lock), name, owned=True)
        self.path = self.hidden
        self.is_held = True
        self.replaces = older is not None
        self.identity = identity_of(self.final)
        if older:
            with contextlib.suppress(OSError):
                os.fchmod(self.descriptor, stat.S_IMODE(older.st_mode) | stat.S_IWUSR)
                os.fchown(self.descriptor, older.st_uid, older.st_gid)

    def commit(self) -> None:
        self.close()
        with file_errors(self.name, "write"):
            # Otherwise a power cut could leave neither the old result nor the new one.
            if os.path.exists(self.final):
                _sync(self.lock)
            os.replace(self.hidden, self.final)
        self._release()

    def discard(self) -> None:
        with contextlib.suppress(DataError):
            self.close()
        with contextlib.suppress(OSError):
            os.unlink(self.hidden)
        self._release()

    def _release(self) -> None:
        if self.is_held:
            self.is_held = False
            os.close(self.lock)


def _sync(descriptor: int) -> None:
    try:
        os.fsync(descriptor)
    except OSError as error:
        if error.errno not in (errno.EINVAL, errno.ENOTSUP):
            raise


def _locked_beside(path: str) -> tuple[str, int]:
    folder, name = os.path.split(path)
    while True:
        hidden = os.path.join(folder, f".{name[:_NAME_LETTERS]}.{os.urandom(6).hex()}.part")
        descriptor = os.open(hidden, os.O_RDWR | os.O_CREAT | os.O_EXCL, 0o666)
        locks.mark_alive(descriptor)
        # Another run may have taken it for a leftover, just before the lock.
        if os.fstat(descriptor).st_nlink:
            return hidden, descriptor
        os.close(descriptor)


def _remove_leftovers(path: str) -> None:
    """The hidden files of runs to this output that were killed, which no process has locked."""
    folder, name = os.path.split(os.path.realpath(resolved(path)))
    start = f".{name[:_NAME_LETTERS]}."
    entries = []
    with contextlib.suppress(OSError):
        entries = [entry for entry in os.listdir(folder) if entry.startswith(start)]
    for leftover in (
        os.path.join(folder, each) for each in entries if re.fullmatch(r"[0-9a-f]{12}\.part", each[len(start) :])
    ):
        try:
            with open(leftover, "r+b", opener=lambda name, flags: os.open(name, flags | os.O_NOFOLLOW)) as file:
                locks.claim_leftover(file.fileno())
                os.unlink(leftover)
            warn(f"{path}: a run that was killed left {leftover}, which is now removed")
        except (BlockingIOError, FileNotFoundError):
            continue
        except OSError as error:
            warn(f"{path}: {leftover} may be left from a run that was killed, and cannot be removed: {error.strerror}")


def scratch_beside(destination: Destination) -> Destination:
    """A hidden file that a cluster's workers can open. It is only ever discarded."""
    assert isinstance(destination, _Replacement)
    with file_errors(destination.name, "write"):
        return _Replacement(destination.final, None)


def open_output(name: str) -> Destination:
    """For data. A lone - is standard output."""
    if name != "-":
        return open_destination(name)
    if os.isatty(1):
        raise UsageError("standard output is a terminal; name a file or pipe data on")
    return Destination(1, STANDARD_OUTPUT)


def open_destination(name: str, append: bool = False) -> Destination:
    """A regular file is replaced when it is complete. A device or a FIFO is written as it is."""
    with file_errors(name, "write"):
        if name.startswith(("/dev/", "/proc/")) and (inherited := re.fullmatch(_INHERITED, name)):
            destination = Destination(int(inherited[2] or (surroundings.current().errors if inherited[1] else 1)), name)
            # Warnings go there too.
            destination.is_shared |= destination.descriptor == surroundings.current().errors
            return destination
        try:
            older = os.stat(resolved(name))
        except FileNotFoundError:
            older = None
        if name.endswith("/") or not name:
            raise DataError(f"{name!r}: cannot write: it is not the name of a file")
        if append or (older and not stat.S_ISREG(older.st_mode)):
            flags = os.O_WRONLY | (os.O_APPEND | os.O_CREAT) * append
            return Destination(os.open(resolved(name), flags, 0o666), name, owned=True)
        _remove_leftovers(name)
        return _Replacement(name, older)


def write_shared(descriptor: int, path: str, content: memoryview, name: str, offset: int) -> None:
    """Into a file that other machines write too. Without locks, a synchronous write is never widened either."""
    with locks.pages_locked(descriptor, offset, content.nbytes) as is_locked, file_errors(name, "write"):
        if is_locked:
            return write_all(descriptor, content, name, offset)
        with open(os.open(path, os.O_WRONLY | os.O_DSYNC), "wb", 0) as file:
            write_all(file.fileno(), content, name, offset)
