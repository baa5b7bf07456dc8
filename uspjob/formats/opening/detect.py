"""Opens an input, telling its format from its content."""

import dataclasses
import itertools
import os
import stat
from collections.abc import Iterator
from contextlib import ExitStack

from uspjob.errors import DataError, UnknownFormat, UsageError, file_errors
from uspjob.formats.files.descriptors import scratch_file, write_all
from uspjob.formats.inference import sample_check
from uspjob.formats.inference.other_formats import other_format
from uspjob.formats.interface import Description, FormatReader, InputBytes
from uspjob.formats.options import ReadOptions
from uspjob.formats.reading import lengths
from uspjob.formats.reading.decoded import DecodedSource
from uspjob.formats.reading.joined import JoinedSource
from uspjob.formats.reading.sources import FileSource, Source, file_bytes
from uspjob.formats.reading.streams import ByteStream, StreamSource
from uspjob.formats.segd import marks as segd_marks
from uspjob.formats.traces.layout import block_bytes
from uspjob.formats.traces.line import depth_words, time_words
from uspjob.formats.usp import reader as usp
from uspjob.formats.words.tables import SEGY_SAMPLE_TYPES, listed_formats
from uspjob.report import inform, note, stop_if_cancelled, warn
from uspjob.surroundings import resolved

STANDARD_INPUT = "standard input"
# Enough for the longest line header, or the longest SU trace and the header after it.
_STREAM_START = 2**18 + 1024
# How far into a stream that starts with silence its samples are looked for.
_STREAM_BLOCKS = 8
# The traces whose samples are looked at, in that start and then in those blocks.
_CHECKED_TRACES = (16, 256)
# The bytes by which a format that is not read is named.
_NAMING_BYTES = 4096


def open_file(origin: str | int, options: ReadOptions, closing: ExitStack, name: str | None = None) -> Source:
    """`origin` is a path, an open descriptor, or - for standard input. What is opened here is closed by `closing`."""
    if origin == "-" and os.isatty(0):
        raise UsageError("standard input is a terminal; name a file or pipe data in")
    origin = 0 if origin == "-" else origin
    if isinstance(origin, int):
        descriptor = origin
        name = name or STANDARD_INPUT
        path = None
    else:
        with file_errors(origin, "open"):
            descriptor = os.open(resolved(origin), os.O_RDONLY)
            name = name or origin
            path = os.path.realpath(resolved(origin))
        closing.callback(os.close, descriptor)
    with file_errors(name, "read"):
        status = os.fstat(descriptor)
    if stat.S_ISDIR(status.st_mode):
        raise UnknownFormat(f"{name}: it is a folder, not a data set")
    if stat.S_ISREG(status.st_mode) and not os.lseek(descriptor, 0, os.SEEK_CUR):
        return _with_none_due(_file_source(descriptor, name, path, options, closing))
    source = _stream_source(ByteStream(descriptor, name, closing), options, closing)
    return _with_none_due(source) if options.keep_whole_traces else source


def _with_none_due(source: Source) -> Source:
    return source.with_line(source.line._replace(due_traces=0))


def _stream_source(stream: ByteStream, options: ReadOptions, closing: ExitStack) -> Source:
    name = stream.name
    start = stream.peek(_STREAM_START)
    content = InputBytes(
        name, lambda at, length: stream.peek(at + length)[at:].tobytes(), len(start) if stream.ended else None
    )
    if description := _from_start(content, options):
        description = _checked(content, description, options)
        return _require_traces(StreamSource(description, stream, options.keep_whole_traces))
    if not (stream.ended or any(each.is_likely(content) for each in (*_recorder_readers(), *_readers()))):
        _describe(content._replace(size=len(start)), options)
    return _file_source(_spool(stream, closing), name, None, options, closing)


def spooled(source: Source, closing: ExitStack) -> Source:
    """The same traces with their number known, which for a stream takes a copy on disk."""
    if not isinstance(source, StreamSource):
        return source
    description = Description(source.stored_layout, source.line, 0)
    return FileSource(description, _spool(source.stream, closing), None, source.keep_whole).filtered_like(source)


def _spool(stream: ByteStream, closing: ExitStack) -> int:
    """Copy the rest of a stream to a scratch file, and return its descriptor."""
    note(f"{stream.name} is copied to a scratch file, since it must be read more than once")
    descriptor, name = scratch_file(closing)
    while len(content := stream.take(block_bytes())):
        stop_if_cancelled()
        write_all(descriptor, content.data, name)
    return descriptor


def _file_source(descriptor: int, name: str, path: str | None, options: ReadOptions, closing: ExitStack) -> Source:
    with file_errors(name, "read"):
        content = file_bytes(descriptor, name)
        if joined := _joined_files(content, descriptor, path, options):
            return joined
        description = _describe(content, options)
        if description.decoder:
            return DecodedSource(_as_told(description, options), description.decoder, descriptor, path)
        if description.lengths:
            descriptor = _padded_copy(content, description, description.lengths, closing)
            path = None
            content = file_bytes(descriptor, name)
            description = Description(description.layout, description.line, 0)
        description = _checked(content, description, options)
        return _require_traces(FileSource(description, descriptor, path, options.keep_whole_traces))


def _padded_copy(content: InputBytes, description: Description, own: list[int], closing: ExitStack) -> int:
    """The descriptor of a scratch file, in which the traces of those lengths all have the longest."""
    layout = description.layout
    if min(own) < max(own):
        warn(
            f"{content.name}: its traces have {min(own)} to {max(own)} samples; all are filled with zeros to {max(own)}"
        )
    used = description.offset + len(own) * layout.header_bytes + sum(own) * int(layout.sample_type[-1])
    if used < min(lengths.end_of_data(content), (content.size or 0) - description.tail):
        warn(f"{content.name}: trace {len(own) + 1} is cut short, and is left out")
    descriptor, scratch = scratch_file(closing)
    for traces in lengths.padded_traces(content, description):
        write_all(descriptor, memoryview(traces), scratch)
    return descriptor


