"""Opens Seismic Unix data: SEG-Y trace headers and float32 samples, with nothing to mark the file as such."""

import dataclasses
import itertools
import math
from typing import Any

import numpy as np

from uspjob.errors import DataError
from uspjob.formats.interface import Description, InputBytes
from uspjob.formats.options import VARYING, ReadOptions
from uspjob.formats.reading import lengths
from uspjob.formats.segy.reader import first_delay
from uspjob.formats.su.tail import read_grid, read_tail
from uspjob.formats.traces import headers
from uspjob.formats.traces.layout import Layout
from uspjob.formats.traces.line import METRES, LineHeader, depth_words, time_words
from uspjob.formats.words import tables
from uspjob.formats.words.packing import HOST_ORDER, unpack
from uspjob.formats.words.tables import GRID_LINE, SEGY_HEADER_BYTES, WORD_RUNS
from uspjob.formats.words.text_cards import looks_like_text
from uspjob.report import warn

# SU's d1 is seconds or length and does not say which. No time data is sampled as coarsely as this.
_LEAST_DEPTH_STEP = 0.5
# The usual sample intervals.
_USUAL_MS = {0.25, 0.5, 1, 2, 4, 8}
# The start of an input, in which its first header is compared with the later ones.
_SEEN_BYTES = 2**18
# In bytes: a lone trace may be padded with less than this.
_TAPE_BLOCK = 2**16


def is_likely(content: InputBytes) -> bool:
    """The second header is where the first says, with the same sample interval but perhaps another length."""
    layouts = _layouts(content, ReadOptions())
    return any(_is_confirmed(content, each) or _second_length(content, each) for each in layouts)


def from_start(content: InputBytes, options: ReadOptions) -> Description | None:
    """None unless the later headers that are at hand, or the size, bear out the first header's sample count."""
    _refuse_packed(content, options)
    layout = _confirmed_layout(content, options)
    if layout is None or options.trace_length == VARYING:
        return None
    seen = content if content.size else content._replace(size=len(content.read(0, _SEEN_BYTES)))
    begun = lengths.traces_before(lengths.end_of_data(seen), layout, 0)
    return _described(content, layout, options) if len(lengths.stated_counts(seen, layout, 0, begun)) <= 1 else None


def from_whole(content: InputBytes, options: ReadOptions) -> Description | None:
    """Traces of varying length; or a file that is damaged further on, where its reading will say so."""
    end = lengths.end_of_data(content)
    for layout in _layouts(content, options):
        own, is_whole = lengths.own_lengths(content, layout, 0, end)
        if len(own) > 1 and (is_whole or options.keep_whole_traces):
            return _described(content, dataclasses.replace(layout, samples=max(own)), options, own)
        if len(set(own)) > 1 and len(own) > 2:
            raise DataError(
                f"{content.name}: trace {len(own) + 1} is cut short; to go on without it, give --keep-whole-traces"
            )
    fixed = _confirmed_layout(content, options)
    return _described(content, fixed, options) if fixed else None


def _layouts(content: InputBytes, options: ReadOptions) -> list[Layout]:
    first = content.read(0, SEGY_HEADER_BYTES)
    if len(first) < SEGY_HEADER_BYTES or len(set(first)) < 2 or looks_like_text(first):
        return []
    return [
        Layout("su", order, unpack(first, tables.SAMPLE_COUNT, order), moved=options.moved, name=content.name)
        for order in sorted("<>", key=lambda order: order != HOST_ORDER)
    ]


def _refuse_packed(content: InputBytes, options: ReadOptions) -> None:
    for layout in _layouts(content, options):
        code = unpack(content.read(0, SEGY_HEADER_BYTES), tables.TRACE_CODE, layout.order)
        if size := tables.SU_PACKED_BYTES.get(code):
            packed = dataclasses.replace(layout, sample_type=f"i{size}")
            if _is_confirmed(content, packed) or _is_confirmed(content, layout):
                raise DataError(
                    f"{content.name}: its traces are packed, as Seismic Unix's code {code} at byte 29 says; "
                    f"unpack them with suunpack{size}"
                )


def _confirmed_layout(content: InputBytes, options: ReadOptions) -> Layout | None:
    declared = _layouts(content, options)
    if isinstance(told := options.trace_length, int):
        declared = [dataclasses.replace(each, samples=told) for each in declared if each.samples == told % lengths.WRAP]
    confirmed = [layout for layout in declared if _is_confirmed(content, layout)]
    if not (confirmed or told or any(_second_length(content, each) for each in declared)):
        longer = itertools.chain.from_iterable(zip(*map(lengths.unwrapped, declared), strict=False))
        confirmed = list(itertools.islice((layout for layout in longer if _is_confirmed(content, layout)), 1))
        for layout in confirmed:
            lengths.warn_of_wrap(layout)
            confirmed = [
                dataclasses.replace(each, samples=layout.samples)
                for each in declared
                if each.samples == layout.samples % lengths.WRAP
            ]
    return min(confirmed, key=lambda layout: _oddness(content, layout)) if confirmed else None


def _is_confirmed(content: InputBytes, layout: Layout) -> bool:
    own, second = (content.read(start + tables.SAMPLE_COUNT.offset, 4) for start in (0, layout.stride))
    if not (layout.samples and any(own)):
        return False
    if len(second) < 4 or (content.size and not any(second) and layout.samples < lengths.WRAP):
        # One trace, perhaps padded to a tape block.
        is_padded = 0 < (content.size or 0) - layout.stride < _TAPE_BLOCK and not any(
            content.read(layout.stride, _TAPE_BLOCK)
        )
        return is_padded or len(content.read(layout.stride - 1, 2)) == 1
    return second == own


