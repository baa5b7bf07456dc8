"""Draws views side by side."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from uspjob.arrays import Array
from uspjob.pictures import canvas
from uspjob.pictures.views import ROSE_DEGREES, Axis, View

# More traces than this are thinned, since their wiggles would merge.
_MOST_WIGGLES = 150
_NO_DATA = "#f3e3c3"


def limits(views: Sequence[View], clip: float) -> tuple[float, float]:
    """The ends of the one scale: symmetric about 0, unless nothing is negative, as in a velocity or a fold."""
    values = np.concatenate([view.values[np.isfinite(view.values)] for view in views]).astype(np.float64)
    if views[0].quantity == "Velocity":
        return values.min(initial=1e9), max(values.max(initial=0), values.min(initial=1e9) + 1)
    if views[0].quantity == "Fold":
        return 0, values.max()
    # Mutes would otherwise decide the percentile.
    nonzero = values[values != 0]
    if not len(nonzero):
        return -1, 1
    top = float(np.percentile(np.abs(nonzero), clip))
    return (-top, top) if values.min() < 0 else (float(values.min()) if values.min() < top else 0, top)


def figure(
    views: Sequence[View], clip: float = 99, wiggle: bool = False, own_scales: bool = False, all_bars: bool = False
) -> Any:
    """The views share one scale and its colour bar, unless they have `own_scales`. Amplitudes then have no bar,
    unless there are `all_bars`."""
    drawing = canvas.new_figure(1.6 + sum(view.width for view in views) + 1.6 * (len(views) == 1), 5.4)
    _draw_row(drawing, views, clip, wiggle, own_scales, all_bars)
    return drawing


def sheet(rows: Sequence[Sequence[View]]) -> Any:
    drawing = canvas.new_figure(1.6 + max(sum(view.width for view in row) for row in rows), 6.2 * len(rows))
    for part, row in zip(drawing.subfigures(len(rows), squeeze=False)[:, 0], rows, strict=True):
        _draw_row(part, row, 99, False, True)
    return drawing


def _draw_row(
    drawing: Any, views: Sequence[View], clip: float, wiggle: bool, own_scales: bool, all_bars: bool = False
) -> None:
    import matplotlib
    from matplotlib.ticker import MaxNLocator

    widths = [view.width for view in views]
    alike = len({(view.y, view.values.shape[1]) for view in views}) == 1
    all_axes = drawing.subplots(1, len(views), squeeze=False, sharey=alike, width_ratios=widths)[0]
    low, high = limits(views, clip)
    for axes, view in zip(all_axes, views, strict=True):
        low, high = limits([view], clip) if own_scales else (low, high)
        colours = matplotlib.colormaps[
            "turbo"
            if view.quantity == "Velocity"
            else "viridis"
            if low >= 0
            else "gray_r"
            if view.is_section
            else "RdBu_r"
        ]
        across = _ends(view.x, view.values.shape[0])
        down = _ends(view.y, view.values.shape[1])
        if wiggle:
            _wiggles(axes, view, high)
        else:
            image = axes.imshow(
                view.values.T.clip(low, high),
                colours.with_extremes(bad=_NO_DATA),
                aspect="auto",
                vmin=low,
                vmax=high,
                origin="lower",
                extent=(*across, *down),
            )
            axes.set_xlim(across)
            if own_scales and (low >= 0 or all_bars):
                drawing.colorbar(image, ax=axes, label=view.quantity, aspect=30, pad=0.02)
        axes.set(ylim=down[::-1] if view.is_section else down, xlabel=view.x.label)
        axes.set_ylabel(view.y.label if axes is all_axes[0] or not alike else "")
        for scale, axis in ((axes.xaxis, view.x), (axes.yaxis, view.y)):
            scale.set_major_locator(
                MaxNLocator(
                    "auto" if view.width > 2 or axis is view.y else 4,
                    integer=abs(axis.step) >= 1,
                    steps=[1, 2, 5, 10],
                    min_n_ticks=1,
                )
            )
        axes.ticklabel_format(useOffset=False, style="plain")
        canvas.set_title(axes, view.title)
    if not (wiggle or own_scales):
        clipped = f", clipped at {clip:g}%" if clip < 100 and views[0].quantity != "Fold" else ""
        drawing.colorbar(image, ax=all_axes, label=views[0].quantity + clipped, aspect=30, pad=0.02)


def _ends(axis: Axis, count: int) -> tuple[float, float]:
    return axis.first - axis.step / 2, axis.first + (count - 0.5) * axis.step


def _wiggles(axes: Any, view: View, clip: float) -> None:
    """A sample at the clip swings as far as the next trace that is drawn."""
    stride = -(-len(view.values) // _MOST_WIGGLES)
    traces, samples = view.values.shape
    times: Array = view.y.first + view.y.step * np.arange(samples)
    for index in range(0, traces, stride):
        centre = view.x.first + index * view.x.step
        swing = (view.values[index] / clip).clip(-1, 1)
        curve = centre + swing * stride * view.x.step
        axes.plot(curve, times, color="black", linewidth=0.4)
        axes.fill_betweenx(times, centre, curve, where=swing > 0, interpolate=True, color="black", linewidth=0)
    axes.set_xlim(view.x.first - stride * view.x.step, view.x.first + (traces + stride - 1) * view.x.step)


def rose_figure(views: Sequence[View]) -> Any:
    from matplotlib.ticker import MaxNLocator

    drawing = canvas.new_figure(5.6 * len(views), 5.8)
    all_axes = drawing.subplots(1, len(views), squeeze=False, subplot_kw={"projection": "polar"})[0]
    for axes, view in zip(all_axes, views, strict=True):
        middles = np.radians(view.x.first + view.x.step * np.arange(len(view.values)))
        axes.bar(middles, view.values, np.radians(ROSE_DEGREES), edgecolor="white", linewidth=0.5)
        axes.set(ylim=(0, 1.05 * max(each.values.max() for each in views)), xlabel=view.x.label)
        axes.yaxis.set_major_locator(MaxNLocator(4, integer=True))
        canvas.set_title(axes, view.title)
    return drawing
