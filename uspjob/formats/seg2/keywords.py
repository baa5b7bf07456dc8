"""What the lines of text in a SEG-2 file mean, and the SEG-Y words that they become."""

import math
import os
import re
from typing import NamedTuple

import numpy as np

from uspjob.arrays import Array
from uspjob.errors import DataError
from uspjob.formats.meanings.station_numbers import RECEIVER_STATION, SOURCE_STATION, put_stations
from uspjob.formats.segy.sampling import put_times
from uspjob.formats.traces import headers
from uspjob.formats.traces.layout import Layout
from uspjob.formats.words import tables
from uspjob.formats.words.tables import Word
from uspjob.report import warn

# The start of a unit's name, its size in the line's unit, and that unit.
_UNITS = {"MET|M$": (1, "m"), "CENTIMET|CM$": (0.01, "m"), "FEET|FOOT|FT$": (1, "ft"), "INCH|IN$": (1 / 12, "ft")}
_TRACE_CODES = {"DEAD": 2, "UPHOLE": 5, "TEST_DATA": -1}
_DIRECTION_CODES = {"Z": 12, "V": 12, "VERTICAL": 12, "Y": 13, "X": 14}
_RECEIVER_CODES = {
    "HYDROPHONE": 11,
    "VERTICAL_GEOPHONE": 12,
    "SH_HORIZONTAL_GEOPHONE": 13,
    "SV_HORIZONTAL_GEOPHONE": 14,
}
_LABELS = {"CDP_NUMBER": tables.ENSEMBLE_NUMBER, "CDP_TRACE": Word(24, "i4"), "STACK": tables.VERTICAL_STACK}
_STATIONS = {"SOURCE_STATION_NUMBER": SOURCE_STATION, "RECEIVER_STATION_NUMBER": RECEIVER_STATION}


class Keywords(NamedTuple):
    """`texts` has the values of each trace, with the file's own where a trace has none."""

    name: str
    texts: list[dict[str, str]]

    def words(self, key: str) -> list[str]:
        """The first word of each trace's value, in capitals."""
        return ["".join(text.get(key, "").upper().split()[:1]) for text in self.texts]

    def numbers(self, key: str, count: int = 1, is_needed: bool = True, otherwise: float = 0) -> Array:
        """(count, traces), with `otherwise` for what is not given. A value that `is_needed` must be a number."""
        found = np.full((len(self.texts), count), otherwise, float)
        for number, (row, text) in enumerate(zip(found, self.texts, strict=True), 1):
            value = text.get(key, "")
            values = _numbers_in(value)[:count]
            if all(abs(each) < 2**31 for each in values):
                row[: len(values)] = values
                continue
            cause = f"{self.name}: trace {number}: its {key}, {value[:40]!r}, is not a number that it could be"
            if is_needed:
                raise DataError(cause)
            warn(f"{cause}, and is left out", kind=key)
        return found.T

    def unit(self) -> tuple[float, str]:
        """What a length must be multiplied by, and the unit that it is then in, if that is known."""
        stated = self.words("UNITS")[0]
        for form, unit in _UNITS.items():
            if re.match(form, stated):
                return unit
        if stated not in ("", "NONE"):
            warn(f"{self.name}: its UNITS, {stated[:40]!r}, is not known; give --length-unit", kind="UNITS")
        return 1, ""

    def factors(self) -> Array:
        """What each trace's samples are multiplied by."""
        (descaling,) = self.numbers("DESCALING_FACTOR")
        (polarity,) = self.numbers("POLARITY", is_needed=False)
        return np.where(descaling, descaling, 1) * np.where(polarity < 0, -1, 1)


def _numbers_in(value: str) -> list[float]:
    """A comma is a decimal one, unless there are points, or a blank follows it."""
    spaced = value.replace(",", " ") if "." in value else value.replace(", ", " ").replace(",", ".")
    return [_number(word) for word in spaced.split()]


def _number(word: str) -> float:
    try:
        return float(word)
    except ValueError:
        return math.nan


def trace_headers(keywords: Keywords, layout: Layout) -> Array:
    rows = np.zeros((len(keywords.texts), layout.header_bytes), np.uint8)
    headers.view(layout, rows, tables.TRACE_CODE)[:] = _trace_codes(keywords)
    _put_places(keywords, layout, rows)
    _put_numbers(keywords, layout, rows)
    statics = 1000 * keywords.numbers("STATIC_CORRECTIONS", 3, is_needed=False)
    words = [tables.SEGY_TRACE[name] for name in ("InStAp", "RcStAp", "StaCor")]
    put_times(rows, layout, dict(zip(words, statics, strict=True)))
    return rows


def _trace_codes(keywords: Keywords) -> list[int]:
    stated = zip(*map(keywords.words, ("TRACE_TYPE", "REGISTRATION_DIRECTION", "RECEIVER")), strict=True)
    return [
        _TRACE_CODES.get(kind) or _DIRECTION_CODES.get(direction) or _RECEIVER_CODES.get(receiver, 1)
        for kind, direction, receiver in stated
    ]


def _put_places(keywords: Keywords, layout: Layout, rows: Array) -> None:
    scale = keywords.unit()[0]
    source = scale * keywords.numbers("SOURCE_LOCATION", 3)
    receiver = scale * keywords.numbers("RECEIVER_LOCATION", 3)
    coordinates = [*source[:2], *receiver[:2]]
    headers.fit_scalar(layout, rows, tables.COORDINATE_SCALAR, coordinates)
    headers.view(layout, rows, Word(tables.ELEVATION_SCALAR, "i2"))[:] = -100
    east, north = receiver[:2] - source[:2]
    words = dict(zip(headers.COORDINATES, coordinates, strict=True))
    words["SrPtEl"] = source[2]
    words["GrpElv"] = receiver[2]
    words["DstSgn"] = np.copysign(np.hypot(east, north), east)
    words["RfSrEl"] = scale * keywords.numbers("DATUM", is_needed=False)[0]
    for name, values in words.items():
        headers.put(layout, rows, name, values)


def _put_numbers(keywords: Keywords, layout: Layout, rows: Array) -> None:
    (shots,) = keywords.numbers("SHOT_SEQUENCE_NUMBER")
    (channels,) = keywords.numbers("CHANNEL_NUMBER")
    stem = os.path.splitext(os.path.basename(keywords.name))[0]
    in_name = int((re.findall("[0-9]{1,9}", stem) or [1])[-1])
    headers.put(layout, rows, "PrRcNm", np.where(shots, shots, in_name))
    headers.put(layout, rows, "PrTrNm", np.where(channels, channels, np.arange(len(rows)) + 1))
    for key, word in _LABELS.items():
        headers.put_word(layout, rows, word, keywords.numbers(key, is_needed=False)[0], key)
    for key, words in _STATIONS.items():
        (points,) = keywords.numbers(key, is_needed=False, otherwise=math.nan)
        put_stations(layout, rows, words, np.zeros(len(rows)), points)
