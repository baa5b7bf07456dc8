"""Stores new values of one word in trace headers, and leaves all else that they say as it is."""

import contextlib

import numpy as np

from uspjob import report
from uspjob.arrays import Array
from uspjob.errors import DataError
from uspjob.formats.traces import headers
from uspjob.formats.traces.layout import Layout
from uspjob.formats.words import tables
from uspjob.formats.words.tables import SCALED_WORDS, SHARED_BYTES, TIME_SCALAR, TIME_WORDS, Word

# A word holds a value if it keeps it to this, in the word's own unit.
EXACT = 5.001e-4
# SEG-Y's scalars, from the coarsest on, as far as they keep thousandths.
_SCALARS = (1, -10, -100, -1000)
# The line header says the same as these, and the writer keeps them true to it.
_SAMPLING = {
    tables.SAMPLE_COUNT: "the number of samples; tredit changes that",
    tables.SAMPLE_INTERVAL: "the sample interval; if that is wrong, give --sample-interval where the file is read",
}


def sampling_in(layout: Layout, word: str | Word) -> str:
    """What the word holds, if that describes the samples and so cannot be set."""
    if isinstance(word, str) or layout.format == "usp":
        return ""
    overlapping = (
        what
        for own, what in _SAMPLING.items()
        if word.offset < own.offset + own.size and own.offset < word.offset + word.size
    )
    return next(overlapping, "")


def set_word(layout: Layout, rows: Array, word: str | Word, values: Array) -> Array:
    """In place. Returns what the word then holds, which may be rounded, or far off."""
    with report.Report().active(), contextlib.suppress(DataError):
        if isinstance(word, Word):
            headers.put_word(layout, rows, word, values, "")
        elif word not in layout.words and word == "DstUsg":
            set_word(layout, rows, "DstSgn", np.where(headers.get(layout, rows, "DstSgn") < 0, -values, values))
        else:
            _suit_scalar(layout, rows, word, values)
            if word == "RfSrEl" and word in layout.words:
                # Not `put`, which gives the source the same datum.
                headers.put_word(layout, rows, layout.words[word], values, word)
            else:
                headers.put(layout, rows, word, values)
    return read_word(layout, rows, word)


def set_lengths(layout: Layout, rows: Array, scalar: int, new: dict[str, Array], parts: int) -> None:
    """In place, in SEG-Y or SU: words that share the scalar at this offset. They count in so many parts of the unit, or
    in finer ones where they do already, as far as they fit. The other words under that scalar keep their values. One
    that could not is no length beside these, and keeps its bytes."""
    scalars = headers.view(layout, rows, Word(scalar, "i2"))
    old = scalars.astype(np.int64)
    chosen = np.where(np.isin(-old, headers.POWERS_OF_TEN), np.maximum(-old, parts), parts)
    largest = np.abs(list(new.values())).max(axis=0)
    while (is_too_fine := (largest * chosen >= 2**31 - 1) & (chosen > 1)).any():
        chosen[is_too_fine] //= 10
    wanted = np.where(chosen > 1, -chosen, 1)
    if (wanted != old).any():
        own = [layout.words[name].offset for name in new if name in layout.words]
        for word in (word for word in _sharing(layout, scalar) if word.offset not in own):
            with report.Report().active():
                stored = np.rint(headers.get_word(layout, rows, word) * chosen)
            is_kept = _errors(word, stored, np.ones_like(old)) < np.inf
            np.copyto(headers.view(layout, rows, word), stored, "unsafe", is_kept)
        scalars[:] = wanted
    for name, values in new.items():
        headers.put(layout, rows, name, values)


def read_word(layout: Layout, rows: Array, word: str | Word) -> Array:
    return headers.get_word(layout, rows, word) if isinstance(word, Word) else headers.get(layout, rows, word)


def _sharing(layout: Layout, scalar: int) -> list[Word]:
    times = [word._replace(scalar=TIME_SCALAR) for word in TIME_WORDS]
    standard = [
        word for word in SCALED_WORDS.get(scalar, times) if layout.format == "segy" or word.offset < SHARED_BYTES
    ]
    own = [word._replace(wider=None) for word in layout.words.values() if word.scalar == scalar]
    return list(dict.fromkeys([*own, *(word for word in standard if not layout.is_taken(word))]))


def _errors(word: Word, values: Array, scalars: Array) -> Array:
    """By how much the word would miss each value under these scalars. It is infinite where it cannot hold that."""
    factors = np.where(scalars < 0, -scalars, 1 / np.maximum(scalars, 1))
    if word.type[0] not in "iu" or word.type == "ibm4":
        return np.zeros(len(values))
    stored = np.rint(values * factors)
    return np.where(headers.fits(word, stored), np.abs(stored / factors - values), np.inf)


def _suit_scalar(layout: Layout, rows: Array, name: str, values: Array) -> None:
    """Each trace whose scalar cannot give its value gets the coarsest that does, or else the one that comes nearest.
    The other words under that scalar keep their values."""
    word = layout.words.get(name)
    if word is None or word.scalar is None or word.wider or (word.scalar == TIME_SCALAR and layout.unassigned_tail):
        return
    scalars = headers.view(layout, rows, Word(word.scalar, "i2"))
    chosen = np.where(np.isin(np.abs(scalars), headers.POWERS_OF_TEN), scalars, 1).astype(np.int64)
    least = _errors(word, values, chosen)
    if (least <= EXACT).all():
        return
    others = {each: headers.get_word(layout, rows, each) for each in _sharing(layout, word.scalar) if each != word}
    is_changed = np.zeros(len(rows), bool)
    for scalar in _SCALARS:
        trial = np.full(len(rows), scalar)
        errors = _errors(word, values, trial)
        is_better = (least > EXACT) & (errors < least)
        for other, kept in others.items():
            is_better &= _errors(other, kept, trial) < 1e-6
        chosen[is_better] = scalar
        least[is_better] = errors[is_better]
        is_changed |= is_better
    scalars[is_changed] = chosen[is_changed]
    for other, kept in others.items():
        headers.put_word(layout, rows, other, kept, "")
