"""piestkt's velocity, brought onto the grid of the sections."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from uspjob import report
from uspjob.arrays import Array
from uspjob.errors import DataError
from uspjob.programs.piestkt import Piestkt
from uspjob.seismic.signals.linear import linearly
from uspjob.seismic.survey.sections import Stations
from uspjob.seismic.velocities import placing
from uspjob.seismic.velocities.model_files import Model

# Two spacings are the same within this share, since headers round them.
SAME_SPACING = 0.01


class SectionMesh(NamedTuple):
    stations: Stations
    dz: float
    samples: int
    first_depth: float


def on_grid(model: Model, grid: SectionMesh, parameters: Piestkt, tell: Callable[[str], None]) -> Array:
    """(traces, samples) like the section, or one trace for all. A model of the section's shape is used as it is."""
    values = model.values
    section = grid.stations
    dx = parameters.velocity_dx or model.dx
    dz = parameters.velocity_dz or model.dz
    is_moved = (dz and model.first_depth not in (0, grid.first_depth)) or parameters.velocity_x0
    if values.shape[1] == grid.samples and len(values) in (1, section.number) and not is_moved:
        if (dz and abs(dz / grid.dz - 1) > SAME_SPACING) or (
            dx and len(values) > 1 and abs(dx / section.spacing - 1) > SAME_SPACING
        ):
            report.warn(f"{model.name}: its spacing is not the section's, but its shape is, so it is used as it is")
        return values
    values = _at_depths(model, grid, parameters.velocity_dz, tell)
    if len(values) == 1 or (len(values) == section.number and not dx):
        return values
    # Without a reference velocity, the sections' coordinates are not known to be positions along the line.
    model = model._replace(values=values)
    return placing.place(model, section._replace(line=None), dx, lambda _: None).at(section.positions)


def under_plane_waves(model: Model, grid: SectionMesh, parameters: Piestkt, tell: Callable[[str], None]) -> Array:
    """As `on_grid`, for sections from pwmigrate: the model is placed as pwmigrate placed it."""
    model = model._replace(values=_at_depths(model, grid, parameters.velocity_dz, tell))
    if len(model.values) == 1:
        return model.values
    placed = placing.place(model, grid.stations, parameters.velocity_dx, tell)
    if cause := placing.uncovered(model.name, placed, grid.stations):
        if placed.positions[0] > grid.stations.last or placed.positions[-1] < grid.stations.first:
            raise DataError(cause)
        is_ordinary = placing.covers_midpoints(model, placed, grid.stations)
        (tell if is_ordinary else report.warn)(f"{cause}; its edge values are held")
    return placed.at(grid.stations.positions)


def _at_depths(model: Model, grid: SectionMesh, given_dz: float | None, tell: Callable[[str], None]) -> Array:
    dz = given_dz or model.dz
    samples = model.values.shape[1]
    if not dz and samples != grid.samples:
        raise DataError(
            f"{model.name}: it has {samples} samples and the section has {grid.samples}, "
            f"and cannot be resampled, since {model.dz_basis}; give --velocity-dz"
        )
    if not dz:
        return model.values
    if model.dz_basis and not given_dz:
        tell(f"{model.name}: depth step {dz:g} ({model.dz_basis})")
    depths = model.first_depth + dz * np.arange(samples)
    return linearly(model.values, depths, grid.first_depth + grid.dz * np.arange(grid.samples), 1)


def smoothed(values: Array, traces: float) -> Array:
    """The slowness, which the stretch integrates, is averaged along the line over this many traces."""
    half = round(min(traces / 2, len(values)))
    if not half or len(values) == 1:
        return values
    sums = np.pad(1 / values.astype(np.float64), ((1, 0), (0, 0))).cumsum(axis=0)
    first, stop = (np.clip(np.arange(len(values)) + shift, 0, len(values)) for shift in (-half, half + 1))
    return ((stop - first)[:, None] / (sums[stop] - sums[first])).astype(np.float32)
