"""pwtomo's work: migrate, measure, update, from long wavelengths to short ones, keeping only what is flatter."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from uspjob.arrays import Array
from uspjob.engine.outputs import Output
from uspjob.engine.reading import Reader
from uspjob.errors import DataError
from uspjob.formats.files.output import Destination
from uspjob.formats.reading.sources import Source
from uspjob.pictures import canvas, panels, views
from uspjob.programs.pwtomo import Pwtomo, flooding, gathers, inversion, moveout
from uspjob.programs.pwtomo.moveout import GROUP, DepthErrors
from uspjob.programs.pwtomo.trials import Migrator, Trial, migrator_for
from uspjob.seismic.signals.linear import linearly
from uspjob.seismic.velocities import water
from uspjob.seismic.velocities.placing import check_units
from uspjob.seismic.waves import migration, plane_waves
from uspjob.seismic.waves.meshes import Meshes, Wanted, plan_meshes

# With fewer angles than this, a gather shows no curve.
_FEWEST_ANGLES = 5
# In degrees: nor does it over a narrower fan.
_NARROWEST_FAN = 10
# Gathers are noise if both their flatness and the correlation of neighbouring angles are below this. Empirical.
_LEAST_COHERENCE = 0.1
# About how many layers of cells the inversion has. More resolve thinner beds, and cost time.
_LAYERS = 60
# The smoothing along the layers and down, as shares of the model's depth, from the first scale to the last. Empirical.
_SCALES = ((0.6, 0.08), (0.25, 0.05), (0.12, 0.03), (0.06, 0.02))
# A scale is left once a step gains less than this share of the flatness. Lower takes more steps. Empirical.
_LEAST_GAIN = 0.015
# A step must gain this many percent of the flatness for each percent that it changes the model. Less is chance.
_COST_OF_CHANGE = 0.5
# The water may cost this share of the flatness. If it costs more, its floor is wrong, and the given model is kept.
_WATER_LOSS = 0.03
# The gathers that --plot shows.
_GATHERS_DRAWN = 3
# In inches: the width of the model beside them.
_MODEL_WIDTH = 7

Tell = Callable[[str], None]


class _Sea(NamedTuple):
    """The water's velocity, and its `floor` at some `positions`. The rock starts as it is a `margin` below that."""

    velocity: float
    positions: Array
    floor: Array
    margin: float

    def floor_at(self, positions: Array) -> Array:
        return np.interp(positions, self.positions, self.floor)

    def over(self, model: Array, positions: Array, depths: Array) -> Array:
        return flooding.flooded(model, depths, self.floor_at(positions), self.velocity, self.margin)


def run(parameters: Pwtomo, source: Source, reader: Reader, output: Output) -> None:
    picture = canvas.open_picture(output, parameters.plot)
    tell = output.printout(parameters.printout)
    source = reader.records(reader.stored(source), placed=False)
    angles, section = migration.sections_of(source)
    _require_angles(source.name, angles)
    if plane_waves.flat_datum_of(section) is not None:
        raise DataError(f"{source.name}: it keeps the true surface, which pwtomo cannot follow; make it without that")
    model = parameters.model(reader, source.line.interval)
    check_units(model, source.length_unit)
    fine = plan_meshes(model, section, Wanted.by(parameters), tell)
    migration.require_reach(source, fine)
    migrator = migrator_for(parameters, source, reader, fine, angles, model.values, tell)
    given_depths = model.first_depth + (parameters.velocity_dz or model.dz) * np.arange(model.values.shape[1])

    def given_on(meshes: Meshes) -> Array:
        return linearly(fine.placed.at(meshes.image.positions), given_depths, meshes.earth.depths, 1)

    first = migrator.trial(given_on(migrator.meshes))
    wave = gathers.wavelength(first.gathers)
    _require_events(source.name, migrator, first, wave)
    tell(f"the given model has a flatness of {first.flatness:.3f}")
    sea = None
    start = first
    if parameters.water_velocity:
        sea = _sea_in(migrator, first, wave, water.velocity_in(source, parameters.water_velocity))
        start = migrator.trial(sea.over(first.velocity, sea.positions, migrator.depths), wave)
        tell(
            f"the sea floor lies from {sea.floor.min():.0f} to {sea.floor.max():.0f}; with the water, "
            f"flatness is {start.flatness:.3f}"
        )
    is_free = migrator.depths > sea.floor[:, None] if sea else np.ones(first.velocity.shape, bool)
    best = _improved(migrator, start, is_free, wave, parameters.steps, tell)
    if best is not start and (others := migrator.on_other_angles(angles)):
        before, after = (others.trial(each.velocity, wave).flatness for each in (start, best))
        verdict = "" if after > before else ", so no step is kept"
        tell(f"on {len(others.records)} other angles, flatness goes from {before:.3f} to {after:.3f}{verdict}")
        best = best if after > before else start

    values = given_on(fine)
    if best.flatness > first.flatness * (1 - _WATER_LOSS if sea else 1):
        values = _changed(values, fine, best.velocity / start.velocity, migrator.meshes, sea)
    else:
        tell("no step made the gathers flatter, so the model is returned as it was given")
        best = first
    line = plane_waves.model_line(source.line, fine.image, values.shape[1], fine.earth.dz)
    block = plane_waves.angle_block(line, fine.image, 0, 0, values.astype(np.float32), 0)
    output.start(source, line, fine.image.number, new_headers=True).write_blocks([block])
    if picture:
        _draw(picture, migrator, first, best, angles[migrator.records])


