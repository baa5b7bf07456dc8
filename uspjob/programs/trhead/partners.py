"""Finds each trace's row of a table, and gives it that row's values."""

import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from uspjob import report
from uspjob.arrays import Array, distinct, places_in
from uspjob.engine.outputs import Output
from uspjob.engine.reading import Reader
from uspjob.errors import DataError
from uspjob.formats.meanings.word_values import has_word, values_of, word_in
from uspjob.formats.reading.sources import Source
from uspjob.formats.traces import headers
from uspjob.formats.traces.block import Block
from uspjob.parameters.formulas import TRACE_NUMBER
from uspjob.programs.trhead.storing import Store
from uspjob.programs.trhead.table import WordTable
from uspjob.running import operations

# Keys are equal if they are so to this many decimals, which is the finest that a header holds.
_DECIMALS = 4
# A cell is unchanged if it is within this share of its word's value, since a table has twelve digits.
_PRINTED_SHARE = 1e-11


class _Index(NamedTuple):
    """Numbers the table's distinct keys, a word at a time. For each word, `values` has its distinct values, and
    `codes` the distinct pairs of the number so far and the place among those."""

    values: list[Array]
    codes: list[Array]

    @classmethod
    def of(cls, columns: list[Array]) -> "_Index":
        index = cls([], [])
        numbers = np.zeros(len(columns[0]), np.int64)
        for column in columns:
            values, places = np.unique(column.round(_DECIMALS), return_inverse=True)
            codes, numbers = np.unique(numbers * len(values) + places, return_inverse=True)
            index.values.append(values)
            index.codes.append(codes)
        return index

    def numbers(self, columns: list[Array]) -> Array:
        """-1 for a key that the table lacks."""
        numbers = np.zeros(len(columns[0]), np.int64)
        for column, values, codes in zip(columns, self.values, self.codes, strict=True):
            places = places_in(values, column.round(_DECIMALS))
            numbers = places_in(codes, np.where((numbers < 0) | (places < 0), -1, numbers * len(values) + places))
        return numbers


class _Lookup(NamedTuple):
    """`rows` gives the values of `words` for each number of the index. `tally` names the count of each one's traces.
    With a `grid_warning`, a new bin number gets that."""

    keys: tuple[str, ...]
    key_index: _Index
    words: tuple[str, ...]
    rows: Callable[[], Array]
    store: Store
    tally: str
    grid_warning: str

    def apply(self, block: Block, counted: bool) -> Block:
        keys = [block.positions + 1 if key == TRACE_NUMBER else values_of(block, key) for key in self.keys]
        numbers = self.key_index.numbers(keys)
        rows = self.rows()
        if counted:
            report.tally(self.tally, np.bincount(numbers + 1, minlength=len(rows) + 1))
        wanted = np.where(numbers[:, None] < 0, np.nan, rows[numbers])
        # Two columns may show the same bytes, so one that was left as it was must not undo the other.
        for column, word in zip(wanted.T, self.words, strict=True):
            if has_word(block.layout, word_in(block.layout, word)):
                column[np.isclose(column, values_of(block, word), _PRINTED_SHARE, 0)] = np.nan
            if self.grid_warning and word_in(block.layout, word) in headers.BIN_INDICES and np.isfinite(column).any():
                report.warn(self.grid_warning)
        block = block._replace(headers=block.headers.copy())
        for column, word in zip(wanted.T, self.words, strict=True):
            block = self.store.put(block, word, column, counted) if np.isfinite(column).any() else block
        return block


def with_table(
    source: Source, table: WordTable, store: Store, has_grid: bool, reader: Reader, output: Output
) -> Source:
    """`has_grid` says that the result's line header will tie bin numbers to places."""
    keys = list(table.keys.values())
    index = _Index.of(keys)
    numbers = index.numbers(keys)
    # A scalar goes before the words that it scales.
    words = sorted(table.columns, key=lambda word: isinstance(word_in(source.layout, word), str))
    rows = _one_row_each(table, numbers, np.stack([table.columns[word] for word in words], axis=1))
    tally = f"rows of a table {len(reader.at_end)}"
    reader.at_end.append(functools.partial(_conclude, tally, table, numbers, source.name))
    grid_warning = (
        f"{table.name}: it changes bin numbers, but the line header keeps the grid and limits of {source.name}; "
        "--set 'DphInd = DphInd' takes those out"
    )
    lookup = _Lookup(
        tuple(table.keys), index, tuple(words), output.share(rows), store, tally, grid_warning if has_grid else ""
    )
    return operations.on_headers(source, lookup.apply)


def _one_row_each(table: WordTable, numbers: Array, values: Array) -> Array:
    """Rows with the same key must say the same."""
    firsts = np.unique(numbers, return_index=True)[1]
    agrees = (values == values[firsts[numbers]]) | (np.isnan(values) & np.isnan(values[firsts[numbers]]))
    for row in np.flatnonzero(~agrees.all(axis=1))[:1]:
        key = ", ".join(f"{word} {column[row]:.12g}" for word, column in table.keys.items())
        raise DataError(
            f"{table.name}:{table.lines[row]}: line {table.lines[firsts[numbers[row]]]} has {key} too, with other "
            "values; give --by more words, or n"
        )
    return values[firsts]


def _conclude(tally: str, table: WordTable, numbers: Array, name: str) -> None:
    counts = report.take_tally(tally) + np.zeros(len(distinct(numbers)) + 1, np.int64)
    traces_alone = int(counts[0])
    lines_alone = table.lines[counts[1:][numbers] == 0]
    if len(lines_alone) == len(numbers):
        raise DataError(f"{table.name}: none of its rows has the {' and '.join(table.keys)} of a trace of {name}")
    first = f", the first at line {lines_alone[0]}" if len(lines_alone) else ""
    (report.warn if traces_alone or len(lines_alone) else report.inform)(
        f"{table.name}: {traces_alone} of the {counts.sum()} traces of {name} have no row, and stay as they are; "
        f"{len(lines_alone)} of its {len(numbers)} rows have no trace{first}"
    )
