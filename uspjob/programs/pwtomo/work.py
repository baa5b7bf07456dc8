"""pwtomo's work: migrate, measure, update, from long wavelengths to short ones, keeping only what is flatter."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from uspjob.arrays import Array, require_memory
from uspjob.engine.outputs import Output
from uspjob.engine.reading import Reader
from uspjob.errors import DataError
from uspjob.formats.files.output import Destination
from uspjob.formats.reading.sources import Source
from uspjob.formats.traces.line import LineHeader
from uspjob.pictures import canvas, panels, views
from uspjob.programs.pwtomo import Pwtomo, inversion, moveout
from uspjob.programs.pwtomo.moveout import GROUP
from uspjob.running import samples
from uspjob.seismic.signals.fourier import analytic
from uspjob.seismic.signals.linear import linearly
from uspjob.seismic.signals.peaks import first_strong_peaks
from uspjob.seismic.signals.sampling import TimeAxis
from uspjob.seismic.velocities import water
from uspjob.seismic.velocities.placing import check_units
from uspjob.seismic.waves import migration, plane_waves
from uspjob.seismic.waves.extrapolation import Earth, vertical_times
from uspjob.seismic.waves.meshes import Meshes, Wanted, plan_meshes

_FEWEST_ANGLES = 5
_NARROWEST_FAN = 10
_MOST_ANGLES = 25
# The smoothing along the layers and down, as shares of the model's depth, from the first scale to the last.
_SCALES = ((0.6, 0.08), (0.25, 0.05), (0.12, 0.03), (0.06, 0.02))
# A scale is left once a step gains less than this share of the flatness.
_LEAST_GAIN = 0.015
_LEAST_COHERENCE = 0.1
# A step must gain this many percent of the flatness for each percent that it changes the model. Less is chance.
_COST_OF_CHANGE = 0.5
# The sea floor is believed where its image has this share of the upper quartile's height.
_LIT_SHARE = 0.4
# The water may cost this share of the flatness. If it costs more, its floor is wrong, and the given model is kept.
_WATER_LOSS = 0.03
_BAND_LEVEL = 0.25
_SAMPLES_A_WAVE = 2.6
_LAYERS = 60
_GATHERS_DRAWN = 3
# Of the mesh: the gathers of all angles that are used, in three trials.
_BYTES_A_CELL = 3 * 4 * _MOST_ANGLES


class _Trial(NamedTuple):
    """`velocity` is (traces, depths), on the mesh of the tomography."""

    velocity: Array
    gathers: Array
    flatness: float


class _Migrator(NamedTuple):
    source: Source
    reader: Reader
    meshes: Meshes
    bands: list[migration.FrequencyGroup]
    records: Array
    rays: Array

    @property
    def depths(self) -> Array:
        return self.meshes.earth.dz * np.arange(len(self.meshes.earth.times))

    def sines(self, velocity: Array) -> Array:
        """A wave that has turned back in a fast bed does not come again below it."""
        return (self.rays[:, None, None] * np.maximum.accumulate(ndimage.gaussian_filter(velocity, 3), axis=1)).astype(
            np.float32
        )

    def trial(self, velocity: Array, wave: float = 0) -> _Trial:
        times = np.ascontiguousarray(vertical_times(velocity, self.depths).T, np.float32)
        meshes = self.meshes._replace(earth=Earth(times, self.meshes.earth.dx, self.meshes.earth.dz))
        gathers = migration.migrated(
            self.source, self.reader, meshes, self.bands, self.records, self.rays, self.reader.label
        )
        values, mute = moveout.levelled(gathers, self.sines(velocity), wave or moveout.wavelength(gathers))
        return _Trial(velocity, gathers, moveout.flatness(values, mute))


def run(parameters: Pwtomo, source: Source, reader: Reader, output: Output) -> None:
    picture = canvas.open_picture(output, parameters.plot)
    tell = output.printout(parameters.printout)
    source = reader.records(reader.stored(source), placed=False)
    angles, section = migration.sections_of(source)
    if len(angles) < _FEWEST_ANGLES or np.ptp(angles) < _NARROWEST_FAN:
        raise DataError(
            f"{source.name}: it has too few angles to show moveout, {len(angles)} over {np.ptp(angles):g} degrees; "
            f"make at least {_FEWEST_ANGLES} over {_NARROWEST_FAN} with pwsynth"
        )
    model = parameters.model(reader, source.line.interval)
    check_units(model, source.length_unit)
    wanted = Wanted(parameters.dx, parameters.dz, parameters.depth, parameters.velocity_dx, parameters.velocity_dz)
    own = plan_meshes(model, section, wanted, tell)
    migration.require_reach(source, own)
    given_depths = model.first_depth + (parameters.velocity_dz or model.dz) * np.arange(model.values.shape[1])
    migrator = _migrator(parameters, source, reader, own, angles, float(np.quantile(model.values, 0.1)), tell)
    stations = migrator.meshes.image
    depths = migrator.depths
    first = best = migrator.trial(linearly(own.placed.at(stations.positions), given_depths, depths, 1))
    wave = moveout.wavelength(first.gathers)
    floor = np.full(stations.number, -np.inf)
    _require_events(source.name, migrator, first, wave)
    tell(f"the given model has a flatness of {first.flatness:.3f}")
    sea = water.velocity_in(source, parameters.water_velocity) if parameters.water_velocity else 0
    if parameters.water_velocity:
        floor = _sea_floor(first, depths, sea)
        best = migrator.trial(_flooded(first.velocity, depths, floor, sea, wave * depths[1] / 2), wave)
        tell(
            f"the sea floor lies from {floor.min():.0f} to {floor.max():.0f}; with the water, "
            f"flatness is {best.flatness:.3f}"
        )
    base = best
    best = _improved(migrator, best, depths > floor[:, None], wave, parameters.steps, tell)
    out = own.image
    out_depths = own.earth.dz * np.arange(len(own.earth.times))
    values = linearly(own.placed.at(out.positions), given_depths, out_depths, 1)
    if best.flatness > first.flatness * (1 - _WATER_LOSS if parameters.water_velocity else 1):
        # The change is added to the given model, which keeps its own detail.
        if parameters.water_velocity:
            values = _flooded(
                values, out_depths, np.interp(out.positions, stations.positions, floor), sea, wave * depths[1] / 2
            )
        change = linearly(
            linearly(best.velocity / base.velocity, stations.positions, out.positions, 0), depths, out_depths, 1
        )
        values = np.where(
            out_depths + out_depths[1] / 2 < np.interp(out.positions, stations.positions, floor.clip(-1))[:, None],
            values,
            values * change,
        )
    else:
        tell("no step made the gathers flatter, so the model is returned as it was given")
        best = first
    line = plane_waves.model_line(source.line, out, len(out_depths), own.earth.dz)
    output.start(source, line, out.number, new_headers=True).write_blocks(
        [plane_waves.angle_block(line, out, 0, 0, values.astype(np.float32), 0)]
    )
    if picture:
        _draw(
            picture,
            plane_waves.model_line(source.line, stations, len(depths), depths[1]),
            first,
            best,
            angles[migrator.records],
        )


def _migrator(
    parameters: Pwtomo,
    source: Source,
    reader: Reader,
    own: Meshes,
    angles: Array,
    slow: float,
    tell: Callable[[str], None],
) -> _Migrator:
    """Moveout needs few angles, the strong part of the band, and a mesh that just holds it."""
    strong = samples.spectrum_of(source, reader).band(_BAND_LEVEL)[1]
    low, high = migration.band_ends(
        source,
        reader,
        parameters.fmin,
        parameters.fmax or (min(strong, 0.9 * TimeAxis.of(source).nyquist) or None),
        tell,
    )
    dz = slow / (2 * _SAMPLES_A_WAVE * high)
    depth = own.earth.dz * (len(own.earth.times) - 1)
    spacing = max(own.section.spacing, slow / (2.2 * high))
    if spacing > max(own.section.last - own.section.first, own.section.spacing):
        raise DataError(f"{source.name}: its band ends at {high:.3g} Hz, whose waves are longer than the line")
    require_memory(_BYTES_A_CELL * own.section.number * depth / dz, source.name, "give a lower --fmax")
    waves = own.waves._replace(
        first=own.section.first, spacing=spacing, number=math.ceil((own.section.last - own.section.first) / spacing) + 1
    )
    times = linearly(
        own.earth.times.max(axis=1, keepdims=True),
        own.earth.dz * np.arange(len(own.earth.times)),
        dz * np.arange(max(math.ceil(depth / dz) + 1, 8)),
        0,
    )
    meshes = own._replace(waves=waves, image=waves, earth=Earth(times, spacing, dz))
    records = np.unique(np.rint(np.linspace(0, len(angles) - 1, min(len(angles), _MOST_ANGLES))).astype(np.int64))
    rays = plane_waves.ray_parameters(angles[records], source.line.get("RefVel"))
    return _Migrator(source, reader, meshes, migration.bands_of(source, meshes, low, high), records, rays)


def _require_events(name: str, migrator: _Migrator, trial: _Trial, wave: float) -> None:
    """Whatever the model, an event is much the same on neighbouring angles."""
    values = moveout.levelled(trial.gathers, migrator.sines(trial.velocity), wave)[0]
    if (
        np.vdot(values[1:], values[:-1]) < _LEAST_COHERENCE * np.vdot(values, values)
        and trial.flatness < _LEAST_COHERENCE
    ):
        raise DataError(
            f"{name}: its gathers have no coherent event, or are mostly noise, which the model would follow; "
            f"their flatness is {trial.flatness:.2f}"
        )


def _sea_floor(trial: _Trial, depths: Array, sea: float) -> Array:
    """The first strong event's vertical time gives its depth in water."""
    envelopes = np.abs(analytic(trial.gathers.sum(axis=0)))
    peaks = first_strong_peaks(envelopes * (depths > 3 * depths[1]))
    times = np.array(
        [
            np.interp(peak, np.arange(len(depths)), own)
            for peak, own in zip(peaks, vertical_times(trial.velocity, depths), strict=True)
        ]
    )
    # The ends of the line have no image to speak of, and on a short line they are nearly half of it.
    heights = envelopes[np.arange(len(peaks)), np.rint(peaks).astype(np.int64)]
    known = np.flatnonzero(heights >= _LIT_SHARE * np.quantile(heights, 0.75))
    times = ndimage.median_filter(times[known], 15, mode="reflect")
    return sea * ndimage.gaussian_filter1d(np.interp(np.arange(len(peaks)), known, times), 2, mode="nearest")


