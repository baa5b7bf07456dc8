"""The elevations of a survey's stations, along its line."""

import os
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from uspjob.arrays import Array
from uspjob.engine.reading import Reader
from uspjob.errors import DataError
from uspjob.formats.reading.sources import Source
from uspjob.pictures import canvas
from uspjob.pictures.views import with_unit
from uspjob.seismic.survey.checked import read_survey
from uspjob.seismic.survey.elevations import is_null

_STYLES = {
    "Receivers": {"marker": "v", "color": "black", "markersize": 3},
    "Sources": {"marker": "*", "color": "tab:red", "markersize": 5},
    "Datum": {"marker": ".", "color": "tab:blue", "markersize": 1},
}


class Profile(NamedTuple):
    """Each of the `points` is distance + i·elevation."""

    title: str
    unit: str
    points: dict[str, Array]


def read(source: Source, reader: Reader) -> Profile:
    survey = read_survey(source, reader, None)
    survey.require_coordinates()
    start = survey.track.along(survey.ends.reshape(-1, 2)).min()
    places = (survey.receivers, survey.sources, survey.midpoints)
    points = {}
    for label, place, word in zip(_STYLES, places, ("GrpElv", "SrPtEl", "RfSrEl"), strict=True):
        if (is_stated := ~is_null(survey.rows[word])).any():
            points[label] = np.unique((survey.track.along(place) - start + 1j * survey.rows[word])[is_stated])
    if not points:
        raise DataError(f"{source.name}: it has no elevations (GrpElv, SrPtEl and RfSrEl are all zero)")
    return Profile(os.path.basename(source.name.rstrip("/")), survey.unit, points)


def figure(profiles: Sequence[Profile]) -> Any:
    drawing = canvas.new_figure(10, 3.6 * len(profiles))
    for axes, each in zip(drawing.subplots(len(profiles), squeeze=False)[:, 0], profiles, strict=True):
        for label, points in each.points.items():
            axes.plot(points.real, points.imag, linestyle="", label=label, rasterized=True, **_STYLES[label])
        axes.set(xlabel=with_unit("Distance", each.unit), ylabel=with_unit("Elevation", each.unit))
        axes.ticklabel_format(useOffset=False, style="plain")
        axes.grid(alpha=0.3)
        axes.legend(loc="best", markerscale=2)
        canvas.set_title(axes, each.title)
    return drawing
