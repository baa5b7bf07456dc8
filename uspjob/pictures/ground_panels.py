"""The ground under a line, in elevation, over the times that it was found from."""

from typing import Any, NamedTuple

import numpy as np

from uspjob.arrays import Array
from uspjob.pictures import break_panels, canvas
from uspjob.pictures.views import with_unit
from uspjob.seismic.refraction.picks import PickedSurvey

# The colours leave out this share of the velocities at each end.
_CLIPPED_SHARE = 0.005


class DrawnGround(NamedTuple):
    """`velocities` is (traces, samples), every `dz` below the `datum`, and NaN where nothing is to be drawn."""

    positions: Array
    elevations: Array
    datum: float
    dz: float
    velocities: Array


def figure(ground: DrawnGround, survey: PickedSurvey, modelled: Array, shifts: Array, unit: str) -> Any:
    """`modelled` has the model's time for each pick, and `shifts` by how much its shot is mistimed."""
    drawing = canvas.new_figure(13, 11)
    axes = drawing.subplot_mosaic([["model"] * 2, ["times"] * 2, ["misses", "counts"]], height_ratios=(3, 3, 2))
    _draw_model(drawing, axes["model"], ground, survey, unit)
    picked = survey.rows["time"] - shifts
    break_panels.draw_times(axes["times"], survey, picked, unit, modelled)
    canvas.set_title(axes["times"], "Picks (dots) and the model's times (lines)")
    axes["times"].sharex(axes["model"])

    misses = picked - modelled
    most = 2 * np.quantile(np.abs(misses), 0.98) + 1e-3
    axes["misses"].plot(survey.offsets, misses, ".", markersize=2, color="black", alpha=0.4, rasterized=True)
    axes["misses"].set(xlabel=with_unit("Offset", unit), ylabel="Pick less model (ms)", ylim=(-most, most))
    axes["misses"].grid(alpha=0.3)
    axes["counts"].hist(misses, 61, range=(-most, most), color="gray")
    axes["counts"].set(xlabel="Pick less model (ms)", ylabel="Picks")
    canvas.set_title(axes["counts"], f"Median misfit {np.median(np.abs(misses)):.2f} ms")
    return drawing


def _draw_model(drawing: Any, axes: Any, ground: DrawnGround, survey: PickedSurvey, unit: str) -> None:
    is_seen = np.isfinite(ground.velocities)
    values = ground.velocities[:, : np.flatnonzero(is_seen.any(axis=0))[-1] + 2]
    positions = survey.as_shown(ground.positions)
    half = (positions[1] - positions[0]) / 2
    bottom = ground.datum - ground.dz * (values.shape[1] - 0.5)
    extent = (positions[0] - half, positions[-1] + half, bottom, ground.datum + ground.dz / 2)
    low, high = np.quantile(ground.velocities[is_seen], [_CLIPPED_SHARE, 1 - _CLIPPED_SHARE])
    image = axes.imshow(values.T, "turbo", aspect="auto", extent=extent, vmin=low, vmax=high, interpolation="nearest")
    drawing.colorbar(image, ax=axes, label=with_unit("Velocity", unit and f"{unit}/s"), pad=0.01)
    axes.plot(positions, ground.elevations, color="black", linewidth=1)
    charges = np.unique(
        survey.shown_positions[0] + 1j * (survey.rows["source_elevation"] - survey.rows["source_depth"])
    )
    axes.plot(charges.real, charges.imag, "*", color="tab:red", markersize=4, clip_on=False)
    axes.set(ylabel=with_unit("Elevation", unit), ylim=(bottom, ground.datum + (ground.datum - bottom) / 30))
    axes.ticklabel_format(useOffset=False, style="plain")
    canvas.set_title(axes, "The ground, blank where no ray went")
