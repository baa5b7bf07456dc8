"""shotroll's picture: the excess by velocity and frequency, and a shot before and after."""

import functools
from typing import Any

import numpy as np

from uspjob.arrays import Array
from uspjob.engine.reading import Reader
from uspjob.formats.reading.selection import take_in_order
from uspjob.formats.reading.sources import Source
from uspjob.pictures import canvas, panels, views
from uspjob.programs.shotroll.cone import Cone
from uspjob.running.operations import Traces
from uspjob.seismic.signals.levelling import peak_sizes
from uspjob.seismic.signals.sampling import TimeAxis
from uspjob.seismic.survey.checked import shots_of

# The most traces of the shot that are drawn.
_MOST_TRACES = 1000
# The colours end at this many times the rms that each trace is left with.
_CLIP = 3


def middle_shot(source: Source, reader: Reader) -> Traces:
    shots = shots_of(source, reader)
    positions = np.flatnonzero(shots == np.sort(shots)[len(shots) // 2])[:_MOST_TRACES]
    block = take_in_order(source, positions)
    values = np.nan_to_num(block.floats(), posinf=0, neginf=0) * block.live()[:, None]
    return Traces(values, block.without_samples(), TimeAxis.of(source), positions)


def figure(source: Source, shot: Traces, roll: Array, cone: Cone | None, fastest: float) -> Any:
    """The three shots have one scale."""
    left = shot.samples - roll
    parts = {"As it was": shot.samples, "What is left": left, "What is removed": roll}
    sizes = peak_sizes(left.std(axis=1, keepdims=True, dtype=float))
    row = [
        views.of_section(title, values / sizes, source.line)._replace(x=views.Axis("Trace"), scale=_CLIP, width=4)
        for title, values in parts.items()
    ]
    return panels.sheet([row], cone and functools.partial(_draw_excess, cone, fastest, source.length_unit))


def _draw_excess(cone: Cone, fastest: float, unit: str, axes: Any) -> None:
    from matplotlib.colors import LogNorm
    from matplotlib.ticker import LogLocator, NullFormatter, ScalarFormatter

    speeds = fastest / cone.edges
    colours = axes.pcolormesh(cone.bands.edges, speeds, cone.excess.T, cmap="magma_r", norm=LogNorm(1, 30))
    bands, classes = np.nonzero(cone.is_roll)
    axes.plot(cone.bands.centres[bands], np.sqrt(speeds[classes] * speeds[classes + 1]), ".", color="tab:cyan")
    axes.set(xscale="log", yscale="log", xlabel="Frequency (Hz)")
    axes.set_ylabel(views.with_unit("Offset over time", unit and f"{unit}/s"))
    for scale in (axes.xaxis, axes.yaxis):
        scale.set(major_locator=LogLocator(subs=(1, 2, 5)), major_formatter=ScalarFormatter())
        scale.set_minor_formatter(NullFormatter())
    axes.figure.colorbar(colours, ax=axes, label="Times the background", format="%g", pad=0.02)
    canvas.set_title(axes, "What stands out; dots are ground roll")
