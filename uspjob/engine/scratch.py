"""Keeps computed traces on disk, for a program that reads them more than once."""

import dataclasses
from collections.abc import Iterable
from contextlib import ExitStack

from uspjob import report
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

    def traces(self, like: Source, count: int, work: Work[Piece], pieces: Iterable[Piece], piece_bytes: int) -> Source:
        """The `count` traces that the pieces make, with the headers and the sampling of `like`."""
        report.note(f"{self.label}: {count} traces wait in a scratch file")
        if self.engine.is_remote and self.output:
            file = scratch_beside(self.output)
            self.closing.callback(file.discard)
        else:
            file = Destination(*scratch_file(self.closing, self.output.path if self.output else None))
        order = None if like.layout.order == HOST_ORDER else HOST_ORDER
        layout = dataclasses.replace(like.layout, sample_type="f4", sample_order=order, padding=0)
        encoder = _Bare(dataclasses.replace(layout, name=file.name), like.line, like.line, False)
        FileWriter(self.engine, self.label, encoder, file, count, True).write_pieces(work, pieces, piece_bytes)
        return FileSource(Description(layout, like.line, 0, traces=count), file.descriptor, file.path)
