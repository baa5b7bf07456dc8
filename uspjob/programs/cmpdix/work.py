"""cmpdix's work: Dix's formula at each picked bin, smoothing in time and along the line, and then depth."""

import math

import numpy as np
from scipy import ndimage, special

from uspjob.arrays import Array, require_memory
from uspjob.engine.outputs import Output
from uspjob.engine.reading import Reader
from uspjob.errors import DataError
from uspjob.formats.reading.sources import Source
from uspjob.formats.traces.block import Block
from uspjob.programs.cmpdix import Cmpdix
from uspjob.running import moveouts, samples
from uspjob.seismic.bins.bin_centres import centres_in
from uspjob.seismic.signals.linear import extended
from uspjob.seismic.signals.sampling import TimeAxis
from uspjob.seismic.signals.spectrum import Spectrum
from uspjob.seismic.survey.coordinates import RECEIVER, SOURCE, offsets_of, points_of
from uspjob.seismic.survey.sections import Stations, round_spacing, track_along
from uspjob.seismic.waves import plane_waves

_ROUND_STEPS = np.array([1, 2, 2.5, 4, 5, 8])
# A Gaussian smooths over about this many sigmas.
_SIGMAS = 4
# The usual smoothing in time, in periods of the data. Picks that lie closer cannot resolve a layer.
_SMOOTHED_PERIODS = 4


def run(parameters: Cmpdix, source: Source, reader: Reader, output: Output) -> None:
    tell = output.printout(parameters.printout)
    axis = TimeAxis.required(source)
    table = moveouts.table_for(parameters.velocity or parameters.listed, source, parameters.units)
    if cause := table.imaginary():
        raise DataError(cause)
    source = reader.with_bins(reader.rereadable(source))
    stations, cmps, reach = _stations(source, reader, parameters.dx)
    if len(table.nodes) > 1 and (table.nodes[:, 1].min() > cmps.max() or table.nodes[:, 1].max() < cmps.min()):
        raise DataError(
            f"{table.name}: none of its CMPs lies among those of {source.name}, {cmps.min():.0f} to {cmps.max():.0f}"
        )
    step = axis.interval / 2
    require_memory(32 * stations.number * axis.last / step, source.name, "give a larger --dx")
    times = np.arange(step / 2, max(axis.last, 2 * step), step)
    spectrum = samples.spectrum_of(source, reader)
    smoothing = _SMOOTHED_PERIODS * spectrum.period if parameters.smoothing is None else parameters.smoothing
    layers = table.interval(times)
    layers = layers._replace(functions=_smoothed(layers.functions, smoothing / step, 1))
    length = reach if parameters.lateral_smoothing is None else parameters.lateral_smoothing
    speeds = _smoothed(layers.at(np.full(len(cmps), table.nodes[0, 0]), cmps), length / stations.spacing, 0)
    depths = (speeds.cumsum(axis=1, dtype=np.float64) - speeds / 2) * step / 2000
    dz = parameters.dz or _depth_step(spectrum, float(np.quantile(speeds, 0.1)))
    count = math.floor((parameters.depth or float(np.median(depths[:, -1]))) / dz + 1e-6) + 1
    require_memory(16 * stations.number * count, source.name, "give a larger --dz, or a smaller --depth")
    wanted = dz * np.arange(count)
    model = np.array([np.interp(wanted, *each) for each in zip(depths, speeds, strict=True)], np.float32)
    tell(
        f"{stations.number} traces every {stations.spacing:g}, to a depth of {wanted[-1]:g} every {dz:g}; "
        f"velocities run from {model.min():.0f} to {model.max():.0f}"
    )
    line = plane_waves.model_line(source.line, stations, len(wanted), dz)
    block = plane_waves.angle_block(
        line, stations, 0, 0, np.broadcast_to(model, (stations.number, len(wanted))).copy(), 0
    )
    output.start(source, line, stations.number, new_headers=True).write_blocks([block])


