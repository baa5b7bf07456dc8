"""cmpsignal's work. Each piece is some whole bins, whose products are added up on a coarse mesh."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from uspjob import report
from uspjob.arrays import Array, pair_keys, run_starts, split_keys
from uspjob.engine.outputs import Output
from uspjob.engine.reading import Reader
from uspjob.errors import DataError
from uspjob.formats.reading.selection import take_in_order
from uspjob.formats.reading.sources import Source
from uspjob.formats.traces.block import Block
from uspjob.formats.traces.headers import BIN_INDICES
from uspjob.formats.traces.layout import Layout
from uspjob.programs.cmpsignal import Cmpsignal
from uspjob.programs.cmpsignal.mesh import SignalMesh
from uspjob.running import components, moveouts, operations, samples
from uspjob.seismic.agreement.extent import BELIEVED, Extent
from uspjob.seismic.agreement.measure import signal_of
from uspjob.seismic.agreement.parts import GatherTraces, Products, TimeCells, products_of
from uspjob.seismic.bins.bin_keys import BinKeys
from uspjob.seismic.bins.index_grid import GridFinder
from uspjob.seismic.signals.levelling import peak_sizes
from uspjob.seismic.stacks.centres import Centres, watching_centres
from uspjob.seismic.stacks.grid_output import grid_line
from uspjob.seismic.survey.checked import Survey, read_survey
from uspjob.seismic.survey.coordinates import offsets_of
from uspjob.seismic.velocities.moveout import Moveout, StretchLimits

# The samples in one piece. More leave the cache.
_PIECE_SAMPLES = 2**19
# About the bytes that a piece takes while it runs.
_PIECE_BYTES = 2**25


class _Members(NamedTuple):
    """Traces in order of bin, and then of offset: their positions, the keys of their bins, a rising number for each run
    of one offset, and their halves."""

    traces: Array
    keys: Array
    rings: Array
    is_odd: Array


class _Measuring(NamedTuple):
    """All samples are divided by `scale`, so that their products neither overflow nor vanish."""

    source: Source
    moveout: Moveout
    mesh: SignalMesh
    period: float
    scale: float

    def products(self, members: _Members) -> tuple[Array, Products]:
        """The patch of each bin, and its products."""
        block = take_in_order(self.source, members.traces)
        values = block.floats()
        operations.require_finite(values, self.source.name, members.traces)
        values /= self.scale
        keys, numbers = np.unique(members.keys, return_inverse=True)
        speeds = np.broadcast_to(self.moveout.velocities.at(*split_keys(keys)), (len(keys), values.shape[1]))
        corrected = self.moveout.corrected(values, block)
        gathers = GatherTraces(values, corrected, offsets_of(block), numbers, members.rings, members.is_odd, speeds)
        return self.mesh.patches_of(*split_keys(keys)), products_of(gathers, self.mesh.cells, self.period)


def run(parameters: Cmpsignal, source: Source, reader: Reader, output: Output) -> None:
    tell = output.printout(parameters.printout)
    source = reader.with_bins(reader.stored(source))
    components.warn_of_mixture(source, reader)
    stretch = StretchLimits(parameters.stretch, parameters.wavelet_stretch or 0)
    picks = parameters.velocity or parameters.listed
    source, moveout = moveouts.with_moveout(picks, stretch, source, reader, parameters.units)
    source = watching_centres(source, False)
    survey = read_survey(source, reader, every_trace=True, more=BIN_INDICES)
    keys = pair_keys(*(survey.rows[word] for word in BIN_INDICES))
    members = _members(survey, keys)
    finder = GridFinder()
    finder.add(keys)
    grid = BinKeys.of(source, False).grid(finder, source.name)

    period = samples.spectrum_of(source, reader).period
    scale = float(np.median(peak_sizes(samples.sample_of(source, reader).samples)))
    mesh = SignalMesh.over(grid, TimeCells.of(moveout.axis, period))
    products = _summed(_Measuring(source, moveout, mesh, period, scale), members, reader)
    is_live = products.slopes[1] > 0
    signal = signal_of(products, mesh.window(period)) * is_live

    extent = Extent.of(signal[is_live.any(axis=2)] >= BELIEVED)
    if extent.ranges:
        times = moveout.axis.origin + moveout.axis.interval * mesh.cells.middles
        tell(f"there are reflections {extent.spans(times, 'ms')}, in {extent.share:.0%} of the bins")
    if doubt := extent.doubt():
        report.warn(f"{source.name}: {doubt}; check the picks with cmpvel --plot")
    folds = np.bincount(grid.position(*split_keys(keys)), minlength=grid.size)
    writer = output.start(source, grid_line(source.line, grid), grid.size, new_headers=True)
    writer.write_blocks(_blocks(mesh, signal, folds, Centres.of(source)))


def _members(survey: Survey, keys: Array) -> _Members:
    """Within each bin the shots alternate. Without coordinates, each trace is taken for a shot of its own."""
    if not keys.any():
        raise DataError(f"{survey.source.name}: it has no live trace with a bin number (DphInd); run cmpbin first")
    survey.refuse_stack()
    shots = survey.source_station_of if survey.has_coordinates else survey.rows["offset"]
    order = np.lexsort((shots, keys))
    is_new_bin = np.append(True, np.diff(keys[order]) != 0)
    if is_new_bin.all():
        raise DataError(f"{survey.source.name}: no bin has two traces to compare; give the traces before the stack")
    is_new_shot = is_new_bin | np.append(True, np.diff(shots[order]) != 0) | (not survey.has_coordinates)
    passed = is_new_shot.cumsum()
    is_odd = np.empty(len(keys), bool)
    is_odd[order] = (passed - np.maximum.accumulate(passed * is_new_bin)) % 2 == 1
    # Offsets that differ by less than a bin are the same.
    steps = np.rint(survey.offsets / (survey.source.line.get("ILClIn") or survey.tolerance))
    order = np.lexsort((shots, steps, keys))
    rings = np.append(0, (np.diff(steps[order]) != 0) | (np.diff(keys[order]) != 0)).cumsum()
    return _Members(survey.traces[order], keys[order], rings, is_odd[order])


def _summed(measuring: _Measuring, members: _Members, reader: Reader) -> Products:
    """Each is (n, lines, CMPs, cells)."""
    starts = run_starts(members.keys)
    cuts = starts[run_starts(starts * measuring.source.layout.samples // _PIECE_SAMPLES)][1:]
    pieces = map(_Members, *(np.split(column, cuts) for column in members))
    counted = report.counting(pieces, reader.label, len(cuts) + 1, "pieces")
    lines, cmps, cells = measuring.mesh.shape
    totals: list[Array] = []
    for patches, products in reader.engine.map(measuring.products, counted, _PIECE_BYTES):
        totals = totals or [np.zeros((len(part), lines * cmps, cells), np.float32) for part in products]
        order = np.argsort(patches, kind="stable")
        runs = run_starts(patches[order])
        for total, part in zip(totals, products, strict=True):
            total[:, patches[order][runs]] += np.add.reduceat(part[:, order], runs, axis=1)
    return Products(*(total.reshape(-1, lines, cmps, cells) for total in totals))


def _blocks(mesh: SignalMesh, signal: Array, folds: Array, centres: Centres) -> Iterator[Block]:
    grid = mesh.grid
    layout = Layout("usp", ">", mesh.cells.axis.size)
    for first in range(0, grid.size, size := layout.traces_in(1)):
        positions = np.arange(first, min(first + size, grid.size))
        lines, cmps = grid.indices(positions)
        records, traces = np.divmod(positions, grid.shape[1])
        fold = folds[positions]
        values = mesh.at(signal, lines, cmps) * (fold > 0)[:, None]
        block = Block(layout, first, np.zeros((len(fold), layout.header_bytes), np.uint8), values)
        block = block.edited(LinInd=lines, DphInd=cmps, FoldNm=fold, RecNum=records + 1, TrcNum=traces + 1)
        yield centres.placing(block.with_dead(fold == 0), False)
