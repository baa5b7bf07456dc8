"""Places a velocity model under a line, and samples it there."""

import itertools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from uspjob import report
from uspjob.arrays import Array
from uspjob.errors import DataError
from uspjob.formats.meanings import geography
from uspjob.formats.words.units import KILOMETRE_SPEEDS, metres_in
from uspjob.seismic.signals.linear import linearly
from uspjob.seismic.survey.sections import Stations, even_stations
from uspjob.seismic.survey.track import Track
from uspjob.seismic.velocities.model_files import Model

# In m/s: the fastest rocks reach about 8500, so a model with more than this is in feet.
_FASTEST_IN_METRES = 9500
# In m/s: water is a little faster, so a model in feet that reaches no more may be soil.
_WATER_IN_METRES = 1400
# In ft/s: water is a little faster, so a model whose least velocity is more looks like feet.
_WATER_IN_FEET = 4500
# A model is off the line if it lies this share of their length to the side.
FARTHEST_ASIDE = 0.1
# A model's traces are evenly spaced if each lies within this share of a step from its place.
_EVEN_SHARE = 1 / 4
# A UTM zone is the line's if it puts the model within this many lengths of the line.
_SAME_ZONE = 10
# In traces: a model may fall this far short of the line, which is one but for rounding.
SHORT_TRACES = 1.01
# A model that covers the midpoints falls short of the line by less than this share of it at each end.
_SHORT_AT_AN_END = 1 / 4
# And by less than this share at both ends together.
_SHORT_IN_ALL = 1 / 3
# Midpoints span at least half of a line. So a model on its bins falls short by less than this share, with rounding.
_SHORT_ON_BINS = 0.6


class Placed(NamedTuple):
    """`values` has a trace at each of the ascending `positions`. `stations` is the even grid nearest to those."""

    values: Array
    positions: Array
    stations: Stations

    def at(self, positions: Array) -> Array:
        return linearly(self.values, self.positions, positions, 0)


def check_units(model: Model, unit: str) -> None:
    """`unit` is the line's, if that is certain."""
    check_speeds(model.name, model.values, unit, bool(model.unit))
    check_same_unit(model, unit)


def check_same_unit(model: Model, unit: str) -> None:
    if unit and model.unit not in ("", unit):
        raise DataError(f"{model.name}: its lengths are in {model.unit}, but the line's are in {unit}")
    if unit == "m" and not model.unit and model.values.min() > _WATER_IN_FEET:
        report.warn(
            f"{model.name}: it states no unit, and is taken to be in metres, as the line is; "
            f"but its least velocity, {model.values.min():g}, looks like ft/s"
        )


def check_speeds(name: str, values: Array, unit: str, is_stated: bool = False) -> None:
    """Soil is as slow in ft/s as rock is in m/s, so velocities whose unit `is_stated` get no warning for that."""
    least = float(values.min())
    most = float(values.max())
    span = f"{name}: its velocities run from {least:g} to {most:g}"
    if most < KILOMETRE_SPEEDS:
        raise DataError(f"{span}, which must be km/s; multiply them by 1000, since the line is in metres or feet")
    if unit == "m" and most > _FASTEST_IN_METRES:
        raise DataError(f"{span}, which must be ft/s, but the line is in metres")
    if unit == "ft" and not is_stated and _WATER_IN_METRES < most < _WATER_IN_FEET:
        report.warn(f"{span}, which looks like m/s, but the line is in feet")


def place(model: Model, section: Stations, dx: float | None, tell: Callable[[str], None]) -> Placed:
    """`dx` overrules the model's own spacing. One trace serves the whole line."""
    if len(model.values) == 1:
        return Placed(model.values, np.array([section.first]), section)
    if model.point_units and model.points is not None:
        points = _projected(model.points, model.point_units, section)
        model = model._replace(dx=model.spacing, points=points, point_units=None)
    if model.points is not None and section.line:
        return _by_coordinates(model, model.points, section.line, section.length, dx)
    return _by_spacing(model, section, dx, tell)


