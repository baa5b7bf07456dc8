"""Between the layers under the ground and a model on an even grid, which hangs from a flat datum."""

import math
from typing import NamedTuple

import numpy as np

from uspjob import report
from uspjob.arrays import Array, require_memory
from uspjob.errors import DataError
from uspjob.formats.meanings import geography
from uspjob.programs.shottomo.mesh import Layers
from uspjob.programs.shottomo.section import Section
from uspjob.seismic.refraction.picks import PickedSurvey
from uspjob.seismic.signals.sampling import round_step
from uspjob.seismic.survey.sections import Stations, round_spacing
from uspjob.seismic.velocities.model_files import Model

# About the bytes that a sample of the model takes while it is made.
_BYTES_A_SAMPLE = 16
# The samples that are made at a time.
_SAMPLES_AT_ONCE = 2**18
# The most samples in a trace, which is what SEG-Y holds.
_MOST_SAMPLES = 2**15 - 1
# A first model must cover this share of the line. Beyond it, its ends hold.
_COVERED_SHARE = 0.5


class GroundGrid(NamedTuple):
    """`ground` has the elevation at each of the `stations`."""

    stations: Stations
    ground: Array
    datum: float
    dz: float
    samples: int

    @classmethod
    def over(
        cls, name: str, survey: PickedSurvey, section: Section, cells: Layers, datum: float | None
    ) -> "GroundGrid":
        """It has two traces to a cell, and two samples to the thinnest layer."""
        dx = round_spacing(cells.spacings[0], 1) / 2
        count = math.ceil((cells.last - cells.first) / dx - 0.01) + 1
        stations = Stations(cells.first, max(round(dx, 3), 0.001), count, survey.track)
        ground = np.interp(stations.positions, *section.ground)
        dz = round_step(cells.depths[1] / 2)
        if datum is None:
            step = max(round_step(10 * dz), 1)
            datum = step * math.ceil(ground.max() / step - 1e-6)
        elif datum < ground.max() - dz:
            raise DataError(f"{name}: --datum {datum:g} lies below its highest ground, {ground.max():g}")
        samples = math.ceil((datum - ground.min() + cells.depths[-1]) / dz) + 1
        if samples > _MOST_SAMPLES:
            raise DataError(f"{name}: its model would have {samples} samples; give a lower --datum or a larger --cell")
        require_memory(_BYTES_A_SAMPLE * count * samples, name, "give a larger --cell, or a smaller --depth")
        return cls(stations, ground, datum, dz, samples)

    @property
    def depths(self) -> Array:
        """(traces, samples), below the ground."""
        return (self.ground[:, None] - self.datum + self.dz * np.arange(self.samples)).astype(np.float32)

    def sampled(self, cells: Layers, values: Array) -> Array:
        """Above the ground, each trace has its value there."""
        parts = math.ceil(self.stations.number * self.samples / _SAMPLES_AT_ONCE)
        both = zip(np.array_split(self.stations.positions, parts), np.array_split(self.depths, parts), strict=True)
        return np.vstack([cells.values_at(values, own[:, None], depths).astype(np.float32) for own, depths in both])


def slowness_from(model: Model, survey: PickedSurvey, section: Section, cells: Layers, unit: str) -> Array:
    """At the cells, in ms for a unit of length. A model with elevations hangs from its datum, and any other from the
    ground."""
    if not model.dz:
        raise DataError(f"{model.name}: {model.dz_basis}; give --velocity-dz")
    factor = model.scale_to(unit)
    positions, depths = cells.nodes
    known = _positions_of(model, survey, cells, factor)
    order = np.argsort(known)
    traces = np.interp(positions, known[order], order)
    if model.datums is not None:
        datums = factor * np.interp(traces, np.arange(len(known)), model.datums)
        depths = depths + datums - np.interp(positions, *section.ground)
    else:
        report.inform(f"{model.name}: it has no elevations (RfSrEl), so its depths are taken from the ground")
    from scipy.ndimage import map_coordinates

    places = [traces, (depths / factor - model.first_depth) / model.dz]
    return map_coordinates(1000 / (factor * model.values.astype(float)), places, order=1, mode="nearest")


def _positions_of(model: Model, survey: PickedSurvey, cells: Layers, factor: float) -> Array:
    count = len(model.values)
    if count == 1:
        return np.zeros(1)
    if model.points is not None:
        points = model.points
        if model.point_units:
            points = geography.to_utm(points, model.point_units, geography.utm_zone(points, model.point_units))
        positions, aside = survey.track.locate(factor * points)
    elif model.dx:
        first = cells.first if model.first_x is None else model.first_x - survey.as_shown(np.zeros(1))[0]
        positions, aside = first + factor * model.dx * np.arange(count), np.zeros(1)
    else:
        raise DataError(f"{model.name}: its headers give no trace spacing; give --velocity-dx")
    covered = min(positions.max(), cells.last) - max(positions.min(), cells.first)
    if covered < _COVERED_SHARE * (cells.last - cells.first) or np.median(np.abs(aside)) > survey.reach:
        raise DataError(f"{model.name}: it does not lie along the line of the picks, so one is of another line")
    return positions
