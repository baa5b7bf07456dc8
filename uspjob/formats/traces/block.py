"""A run of traces, the unit in which data moves."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple, cast

import numpy as np

from uspjob.arrays import Array
from uspjob.formats.traces import headers, samples
from uspjob.formats.traces.layout import Layout
from uspjob.formats.words.tables import DEAD
from uspjob.report import stop_if_cancelled, tally

NOT_FINITE = "live samples that are not finite"
# The samples that are computed at once, which should stay in the cache.
_TILE_SAMPLES = 2**18
# The same for one operation alone, which holds fewer arrays. More leave threads less to wait for in Python.
_LONE_TILE_SAMPLES = 2**19


class Deferred:
    """Stands for float32 samples that an operation has yet to compute from `block`. Rows may be chosen first, so a pass
    over the headers computes nothing, and a reader that wants a few traces pays only for those."""

    dtype = np.dtype(np.float32)

    def __init__(self, compute: Callable[["Block", Array], Array], block: "Block", positions: Array, samples: int):
        self.compute = compute
        self.block = block
        self.positions = positions
        self.shape = (block.size, samples)

    def __len__(self) -> int:
        return self.shape[0]

    def __getitem__(self, rows: Array | slice) -> "Deferred":
        return Deferred(self.compute, self.block.select(rows), self.positions[rows], self.shape[1])

    def __array__(self, dtype: object = None, copy: object = None) -> Array:
        """A new array. The whole chain of operations runs on a few traces at a time, which stay in the cache."""
        tile = _TILE_SAMPLES if self.block.is_deferred else _LONE_TILE_SAMPLES
        size = max(tile // max(self.shape[1], self.block.layout.samples), 1)
        if len(self) <= size:
            return self.compute(self.block, self.positions)
        values = np.empty(self.shape, np.float32)
        size = -(-len(self) // -(-len(self) // size))
        for first in range(0, len(self), size):
            stop_if_cancelled()
            values[first : first + size] = self[first : first + size]
        return values


class Block(NamedTuple):
    """Headers and samples as `layout` stores them, perhaps read-only, and the changes to make to them.

    Changes wait for the writer, which makes them in the output's format: a word that the input's format lacks,
    or has too narrow, is then not lost on the way.
    """

    layout: Layout
    start: int
    headers: Array
    stored: Array
    edits: Mapping[str, Array] = {}
    zeroed: Array | None = None

    @classmethod
    def from_rows(cls, layout: Layout, start: int, rows: Array) -> "Block":
        """`rows` holds the bytes of one stored trace in each row."""
        body = layout.green_bytes + layout.header_bytes
        stored = samples.stored_view(rows[:, body : body + layout.sample_bytes], layout)
        return cls(layout, start, rows[:, layout.green_bytes : body], stored)

    @classmethod
    def joining(cls, blocks: Sequence["Block"]) -> "Block":
        if len(blocks) == 1:
            return blocks[0]
        names = {name for block in blocks for name in block.edits}
        zeroed = [np.zeros(block.size, bool) if block.zeroed is None else block.zeroed for block in blocks]
        return blocks[0]._replace(
            headers=np.concatenate([block.headers for block in blocks]),
            stored=np.concatenate([block.stored for block in blocks], dtype=blocks[0].stored.dtype),
            edits={name: np.concatenate([block.word(name) for block in blocks]) for name in names},
            zeroed=np.concatenate(zeroed) if any(block.zeroed is not None for block in blocks) else None,
        )

    @classmethod
    def computed(cls, layout: Layout, start: int, header_rows: Array, values: Array) -> "Block":
        """New float32 samples under headers in `layout`."""
        return cls(layout.of_floats(values.shape[1]), start, header_rows, values)

    @property
    def size(self) -> int:
        return len(self.headers)

    @property
    def positions(self) -> Array:
        return np.arange(self.start, self.start + self.size)

    @property
    def is_deferred(self) -> bool:
        return isinstance(self.stored, Deferred)

    def deferring(self, compute: Callable[["Block", Array], Array], samples: int) -> "Block":
        """With the samples that `compute` will make of any of these traces, given their positions too."""
        return self.with_samples(cast(Array, Deferred(compute, self, self.positions, samples)))

    def with_plain_samples(self) -> "Block":
        """For a reader that looks at the stored samples themselves."""
        return self._replace(stored=np.asarray(self.stored))

    def word(self, name: str, scaled: bool = True) -> Array:
        return self.edits[name] if name in self.edits else headers.get(self.layout, self.headers, name, scaled)

    def integers(self, name: str) -> Array:
        """A word that counts or labels, as int64 even where it was moved to a float."""
        values = self.word(name)
        return values if values.dtype.kind == "i" else np.rint(values.clip(-(2**31), 2**31 - 1)).astype(np.int64)

    def live(self) -> Array:
        return self.edits["StaCor"] != DEAD if "StaCor" in self.edits else ~headers.is_dead(self.layout, self.headers)

    def edited(self, **words: Array) -> "Block":
        return self._replace(edits={**self.edits, **words})

    def with_dead(self, dead: Array) -> "Block":
        """Exactly these traces are dead; one that comes to life has no static."""
        statics = self.word("StaCor")
        return self.edited(StaCor=np.where(dead, DEAD, np.where(statics == DEAD, 0, statics)))

    def select(self, rows: Array | slice) -> "Block":
        start = self.start + (rows.start or 0) if isinstance(rows, slice) else self.start
        edits = {name: values[rows] for name, values in self.edits.items()}
        zeroed = None if self.zeroed is None else self.zeroed[rows]
        return Block(self.layout, start, self.headers[rows], self.stored[rows], edits, zeroed)

    def without_samples(self) -> "Block":
        """A copy of the headers alone, which does not keep the input's buffer alive."""
        return self._replace(headers=self.headers.copy(), stored=np.empty((self.size, 0), np.float32), zeroed=None)

    def with_samples(self, values: Array) -> "Block":
        return Block.computed(self.layout, self.start, self.headers, values).edited(**self.edits)

    def floats(self, rows: Array | slice = slice(None), out: Array | None = None) -> Array:
        """The samples of `rows`, as a writable float32 array."""
        stored = self.stored[rows]
        out = np.asarray(stored) if self.is_deferred and out is None else samples.decode(stored, self.layout, out)
        if self.layout.has_weights and (exponents := headers.weight_exponents(self.layout, self.headers[rows])).any():
            np.ldexp(out, -exponents[:, None], out=out)
        if self.zeroed is not None:
            out[self.zeroed[rows]] = 0
        return out

    def floats_to_read(self, rows: Array | slice, out: Array) -> Array:
        """As `floats`, but with no copy where the stored samples will do."""
        if self.is_deferred:
            return self.floats(rows)
        is_ready = self.stored.dtype == np.float32 and self.stored.flags.aligned and self.zeroed is None
        return self.stored[rows] if is_ready else self.floats(rows, out)

    def tally_not_finite(self) -> None:
        counts = samples.count_not_finite(np.asarray(self.stored), self.layout)
        if counts is not None:
            counted = self.live() if self.zeroed is None else self.live() & ~self.zeroed
            tally(NOT_FINITE, int(counts[counted].sum()))


class Batch(NamedTuple):
    """Traces whose headers are all at hand, while their float32 samples are made a few traces at a time.

    Headers are cheapest to write many at once, and samples while they are in the cache. `parts` gives each run of
    traces as its place in the batch and its samples, which are valid until the next.
    """

    headers: Block
    parts: Iterable[tuple[int, Array]]

    @classmethod
    def of(cls, block: Block, samples: int, parts: Iterable[tuple[int, Array]]) -> "Batch":
        return cls(block.with_samples(np.broadcast_to(np.float32(0), (block.size, samples))), parts)

    def blocks(self) -> Iterator[Block]:
        for first, values in self.parts:
            yield self.headers.select(slice(first, first + len(values))).with_samples(values)


def count_auxiliary(block: Block) -> int:
    return int(np.count_nonzero(headers.auxiliary_codes(block.layout, block.headers)))
