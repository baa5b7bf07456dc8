"""Puts the spectra of a line onto the even stations of the mesh, in a scratch file."""

import functools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from uspjob.arrays import Array
from uspjob.engine.reading import Reader
from uspjob.formats.reading.sources import Source
from uspjob.formats.traces.block import Block
from uspjob.formats.traces.layout import Layout
from uspjob.formats.traces.line import LineHeader
from uspjob.programs.shotsrme.prediction import Mesh, Spectra
from uspjob.running import operations

# In receiver spacings: shots may lie this far apart. A row of the mesh with no trace within twice that is empty.
SPARSEST = 4
# A trace with less weight than this in a row is not read for it.
_NEGLIGIBLE = 1e-3
# In lengths of the line: how far apart the offsets are laid, where they are laid end to end for one search.
_ROOM = 4.0
# The rows of the mesh in one piece.
_PIECE_ROWS = 1024
# About the bytes that a piece takes while it runs.
_PIECE_BYTES = 2**25


class Recorded(NamedTuple):
    """For each live trace that has a place: its position in the input, its midpoint, and the size of its offset."""

    traces: Array
    midpoints: Array
    offsets: Array


class _Piece(NamedTuple):
    """Rows of the mesh from `first` on. Each is the mean of two traces, (2, rows), by `weights`."""

    first: int
    traces: Array
    offsets: Array
    weights: Array


def gridded(source: Source, reader: Reader, mesh: Mesh, recorded: Recorded) -> Spectra:
    count = mesh.stations * mesh.offsets
    like = Source(Layout("usp", "<", 2 * len(mesh.frequencies), name=source.name), LineHeader({}), count)
    work = functools.partial(_rows, source, mesh, like.layout)
    stored = reader.scratch.traces(like, count, work, _pieces(mesh, recorded), _PIECE_BYTES)
    return functools.partial(_stored_spectra, stored, mesh.offsets)


def _stored_spectra(stored: Source, offsets: int, stations: range, part: slice) -> Array:
    block = stored.read(stations.start * offsets, len(stations) * offsets)
    return np.array(block.stored[:, 2 * part.start : 2 * part.stop], np.float32).view(np.complex64)


def _pieces(mesh: Mesh, recorded: Recorded) -> Iterator[_Piece]:
    """Each row lies between two traces of the nearest recorded offset, by midpoint."""
    steps = mesh.cells_of(recorded.midpoints, recorded.offsets)[1]
    known = np.unique(steps)
    nearest = known[np.abs(np.arange(mesh.offsets)[:, None] - known).argmin(axis=1)]
    length = mesh.stations + mesh.offsets
    pitch = _ROOM * length
    keys = steps * pitch + (recorded.midpoints - mesh.first) / mesh.spacing
    order = np.argsort(keys)
    keys = keys[order]
    count = mesh.stations * mesh.offsets
    for first in range(0, count, _PIECE_ROWS):
        station, step = np.divmod(np.arange(first, min(first + _PIECE_ROWS, count)), mesh.offsets)
        wanted = nearest[step] * pitch + station + step / 2
        sides = (np.searchsorted(keys, wanted) - np.array([[1], [0]])).clip(0, len(keys) - 1)
        distances = np.abs(keys[sides] - wanted)
        has_that_offset = distances < length
        weights = has_that_offset / (distances + 1e-6)
        weights *= (distances.min(axis=0) < 2 * SPARSEST) / (weights.sum(axis=0) + 1e-30)
        rows = order[sides]
        yield _Piece(first, recorded.traces[rows], recorded.offsets[rows], weights.astype(np.float32))


def _rows(source: Source, mesh: Mesh, layout: Layout, piece: _Piece) -> Iterator[Block]:
    count = piece.traces.shape[1]
    spectra = np.zeros((count, layout.samples // 2), np.complex64)
    wanted = mesh.spacing * ((piece.first + np.arange(count)) % mesh.offsets)
    for traces, offsets, weights in zip(piece.traces, piece.offsets, piece.weights, strict=True):
        if len(rows := np.flatnonzero(weights > _NEGLIGIBLE)):
            known, which = np.unique(traces[rows], return_inverse=True)
            values = source.take(known).floats()
            operations.require_finite(values, source.name, known)
            spectra[rows] += mesh.spectra(values[which], offsets[rows], wanted[rows]) * weights[rows, None]
    yield Block(layout, piece.first, np.zeros((count, layout.header_bytes), np.uint8), spectra.view(np.float32))
