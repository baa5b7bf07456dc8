"""The notes of a run: what its programs warned of, found and made, for the summary at its end.

They go to the file that USPJOB_NOTES names, if it is set. That serves a job under any shell, and outlasts the run.
"""

import contextlib
import json
import os
from typing import NamedTuple

from uspjob import surroundings

VARIABLE = "USPJOB_NOTES"
WARNING = "warning"
FINDING = "finding"
# Its text is the name of an output that is complete.
MADE = "made"


class Note(NamedTuple):
    kind: str
    text: str

    @property
    def line(self) -> str:
        return json.dumps(self) + "\n"


def notes_path() -> str:
    return surroundings.resolved(surroundings.current().environment.get(VARIABLE, ""))


def add(kind: str, text: str) -> None:
    """In one write, since the programs of a pipeline share the file. The user has been told it already."""
    if path := notes_path():
        with contextlib.suppress(OSError), open(path, "ab", 0) as file:
            file.write(Note(kind, text).line.encode())


def read() -> list[Note]:
    """A line that a killed run has left unfinished is skipped."""
    found = []
    if os.path.isfile(path := notes_path()):
        with open(path, encoding="ascii", errors="replace") as file:
            for line in file:
                with contextlib.suppress(ValueError, TypeError):
                    found.append(Note(*map(str, json.loads(line))))
    return found
