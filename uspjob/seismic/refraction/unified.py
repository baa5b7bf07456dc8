"""Picks in the unified data format of pyGIMLi and Refrapy: a counted list of points, and one of times in seconds.
A comment after each count names the columns. The format has no records, so a source's point stands for its record,
and a receiver's for its channel."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from uspjob import wording
from uspjob.arrays import Array
from uspjob.errors import DataError
from uspjob.formats.text_tables import cells
from uspjob.seismic.refraction.pick_tables import LARGEST_VALUE, PickFile
from uspjob.seismic.refraction.picks import ENDS, PickedSurvey, blank_picks

# The mean slope that no line has, even with its charges buried.
_STEEPEST_GROUND = 5
_CELL = re.compile(r"[^\s;\"]+")


class _List(NamedTuple):
    """`units` has what stands after a slash in a title. `places` has each cell's line and column."""

    values: dict[str, Array]
    units: dict[str, str]
    places: dict[str, Array]


def is_unified(text: str) -> bool:
    """It starts with a count, alone on its line."""
    first = re.search(r"(?m)^[ \t]*[^#\s].*", text)
    return bool(first and re.fullmatch(r"\s*\d+[\s;,]*(#.*)?", first[0]))


def unified_text(rows: Array) -> str:
    """A line's points are distance and elevation, and an area's x, y and elevation. A charge lies at its depth."""
    survey = PickedSurvey(rows)
    across = [survey.sources, survey.receivers] if survey.is_area else survey.shown_positions[..., None]
    heights = rows["source_elevation"] - rows["source_depth"], rows["receiver_elevation"]
    ends = np.vstack([np.column_stack(end) for end in zip(across, heights, strict=True)]).round(3) + 0
    points, numbers = np.unique(ends, axis=0, return_inverse=True)
    columns = [*(numbers.reshape(2, -1) + 1), rows["time"] / 1000]
    has_errors = not np.isnan(rows["uncertainty"]).any()
    columns += [rows["uncertainty"] / 1000] * has_errors

    def lines(values: Array) -> Iterator[str]:
        return (" ".join(map(wording.number, row)) for row in values.tolist())

    return "\n".join(
        [
            f"{len(points)} # shot/geophone points",
            "#x y" + " z" * survey.is_area,
            *lines(points),
            f"{len(rows)} # measurements",
            "#s g t" + " err" * has_errors,
            *lines(np.stack(columns, axis=1).round(6)),
            "",
        ]
    )


def picks_in_unified(text: str, path: str) -> PickFile:
    lines = enumerate(text.split("\n"), 1)
    points = _counted_list(lines, path, "points", ("x", "y", "z"), ("x",)).values
    times = _counted_list(lines, path, "times", ("s", "g", "t", "err"), ("s", "g", "t"))
    x = points["x"]
    y, z = (points.get(axis, 0 * x) for axis in "yz")
    # A line's elevation is its second coordinate, although a third of zeros may follow.
    y, z = (y, z) if z.any() or ("z" in points and _zigzags(x, y)) else (z, y)
    milliseconds = 1 if times.units["t"] == "ms" else 1000
    rows = blank_picks(len(times.values["t"]))
    for end, title, name in zip(ENDS, "sg", ("record", "channel"), strict=True):
        numbers = times.values[title]
        for row in np.flatnonzero((numbers < 1) | (numbers > len(x)) | (numbers % 1 != 0))[:1]:
            line, column = times.places[title][row].tolist()
            cause = f"its {end}, {numbers[row]:g}, is none of the points 1 to {len(x)}"
            raise wording.pointing(cause, path, line, column, text.split("\n")[line - 1])
        rows[name] = numbers
        for axis, values in (("x", x), ("y", y), ("elevation", z)):
            rows[f"{end}_{axis}"] = values[rows[name] - 1]
    rows["source_depth"] = 0
    rows["time"] = np.where(times.values.get("valid", 1), milliseconds * times.values["t"], np.nan)
    rows["uncertainty"] = milliseconds * times.values.get("err", np.nan)
    return PickFile(path, text, rows, "", times.places["t"], milliseconds)


def _zigzags(x: Array, y: Array) -> bool:
    """More steeply than any ground does."""
    order = np.lexsort((y, x))
    return bool(np.abs(np.diff(y[order])).sum() > _STEEPEST_GROUND * np.ptp(x))


def _counted_list(
    lines: Iterator[tuple[int, str]], path: str, what: str, usual: tuple[str, ...], required: tuple[str, ...]
) -> _List:
    """The next one. Its columns are the `usual` ones, unless a comment names those that are `required`."""
    count = None
    titles: list[str] = []
    values: list[list[float]] = []
    places: list[list[tuple[int, int]]] = []
    for number, line in lines:
        bare, _, comment = line.partition("#")
        found = list(_CELL.finditer(bare.rstrip(", ")))
        words = _CELL.findall(comment.lower())
        if not found:
            is_title = count and not values and set(required) <= {word.partition("/")[0] for word in words}
            titles = words if is_title else titles
            continue
        row = [_number(cell, path, number, line) for cell in found]
        if count is None:
            if len(row) > 1 or row[0] < 1 or row[0] % 1:
                raise wording.pointing(f"the count of the {what} should stand here", path, number, 1, line)
            count = int(row[0])
            continue
        titles = titles or list(usual[: max(len(row), len(required))])
        if len(row) < len(titles):
            cause = f"a row of the {count} {what} has {' '.join(titles)}, but this has {len(row)} values"
            raise wording.pointing(cause, path, number, found[-1].end() + 1, line)
        values.append(row[: len(titles)])
        places.append([(number, cell.start() + 1) for cell in found[: len(titles)]])
        if len(values) == count:
            names = [title.partition("/")[0] for title in titles]
            return _List(
                dict(zip(names, np.array(values).T, strict=True)),
                {name: title.partition("/")[2] for name, title in zip(names, titles, strict=True)},
                dict(zip(names, np.array(places).swapaxes(0, 1), strict=True)),
            )
    raise DataError(
        f"{path}: it ends " + (f"after {len(values)} of its {count} {what}" if count else f"before its {what}")
    )


def _number(cell: re.Match[str], path: str, number: int, line: str) -> float:
    try:
        value = cells.number_in(path, number, cell[0].replace(",", "."))
    except cells.WrongLine as wrong:
        raise wording.pointing(wrong.cause, path, number, cell.start() + 1, line) from None
    if abs(value) > LARGEST_VALUE:
        raise wording.pointing(f"{value:g} is too large", path, number, cell.start() + 1, line)
    return value
