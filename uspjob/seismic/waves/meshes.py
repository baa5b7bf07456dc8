"""The grid of the image, the grid on which the waves are carried, and the way from one to another."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from uspjob import report
from uspjob.arrays import Array, require_memory
from uspjob.errors import DataError
from uspjob.formats.words.tables import MAX_SAMPLES
from uspjob.seismic.signals.linear import linearly
from uspjob.seismic.survey.sections import Stations
from uspjob.seismic.velocities import placing
from uspjob.seismic.velocities.model_files import Model
from uspjob.seismic.waves.extrapolation import Earth, vertical_times
from uspjob.seismic.waves.plane_waves import flat_datum_of

# The lobes of the sinc on each side. More keep steeper dips, and cost time.
_SINC_LOBES = 6
# In traces: a grid that lies this near to another's stations takes their values as they are.
_SAME_STATION = 0.02
# In traces: the image gets a last trace that passes the model's end by no more than this, as rounding makes it.
_ROUNDING = 0.01
# A warning is given if the image would have over this many times the sections' spacing: twice, but for rounding.
_COARSE_RATIO = 2.01
# The bytes of a cell, for one angle: the times, their copies with margins, and the images in flight.
_BYTES_A_CELL = 64
# An image with a spacing of more than this many times the line has nothing on it.
_MOST_LINE_LENGTHS = 100


class Wanted(NamedTuple):
    """The image's spacings and depth, and the model's spacings, where they are not to be the model's own. In a
    migration that is `quick`, the waves stay on the sections' traces."""

    dx: float | None
    dz: float | None
    depth: float | None
    velocity_dx: float | None
    velocity_dz: float | None
    quick: bool = False

    @classmethod
    def by(cls, flags: object) -> "Wanted":
        """Which have these names."""
        return cls(*(getattr(flags, name) for name in cls._fields))


class Meshes(NamedTuple):
    section: Stations
    waves: Stations
    image: Stations
    earth: Earth
    placed: placing.Placed
    is_quick: bool = False


def plan_meshes(
    model: Model, section: Stations, wanted: Wanted, tell: Callable[[str], None], replacement: float = 0
) -> Meshes:
    """`replacement` is the velocity above the ground, for sections that keep the true surface."""
    if not (model_dz := wanted.velocity_dz or model.dz):
        raise DataError(f"{model.name}: {model.dz_basis}; if it is in depth, give its step with --velocity-dz")
    depths = model.first_depth + model_dz * np.arange(model.values.shape[1])
    basis = f" ({model.dz_basis})" if model.dz_basis and not wanted.velocity_dz else ""
    tell(f"{model.name}: depth step {model_dz:g}, to a depth of {depths[-1]:g}{basis}")
    placed = placing.place(model, section, wanted.velocity_dx, tell)
    if cause := placing.uncovered(model.name, placed, section):
        if not placing.covers_midpoints(model, placed, section):
            raise DataError(f"{cause}; if it starts elsewhere, give --velocity-x0")
        if not model.is_on_bins:
            tell(f"{cause}; its edge values are held")
    dz = round(wanted.dz or model_dz, 3)
    depth = wanted.depth or float(depths[-1])
    if depth < dz or not dz:
        raise DataError(f"{model.name}: a depth of {depth:g} holds no step of {dz:g}; give a greater --depth")
    if depth > depths[-1] + model_dz:
        report.warn(
            f"{model.name}: it ends at a depth of {depths[-1]:g}; its last velocities are held down to {depth:g}"
        )
    dx = round(wanted.dx or placed.stations.spacing, 3)
    own = placed.stations
    if dx > _MOST_LINE_LENGTHS * (length := section.number * section.spacing):
        raise DataError(f"{model.name}: traces {dx:g} apart do not suit a line of {length:g}; give a smaller --dx")
    image = own._replace(spacing=dx, number=math.floor(own.length / dx + _ROUNDING) + 1)
    if dx > _COARSE_RATIO * section.spacing and not wanted.dx:
        report.warn(
            f"{model.name}: the output takes its coarse spacing of {dx:g}; for detail, give --dx {section.spacing:g}"
        )
    waves = _wave_stations(section, image, depth, wanted.quick)
    samples = math.floor(depth / dz + 1e-6) + 1
    cells = max(waves.number, image.number) * samples
    require_memory(_BYTES_A_CELL * cells, model.name, "give a larger --dz or --dx, or a smaller --depth")
    if samples > MAX_SAMPLES:
        raise DataError(f"{model.name}: the image would have {samples} samples a trace; the limit is {MAX_SAMPLES}")
    # One more sample at each end holds the edge velocities over all of the image.
    depths = np.concatenate([[min(depths[0], 0) - 1], depths, [max(depths[-1], depth) + 1]])
    times = vertical_times(np.pad(placed.at(waves.positions), ((0, 0), (1, 1)), "edge"), depths)
    times = linearly(times, depths, dz * np.arange(samples), 1).T
    earth = Earth(np.ascontiguousarray(times - times[0], np.float32), waves.spacing, dz)
    if (datum := flat_datum_of(section)) is not None:
        assert section.line
        assert section.line.ground is not None
        earth = earth.under(datum - np.interp(waves.positions, *section.line.ground), replacement)
        tell(f"the waves start from the true surface, which lies up to {earth.ground.max():.0f} below {datum:g}")
    return Meshes(section, waves, image, earth, placed, wanted.quick)


def _wave_stations(section: Stations, image: Stations, depth: float, is_quick: bool) -> Stations:
    """On the image's stations where their spacing allows. Beyond the line, they go as far as the image is deep."""
    spacing = section.spacing if is_quick else min(max(image.spacing, section.spacing / 2), section.spacing)
    anchor = section.first if is_quick else image.first
    low = min(section.first, max(section.first - depth, image.first))
    high = max(section.last, min(section.last + depth, image.last))
    first, last = (round((position - anchor) / spacing) for position in (low, high))
    return Stations(anchor + first * spacing, spacing, last - first + 1)


def resampled(values: Array, given: Stations, wanted: Stations) -> Array:
    """Along the last axis, by a Lanczos sinc that passes what both grids can hold. Beyond the ends lie zeros."""
    places = (wanted.positions - given.first) / given.spacing
    stretch = max(wanted.spacing / given.spacing, 1)
    if stretch == 1 and np.abs(places - np.rint(places)).max() < _SAME_STATION:
        near = np.rint(places)[None]
        weights = np.ones((1, wanted.number))
    else:
        reach = math.ceil(_SINC_LOBES * stretch)
        near = np.floor(places) + np.arange(1 - reach, reach + 1)[:, None]
        lobes = (near - places) / stretch
        weights = np.sinc(lobes) * np.sinc(np.clip(lobes / _SINC_LOBES, -1, 1))
        weights /= weights.sum(axis=0)
    taps, rows = np.nonzero((near >= 0) & (near < given.number))
    entries = weights[taps, rows].astype(np.float32), (rows, near[taps, rows].astype(np.intp))
    matrix = csr_array(entries, (wanted.number, given.number))
    return np.asarray(matrix @ values.reshape(-1, given.number).T).T.reshape(*values.shape[:-1], wanted.number)
