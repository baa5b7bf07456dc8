"""Runs a function on the traces of each shot, on threads or a cluster."""

import functools
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from uspjob import report
from uspjob.arrays import Array, run_starts
from uspjob.engine.reading import Reader
from uspjob.formats.reading.selection import take_in_order
from uspjob.formats.reading.sources import Source
from uspjob.formats.traces.layout import block_bytes
from uspjob.programs.shotpick.traces import Shot
from uspjob.seismic.refraction.picks import PickedSurvey

# About the bytes that picking takes for each sample of a shot.
_BYTES_A_SAMPLE = 100

# From a shot to some arrays, each with an entry for each of its traces.
Measure = Callable[[Shot], Sequence[Array]]


class _Piece(NamedTuple):
    """A few shots, which begin at `starts` among the traces at these `positions`. `shot` has all but their samples."""

    source: Source
    positions: Array
    starts: Array
    signs: Array
    shot: Shot


def _measured(measure: Measure, piece: _Piece) -> Array:
    return np.hstack([np.array(measure(shot), float) for shot in _shots_in(piece)])


def _shots_in(piece: _Piece) -> Iterator[Shot]:
    samples = take_in_order(piece.source, piece.positions).floats()
    is_spoilt = ~np.isfinite(samples).all(axis=1)
    for position in piece.positions[is_spoilt][:1].tolist():
        report.warn(f"{piece.source.name}: trace {position + 1} has a NaN or infinity; such traces are left out", "NaN")
    samples[is_spoilt] = 0
    samples *= piece.signs[:, None]
    whole = piece.shot
    for own in map(slice, piece.starts, [*piece.starts[1:], None]):
        arrays = {name: getattr(whole, name)[own] for name in ("origins", "receivers", "usual", "guide")}
        yield whole._replace(samples=samples[own], **arrays)


class ShotReader:
    """The rows of the `survey` are in the order of their shots. `positions` has their traces' places in the source, and
    `origins` and `ends` their first and last times. As the picking learns them, it sets `usual`, which is the Shot's,
    and `signs`, by which the traces are multiplied."""

    def __init__(
        self, source: Source, reader: Reader, survey: PickedSurvey, positions: Array, origins: Array, period: float
    ) -> None:
        self.source = source
        self.reader = reader
        self.survey = survey
        self.positions = positions
        self.origins = origins
        self.ends = origins + source.line.interval * (source.layout.samples - 1)
        self.period = period
        self.usual = np.full(len(positions), np.inf)
        self.signs = np.ones(len(positions), np.float32)

    def _piece(self, rows: Array, guide: Array) -> _Piece:
        positions = self.positions[rows]
        part = self.source.part(first := int(positions.min()), int(positions.max()) + 1 - first)
        interval = self.source.line.interval
        shot = Shot(
            np.empty(0),
            interval,
            self.origins[rows],
            self.period,
            self.survey.receivers[rows],
            self.usual[rows],
            guide[rows],
        )
        return _Piece(part, positions, run_starts(self.survey.shot_of[rows]), self.signs[rows], shot)

    def shot(self, number: int, guide: Array) -> Shot:
        return next(_shots_in(self._piece(np.flatnonzero(self.survey.shot_of == number), guide)))

    def measured(self, measure: Measure, guide: Array, rows: Array | None = None) -> Array:
        """(arrays, rows): of all traces, or of these, which are whole shots."""
        rows = np.arange(len(guide)) if rows is None else rows
        starts = run_starts(self.survey.shot_of[rows])
        batches = np.split(rows, starts[run_starts(starts // self.source.layout.traces_in(1 / 2))][1:])
        largest = int(np.diff(starts, append=len(rows)).max())
        piece_bytes = block_bytes(2) + _BYTES_A_SAMPLE * largest * self.source.layout.samples
        pieces = (self._piece(batch, guide) for batch in batches)
        found = self.reader.engine.map(functools.partial(_measured, measure), pieces, piece_bytes)
        return np.hstack(list(report.counting(found, f"{self.reader.label}: picking", len(batches), "parts")))