def _joined_files(content: InputBytes, descriptor: int, path: str | None, options: ReadOptions) -> Source | None:
    if _is_segd(content) or usp.from_start(content, options):
        return None
    from uspjob.formats.segy.joined_files import file_starts

    if len(starts := file_starts(content)) == 1:
        return None
    members = []
    for start, end in itertools.pairwise([*starts, content.size or 0]):
        part = content.part(start, end)
        found = _checked(part, _describe(part, options), options)
        if found.lengths:
            raise DataError(f"{content.name}: it is several SEG-Y files, whose traces vary in length; give those apart")
        count = min(
            (end - start - found.offset - found.tail) // found.layout.stride,
            lengths.traces_before(lengths.end_of_data(part), found.layout, found.offset),
        )
        members.append(FileSource(found._replace(offset=start + found.offset, traces=count), descriptor, path))
    inform(f"{content.name}: it is {len(members)} SEG-Y files joined together, and is read as one")
    return JoinedSource(content.name, members, pads=True, takes_any_delay=options.takes_any_delay)


def _checked(content: InputBytes, description: Description, options: ReadOptions) -> Description:
    """With what the samples themselves show, and what the user says, in place of what the headers say."""
    layout = description.layout
    told = SEGY_SAMPLE_TYPES.get(options.sample_format or 0, layout.sample_type)
    if told[-1] == layout.sample_type[-1]:
        layout = dataclasses.replace(layout, sample_type=told)
    else:
        warn(f"{content.name}: its samples take {layout.sample_type[-1]} bytes, so --sample-format is ignored")
    # An input that starts with silence, or is mostly silent, is looked into further.
    for seen, traces in zip((_STREAM_START, block_bytes(_STREAM_BLOCKS)), _CHECKED_TRACES, strict=True):
        count = max(((content.size or len(content.read(0, seen))) - description.offset) // layout.stride, 1)
        rows = sample_check.sample_bytes(content, layout, description.offset, count, traces)
        if sample_check.is_enough(rows):
            break
    return _as_told(description._replace(layout=sample_check.judged(layout, rows, options)), options)


def _as_told(description: Description, options: ReadOptions) -> Description:
    """With the user's sample interval, domain and units."""
    line = description.line
    in_depth = options.domain == "depth" if options.domain else line.is_depth
    if is_overruled := bool(options.sample_interval) or in_depth != line.is_depth:
        interval = options.sample_interval or line.interval
        words = depth_words(interval, line.origin) if in_depth else time_words(interval, line.origin) | {"Dz1000": 0}
        line = line.set(**words)
    if options.length_unit:
        line = line.in_unit(options.length_unit)
    needs_stamp = is_overruled or bool(options.length_unit)
    layout = dataclasses.replace(description.layout, needs_stamp=needs_stamp, coordinate_units=options.coordinate_units)
    return description._replace(layout=layout, line=line)


def _require_traces(source: Source) -> Source:
    if not source.has_trace(0):
        raise DataError(f"{source.name}: it ends before trace 1, after its line header")
    return source


def _readers() -> Iterator[FormatReader]:
    """The others are loaded only for an input that is not plainly USP."""
    yield usp
    from uspjob.formats.segy import reader as segy
    from uspjob.formats.su import reader as su

    yield from (su, segy)


def _recorder_readers() -> Iterator[FormatReader]:
    """The formats that are only read. Each has a mark of its own, so a file that is likely one is no other."""
    from uspjob.formats.seg2 import reader as seg2
    from uspjob.formats.segd import reader as segd

    yield from (seg2, segd)


def _is_segd(content: InputBytes) -> bool:
    """That of a low file number starts as a USP line header might."""
    return segd_marks.is_certain(content.read(0, segd_marks.MARK_BYTES))


def _from_start(content: InputBytes, options: ReadOptions) -> Description | None:
    if _is_segd(content):
        return None
    return next(filter(None, (reader.from_start(content, options) for reader in _readers())), None)


def _describe(content: InputBytes, options: ReadOptions) -> Description:
    if not content.size:
        raise DataError(f"{content.name}: it is empty")
    if description := _from_start(content, options):
        return description
    # Only now, since an SU file may start with a trace number that looks like such a mark.
    marked = [reader for reader in _recorder_readers() if reader.is_likely(content)]
    # SEG-Y's headers say the most, so it goes first; but a USP line header can start with text too.
    failures = []
    for reader in marked or reversed(list(_readers())):
        try:
            if description := reader.from_whole(content, options):
                return description
        except DataError as failure:
            failures.append(failure)
    if all(isinstance(each, UnknownFormat) for each in failures):
        _refuse_by_name(content, options)
    if failures:
        raise failures[0]
    raise UnknownFormat(
        f"{content.name}: it is of no known format ({listed_formats('or')}), or is cut short before trace 2; "
        f"it starts with the bytes {content.read(0, 8).hex(' ')}"
    )


def _refuse_by_name(content: InputBytes, options: ReadOptions) -> None:
    """If its first bytes say what it is, though no reader has taken it."""
    start = content.read(0, _NAMING_BYTES)
    if cause := other_format(start):
        raise UnknownFormat(f"{content.name}: {cause}")
    if segd_marks.is_demultiplexed(start):
        from uspjob.formats.segd import reader as segd

        try:
            segd.from_whole(content, options)
        except DataError as failure:
            raise UnknownFormat(f"{failure}; it starts as SEG-D does, but its general header is not whole") from None
