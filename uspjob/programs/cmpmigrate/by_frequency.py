"""The migration under a velocity that varies sideways. A piece takes a few frequencies down through a stage of levels,
and the pieces' images are summed. Between stages the waves wait in a scratch file."""

import functools
import math
import operator
from collections.abc import Callable
from contextlib import ExitStack
from typing import NamedTuple

import numpy as np
import scipy.fft
from scipy import ndimage

from uspjob import report
from uspjob.arrays import Array, require_memory
from uspjob.engine.disk_matrix import DiskMatrix
from uspjob.engine.outputs import Output
from uspjob.engine.reading import Reader
from uspjob.formats.traces.block import Block
from uspjob.formats.traces.layout import block_bytes
from uspjob.programs.cmpmigrate import passes, pspi
from uspjob.programs.cmpmigrate.plan import Padding, Plan, moved, wavenumbers
from uspjob.seismic.signals.sampling import TimeAxis
from uspjob.seismic.velocities.overburden import Overburden

# What wraps around in time is this many times weaker. More also raises the errors that late samples leave higher up.
_WRAP_LOSS = 50
# The absorbing margins around the bins, together, in wavelengths. With less, waves wrap around the sides. Empirical.
_MARGIN_WAVELENGTHS = 12
# Their least width together, in bins.
_LEAST_MARGIN = 32
# In nepers at the outer edge: their attenuation over one margin's width of depth. More reflects. Empirical.
_ABSORPTION = 40
# The values of the waves that go down together, which should stay in the cache.
_TILE_CELLS = 2**15
# The blocks in the image of one stage.
_STAGE_BLOCKS = 8
# The fewest levels in a stage. Fewer spare memory on a large plane, but each stage makes its operators anew.
_LEAST_STAGE = 4
# About the bytes that one piece takes for each cell of the plane, where a stage is as short as it can be.
_BYTES_A_CELL = 200
# In periods: a depth image goes on for this long after the end of the traces, and is zero from there.
_RINGING_PERIODS = 1


