"""Several data sets in memory: their traces one after the other, or side by side."""

import dataclasses
from collections.abc import Sequence

import numpy as np

from uspjob import report
from uspjob.arrays import Array
from uspjob.errors import UsageError
from uspjob.formats.meanings import translate
from uspjob.formats.reading.sources import Source
from uspjob.formats.traces import headers
from uspjob.formats.traces.block import Block
from uspjob.formats.traces.line import GRID_WORDS, LineHeader
from uspjob.running import likeness


def _numbered(sources: Sequence[Source]) -> list[Source]:
    """Under names by which a message can tell them apart."""
    return [source.with_layout(name=f"data set {number}") for number, source in enumerate(sources, 1)]


def dead_in_all(sources: Sequence[Source]) -> Array:
    """Of data sets that must have the same traces."""
    first, *others = _numbered(sources)
    block = first.read(0, first.count or 0)
    live = block.live()
    for other in others:
        likeness.require_same_sampling(first, other)
        likeness.require_same_count(first.name, block.size, other)
        partners = other.read(0, block.size)
        likeness.require_same_places(block, partners, block.live() & partners.live())
        live = live | partners.live()
    return ~live


def joined(sources: Sequence[Source]) -> tuple[Block, LineHeader]:
    if not sources:
        raise UsageError("join: it needs a data set")
    first, *others = sources = _numbered(sources)
    for other in others:
        likeness.require_same_sampling(first, other)
    blocks = [source.read(0, source.count or 0) for source in sources]
    rows = np.concatenate([_headers_like(block, blocks[0]) for block in blocks])
    whole = Block(first.layout, 0, rows, np.concatenate([block.stored for block in blocks]))
    # What the first's bytes cannot hold of the others' words is kept beside them.
    for name in dict.fromkeys(
        name for block in blocks[1:] for name in headers.names_in_use(block.layout, block.headers)
    ):
        values = np.concatenate([block.word(name) for block in blocks])
        with report.Report().active():
            whole = whole.edited(**{name: values}) if (values != whole.word(name)).any() else whole
    return whole, _line_of(sources)


def _headers_like(block: Block, first: Block) -> Array:
    own = block.layout
    if (own.format, own.order, own.header_bytes, own.words) == (*_form(first), first.layout.words):
        return block.headers
    rows = np.zeros((block.size, first.layout.header_bytes), np.uint8)
    standard = dataclasses.replace(first.layout, extra_header_bytes=0, memory_bytes=0, has_extension=False)
    moved = {name: word for name, word in standard.moved.items() if not word or word.offset < standard.header_bytes}
    standard = dataclasses.replace(standard, moved=moved)
    with report.Report().active():
        translate.translate(block, standard, rows[:, : standard.header_bytes])
    return rows


def _form(block: Block) -> tuple[str, str, int]:
    return block.layout.format, block.layout.order, block.layout.header_bytes


def _line_of(sources: Sequence[Source]) -> LineHeader:
    """Records stay where all have one length. What the line headers do not all say of the bins is dropped."""
    line = sources[0].line
    count = sum(source.count or 0 for source in sources)
    length = line.get("NumTrc")
    if length > 0 and any(source.line.get("NumTrc") != length or (source.count or 0) % length for source in sources):
        length = count
    line = line.set(NumTrc=length, NumRec=count // length) if length > 0 else line
    is_one_grid = all(source.line.get(word) == line.get(word) for source in sources for word in GRID_WORDS)
    return line if is_one_grid else line.without(*GRID_WORDS)
