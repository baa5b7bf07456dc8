"""Stores a word's new values, and speaks of whatever it cannot store as it is."""

import functools
from typing import NamedTuple

import numpy as np

from uspjob import report
from uspjob.arrays import Array
from uspjob.engine.outputs import Output
from uspjob.engine.reading import Reader
from uspjob.errors import DataError
from uspjob.formats.meanings.word_setting import EXACT, read_word, sampling_in, set_word
from uspjob.formats.meanings.word_values import has_word, lacking, word_in
from uspjob.formats.reading.sources import Source
from uspjob.formats.traces.block import Block
from uspjob.formats.traces.layout import Layout
from uspjob.formats.words.tables import DEAD, FORMAT_NAMES, Word
from uspjob.programs.trhead import Trhead

# A word of floats holds a value to this share of it.
_FLOAT_SHARE = 1e-6
_REVIVED = "dead traces that trhead brings to life"


class Store(NamedTuple):
    """`target` is the output's layout, where that is USP and the input's is not, or the other way round. New values
    then wait for the writer, as do those for which a data set that `stays_in_memory` has no word."""

    target: Layout | None
    stays_in_memory: bool

    @classmethod
    def for_run(cls, parameters: Trhead, source: Source, reader: Reader, output: Output) -> "Store":
        reader.at_end.append(functools.partial(_tell_of_revived, source.name))
        own = source.layout
        format = parameters.write_options().format_for(parameters.output_path, own)
        target = Layout(format, ">", own.samples, moved={} if format == "usp" else parameters.moved, name=own.name)
        return cls(target if (format == "usp") != (own.format == "usp") else None, output.format_for(source) is None)

    def put(self, block: Block, key: str, values: Array, counted: bool) -> Block:
        """The block's headers are changed in place. A value that is not finite leaves its trace as it is."""
        word = word_in(block.layout, key)
        was_live = block.live()
        is_absent = not has_word(block.layout, word)
        if self.target or (is_absent and self.stays_in_memory):
            block = self._waiting(block, key, word, values)
        elif is_absent:
            raise DataError(lacking(block.layout, str(word)))
        else:
            _put_in_place(block, key, word, values)
        if counted and (revived := np.count_nonzero(block.live() & ~was_live)):
            report.tally(_REVIVED, revived)
        return block

    def _waiting(self, block: Block, key: str, word: str | Word, values: Array) -> Block:
        if isinstance(word, Word):
            raise DataError(
                f"{block.layout.name}: {key} would be lost in the change of format; "
                "set its mnemonic, or convert the file first"
            )
        values = np.where(np.isfinite(values), values, block.word(word))
        if self.target is None:
            return block.edited(**{word: values})
        if word not in self.target.words:
            raise DataError(lacking(self.target, word))
        trial = Block(
            self.target, block.start, np.zeros((block.size, self.target.header_bytes), np.uint8), block.stored
        )
        _put_in_place(trial, key, word, values)
        return block.edited(**{word: values})


def _put_in_place(block: Block, key: str, word: str | Word, values: Array) -> None:
    layout = block.layout
    if not len(rows := np.flatnonzero(np.isfinite(values) & (values != read_word(layout, block.headers, word)))):
        return
    if what := sampling_in(layout, word):
        raise DataError(f"{layout.name}: {key} cannot be set, since it is {what}")
    wanted = values[rows]
    changed = block.headers[rows]
    errors = np.abs(set_word(layout, changed, word, wanted) - wanted)
    own = word if isinstance(word, Word) else layout.words.get(word) or layout.words["DstSgn"]
    is_float = own.type in ("f4", "f8", "ibm4")
    errors *= errors > (_FLOAT_SHARE * np.abs(wanted) if is_float else EXACT)
    is_lost = ~(errors <= 0.5)
    for at in np.flatnonzero(is_lost & block.live()[rows])[:1]:
        raise DataError(
            f"{layout.name}: trace {block.start + rows[at] + 1}: {key} cannot hold {wanted[at]:.12g} "
            f"in its {8 * own.size}-bit {FORMAT_NAMES[layout.format]} word"
        )
    for at in np.flatnonzero(errors * ~is_lost)[:1]:
        report.warn(
            f"{layout.name}: {key} cannot hold the fraction of {wanted[at]:.12g}, at trace "
            f"{block.start + rows[at] + 1}, so such values are rounded; round() does that without a warning",
            kind=f"{key} is rounded",
        )
    if is_lost.any():
        report.warn(f"{layout.name}: {key} cannot hold the values of some dead traces, which stay as they were")
    block.headers[rows[~is_lost]] = changed[~is_lost]


def _tell_of_revived(name: str) -> None:
    if count := report.take_tally(_REVIVED):
        report.warn(f"{name}: {count} dead traces come to life; to keep them dead, leave a StaCor of {DEAD} as it is")
