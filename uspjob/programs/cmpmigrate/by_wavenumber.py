"""The migration under a velocity that is the same everywhere. Time slices go to wavenumbers, each ring of one |k| is
imaged, and the slices go back. Every pass reads one scratch file and writes the next."""

import functools
import math
from collections.abc import Callable
from contextlib import ExitStack
from typing import NamedTuple

import numpy as np
import scipy.fft

from uspjob.arrays import Array, require_memory, run_starts
from uspjob.engine.disk_matrix import DiskMatrix
from uspjob.engine.outputs import Output
from uspjob.engine.reading import Reader
from uspjob.formats.traces.block import Block
from uspjob.formats.traces.layout import block_bytes
from uspjob.programs.cmpmigrate import passes, phase_shift
from uspjob.programs.cmpmigrate.phase_shift import Rays
from uspjob.programs.cmpmigrate.plan import Padding, Plan, moved, wavenumbers
from uspjob.seismic.signals.sampling import TimeAxis

# In radians: the most by which the phase of a wave that moves farthest differs within one ring.
_RING_PHASE = 0.2
# The most rings in a piece, so that a line has enough pieces for every core.
_MOST_RINGS = 128
# About the bytes that a piece takes for each cell of a padded slice.
_BYTES_A_CELL = 64


def migrated(plan: Plan, reader: Reader, output: Output) -> DiskMatrix:
    """(times, traces)."""
    lattice = plan.lattice
    omega, gains = plan.gains()
    rays, spare = _rays(plan, float(omega[-1]))
    shape = Padding.shape_around(lattice, rays.reach + spare)
    require_memory(_BYTES_A_CELL * shape[0] * shape[1], plan.source.name, "check its spacings, --dx and --dy")
    padding = Padding.of(lattice, shape, output.share)
    sizes = wavenumbers(shape, lattice.dx, lattice.dy, is_half=True).ravel()
    order = np.argsort(sizes, kind="stable")
    transform = _Transform(padding, output.share(order))
    imaging = _Imaging(plan.length, omega, gains, rays._replace(table=np.empty(0)), output.share(rays.table))
    slices_at_once = max(block_bytes(passes.PIECE_BLOCKS) // (8 * padding.size), 1)
    by_slices = [slice(first, first + slices_at_once) for first in range(0, plan.axis.size, slices_at_once)]

    # Each file is given up as soon as the next is complete.
    with ExitStack() as first_room, ExitStack() as second_room, ExitStack() as third_room:
        stack = reader.scratch.matrix((plan.axis.size, plan.traces), np.float32, first_room)
        passes.store_traces(plan, reader, functools.partial(_store, TimeAxis.of(plan.source), plan.axis, stack))
        spectra = reader.scratch.matrix((plan.axis.size, len(order)), np.complex64, second_room)
        passes.run(reader, "transforming", functools.partial(transform.forward, stack, spectra), by_slices)
        first_room.close()
        images = reader.scratch.matrix(spectra.shape, np.complex64, third_room)
        pieces = _rings(sizes[order], rays.reach, block_bytes(passes.PIECE_BLOCKS) // (8 * plan.axis.size))
        passes.run(reader, "migrating", functools.partial(imaging.rings, spectra, images), pieces)
        second_room.close()
        result = reader.scratch.matrix(stack.shape, np.float32, reader.closing)
        passes.run(reader, "transforming back", functools.partial(transform.back, images, result), by_slices)
    return result


def _rays(plan: Plan, highest: float) -> tuple[Rays, float]:
    """And the length over which an operator's edge spreads, which is about the radius of a Fresnel zone."""
    axis = plan.axis
    edges = np.append(axis.origin - axis.interval, axis.times)
    velocities = 2000 * np.diff(plan.overburden.extremes.depths_at(edges)[0]) / axis.interval
    spare = float(velocities.mean()) / 2000 * math.sqrt(axis.size * axis.interval * plan.period)
    width = math.hypot(plan.lattice.shape[0] * plan.lattice.dy, plan.lattice.shape[1] * plan.lattice.dx)
    latest = axis.last + (plan.length - axis.size + 1) * axis.interval
    return Rays.traced(axis, velocities, highest, latest, (width, width + spare)), spare


def _store(given: TimeAxis, axis: TimeAxis, stack: DiskMatrix, block: Block) -> None:
    stack.write(moved(passes.live_samples(block), given, axis).T, column=block.start)


class _Transform(NamedTuple):
    """`order` sorts the wavenumbers by their size."""

    padding: Padding
    order: Callable[[], Array]

    def forward(self, stack: DiskMatrix, spectra: DiskMatrix, rows: slice) -> None:
        planes = scipy.fft.rfft2(self.padding.planes(stack.read(rows)), norm="ortho")
        spectra.write(planes.reshape(len(planes), -1).take(self.order(), axis=1), rows.start)

    def back(self, images: DiskMatrix, result: DiskMatrix, rows: slice) -> None:
        by_size = images.read(rows)
        planes = np.empty_like(by_size)
        planes[:, self.order()] = by_size
        planes = planes.reshape(len(planes), self.padding.shape[0], -1)
        planes = scipy.fft.irfft2(planes, self.padding.shape, norm="ortho", overwrite_x=True)
        result.write(self.padding.slices(planes), rows.start)


class _Rings(NamedTuple):
    """Ring i has the columns from `starts[i]` up to the next, and the wavenumber `sizes[i]`."""

    starts: Array
    sizes: Array


def _rings(sizes: Array, reach: float, most_columns: int) -> list[_Rings]:
    """Of ascending wavenumbers."""
    starts = run_starts(np.rint(sizes * reach / _RING_PHASE))
    means = np.add.reduceat(sizes, starts) / np.diff(starts, append=len(sizes))
    # A ring with more columns than a piece may hold is cut, and its parts keep its wavenumber.
    cuts = np.union1d(starts[::_MOST_RINGS], np.arange(0, len(sizes), max(most_columns, 1)))
    edges = np.append(np.union1d(starts, cuts), len(sizes))
    means = means[np.searchsorted(starts, edges[:-1], "right") - 1]
    firsts = np.append(np.searchsorted(edges, cuts), len(means)).tolist()
    return [_Rings(edges[a : b + 1], means[a:b]) for a, b in zip(firsts[:-1], firsts[1:], strict=True)]


class _Imaging(NamedTuple):
    """`rays` lack their `table`, which is large."""

    length: int
    omega: Array
    gains: Array
    rays: Rays
    table: Callable[[], Array]

    def rings(self, spectra: DiskMatrix, images: DiskMatrix, rings: _Rings) -> None:
        """The operator is real, so it takes the real and the imaginary parts as columns of their own."""
        rays = self.rays._replace(table=np.asarray(self.table()))
        first = int(rings.starts[0])
        values = spectra.read(columns=slice(first, int(rings.starts[-1]))).view(np.float32)
        edges = 2 * (rings.starts - first)
        gains = self.gains.astype(np.float32)[:, None]
        for start, stop, size in zip(edges[:-1], edges[1:], rings.sizes, strict=True):
            in_frequency = scipy.fft.rfft(values[:, start:stop], self.length, axis=0)[: len(gains)] * gains
            values[:, start:stop] = phase_shift.imaged(in_frequency, self.omega, float(size), rays)
        images.write(values.view(np.complex64), column=first)
