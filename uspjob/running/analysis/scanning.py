"""Reads the supergathers, and has their semblance worked out. Each piece is a few nodes."""

import functools
import math
from typing import NamedTuple

import numpy as np
import scipy.fft
from scipy.sparse import csr_array

from uspjob import report
from uspjob.arrays import Array
from uspjob.engine.reading import Reader
from uspjob.formats.reading.sources import Source
from uspjob.running import operations
from uspjob.seismic.semblance.scan import VelocityScan
from uspjob.seismic.semblance.supergathers import Supergathers
from uspjob.seismic.signals.fourier import fast_length
from uspjob.seismic.signals.levelling import MEASURING_FLOOR, agc, peak_sizes
from uspjob.seismic.signals.sampling import TimeAxis

# The times of the scan on each side over which a class is levelled. Fewer give weak events more say. Empirical.
_LEVELLED_TIMES = 10
# The samples in the supergathers of one piece, which bounds its memory.
_PIECE_CELLS = 2**21
# About the bytes that a piece takes while it runs.
_PIECE_BYTES = 2**26
# The traces that are read, or transformed, at once.
_LOADED_TRACES = 256


class Semblance(NamedTuple):
    """`panels` is (nodes, times, velocities), and `flat` (nodes, times) is that with no moveout."""

    panels: Array
    flat: Array


class _Piece(NamedTuple):
    """Ascending `traces`, and for each its cell: a supergather of the piece, and a class in that."""

    traces: Array
    cells: Array
    nodes: int


def semblance_at(nodes: Array, source: Source, reader: Reader, scan: VelocityScan, plan: Supergathers) -> Semblance:
    size = max(_PIECE_CELLS // (len(plan.offsets) * scan.axis.size * plan.each), 1)
    pieces = (_piece(plan, nodes[first : first + size]) for first in range(0, len(nodes), size))
    counted = report.counting(pieces, reader.label, math.ceil(len(nodes) / size), "pieces")
    with_flat = scan._replace(velocities=np.append(scan.velocities, np.inf))
    work = functools.partial(_panels, source, with_flat, plan.each)
    found = np.concatenate(list(reader.engine.map(work, counted, _PIECE_BYTES)))
    return Semblance(found[..., :-1], found[..., -1])


def gather_at(node: int, source: Source, scan: VelocityScan, plan: Supergathers) -> Array:
    """The sum of its supergathers: (offsets, samples)."""
    return _gathers(source, scan, plan.each, _piece(plan, np.array([node]))).sum(axis=0)


def _piece(plan: Supergathers, nodes: Array) -> _Piece:
    bounds = np.searchsorted(plan.gathers, plan.each * np.array([nodes, nodes + 1]))
    rows = np.concatenate([np.arange(first, stop) for first, stop in bounds.T])
    rows = rows[np.argsort(plan.traces[rows])]
    node_of, within = np.divmod(plan.gathers[rows], plan.each)
    gathers = np.searchsorted(nodes, node_of) * plan.each + within
    return _Piece(plan.traces[rows], gathers * len(plan.offsets) + plan.classes[rows], len(nodes))


def _panels(source: Source, scan: VelocityScan, each: int, piece: _Piece) -> Array:
    gathers = np.ascontiguousarray(_gathers(source, scan, each, piece).transpose(1, 2, 0))
    return scan.panels(gathers, np.eye(piece.nodes, dtype=np.float32).repeat(each, axis=0))


def _gathers(source: Source, scan: VelocityScan, each: int, piece: _Piece) -> Array:
    """(supergathers, offsets, samples): levelled, and on the scan's axis."""
    axis = TimeAxis.of(source)
    sums = _sums(source, piece, piece.nodes * each * len(scan.offsets))
    gathers = np.zeros((len(sums), scan.axis.size), np.float32)
    filled = np.flatnonzero(sums.any(axis=1))
    nearest = np.rint((scan.axis.times - axis.origin) / axis.interval).astype(np.int64).clip(max=axis.size - 1)
    half = axis.samples_in(_LEVELLED_TIMES * (scan.times[1] - scan.times[0]))
    for rows in np.split(filled, range(_LOADED_TRACES, len(filled), _LOADED_TRACES)):
        values = agc(sums[rows], half, MEASURING_FLOOR)
        spectra = scipy.fft.rfft(values, fast_length(axis.size))
        gathers[rows] = scipy.fft.irfft(spectra, scan.axis.size) * (values != 0)[:, nearest]
    return gathers.reshape(-1, len(scan.offsets), scan.axis.size)


def _sums(source: Source, piece: _Piece, count: int) -> Array:
    """Of the traces in each cell, with every trace's peak at 1."""
    sums = np.zeros((count, source.layout.samples), np.float32)
    for first in range(0, len(piece.traces), _LOADED_TRACES):
        part = slice(first, first + _LOADED_TRACES)
        values = source.take(piece.traces[part]).floats()
        operations.require_finite(values, source.name, piece.traces[part])
        cells, rows = np.unique(piece.cells[part], return_inverse=True)
        sums[cells] += csr_array((1 / peak_sizes(values)[:, 0], (rows, np.arange(len(rows))))) @ values
    return sums
