"""The picks of a table while they are being edited, and their way back to a file."""

import os
import shutil

from uspjob.arrays import Array
from uspjob.errors import file_errors
from uspjob.formats.files.output import open_destination
from uspjob.seismic.bins.bin_grid import BinGrid
from uspjob.seismic.velocities.table_writing import table_text
from uspjob.seismic.velocities.velocity_cards import Vels
from uspjob.seismic.velocities.velocity_table import VelocityTable

# An inline, which is 0 on a single line, and a CMP.
Node = tuple[int, int]
# The velocity at each time.
Function = dict[float, float]


class EditedTable:
    """It is saved at `path`. A file that was there is kept beside it, since its form and its comments would be lost."""

    def __init__(self, path: str, start: VelocityTable | None, is_area: bool, grid: BinGrid | None) -> None:
        self.path = path
        self.is_area = is_area
        self.grid = grid
        self.functions: dict[Node, Function] = {}
        for (inline, cmp), picks in zip(start.nodes.tolist(), start.picks, strict=True) if start else ():
            self.functions[inline * is_area, cmp] = function_of(picks)
        self._saved = self.functions
        self._earlier: list[dict[Node, Function]] = []
        self._has_written = False

    @property
    def has_changes(self) -> bool:
        return self.functions != self._saved

    def cards(self) -> list[Vels]:
        return [
            Vels(cmp, time, velocity, inline if self.is_area else None)
            for (inline, cmp), function in sorted(self.functions.items())
            for time, velocity in sorted(function.items())
        ]

    def table(self) -> VelocityTable | None:
        return VelocityTable.of_picks(self.path, self.cards()) if self.functions else None

    def begin_change(self) -> None:
        """What `undo` goes back to."""
        self._earlier.append(self.functions)

    def put(self, node: Node, function: Function) -> None:
        """A node without picks is dropped."""
        self.functions = {each: own for each, own in (self.functions | {node: function}).items() if own}

    def undo(self) -> None:
        if self._earlier:
            self.functions = self._earlier.pop()

    def save(self) -> str:
        """Returns what to tell the user."""
        if not self.functions:
            return "there are no picks to save"
        kept = ""
        if not self._has_written and os.path.isfile(self.path):
            with file_errors(older := f"{self.path}.old", "write"):
                shutil.copyfile(self.path, older)
            kept = f"; the earlier one is {older}"
        self.write(self.path)
        self._has_written = True
        self._saved = self.functions
        return f"{self.path} is saved{kept}"

    def write(self, path: str) -> None:
        with open_destination(path) as destination:
            destination.write(table_text(self.cards(), self.grid).encode())


def function_of(picks: Array) -> Function:
    """`picks` is (2, n)."""
    return {round(time, 4): round(velocity, 2) for time, velocity in picks.T.tolist()}
