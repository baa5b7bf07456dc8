"""Reads SPS files. A line's first letter says what it holds, so a file may have any name, and several kinds."""

import dataclasses
import re
from collections.abc import Iterator, Sequence

import numpy as np

from cards.numbers import NUMBER, fortran_number
from cards.text import TextError, line_batches
from uspjob import report, wording
from uspjob.arrays import Array
from uspjob.errors import DataError
from uspjob.formats.text_tables.cells import in_plain_signs
from uspjob.programs.trgeom import LARGEST_STATION, relations, sps_columns
from uspjob.programs.trgeom.relations import CHANNEL_BITS, RECORD_BITS, RELATION
from uspjob.programs.trgeom.sps_columns import CARD, Form, SpsLines
from uspjob.programs.trgeom.stations import FACTS, FIRST_NAMED_LINE, POINT_PARTS, STATION
from uspjob.surroundings import path_or_input

# The characters that are read at a time: whole cards, for a file without line ends. They take twenty bytes each.
_BATCH = CARD * 2**13
# The first lines of a kind, by which its revision is told.
_TRIED_LINES = 200
# A point's index and the increment of channels have one digit.
_LARGEST_DIGIT = 9
# The largest number of a point.
_LAST_POINT = LARGEST_STATION - 0.01
# The codes of a permanent marker, which is no station, and of a station that is not to be used.
_MARKER = "PM"
_KILLED = "KL"
_DIGIT = re.compile(r"\d")


@dataclasses.dataclass
class Delivery:
    """`parts` has, for S, R and X, the rows of each batch. `names` are those of lines that have no number, and `unit`
    is that of the lengths, if a file states it."""

    files: Sequence[str]
    parts: dict[str, list[Array]] = dataclasses.field(default_factory=lambda: {"S": [], "R": [], "X": []})
    names: dict[str, int] = dataclasses.field(default_factory=dict)
    unit: str = ""

    def take(self, kind: str) -> tuple[str, Array] | None:
        """The names of the files that have that kind, and its rows, which are then no longer kept here."""
        if not (parts := self.parts.pop(kind)):
            return None
        rows = np.concatenate(parts)
        used = np.flatnonzero(np.bincount(rows["file"])).tolist() or range(len(self.files))
        return wording.first_few([self.files[number] for number in used]), rows


def read_sps(paths: Sequence[str]) -> Delivery:
    delivery = Delivery(paths)
    for number, path in enumerate(paths):
        file = _SpsFile(delivery, number)
        try:
            for lines in line_batches(path_or_input(path), _BATCH):
                report.stop_if_cancelled()
                file.take(lines)
        except TextError as error:
            raise DataError(f"{path}: {error}") from None
        if not (file.forms or file.has_comments):
            raise DataError(f"{path}: it has no line that starts with S, R or X, as those of SPS do")
    return delivery


def _unblocked(lines: list[str]) -> Iterator[str]:
    """A copy of a tape has no line ends."""
    for line in lines:
        if len(line) >= 2 * CARD and set(line[::CARD]) <= set("HSRXCE"):
            yield from (line[at : at + CARD] for at in range(0, len(line), CARD))
        else:
            yield line


class _SpsFile:
    def __init__(self, delivery: Delivery, number: int) -> None:
        self.delivery = delivery
        self.number = number
        self.path = delivery.files[number]
        self.lines_read = 0
        self.revision = "2.1"
        self.forms: dict[str, Form] = {}
        self.has_comments = False

    def take(self, lines: list[str]) -> None:
        found: dict[str, list[tuple[int, str]]] = {"S": [], "R": [], "X": []}
        for line in _unblocked(lines):
            self.lines_read += 1
            # A spreadsheet may quote a line, and fill it up with empty cells.
            bare = (line if line.isascii() else in_plain_signs(line)).lstrip('"').rstrip('",;\t')
            kind = bare[:1].upper()
            if kind in found and _DIGIT.search(bare) and "\0" not in bare:
                found[kind].append((self.lines_read, bare))
            else:
                self._take_other(bare)
        for kind, own in found.items():
            if own:
                numbers, texts = zip(*own, strict=True)
                self.delivery.parts[kind].append(self._rows(kind, np.array(numbers), texts))

    def _take_other(self, line: str) -> None:
        """A line without a digit, such as a row of titles or EOF, is passed over."""
        if "\0" in line:
            raise DataError(f"{self.path}: it is binary data, not SPS (line {self.lines_read} holds a zero byte)")
        self.has_comments |= line.startswith("C")
        if line.startswith("H00") and not re.search(r"2\.1", line):
            self.revision = "0"
        elif re.match(r"H20\D", line) and (unit := re.search(r"(?i)(f(ee|oo)?t)\b|met(er|re)", line)):
            self._take_unit("ft" if unit[1] else "m", line, unit.start() + 1)
        elif not re.match(r"(?i)[HC]|\s*[#!]", line) and _DIGIT.search(line):
            cause = "a line of SPS starts with H, S, R, X or C; a table of stations goes to --sources or --receivers"
            raise wording.pointing(cause, self.path, self.lines_read, 1, line)

    def _take_unit(self, unit: str, line: str, column: int) -> None:
        if self.delivery.unit not in ("", unit):
            cause = f"its grid is in {unit}, but an earlier header's is in {self.delivery.unit}"
            raise wording.pointing(cause, self.path, self.lines_read, column, line)
        self.delivery.unit = unit

    def _rows(self, kind: str, numbers: Array, lines: Sequence[str]) -> Array:
        form = self.forms[kind] = self.forms.get(kind) or self._form_of(kind, lines[:_TRIED_LINES])
        batch = SpsLines(lines, form)
        rows = _read(kind, batch, self.delivery.names)
        if batch.faults:
            first = min(batch.faults, key=lambda fault: fault.rows.argmax())
            row = int(first.rows.argmax())
            text = batch.text_of(first.field, row)
            cause = f"its {first.field}{f', {text!r},' * bool(text)} {first.cause}; it is read as {form.name}"
            column = form.start_of(first.field, lines[row])
            raise wording.pointing(
                cause, self.path, numbers[row], column, lines[row] if form.mark else batch.texts[row]
            )
        rows["file"] = self.number
        rows["row"] = numbers
        rows["column"] = form.start_of("record" if kind == "X" else "point", lines[0])
        return rows if kind == "X" else rows[~np.isnan(rows["x"] + rows["y"])]

    def _form_of(self, kind: str, lines: Sequence[str]) -> Form:
        """That in which the fewest fields are wrong. Many files state no revision, or the wrong one, so what H00 says
        only breaks a tie."""
        is_relation = kind == "X"
        if form := Form.marked(lines[0], sps_columns.RELATION_ORDER if is_relation else sps_columns.POINT_ORDER):
            return form
        revisions = sps_columns.RELATION_COLUMNS if is_relation else sps_columns.POINT_COLUMNS
        trials = []
        for revision, columns in revisions.items():
            batch = SpsLines(lines, Form(f"SPS revision {revision}", columns))
            _read(kind, batch, {})
            trials.append((sum(fault.rows.sum() for fault in batch.faults), revision != self.revision, batch.form))
        return min(trials, key=lambda trial: trial[:2])[2]


