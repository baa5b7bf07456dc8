"""The window of uspjob pick: one bin's semblance, whose picks follow the mouse, and its gather."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from uspjob import report
from uspjob.arrays import Array
from uspjob.errors import DataError
from uspjob.pictures import canvas, velocity_panels
from uspjob.pictures.velocity_panels import Analysis
from uspjob.tools.picking.picks import EditedTable, Function, Node, function_of

# In pixels: a click this near to a pick takes hold of it.
_GRIP = 10
# The digits of a picked time or velocity.
_DIGITS = 4
# The panel reaches this multiple of the last pick's time.
_MARGIN = 1.01
_HELP = "Click to add a pick, drag to move it, right-click to delete it. Keys: left, right, u to undo, s to save, q."


class PickWindow:
    """`analyses` make the panels of the bins, each when it is first shown."""

    def __init__(self, figure: Any, analyses: Sequence[Callable[[], Analysis]], edited: EditedTable, unit: str) -> None:
        from matplotlib.widgets import Button

        self.figure = figure
        self.analyses = analyses
        self.edited = edited
        self.unit = unit
        self.shown = 0
        # The time of the pick that is being dragged.
        self.held: float | None = None
        self.semblance, self.gather = figure.subplots(1, 2, sharey=True)
        figure.subplots_adjust(left=0.08, right=0.98, bottom=0.17, top=0.95, wspace=0.04)
        self.status = figure.text(0.08, 0.075, "", fontsize=9, parse_math=False)
        self.keys: dict[str, Callable[[], None]] = {
            "left": lambda: self.show(self.shown - 1),
            "right": lambda: self.show(self.shown + 1),
            "u": self.undo,
            "s": self.save,
        }
        self.buttons = {}
        for place, (label, key) in enumerate({"Previous": "left", "Next": "right", "Undo": "u", "Save": "s"}.items()):
            self.buttons[label] = Button(figure.add_axes((0.08 + 0.12 * place, 0.015, 0.11, 0.04)), label)
            self.buttons[label].on_clicked(lambda _event, key=key: self.keys[key]())  # type: ignore[misc]
        figure.canvas.mpl_connect("button_press_event", self._on_press)
        figure.canvas.mpl_connect("motion_notify_event", self._on_motion)
        figure.canvas.mpl_connect("button_release_event", self._on_release)
        figure.canvas.mpl_connect("key_press_event", self._on_key)
        self.show(0)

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

    def run(self) -> None:
        """Until the window is closed."""
        from matplotlib import pyplot

        pyplot.show(block=True)

    def show(self, number: int) -> None:
        self.shown = number % len(self.analyses)
        self.held = None
        self.semblance.clear()
        self.gather.clear()
        velocity_panels.draw_semblance(self.semblance, self.analysis, self.unit)
        self.semblance.set_ylabel("Time (ms)")
        (self.line,) = self.semblance.plot([], [], "o", color=velocity_panels.COLOURS[0], markeredgecolor="black")
        self.mesh = velocity_panels.draw_gather(self.gather, self.analysis, None, self.unit)
        # A pick below the traces' end must be within reach too.
        self.semblance.set_ylim(bottom=max(self.semblance.get_ylim()[0], _MARGIN * self.picks()[0].max(initial=0)))
        self.semblance.format_coord = lambda velocity, time: f"{time:.{_DIGITS}g} ms, {velocity:.0f}"
        self._refresh()

    def undo(self) -> None:
        self.held = None
        self.edited.undo()
        self._refresh()

    def save(self) -> None:
        try:
            report.inform(outcome := self.edited.save())
        except DataError as error:
            report.warn(outcome := str(error))
        self._refresh(outcome)

    def _refresh(self, news: str = "") -> None:
        picks = self.picks()
        is_own = self.node in self.edited.functions
        self.line.set_data(picks[1], picks[0])
        self.line.set_linestyle("-" if is_own else ":")
        self.mesh.set_array(self.analysis.corrected(picks)[self.analysis.is_filled].T)
        whose = "its own picks" if is_own else "the picks around it" if picks.size else "no picks"
        canvas.set_title(self.gather, f"Bin {self.shown + 1} of {len(self.analyses)}, with {whose}")
        table = self.edited.table()
        self.status.set_text(news or (table and table.imaginary()) or _HELP)
        self.figure.canvas.draw_idle()

    def _function(self) -> Function:
        return self.edited.functions.get(self.node) or function_of(self.picks())

    def _gripped(self, event: Any) -> float | None:
        """The time of the pick under the mouse."""
        if not (function := self._function()):
            return None
        pixels = self.semblance.transData.transform([(velocity, time) for time, velocity in function.items()])
        distances = np.hypot(*(pixels - (event.x, event.y)).T)
        return list(function)[int(distances.argmin())] if distances.min() <= _GRIP else None

    def _on_press(self, event: Any) -> None:
        from matplotlib.backend_bases import MouseButton

        # The toolbar takes the lock while it zooms or pans.
        if event.inaxes is not self.semblance or self.figure.canvas.widgetlock.locked():
            return
        gripped = self._gripped(event)
        if event.button == MouseButton.LEFT:
            self.edited.begin_change()
            self.held = gripped
            if gripped is None:
                self._move_to(event)
        elif event.button == MouseButton.RIGHT and gripped is not None:
            self.edited.begin_change()
            self.edited.put(self.node, {time: each for time, each in self._function().items() if time != gripped})
            self._refresh()

    def _on_motion(self, event: Any) -> None:
        if self.held is not None and event.inaxes is self.semblance:
            self._move_to(event)

    def _on_release(self, _event: Any) -> None:
        self.held = None

    def _move_to(self, event: Any) -> None:
        """The pick that is held, or else a new one. It does not take the time of another."""
        time, velocity = (float(f"{value:.{_DIGITS}g}") for value in (max(event.ydata, 0), event.xdata))
        others = {each: own for each, own in self._function().items() if each != self.held}
        if time not in others or self.held is None:
            self.edited.put(self.node, others | {time: velocity})
            self.held = time
            self._refresh()

    def _on_key(self, event: Any) -> None:
        from matplotlib import pyplot

        if event.key == "q":
            pyplot.close(self.figure)
        elif action := self.keys.get(event.key.removeprefix("ctrl+") if event.key else ""):
            action()
