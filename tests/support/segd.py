"""A plain SEG-D writer, from the standard's tables. Bytes count from 1, as they do there."""

import math
import struct
from typing import NamedTuple

import numpy as np

CODES = (8015, 8022, 8024, 8036, 8038, 8042, 8044, 8048, 8058)
# Of the codes with one short word for a sample: the base, and the bits of the exponent and of the fraction.
_SHORT = {8022: (4, 3, 4), 8024: (4, 3, 12), 8042: (16, 2, 5), 8044: (16, 2, 13)}


class Channels(NamedTuple):
    """A channel set. `stored` has the bytes of each trace's samples. Times are in ms, and `power` is the descaling
    exponent. `stations` has each trace's line and point."""

    stored: list
    samples: int
    kind: int = 0x10
    interval: float = 2
    start: float = 0
    power: float = 0
    extensions: int = 1
    stations: list | None = None
    sensor: int = 0
    edits: dict = {}
    first_number: int = 1


def floats(samples, **more):
    """A set of code 8058."""
    return Channels([np.asarray(row, ">f4").tobytes() for row in samples], len(samples[0]), **more)


def random_trace(code, samples, random):
    """The bytes of samples with any sign, exponent and fraction, and the numbers that they stand for."""
    signs = random.integers(0, 2, samples).tolist()
    if code == 8058:
        values = random.standard_normal(samples).astype(">f4")
        return values.tobytes(), values.tolist()
    if code in (8036, 8038):
        size = 3 if code == 8036 else 4
        values = random.integers(-(2 ** (8 * size - 1)), 2 ** (8 * size - 1), samples).tolist()
        return b"".join(value.to_bytes(size, signed=True) for value in values), values
    base, exponent_bits, bits = {8015: (2, 4, 15), 8048: (16, 7, 24), **_SHORT}[code]
    exponents = random.integers(*((58, 70) if code == 8048 else (0, 2**exponent_bits)), samples).tolist()
    sizes = random.integers(0, 2**bits, samples).tolist()
    excess = 64 * (code == 8048)
    values = [(-1) ** s * q / 2**bits * base ** (c - excess) for s, c, q in zip(signs, exponents, sizes, strict=True)]
    fractions = [2**bits - 1 - size if sign and base != 16 else size for sign, size in zip(signs, sizes, strict=True)]
    if code != 8015:
        words = ((s << exponent_bits | c) << bits | q for s, c, q in zip(signs, exponents, fractions, strict=True))
        return b"".join(word.to_bytes((1 + exponent_bits + bits) // 8) for word in words), values
    groups = [
        bytes.fromhex("".join(f"{each:x}" for each in exponents[at : at + 4]))
        + b"".join((signs[each] << 15 | fractions[each]).to_bytes(2) for each in range(at, at + 4))
        for at in range(0, samples, 4)
    ]
    return b"".join(groups), values


def _block(fields, size=32):
    content = bytearray(size)
    for byte, value in fields.items():
        content[byte - 1 : byte - 1 + len(value)] = value
    return bytes(content)


def _decimal(value, size):
    """All ones where it does not fit."""
    return bytes.fromhex(f"{value:0{2 * size}}") if value < 100**size else b"\xff" * size


def _station(number):
    return round(number * 2**16).to_bytes(5, signed=True)


def label(revision="2.1", block=0):
    return f"   1SD{revision}{'FIXREC' if block else 'RECORD'}B2  {block:10}{'':10}02-JAN-2020".ljust(128).encode()


def _descriptor(number, own, revision, base, has_last):
    end = own.start + (own.samples - has_last) * own.interval
    if revision == 3:
        fields = {1: b"\1", 2: number.to_bytes(2), 4: bytes([own.kind]), 21: len(own.stored).to_bytes(3)}
        fields[5] = struct.pack(">iiIf", round(1000 * own.start), round(1000 * end), own.samples, 2**own.power)
        fields |= {24: round(1000 * own.interval).to_bytes(3), 28: bytes([own.extensions]), 30: b"\1"}
        return _block(fields | {32: b"\x30", 64: b"\x31", 96: b"\x32"}, 96)
    power = round(1024 * abs(own.power)) | (own.power < 0) << 15
    fields = {1: b"\1", 2: _decimal(number, 1), 3: struct.pack(">HH", round(own.start / 2), round(end / 2))}
    fields |= {7: power.to_bytes(2, "little"), 9: _decimal(len(own.stored), 2), 11: bytes([own.kind])}
    fields |= {12: bytes([round(math.log2(base / own.interval)) << 4 | 3]), 27: number.to_bytes(2)}
    return _block(fields | {29: bytes([own.extensions]), 30: b"\1"})


def _trace(file_number, set_number, own, index, revision):
    number = own.first_number + index
    head = {1: _decimal(file_number, 2), 3: b"\1", 4: _decimal(set_number, 1), 5: _decimal(number, 2)}
    head |= {10: bytes([own.extensions]), 12: bytes([own.edits.get(index, 0)])}
    head |= {16: set_number.to_bytes(2), 18: file_number.to_bytes(3)}
    first = {21: bytes([own.sensor])}
    for whole, exact, value in zip((1, 4), (11, 16), own.stations[index] if own.stations else (0, 0), strict=True):
        is_whole = value % 1 == 0 and value != -1
        first |= (
            {whole: int(value).to_bytes(3, signed=True)} if is_whole else {whole: b"\xff" * 3, exact: _station(value)}
        )
    if revision == 3:
        first |= {8: b"\2\1\0", 22: number.to_bytes(3), 25: own.samples.to_bytes(4), 32: b"\x40"}
    else:
        first[8] = own.samples.to_bytes(3)
    extensions = (_block(first) + b"\x5a" * 32 * own.extensions)[: 32 * own.extensions]
    return _block(head, 20) + extensions + own.stored[index]


def record_parts(
    sets, file_number=7, code=8058, revision=2, source=(0, 0), skews=0, extended=0, external=0, trailer=0, **more
):
    """Its header, each trace, and its trailer. With `has_last=False`, no sample lies at a set's end time. `notes` are
    general blocks of revision 3 that go before the source's."""
    base = max(own.interval for own in sets)
    notes = [_block({1: b"A CREW", 32: b"\x10"})] * more.get("notes", 0)
    described = b"".join(
        _descriptor(number, own, revision, base, more.get("has_last", True)) for number, own in enumerate(sets, 1)
    )
    rest = described + b"\x11" * 32 * (skews + extended + external)
    traces = [
        _trace(file_number, number, own, index, revision)
        for number, own in enumerate(sets, 1)
        for index in range(len(own.stored))
    ]
    further = 3 + len(notes) if revision == 3 else 2
    first = {1: _decimal(file_number, 2), 3: _decimal(code, 2), 11: bytes([0x19, min(further, 15) << 4 | 1, 0x23])}
    first |= {14: b"\x14\x05\x59\x13", 23: bytes([min(round(16 * base), 255)]), 26: b"\x8f\xff\1"}
    first |= {29: b"".join(_decimal(count, 1) for count in (len(sets), skews, extended, external))}
    second = {1: file_number.to_bytes(3), 4: len(sets).to_bytes(2), 11: bytes([revision, 0])}
    shot = {1: file_number.to_bytes(3), 4: _station(source[0]), 9: _station(source[1]), 14: b"\1"}
    if revision == 3:
        second |= {6: extended.to_bytes(3), 9: skews.to_bytes(2), 23: further.to_bytes(2), 28: external.to_bytes(3)}
        second |= {13: b"\xff" * 4 if more.get("uncounted") else trailer.to_bytes(4), 32: b"\2"}
        size = 32 * (1 + further) + len(rest)
        data = size + sum(map(len, traces))
        third = {9: struct.pack(">QQI", 0 if more.get("uncounted") else data + 32 * trailer, data, size), 32: b"\3"}
        general = [_block(first), _block(second), _block(third), *notes, _block(shot | {32: b"\x15"})]
        end = _block({1: b"\x10\2", 5: max(trailer - 1, 0).to_bytes(4), 32: b"\x70"}) + b"A NOTE  " * 4 * trailer
    else:
        second |= {6: extended.to_bytes(2), 8: external.to_bytes(2), 13: trailer.to_bytes(2), 19: b"\2"}
        general = [_block(first), _block(second), _block(shot | {19: b"\3\1"})]
        end = b"".join(_block({1: number.to_bytes(2), 11: b"\xc0"}) for number in range(1, trailer + 1))
    return [b"".join(general) + rest, *traces, end[: 32 * trailer]]


def record(sets, file_number=7, **more):
    return b"".join(record_parts(sets, file_number, **more))
