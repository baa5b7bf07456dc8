"""The words of SEG-Y and SU trace headers that describe the samples."""

import numpy as np

from uspjob.arrays import Array
from uspjob.formats import headers, tables
from uspjob.formats.layout import Layout
from uspjob.formats.line import LineHeader
from uspjob.formats.packing import unpack
from uspjob.formats.tables import Word

_LARGEST_SHORT = 65535


def interval_word(line: LineHeader) -> float:
    """Microseconds, or thousandths of the length unit; or whole units, where the input's header had this step so."""
    stated = (
        [unpack(line.segy.binary, tables.SEGY_BINARY[name]) for name in ("interval", "fine_interval")]
        if line.segy
        else []
    )
    return line.interval if line.is_depth and line.interval in stated else line.interval * 1000


def short_interval(line: LineHeader) -> int:
    """The 16-bit interval word; 0 where it does not fit."""
    interval = round(interval_word(line))
    return interval if 0 < interval <= _LARGEST_SHORT else 0


def short_count(layout: Layout) -> int:
    return layout.samples if layout.samples <= _LARGEST_SHORT else 0


def stamp_sampling(rows: Array, layout: Layout, line: LineHeader, source: Layout, input_line: LineHeader) -> None:
    """Make each SEG-Y or SU header tell the truth about its samples."""
    blank = headers.view(layout, rows, tables.SAMPLE_COUNT) == 0
    headers.view(layout, rows, tables.SAMPLE_COUNT)[:] = short_count(layout)
    headers.view(layout, rows, tables.SAMPLE_INTERVAL)[:] = short_interval(line)
    for word, value in ((tables.EXTENSION_SAMPLES, layout.samples), (tables.EXTENSION_INTERVAL, interval_word(line))):
        if layout.has_extension:
            wide = headers.view(layout, rows, word)
            wide[wide != 0] = value
    delay = headers.delay_word(layout)
    own = headers.get_word(layout, rows, delay)
    delays = np.where(blank & (own == 0), line.origin, own + (line.origin - input_line.origin))
    if (delays != own).any():
        if layout.format == "segy":
            _refine_time_scalar(rows, layout, delays)
        headers.put_word(layout, rows, delay, delays, "the delay")


def _refine_time_scalar(rows: Array, layout: Layout, delays: Array) -> None:
    """Choose a scalar under which the delays are whole and fit; the other times that share it keep their values."""
    words = [word._replace(scalar=tables.TIME_SCALAR) for word in tables.TIME_WORDS]
    times = [delays if word.offset == tables.DELAY.offset else headers.get_word(layout, rows, word) for word in words]
    largest, scalars = (
        max(np.abs(values).max() for values in times),
        headers.view(layout, rows, Word(tables.TIME_SCALAR, "i2")),
    )
    fitting = [scalar for scalar in (1, -10, -100, -1000) if largest * abs(scalar) < 2**15] or [10]
    exact = [s for s in fitting if all(np.allclose(v * abs(s), np.rint(v * abs(s)), rtol=0, atol=1e-3) for v in times)]
    scalar = (exact or fitting[::-1])[0]
    if scalar != 1 or (np.abs(scalars) > 1).any():
        scalars[:] = scalar
        for word, values in zip(words, times, strict=True):
            headers.put_word(layout, rows, word, values, f"the time at byte {word.offset + 1}")
