"""Trace header words by USP mnemonic, in the bytes of whichever format holds them.

`headers` is always an array of bytes with one row for each trace. Each word is a typed view of it, since copying
a structured array would drop the bytes that have no name.
"""

import numpy as np

from uspjob.arrays import Array
from uspjob.errors import DataError
from uspjob.formats.traces import samples
from uspjob.formats.traces.layout import Layout
from uspjob.formats.words.tables import (
    AUXILIARY_MARK,
    DEAD,
    DELAY,
    DEPTH_CODE,
    FORMAT_NAMES,
    FRACTIONS_MARK,
    INTERPOLATED,
    PRESSURE,
    SCALED_WORDS,
    SHARED_BYTES,
    SOURCE_DATUM,
    SU_DEPTH_CODE,
    TIME_SCALAR,
    TRACE_CODE,
    USP_AUXILIARY_MARK,
    USP_FRACTIONS,
    USP_TRACE,
    WEIGHT,
    WIDER_WORDS,
    Word,
)
from uspjob.report import tally, warn

BIN_INDICES = ("LinInd", "DphInd")
COORDINATES = ("SrPtXC", "SrPtYC", "RcPtXC", "RcPtYC")
ELEVATIONS = ("SrPtEl", "GrpElv", "ShtDep", "RfSrEl")
# SEG-Y's trace codes.
_LIVE_CODE = 1
_DEAD_CODE = 2
_DUMMY_CODE = 3
# Time breaks, upholes, sweeps, timing, water breaks, gun signatures and the signals of a vibrator.
_AUXILIARY_CODES = (-1, *range(4, 11), *range(18, 25))
AUXILIARY_SEEN = "blocks with auxiliary traces"
# Hydrophones and rotated components have no USP code. They keep SEG-Y's, so that they are not stacked together.
_COMPONENT_OF_CODE = {PRESSURE: PRESSURE, 12: 3, 13: 1, 14: 2, 15: 15, 16: 16, 17: 17}
# The sizes that a scalar may have.
POWERS_OF_TEN = (1, 10, 100, 1000, 10000)
# What the delay's word holds.
LARGEST_DELAY = 2**15 - 1
# A weight of 2^-N past this N would leave nothing of a 32-bit float, and so is junk.
_MOST_WEIGHT = 100


def view(layout: Layout, headers: Array, word: Word) -> Array:
    order = "<>"[(layout.order == ">") != word.swapped]
    return headers[:, word.offset : word.offset + word.size].view(order + word.type.replace("ibm", "u"))[:, 0]


def names(layout: Layout) -> list[str]:
    """The mnemonics that have a value in this layout, in USP's order."""
    return [name for name in USP_TRACE if name in layout.words or (name == "DstUsg" and "DstSgn" in layout.words)]


def names_in_use(layout: Layout, headers: Array) -> list[str]:
    """As `names`, less USP's words that here hold the fractions of others."""
    if layout.format != "usp" or not _has_fractions(layout, headers).any():
        return names(layout)
    return [name for name in names(layout) if not USP_FRACTIONS.start <= USP_TRACE[name].offset < USP_FRACTIONS.stop]


def trace_codes(layout: Layout, headers: Array) -> Array:
    """Of SEG-Y or SU, without the mark of an interpolated trace."""
    codes = view(layout, headers, TRACE_CODE).astype(np.int16)
    return np.subtract(codes, INTERPOLATED, out=codes, where=codes >= INTERPOLATED)


def is_dead(layout: Layout, headers: Array) -> Array:
    """Auxiliary traces count as dead."""
    if layout.format == "usp":
        return view(layout, headers, layout.words["StaCor"]) == DEAD
    codes = trace_codes(layout, headers)
    dead = (codes == _DEAD_CODE) | (codes == _DUMMY_CODE)
    if (auxiliary := _is_auxiliary(layout, headers, codes)) is not None and auxiliary.any():
        tally(AUXILIARY_SEEN, 1)
        return dead | auxiliary
    return dead


def is_marked_dead(layout: Layout, headers: Array) -> Array:
    if layout.format == "usp":
        return is_dead(layout, headers)
    return np.isin(trace_codes(layout, headers), (_DEAD_CODE, _DUMMY_CODE))


