"""Gives all traces of a source one start time, in the line header and in their own."""

import functools

import numpy as np

from uspjob import report
from uspjob.formats.reading.sources import Source
from uspjob.formats.segy.sampling import put_delays
from uspjob.formats.traces import headers
from uspjob.formats.traces.block import Block
from uspjob.formats.traces.line import depth_words, time_words
from uspjob.formats.words.tables import SU_F1


def starting_at(source: Source, origin: float) -> Source:
    """No sample is moved."""
    line = source.line
    line = line.set(**(depth_words if line.is_depth else time_words)(line.interval, origin))
    relabelled = source.with_line(line).with_layout(needs_stamp=True, has_one_delay=True)
    return relabelled if source.layout.format == "usp" else relabelled.filtered(functools.partial(_labelled, origin))


def _labelled(origin: float, block: Block, _counted: bool) -> Block:
    rows = block.headers.copy()
    # A time that does not fit is spoken of when it is written.
    with report.Report().active():
        put_delays(rows, block.layout, np.full(block.size, origin))
    if block.layout.format == "su" and not block.layout.is_taken(SU_F1):
        headers.view(block.layout, rows, SU_F1)[:] = 0
    return block._replace(headers=rows)
