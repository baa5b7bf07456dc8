"""First breaks: on some shots, and all of them as time against place."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from uspjob.arrays import Array
from uspjob.pictures import canvas
from uspjob.pictures.views import with_unit
from uspjob.seismic.refraction.picks import PickedSurvey

# Of a line with more shots, only so many are drawn against place, since they would hide each other.
_MOST_SHOTS = 40
# A shot with more traces is drawn in shades, and not as wiggles.
_MOST_WIGGLES = 72
# In trace spacings: where a wiggle is cut off.
_WIDEST_WIGGLE = 0.9


class DrawnShot(NamedTuple):
    """`samples` is (traces, times), scaled so that a first break is about 1. A trace without a pick has NaN."""

    record: int
    channels: Array
    times: Array
    samples: Array
    picks: Array


def figure(shots: Sequence[DrawnShot], survey: PickedSurvey | None, unit: str) -> Any:
    """Where nothing is picked, there is no `survey`."""
    drawing = canvas.new_figure(15, 10)
    above, below = drawing.subfigures(2, height_ratios=(3, 2))
    for axes, shot in zip(above.subplots(1, len(shots), squeeze=False)[0], shots, strict=True):
        draw_shot(axes, shot)
    axes = below.subplots()
    if survey:
        draw_times(axes, survey, survey.rows["time"], unit)
    canvas.set_title(axes, f"{len(survey.rows) if survey else 'No'} picks")
    return drawing


def draw_shot(axes: Any, shot: DrawnShot) -> Any:
    """Returns the line of its picks."""
    count = len(shot.channels)
    if count > _MOST_WIGGLES:
        half = (shot.times[1] - shot.times[0]) / 2
        extent = (-0.5, count - 0.5, shot.times[-1] + half, shot.times[0] - half)
        axes.imshow(shot.samples.T, "gray", aspect="auto", extent=extent, vmin=-1, vmax=1, interpolation="nearest")
    else:
        wiggles = np.arange(count) + shot.samples.T.clip(-_WIDEST_WIGGLE, _WIDEST_WIGGLE)
        axes.plot(wiggles, shot.times, color="black", linewidth=0.4)
    (picks,) = axes.plot(
        shot.picks, "_" if count <= _MOST_WIGGLES else ".", color="red", markersize=5 if count <= _MOST_WIGGLES else 2
    )
    marked = np.unique(np.linspace(0, count - 1, 5).round().astype(int))
    axes.set_xticks(marked, shot.channels[marked])
    axes.set(xlabel="Channel", ylabel="Time (ms)", ylim=(shot.times[-1], shot.times[0]))
    canvas.set_title(axes, f"Record {shot.record}")
    return picks


def draw_times(axes: Any, survey: PickedSurvey, times: Array, unit: str, modelled: Array | None = None) -> None:
    """Against the receivers' places on a line, in a colour for each shot; or on an area against the offsets."""
    axes.grid(alpha=0.3)
    if survey.is_area:
        axes.plot(survey.offsets, times, ".", markersize=1, color="black", rasterized=True)
        axes.set(xlabel=with_unit("Offset", unit), ylabel="Time (ms)")
        return
    receivers = survey.shown_positions[1]
    shots = survey.shots_in_order
    size = 2 if np.bincount(survey.shot_of).max() > _MOST_WIGGLES else 4
    for number, shot in enumerate(shots[:: -(-len(shots) // _MOST_SHOTS)]):
        own = np.flatnonzero(survey.shot_of == shot)
        own = own[np.argsort(receivers[own])]
        colour = f"C{number % 10}"
        axes.plot(receivers[own], times[own], ".", color=colour, markersize=size)
        lines = times if modelled is None else modelled
        axes.plot(receivers[own], lines[own], color=colour, linewidth=0.3 if modelled is None else 0.7)
    axes.set(xlabel=with_unit("Distance", unit), ylabel="Time (ms)")
    axes.ticklabel_format(useOffset=False, style="plain")