def auxiliary_codes(layout: Layout, headers: Array) -> Array:
    """The trace code of each auxiliary trace, and 0 for the others."""
    if layout.format == "usp":
        is_marked = (view(layout, headers, USP_AUXILIARY_MARK) == AUXILIARY_MARK) & is_dead(layout, headers)
        return view(layout, headers, USP_TRACE["TrHdID"]) * is_marked
    codes = trace_codes(layout, headers)
    auxiliary = _is_auxiliary(layout, headers, codes)
    return codes * (False if auxiliary is None else auxiliary)


def mark_auxiliary(layout: Layout, headers: Array, codes: Array) -> None:
    """On traces that are dead already. USP has no word for the code, so it goes in TrHdID, with a mark beside it."""
    marks = [(USP_TRACE["TrHdID"], codes), (USP_AUXILIARY_MARK, np.full_like(codes, AUXILIARY_MARK))]
    for word, values in marks if layout.format == "usp" else [(TRACE_CODE, codes)]:
        np.copyto(view(layout, headers, word), values, where=codes != 0)


def is_vendors(codes: Array) -> Array:
    return (codes < -1) | ((codes > DEPTH_CODE) & (codes != SU_DEPTH_CODE))


def has_receiver(layout: Layout, headers: Array) -> Array:
    x, y = (get(layout, headers, name, scaled=False) for name in COORDINATES[2:])
    return (x != 0) | (y != 0)


def _is_auxiliary(layout: Layout, headers: Array, codes: Array) -> Array | None:
    if not len(codes) or 0 <= codes.min() <= codes.max() <= _DUMMY_CODE:
        return None
    found = np.isin(codes, _AUXILIARY_CODES)
    if (vendors := is_vendors(codes)).any():
        found |= vendors & ~has_receiver(layout, headers)
    return found & ~np.isin(codes, layout.data_codes)


def delay_word(layout: Layout) -> Word:
    return DELAY._replace(scalar=TIME_SCALAR if layout.format == "segy" else None)


def stands_for(delay_words: Array | float, time: Array | float) -> Array:
    """Whether each is this time, as far as 16 bits of whole milliseconds can hold it."""
    held = np.clip(time, -LARGEST_DELAY, LARGEST_DELAY)
    return (np.abs(delay_words - time) < 1) | (np.abs(delay_words - held) < 1)


def own_delays(layout: Layout, headers: Array, origin: Array | float) -> Array:
    """The time of each trace's first sample, in milliseconds. `origin` is the line header's, which is all that USP
    has, and which in SU may know the same time more finely."""
    if layout.format == "usp" or layout.has_one_delay:
        return np.full(len(headers), origin)
    delays = get_word(layout, headers, delay_word(layout))
    return np.where(stands_for(delays, origin), origin, delays) if layout.format == "su" else delays.astype(float)


def fit_scalar(layout: Layout, headers: Array, scalar: int, lengths: list[Array]) -> None:
    """Give SEG-Y or SU traces one scalar at this offset, which keeps the fractions of these lengths as far as they
    fit. The lengths have yet to be written."""
    values = np.stack(lengths)
    scalars = view(layout, headers, Word(scalar, "i2"))
    scalars[:] = 1
    for coarser, finer in ((1, 10), (10, 100), (100, 1000)):
        has_more = (np.abs(values * coarser - np.rint(values * coarser)) > 1e-4 * coarser).any()
        scalars[has_more & (np.abs(values).max(axis=0) * finer < 2**31 - 1)] = -finer


def refine_scalar(layout: Layout, headers: Array, scalar: int, parts: int) -> None:
    """Have the lengths that share the scalar at this offset count in so many parts of the unit, or in finer ones where
    they do already. They keep their values. A trace whose values would not fit stays as it is."""
    words = [word for word in SCALED_WORDS[scalar] if layout.format == "segy" or word.offset < SHARED_BYTES]
    words = [word for word in words if word in layout.words.values() or not layout.is_taken(word)]
    values = np.array([get_word(layout, headers, word) for word in words])
    scalars = view(layout, headers, Word(scalar, "i2"))
    is_coarse = ~np.isin(-scalars, [power for power in POWERS_OF_TEN if power >= parts])
    rows = is_coarse & (np.abs(values).max(axis=0) * parts < 2**31 - 1)
    scalars[rows] = -parts
    for word, own in zip(words, values, strict=True):
        view(layout, headers, word)[rows] = np.rint(own[rows] * parts)


