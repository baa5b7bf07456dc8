"""The picks of a velocity table, while they are being edited."""

from uspjob.arrays import Array
from uspjob.seismic.bins.bin_grid import BinGrid
from uspjob.seismic.velocities.table_writing import table_text
from uspjob.seismic.velocities.velocity_cards import Vels
from uspjob.seismic.velocities.velocity_table import VelocityTable
from uspjob.tools.picking.edited import Edited

# An inline, which is 0 on a single line, and a CMP.
Node = tuple[int, int]
# The velocity at each time.
Function = dict[float, float]


class EditedTable(Edited[Node, Function]):
    def __init__(self, path: str, start: VelocityTable | None, is_area: bool, grid: BinGrid | None) -> None:
        pairs = zip(start.nodes.tolist(), start.picks, strict=True) if start else ()
        super().__init__(path, {(inline * is_area, cmp): function_of(picks) for (inline, cmp), picks in pairs})
        self.is_area = is_area
        self.grid = grid

    def cards(self) -> list[Vels]:
        return [
            Vels(cmp, time, velocity, inline if self.is_area else None)
            for (inline, cmp), function in sorted(self.picks.items())
            for time, velocity in sorted(function.items())
        ]

    def table(self) -> VelocityTable | None:
        return VelocityTable.of_picks(self.path, self.cards()) if self.picks else None

    def text(self) -> str:
        return table_text(self.cards(), self.grid)


def function_of(picks: Array) -> Function:
    """`picks` is (2, n)."""
    return {round(time, 4): round(velocity, 2) for time, velocity in picks.T.tolist()}
