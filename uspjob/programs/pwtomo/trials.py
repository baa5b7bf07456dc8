"""Migrates the sections with a model, on a mesh that is just fine enough to show moveout."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from uspjob.arrays import Array, require_memory
from uspjob.engine.reading import Reader
from uspjob.errors import DataError
from uspjob.formats.reading.sources import Source
from uspjob.programs.pwtomo import Pwtomo, gathers
from uspjob.running import samples
from uspjob.seismic.signals.linear import linearly
from uspjob.seismic.signals.sampling import TimeAxis
from uspjob.seismic.signals.spectrum import HIGHEST_SHARE
from uspjob.seismic.survey.sections import Stations
from uspjob.seismic.waves import migration, plane_waves
from uspjob.seismic.waves.bands import FrequencyGroup, band_ends, bands_of
from uspjob.seismic.waves.extrapolation import Earth, vertical_times
from uspjob.seismic.waves.meshes import Meshes

# The most angles that are migrated. More cost time, and add little to a curve.
_MOST_ANGLES = 25
# The result is tried on one in so many of the angles between those. More are steadier, and cost time.
_OTHERS_ONE_IN = 2
# With fewer of them than this, it is not tried.
_FEWEST_OTHERS = 5
# The band ends at this share of the largest amplitude. Lower is sharper, and slower. Empirical.
_BAND_LEVEL = 0.25
# The mesh holds that band in all but this slowest share of the model.
_SLOW_SHARE = 0.1
# The depth steps in the image's shortest wavelength. Near 2, their interpolation fails.
_SAMPLES_A_WAVE = 2.6
# The traces in the shortest wavelength of a wave.
_TRACES_A_WAVE = 2.2
# The fewest depths on the mesh.
_FEWEST_DEPTHS = 8
# In samples of the mesh: the sigma by which the model is smoothed for the angles of incidence.
_SMOOTHED_SAMPLES = 3
# Of the mesh: the float32 gathers of all angles that are used, in three trials.
_BYTES_A_CELL = 3 * 4 * _MOST_ANGLES


class Trial(NamedTuple):
    """`velocity` is (traces, depths), and `gathers` (angles, traces, depths), on the mesh of the tomography."""

    velocity: Array
    gathers: Array
    flatness: float


class Migrator(NamedTuple):
    source: Source
    reader: Reader
    meshes: Meshes
    bands: list[FrequencyGroup]
    records: Array
    rays: Array

    @property
    def stations(self) -> Stations:
        return self.meshes.image

    @property
    def depths(self) -> Array:
        return self.meshes.earth.depths

    def on_other_angles(self, angles: Array) -> "Migrator | None":
        """Some that lie between its own, if there are enough. `angles` are those of all records."""
        others = np.setdiff1d((self.records[1:] + self.records[:-1]) // 2, self.records)[::_OTHERS_ONE_IN]
        if len(others) < _FEWEST_OTHERS:
            return None
        return self._replace(
            records=others, rays=plane_waves.ray_parameters(angles[others], self.source.line.get("RefVel"))
        )

    def sines(self, velocity: Array) -> Array:
        """Of each angle's incidence, by Snell's law. A wave that has turned back in a fast bed does not come again."""
        fastest_above = np.maximum.accumulate(ndimage.gaussian_filter(velocity, _SMOOTHED_SAMPLES), axis=1)
        return (self.rays[:, None, None] * fastest_above).astype(np.float32)

    def trial(self, velocity: Array, wave: float = 0) -> Trial:
        """`wave` is the image's wavelength in samples, or 0 if it is yet to be measured."""
        times = np.ascontiguousarray(vertical_times(velocity, self.depths).T, np.float32)
        meshes = self.meshes._replace(earth=self.meshes.earth._replace(times=times))
        label = self.reader.label
        images = migration.migrated(self.source, self.reader, meshes, self.bands, self.records, self.rays, label)
        values, mute = gathers.levelled(images, self.sines(velocity), wave or gathers.wavelength(images))
        return Trial(velocity, images, gathers.flatness(values, mute))


def migrator_for(
    parameters: Pwtomo,
    source: Source,
    reader: Reader,
    fine: Meshes,
    angles: Array,
    velocities: Array,
    tell: Callable[[str], None],
) -> Migrator:
    """`fine` are the meshes of the output, and `velocities` those of the given model."""
    strong = samples.spectrum_of(source, reader).band(_BAND_LEVEL)[1]
    fmax = parameters.fmax or min(strong, HIGHEST_SHARE * TimeAxis.of(source).nyquist) or None
    low, high = band_ends(source, reader, parameters.fmin, fmax, tell)
    slow = float(np.quantile(velocities, _SLOW_SHARE))
    section = fine.section
    dz = slow / (2 * _SAMPLES_A_WAVE * high)
    spacing = max(section.spacing, slow / (_TRACES_A_WAVE * high))
    if spacing > max(section.length, section.spacing):
        raise DataError(f"{source.name}: its band ends at {high:.3g} Hz, whose waves are longer than the line")
    depth = fine.earth.depths[-1]
    require_memory(_BYTES_A_CELL * section.number * depth / dz, source.name, "give a lower --fmax")
    waves = fine.waves._replace(first=section.first, spacing=spacing, number=math.ceil(section.length / spacing) + 1)
    depths = dz * np.arange(max(math.ceil(depth / dz) + 1, _FEWEST_DEPTHS))
    # Until a trial brings its own, the latest times stand for the model.
    times = linearly(fine.earth.times.max(axis=1, keepdims=True), fine.earth.depths, depths, 0)
    meshes = fine._replace(waves=waves, image=waves, earth=Earth(times, spacing, dz))
    records = np.unique(np.rint(np.linspace(0, len(angles) - 1, min(len(angles), _MOST_ANGLES))).astype(np.int64))
    rays = plane_waves.ray_parameters(angles[records], source.line.get("RefVel"))
    return Migrator(source, reader, meshes, bands_of(source, meshes, low, high), records, rays)