def _flooded(velocity: Array, depths: Array, floor: Array, sea: float, margin: float) -> Array:
    """A smooth model has water below the floor too, so the rock starts with the velocity of a `margin` further down."""
    rock = np.array(
        [np.interp(np.maximum(depths, top + margin), depths, own) for top, own in zip(floor, velocity, strict=True)]
    )
    return sea + (rock - sea) * ((depths - floor[:, None]) / depths[1] + 0.5).clip(0, 1)


def _improved(
    migrator: _Migrator, best: _Trial, is_free: Array, wave: float, steps: int, tell: Callable[[str], None]
) -> _Trial:
    stations = migrator.meshes.image
    depths = migrator.depths
    thickness = max(round(len(depths) / _LAYERS), 1)
    scale = 0
    found = None
    columns = np.arange(0, stations.number, GROUP) + (GROUP - 1) / 2
    middles = np.arange(0, len(depths), thickness) + thickness // 2
    cell = np.ix_(columns.astype(np.int64).clip(max=stations.number - 1), middles.clip(max=len(depths) - 1))
    for step in range(1, steps + 1):
        sines = migrator.sines(best.velocity)
        found = found or moveout.measure(
            *moveout.levelled(best.gathers, sines, wave), sines, wave, depths[1] / stations.spacing
        )
        cells = inversion.Cells(
            ndimage.gaussian_filter(best.velocity, thickness / 2)[cell],
            is_free[cell],
            GROUP * stations.spacing,
            depths[1],
            thickness,
        )
        along, down = (share * depths[-1] for share in _SCALES[scale])
        change = inversion.update(cells, found, migrator.rays, along, down, wave)
        change = (
            linearly(linearly(change, columns, np.arange(stations.number), 0), middles, np.arange(len(depths)), 1)
            * is_free
        )
        trial = migrator.trial(best.velocity * np.exp(change), wave)
        gain = trial.flatness - best.flatness
        is_kept = gain > _COST_OF_CHANGE * change.std() * abs(best.flatness)
        tell(
            f"step {step}: flatness {trial.flatness:.3f}, with changes of {100 * change.std():.1f}% over {along:.0f}"
            + "; not kept" * (not is_kept)
        )
        if is_kept:
            best = trial
            found = None
        scale += not is_kept or gain < _LEAST_GAIN * abs(best.flatness)
        if scale == len(_SCALES):
            break
    return best


def _draw(picture: Destination, line: LineHeader, first: _Trial, best: _Trial, angles: Array) -> None:
    drawn = np.linspace(0, len(first.velocity) - 1, _GATHERS_DRAWN + 2)[1:-1].astype(int)
    rows = []
    for when, trial in (("Before", first), ("After", best)):
        model = views.of_section(f"{when}: flatness {trial.flatness:.2f}", trial.velocity, line)._replace(
            quantity="Velocity", width=7
        )
        gathers = views.of_gathers(trial.gathers[:, drawn], drawn * line.get("Dx1000") / 1000, line, angles)
        rows.append([model, *map(views.balanced_down, gathers)])
    canvas.save(panels.sheet(rows), picture)
