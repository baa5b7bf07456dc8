"""What SEG-Y and SU headers say of a vibrator's sweep, and of correlation with it."""

from typing import NamedTuple

import numpy as np

from uspjob.formats.traces import headers
from uspjob.formats.traces.block import Block
from uspjob.formats.traces.line import LineHeader
from uspjob.formats.words.packing import pack, unpack
from uspjob.formats.words.tables import BINARY_SWEEP_WORDS, CORRELATED, SEGY_BINARY, SWEEP_WORDS

# SEG-Y's codes.
NOT_CORRELATED = 1
IS_CORRELATED = 2
# The trace codes of a sweep and of a vibrator's reference, the better first.
PILOT_CODES = (6, 21)


class Sweep(NamedTuple):
    """Frequencies are in Hz, and the length and the tapers in ms. `kind` is 1 for a linear sweep, and 0 if not said."""

    first_hertz: int
    last_hertz: int
    length: int
    kind: int
    first_taper: int
    last_taper: int


def stated_correlation(block: Block, line: LineHeader) -> int:
    """NOT_CORRELATED, IS_CORRELATED, or 0 if nothing says. Where the headers differ, someone has correlated the traces
    and changed only one of them."""
    stated = {unpack(line.segy.binary, SEGY_BINARY["correlated"])} if line.segy else set()
    if block.layout.format != "usp":
        stated.update(headers.view(block.layout, block.headers, CORRELATED)[block.live()].tolist())
    return max(stated & {NOT_CORRELATED, IS_CORRELATED}, default=0)


def stated_sweep(block: Block, line: LineHeader) -> Sweep | None:
    """That of the first live trace, or else the file's."""
    found = []
    if block.layout.format != "usp":
        for row in np.flatnonzero(block.live())[:1]:
            found.append([int(headers.view(block.layout, block.headers, word)[row]) for word in SWEEP_WORDS])
    if line.segy:
        found.append([unpack(line.segy.binary, word) for word in BINARY_SWEEP_WORDS])
    return next((sweep for sweep in map(Sweep._make, found) if min(sweep[:3]) > 0), None)


def says_uncorrelated(block: Block, line: LineHeader) -> bool:
    """Records of dynamite and guns are marked as not correlated too, so there must be a sweep that fits in a trace."""
    if stated_correlation(block, line) != NOT_CORRELATED:
        return False
    if sweep := stated_sweep(block, line):
        return sweep.length < block.layout.samples * line.interval
    return bool(np.isin(headers.auxiliary_codes(block.layout, block.headers), PILOT_CODES).any())


def correlated_line(line: LineHeader) -> LineHeader:
    if not line.segy:
        return line
    binary = bytearray(line.segy.binary)
    pack(binary, SEGY_BINARY["correlated"], IS_CORRELATED)
    return line._replace(segy=line.segy._replace(binary=bytes(binary)))


def marked_correlated(block: Block, _counted: bool) -> Block:
    if block.layout.format == "usp":
        return block
    rows = block.headers.copy()
    headers.view(block.layout, rows, CORRELATED)[:] = IS_CORRELATED
    return block._replace(headers=rows)
