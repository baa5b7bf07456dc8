"""The words of SEG-Y and SU trace headers that describe the samples."""

import numpy as np

from uspjob.arrays import Array
from uspjob.formats.traces import headers
from uspjob.formats.traces.layout import Layout
from uspjob.formats.traces.line import LineHeader
from uspjob.formats.words import tables
from uspjob.formats.words.packing import unpack
from uspjob.formats.words.tables import Word
from uspjob.report import warn

# What an unsigned word of 16 bits holds.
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
    if input_line.is_depth and not line.is_depth:
        codes = headers.view(layout, rows, tables.TRACE_CODE)
        codes[np.isin(codes, (tables.DEPTH_CODE, tables.SU_DEPTH_CODE))] = 1
    own = headers.get_word(layout, rows, headers.delay_word(layout))
    starts_with_line = blank & (own == 0)
    if "su" in (layout.format, source.format):
        starts_with_line |= headers.stands_for(own, input_line.origin)
    delays = np.where(starts_with_line, line.origin, own + (line.origin - input_line.origin))
    if (delays != own).any():
        put_delays(rows, layout, delays)
        _warn_if_lost(rows, layout, delays, line.interval)


def put_delays(rows: Array, layout: Layout, delays: Array) -> None:
    held = delays if layout.format == "segy" else delays.clip(-headers.LARGEST_DELAY, headers.LARGEST_DELAY)
    set_times(rows, layout, {tables.DELAY: held})


def set_times(rows: Array, layout: Layout, new: dict[Word, Array]) -> None:
    """In SEG-Y or SU, which has no scalar for them. Whole times that need none are written as they are."""
    scalars = headers.view(layout, rows, Word(tables.TIME_SCALAR, "i2"))
    are_plain = all(((values == np.rint(values)) & headers.fits(word, values)).all() for word, values in new.items())
    if layout.format == "segy" and not (are_plain and (np.abs(scalars) <= 1).all()):
        return put_times(rows, layout, {word._replace(scalar=tables.TIME_SCALAR): new[word] for word in new})
    for word, values in new.items():
        headers.put_word(layout, rows, word, values, f"the time at byte {word.offset + 1}")


def _warn_if_lost(rows: Array, layout: Layout, delays: Array, interval: float) -> None:
    written = headers.get_word(layout, rows, headers.delay_word(layout))
    for row in np.flatnonzero(np.abs(written - delays) > max(interval / 2, 0.5))[:1]:
        kept = "; f1 has the true one, which uspjob reads" * (layout.format == "su")
        warn(
            f"{layout.name}: the start time {delays[row]:g} does not fit byte 109, which has {written[row]:g}{kept}",
            kind="start time",
        )


def put_times(rows: Array, layout: Layout, new: dict[Word, Array]) -> None:
    """In SEG-Y, with a scalar under which they are whole and fit. The other times that share it keep their values."""
    words = [word._replace(scalar=tables.TIME_SCALAR) for word in tables.TIME_WORDS]
    times = np.array([new[word] if word in new else headers.get_word(layout, rows, word) for word in words])
    largest = np.abs(times).max(initial=0)
    fitting = [scalar for scalar in (1, -10, -100, -1000) if largest * abs(scalar) < 2**15] or [10]
    exact = [each for each in fitting if np.allclose(times * abs(each), np.rint(times * abs(each)), rtol=0, atol=1e-3)]
    scalar = (exact or fitting[::-1])[0]
    scalars = headers.view(layout, rows, Word(tables.TIME_SCALAR, "i2"))
    if scalar != 1 or (np.abs(scalars) > 1).any():
        scalars[:] = scalar
    for word, values in zip(words, times, strict=True):
        headers.put_word(layout, rows, word, values, f"the time at byte {word.offset + 1}")
