"""One pass over the stack, or over a scratch file, in pieces."""

from collections.abc import Callable, Sequence

import numpy as np

from uspjob import report
from uspjob.arrays import Array
from uspjob.engine.reading import Reader
from uspjob.engine.threads import Piece
from uspjob.formats.traces.block import Block
from uspjob.formats.traces.layout import block_bytes
from uspjob.programs.cmpmigrate.plan import Plan

# The blocks in a piece. More make longer reads and writes in the scratch files, and cost memory.
PIECE_BLOCKS = 4
# About the blocks that a piece takes in all.
HELD_BLOCKS = 5 * PIECE_BLOCKS


def run(reader: Reader, doing: str, task: Callable[[Piece], None], pieces: Sequence[Piece]) -> None:
    done = reader.engine.map(task, pieces, block_bytes(HELD_BLOCKS))
    for _ in report.counting(done, f"{reader.label}: {doing}", len(pieces), "pieces"):
        pass


def store_traces(plan: Plan, reader: Reader, store: Callable[[Block], None]) -> None:
    for _ in reader.map_blocks(plan.source, store, PIECE_BLOCKS):
        pass


def live_samples(block: Block) -> Array:
    values = block.floats()
    values[np.flatnonzero(~block.live())] = 0
    return values
