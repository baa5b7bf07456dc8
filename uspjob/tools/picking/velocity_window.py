"""The window for velocities: one bin's semblance, whose picks follow the mouse, and its gather."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from uspjob.arrays import Array
from uspjob.pictures import canvas, velocity_panels
from uspjob.pictures.velocity_panels import Analysis
from uspjob.tools.picking.velocities import EditedTable, Function, Node, function_of
from uspjob.tools.picking.window import KEYS_HELP, PickWindow

# In pixels: a click this near to a pick takes hold of it.
_GRIP = 10
# The digits of a picked time or velocity.
_DIGITS = 4
# The panel reaches this multiple of the last pick's time.
_MARGIN = 1.01
_HELP = f"Click to add a pick, drag to move it, right-click to delete it. {KEYS_HELP}"


class VelocityWindow(PickWindow):
    """`analyses` make the panels of the bins, each when it is first shown."""

    edited: EditedTable

    def __init__(self, figure: Any, analyses: Sequence[Callable[[], Analysis]], edited: EditedTable, unit: str) -> None:
        self.analyses = analyses
        self.unit = unit
        # The time of the pick that is being dragged.
        self.held: float | None = None
        self.semblance, self.gather = figure.subplots(1, 2, sharey=True)
        super().__init__(figure, self.semblance, edited, len(analyses))

    @property
    def analysis(self) -> Analysis:
        return self.analyses[self.shown]()

    @property
    def node(self) -> Node:
        return self.analysis.inline or 0, self.analysis.cmp

    def picks(self) -> Array:
        """(2, n): this bin's own, or else what the others give here."""
        table = self.edited.table()
        return self.analysis.picks_in(table) if table else np.empty((2, 0))

    def draw(self) -> None:
        self.semblance.clear()
        self.gather.clear()
        velocity_panels.draw_semblance(self.semblance, self.analysis, self.unit)
        self.semblance.set_ylabel("Time (ms)")
        (self.line,) = self.semblance.plot([], [], "o", color=velocity_panels.COLOURS[0], markeredgecolor="black")
        self.mesh = velocity_panels.draw_gather(self.gather, self.analysis, None, self.unit)
        # A pick below the traces' end must be within reach too.
        self.semblance.set_ylim(bottom=max(self.semblance.get_ylim()[0], _MARGIN * self.picks()[0].max(initial=0)))
        self.semblance.format_coord = lambda velocity, time: f"{time:.{_DIGITS}g} ms, {velocity:.0f}"

    def draw_picks(self) -> str:
        picks = self.picks()
        is_own = self.node in self.edited.picks
        self.line.set_data(picks[1], picks[0])
        self.line.set_linestyle("-" if is_own else ":")
        self.mesh.set_array(self.analysis.corrected(picks)[self.analysis.is_filled].T)
        whose = "its own picks" if is_own else "the picks around it" if picks.size else "no picks"
        canvas.set_title(self.gather, f"Bin {self.shown + 1} of {self.count}, with {whose}")
        table = self.edited.table()
        return (table and table.imaginary()) or _HELP

    def press(self, event: Any, deletes: bool) -> None:
        gripped = self._gripped(event)
        if not deletes:
            self.edited.begin_change()
            self.held = gripped
            if gripped is None:
                self._move_to(event)
        elif gripped is not None:
            self.edited.begin_change()
            self.edited.put(self.node, {time: each for time, each in self._function().items() if time != gripped})
            self.refresh()

    def drag(self, event: Any) -> None:
        if self.held is not None:
            self._move_to(event)

    def let_go(self) -> None:
        self.held = None

    def _function(self) -> Function:
        return self.edited.picks.get(self.node) or function_of(self.picks())

    def _gripped(self, event: Any) -> float | None:
        """The time of the pick under the mouse."""
        if not (function := self._function()):
            return None
        pixels = self.semblance.transData.transform([(velocity, time) for time, velocity in function.items()])
        distances = np.hypot(*(pixels - (event.x, event.y)).T)
        return list(function)[int(distances.argmin())] if distances.min() <= _GRIP else None

    def _move_to(self, event: Any) -> None:
        """The pick that is held, or else a new one. It does not take the time of another."""
        time, velocity = (float(f"{value:.{_DIGITS}g}") for value in (max(event.ydata, 0), event.xdata))
        others = {each: own for each, own in self._function().items() if each != self.held}
        if time not in others or self.held is None:
            self.edited.put(self.node, others | {time: velocity})
            self.held = time
            self.refresh()
