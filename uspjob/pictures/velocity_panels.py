"""Velocity analyses: semblance with its picks, beside the corrected gather."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from uspjob.arrays import Array
from uspjob.pictures import canvas
from uspjob.seismic.signals.sampling import TimeAxis


class Analysis(NamedTuple):
    """`semblance` is (times, velocities), `picks` (2, n), and `gather` (offsets, samples)."""

    title: str
    semblance: Array
    times: Array
    velocities: Array
    picks: Array
    gather: Array
    offsets: Array
    axis: TimeAxis


def figure(analyses: Sequence[Analysis], unit: str) -> Any:
    drawing = canvas.new_figure(1 + 5.2 * len(analyses), 6.4)
    pairs = drawing.subplots(1, 2 * len(analyses), sharey=True).reshape(-1, 2)
    for (left, right), each in zip(pairs, analyses, strict=True):
        top = max(float(np.quantile(each.semblance, 0.999)), 1e-6)
        left.pcolormesh(each.velocities, each.times, each.semblance, vmin=0, vmax=top, cmap="magma_r", rasterized=True)
        left.plot(each.picks[1], each.picks[0], ".-", color="tab:cyan", linewidth=1)
        speeds = max(each.velocities[0], each.picks[1].min() / 1.5), min(each.velocities[-1], each.picks[1].max() * 1.5)
        left.set(xlim=speeds, xlabel=f"Velocity ({unit}/s)" if unit else "Velocity")
        canvas.set_title(left, each.title)
        filled = each.gather.any(axis=1) | (not each.gather.any())
        clip = float(np.quantile(np.abs(each.gather), 0.99)) or 1
        right.pcolormesh(
            each.offsets[filled],
            each.axis.times,
            each.gather[filled].T,
            vmin=-clip,
            vmax=clip,
            cmap="gray_r",
            rasterized=True,
        )
        right.set(xlabel=f"Offset ({unit})" if unit else "Offset", ylim=(each.times[-1], each.axis.origin))
        canvas.set_title(right, "Corrected")
    pairs[0, 0].set_ylabel("Time (ms)")
    return drawing
