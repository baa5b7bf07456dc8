"""What a shell remembers: its variables, its folder and its last status."""

import contextlib
import copy
import os
import pwd
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, Self, TypeAlias, TypeVar

from cards.messages import Message, Place
from uspjob.errors import Mistakes

# The most words that an expansion may give, which bounds its memory.
MAX_WORDS = 1_000_000
# The most characters in those.
MAX_CHARACTERS = 2**25

# The C shell's `set x = (a b)` gives a list. None stands for a value that only a run will tell.
Value: TypeAlias = str | tuple[str, ...] | None
Known = TypeVar("Known")
# The C shell keeps each of these in step with its twin in the environment.
TWINS = {"path": "PATH", "home": "HOME", "user": "USER", "term": "TERM"}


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
        self.environment = dict(environment)
        self.is_csh = is_csh
        self.values: dict[str, Value] = {**environment, "0": job, "argv": tuple(arguments)}
        # The C shell keeps the variables of set apart from the environment, and they hide it.
        self.exported = set(environment)
        self.hiding = frozenset[str]()
        self.folder = self.values["PWD"] = self.values["cwd"] = self.values["OLDPWD"] = os.getcwd()
        self.status: int | None = 0
        if is_csh:
            self.values["path"] = tuple(environment.get("PATH", os.defpath).split(":"))
            self.values |= {
                own: environment[name] for own, name in TWINS.items() if own != "path" and name in environment
            }
            with contextlib.suppress(KeyError):
                self.values.setdefault("user", pwd.getpwuid(os.getuid()).pw_name)

    def copy(self) -> Self:
        twin = copy.copy(self)
        twin.values = dict(self.values)
        twin.environment = dict(self.environment)
        twin.exported = set(self.exported)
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

    def assign(self, name: str, value: Value, is_bourne: bool = False) -> None:
        """`is_bourne` for NAME=VALUE, which means the same in a C shell deck."""
        self.values[name] = value
        words = (value,) if isinstance(value, str) else value or ()
        if value is not None and name in TWINS and (self.is_csh or (name == "path" and isinstance(value, tuple))):
            self.export(TWINS[name], ":".join(words))
        elif self.is_csh and not is_bourne:
            self.hiding |= {name}
        elif name in self.exported and value is not None:
            self.export(name, " ".join(words))

    @contextlib.contextmanager
    def meanwhile(self, name: str, value: str) -> Iterator[None]:
        """The variable has this value within the block, for words and for outside programs."""
        tables: list[dict[str, Any]] = [self.values, self.environment]
        before = [{name: table[name]} if name in table else {} for table in tables]
        self.values[name] = self.environment[name] = value
        try:
            yield
        finally:
            for table, entry in zip(tables, before, strict=True):
                del table[name]
                table.update(entry)

    def export(self, name: str, text: str) -> None:
        self.exported.add(name)
        self.environment[name] = text
        self.values |= {} if name in self.hiding else {name: text}
        for own in (own for own, twin in TWINS.items() if twin == name and self.is_csh):
            self.values[own] = tuple(text.split(":")) if own == "path" else text

    def unset(self, name: str, in_environment: bool = True) -> None:
        if in_environment:
            self.environment.pop(name, None)
            self.exported.discard(name)
        else:
            self.hiding -= {name}
        if name not in self.hiding:
            self.values.pop(name, None)
            self.values |= {name: self.environment[name]} if name in self.environment else {}

    def path(self, name: str) -> str:
        return os.path.join(self.folder, name)
