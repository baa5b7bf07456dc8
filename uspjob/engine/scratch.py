"""Keeps computed traces on disk, for a program that reads them more than once."""

import dataclasses
from collections.abc import Iterable
from contextlib import ExitStack

import numpy as np

from uspjob import report
from uspjob.engine.disk_matrix import DiskMatrix
from uspjob.engine.threads import Engine, Piece
from uspjob.engine.writing import FileWriter, Work
from uspjob.formats.files.descriptors import scratch_file
from uspjob.formats.files.output import Destination, scratch_beside
from uspjob.formats.interface import Description
from uspjob.formats.reading.sources import FileSource, Source
from uspjob.formats.words.packing import HOST_ORDER
from uspjob.formats.writing.encoder import Encoder


class _Bare(Encoder):
    """Traces alone, since their description stays in memory."""

    def prologue(self, count: int | None) -> bytes:
        return b""


class Scratch:
    """The files lie beside `output`, where there is likeliest to be room, and last as long as `closing`."""

    def __init__(self, label: str, engine: Engine, closing: ExitStack, output: Destination | None = None) -> None:
        self.label = label
        self.engine = engine
        self.closing = closing
        self.output = output

    def _file(self, closing: ExitStack) -> Destination:
        if not (self.engine.is_remote and self.output):
            return Destination(*scratch_file(closing, self.output.path if self.output else None))
        file = scratch_beside(self.output)
        closing.callback(file.discard)
        return file

    def matrix(self, shape: tuple[int, int], kind: type[np.generic], closing: ExitStack) -> DiskMatrix:
        """It lasts as long as `closing`, so that work in several passes can give its room back."""
        file = self._file(closing)
        file.reserve(shape[0] * shape[1] * np.dtype(kind).itemsize)
        return DiskMatrix(file.path if self.engine.is_remote and file.path else file.descriptor, file.name, shape, kind)

    def traces(
        self,
        like: Source,
        count: int,
        work: Work[Piece],
        pieces: Iterable[Piece],
        piece_bytes: int,
        as_stored: bool = False,
    ) -> Source:
        """The `count` traces that the pieces make, with the headers and the sampling of `like`. Their samples become
        floats, unless they are to stay `as_stored`."""
        report.note(f"{self.label}: {count} traces wait in a scratch file")
        file = self._file(self.closing)
        layout = dataclasses.replace(like.layout, padding=0)
        if not as_stored:
            order = None if like.layout.order == HOST_ORDER else HOST_ORDER
            layout = dataclasses.replace(layout, sample_type="f4", sample_order=order)
        encoder = _Bare(dataclasses.replace(layout, name=file.name), like.line, like.line, as_stored)
        FileWriter(self.engine, self.label, encoder, file, count, True).write_pieces(work, pieces, piece_bytes)
        return FileSource(Description(layout, like.line, 0, traces=count), file.descriptor, file.path)
