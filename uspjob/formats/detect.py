"""Opens an input, telling its format from its content. The SEG-Y and SU readers load only if it is not USP."""

import dataclasses
import os
import stat
from contextlib import ExitStack

from uspjob.errors import DataError, naming
from uspjob.formats import usp
from uspjob.formats.layout import BLOCK_BYTES
from uspjob.formats.opening import Content, Opening, ReadOptions
from uspjob.formats.output import scratch_file, write_all
from uspjob.formats.sources import FileSource, Source
from uspjob.formats.streams import ByteStream, StreamSource
from uspjob.report import note, stop_if_cancelled

STANDARD_INPUT = "standard input"
# Enough for the longest line header, or the longest SU trace and the header after it.
_STREAM_START = 2**18 + 1024
_PACKED = {b"\x1f\x8b": "gzip", b"PK\x03\x04": "zip", b"BZh": "bzip2", b"\xfd7zXZ": "xz", b"\x28\xb5\x2f\xfd": "zstd"}


def open_source(origin: str | int, options: ReadOptions, closing: ExitStack, name: str | None = None) -> Source:
    """`origin` is a path or an open descriptor. Whatever is opened here is closed by `closing`."""
    if isinstance(origin, int):
        descriptor, name, path = origin, name or STANDARD_INPUT, None
    else:
        with naming(origin, "open"):
            descriptor, name, path = os.open(origin, os.O_RDONLY), name or origin, os.path.realpath(origin)
        closing.callback(os.close, descriptor)
    with naming(name, "read"):
        status = os.fstat(descriptor)
    if stat.S_ISDIR(status.st_mode):
        raise DataError(f"{name}: it is a folder, not a data set")
    if stat.S_ISREG(status.st_mode) and not os.lseek(descriptor, 0, os.SEEK_CUR):
        return _file_source(descriptor, name, path, options)
    stream = ByteStream(descriptor, name)
    start = stream.peek(_STREAM_START).tobytes()
    content = Content(name, lambda at, length: start[at : at + length], len(start) if stream.ended else None)
    if opening := _self_describing(content, options):
        source = StreamSource(opening, stream)
        return _require_traces(source)
    from uspjob.formats import segy_read

    # SEG-Y, and USP without green words, can be read only with the size in hand.
    if not (stream.ended or segy_read.is_likely(content) or usp.recognise_bare(content._replace(size=2**62))):
        _describe(content._replace(size=len(start)), options)
    return _file_source(spool(stream, closing), name, None, options)


def spool(stream: ByteStream, closing: ExitStack) -> int:
    """Copy the rest of a stream to a scratch file, and return its descriptor."""
    note(f"{stream.name} is copied to a scratch file, since it must be read more than once")
    descriptor, name = scratch_file(closing)
    while len(content := stream.take(BLOCK_BYTES)):
        stop_if_cancelled()
        write_all(descriptor, content.data, name)
    return descriptor


def _file_source(descriptor: int, name: str, path: str | None, options: ReadOptions) -> Source:
    content = Content(name, lambda at, length: os.pread(descriptor, length, at), os.fstat(descriptor).st_size)
    with naming(name, "read"):
        return _require_traces(FileSource(_describe(content, options), descriptor, path))


def _require_traces(source: Source) -> Source:
    if not source.holds(0):
        raise DataError(f"{source.name}: it ends before trace 1, after its line header")
    return source


def _starts_with_text(content: Content) -> bool:
    from uspjob.formats import segy_text

    return segy_text.looks_like_text(content.read(0, 240))


def _self_describing(content: Content, options: ReadOptions) -> Opening | None:
    """USP or SU, whose first traces confirm what they are."""
    if opening := usp.recognise(content):
        absent = {name: None for name, word in options.moved.items() if word is None}
        return opening._replace(layout=dataclasses.replace(opening.layout, moved=absent))
    from uspjob.formats import su

    return None if _starts_with_text(content) else su.recognise(content, options)


def _describe(content: Content, options: ReadOptions) -> Opening:
    if not content.size:
        raise DataError(f"{content.name}: it is empty")
    if opening := _self_describing(content, options):
        return opening
    from uspjob.formats import segy_read

    bare = usp.recognise_bare(content)
    if _starts_with_text(content) and not bare or segy_read.is_likely(content) or options.sample_format:
        try:
            return segy_read.read(content, options)
        except DataError:
            if not bare:
                raise
    if bare:
        return bare
    for mark, packer in _PACKED.items():
        if content.read(0, len(mark)) == mark:
            raise DataError(f"{content.name}: it is compressed with {packer}; unpack it, or pipe it in unpacked")
    raise DataError(
        f"{content.name}: it is of no known format (USP, SEG-Y or SU), or is cut short before trace 2; "
        f"it starts with the bytes {content.read(0, 8).hex(' ')}"
    )
