"""Where the traces of a file end, and traces that are not all of one length."""

import dataclasses
from collections.abc import Iterator

from uspjob.arrays import Array
from uspjob.formats.interface import Description, InputBytes
from uspjob.formats.traces import headers
from uspjob.formats.traces.layout import Layout, block_bytes
from uspjob.formats.words import tables
from uspjob.formats.words.packing import pack, unpack
from uspjob.formats.words.tables import SAMPLE_COUNT, SAMPLE_INTERVAL, SEGY_HEADER_BYTES
from uspjob.report import stop_if_cancelled, warn

# A count of samples starts again here, in 16 bits.
WRAP = 2**16
# The headers from all through a file by which a trace length is confirmed.
_PROBED_HEADERS = 16
# The bytes that are read at a time, back from the end, for the last that is not zero.
_SCANNED_BYTES = 2**16


def end_of_data(content: InputBytes) -> int:
    """The offset after the last byte that is not zero."""
    end = content.size or 0
    while end:
        start = max(end - _SCANNED_BYTES, 0)
        if kept := len(content.read(start, end - start).rstrip(b"\0")):
            return start + kept
        end = start
    return 0


def traces_before(end: int, layout: Layout, offset: int) -> int:
    """How many traces begin before `end`."""
    return max(-(-(end - offset) // layout.stride), 0)


def stated_counts(content: InputBytes, layout: Layout, offset: int, count: int) -> set[int]:
    """The sample counts in some headers of `count` traces of this layout, of those that the input holds."""
    count = min(count, ((content.size or 0) - offset - SEGY_HEADER_BYTES) // layout.stride + 1)
    probe = content.spread_headers(layout, offset, count, _PROBED_HEADERS) if count > 0 else None
    return set() if probe is None else set(headers.view(layout, probe, SAMPLE_COUNT).tolist())


def unwrapped(layout: Layout) -> Iterator[Layout]:
    """The longer traces whose count, cut to 16 bits, is this one."""
    for samples in range(layout.samples + WRAP, tables.MAX_SAMPLES + 1, WRAP):
        yield dataclasses.replace(layout, samples=samples)


def warn_of_wrap(layout: Layout) -> None:
    warn(
        f"{layout.name}: its sample count, {layout.samples % WRAP}, has wrapped in 16 bits; "
        f"the traces are read with {layout.samples} samples, which --trace-length overrules"
    )


def own_lengths(content: InputBytes, layout: Layout, offset: int, end: int) -> tuple[list[int], bool]:
    """The count in each header of a whole trace, and whether those traces take all the bytes up to `end`.

    Each header is found from the one before, so this loops over the traces. A header must have the first's interval.
    """
    lengths: list[int] = []
    interval = content.read(offset + SAMPLE_INTERVAL.offset, 2)
    size = int(layout.sample_type[-1])
    while offset < end:
        words = content.read(offset + SAMPLE_COUNT.offset, 4)
        if (
            len(words) < 4
            or words[2:] != interval
            or not (samples := unpack(words, tables.Word(0, "u2"), layout.order))
        ):
            return lengths, False
        if (offset := offset + layout.header_bytes + samples * size) > (content.size or 0):
            return lengths, False
        lengths.append(samples)
    return lengths, True


def padded_traces(content: InputBytes, description: Description) -> Iterator[bytearray]:
    """The traces of varying length, some at a time, each filled with zeros to the layout's length."""
    layout = description.layout
    offset = description.offset
    traces = bytearray()
    for samples in description.lengths or ():
        size = layout.header_bytes + samples * int(layout.sample_type[-1])
        trace = bytearray(content.read(offset, size).ljust(layout.stride, b"\0"))
        pack(trace, SAMPLE_COUNT, layout.samples, layout.order)
        if layout.has_extension and unpack(trace, tables.EXTENSION_SAMPLES, layout.order):
            pack(trace, tables.EXTENSION_SAMPLES, layout.samples, layout.order)
        traces += trace
        offset += size
        if len(traces) >= block_bytes():
            stop_if_cancelled()
            yield traces
            traces = bytearray()
    yield traces


def some_headers(content: InputBytes, description: Description) -> Array:
    """Some trace headers of a file: from all through it, or only the first where lengths vary."""
    layout = description.layout
    offset = description.offset
    size = (content.size or 0) - description.tail
    count = min((size - offset) // layout.stride, traces_before(end_of_data(content), layout, offset))
    return content.spread_headers(layout, offset, 1 if description.lengths else max(count, 1), 512)
