"""The folder, the standard error and the environment of the work on this thread.

The steps of a job may run side by side in one process, each with its own.
"""

import os
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from typing import NamedTuple


class Surroundings(NamedTuple):
    folder: str = ""
    errors: int = 2
    environment: Mapping[str, str] = os.environ
    input: int = 0

    @property
    def scratch_folder(self) -> str | None:
        return self.environment.get("TMPDIR")


_CURRENT: ContextVar[Surroundings] = ContextVar("surroundings")


@contextmanager
def within(surroundings: Surroundings) -> Iterator[None]:
    token = _CURRENT.set(surroundings)
    try:
        yield
    finally:
        _CURRENT.reset(token)


def current() -> Surroundings:
    return _CURRENT.get(None) or Surroundings()


def path_or_input(name: str) -> str | int:
    """For reading. A lone - is the descriptor of standard input."""
    return current().input if name == "-" else resolved(name)


def resolved(path: str) -> str:
    return os.path.join(current().folder, path) if path else path


def say(text: str) -> None:
    """On standard error."""
    with suppress(OSError, AttributeError):
        if (descriptor := current().errors) != 2:
            os.write(descriptor, os.fsencode(text + "\n"))
            return
        sys.stderr.write(text + "\n")
        sys.stderr.flush()
