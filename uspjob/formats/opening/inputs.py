"""Opens an input that may be several files, a folder or a pattern."""

import dataclasses
import functools
import glob
import os
import re
from collections.abc import Sequence
from contextlib import ExitStack
from typing import NamedTuple

from uspjob import report
from uspjob.errors import DataError, UnknownFormat, UsageError, file_errors
from uspjob.formats.files.descriptors import identity_of, scratch_file
from uspjob.formats.inference.trace_codes import with_data_codes
from uspjob.formats.interface import Description
from uspjob.formats.opening import earlier_results
from uspjob.formats.opening.detect import open_file, spooled
from uspjob.formats.options import DATA_ENDINGS, VARYING, Names, ReadOptions
from uspjob.formats.reading.joined import JoinedSource
from uspjob.formats.reading.sources import FileSource, Source
from uspjob.formats.words import tables
from uspjob.formats.words.text_cards import TEXT_BYTES
from uspjob.surroundings import resolved

# The most files that a message names.
_MOST_NAMED = 8


def open_source(
    origin: str | int | Sequence[str], options: ReadOptions, closing: ExitStack, name: str | None = None
) -> Source:
    """`origin` is a path or several, an open descriptor, or - for standard input. `closing` closes what is opened."""
    source = with_data_codes(_opened(origin, options, closing, name), options.expects_correlated)
    if options.start_time is None:
        return source
    from uspjob.formats.opening.delays import starting_at

    return starting_at(source, options.start_time)


class _File(NamedTuple):
    """One that `is_sure` is meant as data. One that `is_named` was not just found in a folder or by a pattern."""

    path: str
    is_sure: bool
    is_named: bool


def _opened(origin: str | int | Sequence[str], options: ReadOptions, closing: ExitStack, name: str | None) -> Source:
    if isinstance(origin, int):
        return open_file(origin, options, closing, name)
    names = Names([origin] if isinstance(origin, str) else origin)
    if "-" in names and len(names) > 1:
        raise UsageError("standard input cannot be one of several inputs")
    files = _wanted_files(names, options.leave_out)
    if len(files) == 1 and not os.path.isdir(resolved(names[0])):
        return open_file(files[0].path, options, closing, name)
    outputs = [file for file in files if identity_of(resolved(file.path)) in options.outputs]
    found_outputs = [file for file in outputs if not file.is_named]
    opener = _Opener(options, closing)
    members = opener.members(names, [file for file in files if file not in found_outputs])
    if members:
        _judge_outputs(outputs, members, opener)
    if not (members := members or opener.members(names, found_outputs)):
        raise DataError(f"{names}: it is a folder with no data set in it")
    if len(members) > 2 and not any(file.is_named for file in files):
        earlier_results.require_no_result(members)
    return JoinedSource(name or str(names), members, options.trace_length == VARYING, options.takes_any_delay)


def _wanted_files(names: Names, leave_out: Sequence[str] | None) -> list[_File]:
    """Each just once."""
    files = {os.path.realpath(resolved(file.path)): file for each in names for file in _files_of(each)}
    unwanted = (os.path.realpath(resolved(file.path)) for each in leave_out or () for file in _files_of(each))
    left_out = [files.pop(path).path for path in unwanted if path in files]
    if left_out and not files:
        raise UsageError(f"{names}: --leave-out leaves nothing to read")
    if left_out:
        report.inform(f"{names}: left out, as asked: {_listed(left_out)}")
    return list(files.values())


def _judge_outputs(outputs: list[_File], members: list[Source], opener: "_Opener") -> None:
    for file in outputs:
        if file.is_named:
            earlier_results.require_new_traces(next(each for each in members if each.name == file.path), members)
            continue
        if os.path.getsize(resolved(file.path)) in (os.path.getsize(resolved(each.name)) for each in members):
            earlier_results.require_no_record(opener.member(file.path), members)
        report.inform(f"{file.path} is not read, since it is the output")


def _listed(paths: list[str]) -> str:
    shown = ", ".join(os.path.basename(path) for path in paths[:_MOST_NAMED])
    return shown + f" and {len(paths) - _MOST_NAMED} more" * (len(paths) > _MOST_NAMED)


def natural_order(name: str) -> list[str | int]:
    """shot9 goes before shot10."""
    return [int(part) if index % 2 else part.lower() for index, part in enumerate(re.split("([0-9]+)", name))]


def files_of(name: str) -> list[str]:
    """Those of a folder or a pattern, or else the name itself."""
    return [file.path for file in _files_of(name)]


def _files_of(name: str) -> list[_File]:
    """A shell leaves the pattern in -Nshots/*.sgy as it is."""
    if os.path.isdir(resolved(name)):
        with file_errors(name, "open"):
            entries = sorted((each for each in os.listdir(resolved(name)) if each[0] != "."), key=natural_order)
        return [_File(os.path.join(name, entry), entry.lower().endswith(DATA_ENDINGS), False) for entry in entries]
    matches = [] if os.path.lexists(resolved(name)) else glob.glob(name, root_dir=resolved("."))
    return [_File(path, True, False) for path in sorted(matches, key=natural_order)] or [_File(name, True, True)]


class _Opener:
    """Opens any number of files, and keeps none of them open."""

    def __init__(self, options: ReadOptions, closing: ExitStack) -> None:
        self.options = options
        self.closing = closing

    def members(self, names: Names, files: list[_File]) -> list[Source]:
        members = list[Source]()
        skipped = list[str]()
        for path, is_sure, _ in report.counting(files, "opening", len(files), "files"):
            if not is_sure and not (os.path.isfile(resolved(path)) and os.path.getsize(resolved(path))):
                skipped.append(path)
                continue
            try:
                members.append((members and _like(members[-1], path)) or self.member(path))
            except UnknownFormat:
                if is_sure:
                    raise
                skipped.append(path)
        if skipped:
            report.inform(f"{names}: skipped, since they are no data sets: {_listed(skipped)}")
        return members

    def member(self, path: str) -> Source:
        with ExitStack() as own:
            source = spooled(open_file(path, self.options, own), own)
            if isinstance(source, FileSource) and source.path:
                return source.closed()
            if os.path.isfile(resolved(path)) and isinstance(source, JoinedSource):
                source.members = [each.closed() for each in source.members if isinstance(each, FileSource)]
                return source
            if os.path.isfile(resolved(path)) and isinstance(source, FileSource):
                return source.moved_to(*self._scratch)
            self.closing.push(own.pop_all())
            return source

    @functools.cached_property
    def _scratch(self) -> tuple[int, str]:
        """One for all the files whose traces had to be padded."""
        return scratch_file(self.closing)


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
