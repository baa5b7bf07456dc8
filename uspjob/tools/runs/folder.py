"""What a folder remembers of its runs: which job is at work in it, which shots it has, and its earlier results."""

import contextlib
import fcntl
import filecmp
import hashlib
import itertools
import json
import os
import socket
from collections.abc import Sequence
from typing import NamedTuple

from uspjob import report
from uspjob.errors import DataError, file_errors
from uspjob.formats.files.output import open_destination
from uspjob.formats.options import DATA_ENDINGS

_HIDDEN = ".uspjob"
_OWNER = os.path.join(_HIDDEN, "owner")
_SHOTS = os.path.join(_HIDDEN, "shots")
EARLIER = "earlier-run"
# The bytes in the middle of a file by which it is known again. Its headers may be those of any other.
_SAMPLED_BYTES = 2**14
# Of these, only the latest that was set aside is kept. All else may hold the user's own work.
_REMADE_ENDINGS = (*DATA_ENDINGS, ".png", ".txt")


class _Owner(NamedTuple):
    """A process is known by its number and its start, since numbers come again. A folder may have been copied."""

    host: str
    process: int
    start: str | None
    folder: str


def _start_of(process: int) -> str | None:
    """None once it has ended, and blank where the system does not tell."""
    try:
        os.kill(process, 0)
    except PermissionError:
        pass
    except (OSError, OverflowError):
        return None
    with contextlib.suppress(OSError), open(f"/proc/{process}/stat", "rb") as file:
        state, *fields = file.read().rpartition(b")")[2].split()
        return None if state == b"Z" else fields[18].decode()
    return ""


def claim(process: int) -> None:
    """For a job's process, unless another job is at work here."""
    own = _Owner(socket.gethostname(), process, _start_of(process), os.path.realpath("."))
    with file_errors(_OWNER, "write"):
        os.makedirs(_HIDDEN, exist_ok=True)
        with open(_OWNER, "a+", encoding="ascii", errors="replace") as file:
            with contextlib.suppress(OSError):
                fcntl.flock(file, fcntl.LOCK_EX)
            file.seek(0)
            with contextlib.suppress(ValueError, TypeError):
                _require_free(_Owner(*json.load(file)), own)
            file.truncate(0)
            json.dump(own, file)


def _require_free(other: _Owner, own: _Owner) -> None:
    if other == own or other.folder != own.folder:
        return
    if other.host != own.host:
        report.warn(f"a job on {other.host} began in this folder and has not ended; if it still runs, stop one of them")
    elif other.start is not None and _start_of(other.process) == other.start:
        raise DataError(
            f"another job, process {other.process}, is at work in this folder, and writes the same files; wait for "
            f"it, or use another folder. If it has ended, remove {_OWNER}"
        )


def release() -> None:
    with contextlib.suppress(OSError):
        os.unlink(_OWNER)


def _marks_of(paths: Sequence[str]) -> set[str]:
    marks = set()
    for path in filter(os.path.isfile, paths):
        with file_errors(path, "read"), open(path, "rb") as file:
            file.seek(os.path.getsize(path) // 2)
            marks.add(hashlib.sha256(file.read(_SAMPLED_BYTES)).hexdigest()[:16])
    return marks


def remember_shots(paths: Sequence[str]) -> None:
    with file_errors(_SHOTS, "write"):
        os.makedirs(_HIDDEN, exist_ok=True)
    with open_destination(_SHOTS) as destination:
        destination.write("\n".join(sorted(_marks_of(paths))).encode())


def are_other_shots(paths: Sequence[str]) -> bool:
    """Whether most of these files are none of those that the last run from the shots has read."""
    if not os.path.isfile(_SHOTS):
        return False
    with file_errors(_SHOTS, "read"), open(_SHOTS, encoding="ascii", errors="replace") as file:
        known = set(file.read().split())
    marks = _marks_of([path for path in paths if path.lower().endswith(DATA_ENDINGS)] or paths)
    return bool(known) and len(marks - known) > len(marks) / 2


def set_aside(name: str) -> None:
    """Through a link, the file that it points to moves, on its own disk."""
    folder, base = os.path.split(os.path.realpath(name))
    place = os.path.join(folder, EARLIER, base)
    with file_errors(name, f"be moved to {EARLIER}"):
        os.makedirs(os.path.dirname(place), exist_ok=True)
        if os.path.isfile(place) and not base.lower().endswith(_REMADE_ENDINGS) and not filecmp.cmp(place, name, False):
            numbered = (f"{place}.{number}" for number in itertools.count(1))
            os.rename(place, next(each for each in numbered if not os.path.lexists(each)))
        os.replace(os.path.realpath(name), place)