def weight_exponents(layout: Layout, headers: Array) -> Array:
    """N of each trace, whose integer samples count in units of 2^-N."""
    exponents = view(layout, headers, WEIGHT).astype(np.int32)
    is_junk = (exponents < 0) | (exponents > _MOST_WEIGHT)
    if is_junk.any():
        cause = f"the weight at byte 169, 2 to the power of {-exponents[is_junk][0]}, cannot be one, and is ignored"
        warn(f"{layout.name}: {cause}", kind="junk weight")
    return exponents * ~is_junk


def clear_weights(layout: Layout, headers: Array) -> None:
    """Of samples that have become floats, so that no other reader applies their weights again."""
    exponents = view(layout, headers, WEIGHT)
    exponents[(exponents > 0) & (exponents <= _MOST_WEIGHT)] = 0


def mend_time_scalar(layout: Layout, headers: Array) -> None:
    """Other readers would apply a vendor's word there to the times that we write."""
    scalars = view(layout, headers, Word(TIME_SCALAR, "i2"))
    scalars[~np.isin(np.abs(scalars), POWERS_OF_TEN)] = 0


def get(layout: Layout, headers: Array, name: str, scaled: bool = True) -> Array:
    """int64 values, or float64 where a scalar or the word's type allows fractions. An absent word is 0."""
    word = layout.words.get(name)
    if word is None:
        return np.abs(get(layout, headers, "DstSgn")) if name == "DstUsg" else np.zeros(len(headers), np.int64)
    if name == "RcComp" and word == TRACE_CODE:
        return _recode(trace_codes(layout, headers), _COMPONENT_OF_CODE)
    values = get_word(layout, headers, word if scaled or word.wider else word._replace(scalar=None))
    if name == "StaCor" and layout.format != "usp":
        return np.where(is_dead(layout, headers), DEAD, np.where(np.rint(values) == DEAD, 0, values))
    return values


def get_word(layout: Layout, headers: Array, word: Word) -> Array:
    values = view(layout, headers, word)
    with np.errstate(all="ignore"):
        if word.type == "ibm4":
            samples.decode_ibm(values, values := np.empty(len(values), np.float32))
        values = values.astype(np.float64 if values.dtype.kind == "f" else np.int64)
    if values.dtype.kind == "f":
        values[~np.isfinite(values)] = 0
    if (scalar := _scalar(layout, headers, word, values)) is not None:
        values = np.where(scalar < 0, values / -scalar, values * scalar)
    if word.fraction and (is_marked := _has_fractions(layout, headers)).any():
        values = values + view(layout, headers, Word(word.fraction, "i2")) * is_marked / 1000
    if word.wider:
        wide = get_word(layout, headers, word.wider)
        return np.where(wide, wide, values)
    return values


def put(layout: Layout, headers: Array, name: str, values: Array) -> None:
    """Set a word on every trace, if the layout has it."""
    word = layout.words.get(name)
    if name == "StaCor" and layout.format != "usp":
        dead = values == DEAD
        was_dead = is_dead(layout, headers)
        if word:
            put_word(layout, headers, word, np.where(dead, get_word(layout, headers, word), values), name)
        code = view(layout, headers, TRACE_CODE)
        code[dead & ~was_dead] = _DEAD_CODE
        code[was_dead & ~dead] = _LIVE_CODE
    elif name == "RcComp" and word == TRACE_CODE:
        codes = _recode(values, {component: code for code, component in _COMPONENT_OF_CODE.items()})
        changed = (get(layout, headers, name) != values) & ~is_dead(layout, headers)
        stored = view(layout, headers, TRACE_CODE)
        stored[changed] = (np.where(codes, codes, _LIVE_CODE) + INTERPOLATED * (stored >= INTERPOLATED))[changed]
    elif word:
        put_word(layout, headers, word, values, name)
        if name == "RfSrEl" and layout.format != "usp" and not layout.is_taken(SOURCE_DATUM):
            # SEG-Y has a datum for each end of a trace, and ours serves both.
            wider = WIDER_WORDS[SOURCE_DATUM] if layout.has_extension else None
            put_word(layout, headers, SOURCE_DATUM._replace(wider=wider), values, name)


