"""SU has no line header. Plane-wave sections keep a few of its words in the unassigned end of every trace header,
after a mark, a flag for depth and the unit. All is cut into 16-bit words, which a change of byte order swaps there."""

import struct
from typing import Any

import numpy as np

from uspjob.formats.line import METRES, LineHeader, whole_if_it_is

TAIL_START, _TAIL_MARK, _TAIL_WORDS, _TAIL_FORMAT = 212, 0x5057, ("AnglSt", "AngInc", "RefVel"), ">H?b3d"


def packed_tail(line: LineHeader, order: str) -> bytes:
    unit = {"m": METRES, "ft": 0, "": -1}[line.length_unit]
    packed = struct.pack(_TAIL_FORMAT, _TAIL_MARK, line.is_depth, unit, *map(line.get, _TAIL_WORDS))
    return np.frombuffer(packed, ">u2").astype(order + "u2").tobytes()


def read_tail(first: bytes) -> tuple[bool | None, dict[str, Any]]:
    """Whether the data is in depth, and the words; or None and nothing, where the mark is absent."""
    for order in "<>":
        packed = np.frombuffer(first[TAIL_START:], order + "u2").astype(">u2").tobytes()
        mark, in_depth, unit, *values = struct.unpack(_TAIL_FORMAT, packed)
        if mark == _TAIL_MARK and all(abs(value) < 2**31 for value in values) and values[-1] >= 1:
            words = {name: whole_if_it_is(value) for name, value in zip(_TAIL_WORDS, values, strict=True)}
            return in_depth, words | ({"UnitFl": unit} if unit in (0, METRES) else {})
    return None, {}
