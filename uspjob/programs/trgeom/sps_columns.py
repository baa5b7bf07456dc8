"""Where each field of SPS lies, in its two revisions and as a spreadsheet saves it, and the numbers in those fields."""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from cards.numbers import NUMBER
from uspjob.arrays import Array
from uspjob.formats.text_tables import cells

# The columns of a line.
CARD = 80
# A line whose fields have marks between them is first laid out with so many columns for each.
_CELL = 24
# A line with this many marks has them between its fields. Fewer tabs stand for blanks.
_FEWEST_MARKS = 10
_BLANK = ord(" ")
_IN_NUMBERS = np.isin(np.arange(256), list(b" +-.0123456789"))

# The first and the last column of each field, counted from 1.
Columns = Mapping[str, tuple[int, int]]

# Each field's first and last column in revision 2.1, and then in revision 0.
_POINT_FIELDS = {
    "line": ((2, 11), (2, 17)),
    "point": ((12, 21), (18, 25)),
    "gap": ((22, 23), None),
    "index": ((24, 24), (26, 26)),
    "code": ((25, 26), (27, 28)),
    "static": ((27, 30), (29, 32)),
    "depth": ((31, 34), (33, 36)),
    "uphole": ((39, 40), (41, 42)),
    "x": ((47, 55), (47, 55)),
    "y": ((56, 65), (56, 65)),
    "elevation": ((66, 71), (66, 71)),
}
_RELATION_FIELDS = {
    "record": ((8, 15), (8, 11)),
    "source line": ((18, 27), (14, 29)),
    "source point": ((28, 37), (30, 37)),
    "source index": ((38, 38), (38, 38)),
    "first channel": ((39, 43), (39, 42)),
    "last channel": ((44, 48), (43, 46)),
    "channel increment": ((49, 49), (47, 47)),
    "receiver line": ((50, 59), (48, 63)),
    "first receiver": ((60, 69), (64, 71)),
    "last receiver": ((70, 79), (72, 79)),
    "receiver index": ((80, 80), (80, 80)),
}


def _by_revision(fields: Mapping[str, Sequence[tuple[int, int] | None]]) -> dict[str, Columns]:
    return {
        revision: {name: span for name, spans in fields.items() if (span := spans[at])}
        for at, revision in enumerate(("2.1", "0"))
    }


POINT_COLUMNS = _by_revision(_POINT_FIELDS)
RELATION_COLUMNS = _by_revision(_RELATION_FIELDS)
# All fields in the standard's order, with - for those that are not read.
POINT_ORDER = "-, line, point, index, code, static, depth, -, uphole, -, x, y, elevation"
RELATION_ORDER = (
    "-, -, record, -, -, source line, source point, source index, first channel, last channel, channel increment, "
    "receiver line, first receiver, last receiver, receiver index"
)


class Form(NamedTuple):
    """`mark` stands between the fields of a line that is not in columns."""

    name: str
    columns: Columns
    mark: str = ""

    @classmethod
    def marked(cls, line: str, order: str) -> "Form | None":
        """That of such a line, if it has marks between its fields."""
        found = re.match(rf'\w"? *([{cells.MARKS}])', line)
        if not found or line.count(found[1]) < _FEWEST_MARKS:
            return None
        columns = {name: (_CELL * at + 1, _CELL * (at + 1)) for at, name in enumerate(order.split(", ")) if name != "-"}
        return cls("the fields of SPS in order", columns, found[1])

    @property
    def width(self) -> int:
        return max(CARD, *(last for _, last in self.columns.values()))

    def laid_out(self, line: str) -> str:
        if not self.mark:
            return line.expandtabs()
        own = (cells.with_point(cell, self.mark) for cell in self._cells(line))
        return "".join(cell[:_CELL].rjust(_CELL) for cell in own)

    def _cells(self, line: str) -> list[str]:
        """Its first quote has gone, and perhaps its last."""
        return cells.cells_of(line[:1] + line[1:].removeprefix('"'), self.mark)

    def start_of(self, field: str, line: str) -> int:
        """The column at which its value starts in that line."""
        first, last = self.columns[field]
        if self.mark:
            starts = cells.columns_of(line, self._cells(line))
            return starts[min(first // _CELL, len(starts) - 1)]
        text = line.expandtabs()[first - 1 : last]
        return first + len(text) - len(text.lstrip()) if text.strip() else first


class Fault(NamedTuple):
    """`rows` says which lines have it. `cause` follows the field's name and text."""

    rows: Array
    field: str
    cause: str


class SpsLines:
    """Lines of one kind, read in one form. What is wrong in them is gathered in `faults`."""

    def __init__(self, lines: Sequence[str], form: Form) -> None:
        self.form = form
        self.faults: list[Fault] = []
        self.texts = np.array([form.laid_out(line) for line in lines], f"U{form.width}")
        # Of each character; 0 past the end of a line.
        self.codes = self.texts.view(np.uint32).reshape(len(lines), -1)

    def refuse(self, rows: Array, field: str, cause: str) -> None:
        if rows.any():
            self.faults.append(Fault(rows, field, cause))

    def text_of(self, field: str, row: int) -> str:
        first, last = self.form.columns[field]
        return str(self.texts[row])[first - 1 : last].strip()

    def words(self, field: str) -> tuple[list[str], Array]:
        """Its texts in capitals, each once; and each line's place among those."""
        first, last = self.form.columns[field]
        own = self.codes[:, first - 1 : last].copy().view(f"U{last - first + 1}")[:, 0]
        texts, places = np.unique(own, return_inverse=True)
        return [text.strip().upper() for text in texts.tolist()], places

    def numbers(self, field: str) -> Array:
        """NaN for a blank, or for dashes. A number without a point is whole, whatever the standard's format implies."""
        first, last = self.form.columns[field]
        own = np.minimum(self.codes[:, first - 1 : last], 255).astype(np.uint8)
        is_cut = own[:, -1] == 0
        own[own == 0] = _BLANK
        own[own == ord(",")] = ord(".")
        is_blank = ((own == _BLANK) | (own == ord("-"))).all(axis=1)
        is_read = ~is_blank & _IN_NUMBERS[own].all(axis=1)
        texts = own.view(f"S{own.shape[1]}")[is_read, 0]
        values = np.full(len(own), np.nan)
        try:
            values[is_read] = texts.astype(float)
        except ValueError:
            values[is_read] = [float(text) if NUMBER.fullmatch(text.decode().strip()) else np.nan for text in texts]
        self.refuse(np.isnan(values) & ~is_blank, field, "is not a number")
        self.refuse(is_cut & ~is_blank, field, "is cut short")
        return values

    def within(self, field: str, least: float, most: float, otherwise: float | None = None) -> Array:
        """Numbers that must be there, unless a blank means `otherwise`. They are whole if the limits are ints."""
        values = self.numbers(field)
        if otherwise is None:
            self.refuse(np.isnan(values), field, "is blank")
        values = np.nan_to_num(values, nan=least if otherwise is None else otherwise)
        is_wrong = (values < least) | (values > most) | (isinstance(most, int) & (values % 1 != 0))
        self.refuse(is_wrong, field, f"is no {'whole ' * isinstance(most, int)}number from {least:.0f} to {most:.0f}")
        return np.where(is_wrong, least, values)
