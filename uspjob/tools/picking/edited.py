"""Picks while they are being edited, and their way back to a file."""

import abc
import os
import shutil
from typing import Generic, TypeVar

from uspjob.errors import file_errors
from uspjob.formats.files.output import open_destination

Place = TypeVar("Place")
Picks = TypeVar("Picks")


class Edited(abc.ABC, Generic[Place, Picks]):
    """`picks` has those of each bin or shot. They are saved at `path`. A file that was there is kept beside it, since
    its form and its comments would be lost."""

    def __init__(self, path: str, picks: dict[Place, Picks]) -> None:
        self.path = path
        self.picks = picks
        self._saved = picks
        self._earlier: list[dict[Place, Picks]] = []
        self._has_written = False

    @abc.abstractmethod
    def text(self) -> str: ...

    @property
    def has_changes(self) -> bool:
        return self.picks != self._saved

    def begin_change(self) -> None:
        """What `undo` goes back to."""
        self._earlier.append(self.picks)

    def put(self, place: Place, picks: Picks) -> None:
        """A place without picks is dropped."""
        self.picks = {each: own for each, own in (self.picks | {place: picks}).items() if own}

    def undo(self) -> None:
        if self._earlier:
            self.picks = self._earlier.pop()

    def save(self) -> str:
        """Returns what to tell the user."""
        if not self.picks:
            return "there are no picks to save"
        kept = ""
        if not self._has_written and os.path.isfile(self.path):
            with file_errors(older := f"{self.path}.old", "write"):
                shutil.copyfile(self.path, older)
            kept = f"; the earlier one is {older}"
        self.write(self.path)
        self._has_written = True
        self._saved = self.picks
        return f"{self.path} is saved{kept}"

    def write(self, path: str) -> None:
        with open_destination(path) as destination:
            destination.write(self.text().encode())
