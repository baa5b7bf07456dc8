"""shottomo's work: from the picks to a section, through its inversion, to a model on an even grid."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from uspjob import report
from uspjob.arrays import Array, require_memory
from uspjob.engine.outputs import Output
from uspjob.engine.reading import Reader
from uspjob.errors import DataError
from uspjob.formats.reading.sources import NoTraces, Source
from uspjob.formats.traces.line import Contents, LineHeader
from uspjob.pictures import canvas
from uspjob.programs.shottomo import Shottomo, models
from uspjob.programs.shottomo.gradient import Gradient
from uspjob.programs.shottomo.inversion import Arrivals, Fit, Inversion
from uspjob.programs.shottomo.mesh import Layers, layer_depths
from uspjob.programs.shottomo.models import GroundGrid
from uspjob.programs.shottomo.rays import Network
from uspjob.programs.shottomo.section import Section
from uspjob.seismic.refraction import pick_files, picks, unified
from uspjob.seismic.refraction.pick_tables import PickFile
from uspjob.seismic.refraction.picks import PickedSurvey
from uspjob.seismic.survey.checked import read_survey
from uspjob.seismic.waves import plane_waves
from uspjob.wording import counted, first_few

# With fewer picks, not even a velocity and its rise with depth can be checked.
_FEWEST_PICKS = 10
# The thinnest layer, as a share of a cell's width. Thinner ones cost time, and fit the picks no better.
_FIRST_LAYER = 1 / 3
# Each layer is thicker than the one above by this share.
_GROWTH = 0.12
# Where only the times of a given model are wanted, its layers are this many times as thin.
_FINER = 3
# A deep cell is this many times as wide as it is thick.
_CELL_SHAPE = 2
# As a share of the longest offset: how deep the layers go. A ray under an even gradient reaches a half at most.
_DEPTH_SHARE = 1 / 3
# About the bytes that a node of the network takes, with its links.
_BYTES_A_NODE = 4000
# In the receivers' spacing: the picks within this lie next to their source.
_NEAR_SPACINGS = 3.3
# An uncertainty changes a pick's weight by at most this factor, each way.
_WIDEST_TRUST = 4
# The picks fit no ground if their misses are over this share of those about their own median. Empirical.
_UNEXPLAINED_SHARE = 0.5
# The fit is poor if its usual miss is over this share of the usual time. Empirical.
_POOR_SHARE = 0.08
# In median misses: a pick that misses by more has had little say, and is counted.
_FAR_OFF = 10

Tell = Callable[[str], None]


class _Problem(NamedTuple):
    """`used` has the row of the file for each pick, in an order of their own. `detours` are the ms that each has lost
    because its ends lie beside the section."""

    file: PickFile
    used: Array
    survey: PickedSurvey
    section: Section
    gradient: Gradient
    detours: Array

    @classmethod
    def of(cls, file: PickFile, fewest: int) -> "_Problem":
        used = np.flatnonzero(pick_files.usable_rows(file, fewest))
        order = ("time", "receiver_y", "receiver_x", "record", "source_y", "source_x")
        used = used[np.lexsort([file.rows[name][used] for name in order])]
        survey = PickedSurvey(file.rows[used])
        if not survey.reach:
            raise DataError(f"{file.name}: most of its receivers lie right above or below their sources, as in a well")
        if survey.is_area:
            raise DataError(f"{file.name}: its picks cover an area, but a model lies along one 2D line")
        section = Section.of(survey)
        gradient = Gradient.through(survey.distances, survey.rows["time"])
        detours = gradient.times(survey.distances) - gradient.times(section.distances)
        return cls(file, used, survey, section, gradient, detours)

    @property
    def arrivals(self) -> Arrivals:
        rows = self.survey.rows
        is_stated = rows["uncertainty"] > 0
        usual = float(np.median(rows["uncertainty"][is_stated])) if is_stated.any() else 0
        weights = np.where(is_stated, usual / rows["uncertainty"], 1).clip(1 / _WIDEST_TRUST, _WIDEST_TRUST)
        is_near = self.survey.offsets < _NEAR_SPACINGS * self.section.spacing
        return Arrivals(
            rows["time"] - self.detours, usual, weights, self.survey.shot_of, self.survey.station_of, is_near
        )


def run(parameters: Shottomo, source: Source, reader: Reader, output: Output) -> None:
    tell = output.printout(parameters.printout)
    picture = output.side_file(parameters.plot) if parameters.plot and canvas.can_draw(parameters.plot) else None
    times_file = output.side_file(parameters.times) if parameters.times else None
    problem = _Problem.of(_read(parameters, source, reader, tell), _FEWEST_PICKS if parameters.steps != 0 else 1)
    file, _, survey, section, *_ = problem
    nodes, cells = _meshes(parameters, problem)
    grid = GroundGrid.over(file.name, survey, section, cells, parameters.datum)
    start = _first_slowness(parameters, reader, problem, cells)
    tell(
        f"{counted(len(survey.rows), 'pick')} of {counted(survey.shot_of.max() + 1, 'shot')}; {cells.size} cells, "
        f"{cells.spacings[0]:.3g} wide at the surface, to a depth of {cells.depths[-1]:.0f}"
    )

    network = Network(section.ground, section.ends, nodes, cells, reader.engine.map)
    inversion = Inversion(problem.arrivals, cells, network.paths)
    fit = _inverted(parameters, inversion, start, tell)
    if parameters.steps != 0:
        _judge(problem, fit, inversion.usual_miss(fit.misses), parameters.strict, tell)
    modelled = fit.times + problem.detours
    velocities = 1000 / grid.sampled(cells, np.exp(fit.log_slowness))
    if times_file:
        times_file.write(_times_text(problem, modelled, parameters.times).encode())
    if picture:
        from uspjob.pictures import ground_panels

        is_seen = grid.sampled(cells, fit.paths.sum(axis=0)) > 0
        seen = np.where(is_seen & (grid.depths > -grid.dz / 2), velocities, np.nan)
        drawn = ground_panels.DrawnGround(grid.stations.positions, grid.ground, grid.datum, grid.dz, seen)
        canvas.save(ground_panels.figure(drawn, survey, modelled, fit.shifts[survey.shot_of], file.unit), picture)
    if parameters.needs_output or not output.target.destination:
        _write(source, output, grid, velocities, file.unit)


def _read(parameters: Shottomo, source: Source, reader: Reader, tell: Tell) -> PickFile:
    file = pick_files.read_picks(parameters.picks or "-")
    if isinstance(source, NoTraces):
        return file._replace(unit=file.unit or parameters.length_unit or "")
    source = reader.rereadable(source)
    survey = read_survey(source, reader, parameters.coordinate_scale, tell, True, picks.SURVEY_WORDS)
    survey.require_coordinates()
    if parameters.strict and (survey.rows["StaCor"].any() or source.line.get("RepVel")):
        raise DataError(f"{source.name}: it has had statics, so its picks are no times from the surface")
    return pick_files.placed_by(file, picks.unpicked(survey), source.name, survey.unit)


def _meshes(parameters: Shottomo, problem: _Problem) -> tuple[Layers, Layers]:
    """That of the network, and that of the slowness."""
    section = problem.section
    positions, depths = section.ends.reshape(-1, 2).T
    first, last = positions.min(), positions.max()
    width = min(parameters.cell or section.spacing, last - first)
    deepest = max(parameters.depth or _DEPTH_SHARE * problem.survey.offsets.max(), depths.max() + width)
    finer = _FINER if parameters.steps == 0 else 1
    layers = layer_depths(_FIRST_LAYER * width / finer, _GROWTH / finer, deepest)
    thicknesses = np.gradient(layers)
    nodes = Layers.spaced(first, last, layers, thicknesses)
    require_memory(_BYTES_A_NODE * nodes.size, problem.file.name, "give a larger --cell")
    return nodes, Layers.spaced(first, last, layers, np.maximum(width / finer, _CELL_SHAPE * thicknesses))


def _first_slowness(parameters: Shottomo, reader: Reader, problem: _Problem, cells: Layers) -> Array:
    if not parameters.velocity:
        return problem.gradient.slowness_at(cells.nodes[1])
    model = parameters.model(reader)
    model = model._replace(dx=parameters.velocity_dx or model.dx, dz=parameters.velocity_dz or model.dz)
    return models.slowness_from(model, problem.survey, problem.section, cells, problem.file.unit)


def _inverted(parameters: Shottomo, inversion: Inversion, start: Array, tell: Tell) -> Fit:
    def misfit(fit: Fit) -> str:
        rms = np.sqrt(np.mean(fit.misses**2))
        return f"the misfit is {rms:.2f} ms rms, with a median of {np.median(np.abs(fit.misses)):.2f}"

    fit = inversion.fit_of(np.log(start))
    tell(f"in the first model, {misfit(fit)}")
    steps = inversion.steps(fit, parameters.steps, parameters.smoothing)
    for step, fit in enumerate(steps, 1):
        tell(f"step {step}, with a smoothing of {fit.smoothing:.2g}: {misfit(fit)}")
    return fit


def _judge(problem: _Problem, fit: Fit, usual_miss: float, is_strict: bool, tell: Tell) -> None:
    name = problem.file.name
    times = problem.survey.rows["time"]
    misses = np.abs(fit.misses)
    usual = np.median(misses)
    said = f"{name}: its times miss the best model by a median of {usual:.3g} ms"
    is_poor = usual > _POOR_SHARE * np.median(times)
    if is_poor and usual > _UNEXPLAINED_SHARE * np.median(np.abs(times - np.median(times))):
        raise DataError(f"{said}, so they are no first arrivals at these places; they may be of another line")
    doubt = f"{said}, so that is not to be believed; check the picks, their time 0 and the geometry"
    if is_poor and is_strict:
        raise DataError(doubt)
    if is_poor:
        report.warn(doubt)
    if len(shots := np.flatnonzero(fit.shifts)):
        shifts = first_few([f"{problem.survey.record_of(shot)} by {fit.shifts[shot]:+.1f} ms" for shot in shots])
        report.warn(f"{name}: the times are off in {counted(len(shots), 'record')}, which is allowed for: {shifts}")
    if len(far := np.flatnonzero(misses > _FAR_OFF * usual_miss)):
        worst = problem.survey.rows[far[np.argsort(-misses[far])]][["record", "channel"]].tolist()
        names = first_few([f"{record}/{channel}" for record, channel in worst])
        tell(f"far off, and with little say: {counted(len(far), 'pick')}; the worst by record/channel are {names}")


def _times_text(problem: _Problem, modelled: Array, path: str | None) -> str:
    """In the picks' own format, unless the name asks for the other."""
    file = problem.file
    rows = file.rows.copy()
    rows["time"] = np.nan
    rows["time"][problem.used] = modelled
    is_unified = unified.is_unified(file.text)
    if (path or "").lower().endswith(".csv" if is_unified else ".sgt"):
        return pick_files.picks_text(rows[~np.isnan(rows["time"])], file.unit, path)
    return file.with_times(rows["time"])


def _write(source: Source, output: Output, grid: GroundGrid, velocities: Array, unit: str) -> None:
    line = LineHeader({}, contents=Contents("VELOCITY MODEL IN DEPTH, FROM FIRST BREAKS")).on_datum(grid.datum)
    line = plane_waves.model_line(line.in_unit(unit) if unit else line, grid.stations, grid.samples, grid.dz)
    block = plane_waves.angle_block(line, grid.stations, 0, 0, velocities, 0)
    ground = grid.ground.round(3)
    block = block.edited(RfSrEl=np.full(block.size, grid.datum), GrpElv=ground, SrPtEl=ground)
    output.start(source, line, block.size, new_headers=True).write_blocks([block])
