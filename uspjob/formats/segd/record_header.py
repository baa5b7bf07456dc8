"""All that goes before a record's traces. Bytes count from 1 here, as they do in the standard."""

import math
import struct
from collections.abc import Iterator
from typing import NamedTuple

from uspjob.formats.interface import InputBytes
from uspjob.formats.segd import marks
from uspjob.formats.segd.codes import CODES

# Headers and trailers are made of blocks of so many bytes.
BLOCK = 32
# A channel's type, where it holds data.
SEISMIC = 0x10
# The count of a trailer's blocks, where the recorder did not know it.
UNCOUNTED = 2**32 - 1
_LAST_REVISION = 3
# Revision 3 ends a block with its type. These describe a source.
_SOURCE_BLOCKS = (0x15, 0x16, 0x17, 0x18, 0x19, 0x1F)
# The types of a record that tests the instruments.
_TEST_RECORDS = (2, 4, 6)
# A year of two digits below this is in the present century.
_FIRST_YEAR = 70


class Damage(Exception):
    """What is wrong with a record's header."""


class CutShort(Damage):
    """The file ends within it."""


class Fields(bytes):
    def binary(self, first: int, last: int | None = None) -> int:
        return int.from_bytes(self[first - 1 : last or first])

    def digits(self, first: int, last: int | None = None) -> str:
        return self[first - 1 : last or first].hex()

    def decimal(self, first: int, last: int, what: str, extended: int | None = None) -> int:
        """Where all its bits are set, it is the `extended` one."""
        digits = self.digits(first, last)
        if extended is not None and not digits.strip("f"):
            return extended
        if not digits.isdigit():
            raise Damage(f"its {what}, {digits.upper()}, is no decimal number")
        return int(digits)

    def station(self, first: int) -> float:
        """Three bytes of a whole number, and two of a fraction."""
        return int.from_bytes(self[first - 1 : first + 4], signed=True) / 2**16


class ChannelSet(NamedTuple):
    """Times are in ms. `lengths` are the samples that a trace may have, the likeliest first."""

    number: int
    kind: int
    channels: int
    interval: float
    start: float
    lengths: tuple[int, ...]
    descaling: float
    stacked: int


class RecordHeader(NamedTuple):
    """`size` is its own in bytes, and `whole_size` the record's, or 0 if that is not stated. `source` is a line and a
    point. `time` is the year, day, hour, minute and second."""

    file_number: int
    code: str
    revision: tuple[int, int]
    maker: str
    is_test: bool
    time: tuple[int, ...]
    source: tuple[float, float]
    sets: list[ChannelSet]
    size: int
    whole_size: int
    trailer_blocks: int


def read_header(content: InputBytes, at: int) -> RecordHeader:
    """Raises Damage."""

    def blocks(start: int, size: int) -> Fields:
        if at + start + size > (content.size or 0):
            raise CutShort
        return Fields(content.read(at + start, size))

    first = blocks(0, BLOCK)
    code = _code_of(first, at)
    more = first.binary(12) >> 4
    second = blocks(BLOCK, BLOCK) if more else Fields(BLOCK)
    revision = second.binary(11), second.binary(12)
    if revision[0] > _LAST_REVISION:
        raise Damage(f"it is of revision {revision[0]}, and only those up to {_LAST_REVISION} are read")
    is_third = revision[0] == 3
    general = blocks(0, BLOCK * (1 + (second.binary(23, 24) if is_third and more == 15 else more)))

    scan_types = first.decimal(28, 28, "count of scan types")
    sets = first.decimal(29, 29, "count of channel sets", second.binary(4, 5))
    skews = first.decimal(30, 30, "count of skew blocks", second.binary(9, 10) if is_third else None)
    extended = first.decimal(31, 31, "count of extended blocks", second.binary(6, 8 if is_third else 7))
    external = first.decimal(32, 32, "count of external blocks", second.binary(*((28, 30) if is_third else (8, 9))))
    set_bytes = 3 * BLOCK if is_third else BLOCK
    scan_bytes = sets * set_bytes + skews * BLOCK
    size = len(general) + scan_types * scan_bytes + (extended + external) * BLOCK
    blocks(size, 0)

    used = []
    for scan_type in range(scan_types):
        described = _each(blocks(len(general) + scan_type * scan_bytes, sets * set_bytes), set_bytes)
        own = [_third_set(each) if is_third else _early_set(each, first, second) for each in described]
        used.append([each for each in own if each.channels])
    if sum(map(bool, used)) > 1:
        raise Damage(f"it has {scan_types} scan types, whose sampling changes along a trace; only one is read")
    return RecordHeader(
        first.decimal(1, 2, "file number", second.binary(1, 3)),
        code,
        revision,
        first.digits(17),
        first.binary(26) >> 4 in _TEST_RECORDS,
        _time_of(first),
        _source_of(general, is_third),
        [each for own in used for each in own],
        size,
        general.binary(2 * BLOCK + 9, 2 * BLOCK + 16) if is_third else 0,
        second.binary(13, 16 if is_third else 14),
    )


