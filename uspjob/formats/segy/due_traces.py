"""On a pipe, the number of traces to come, as text in bytes 3581 to 3600, which no revision assigns."""

import re

_PLACE = slice(380, 400)
_MARK = b"USPJOB N"
# Those of the count, after the mark.
_DIGITS = 12
_FORM = re.compile(_MARK + rb"(\d{%d})" % _DIGITS)
_BLANK = bytes(_PLACE.stop - _PLACE.start)


def take_due(binary: bytes) -> tuple[int, bytes]:
    """The number, or 0; and the binary header without it, since it is true of this stream alone."""
    if not (found := _FORM.fullmatch(binary[_PLACE])):
        return 0, binary
    return int(found[1]), binary[: _PLACE.start] + _BLANK


def put_due(binary: bytearray, count: int) -> None:
    """What a vendor keeps there stays."""
    if 0 < count < 10**_DIGITS and binary[_PLACE] == _BLANK:
        binary[_PLACE] = _MARK + str(count).zfill(_DIGITS).encode()
