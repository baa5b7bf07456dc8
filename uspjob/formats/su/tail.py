"""SU has no line header. A few of its words are kept in the unassigned end of every trace header: the angles of
plane-wave sections, or else the grid. All is cut into 16-bit words, which a change of byte order swaps there."""

import math
import struct
from typing import Any

import numpy as np

from uspjob.formats.traces.line import METRES, LineHeader, whole_if_it_is
from uspjob.formats.words.packing import shortest_decimal
from uspjob.formats.words.tables import GRID_LINE

# The offset of our own words in the header.
TAIL_START = 212
# They start with this.
_TAIL_MARK = 0x5057
# Or with this, where the word before it is the replacement velocity over a true surface.
_SURFACE_MARK = 0x5058
_TAIL_WORDS = ("AnglSt", "AngInc", "RefVel")
_TAIL_FORMAT = ">H?b3d"
# The replacement velocity, a mark with the unit and BinDim, the counts of bins, the origin in tenths, and three floats.
GRID_START = 210
# The first of those marks.
_GRID_MARK = 0x4730
_GRID_FORMAT = ">4H2i3f"
_GRID_FLOATS = ("GridAz", "ILClIn", "CLClIn")
_GRID_UNITS = ("", "m", "ft")


def packed_tail(line: LineHeader, order: str) -> bytes:
    """It ends where the header does."""
    unit = {"m": METRES, "ft": 0, "": -1}[line.length_unit]
    velocity = _short_velocity(line)
    mark = _SURFACE_MARK if velocity else _TAIL_MARK
    packed = struct.pack(_TAIL_FORMAT, mark, line.is_depth, unit, *map(line.get, _TAIL_WORDS))
    return _reordered(struct.pack(">H", velocity) + packed if velocity else packed, ">", order)


def _short_velocity(line: LineHeader) -> int:
    return int(min(round(line.get("RepVel")), 65535))


def _reordered(content: bytes, given: str, wanted: str) -> bytes:
    return np.frombuffer(content, given + "u2").astype(wanted + "u2").tobytes()


def read_tail(first: bytes) -> tuple[bool | None, dict[str, Any]]:
    """Whether the data is in depth, and the words; or None and nothing, where the mark is absent."""
    for order in "<>":
        packed = _reordered(first[TAIL_START:], order, ">")
        mark, in_depth, unit, *values = struct.unpack(_TAIL_FORMAT, packed)
        if mark in (_TAIL_MARK, _SURFACE_MARK) and all(abs(value) < 2**31 for value in values) and values[-1] >= 1:
            words = {name: whole_if_it_is(value) for name, value in zip(_TAIL_WORDS, values, strict=True)}
            if mark == _SURFACE_MARK:
                (words["RepVel"],) = struct.unpack_from(order + "H", first, GRID_START)
            return in_depth, words | ({"UnitFl": unit} if unit in (0, METRES) else {})
    return None, {}


def packed_grid(line: LineHeader, order: str) -> bytes:
    """A grid that does not fit is left out."""
    counts = [line.get("MxLnIn"), line.get("MxDpIn")]
    origin = [round(10 * line.get("Grid" + axis)) for axis in "XY"]
    fits = min(counts) > 0 and max(counts) < 2**16 and max(map(abs, origin)) < 2**31
    mark = _GRID_MARK + 4 * _GRID_UNITS.index(line.length_unit) + int(line.get("BinDim")) * fits
    grid = [*counts, *origin, *map(line.get, _GRID_FLOATS)] if fits else [0] * 7
    return _reordered(struct.pack(_GRID_FORMAT, _short_velocity(line), mark, *grid), ">", order)


def read_grid(first: bytes, order: str) -> dict[str, Any]:
    packed = _reordered(first[GRID_START : GRID_LINE.offset], order, ">")
    velocity, mark, lines, crosslines, x, y, *floats = struct.unpack(_GRID_FORMAT, packed)
    unit, dimensions = divmod(mark - _GRID_MARK, 4)
    is_grid = dimensions > 1 and lines and crosslines and all(0 <= each < math.inf for each in floats)
    if not (0 <= unit < len(_GRID_UNITS) and (is_grid or not any(packed[4:]))):
        return {}
    words = dict(zip(_GRID_FLOATS, map(shortest_decimal, floats), strict=True)) | {"GridX": x / 10, "GridY": y / 10}
    words |= {"BinDim": dimensions, "MnLnIn": 1, "MxLnIn": lines, "MnDpIn": 1, "MxDpIn": crosslines}
    return (words if is_grid else {}) | {"RepVel": velocity} | ({}, {"UnitFl": METRES}, {"UnitFl": 0})[unit]