def _read(kind: str, batch: SpsLines, names: dict[str, int]) -> Array:
    return _relations(batch, names) if kind == "X" else _points(batch, names)


def _lines(batch: SpsLines, field: str, names: dict[str, int]) -> Array:
    """A line is known by its number if its name is one, so that 100 and 100.00 are the same."""
    texts, places = batch.words(field)
    batch.refuse(np.array(["  " in text for text in texts])[places], field, "is two values")
    numbers = [
        fortran_number(text.replace(",", "."))
        if re.fullmatch(r"[-+.,\d]{1,12}", text) and NUMBER.fullmatch(text.replace(",", "."))
        else FIRST_NAMED_LINE - names.setdefault(text, len(names))
        for text in texts
    ]
    return np.array(numbers)[places]


def _index(batch: SpsLines, field: str) -> Array:
    """Some write 0 for the first."""
    return batch.within(field, 0, _LARGEST_DIGIT, 1).clip(1).astype(np.int64)


def _points(batch: SpsLines, names: dict[str, int]) -> Array:
    rows = np.zeros(len(batch.texts), STATION)
    rows["line"] = _lines(batch, "line", names)
    rows["point"] = batch.within("point", -_LAST_POINT, _LAST_POINT)
    if "gap" in batch.form.columns:
        batch.refuse(
            np.nan_to_num(batch.numbers("gap")) != 0, "gap", "should be blank, between the point and its index"
        )
    rows["index"] = _index(batch, "index")
    for name in FACTS:
        rows[name] = batch.numbers(name)
    batch.refuse(np.isnan(rows["y"]) > np.isnan(rows["x"]), "y", "is blank")
    batch.refuse(np.isnan(rows["x"]) > np.isnan(rows["y"]), "x", "is blank")
    texts, places = batch.words("code")
    codes = np.array(texts)[places]
    rows["is_killed"] = codes == _KILLED
    # A marker may have a name in place of a number.
    is_marker = codes == _MARKER
    rows["x"][is_marker] = np.nan
    faults = (fault._replace(rows=fault.rows & ~is_marker) for fault in batch.faults)
    batch.faults = [fault for fault in faults if fault.rows.any()]
    return rows


def _relations(batch: SpsLines, names: dict[str, int]) -> Array:
    rows = np.zeros(len(batch.texts), RELATION)
    records = batch.within("record", 0, 2**RECORD_BITS - 1).astype(np.int64)
    rows["source_line"] = _lines(batch, "source line", names)
    rows["source_point"] = batch.within("source point", -_LAST_POINT, _LAST_POINT)
    rows["source_index"] = _index(batch, "source index")
    first, last = (batch.within(f"{end} channel", 0, 2**CHANNEL_BITS - 1).astype(np.int64) for end in ("first", "last"))
    increments = _index(batch, "channel increment")
    rows["receiver_line"] = _lines(batch, "receiver line", names)
    start, end = (batch.within(f"{end} receiver", -_LAST_POINT, _LAST_POINT) for end in ("first", "last"))
    rows["receiver_index"] = _index(batch, "receiver index")

    steps = np.abs(last - first) // increments
    span = np.rint(POINT_PARTS * (end - start))
    is_even = np.where(steps, span % steps.clip(1) == 0, span == 0)
    batch.refuse(~is_even, "last receiver", "cannot be reached from the first in even steps, one for each channel")
    runs_back = last < first
    rows["key"] = relations.keys_of(increments, records, np.minimum(first, last))
    rows["last_channel"] = np.maximum(first, last)
    rows["receiver_point"] = np.where(runs_back, end, start)
    rows["step"] = np.where(runs_back, start - end, end - start) / steps.clip(1)
    return rows
