"""The SEG-Y words that SEG-D's headers become. Bytes of SEG-D count from 1, as they do in the standard."""

from collections.abc import Sequence

import numpy as np

from uspjob.arrays import Array
from uspjob.formats.meanings.station_numbers import RECEIVER_STATION, SOURCE_STATION, put_stations
from uspjob.formats.segd.record_header import SEISMIC, Fields
from uspjob.formats.segd.runs import TRACE_HEADER, Run
from uspjob.formats.traces import headers
from uspjob.formats.traces.layout import Layout
from uspjob.formats.words import tables
from uspjob.formats.words.tables import Word

# SEG-Y's trace codes.
_DATA = 1
_DEAD = 2
_OTHER = -1
# By a channel's type: time breaks, upholes, water breaks, timing, signatures, and the signals of a vibrator.
_CODE_OF_TYPE = {
    **{SEISMIC: _DATA, 0x20: 4, 0x21: 4, 0x22: 4, 0x30: 5, 0x40: 8, 0x50: 7},
    **{0x80: 9, 0x90: 9, 0x91: 9, 0x92: 9, 0x93: 9, 0x94: 9},
    **{0x95: 19, 0x96: 6, 0x98: 6, 0x99: 18, 0xB0: 6, 0xB1: 21, 0xB3: 21},
}
# By a sensor's type: none; a hydrophone; and vertical, inline, crossline or other, as geophones and as accelerometers.
_CODE_OF_SENSOR = np.array([_DATA, tables.PRESSURE, 12, 14, 13, _DATA, 12, 14, 13, _DATA])
# A trace with one of these edits was zeroed by the recorder.
_ZEROED = (1, 2)
# The value of each byte as two decimal digits, or far below 0.
_DECIMALS = np.array([int(f"{byte:x}") if f"{byte:x}".isdigit() else -(2**16) for byte in range(256)])
_DATA_USE = Word(34, "i2")
_TIME_OF_RECORDING = [Word(offset, "i2") for offset in range(156, 166, 2)]


def run_headers(layout: Layout, runs: Sequence[Run]) -> Array:
    """One for each run, with what its traces have in common."""
    rows = np.zeros((len(runs), layout.header_bytes), np.uint8)
    words = {
        layout.words["PrRcNm"]: [run.header.file_number for run in runs],
        tables.TRACE_CODE: [_CODE_OF_TYPE.get(run.set.kind, _OTHER) for run in runs],
        tables.VERTICAL_STACK: [run.set.stacked for run in runs],
        _DATA_USE: [1 + run.header.is_test for run in runs],
        **{word: [run.header.time[at] for run in runs] for at, word in enumerate(_TIME_OF_RECORDING)},
    }
    for word, values in words.items():
        headers.view(layout, rows, word)[:] = values
    lines, points = np.array([run.header.source for run in runs], float).T
    put_stations(layout, rows, SOURCE_STATION, lines, _if_stated(lines, points))
    return rows


def channel_shifts(runs: Sequence[Run]) -> list[int]:
    """What is added to each run's trace numbers. Those start again in each channel set, while the surveyor counts all
    the seismic channels of a record through. So a set that starts again goes on from those numbered below it."""
    records: dict[int, dict[int, Run]] = {}
    for run in runs:
        if run.set.kind == SEISMIC:
            records.setdefault(run.record, {}).setdefault(run.set.number, run)
    shifts = {}
    for record, sets in records.items():
        last = -1
        for number, run in sorted(sets.items()):
            first = _trace_number(run.head)
            shifts[record, number] = max(last + 1 - first, 0)
            last = first + shifts[record, number] + run.set.channels - 1
    return [shifts.get((run.record, run.set.number), 0) for run in runs]


def _trace_number(head: Fields) -> int:
    return head.decimal(5, 6, "trace number", head.binary(TRACE_HEADER + 22, TRACE_HEADER + 24))


def trace_numbers(heads: Array) -> Array:
    """Negative for what is no number."""
    hundreds, ones = _DECIMALS[heads[:, 4:6]].T
    is_extended = (heads[:, 4] & heads[:, 5]) == 255
    return np.where(is_extended, _binary(heads[:, TRACE_HEADER:], 22, 24), 100 * hundreds + ones)


def _binary(rows: Array, first: int, last: int) -> Array:
    """In two's complement."""
    values = rows[:, first - 1].view(np.int8).astype(np.int64)
    for at in range(first, last):
        values = values << 8 | rows[:, at]
    return values


def _if_stated(lines: Array, points: Array) -> Array:
    return np.where((lines != 0) | (points != 0), points, np.nan)


def _station(extensions: Array, whole: int, exact: int) -> Array:
    """From the three bytes at `whole`; or if those are all set, from the five at `exact`, which end in a fraction."""
    numbers = _binary(extensions, whole, whole + 2)
    return np.where(numbers == -1, _binary(extensions, exact, exact + 4) / 2**16, numbers)


def put_own_words(layout: Layout, rows: Array, heads: Array, channels: Array) -> None:
    """`heads` has each trace's header and its first extension, or zeros for that."""
    extensions = heads[:, TRACE_HEADER:]
    headers.view(layout, rows, layout.words["PrTrNm"])[:] = channels
    codes = headers.view(layout, rows, tables.TRACE_CODE)
    is_seismic = codes == _DATA
    is_zeroed = (heads[:, 11] == _ZEROED[0]) | (heads[:, 11] == _ZEROED[1])
    np.copyto(codes, np.where(is_zeroed, _DEAD, _CODE_OF_SENSOR.take(extensions[:, 20], mode="clip")), where=is_seismic)
    lines = _station(extensions, 1, 11)
    points = _if_stated(lines, _station(extensions, 4, 16))
    put_stations(layout, rows, RECEIVER_STATION, lines, np.where(is_seismic, points, np.nan))