def put_word(layout: Layout, headers: Array, word: Word, values: Array, name: str) -> None:
    """Round to the word's unit, halves away from zero. What does not fit saturates, and never wraps."""
    if word.wider:
        view(layout, headers, word.wider)[:] = values
    if word.fraction:
        _put_fractions(layout, headers, word, values)
    scalar = _scalar(layout, headers, word, values)
    if scalar is not None:
        values = np.where(scalar < 0, values * -scalar, values / scalar)
    if word.type == "ibm4":
        values = samples.ibm_words(values)
    elif word.type[0] != "f":
        if values.dtype.kind == "f":
            values = _rounded(values)
        outside = ~fits(word, values)
        if word.wider:
            values = np.where(outside, 0, values)
        elif outside.any():
            limits = np.iinfo(word.type)
            where = f"its {8 * word.size}-bit {FORMAT_NAMES[layout.format]} word"
            cause = f"{layout.name}: {name} {values[outside][0]:.0f} does not fit {where}"
            if name in BIN_INDICES:
                raise DataError(f"{cause}, and bins would merge; write SEG-Y, or drop it with --header {name}=none")
            warn(f"{cause}; such values are held at {limits.min} or {limits.max}", kind=f"{name} saturates")
            values = np.clip(values, limits.min, limits.max)
    view(layout, headers, word)[:] = values


def _rounded(values: Array) -> Array:
    return np.trunc(values + np.copysign(0.5, values))


def _has_fractions(layout: Layout, headers: Array) -> Array:
    return view(layout, headers, Word(USP_FRACTIONS.start, "i2")) == FRACTIONS_MARK


def _put_fractions(layout: Layout, headers: Array, word: Word, values: Array) -> None:
    """On the traces that have the mark, and on those that need it and have the room."""
    is_marked = _has_fractions(layout, headers)
    if values.dtype.kind != "f" and not is_marked.any():
        return
    thousandths = np.rint(1000 * (values - _rounded(values)))
    is_marked |= (thousandths != 0) & ~headers[:, USP_FRACTIONS].any(axis=1)
    view(layout, headers, Word(USP_FRACTIONS.start, "i2"))[is_marked] = FRACTIONS_MARK
    view(layout, headers, Word(word.fraction or 0, "i2"))[is_marked] = thousandths[is_marked]


def fits(word: Word, values: Array) -> Array:
    limits = np.iinfo(word.type)
    return (values >= limits.min) & (values <= limits.max)


def _recode(values: Array, table: dict[int, int]) -> Array:
    lookup = np.zeros(max(table) + 2, np.int64)
    lookup[list(table)] = list(table.values())
    return lookup.take(values.astype(np.int64), mode="clip")


def _scalar(layout: Layout, headers: Array, word: Word, values: Array) -> Array | None:
    """Each trace's scalar with junk replaced by 1, or None if none of them scales."""
    # Vendors put their own words over the scalar of the times, which matters only where there is a time.
    if word.scalar is None or (word.scalar == TIME_SCALAR and not values.any()):
        return None
    scalar = view(layout, headers, Word(word.scalar, "i2")).astype(np.int64)
    size = np.abs(scalar)
    if not (size > 1).any():
        return None
    valid = np.logical_or.reduce([size == power for power in POWERS_OF_TEN])
    junk = ~valid & (size > 0)
    if junk.any() and not (layout.unassigned_tail and word.scalar >= 180):
        warn(
            f"{layout.name}: the scalar {scalar[junk][0]} at trace header byte {word.scalar + 1} "
            "is not a power of ten, and is ignored",
            kind=f"{layout.name} scalar {word.scalar}",
        )
    return np.where(valid, scalar, 1) if (valid & (size > 1)).any() else None
