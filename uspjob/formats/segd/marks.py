"""How the first bytes of SEG-D are known. Every input is asked, so this loads nothing else."""

import re

# The bytes that any of the marks needs.
MARK_BYTES = 32

_DECIMAL = b"[%s]" % re.escape(bytes(16 * tens + ones for tens in range(10) for ones in range(10)))
_COUNT = rb"(?!\0)(?:%s|\xff)" % _DECIMAL
_LABEL = re.compile(rb"[ \d]{4}SD\d\.\d")
# A file number, and then a format code: demultiplexed ones start with 80, and multiplexed ones with 00.
_CODE = re.compile(rb"..\x80%s|..\0[\x15\x22\x24\x36\x38\x42\x44\x48\x58]" % _DECIMAL, re.DOTALL)
# Bytes 28 and 29 count the scan types and the channel sets. In SU, one of them is the high byte of a trace code.
_COUNTS = re.compile(rb"(?:%s{2}|\xff\xff).{25}%s{2}" % (_DECIMAL, b"(?:%s)" % _COUNT), re.DOTALL)


def is_label(start: bytes) -> bool:
    return bool(_LABEL.match(start))


def has_code(start: bytes) -> bool:
    """A general header has, but so may the first word of another format."""
    return bool(_CODE.match(start))


def is_demultiplexed(start: bytes) -> bool:
    return has_code(start) and start[2] == 0x80


def is_certain(start: bytes) -> bool:
    return is_label(start) or (has_code(start) and bool(_COUNTS.match(start)))
