"""The words of SEG-Y and SU trace headers that describe the samples."""

import numpy as np

from uspjob.arrays import Array
from uspjob.formats import headers, su, tables
from uspjob.formats.layout import Layout
from uspjob.formats.line import LineHeader
from uspjob.formats.segy_write import short_count, short_interval
from uspjob.formats.tables import Word


def stamp_sampling(after: Array, target: Layout, line: LineHeader, source: Layout, was: LineHeader) -> None:
    """Make each SEG-Y or SU header tell the truth about its samples."""
    blank = headers.view(target, after, tables.SAMPLE_COUNT) == 0
    headers.view(target, after, tables.SAMPLE_COUNT)[:] = short_count(target)
    headers.view(target, after, tables.SAMPLE_INTERVAL)[:] = short_interval(line)
    delay = headers.delay_word(target)
    own = headers.get_word(target, after, delay)
    delays = np.where(blank & (own == 0), line.origin, own + (line.origin - was.origin))
    if (delays != own).any():
        if target.format == "segy":
            _refine_time_scalar(after, target, delays)
        headers.put_word(target, after, delay, delays, "the delay")
    if target.format == "su":
        _stamp_su_floats(after, target, line, source.format == "su", was)
        if line.get("RefVel") > 0 and all(
            word is None or word.offset < su.TAIL_START for word in target.moved.values()
        ):
            after[:, su.TAIL_START : tables.SEGY_HEADER_BYTES] = np.frombuffer(su.tail(line, target.order), np.uint8)


def _refine_time_scalar(after: Array, target: Layout, delays: Array) -> None:
    """Choose a scalar under which the delays are whole and fit; the other times that share it keep their values."""
    words = [word._replace(scalar=tables.TIME_SCALAR) for word in tables.TIME_WORDS]
    times = [delays if word.offset == tables.DELAY.offset else headers.get_word(target, after, word) for word in words]
    largest, scalars = (
        max(np.abs(values).max() for values in times),
        headers.view(target, after, Word(tables.TIME_SCALAR, "i2")),
    )
    fitting = [scalar for scalar in (1, -10, -100, -1000) if largest * abs(scalar) < 2**15] or [10]
    exact = [s for s in fitting if all(np.allclose(v * abs(s), np.rint(v * abs(s)), rtol=0, atol=1e-3) for v in times)]
    scalar = (exact or fitting[::-1])[0]
    if scalar != 1 or (np.abs(scalars) > 1).any():
        scalars[:] = scalar
        for word, values in zip(words, times, strict=True):
            headers.put_word(target, after, word, values, f"the time at byte {word.offset + 1}")


def _stamp_su_floats(after: Array, target: Layout, line: LineHeader, from_su: bool, was: LineHeader) -> None:
    """d1 and f1 carry depth sampling, and times that the whole-number words cannot."""
    unit = 1 if line.is_depth else 1e-3
    inexact = abs(line.interval * 1000 - short_interval(line)) > 1e-6
    for word, value, old, needed in (
        (tables.SU_D1, line.interval * unit, was.interval * unit, line.is_depth or inexact),
        (tables.SU_F1, line.origin * unit, was.origin * unit, line.is_depth or line.origin % 1),
        (tables.SU_D2, line.get("Dx1000") / 1000, was.get("Dx1000") / 1000, line.is_depth or line.get("RefVel") > 0),
    ):
        if not target.is_taken(word):
            stored = headers.view(target, after, word)
            stale = (stored != 0) if from_su and value != old else np.zeros(len(after), bool)
            stored[stale | ((stored == 0) & bool(needed))] = value
