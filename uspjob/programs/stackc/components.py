"""Which components a data set has, and which of them each trace belongs to."""

from typing import NamedTuple

import numpy as np

from uspjob import report
from uspjob.arrays import Array, pair_keys, run_starts, split_keys
from uspjob.engine.reading import Reader, long_blocks
from uspjob.errors import DataError
from uspjob.formats.reading.sources import Source
from uspjob.formats.traces.block import Block
from uspjob.programs.stackc import MOST_COMPONENTS

_WORDS = ("RcComp", "SrComp")
_OLDER_WORDS = ("ToStUn", "ToTmAU")
_OLDER_CODES = {(receiver << 32) + source for receiver in (1, 2, 3) for source in (1, 2, 3)}


class LateComponent(DataError):
    """One that the start of the input did not have."""


class Components(NamedTuple):
    """`codes` ascend, and are the pairs in `words`; without words, `number` components take turns.
    `provisional` says that only the start of the input was seen."""

    number: int = 1
    words: tuple[str, str] | None = None
    codes: Array | None = None
    provisional: bool = False

    def of(self, block: Block, positions: Array) -> Array | int:
        """The number of each trace's component."""
        if self.provisional:
            self._refuse_latecomers(block)
        if self.number == 1:
            return 0
        if self.words is None or self.codes is None:
            return positions % self.number
        return np.searchsorted(self.codes, _codes(block, self.words))

    def labelled(self, block: Block, real: bool) -> Block:
        """Give each `real` output trace its codes; a dead one has no input header to take them from."""
        if self.words is None or self.codes is None:
            return block
        codes = np.where(real, self.codes[np.arange(block.start, block.start + block.size) % self.number], 0)
        return block.edited(**dict(zip(self.words, split_keys(codes), strict=True)))

    def _refuse_latecomers(self, block: Block) -> None:
        known = {_WORDS: np.zeros(1, np.int64)}
        if self.words is not None and self.codes is not None:
            known[self.words] = self.codes
        for words, codes in known.items():
            found = _codes(block, words)
            late = block.live() & (codes.take(np.searchsorted(codes, found), mode="clip") != found)
            if late.any():
                row = int(late.argmax())
                pair = ", ".join(f"{word} {block.integers(word)[row]}" for word in words)
                raise LateComponent(
                    f"{block.layout.name}: trace {block.start + row + 1}: the component {pair} comes too late "
                    "to be counted on a pipe; give the input as a file"
                )


def _codes(block: Block, words: tuple[str, str]) -> Array:
    return pair_keys(block.integers(words[0]), block.integers(words[1]))


def _codes_in(block: Block) -> tuple[set[int], set[int]]:
    live = block.live()
    found = (_codes(block, words)[live] for words in (_WORDS, _OLDER_WORDS))
    newer, older = (set(codes[run_starts(codes)].tolist()) for codes in found)
    # One code that is not a component settles the matter, and the rest need not be kept.
    return newer, older if older <= _OLDER_CODES else {0}


def _from_codes(newer: set[int], older: set[int], provisional: bool) -> Components | None:
    words, codes = (_WORDS, newer) if newer - {0} else (_OLDER_WORDS, older if older <= _OLDER_CODES else set())
    return Components(len(codes), words, np.array(sorted(codes)), provisional) if codes else None


def find_components(source: Source, reader: Reader, start: Block | None, interleaved: int | None) -> Components:
    """Those of `start`, if that is given; else those of the whole input."""
    newer = set[int]()
    older = set[int]()
    for found in [_codes_in(start)] if start else reader.map_blocks(source, _codes_in, long_blocks(reader.engine)):
        newer = newer | found[0]
        older = older | found[1]
        if len(newer) > MOST_COMPONENTS:
            raise DataError(
                f"{source.name}: RcComp and SrComp hold more than {MOST_COMPONENTS} different pairs; "
                "if they are not components, give --header RcComp=none --header SrComp=none"
            )
    if coded := _from_codes(newer, older, start is not None):
        if interleaved not in (None, coded.number):
            report.warn(
                f"{source.name}: its codes give {coded.number} components; --components {interleaved} is ignored"
            )
        return coded
    if not interleaved and source.line.get("NumCmp") > 1:
        report.warn(
            f"{source.name}: NumCmp is {source.line.get('NumCmp')}, but no trace has a component code, so all are "
            "stacked together; if the components are interleaved, give --components N"
        )
    return Components(interleaved or 1, provisional=start is not None)
