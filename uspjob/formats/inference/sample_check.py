"""Judges the samples themselves, since headers can be wrong about their format and their byte order.

A reading is changed only where the evidence is plain. Zeros say nothing, and neither do a few distinct values.
"""

import dataclasses

import numpy as np

from uspjob.arrays import Array, distinct
from uspjob.formats.interface import InputBytes
from uspjob.formats.options import ReadOptions
from uspjob.formats.traces import headers
from uspjob.formats.traces.layout import Layout
from uspjob.formats.words.tables import code_of
from uspjob.report import warn

# The most samples that are looked at, from the middle of a trace.
_MOST_SAMPLES = 4096
# With fewer samples than this that are not zero, nothing is concluded.
_ENOUGH = 16
_NAMES = {"ibm4": "IBM floats", "f4": "IEEE floats", "i4": "integers"}
_ORDERS = {">": "big", "<": "little"}
# A step between the exponent bytes of neighbours is counted up to this.
_FARTHEST_STEP = 20
# Samples whose mean step is more than this may be in the other byte order. Random bytes give 17.
_WILD = 10


def sample_bytes(content: InputBytes, layout: Layout, offset: int, count: int, traces: int = 16) -> Array:
    """The nonzero samples of some live traces out of `count`, as a row of bytes for each."""
    size = int(layout.sample_type[-1])
    found = []
    skipped = layout.header_bytes + max(layout.samples - _MOST_SAMPLES, 0) // 2 * size
    for trace in sorted({count * index // traces for index in range(traces)}):
        start = offset + trace * layout.stride + layout.green_bytes
        header = np.frombuffer(content.read(start, layout.standard_header_bytes), np.uint8)
        if len(header) == layout.standard_header_bytes and not headers.is_marked_dead(layout, header[None])[0]:
            piece = content.read(start + skipped, min(layout.samples, _MOST_SAMPLES) * size)
            found.append(piece[: len(piece) // size * size])
    rows = np.frombuffer(b"".join(found), np.uint8).reshape(-1, size)
    # A zero may have a sign, at either end.
    return rows[np.maximum(rows[:, 0] & 0x7F, rows[:, -1] & 0x7F) | rows[:, 1:-1].max(axis=1, initial=0) > 0]


def is_enough(rows: Array) -> bool:
    return len(rows) >= _ENOUGH


def judged(layout: Layout, rows: Array, options: ReadOptions) -> Layout:
    """The layout that the samples bear out, with a warning where it is not the headers'. The flags overrule it."""
    order = {name: order for order, name in _ORDERS.items()}.get(options.sample_byte_order or "")
    if order is None:
        order = true_order(rows, layout.sample_type, layout.order)
        if order != layout.order:
            warn(
                f"{layout.name}: its samples are {_ORDERS[order]}-endian, unlike its headers, and are read so; "
                f"--sample-byte-order {_ORDERS[layout.order]} overrules that"
            )
    layout = dataclasses.replace(layout, sample_order=None if order == layout.order else order)
    if options.sample_format or layout.sample_type not in _NAMES:
        return layout
    kind, is_plain = four_byte_type(words := rows.view(order + "u4")[:, 0].astype(np.uint32))
    # Large integers of one sign would pass for floats.
    if kind is None or kind == layout.sample_type or (layout.sample_type == "i4" and len(distinct(words >> 31)) < 2):
        return layout
    stated = code_of(layout.sample_type)
    found = code_of(kind)
    doubt = f"{layout.name}: the header says {_NAMES[layout.sample_type]}, but the samples"
    if is_plain:
        warn(f"{doubt} are {_NAMES[kind]}, and are read so, as with --sample-format {found}; {stated} overrules that")
        return dataclasses.replace(layout, sample_type=kind)
    if layout.sample_type == "ibm4":
        warn(f"{doubt} look like IEEE ones; if they are, give --sample-format {found} (or {stated}, to silence this)")
    return layout


def true_order(rows: Array, kind: str, stated: str) -> str:
    other = ">" if stated == "<" else "<"
    if not is_enough(rows) or rows.shape[1] not in (2, 4, 8) or kind == "gain4":
        return stated
    if kind[0] == "f" or kind == "ibm4":
        exponents = {">": rows[:, 0] & 0x7F, "<": rows[:, -1] & 0x7F}
        # Round numbers have a last byte of 0, so the wrong order gives them no exponent at all.
        is_varied = len(distinct(exponents[stated])) >= 8 or not exponents[stated].any()
        as_stated = _wildness(exponents[stated])
        swapped = _wildness(exponents[other])
        return other if is_varied and as_stated > _WILD and swapped < as_stated / 2 else stated
    as_read, as_swapped = (rows.view(order + kind)[:, 0].astype(np.float64) for order in (stated, other))
    # With one sign only, the integers may simply be multiples of 256.
    has_both_signs = as_swapped.min() < 0 < as_swapped.max() and len(distinct(as_swapped)) >= 8
    return (
        other if has_both_signs and np.abs(np.diff(as_swapped)).mean() < np.abs(np.diff(as_read)).mean() / 4 else stated
    )


def _wildness(exponents: Array) -> float:
    steps = np.minimum(np.abs(np.diff(exponents.astype(np.int16))), _FARTHEST_STEP)
    return float(steps.mean() + _FARTHEST_STEP * np.mean((exponents == 0) | (exponents == 0x7F)))


def four_byte_type(words: Array) -> tuple[str | None, bool]:
    """What nonzero 32-bit samples look like, if anything; and whether that is plain.

    An IBM fraction never starts with a zero hex digit. In IEEE floats those bits are zero about as often as one.
    """
    words = distinct(words)
    if len(words) < _ENOUGH:
        return None, False
    tops = words >> 24
    digits = words >> 20 & 0xF
    if np.mean((tops == 0) | (tops == 0xFF)) > 0.95 and np.mean(tops == 0x80) < 0.001:
        return "i4", True
    exponents = tops & 0x7F
    # Floats fall to nothing in the tails of a wavelet, but are never huge. Wide integers are both.
    if np.mean(exponents > 88) > 0.01 or np.mean(exponents < 40) > 0.6:
        return None, False
    zeros = (digits == 0) & (words << 8 != 0)
    ones = (digits == 1) & (exponents > exponents.min())
    if not (digits == 0).any():
        # IEEE data has such a gap only by a jump in its values, and so not for both signs or at two sizes.
        gaps = np.count_nonzero(np.bincount(tops[ones]) >= 3)
        return ("ibm4", True) if gaps >= 2 and np.count_nonzero(ones) >= _ENOUGH else (None, False)
    if not 0.02 < np.mean(zeros) < 0.5 or np.count_nonzero(zeros) < 4:
        return None, False
    is_plain = 0.25 < np.mean(digits >= 8) < 0.75 and len(distinct(exponents)) >= 3 and np.mean(zeros) < 0.3
    return "f4", bool(is_plain)
