"""The grid and the replacement velocity, kept as text in the binary header's unassigned bytes 3301 to 3500."""

import re
from typing import Any

from uspjob.formats.traces.line import GRID_WORDS, LineHeader, whole_if_it_is

_PLACE = slice(100, 300)
_MARK = b"USPJOB GRID"
_WORDS = ("RepVel", *GRID_WORDS)
_FORM = re.compile(_MARK + rb"((?: -?\d{1,12}(?:\.\d+)?(?:e-\d+)?){%d})\0*" % len(_WORDS))


def read_grid(binary: bytes) -> dict[str, Any]:
    found = _FORM.fullmatch(binary[_PLACE])
    values = [whole_if_it_is(float(text)) for text in found[1].split()] if found else []
    return {name: value for name, value in zip(_WORDS, values, strict=False) if value}


def write_grid(binary: bytearray, line: LineHeader) -> None:
    kept = line if line.get("BinDim") else line.without(*GRID_WORDS)
    values = [kept.get(name) for name in _WORDS]
    if any(values) or binary[_PLACE].startswith(_MARK):
        text = b" ".join([_MARK, *(b"%.12g" % value for value in values)]) if any(values) else b""
        binary[_PLACE] = text.ljust(_PLACE.stop - _PLACE.start, b"\0")
