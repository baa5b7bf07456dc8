"""What a shell remembers: its variables, its folder and its last status."""

import copy
import os
from collections.abc import Mapping, Sequence
from typing import Self, TypeAlias, TypeVar

from cards.messages import Message, Place
from uspjob.errors import Mistakes

MAX_WORDS, MAX_CHARACTERS = 1_000_000, 2**25

# The C shell's `set x = (a b)` gives a list. None stands for a value that only a run will tell.
Value: TypeAlias = str | tuple[str, ...] | None
Known = TypeVar("Known")


class NotKnownYet(Exception):
    """Raised while a job is checked. Its text says what the word depends on."""


class TooLarge(Mistakes):
    """Ends the reading of a job at once."""


class BadValue(Mistakes):
    """A word that cannot be filled in, or a built-in command that cannot use it."""

    def __init__(self, cause: str, place: Place | None) -> None:
        super().__init__([Message(cause, place)])


def _known(what: str, value: Known | None) -> Known:
    if value is None:
        raise NotKnownYet(what)
    return value


class State:
    """`environment` is for outside programs. The job's arguments are the list argv."""

    def __init__(self, environment: Mapping[str, str], job: str, arguments: Sequence[str], is_csh: bool) -> None:
        self.environment, self.is_csh = dict(environment), is_csh
        self.values: dict[str, Value] = {**environment, "0": job, "argv": tuple(arguments)}
        self.exported = set(environment)
        self.folder = self.values["PWD"] = self.values["cwd"] = self.values["OLDPWD"] = os.getcwd()
        self.status: int | None = 0
        if is_csh:
            self.values["path"] = tuple(environment.get("PATH", os.defpath).split(":"))

    def copy(self) -> Self:
        twin = copy.copy(self)
        twin.values, twin.environment, twin.exported = dict(self.values), dict(self.environment), set(self.exported)
        return twin

    def lookup(self, name: str) -> str | tuple[str, ...] | None:
        """None if it is not set."""
        if name == "?" or (name == "status" and self.is_csh):
            return str(_known("an earlier status", self.status))
        if name == "$":
            return str(os.getpid())
        if name in ("@", "*", "#") or (name.isdigit() and name != "0"):
            arguments = self.words("argv")
            if name.isdigit():
                return arguments[int(name) - 1] if len(name) < 9 and 0 < int(name) <= len(arguments) else None
            return str(len(arguments)) if name == "#" else arguments
        return _known(f"the value of ${name}", self.values[name]) if name in self.values else None

    def words(self, name: str) -> tuple[str, ...]:
        value = self.lookup(name)
        return (value,) if isinstance(value, str) else value or ()

    def assign(self, name: str, value: Value) -> None:
        self.values[name] = value
        if name == "path" and isinstance(value, tuple):
            name, value = "PATH", ":".join(value)
            self.values[name] = value
        if name in self.exported and value is not None:
            self.environment[name] = value if isinstance(value, str) else " ".join(value)

    def unset(self, name: str) -> None:
        self.values.pop(name, None)
        self.environment.pop(name, None)

    def path(self, name: str) -> str:
        return os.path.join(self.folder, name)
