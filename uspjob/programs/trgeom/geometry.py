"""All that the flags and the cards say of the survey, read and brought to one unit of length."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from uspjob import report
from uspjob.arrays import Array
from uspjob.engine.outputs import Output
from uspjob.errors import DataError
from uspjob.formats.reading.sources import Source
from uspjob.formats.words.units import metres_in
from uspjob.parameters import HeaderWords
from uspjob.programs.trgeom import Trgeom, relations, stations
from uspjob.programs.trgeom.observers_log import ObserversLog
from uspjob.programs.trgeom.relations import Relations
from uspjob.programs.trgeom.sps_files import Delivery, read_sps
from uspjob.programs.trgeom.stations import LENGTHS, EvenStations, StationList
from uspjob.programs.trgeom.tables import read_stations, read_topography

ENDS = ("source", "receiver")
# A length is kept to one in this many parts of the unit, at the finest.
_FINEST_PARTS = 1000
# And one that may be interpolated, at least to one in this many.
_INTERPOLATED_PARTS = 100


class Topography(NamedTuple):
    """`profile` has distances in order, over their elevations."""

    name: str
    profile: Callable[[], Array]


class Geometry(NamedTuple):
    """`places` and `words` have an entry for each of the ENDS. Offsets are positive in the `direction` of rising
    stations. `parts` of the unit hold the coordinates, and the elevations. `unit` is blank if it is not known.
    `line_names` are those of the lines that have no number."""

    places: list[StationList | EvenStations | None]
    words: list[HeaderWords | None]
    relations: Relations | None
    log: ObserversLog | None
    topography: Topography | None
    direction: tuple[float, float]
    parts: tuple[int, int]
    unit: str
    line_names: list[str]


class _Listed(NamedTuple):
    """The ordered stations of one end."""

    name: str
    rows: Array
    unit: str
    is_table: bool


def read_geometry(parameters: Trgeom, source: Source, output: Output) -> Geometry:
    delivery = read_sps(parameters.sps or ())
    listed = [_listed(parameters, delivery, end) for end in ENDS]
    given = [each for each in listed if each]
    profile, profile_unit = read_topography(parameters.topography) if parameters.topography else (np.zeros((2, 1)), "")
    stated = [*(each.unit for each in given), profile_unit]
    unit = _unit(parameters, source, stated, len(given) == len(ENDS))
    for each in given:
        for name in LENGTHS:
            each.rows[name] *= _factor(each.name, each.unit, unit)
    profile *= _factor(parameters.topography or "", profile_unit, unit)

    evenly = EvenStations(parameters.spacing) if parameters.spacing else None
    names = list(delivery.names)
    related = _relations(delivery, output)
    for each in () if related else given:
        _warn_of_indices(each)
    places = [
        StationList.of(each.name, each.rows, names, each.is_table, output.share) if each else evenly for each in listed
    ]
    return Geometry(
        places,
        [parameters.source_station, parameters.receiver_station],
        related,
        ObserversLog.of(parameters.listed) if parameters.listed else None,
        Topography(parameters.topography, output.share(profile)) if parameters.topography else None,
        stations.direction_of(given[-1].rows) if given else (1, 0),
        _parts(parameters, given, profile),
        unit,
        names,
    )


def _listed(parameters: Trgeom, delivery: Delivery, end: str) -> _Listed | None:
    letter = end[0].upper()
    table = getattr(parameters, f"{end}s")
    found = delivery.take(letter)
    if found and (table or parameters.spacing):
        raise DataError(f"{found[0]}: it places the {end}s, and so does --{f'{end}s' if table else 'spacing'}")
    if found:
        return _checked(_Listed(*found, delivery.unit, False), list(delivery.files))
    if table:
        return _checked(_Listed(table, *read_stations(table), True), [table])
    if parameters.sps and not parameters.spacing:
        raise DataError(f"{parameters.sps}: no line starts with {letter}; name the {letter} file too, or give --{end}s")
    return None


def _checked(listed: _Listed, files: list[str]) -> _Listed:
    if not len(listed.rows):
        raise DataError(f"{listed.name}: it has no station with coordinates")
    rows = stations.ordered(listed.rows, files)
    stations.judge_places(rows, files)
    return listed._replace(rows=rows)


def _warn_of_indices(listed: _Listed) -> None:
    rows = listed.rows
    if not listed.is_table and ((np.diff(rows["line"]) == 0) & (np.diff(rows["point"]) == 0)).any():
        report.warn(
            f"{listed.name}: some stations have several indices, and only an X file says which is meant; "
            "the lowest is used"
        )


def _relations(delivery: Delivery, output: Output) -> Relations | None:
    if not (found := delivery.take("X")):
        return None
    name, rows = found
    del found
    rows = relations.ordered(rows, delivery.files)
    return Relations.of(name, rows, output.share)


def _unit(parameters: Trgeom, source: Source, stated: list[str], replaces_all: bool) -> str:
    """A recorder's unit is only its default. So the surveyor's holds if all places are the surveyor's, and
    coordinates stay those of the map."""
    surveyors = next(filter(None, stated), "")
    if not surveyors or (source.length_unit and (parameters.length_unit or not replaces_all)):
        return source.length_unit
    if source.length_unit not in ("", surveyors):
        report.warn(
            f"{source.name}: its unit of length was {source.length_unit}, and is now the surveyor's, {surveyors}; "
            f"with --length-unit {source.length_unit}, the places are converted"
        )
    return surveyors


def _factor(name: str, own: str, wanted: str) -> float:
    if own in ("", wanted):
        return 1
    report.warn(f"{name}: its lengths are converted from {own} to the line's unit, {wanted}")
    return metres_in(own) / metres_in(wanted)


def _parts(parameters: Trgeom, given: list[_Listed], profile: Array) -> tuple[int, int]:
    """Of the unit, for the coordinates and for the elevations."""
    least = _INTERPOLATED_PARTS if parameters.topography or any(each.is_table for each in given) else 1
    across = [each.rows[name] for each in given for name in LENGTHS[:2]]
    down = [profile[1], *(each.rows[name] for each in given for name in LENGTHS[2:])]
    return _FINEST_PARTS if parameters.spacing else _parts_for(across, least), _parts_for(down, least)


def _parts_for(lengths: list[Array], least: int) -> int:
    """The fewest parts of the unit, a power of ten, in which all are whole."""
    parts = least
    for values in lengths:
        while parts < _FINEST_PARTS and (np.abs(values * parts - np.rint(values * parts)) > 1e-4).any():
            parts *= 10
    return parts
