"""The trace headers of a data set in memory."""

import contextlib
import dataclasses
from collections.abc import Iterator, MutableMapping

import numpy as np
from numpy.typing import ArrayLike

from uspjob import report
from uspjob.arrays import Array
from uspjob.errors import DataError, UsageError
from uspjob.formats.meanings.printing import as_table
from uspjob.formats.meanings.word_lookup import find_word, other_words
from uspjob.formats.meanings.word_setting import sampling_in
from uspjob.formats.traces import headers as words
from uspjob.formats.traces.layout import Layout
from uspjob.formats.words.tables import ENSEMBLE_NUMBER, FORMAT_NAMES, SCALED_WORDS, SEGY_TRACE, USP_TRACE, Word

# A word holds a value if it keeps it to this, in the word's own unit.
_FINEST = 1e-3


class HeaderArrays(MutableMapping[str | int, Array]):
    """Arrays by mnemonic, by segyio's name or by byte, over the header bytes that were read. An array may be changed in
    place. `as_stored` has the words that have no mnemonic, or a scalar: each as it is now, and as it was."""

    def __init__(self, layout: Layout, rows: Array) -> None:
        self.layout = layout
        self.rows = rows
        self.arrays: dict[str, Array] = {}
        self.as_stored: dict[Word, tuple[Array, Array]] = {}

    def __getitem__(self, key: str | int) -> Array:
        if isinstance(word := find_word(self.layout, key), Word):
            if word not in self.as_stored or np.array_equal(*self.as_stored[word]):
                now = words.get_word(*self.stored(), word)
                held = self.as_stored.get(word, (now.copy(), now))[0]
                held[:] = now
                self.as_stored[word] = held, now
            return self.as_stored[word][0]
        if word not in self.arrays:
            self.arrays[word] = self._values(word)
        return self.arrays[word]

    def _values(self, name: str) -> Array:
        """A word that can keep fractions is float, since numpy would cut those off in an edit of whole numbers."""
        values = words.get(self.layout, self.rows, name)
        return values.astype(np.float64) if USP_TRACE[name].fraction else values

    def __setitem__(self, key: str | int, values: ArrayLike) -> None:
        try:
            word = find_word(self.layout, key)
            given = np.asarray(values).reshape(-1)
        except KeyError as error:
            raise UsageError(error.args[0]) from None
        if given.dtype.kind not in "biuf" or len(given) not in (1, len(self.rows)):
            raise UsageError(f"{key} needs one number, or one for each of the {len(self.rows)} traces")
        given = np.resize(given.astype(np.float64 if given.dtype.kind == "f" else np.int64), len(self.rows))
        if isinstance(word, str):
            # After `+=` it is the word's own array, which the user may hold. Any other takes its place, as in a dict.
            if values is not self.arrays.get(word):
                self.arrays[word] = given.astype(np.float64) if USP_TRACE[word].fraction else given
            return
        # Written at once, so that the mnemonics that rest on these bytes follow.
        layout, rows = self.stored()
        _put_as_stored(layout, rows, word, given, str(key))
        self.layout, self.rows = layout, rows
        self._keep_unchanged_arrays()

    def _keep_unchanged_arrays(self) -> None:
        """The user may hold them, and edit them later."""
        self.arrays = {name: held for name, held in self.arrays.items() if (held == self._values(name)).all()}
        self.as_stored = {
            word: (held, held.copy())
            for word, (held, _) in self.as_stored.items()
            if (held == words.get_word(self.layout, self.rows, word)).all()
        }

    def __delitem__(self, key: str | int) -> None:
        self[key] = 0

    def __iter__(self) -> Iterator[str]:
        return iter(dict.fromkeys([*words.names(self.layout), *self.arrays]))

    def __len__(self) -> int:
        return len(list(iter(self)))

    def __repr__(self) -> str:
        return as_table(self._in_use(), len(self.rows))

    def _in_use(self) -> dict[str, Array]:
        """The words that are not zero throughout, in the spelling of `uspjob headers`."""
        layout, rows = self.stored()
        found = {name: words.get(layout, rows, name) for name in words.names_in_use(layout, rows)}
        found |= {key: words.get_word(layout, rows, word) for key, word in other_words(layout).items()}
        return {key: values for key, values in found.items() if values.any()}

    def _changed(self) -> dict[str, Array]:
        """Where the format has only a signed offset, a change of DstUsg is one of its size."""
        for name, values in self.arrays.items():
            if not np.isfinite(values).all():
                raise UsageError(f"{name} of trace {int(np.isfinite(values).argmin()) + 1} is not finite")
        before = {name: words.get(self.layout, self.rows, name) for name in self.arrays}
        changed = {name: values for name, values in self.arrays.items() if (values != before[name]).any()}
        if "DstUsg" in changed and "DstUsg" not in self.layout.words:
            sizes = changed.pop("DstUsg")
            old = words.get(self.layout, self.rows, "DstSgn")
            signed = changed.get("DstSgn", old)
            is_edited = sizes != before["DstUsg"]
            for row in np.flatnonzero(is_edited & (signed != old) & (np.abs(signed) != sizes)):
                raise UsageError(
                    f"trace {row + 1} has been given DstSgn {signed[row]:g} and DstUsg {sizes[row]:g}, "
                    f"but {FORMAT_NAMES[self.layout.format]} has one word for both"
                )
            changed["DstSgn"] = np.where(is_edited, np.where(signed < 0, -sizes, sizes), signed)
        return changed

    def stored(self) -> tuple[Layout, Array]:
        """Bytes with the changes made. What a word's own place cannot hold goes in a float after the header."""
        layout = self.layout
        rows = self.rows.copy()
        spilled = {}
        for word, (now, before) in self.as_stored.items():
            if (now != before).any():
                _put_as_stored(layout, rows, word, now, f"the word at byte {word.offset + 1}")
        changed = self._changed()
        _make_room(layout, rows, changed)
        for name, values in sorted(changed.items(), key=lambda item: item[0] != "StaCor"):
            with report.Report().active(), contextlib.suppress(DataError):
                words.put(layout, rows, name, values)
            if (values != words.get(layout, rows, name)).any():
                spilled[name] = values.astype(layout.order + "f8")[:, None].view(np.uint8)
        if layout.format == "segy" and "LinInd" in self.arrays and layout.moved.get("DphInd") == ENSEMBLE_NUMBER:
            is_new = (self["LinInd"] != words.get(layout, self.rows, "LinInd")).any()
            # Other programs look for the bins of a cube at bytes 189 and 193.
            if is_new and not layout.is_taken(SEGY_TRACE["DphInd"]):
                words.put_word(layout, rows, SEGY_TRACE["DphInd"], self["DphInd"], "DphInd")
        moved = {name: Word(layout.header_bytes + 8 * index, "f8") for index, name in enumerate(spilled)}
        extra = layout.extra_header_bytes + 8 * len(spilled)
        layout = dataclasses.replace(
            layout,
            moved={**layout.moved, **moved},
            extra_header_bytes=extra,
            memory_bytes=layout.memory_bytes + 8 * len(spilled),
        )
        return layout, np.concatenate([rows, *spilled.values()], axis=1)


def _put_as_stored(layout: Layout, rows: Array, word: Word, values: Array, called: str) -> None:
    if (what := sampling_in(layout, word)) and (values != words.get_word(layout, rows, word)).any():
        raise UsageError(f"{called} cannot be set, since it is {what}")
    if not np.isfinite(values).all():
        raise UsageError(f"{called} of trace {int(np.isfinite(values).argmin()) + 1} is not finite")
    words.put_word(layout, rows, word, values, called)


def _make_room(layout: Layout, rows: Array, changed: dict[str, Array]) -> None:
    """Makes the scalars of the coordinates and the elevations fine enough for their new values, to a thousandth."""
    for name, values in changed.items():
        word = layout.words.get(name)
        if word is None or word.scalar not in SCALED_WORDS or word.type[0] != "i":
            continue
        for parts in (1, 10, 100, 1000):
            if np.abs(values).max() * parts >= 2**31:
                break
            trial = rows.copy()
            with report.Report().active():
                words.put_word(layout, trial, word, values, name)
                if np.abs(words.get_word(layout, trial, word) - values).max() < _FINEST / 2:
                    break
                words.refine_scalar(layout, rows, word.scalar, parts)
