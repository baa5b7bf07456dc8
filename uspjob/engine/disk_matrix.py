"""A matrix in a scratch file, for work that goes along its rows in one pass and down its columns in the next."""

import contextlib
import os
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from uspjob.arrays import Array
from uspjob.errors import DataError, file_errors
from uspjob.formats.files.descriptors import write_all
from uspjob.formats.files.output import write_shared


class DiskMatrix(NamedTuple):
    """`file` is a descriptor, or for a cluster's workers a path. Pieces may write parts that do not overlap, side by
    side. Nothing is mapped, so only what a piece holds counts as its memory."""

    file: int | str
    name: str
    shape: tuple[int, int]
    kind: type[np.generic]

    def read(self, rows: slice = slice(None), columns: slice = slice(None)) -> Array:
        rows_read, columns_read = (range(size)[part] for size, part in zip(self.shape, (rows, columns), strict=True))
        values = np.empty((len(rows_read), len(columns_read)), self.kind)
        with self._opened("rb") as descriptor, file_errors(self.name, "read"):
            for offset, run in self._runs(values, rows_read.start, columns_read.start):
                if os.preadv(descriptor, [run.data], offset) < run.nbytes:
                    raise DataError(f"{self.name}: it is shorter than it was written")
        return values

    def write(self, values: Array, row: int = 0, column: int = 0) -> None:
        """With the first of the values at that row and column."""
        with self._opened("r+b") as descriptor:
            for offset, run in self._runs(np.ascontiguousarray(values, self.kind), row, column):
                if isinstance(self.file, str):
                    write_shared(descriptor, self.file, run.data, self.name, offset)
                else:
                    write_all(descriptor, run.data, self.name, offset)

    def _runs(self, values: Array, row: int, column: int) -> Iterator[tuple[int, Array]]:
        """The stretches that lie together in the file, as bytes, each with its offset."""
        runs = values.reshape(1, -1) if values.shape[1] == self.shape[1] else values
        for number, run in enumerate(runs):
            yield ((row + number) * self.shape[1] + column) * values.itemsize, run.view(np.uint8)

    @contextlib.contextmanager
    def _opened(self, mode: str) -> Iterator[int]:
        if isinstance(self.file, int):
            yield self.file
            return
        with (
            file_errors(self.name, f"be opened by a worker on {os.uname().nodename}"),
            open(self.file, mode, 0) as file,
        ):
            yield file.fileno()