def _by_coordinates(model: Model, points: Array, line: Track, length: float, dx: float | None) -> Placed:
    positions = line.along(points)
    order = np.argsort(positions, kind="stable")
    positions = positions[order]
    aside = float(np.abs(line.across(points)).max())
    if aside > FARTHEST_ASIDE * max(positions[-1] - positions[0], length):
        raise DataError(f"{model.name}: it is off the line; by its coordinates it lies up to {aside:.0f} to the side")
    stations = even_stations(positions, 0, line)
    if dx:
        stations = stations._replace(spacing=dx)
    elif abs(model.dx - stations.spacing) * len(points) < stations.spacing:
        stations = even_stations(positions, model.dx, line)
    if dx or np.abs(positions - stations.positions).max() < _EVEN_SHARE * stations.spacing:
        return Placed(model.values[order], stations.positions, stations)
    end_to_end = np.linspace(positions[0], positions[-1], len(points))
    return Placed(model.values[order], positions, even_stations(end_to_end, 0, line))


def _by_spacing(model: Model, section: Stations, dx: float | None, tell: Callable[[str], None]) -> Placed:
    values = model.values
    count = len(values)
    dx = dx or model.spacing
    if not dx and count != section.number:
        raise DataError(
            f"{model.name}: it has {count} traces and the section has {section.number}, "
            "but nothing gives their spacing; give --velocity-dx"
        )
    stations = section._replace(spacing=dx or section.spacing, number=count)
    if model.first_x is not None and model.points is None:
        stations = stations._replace(first=_start_at(model.first_x, stations, section))
        tell(
            f"{model.name}: it starts at {model.first_x:g}, "
            f"which is {stations.first - section.first:g} from the first trace"
        )
        return Placed(values, stations.positions, stations)
    lacking = "it has" if model.points is None else "the sections have"
    spacing = (
        f"every {dx:g}" if dx else f"and has as many traces, so it is taken to have their spacing, {section.spacing:g}"
    )
    tell(f"{model.name}: {lacking} no coordinates, so the model starts at the first trace, {spacing}")
    return Placed(values, stations.positions, stations)


def _projected(points: Array, units: str, section: Stations) -> Array | None:
    """In the UTM zone, and the unit, in which the section lies; None if there is none."""
    if section.line:
        own = geography.utm_zone(points, units)
        middle = section.line.points(section.positions).mean(axis=0)
        for zone, unit in itertools.product((own, own - 1, own + 1, -own), ("m", "ft")):
            found = geography.to_utm(points, units, zone) / metres_in(unit)
            if np.hypot(*(found - middle).T).min() < _SAME_ZONE * section.length:
                return found
    return None


def _start_at(x: float, model: Stations, section: Stations) -> float:
    """The position with that x coordinate, or y on a line along that axis. Where that puts the model nowhere near, or
    there are no coordinates, it is a distance from the first trace."""
    if line := section.line:
        axis = line.main_axis
        start = float((x - line.origin[axis]) / line.direction[axis])
        if start < section.last and start + model.last - model.first > section.first:
            return start
    return section.first + x


def uncovered(name: str, placed: Placed, section: Stations) -> str:
    """What to say of a model that falls short of the line by more than a trace; else nothing."""
    first = placed.positions[0]
    last = placed.positions[-1]
    slack = max(placed.stations.spacing, section.spacing) * SHORT_TRACES
    if len(placed.values) == 1 or (first <= section.first + slack and last >= section.last - slack):
        return ""
    return (
        f"{name}: it does not cover the line, which runs from 0 to {section.length:g}; "
        f"measured the same way, the model runs from {first - section.first:.0f} to {last - section.first:.0f}"
    )


def covers_midpoints(model: Model, placed: Placed, section: Stations) -> bool:
    """Sections reach to the outermost source and receiver, and so half a spread beyond the outermost midpoints."""
    ends = np.array([placed.positions[0] - section.first, section.last - placed.positions[-1]]).clip(0)
    if model.points is None:
        return False
    if model.is_on_bins:
        return bool(ends.sum() < _SHORT_ON_BINS * section.length)
    return bool(ends.max() < _SHORT_AT_AN_END * section.length and ends.sum() < _SHORT_IN_ALL * section.length)
