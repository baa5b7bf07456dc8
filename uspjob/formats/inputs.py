"""Opens an input that may be several files, a folder or a pattern."""

import dataclasses
import glob
import os
import re
from collections.abc import Sequence
from contextlib import ExitStack

from uspjob import report
from uspjob.errors import DataError, UnknownFormat, UsageError, file_errors
from uspjob.formats import tables
from uspjob.formats.detect import open_file, spooled
from uspjob.formats.inference.trace_codes import with_data_codes
from uspjob.formats.interface import Description
from uspjob.formats.joined import JoinedSource
from uspjob.formats.options import VARYING, Names, ReadOptions
from uspjob.formats.sources import FileSource, Source
from uspjob.formats.text_cards import TEXT_BYTES
from uspjob.surroundings import resolved

# In a folder, a file with such a name is never skipped, however damaged it is.
_DATA_ENDINGS = (".usp", ".sgy", ".segy", ".seg", ".su", ".sg2", ".seg2", ".segd", ".sgd")
_MOST_NAMED = 8


def open_source(
    origin: str | int | Sequence[str], options: ReadOptions, closing: ExitStack, name: str | None = None
) -> Source:
    """`origin` is a path or several, an open descriptor, or - for standard input. `closing` closes what is opened."""
    source = with_data_codes(_opened(origin, options, closing, name), options.expects_correlated)
    if options.start_time is None:
        return source
    from uspjob.formats.delays import starting_at

    return starting_at(source, options.start_time)


def _opened(origin: str | int | Sequence[str], options: ReadOptions, closing: ExitStack, name: str | None) -> Source:
    if isinstance(origin, int):
        return open_file(origin, options, closing, name)
    names = Names([origin] if isinstance(origin, str) else origin)
    if "-" in names and len(names) > 1:
        raise UsageError("standard input cannot be one of several inputs")
    paths = {os.path.realpath(resolved(path)): (path, is_sure) for each in names for path, is_sure in _files_of(each)}
    if len(paths) == 1 and not os.path.isdir(resolved(names[0])):
        return open_file(paths.popitem()[1][0], options, closing, name)
    members, skipped = list[Source](), list[str]()
    for path, is_sure in report.counting(paths.values(), "opening", len(paths), "files"):
        if not is_sure and not (os.path.isfile(resolved(path)) and os.path.getsize(resolved(path))):
            skipped.append(path)
            continue
        try:
            members.append((members and _like(members[-1], path)) or _member(path, options, closing))
        except UnknownFormat:
            if is_sure:
                raise
            skipped.append(path)
    if skipped:
        shown = ", ".join(os.path.basename(path) for path in skipped[:_MOST_NAMED])
        more = f" and {len(skipped) - _MOST_NAMED} more" * (len(skipped) > _MOST_NAMED)
        report.inform(f"{names}: skipped, since they are no data sets: {shown}{more}")
    if not members:
        raise DataError(f"{names}: it is a folder with no data set in it")
    return JoinedSource(name or str(names), members, options.trace_length == VARYING, options.takes_any_delay)


def natural_order(name: str) -> list[str | int]:
    """shot9 goes before shot10."""
    return [int(part) if index % 2 else part.lower() for index, part in enumerate(re.split("([0-9]+)", name))]


def _files_of(name: str) -> list[tuple[str, bool]]:
    """Each file, and whether it is sure to be meant as data. A shell leaves the pattern in -Nshots/*.sgy as it is."""
    if os.path.isdir(resolved(name)):
        with file_errors(name, "open"):
            entries = sorted((each for each in os.listdir(resolved(name)) if each[0] != "."), key=natural_order)
        return [(os.path.join(name, entry), entry.lower().endswith(_DATA_ENDINGS)) for entry in entries]
    matches = [] if os.path.lexists(resolved(name)) else glob.glob(name, root_dir=resolved("."))
    return [(path, True) for path in sorted(matches, key=natural_order) or [name]]


def _member(path: str, options: ReadOptions, closing: ExitStack) -> Source:
    """An ordinary file is not kept open."""
    with ExitStack() as own:
        source = spooled(open_file(path, options, own), own)
        if not (isinstance(source, FileSource) and source.path):
            closing.push(own.pop_all())
            return source
        return source.closed()


def _like(earlier: Source, path: str) -> Source | None:
    """A recorder's files have the same headers and size, and what was found for one holds for the next."""
    if not (
        isinstance(earlier, FileSource)
        and earlier.path
        and earlier.layout.format == "segy"
        and not earlier.layout.stored_as
        and os.path.isfile(resolved(path))
    ):
        return None

    def signature(name: str) -> tuple[bytes, bytes, int]:
        with file_errors(path, "read"), open(name, "rb", 0) as file:
            start = file.read(earlier.offset + tables.SEGY_HEADER_BYTES)
            sampling = start[earlier.offset :][tables.DELAY.offset : tables.SAMPLE_INTERVAL.offset + 2]
            # The first twelve bytes of the binary header number the job, the line and the reel.
            return start[TEXT_BYTES + 12 : earlier.offset], sampling, os.fstat(file.fileno()).st_size

    is_whole = earlier.offset + (earlier.count or 0) * earlier.layout.stride == earlier.size
    if not is_whole or earlier.line.is_depth or signature(resolved(path)) != signature(earlier.path):
        return None
    description = Description(
        dataclasses.replace(earlier.layout, name=path), earlier.line, earlier.offset, traces=earlier.count
    )
    with open(resolved(path), "rb", 0) as file:
        return FileSource(description, file.fileno(), os.path.realpath(resolved(path))).closed()
