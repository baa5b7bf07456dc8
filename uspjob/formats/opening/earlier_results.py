"""Keeps a result that lies among the files of its own input from being read as one of them."""

import os
from collections.abc import Sequence

import numpy as np

from uspjob.errors import DataError
from uspjob.formats.reading.sources import Source
from uspjob.formats.traces.block import Block
from uspjob.surroundings import resolved

# The shot, the channel and where they were. Our programs keep these.
_IDENTITY = ("PrRcNm", "PrTrNm", "SrPtXC", "RcPtXC")
# The blocks whose headers are compared at a time.
_SCANNED_BLOCKS = 4
Identity = tuple[int, ...]


def _identities(block: Block) -> list[Identity]:
    return list(map(tuple, np.column_stack([block.integers(word) for word in _IDENTITY]).tolist()))


def repeated_in(result: Source, others: Sequence[Source]) -> list[Source]:
    """Those of the others whose middle trace is in the result too. Of several with the same one, only the first."""
    middles = {_identities(each.read((each.count or 0) // 2, 1))[0]: each for each in reversed(others)}
    found: set[Identity] = set()
    for start in range(0, result.count or 0, size := result.layout.traces_in(_SCANNED_BLOCKS)):
        found |= middles.keys() & _identities(result.read(start, size))
    return [each for identity, each in middles.items() if identity in found][::-1]


def _older_than(result: Source, members: Sequence[Source]) -> list[Source]:
    def written_at(source: Source) -> float:
        return os.path.getmtime(resolved(source.name))

    return [each for each in members if each is not result and written_at(each) <= written_at(result)]


def require_new_traces(output: Source, members: Sequence[Source]) -> None:
    """An output may be named among its inputs, to add to it. But not to add what it has."""
    for repeated in repeated_in(output, _older_than(output, members))[:1]:
        raise DataError(
            f"{output.name}: it is the output and one of the inputs, and already holds the traces of {repeated.name}; "
            f"give --leave-out {output.name}, or name another output"
        )


def require_no_result(members: Sequence[Source]) -> None:
    """Of a folder's files. Under a shell, the first program of a pipeline cannot know what the last one writes."""
    second, longest = sorted(members, key=lambda each: each.count or 0)[-2:]
    if longest.count != second.count and len(repeated := repeated_in(longest, _older_than(longest, members))) > 1:
        raise DataError(
            f"{longest.name}: it holds the traces of {repeated[0].name} and others, as an earlier result would; "
            f"give --leave-out {longest.name}, or to read them twice name each file"
        )


def require_no_record(output: Source, members: Sequence[Source]) -> None:
    """An output in its input's folder is left out, which must not be the end of a record like the others."""
    if not repeated_in(output, members):
        raise DataError(
            f"{output.name}: it is the output, but looks like one of the records beside it, and would be lost; "
            "name another output, or remove it"
        )
