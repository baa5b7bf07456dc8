"""How the traces of a recorder's format are described as SEG-Y."""

from collections.abc import Iterable

import numpy as np

from uspjob.arrays import Array
from uspjob.formats.interface import Decoder, Description
from uspjob.formats.options import ReadOptions
from uspjob.formats.segy.sampling import put_delays, stamp_sampling
from uspjob.formats.traces import headers
from uspjob.formats.traces.layout import Layout
from uspjob.formats.traces.line import LineHeader, time_words
from uspjob.formats.words.tables import ENSEMBLE_NUMBER, STATION_WORDS
from uspjob.report import warn


def recorder_layout(format: str, name: str, samples: int) -> Layout:
    moved = {"DphInd": ENSEMBLE_NUMBER, **STATION_WORDS}
    return Layout("segy", ">", samples, moved=moved, stored_as=format, name=name)


def described(
    decoder: Decoder,
    layout: Layout,
    rows: Array,
    interval: float,
    delays: Array,
    unit_flag: int,
    history: Iterable[str],
    options: ReadOptions,
) -> Description:
    """`rows` are the decoder's headers, which get the sampling, and each its delay. Times are in ms."""
    is_data = headers.auxiliary_codes(layout, rows) == 0
    own = delays[is_data] if is_data.any() else delays
    if np.ptp(own) and not options.takes_any_delay:
        warn(
            f"{layout.name}: its traces start at different times; they are not shifted, "
            f"and all are taken to start at {own[0]:g}; tredit aligns them"
        )
    words = {"NumSmp": layout.samples, "UnitFl": unit_flag, **time_words(interval, own[0])}
    line = LineHeader(words, tuple(entry.encode() for entry in history))
    stamp_sampling(rows, layout, line, layout, line)
    put_delays(rows, layout, delays)
    return Description(layout, line, 0, decoder=decoder)
