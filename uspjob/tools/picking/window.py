"""What both windows of uspjob pick have: keys, buttons, a line of news, and care for what is not saved."""

import abc
from collections.abc import Callable
from typing import Any

from uspjob import report
from uspjob.errors import DataError
from uspjob.tools.picking.edited import Edited

KEYS_HELP = "Keys: left, right, u to undo, s to save, q."


class PickWindow(abc.ABC):
    """It shows one of `count` bins or shots at a time. The mouse works in the axes `picked_in`."""

    def __init__(self, figure: Any, picked_in: Any, edited: Edited[Any, Any], count: int) -> None:
        from matplotlib.widgets import Button

        self.figure = figure
        self.picked_in = picked_in
        self.edited = edited
        self.count = count
        self.shown = 0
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
        figure.canvas.mpl_connect("button_release_event", lambda _event: self.let_go())
        figure.canvas.mpl_connect("key_press_event", self._on_key)

    @abc.abstractmethod
    def draw(self) -> None:
        """The bin or shot that is shown, without its picks."""

    @abc.abstractmethod
    def draw_picks(self) -> str:
        """Returns what to say below them."""

    @abc.abstractmethod
    def press(self, event: Any, deletes: bool) -> None: ...

    @abc.abstractmethod
    def drag(self, event: Any) -> None:
        """Also where no button is held."""

    @abc.abstractmethod
    def let_go(self) -> None: ...

    def run(self) -> None:
        """Until the window is closed."""
        from matplotlib import pyplot

        try:
            self.show(0)
            pyplot.show(block=True)
        finally:
            if self.edited.has_changes and self.edited.picks:
                self.edited.write(unsaved := f"{self.edited.path}.unsaved")
                report.warn(f"the last changes were not saved to {self.edited.path}; they are in {unsaved}")

    def show(self, number: int) -> None:
        self.shown = number % self.count
        self.let_go()
        self.draw()
        self.refresh()

    def undo(self) -> None:
        self.let_go()
        self.edited.undo()
        self.refresh()

    def save(self) -> None:
        try:
            report.inform(outcome := self.edited.save())
        except DataError as error:
            report.warn(outcome := str(error))
        self.refresh(outcome)

    def refresh(self, news: str = "") -> None:
        usual = self.draw_picks()
        self.status.set_text(news or usual)
        self.figure.canvas.draw_idle()

    def _on_press(self, event: Any) -> None:
        from matplotlib.backend_bases import MouseButton

        # The toolbar takes the lock while it zooms or pans.
        if event.inaxes is not self.picked_in or self.figure.canvas.widgetlock.locked():
            return
        if event.button in (MouseButton.LEFT, MouseButton.RIGHT):
            self.press(event, event.button == MouseButton.RIGHT)

    def _on_motion(self, event: Any) -> None:
        if event.inaxes is self.picked_in:
            self.drag(event)

    def _on_key(self, event: Any) -> None:
        from matplotlib import pyplot

        if event.key == "q":
            pyplot.close(self.figure)
        elif action := self.keys.get(event.key.removeprefix("ctrl+") if event.key else ""):
            action()