def migrated(plan: Plan, reader: Reader, output: Output) -> DiskMatrix:
    """(levels, traces), with some more levels than the result has."""
    omega, gains = plan.gains()
    complex_omega = omega + 1j * math.log(_WRAP_LOSS) / (plan.length * plan.axis.interval)
    wanted = plan.depths or plan.axis
    descent = _descent(plan, wanted.interval, complex_omega, output)
    unit = descent.slabs.levels * math.ceil(_LEAST_STAGE / descent.slabs.levels)
    levels = wanted._replace(size=math.ceil(wanted.size / unit) * unit + 1)
    size = max(_TILE_CELLS // descent.padding.size, 1)
    bands = [slice(first, first + size) for first in range(0, len(omega), size)]
    stage = max(block_bytes(_STAGE_BLOCKS) // (4 * descent.padding.size * unit), 1) * unit
    stages = [slice(top, min(top + stage, levels.size - 1)) for top in range(0, levels.size - 1, stage)]
    piece_bytes = max(block_bytes(4 * _STAGE_BLOCKS), _BYTES_A_CELL * descent.padding.size)
    result = reader.scratch.matrix((levels.size - 1, plan.traces), np.float32, reader.closing)

    with ExitStack() as room, report.progress(f"{reader.label}: migrating", levels.size - 1, "levels") as advance:
        waves = reader.scratch.matrix((len(omega), plan.traces), np.complex64, room)
        others = reader.scratch.matrix((levels.size, plan.traces), np.float32, room)
        start = _Start(TimeAxis.of(plan.source), plan.axis, plan.length, complex_omega, gains, plan.overburden)
        passes.store_traces(plan, reader, functools.partial(start.store, levels, bool(plan.depths), waves, others))
        # Two files take turns, so that a piece which is run again finds its input as it was.
        turns = [reader.scratch.matrix((len(omega), descent.padding.size), np.complex64, room) for _ in stages[1:3]]
        for number, rows in enumerate(stages):
            below = turns[number % 2] if number < len(stages) - 1 else None
            task = functools.partial(descent.stage, waves, below, others, rows)
            finish = functools.partial(result.write, row=rows.start)
            reader.engine.fold(task, bands, operator.add, finish, piece_bytes)
            waves = below or waves
            advance(rows.stop - rows.start)
    return result


class _Start(NamedTuple):
    given: TimeAxis
    axis: TimeAxis
    length: int
    omega: Array
    gains: Array
    overburden: Overburden

    def store(self, levels: TimeAxis, is_depth: bool, waves: DiskMatrix, others: DiskMatrix, block: Block) -> None:
        """Each trace's spectrum at the first level, and the depths of its levels or their times."""
        found = np.zeros((block.size, levels.size), np.float32)
        if len(rows := np.flatnonzero(block.live())):
            conversion = self.overburden.under(block.without_samples().select(rows), block.start + rows)
            found[rows] = conversion.times_at(levels.times) if is_depth else conversion.depths_at(levels.times)
        others.write(found.T, column=block.start)
        values = moved(passes.live_samples(block), self.given, self.axis)
        values *= np.exp(self.omega[0].imag * (self.axis.times - self.axis.origin)).astype(np.float32)
        spectra = scipy.fft.rfft(values, self.length)[:, : len(self.omega)] * self.gains.astype(np.float32)
        if is_depth and (advances := found[:, :1] - self.axis.origin).any():
            spectra *= np.exp(1j * self.omega * advances)
        waves.write(spectra.T, column=block.start)


class _Descent(NamedTuple):
    """`planes` gives the wavenumbers and the absorption, which `slabs` lacks since they are large. `nearest` gives the
    live trace that is nearest to each cell. Nothing is imaged from later than the time `latest`."""

    padding: Padding
    slabs: pspi.Slabs
    omega: Array
    planes: Callable[[], Array]
    nearest: Callable[[], Array]
    latest: float

    def stage(self, above: DiskMatrix, below: DiskMatrix | None, others: DiskMatrix, rows: slice, band: slice) -> Array:
        waves = above.read(band)
        waves = waves.reshape(-1, *self.padding.shape) if rows.start else self.padding.planes(waves).copy()
        own = others.read(slice(rows.start, rows.stop + 1))
        is_recorded = own[:-1] <= self.latest if self.slabs.is_depth else True
        own = own.take(self.nearest(), axis=1).reshape(-1, *self.padding.shape)
        sizes, absorption = np.asarray(self.planes())
        image = pspi.descend(
            waves, self.omega[band], own, self.slabs._replace(wavenumbers=sizes, absorption=absorption)
        )
        if below:
            below.write(waves.reshape(len(waves), -1), band.start)
        image = self.padding.slices(image)
        image *= is_recorded
        return image


def _descent(plan: Plan, step: float, omega: Array, output: Output) -> _Descent:
    lattice = plan.lattice
    speed = float(plan.overburden.extremes.depths_at(np.array([plan.axis.last])).mean()) / plan.axis.last
    margin = max(_MARGIN_WAVELENGTHS * speed * plan.period, _LEAST_MARGIN * max(lattice.dx, lattice.dy))
    if lattice.shape[0] == 1:
        # Waves that run along the surface gain no depth, and so are not absorbed. On a line they keep their strength.
        margin = max(margin, min(plan.overburden.slowest * plan.axis.last / 2000, lattice.shape[1] * lattice.dx))
    shape = Padding.shape_around(lattice, margin)
    require_memory(2 * _BYTES_A_CELL * shape[0] * shape[1], plan.source.name, "check its spacings, --dx and --dy")
    padding = Padding.of(lattice, shape, output.share)

    traces = np.full(lattice.shape, -1)
    traces.flat[lattice.cells[lattice.cells >= 0]] = np.flatnonzero(lattice.cells >= 0)
    traces = traces[tuple(ndimage.distance_transform_edt(traces < 0, return_distances=False, return_indices=True))]
    (rows, across), (columns, along) = map(_margin, lattice.shape, shape, (lattice.dy, lattice.dx))
    planes = np.stack([wavenumbers(shape, lattice.dx, lattice.dy), across[:, None] + along], dtype=np.float32)
    slowest = plan.overburden.slowest
    slab = pspi.slab_levels(plan.shortest_period, step * (2000 / slowest if plan.depths else 1))
    slabs = pspi.Slabs(step, bool(plan.depths), slab, np.empty(0), np.empty(0), slowest)
    latest = plan.axis.last + _RINGING_PERIODS * plan.period
    return _Descent(
        padding, slabs, omega, output.share(planes), output.share(traces[np.ix_(rows, columns)].ravel()), latest
    )


def _margin(size: int, padded: int, spacing: float) -> tuple[Array, Array]:
    """Along one axis, whose margin follows its last bin and leads round to its first: the nearest bin to each cell,
    and the absorption there."""
    cells = np.arange(padded)
    past_the_last = (cells - size + 1).clip(0)
    before_the_first = padded - cells
    half = (padded - size + 1) / 2
    outward = np.minimum(past_the_last, before_the_first) / half
    nearest = np.where(before_the_first < past_the_last, 0, np.minimum(cells, size - 1))
    return nearest, _ABSORPTION / (half * (spacing or 1)) * outward**2
