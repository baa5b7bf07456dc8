"""Reads and writes picks in either format, and refuses those that cannot be first breaks."""

from typing import Protocol

import numpy as np

from uspjob.arrays import Array, pair_keys, places_in, repeats
from uspjob.errors import DataError
from uspjob.formats.text_tables import cells
from uspjob.formats.words.units import metres_in
from uspjob.seismic.refraction import unified
from uspjob.seismic.refraction.pick_tables import PickFile, picks_in_table, table_text
from uspjob.seismic.refraction.picks import ENDS, PLACES, PickedSurvey, blank_picks, unpicked
from uspjob.seismic.survey.checked import Survey
from uspjob.seismic.survey.coordinates import distances_between
from uspjob.wording import counted, from_to

# A file takes up to thirty times its size in memory while it is read.
_MOST_BYTES = 2**27
# In metres a second: the usual first arrival is no slower than dry sand, and no faster than rock in feet a second.
_PLAUSIBLE_SPEEDS = (30, 30_000)
# As a share of the reach: a pick's place may lie so far from its trace's, as after the surveyor's corrections.
_SAME_PLACE = 0.02
# With fewer picks, no two waves can be told apart.
_FEWEST_PICKS = 10


def names_unified(path: str | None) -> bool:
    return (path or "").lower().endswith(".sgt")


def picks_text(rows: Array, unit: str, path: str | None) -> str:
    """Of rows that all have a time, in the format that this name asks for."""
    return unified.unified_text(rows) if names_unified(path) else table_text(rows, unit)


class HeldPicks(Protocol):
    """Picks in memory."""

    rows: Array


def read_picks(path: str | HeldPicks) -> PickFile:
    if not isinstance(path, str):
        return _picks_of_rows(path.rows, str(path))
    text = cells.in_plain_signs(cells.text_in(path, "; picks are text, as shotpick writes them", _MOST_BYTES))
    name = "standard input" if path == "-" else path
    return unified.picks_in_unified(text, name) if unified.is_unified(text) else picks_in_table(text, name)


def _picks_of_rows(given: Array, name: str) -> PickFile:
    """From a structured array, as if it had been saved."""
    if lacking := [word for word in ("record", "channel", "time") if word not in (given.dtype.names or ())]:
        raise DataError(f"{name}: its picks have no {lacking[0]}")
    rows = blank_picks(given.size)
    for word in set(given.dtype.names or ()) & set(rows.dtype.names or ()):
        rows[word] = given[word].ravel()
    return picks_in_table(table_text(rows, ""), name)


def picks_for(path: str | HeldPicks, survey: Survey) -> PickedSurvey:
    """Those that can be used, at the places of their traces. The survey has every trace, and its SURVEY_WORDS."""
    survey.require_coordinates()
    file = placed_by(read_picks(path), unpicked(survey), survey.source.name, survey.unit)
    return PickedSurvey(file.rows[usable_rows(file, _FEWEST_PICKS)])


def placed_by(file: PickFile, traces: Array, name: str, unit: str) -> PickFile:
    """With the places of the `traces` that have its records and channels. They are rows of the input with that `name`.
    A pick whose trace is dead has no time."""
    keys = pair_keys(traces["record"], traces["channel"])
    if unified.is_unified(file.text):
        raise DataError(f"{file.name}: it has no records and channels by which to find its traces in {name}")
    if repeats(keys) and not np.isnan(file.rows["source_x"]).all():
        return file
    if repeats(keys):
        raise DataError(
            f"{name}: several of its traces have one record and channel (PrRcNm, PrTrNm), so picks need places"
        )
    order = np.argsort(keys)
    found = places_in(keys[order], pair_keys(file.rows["record"], file.rows["channel"]))
    if np.mean(found < 0) > 0.5:
        raise DataError(
            f"{file.name}: its picks are of another line: they are for {_held_by(file.rows)}, "
            f"but {name} has {_held_by(traces)}"
        )
    rows = file.rows.copy()
    rows[list(PLACES)] = traces[order[found]][list(PLACES)]
    rows["time"][found < 0] = np.nan
    is_stated = (found >= 0) & ~np.isnan(file.rows["source_x"] + file.rows["receiver_x"])
    if is_stated.any():
        _require_same_places(file, is_stated, rows, name, unit)
    return file._replace(rows=rows, unit=unit or file.unit)


def _held_by(rows: Array) -> str:
    return ", with ".join(from_to(word, rows[word].min(), rows[word].max()) for word in ("record", "channel"))


def _require_same_places(file: PickFile, is_stated: Array, placed: Array, name: str, unit: str) -> None:
    own, theirs = (PickedSurvey(rows[is_stated]) for rows in (file.rows, placed))
    factor = metres_in(file.unit or unit) / metres_in(unit or file.unit)
    apart = np.nanmedian(distances_between(factor * own.receivers, theirs.receivers))
    if apart > _SAME_PLACE * theirs.reach:
        raise DataError(
            f"{file.name}: its picks are of another line: their receivers lie {apart:.0f} from those of the same "
            f"traces in {name}. If only the places have been mended, remove those columns"
        )


def usable_rows(file: PickFile, fewest: int) -> Array:
    """Which have a time and their places. A time of 0 away from the source is what people write for none."""
    rows = file.rows
    is_picked = ~np.isnan(rows["time"])
    if is_picked.any() and all(np.isnan(rows[f"{end}_x"]).all() for end in ENDS):
        raise DataError(f"{file.name}: it has no places (source_x, receiver_x); name its shots with -N")
    for name in PLACES:
        for row in np.flatnonzero(is_picked & np.isnan(rows[name]))[:1]:
            raise file.mistake(row, f"its {name} is blank; with -N, the shots give the places")
    distances = PickedSurvey(rows).distances
    is_picked &= (rows["time"] != 0) | (distances == 0)
    is_apart = is_picked & (distances > 0)
    if np.count_nonzero(is_apart) < fewest:
        found = counted(np.count_nonzero(is_apart), "pick")
        raise DataError(f"{file.name}: it has {found} away from the sources, which is too few; it takes {fewest}")
    _require_plausible(file, float(np.median(rows["time"][is_apart] / distances[is_apart])))
    return is_picked


def _require_plausible(file: PickFile, slowness: float) -> None:
    if slowness <= 0:
        raise DataError(f"{file.name}: most of its times lie before the shot; check the records' start time")
    speed = 1000 * metres_in(file.unit) / slowness
    slowest, fastest = _PLAUSIBLE_SPEEDS
    said = f"{file.name}: its times give a velocity of {1000 / slowness:.3g}, which no ground has"
    is_unified = unified.is_unified(file.text)
    if speed > fastest:
        hint = "; they seem to be in seconds, so title their column 'time (s)'"
        raise DataError(said + hint * (file.milliseconds == 1 and not is_unified))
    if speed < slowest:
        hint = f"; they seem to be in ms, so title their column {'t/ms' if is_unified else 'time'!r}"
        raise DataError(said + hint * (file.milliseconds > 1))