def _smoothed(values: Array, length: float, axis: int) -> Array:
    """By a Gaussian, with the edge values held. Its tails beyond the far edge meet only those, and so are summed."""
    if length <= 1:
        return values
    sigma = length / _SIGMAS
    size = values.shape[axis]
    if length <= size:
        return ndimage.gaussian_filter1d(values, sigma, axis, mode="nearest")
    shares = np.diff(special.ndtr((np.arange(-size, size) + 0.5) / sigma), prepend=0, append=1)
    return ndimage.correlate1d(values, shares, axis, mode="nearest")


def _depth_step(spectrum: Spectrum, slow: float) -> float:
    """A round one, with four samples to the shortest wavelength in the slower rocks: two in the image."""
    highest = max(spectrum.band(0.03)[1], 1000 / spectrum.period)
    choices = 10.0 ** math.floor(math.log10(most := slow / (4 * highest))) * _ROUND_STEPS
    return max(round(float(choices[choices <= most][-1]), 3), 0.001)


def _bins_in(block: Block) -> tuple[Array, Array, Array]:
    """For each bin its DphInd, and sums of LinInd, 1, centre and datum; the outermost stations; and some offsets."""
    block = block.select(np.flatnonzero(block.live()))
    cmps, rows = np.unique(block.integers("DphInd"), return_inverse=True)
    columns = (block.integers("LinInd"), np.ones(block.size), *centres_in(block).T, block.word("RfSrEl"))
    ends = np.concatenate([points_of(block, end) for end in (SOURCE, RECEIVER)])
    outermost = [pick(ends[:, axis]) for pick in (np.argmin, np.argmax) for axis in (0, 1)] if block.size else []
    sums = np.stack([cmps, *(np.bincount(rows, each, len(cmps)) for each in columns)], axis=1)
    return sums, ends[outermost], offsets_of(block)[:: block.size // 64 + 1]


def _stations(source: Source, reader: Reader, dx: float | None) -> tuple[Stations, Array, float]:
    """Over the whole spread; the CMP number at each, with a fraction; and the long offsets."""
    sums, ends, offsets = map(np.concatenate, zip(*reader.map_blocks(source, _bins_in), strict=True))
    cmps, rows = np.unique(sums[:, 0], return_inverse=True)
    if len(cmps) < 2:
        raise DataError(f"{source.name}: it has no bin numbers (DphInd), or only one; run cmpbin first")
    if np.ptp(sums[:, 1] / sums[:, 2]) > 0 or source.line.get("MxLnIn") > source.line.get("MnLnIn"):
        raise DataError(f"{source.name}: it is a 3D survey, but a model for pwmigrate lies along one 2D line")
    count, x, y, datum = (np.bincount(rows, column) for column in sums[:, 2:].T)
    points = np.stack([x, y], axis=1) / count[:, None]
    reach = float(np.quantile(offsets, 0.8))
    if not np.ptp(points, axis=0).any():
        raise DataError(f"{source.name}: it has no coordinates, which give the places of its bins")
    track = track_along(points)
    positions = track.along(points)
    spacing = source.line.get("ILClIn") or round_spacing(float(np.polyfit(cmps, positions, 1)[0]), np.ptp(cmps))
    start = float(np.mean(positions - spacing * cmps))
    reached = track.along(ends)
    low, high = (
        pick(np.append(positions, reached[np.abs(reached - positions.mean()) < np.ptp(positions) + 2 * reach]))
        for pick in (np.min, np.max)
    )
    # A line that bends may reach a little past its stations, since it keeps its true offsets.
    spare = 2 * spacing + (0 if track.knots is None else reach / 8)
    dx = dx or spacing
    first = math.floor((low - spare - start) / dx)
    last = math.ceil((high + spare - start) / dx)
    require_memory(64 * (last - first), source.name, "give a larger --dx")
    track = track._replace(datum=np.stack([positions, datum / count]))
    stations = Stations(start + first * dx, dx, last - first + 1, track)
    return stations, extended(stations.positions, np.maximum.accumulate(positions), cmps), reach
