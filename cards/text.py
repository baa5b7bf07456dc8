"""Text files as people save them, decoded to lines that end in a newline."""

import codecs
import contextlib
import io
import re
from collections.abc import Iterator, Mapping

# A larger file is no job, deck or table, and is refused unread.
MAX_BYTES = 4 * 2**20

# UTF-32 first: its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_LINE_END = "\r{0,2}\n|[\r\x85\u2028\u2029]"
_INVISIBLE = "[\ufeff\u200b\u2060]"


class TextError(ValueError):
    """The file is not text that can be read; the message gives the cause."""


def read_text(path: str | int, most_bytes: int = MAX_BYTES) -> str:
    """From a path, or from a descriptor that is left open."""
    return decode(read_bytes(path, most_bytes))


def read_bytes(path: str | int, most_bytes: int = MAX_BYTES) -> bytes:
    try:
        with open(path, "rb", closefd=isinstance(path, str)) as file:
            content = file.read(most_bytes + 1)
    except OSError as error:
        raise TextError(f"cannot read it: {error.strerror}") from None
    if len(content) > most_bytes:
        raise TextError(f"it is larger than the limit of {most_bytes // 2**20} MiB")
    return content


def decode(content: bytes) -> str:
    if encoding := _wide_encoding(content):
        try:
            text = content.decode(encoding)
        except UnicodeDecodeError as error:
            raise TextError(f"it is binary data or damaged {encoding.upper()} text (byte {error.start})") from None
    else:
        # Line by line, so that one Latin-1 comment does not spoil a UTF-8 path elsewhere.
        text = "".join(map(_decode_line, content.splitlines(keepends=True)))
    text = tidy(text.rstrip("\x1a\0"))
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise TextError(f"it is binary data, not text (line {line} holds a zero byte)")
    return text


def line_batches(path: str | int, characters: int) -> Iterator[list[str]]:
    """The lines of a file of any size, about so many characters at a time. A longer line is cut. The file may be in
    EBCDIC too, as tapes have it."""
    try:
        with open(path, "rb", closefd=isinstance(path, str)) as file:
            text = io.TextIOWrapper(file, _encoding_at_start(file.peek()), errors="replace", newline="")
            rest = ""
            while more := text.read(characters):
                # A line's end may be of several characters.
                more += text.readline(characters)
                more += text.readline(characters) if more.endswith("\r") else ""
                *lines, rest = tidy(rest + more).split("\n")
                if len(rest) > characters:
                    lines.append(rest)
                    rest = ""
                yield lines
            yield [rest.rstrip("\x1a\0")]
    except OSError as error:
        raise TextError(f"cannot read it: {error.strerror}") from None


def _encoding_at_start(content: bytes) -> str:
    start = content[:400]
    is_ebcdic = start.count(" ".encode("cp037")) > max(start.count(b" "), len(start) / 10)
    return _wide_encoding(content) or ("cp037" if is_ebcdic else _encoding_of(content.rpartition(b"\n")[0]))


def tidy(text: str) -> str:
    """One kind of line end, and no characters that take no column."""
    if text.isascii() and "\r\r" not in text:
        return text.replace("\r\n", "\n").replace("\r", "\n")
    return re.sub(_LINE_END, "\n", re.sub(_INVISIBLE, "", text))


def _wide_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    start = content[:400]
    even = start[0::2].count(0)
    odd = start[1::2].count(0)
    if max(even, odd) > len(start) / 4 and min(even, odd) <= len(start) / 40:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _decode_line(line: bytes) -> str:
    return line.decode(_encoding_of(line))


def _encoding_of(line: bytes) -> str:
    for encoding in ("utf-8", "cp1252"):
        with contextlib.suppress(UnicodeDecodeError):
            line.decode(encoding)
            return encoding
    return "latin-1"


def with_lines(content: bytes, changed: Mapping[int, str]) -> bytes:
    """The file with these lines, counted from 0, in place of its own. Each keeps its encoding and its line end, and
    all other bytes stay."""
    if wide := _wide_encoding(content):
        order = "-be" if content.startswith((codecs.BOM_UTF32_BE, codecs.BOM_UTF16_BE)) else "-le"
        pieces = [(content, wide if wide[-1] == "e" else wide + order)]
    else:
        pieces = [(line, _encoding_of(line)) for line in re.findall(rb"[^\r\n]*(?:\r{0,2}\n|\r)|[^\r\n]+", content)]
    written = []
    number = 0
    usual_end = "\n"
    for piece, encoding in pieces:
        parts = re.split(f"({_LINE_END})", piece.decode(encoding))
        for line, end in zip(parts[::2], [*parts[1::2], ""], strict=True):
            usual_end = end or usual_end
            if number in changed and (line or end):
                mark = "\ufeff" * line.startswith("\ufeff")
                tail = line[len(line.rstrip("\x1a\0")) :]
                line = mark + changed[number].replace("\n", usual_end) + tail
            written.append((line + end).encode(encoding))
            number += bool(end)
    return b"".join(written)
