"""Single words in a string of bytes, for the headers that a file has only once."""

import functools
import struct
import sys
from typing import Any

from uspjob.formats.words.tables import WORD_RUNS, Word

HOST_ORDER = "<" if sys.byteorder == "little" else ">"
_CODES = {"u1": "B", "i2": "h", "u2": "H", "i4": "i", "u8": "Q", "f4": "f", "f8": "d"}


def unpack(content: bytes | bytearray, word: Word, order: str = ">", at: int = 0) -> Any:
    value = struct.unpack_from(order + _CODES[word.type], content, at + word.offset)[0]
    return shortest_decimal(value) if word.type == "f4" else value


def pack(content: bytearray, word: Word, value: float, order: str = ">") -> None:
    struct.pack_into(order + _CODES[word.type], content, word.offset, value)


def shortest_decimal(value: float) -> float:
    """The number that was meant by a 32-bit float: 0.001 and not 0.0010000000475."""
    stored = struct.pack("f", value)
    for digits in range(1, 10):
        meant = float(f"{value:.{digits}g}")
        if abs(meant) < 3.4e38 and struct.pack("f", meant) == stored:
            return meant
    return value


@functools.cache
def swapped_positions(header: str, length: int) -> list[int]:
    """For each byte of a header, where it comes from in the other byte order."""
    positions = list(range(length))
    for first, end, size in WORD_RUNS[header]:
        for start in range(first, end, size):
            positions[start : start + size] = range(start + size - 1, start - 1, -1)
    return positions


def swap_words(header: str, content: bytes | bytearray) -> bytes:
    return bytes(content[position] for position in swapped_positions(header, len(content)))
