"""Draws views side by side."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from uspjob.arrays import Array
from uspjob.pictures import canvas
from uspjob.pictures.views import ROSE_DEGREES, Axis, View

# More traces than this are thinned, since their wiggles would merge.
_MOST_WIGGLES = 150
_NO_DATA = "#f3e3c3"
# What is not signal lies under this colour, which hides at most that share of it.
_SHADE = "#c9d8ea"
_DEEPEST_SHADE = 0.78
# Velocities that are laid over a section hide this share of it.
_TINT = 0.35
# In usual steps: a wider gap between two traces is left empty.
_WIDEST_GAP = 1.6
# The height of a profile of elevations, as a share of its section's.
_PROFILE_SHARE = 0.22
# The width of what a sheet has beside its first row.
_BESIDE_INCHES = 7
DELAY = "Delay (ms)"


def limits(views: Sequence[View], clip: float) -> tuple[float, float]:
    """The ends of the one scale: symmetric about 0, unless nothing is negative, as in a velocity or a fold."""
    if views[0].scale:
        return -views[0].scale, views[0].scale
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
    return (
        (-top, top)
        if values.min() < 0 or views[0].quantity == DELAY
        else (float(values.min()) if values.min() < top else 0, top)
    )


def figure(
    views: Sequence[View], clip: float = 99, wiggle: bool = False, own_scales: bool = False, all_bars: bool = False
) -> Any:
    """The views share one scale and its colour bar, unless they have `own_scales`. Amplitudes then have no bar,
    unless there are `all_bars`."""
    drawing = canvas.new_figure(1.6 + sum(view.width for view in views) + 1.6 * (len(views) == 1), 5.4)
    draw_row(drawing, views, clip, wiggle, own_scales, all_bars)
    return drawing


def sheet(rows: Sequence[Sequence[View]], beside: Callable[[Any], None] | None = None) -> Any:
    """`beside` draws on axes at the start of the first row."""
    widths = [sum(view.width for view in row) for row in rows]
    drawing = canvas.new_figure(1.6 + max(widths[0] + _BESIDE_INCHES * bool(beside), *widths), 6.2 * len(rows))
    parts = list(drawing.subfigures(len(rows), squeeze=False)[:, 0])
    if beside:
        first, parts[0] = parts[0].subfigures(1, 2, width_ratios=[_BESIDE_INCHES, widths[0]])
        beside(first.subplots())
    for part, row in zip(parts, rows, strict=True):
        draw_row(part, row, 99, False, True)
    return drawing


def draw_row(
    drawing: Any, views: Sequence[View], clip: float, wiggle: bool, own_scales: bool, all_bars: bool = False
) -> None:
    widths = [view.width for view in views]
    alike = len({(view.y, view.values.shape[1]) for view in views}) == 1
    all_axes = drawing.subplots(1, len(views), squeeze=False, sharey=alike, width_ratios=widths)[0]
    low, high = limits(views, clip)
    for axes, view in zip(all_axes, views, strict=True):
        low, high = limits([view], clip) if own_scales else (low, high)
        if wiggle:
            _wiggles(axes, view, high)
        else:
            image = _colours(axes, view, low, high)
            if own_scales and (low >= 0 or all_bars or view.quantity == DELAY):
                drawing.colorbar(image, ax=axes, label=view.quantity, aspect=30, pad=0.02)
        if view.velocities is not None:
            tints = _velocities(axes, view, views)
        _label(axes, view, axes is all_axes[0] or not alike)
        canvas.set_title(_profiles(axes, view) if view.profiles else axes, view.title)
    if any(view.velocities is not None for view in views):
        # matplotlib lays a bar of the whole row over those of single panels.
        drawing.colorbar(
            tints, ax=all_axes[-1] if own_scales else all_axes, label="Interval velocity", aspect=30, pad=0.02
        )
    if not (wiggle or own_scales):
        clipped = f", clipped at {clip:g}%" if clip < 100 and views[0].quantity != "Fold" else ""
        drawing.colorbar(image, ax=all_axes, label=views[0].quantity + clipped, aspect=30, pad=0.02)


def _colours(axes: Any, view: View, low: float, high: float) -> Any:
    import matplotlib

    name = "viridis" if low >= 0 else "gray_r" if view.is_section and view.quantity != DELAY else "RdBu_r"
    name = view.colours or ("turbo" if view.quantity == "Velocity" else name)
    colours = matplotlib.colormaps[name].with_extremes(bad=_NO_DATA)
    down = _ends(view.y, view.values.shape[1])
    values = view.values.T.clip(low, high)
    if view.positions is not None:
        # Each trace has a column of its own, and an empty one follows it.
        spaced = np.insert(values, np.arange(1, values.shape[1]), np.nan, axis=1)
        rows = np.linspace(*down, len(values) + 1)
        return axes.pcolormesh(_edges(view.positions), rows, spaced, cmap=colours, vmin=low, vmax=high, rasterized=True)
    frame = {"aspect": "auto", "origin": "lower", "extent": (*_ends(view.x, view.values.shape[0]), *down)}
    image = axes.imshow(values, colours, vmin=low, vmax=high, **frame)
    if view.belief is not None:
        veil = np.empty((*values.shape, 4), np.float32)
        veil[..., :3] = matplotlib.colors.to_rgb(_SHADE)
        veil[..., 3] = _DEEPEST_SHADE * (1 - view.belief.T)
        axes.imshow(veil, **frame)
    return image


def _velocities(axes: Any, view: View, row: Sequence[View]) -> Any:
    """Over what is drawn already, on one scale for the row."""
    assert view.velocities is not None
    known = np.concatenate(
        [each.velocities[np.isfinite(each.velocities)] for each in row if each.velocities is not None]
    )
    low = known.min(initial=1e9)
    scale = {"cmap": "turbo", "vmin": low, "vmax": max(known.max(initial=0), low + 1), "alpha": _TINT, "zorder": 3}
    rows = np.linspace(*_ends(view.y, view.values.shape[1]), view.values.shape[1] + 1)
    if view.positions is None:
        extent = (*_ends(view.x, len(view.values)), rows[0], rows[-1])
        return axes.imshow(view.velocities.T, aspect="auto", origin="lower", extent=extent, **scale)
    spaced = np.insert(view.velocities.T, np.arange(1, len(view.values)), np.nan, axis=1)
    return axes.pcolormesh(_edges(view.positions), rows, spaced, rasterized=True, **scale)


def _edges(positions: Array) -> Array:
    """The left and the right one of each trace. Neighbours meet halfway, unless a trace is missing between them."""
    gaps = np.diff(positions)
    usual = float(np.median(gaps[gaps > 0])) if gaps.any() else 1
    halves = np.pad(np.where(gaps > _WIDEST_GAP * usual, usual, gaps), 1, constant_values=usual) / 2
    return np.stack([positions - halves[:-1], positions + halves[1:]], axis=1).ravel()


def _label(axes: Any, view: View, has_y_label: bool) -> None:
    from matplotlib.ticker import MaxNLocator

    down = _ends(view.y, view.values.shape[1])
    axes.set(ylim=down[::-1] if view.is_section else down, xlabel=view.x.label, ylabel=view.y.label * has_y_label)
    for scale, axis in ((axes.xaxis, view.x), (axes.yaxis, view.y)):
        count: Any = "auto" if view.width > 2 or axis is view.y else 4
        scale.set_major_locator(MaxNLocator(count, integer=abs(axis.step) >= 1, steps=[1, 2, 5, 10], min_n_ticks=1))
    axes.ticklabel_format(useOffset=False, style="plain")


def _profiles(axes: Any, view: View) -> Any:
    """Returns the axes that it adds above the section's."""
    across = axes.get_xlim()
    above = axes.inset_axes((0, 1.03, 1, _PROFILE_SHARE), sharex=axes)
    for label, heights in view.profiles.items():
        above.plot(view.places, heights, ".", markersize=2, label=label)
    above.set(ylabel="Elevation", xlim=across)
    above.tick_params(labelbottom=False)
    above.ticklabel_format(axis="y", useOffset=False, style="plain")
    above.legend(fontsize=8, ncols=len(view.profiles), markerscale=3)
    return above


def _ends(axis: Axis, count: int) -> tuple[float, float]:
    return axis.first - axis.step / 2, axis.first + (count - 0.5) * axis.step


def _wiggles(axes: Any, view: View, clip: float) -> None:
    """A sample at the clip swings as far as the next trace that is drawn."""
    stride = -(-len(view.values) // _MOST_WIGGLES)
    places = view.places
    reach = stride * ((places[-1] - places[0]) / (len(places) - 1) if len(places) > 1 else view.x.step)
    times: Array = view.y.first + view.y.step * np.arange(view.values.shape[1])
    for centre, trace in zip(places[::stride], view.values[::stride], strict=True):
        swing = (trace / clip).clip(-1, 1)
        curve = centre + swing * reach
        axes.plot(curve, times, color="black", linewidth=0.4)
        axes.fill_betweenx(times, centre, curve, where=swing > 0, interpolate=True, color="black", linewidth=0)
    axes.set_xlim(places[0] - reach, places[-1] + reach)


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
