"""Header words as a table for the screen."""

import numpy as np

from uspjob.arrays import Array

# The traces that are shown at each end of a long table.
_SHOWN = 5
# In characters: columns past this width go on below.
_WIDTH = 100


def as_table(words: dict[str, Array], count: int) -> str:
    """A row for each trace, under its index."""
    rows = np.arange(count) if count <= 4 * _SHOWN else np.r_[:_SHOWN, count - _SHOWN : count]
    labels = _column("", rows, len(rows) < count)
    parts = [labels]
    for title, values in words.items():
        column = _column(title, values[rows], len(rows) < count)
        if len(parts[-1][0]) + len(column[0]) > _WIDTH:
            parts.append(labels)
        parts[-1] = [f"{left}  {cell}" for left, cell in zip(parts[-1], column, strict=True)]
    tables = ["\n".join(part) for part in parts] if words else []
    return "\n\n".join([*tables, f"[{count} traces, {len(words)} words in use]"])


def _column(title: str, values: Array, is_cut: bool) -> list[str]:
    cells = [f"{value:.12g}" for value in values.tolist()]
    cells[_SHOWN:_SHOWN] = ["..."] * is_cut
    width = max(map(len, [title, *cells]))
    return [cell.rjust(width) for cell in [title, *cells]]
