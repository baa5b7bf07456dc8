"""The exceptions that users meet. Each message names the file, the place and the cause."""

from collections.abc import Iterable

from cards.messages import Message


class Error(Exception):
    """Base of every error that uspjob raises on purpose."""

    status = 1


class DataError(Error):
    """Bad data or a failed run."""


class UsageError(Error):
    """A bad parameter, card or job file."""

    status = 2


class Mistakes(UsageError):
    """Every mistake found in a command line or a job file."""

    def __init__(self, messages: Iterable[Message]) -> None:
        self.messages = list(dict.fromkeys(messages))
        super().__init__(self.messages)

    def __str__(self) -> str:
        return "\n".join(map(str, self.messages))


class DataWarning(UserWarning):
    """Something that a command would print as a warning."""


class Cancelled(BaseException):
    """Ends a thread's work because the run has failed elsewhere."""


class naming:
    """Turns a system error into one that names the file. A closed pipe is no error, and passes.

    A class, since it is around every read and write, where a generator would cost several times as much.
    """

    def __init__(self, name: str, action: str) -> None:
        self.name, self.action = name, action

    def __enter__(self) -> None:
        pass

    def __exit__(self, _kind: object, error: BaseException | None, _trace: object) -> None:
        if isinstance(error, OSError) and not isinstance(error, BrokenPipeError):
            raise DataError(f"{self.name}: cannot {self.action}: {error.strerror or error}") from None


def missing_extra(extra: str, purpose: str) -> UsageError:
    return UsageError(f"{purpose} needs the '{extra}' extra: run pip install '.[{extra}]' in uspjob's source folder")
