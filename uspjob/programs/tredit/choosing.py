"""Which traces a flag chooses, and a source without some or with some dead."""

import functools

import numpy as np

from uspjob.arrays import Array
from uspjob.formats.meanings.word_values import values_of
from uspjob.formats.reading.records import PaddedSource, Records
from uspjob.formats.reading.selection import SelectedSource
from uspjob.formats.reading.sources import Source
from uspjob.formats.traces.block import Block
from uspjob.programs.tredit import Choice
from uspjob.running import operations


def chosen(choice: Choice, block: Block) -> Array:
    within: dict[str, Array] = {}
    for word, low, high in choice:
        values = values_of(block, word)
        within[word] = within.get(word, False) | ((values >= low) & (values <= high))
    return np.all(list(within.values()), axis=0)


def any_chosen(choices: tuple[Choice, ...], block: Block) -> Array:
    return np.any([np.zeros(block.size, bool), *(chosen(choice, block) for choice in choices)], axis=0)


def killing(source: Source, killed: Array) -> Source:
    return operations.on_headers(source, functools.partial(_kill, np.flatnonzero(killed))) if killed.any() else source


def _kill(positions: Array, block: Block, _counted: bool) -> Block:
    first, stop = np.searchsorted(positions, [block.start, block.start + block.size])
    killed = np.isin(block.positions, positions[first:stop])
    zeroed = killed if block.zeroed is None else killed | block.zeroed
    return block._replace(zeroed=zeroed).with_dead(killed | ~block.live())


def only(source: Source, kept: Array) -> tuple[Source, Array]:
    """And the new position of each trace that is kept. Records that are known by position stay whole: short ones are
    padded with dead traces."""
    places = kept.cumsum() - 1
    if kept.all():
        return source, places
    positions = np.flatnonzero(kept)
    length = source.line.get("NumTrc")
    if length <= 0:
        return SelectedSource(source, positions, source.line), places
    _, record_of, sizes = np.unique(positions // length, return_inverse=True, return_counts=True)
    records = Records((), np.append(0, sizes.cumsum()), int(sizes.max()))
    places[positions] += record_of * records.length - records.starts[record_of]
    line = source.line.set(NumTrc=records.length, NumRec=records.number)
    selected = SelectedSource(source, positions, line)
    return (selected if records.is_rectangle else PaddedSource(selected, records, line)), places
