"""A velocity table as text. A comment at its end names the bins that it was picked on."""

import re
from collections.abc import Sequence

from cards.writer import written
from uspjob.seismic.bins.bin_grid import BinGrid
from uspjob.seismic.velocities.velocity_cards import Vels

_NOTE = "# Picked on {} by {} bins of {} by {}, from X {} Y {} on a bearing of {}"
_NUMBER = r"(-?\d{1,12}(?:\.\d+)?(?:e-\d+)?)"


def table_text(cards: Sequence[Vels], grid: BinGrid | None) -> str:
    if not grid:
        return written(cards)
    values = (grid.crosslines, grid.lines, grid.dx, grid.dy, grid.x, grid.y, grid.bearing)
    return written(cards) + _NOTE.format(*(f"{value:.10g}" for value in values)) + "\n"


def grid_noted_in(text: str) -> BinGrid | None:
    if not (found := re.search(_NOTE.format(*[_NUMBER] * _NOTE.count("{}")), text)):
        return None
    crosslines, lines, dx, dy, x, y, bearing = map(float, found.groups())
    return BinGrid(x, y, bearing, dx, dy, round(crosslines), round(lines))
