"""What the line header says of the traces, and must follow them in."""

import numpy as np

from uspjob import report
from uspjob.formats.meanings.word_values import word_in
from uspjob.formats.reading.sources import Source
from uspjob.formats.traces import headers
from uspjob.formats.traces.block import Block
from uspjob.formats.traces.line import GRID_WORDS, LineHeader
from uspjob.formats.words.tables import DELAY

_SPACINGS = ("ILClIn", "CLClIn")


def numbering(line: LineHeader) -> list[str]:
    """Its words that tie bin numbers to places."""
    return [word for word in GRID_WORDS if line.get(word) and word not in _SPACINGS]


def without_numbering(line: LineHeader, name: str) -> LineHeader:
    if numbering(line):
        report.inform(f"{name}: its bins get new numbers, so its line header loses their grid and limits")
    return line.without(*numbering(line))


def with_delay(source: Source, keys: list[str], first: Block) -> LineHeader:
    """Once these words are set, which has made `first` of the first trace."""
    line = source.line
    if source.layout.format == "usp" or not first.size or DELAY not in [word_in(source.layout, key) for key in keys]:
        return line
    delay = float(np.ravel(headers.own_delays(first.layout, first.headers, line.origin))[0])
    return line.set(TmMsFS=delay if line.is_depth else delay / line.unit_ms)
