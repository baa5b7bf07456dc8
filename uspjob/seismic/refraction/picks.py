"""Picks of first breaks, a row for each trace."""

from functools import cached_property
from typing import SupportsIndex

import numpy as np

from uspjob.arrays import Array
from uspjob.seismic.survey import spread, stations
from uspjob.seismic.survey.checked import Survey
from uspjob.seismic.survey.coordinates import distances_between
from uspjob.seismic.survey.track import Track

ENDS = ("source", "receiver")
# An elevation is that of the ground. A charge lies `source_depth` below it.
PLACES = ("source_x", "source_y", "source_elevation", "source_depth", "receiver_x", "receiver_y", "receiver_elevation")
# Times are in ms. What is not known is NaN.
PICK = np.dtype([("record", "i8"), ("channel", "i8"), *((name, "f8") for name in ("time", "uncertainty", *PLACES))])
# The words that `unpicked` needs of a survey, beside the usual ones.
SURVEY_WORDS = ("PrTrNm", "TrcNum", "ShtDep")


def blank_picks(count: int) -> Array:
    rows = np.zeros(count, PICK)
    for name in ("time", "uncertainty", *PLACES):
        rows[name] = np.nan
    return rows


def unpicked(survey: Survey) -> Array:
    """A row for each of its traces, with the places and no time."""
    rows = blank_picks(len(survey.rows))
    rows["record"] = survey.rows["record"]
    rows["channel"] = np.where(survey.rows["PrTrNm"], survey.rows["PrTrNm"], survey.rows["TrcNum"])
    rows["source_depth"] = survey.rows["ShtDep"]
    heights = survey.elevations.mended(survey.heights, survey.ends)
    for end, points, elevations in zip(ENDS, survey.ends, heights, strict=True):
        rows[f"{end}_x"], rows[f"{end}_y"] = points.T
        rows[f"{end}_elevation"] = elevations
    for name in PLACES:
        rows[name] = rows[name].round(3)
    return rows


class PickedSurvey:
    """The shape of the survey that some picks belong to. Each array has an entry for each row."""

    def __init__(self, rows: Array) -> None:
        self.rows = rows
        self.sources, self.receivers = (np.stack([rows[f"{end}_{axis}"] for axis in "xy"], axis=1) for end in ENDS)
        self.offsets = distances_between(self.sources, self.receivers)
        self.reach = spread.reach_of(self.offsets)

    @cached_property
    def distances(self) -> Array:
        """Straight through the ground, from the charge."""
        rise = self.rows["receiver_elevation"] - self.rows["source_elevation"] + self.rows["source_depth"]
        return np.hypot(self.offsets, rise)

    @cached_property
    def shot_of(self) -> Array:
        records = self.rows["record"]
        return stations.shot_numbers(records, stations.source_stations(records, self.sources, self.reach))

    @cached_property
    def station_of(self) -> Array:
        """Of the receiver."""
        return stations.station_numbers(self.receivers, stations.tolerance_for(self.reach))

    @cached_property
    def track(self) -> Track:
        return spread.course_of(self.sources, self.receivers, self.reach)

    @cached_property
    def is_area(self) -> bool:
        return spread.is_area(self.sources, self.receivers, self.shot_of, self.track)

    @cached_property
    def positions(self) -> Array:
        """(2, rows): of the sources and the receivers, along the track."""
        return np.array([self.track.along(points) for points in (self.sources, self.receivers)])

    @cached_property
    def shown_positions(self) -> Array:
        return self.as_shown(self.positions)

    def as_shown(self, positions: Array) -> Array:
        """For the user: x itself where the line lies along that axis, and else the distance from its first station."""
        if np.ptp(self.receivers[:, 1]) == np.ptp(self.sources[:, 1]) == 0:
            return positions + self.track.origin[0]
        return positions - self.positions.min()

    @property
    def shots_in_order(self) -> Array:
        """Along the track."""
        places = np.bincount(self.shot_of, self.positions[0]) / np.bincount(self.shot_of)
        return np.argsort(places.round(3), kind="stable")

    def record_of(self, shot: SupportsIndex) -> int:
        return int(self.rows["record"][np.argmax(self.shot_of == shot)])


def medians(groups: Array, values: Array, count: int) -> Array:
    """Of the values in each of so many groups, which are numbered from 0. One that is empty has 0."""
    sizes = np.bincount(groups, minlength=count)
    ordered = np.append(values[np.lexsort((values, groups))], 0)
    starts = np.cumsum(sizes) - sizes
    return np.where(sizes, (ordered[starts + (sizes - 1) // 2] + ordered[starts + sizes // 2]) / 2, 0)
