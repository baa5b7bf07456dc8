"""cmpdix's work: Dix's formula at each picked bin, smoothing in time and along the line, and then depth."""

import math
from typing import NamedTuple

import numpy as np

from uspjob.arrays import Array, require_memory
from uspjob.engine.outputs import Output
from uspjob.engine.reading import Reader
from uspjob.errors import DataError
from uspjob.formats.reading.sources import Source
from uspjob.formats.traces.block import Block
from uspjob.formats.traces.line import depth_words
from uspjob.programs.cmpdix import Cmpdix
from uspjob.programs.cmpdix.joining import Top
from uspjob.programs.cmpdix.to_depth import depth_step, depths_of, smoothed
from uspjob.running import moveouts, samples
from uspjob.seismic.bins.bin_centres import centres_in
from uspjob.seismic.signals.linear import extended
from uspjob.seismic.signals.sampling import TimeAxis
from uspjob.seismic.survey.checked import Survey, read_survey
from uspjob.seismic.survey.sections import Stations, round_spacing, track_along
from uspjob.seismic.velocities.model_files import model_with_headers
from uspjob.seismic.waves import plane_waves

# The usual smoothing in time, in periods of the data. Picks that lie closer cannot resolve a layer.
_SMOOTHED_PERIODS = 4
# In reaches: the smoothing along the line under a model of the ground. Hills and statics make the picks swing over
# about the length of a spread, and the model has the top's own changes. More flattens real ones too. Empirical.
_SMOOTHED_UNDER_GROUND = 1.5
# The depth step holds the frequencies with this share of the largest amplitude.
_BAND_LEVEL = 0.03
# It holds them in all but this slowest share of the model.
_SLOW_SHARE = 0.1
# In bins: the model goes this far past the outermost stations, so that rounding leaves it covering them.
_SPARE_BINS = 2
# In reaches: it goes this much farther on a line that bends, whose traces keep their true offsets. Empirical.
_SPARE_ON_A_BEND = 1 / 8
# About the most bytes that a sample of the model takes, in time and in depth.
_BYTES_A_CELL = 32


class _Bins(NamedTuple):
    """Ascending CMP numbers, and the mean centre and datum of the traces of each."""

    cmps: Array
    centres: Array
    datums: Array


def run(parameters: Cmpdix, source: Source, reader: Reader, output: Output) -> None:
    tell = output.printout(parameters.printout)
    axis = TimeAxis.required(source)
    table = moveouts.table_for(parameters.velocity or parameters.listed, source, parameters.units)
    if cause := table.imaginary():
        raise DataError(cause)
    source = reader.with_bins(reader.rereadable(source))
    bins = _read_bins(source, reader)
    survey = read_survey(source, reader, every_trace=True)
    reach = 0 if survey.is_stack else survey.reach
    stations, cmps = _stations(survey, bins, reach, parameters.dx)
    if len(table.nodes) > 1 and (table.nodes[:, 1].min() > cmps.max() or table.nodes[:, 1].max() < cmps.min()):
        raise DataError(
            f"{table.name}: none of its CMPs lies among those of {source.name}, {cmps.min():.0f} to {cmps.max():.0f}"
        )

    step = axis.interval / 2
    require_memory(_BYTES_A_CELL * stations.number * axis.last / step, source.name, "give a larger --dx")
    spectrum = samples.spectrum_of(source, reader)
    duration = _SMOOTHED_PERIODS * spectrum.period if parameters.smoothing is None else parameters.smoothing
    if (length := parameters.lateral_smoothing) is None:
        length = reach * (_SMOOTHED_UNDER_GROUND if parameters.ground else 1)
    layers = table.interval(np.arange(step / 2, max(axis.last, 2 * step), step))
    layers = layers._replace(functions=smoothed(layers.functions, duration / step, 1))
    speeds = smoothed(layers.at(np.full(len(cmps), table.nodes[0, 0]), cmps), length / stations.spacing, 0)
    # A table with one function has given one trace for all.
    speeds = np.broadcast_to(speeds, (stations.number, speeds.shape[1]))

    depths = depths_of(speeds, step)
    dz = parameters.dz or depth_step(float(np.quantile(speeds, _SLOW_SHARE)), spectrum.highest(_BAND_LEVEL))
    count = math.floor((parameters.depth or float(np.median(depths[:, -1]))) / dz + 1e-6) + 1
    require_memory(_BYTES_A_CELL * stations.number * count, source.name, "give a larger --dz, or a smaller --depth")
    wanted = dz * np.arange(count)
    top = Top.of(model_with_headers(parameters.ground, reader), survey, stations) if parameters.ground else None
    if top:
        wanted = dz * np.arange(-math.ceil(top.height / dz), count)
        model = top.over(speeds, step, wanted)
    else:
        model = np.array([np.interp(wanted, *each) for each in zip(depths, speeds, strict=True)], np.float32)
    tell(
        f"{stations.number} traces every {stations.spacing:g}, to a depth of {wanted[-1]:g} every {dz:g}; "
        f"velocities run from {model.min():.0f} to {model.max():.0f}"
    )
    line = plane_waves.model_line(survey.ground.in_line(source.line), stations, len(wanted), dz)
    if top:
        line = line.set(RepVel=top.velocity, **depth_words(dz, float(wanted[0])))
    block = plane_waves.angle_block(line, stations, 0, 0, model, 0).edited(**top.words if top else {})
    output.start(source, line, stations.number, new_headers=True).write_blocks([block])


