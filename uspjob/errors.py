"""The exceptions that users meet. Each message names the file, the place and the cause."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager

from cards.messages import Message


class Error(Exception):
    """Base of every error that uspjob raises on purpose."""

    status = 1

    def label(self, text: str) -> None:
        """Put where it happened before the message."""
        self.args = (f"{text}: {self}",)


class DataError(Error):
    """Bad data or a failed run."""


class UnknownFormat(DataError):
    """A file that is no data set at all, as opposed to a damaged one."""


class UsageError(Error):
    """A bad parameter, card or job file."""

    status = 2


class WrongType(UsageError, TypeError):
    """An argument of a Python function."""


class Mistakes(UsageError):
    """Every mistake found in a command line or a job file."""

    def __init__(self, messages: Iterable[Message]) -> None:
        self.messages = list(dict.fromkeys(messages))
        super().__init__(self.messages)

    def __str__(self) -> str:
        return "\n".join(map(str, self.messages))

    def label(self, text: str) -> None:
        """Each message has its own place."""


class DataWarning(UserWarning):
    """Something that a command would print as a warning."""


class Cancelled(BaseException):
    """Ends a thread's work because the run has failed elsewhere."""


@contextmanager
def file_errors(name: str, action: str) -> Iterator[None]:
    """Turns a system error into one that names the file. A closed pipe is no error, and passes."""
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        raise DataError(f"{name}: cannot {action}: {error.strerror or error}") from None


def missing_extra(extra: str, purpose: str) -> UsageError:
    return UsageError(f"{purpose} needs the '{extra}' extra: run pip install '.[{extra}]' in uspjob's source folder")


def nearest(word: str, known: Sequence[str], likeness: float = 0.5) -> str:
    """A hint to add to a message, or nothing."""
    import difflib

    lowered = {name.lower(): name for name in known}
    # Two letters that have changed places are a likelier slip than difflib takes them for.
    close = [name for name in lowered if sorted(name) == sorted(word[:40].lower())]
    close = close or difflib.get_close_matches(word[:40].lower(), lowered, 1, likeness)
    return f"; did you mean {lowered[close[0]]}?" if close else ""