def _second_length(content: InputBytes, layout: Layout) -> bool:
    own, second = (content.read(start + tables.SAMPLE_COUNT.offset, 4) for start in (0, layout.stride))
    return bool(layout.samples) and any(own[2:]) and any(second[:2]) and second[2:] == own[2:]


def _described(content: InputBytes, layout: Layout, options: ReadOptions, own: list[int] | None = None) -> Description:
    found = Description(layout, LineHeader({}), 0, 0, own)
    origin = first_delay(layout, lengths.some_headers(content, found), options)
    words = read_grid(content.read(0, SEGY_HEADER_BYTES), layout.order) | _sampling(content, layout, origin, options)
    if words.get("BinDim"):
        layout = dataclasses.replace(layout, moved={"LinInd": GRID_LINE, **layout.moved})
    return found._replace(layout=layout, line=LineHeader({"NumSmp": layout.samples, **words}))


def _oddness(content: InputBytes, layout: Layout) -> float:
    """Some counts read the same both ways. Read the wrong way, small integers are large and samples are wild."""
    first = content.read(0, SEGY_HEADER_BYTES)
    integers = [
        abs(unpack(first, tables.Word(offset, f"i{size}"), layout.order))
        for start, end, size in WORD_RUNS["su"]
        for offset in range(start, min(end, 180), size)
    ]
    values = np.frombuffer(content.read(SEGY_HEADER_BYTES, layout.sample_bytes), layout.order + "u4")
    exponents = (values[values != 0] >> 23 & 0xFF).astype(int)
    # The samples only break a tie, since they may be in another order than the headers.
    wildness = float(np.abs(exponents - 127).mean()) / 128 if len(exponents) else 0.0
    misfit = 100 if (content.size or 0) % layout.stride else 0
    return sum(value.bit_length() for value in integers) + wildness + misfit


def _sampling(content: InputBytes, layout: Layout, origin: float, options: ReadOptions) -> dict[str, Any]:
    first = content.read(0, SEGY_HEADER_BYTES)
    order = layout.order
    interval_ms = unpack(first, tables.SAMPLE_INTERVAL, order) / 1000
    step, start, spacing = (_sane(unpack(first, word, order)) for word in (tables.SU_D1, tables.SU_F1, tables.SU_D2))
    if interval_ms and not _has_su_floats(content, layout):
        step = start = spacing = 0
    in_depth, words = read_tail(first)
    scale = 1
    if in_depth is None and step > 0:
        is_marked = unpack(first, tables.TRACE_CODE, order) == tables.SU_DEPTH_CODE
        in_depth, scale = _meaning_of_d1(content.name, step, interval_ms, spacing, is_marked, options.domain)
    words |= {"Dx1000": round(spacing * 1000 * (scale if spacing < _LEAST_DEPTH_STEP else 1))} if spacing > 0 else {}
    if step > 0 and in_depth:
        return words | depth_words(step * scale, start * scale or origin) | ({"UnitFl": METRES} if scale > 1 else {})
    if step > 0 and (not interval_ms or abs(step * 1000 - interval_ms) < 1e-3):
        interval_ms = step * 1000
    # The delay is 16 bits of whole milliseconds; f1 may hold the same time more finely, or one too large for those.
    is_same_time = start and headers.stands_for(origin, start * 1000)
    return words | time_words(interval_ms, start * 1000 if is_same_time else origin)


def _has_su_floats(content: InputBytes, layout: Layout) -> bool:
    """segyread leaves SEG-Y's coordinates and bin numbers in d1, f1, d2 and f2. Those make wild floats, or a d1 that
    changes from trace to trace."""
    probe = content.spread_headers(layout, 0, max(len(content.read(0, _SEEN_BYTES)) // layout.stride, 1), 64)
    floats = probe[probe.any(axis=1), tables.SU_D1.offset :][:, :16].copy().view(layout.order + "f4")
    wild = sum(bool(value) and not _sane(value) for value in floats[0].tolist())
    return wild < 2 and not np.ptp(floats.view("u4")[:, 0])


def _meaning_of_d1(
    name: str, step: float, interval_ms: float, spacing: float, is_marked: bool, domain: str | None
) -> tuple[bool, int]:
    """Whether it is a depth step, and its unit: 1000 for kilometres. d1 may be seconds too, and does not say which."""
    # dt may hold thousandths of the same length.
    if domain == "time" or step >= _LEAST_DEPTH_STEP or math.isclose(step, interval_ms, rel_tol=0.01):
        return domain != "time", 1
    disagrees = interval_ms > 0 and abs(step * 1000 - interval_ms) > max(1e-3, interval_ms / 100)
    if not (domain or is_marked) and disagrees and {round(step * 1000, 6), interval_ms} <= _USUAL_MS:
        warn(f"{name}: d1 is {step:g} but dt is {interval_ms:g} ms; dt is used, unless you give --domain depth")
        return False, 1
    in_depth = bool(domain) or is_marked or disagrees or (not interval_ms and 0 < spacing < _LEAST_DEPTH_STEP)
    if in_depth and not domain:
        warn(f"{name}: d1, {step:g}, is taken as a depth step in kilometres; --domain time overrules that")
    return in_depth, 1000 if in_depth else 1


def _sane(value: float) -> float:
    return value if math.isfinite(value) and 1e-9 < abs(value) < 2e6 else 0.0