def _bins_in(block: Block) -> Array:
    """A row for each bin: its DphInd, and the sums of 1, LinInd, the centre and the datum."""
    block = block.select(np.flatnonzero(block.live()))
    cmps, rows = np.unique(block.integers("DphInd"), return_inverse=True)
    columns = (np.ones(block.size), block.integers("LinInd"), *centres_in(block).T, block.word("RfSrEl"))
    return np.stack([cmps, *(np.bincount(rows, each, len(cmps)) for each in columns)], axis=1)


def _read_bins(source: Source, reader: Reader) -> _Bins:
    numbers, counts, lines, *sums = np.concatenate(list(reader.map_blocks(source, _bins_in))).T
    cmps, rows = np.unique(numbers, return_inverse=True)
    if len(cmps) < 2:
        raise DataError(f"{source.name}: it has no bin numbers (DphInd), or only one; run cmpbin first")
    if np.ptp(lines / counts) > 0 or source.line.get("MxLnIn") > source.line.get("MnLnIn"):
        raise DataError(f"{source.name}: it is a 3D survey, but a model for pwmigrate lies along one 2D line")
    x, y, datums = (np.bincount(rows, each) / np.bincount(rows, counts) for each in sums)
    if not (np.ptp(x) or np.ptp(y)):
        raise DataError(f"{source.name}: it has no coordinates, which give the places of its bins")
    return _Bins(cmps, np.stack([x, y], axis=1), datums)


def _stations(survey: Survey, bins: _Bins, reach: float, dx: float | None) -> tuple[Stations, Array]:
    """Over the whole spread, and in step with the bins; and the CMP number at each, with a fraction."""
    centres = survey.ground.lengths(bins.centres)
    track = track_along(centres)
    positions = track.along(centres)
    measured = float(np.polyfit(bins.cmps, positions, 1)[0])
    spacing = survey.source.line.get("ILClIn") or round_spacing(measured, np.ptp(bins.cmps))
    start = float(np.mean(positions - spacing * bins.cmps))
    ends = track.along(survey.ends.reshape(-1, 2))
    # A file may have bin centres, and no coordinates of its ends.
    covered = np.append(positions, ends[np.abs(ends - positions.mean()) < np.ptp(positions) + 2 * reach])
    spare = _SPARE_BINS * spacing + (0 if track.knots is None else _SPARE_ON_A_BEND * reach)
    dx = dx or spacing
    first = math.floor((covered.min() - spare - start) / dx)
    last = math.ceil((covered.max() + spare - start) / dx)
    require_memory(2 * _BYTES_A_CELL * (last - first), survey.source.name, "give a larger --dx")
    track = track._replace(datum=np.stack([positions, bins.datums]))
    stations = Stations(start + first * dx, dx, last - first + 1, track)
    return stations, extended(stations.positions, np.maximum.accumulate(positions), bins.cmps)