def _each(content: bytes, size: int) -> Iterator[Fields]:
    return (Fields(content[at : at + size]) for at in range(0, len(content), size))


def _code_of(first: Fields, at: int) -> str:
    code = first.digits(3, 4)
    if not marks.has_code(first):
        raise Damage(f"there is no general header at byte {at + 1}, where the record should start")
    if code not in CODES:
        kind = ", which is multiplexed," * code.startswith("00")
        raise Damage(f"its SEG-D format code {code}{kind} is not read; only {', '.join(CODES)} are")
    return code


def _time_of(first: Fields) -> tuple[int, ...]:
    """All 0 where it is junk."""
    texts = [first.digits(11), first.digits(12, 13)[1:], *map(first.digits, (14, 15, 16))]
    if not "".join(texts).isdigit():
        return (0,) * len(texts)
    year, *rest = map(int, texts)
    return (year + (2000 if year < _FIRST_YEAR else 1900), *rest)


def _source_of(general: Fields, is_third: bool) -> tuple[float, float]:
    """Of the first that is described. Before revision 3, a third block that does not give its number is a maker's."""
    for number, block in enumerate(_each(general[2 * BLOCK :], BLOCK), 3):
        if block.binary(32) in _SOURCE_BLOCKS if is_third else number == 3 and block.binary(19) in (0, 3):
            return block.station(4), block.station(9)
    return 0, 0


def _early_set(own: Fields, first: Fields, second: Fields) -> ChannelSet:
    """Up to revision 2.1. It does not count its samples, and makers differ on whether the end time has one."""
    channels = own.decimal(9, 10, "count of channels in a set")
    number = own.decimal(2, 2, "number of a channel set", own.binary(27, 28)) if channels else 0
    interval = first.binary(23) / 16 / 2 ** (own.binary(12) >> 4)
    start = 2 * own.binary(3, 4)
    end = 2 * own.binary(5, 6) or _record_length(first, second)
    steps = round((end - start) / interval) if interval else 0
    # The exponent has a sign and a size, in 1024ths, with its high byte last.
    is_negative, size = divmod(256 * own.binary(8) + own.binary(7), 2**15)
    descaling = 2 ** (size / (-1024 if is_negative else 1024))
    kind = own.binary(11) & 0xF0
    return ChannelSet(number, kind, channels, interval, start, (steps + 1, steps), descaling, own.binary(30))


def _record_length(first: Fields, second: Fields) -> float:
    """In ms."""
    tenths = first.digits(26, 27)[1:]
    return int(tenths) * 102.4 if tenths.isdigit() else second.binary(15, 17)


def _third_set(own: Fields) -> ChannelSet:
    start, _, samples, descaling = struct.unpack_from(">iiIf", own, 4)
    channels = own.binary(21, 23)
    if channels and not math.isfinite(descaling):
        raise Damage(f"the descaling factor of its channel set {own.binary(2, 3)} is {descaling}")
    interval = own.binary(24, 26) / 1000
    return ChannelSet(
        own.binary(2, 3), own.binary(4), channels, interval, start / 1000, (samples,), descaling or 1, own.binary(30)
    )