def _require_angles(name: str, angles: Array) -> None:
    if len(angles) < _FEWEST_ANGLES or np.ptp(angles) < _NARROWEST_FAN:
        raise DataError(
            f"{name}: it has too few angles to show moveout, {len(angles)} over {np.ptp(angles):g} degrees; "
            f"make at least {_FEWEST_ANGLES} over {_NARROWEST_FAN} with pwsynth"
        )


def _require_events(name: str, migrator: Migrator, trial: Trial, wave: float) -> None:
    """Whatever the model, an event is much the same on neighbouring angles."""
    values = gathers.levelled(trial.gathers, migrator.sines(trial.velocity), wave)[0]
    are_unlike = np.vdot(values[1:], values[:-1]) < _LEAST_COHERENCE * np.vdot(values, values)
    if are_unlike and trial.flatness < _LEAST_COHERENCE:
        raise DataError(
            f"{name}: its gathers have no coherent event, or are mostly noise, which the model would follow; "
            f"their flatness is {trial.flatness:.2f}"
        )


def _sea_in(migrator: Migrator, trial: Trial, wave: float, velocity: float) -> _Sea:
    floor = flooding.sea_floor(trial.gathers.sum(axis=0), trial.velocity, migrator.depths, velocity)
    return _Sea(velocity, migrator.stations.positions, floor, wave * migrator.depths[1] / 2)


def _changed(given: Array, fine: Meshes, factors: Array, coarse: Meshes, sea: _Sea | None) -> Array:
    """The given model times the factors that were found on the coarse mesh, so that it keeps its own detail."""
    positions = fine.image.positions
    depths = fine.earth.depths
    factors = linearly(linearly(factors, coarse.image.positions, positions, 0), coarse.earth.depths, depths, 1)
    if not sea:
        return given * factors
    flooded = sea.over(given, positions, depths)
    is_water = depths + depths[1] / 2 < sea.floor_at(positions)[:, None]
    return np.where(is_water, flooded, flooded * factors)


def _improved(migrator: Migrator, best: Trial, is_free: Array, wave: float, steps: int, tell: Tell) -> Trial:
    scale = 0
    errors = None
    for step in range(1, steps + 1):
        errors = errors or _errors_in(migrator, best, wave)
        along, down = (share * migrator.depths[-1] for share in _SCALES[scale])
        change = _change(migrator, best.velocity, errors, is_free, along, down, wave)
        trial = migrator.trial(best.velocity * np.exp(change), wave)
        gain = trial.flatness - best.flatness
        is_kept = gain > _COST_OF_CHANGE * change.std() * abs(best.flatness)
        verdict = "" if is_kept else "; not kept"
        tell(
            f"step {step}: flatness {trial.flatness:.3f}, "
            f"with changes of {100 * change.std():.1f}% over {along:.0f}{verdict}"
        )
        if is_kept:
            best = trial
            errors = None
        if not is_kept or gain < _LEAST_GAIN * abs(best.flatness):
            scale += 1
        if scale == len(_SCALES):
            break
    return best


def _errors_in(migrator: Migrator, trial: Trial, wave: float) -> DepthErrors:
    sines = migrator.sines(trial.velocity)
    values, mute = gathers.levelled(trial.gathers, sines, wave)
    return moveout.measure(values, mute, sines, wave, migrator.depths[1] / migrator.stations.spacing)


def _change(
    migrator: Migrator, velocity: Array, errors: DepthErrors, is_free: Array, along: float, down: float, wave: float
) -> Array:
    """Of the log of velocity: from the mesh to the cells of the inversion, and back."""
    traces, depths = velocity.shape
    thickness = max(round(depths / _LAYERS), 1)
    columns = np.arange(0, traces, GROUP) + (GROUP - 1) / 2
    middles = np.arange(0, depths, thickness) + thickness // 2
    centres = np.ix_(columns.astype(np.int64).clip(max=traces - 1), middles.clip(max=depths - 1))
    smooth = ndimage.gaussian_filter(velocity, thickness / 2)
    dx = GROUP * migrator.stations.spacing
    cells = inversion.Cells(smooth[centres], is_free[centres], dx, migrator.depths[1], thickness)
    change = inversion.update(cells, errors, migrator.rays, along, down, wave)
    return linearly(linearly(change, columns, np.arange(traces), 0), middles, np.arange(depths), 1) * is_free


def _draw(picture: Destination, migrator: Migrator, first: Trial, best: Trial, angles: Array) -> None:
    line = plane_waves.model_line(migrator.source.line, migrator.stations, len(migrator.depths), migrator.depths[1])
    drawn = np.linspace(0, len(first.velocity) - 1, _GATHERS_DRAWN + 2)[1:-1].astype(int)
    rows = []
    for when, trial in (("Before", first), ("After", best)):
        model = views.of_section(f"{when}: flatness {trial.flatness:.2f}", trial.velocity, line)
        found = views.of_gathers(trial.gathers[:, drawn], drawn * line.get("Dx1000") / 1000, line, angles)
        rows.append([model._replace(quantity="Velocity", width=_MODEL_WIDTH), *map(views.balanced_down, found)])
    canvas.save(panels.sheet(rows), picture)
