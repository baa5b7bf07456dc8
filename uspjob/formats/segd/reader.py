"""Opens SEG-D. Its traces are given the headers of SEG-Y, and one sampling."""

import itertools

import numpy as np

from uspjob.errors import DataError
from uspjob.formats.interface import Description, InputBytes
from uspjob.formats.options import ReadOptions
from uspjob.formats.segd import marks, words
from uspjob.formats.segd.decoder import SegdDecoder
from uspjob.formats.segd.record_header import SEISMIC
from uspjob.formats.segd.runs import Run, runs_in
from uspjob.formats.segy.recorded import described, recorder_layout
from uspjob.formats.traces.line import UNKNOWN_UNIT
from uspjob.report import warn

# Filling traces with zeros may multiply the samples by this. More comes of a count that is junk, and would take memory.
_MOST_GROWTH = 20


def from_start(_content: InputBytes, _options: ReadOptions) -> None:
    """The longest trace may be in any record, so a pipe cannot be read as it comes."""


def is_likely(content: InputBytes) -> bool:
    return marks.is_certain(content.read(0, marks.MARK_BYTES))


def from_whole(content: InputBytes, options: ReadOptions) -> Description:
    name = content.name
    runs = [run for run in runs_in(content, options.keep_whole_traces) if run.samples]
    if not runs:
        raise DataError(f"{name}: it is SEG-D, but has no record with a trace 1")
    data = [run for run in runs if run.set.kind == SEISMIC] or runs
    runs = _at_one_interval(name, runs, data)
    layout = recorder_layout("segd", name, _length(name, runs, data))
    rows = words.run_headers(layout, runs)
    starts = [0, *itertools.accumulate(run.traces for run in runs)]
    decoder = SegdDecoder(layout, runs, starts, rows, np.array(words.channel_shifts(runs)))
    header = data[0].header
    major, minor = header.revision
    history = f"SEG-D revision {major}.{minor}, format code {header.code}, maker's code {header.maker}"
    delays = np.array([run.set.start for run in runs], float)
    interval = options.sample_interval or data[0].set.interval
    return described(decoder, layout, rows, interval, delays, UNKNOWN_UNIT, [history], options)


def _at_one_interval(name: str, runs: list[Run], data: list[Run]) -> list[Run]:
    interval = data[0].set.interval
    for run in [run for run in data if run.set.interval != interval][:1]:
        raise DataError(
            f"{name}: {run.place_of(0)}: it has a sample every {run.set.interval:g} ms, but "
            f"{data[0].place_of(0)} has one every {interval:g}; a data set has one sampling"
        )
    if others := [run for run in runs if run.set.interval != interval]:
        warn(
            f"{name}: auxiliary traces are left out, such as {others[0].place_of(0)}, since they have a sample every "
            f"{others[0].set.interval:g} ms and the data one every {interval:g}",
            kind="auxiliary sampling",
        )
    return [run for run in runs if run.set.interval == interval]


def _length(name: str, runs: list[Run], data: list[Run]) -> int:
    """That of the longest seismic trace."""
    longest = max(data, key=lambda run: run.samples)
    length = longest.samples
    if length * sum(run.traces for run in runs) > _MOST_GROWTH * sum(run.traces * run.samples for run in runs):
        raise DataError(f"{name}: {longest.place_of(0)}: it has {length} samples, and most others far fewer")
    if min(run.samples for run in data) < length:
        warn(f"{name}: its traces differ in length; all are filled with zeros to {length} samples")
    for run in [run for run in runs if run.samples > length][:1]:
        warn(
            f"{name}: auxiliary traces, such as {run.place_of(0)}, are cut from {run.samples} samples to the data's "
            f"{length}",
            kind="auxiliary length",
        )
    return length
