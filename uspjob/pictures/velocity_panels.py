"""Velocity analyses: semblance with its picks, beside the corrected gather."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from uspjob.arrays import Array
from uspjob.pictures import canvas
from uspjob.seismic.semblance.scan import VelocityScan
from uspjob.seismic.signals.interpolation import interpolated
from uspjob.seismic.velocities.moveout import arrival_times
from uspjob.seismic.velocities.velocity_cards import place_of
from uspjob.seismic.velocities.velocity_table import VelocityTable

# Of the first table, which corrects the gather, and of a second.
COLOURS = ("tab:cyan", "tab:green")
# The analyses in one row of a picture.
_IN_A_ROW = 4


class Analysis(NamedTuple):
    """At one bin; a single line has no `inline`. `semblance` is (times, velocities) of the `scan`, and `gather`
    (offsets, samples), before moveout."""

    inline: int | None
    cmp: int
    semblance: Array
    gather: Array
    scan: VelocityScan

    @property
    def title(self) -> str:
        return place_of(self.inline or 0, self.cmp)

    @property
    def is_filled(self) -> Array:
        """The offsets that are drawn."""
        return np.asarray(self.gather.any(axis=1)) | (not self.gather.any())

    def picks_in(self, table: VelocityTable) -> Array:
        """(2, n): those of the table's node at this bin, or else what it has here at the nearest node's times."""
        inline = table.nodes[0, 0] if self.inline is None else self.inline
        times = table.picks[int(np.abs(table.nodes - (inline, self.cmp)).sum(axis=1).argmin())][0]
        return np.array([times, table.stacking(times).at(np.array([inline]), np.array([self.cmp]))[0]])

    def corrected(self, picks: Array | None) -> Array:
        if picks is None or not picks.size:
            return self.gather
        axis = self.scan.axis
        arrivals = arrival_times(axis.times, self.scan.offsets, np.interp(axis.times, *picks))
        return interpolated(self.gather, axis.places(arrivals)) * (
            arrivals <= axis.times * (1 + self.scan.stretch / 100)
        )


def figure(analyses: Sequence[Analysis], tables: Sequence[VelocityTable], unit: str) -> Any:
    columns = min(len(analyses), _IN_A_ROW)
    rows = -(-len(analyses) // columns)
    drawing = canvas.new_figure(1 + 6 * columns, 6.8 * rows)
    pairs = drawing.subplots(rows, 2 * columns, sharey=True).reshape(-1, 2)
    for (left, right), each in zip(pairs, analyses, strict=False):
        draw_semblance(left, each, unit)
        for table, colour in zip(tables, COLOURS, strict=False):
            times, velocities = each.picks_in(table)
            left.plot(velocities, times, ".-", color=colour, linewidth=1, label=canvas.as_text(table.name))
        draw_gather(right, each, each.picks_in(tables[0]) if tables else None, unit)
    for axes in pairs[len(analyses) :].ravel():
        axes.set_visible(False)
    for axes in pairs[::columns, 0]:
        axes.set_ylabel("Time (ms)")
    if tables:
        pairs[0, 0].legend(loc="lower left", fontsize=9)
    return drawing


def draw_semblance(axes: Any, analysis: Analysis, unit: str) -> None:
    """Its scale is in the title, since noise is drawn as dark as an event is."""
    from matplotlib.ticker import LogLocator, NullFormatter, ScalarFormatter

    scan = analysis.scan
    top = max(float(np.quantile(analysis.semblance, 0.999)), 1e-6)
    axes.pcolormesh(scan.velocities, scan.times, analysis.semblance, vmin=0, vmax=top, cmap="magma_r", rasterized=True)
    axes.set(xscale="log", xlim=scan.velocities[[0, -1]], xlabel=f"Velocity ({unit}/s)" if unit else "Velocity")
    is_wide = scan.velocities[-1] > 10 * scan.velocities[0]
    axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if is_wide else (1, 1.5, 2, 3, 4.5, 7)))
    axes.xaxis.set_major_formatter(ScalarFormatter())
    axes.xaxis.set_minor_formatter(NullFormatter())
    axes.tick_params("x", labelsize=8)
    axes.set_ylim(scan.times[-1], scan.axis.origin)
    canvas.set_title(axes, f"{analysis.title}: up to {top:.2g}")


def draw_gather(axes: Any, analysis: Analysis, picks: Array | None, unit: str) -> Any:
    """Returns the mesh."""
    scan = analysis.scan
    filled = analysis.is_filled
    clip = float(np.quantile(np.abs(analysis.gather[filled]), 0.99)) or 1
    values = analysis.corrected(picks)[filled].T
    mesh = axes.pcolormesh(
        scan.offsets[filled], scan.axis.times, values, vmin=-clip, vmax=clip, cmap="gray_r", rasterized=True
    )
    axes.set(xlabel=f"Offset ({unit})" if unit else "Offset", ylim=(scan.times[-1], scan.axis.origin))
    canvas.set_title(axes, "Not corrected" if picks is None or not picks.size else "Corrected")
    return mesh
