"""The window for first breaks: one shot, over which the mouse draws its picks."""

from typing import Any

import numpy as np

from uspjob.arrays import Array
from uspjob.formats.reading.selection import take_in_order
from uspjob.pictures import break_panels, canvas
from uspjob.seismic.refraction.arrivals import arrival_times
from uspjob.seismic.refraction.picks import PickedSurvey
from uspjob.seismic.signals.levelling import peak_sizes
from uspjob.seismic.signals.sampling import TimeAxis
from uspjob.seismic.survey.checked import Survey
from uspjob.tools.picking.breaks import EditedBreaks
from uspjob.tools.picking.window import KEYS_HELP, PickWindow

# The digits of a picked time.
_DIGITS = 5
# The factor by which the up and down keys change the gain.
_GAIN_STEP = 2
# In periods: a trace is scaled by its peak until so long after its break, so that the ground roll does not count.
_SCALED_PERIODS = 1
# In periods: the window first reaches so far below the last break.
_SHOWN_PERIODS = 3
_HELP = f"Click or drag to pick, and with the right button to delete. Up and down change the gain. {KEYS_HELP}"


class BreakWindow(PickWindow):
    """`period` is the data's, in ms."""

    edited: EditedBreaks

    def __init__(self, figure: Any, survey: Survey, edited: EditedBreaks, period: float) -> None:
        self.survey = survey
        self.period = period
        self.gain = 1.0
        self.shots = edited.given.shots_in_order
        self.breaks = _likely_breaks(edited.given)
        # While a button is held: the trace and the time at which the mouse last was.
        self.held: tuple[int, float] | None = None
        self.deletes = False
        super().__init__(figure, figure.subplots(), edited, len(self.shots))
        self.keys["up"] = lambda: self._change_gain(_GAIN_STEP)
        self.keys["down"] = lambda: self._change_gain(1 / _GAIN_STEP)

    @property
    def shot(self) -> int:
        return int(self.shots[self.shown])

    @property
    def rows(self) -> Array:
        """Of this shot's traces in the survey, by channel."""
        given = self.edited.given
        rows = np.flatnonzero(given.shot_of == self.shot)
        return rows[np.argsort(given.rows["channel"][rows])]

    def draw(self) -> None:
        rows = self.rows
        times, values = self._traces(rows)
        is_early = times <= self.breaks[rows, None] + _SCALED_PERIODS * self.period
        values *= self.gain / peak_sizes(values * is_early)
        record = self.edited.given.record_of(self.shot)
        drawn = break_panels.DrawnShot(record, self.edited.given.rows["channel"][rows], times, values, np.nan * rows)
        self.picked_in.clear()
        self.line = break_panels.draw_shot(self.picked_in, drawn)
        last = self.breaks[rows].max() + _SHOWN_PERIODS * self.period
        self.picked_in.set_ylim(bottom=np.clip(last, times[1], times[-1]))
        canvas.set_title(self.picked_in, f"Record {record}, shot {self.shown + 1} of {self.count}")

    def draw_picks(self) -> str:
        times = self.edited.picks.get(self.shot, {})
        self.line.set_ydata([times.get(row, np.nan) for row in self.rows.tolist()])
        return _HELP

    def press(self, event: Any, deletes: bool) -> None:
        self.edited.begin_change()
        self.deletes = deletes
        self.held = self._under(event)
        self.drag(event)

    def drag(self, event: Any) -> None:
        """The traces that a quick stroke has passed get their picks on a straight line."""
        if self.held is None:
            return
        (first, start), (last, end) = self.held, self._under(event)
        count = abs(last - first) + 1
        rows = self.rows[np.linspace(last, first, count).round().astype(int)].tolist()
        times = {row: time for row, time in self.edited.picks.get(self.shot, {}).items() if row not in rows}
        if not self.deletes:
            drawn = np.linspace(end, start, count)
            times |= {row: float(f"{time:.{_DIGITS}g}") for row, time in zip(rows, drawn, strict=True)}
        self.edited.put(self.shot, times)
        self.held = last, end
        self.refresh()

    def let_go(self) -> None:
        self.held = None

    def _under(self, event: Any) -> tuple[int, float]:
        return int(np.clip(round(event.xdata), 0, len(self.rows) - 1)), float(event.ydata)

    def _traces(self, rows: Array) -> tuple[Array, Array]:
        """The times since the shot, and the traces at those, whose delays may differ."""
        source = self.survey.source
        values = np.nan_to_num(take_in_order(source, self.survey.traces[rows]).floats(), posinf=0, neginf=0)
        values -= values.mean(axis=1, keepdims=True)
        own = TimeAxis.required(source).interval * np.arange(values.shape[1]) + self.survey.rows["delay"][rows, None]
        times = own[own[:, 0].argmin()]
        return times, np.array([np.interp(times, *trace, 0, 0) for trace in zip(own, values, strict=True)])

    def _change_gain(self, factor: float) -> None:
        """The zoom is kept."""
        limits = {"xlim": self.picked_in.get_xlim(), "ylim": self.picked_in.get_ylim()}
        self.gain *= factor
        self.show(self.shown)
        self.picked_in.set(**limits)


def _likely_breaks(given: PickedSurvey) -> Array:
    """For every trace. Without picks they are infinite."""
    is_picked = (given.rows["time"] > 0) & (given.offsets > 0)
    if not is_picked.any():
        return np.full(len(is_picked), np.inf)
    return arrival_times(PickedSurvey(given.rows[is_picked]), given.sources, given.receivers)
