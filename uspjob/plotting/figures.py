"""From data sets and flags to a figure."""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from typing import Any, NamedTuple

import numpy as np

from uspjob.engine.reading import Reader
from uspjob.errors import DataError, UsageError, nearest
from uspjob.formats.reading.sources import Source
from uspjob.pictures import canvas, elevation_profile, framing, panels, spectra, survey_map, views
from uspjob.plotting.flags import Drawing
from uspjob.running.overburden import with_overburden

# In inches: the width of a section that has all traces of a data set.
_WHOLE_WIDTH = 7


class Subject(NamedTuple):
    """A data set, and how to open it. Unless a view is chosen, one that `is_whole` is drawn with all its traces, and
    another with its first record."""

    name: str
    opened: Callable[[], AbstractContextManager[tuple[Source, Reader]]]
    is_whole: bool = False


def figure(settings: Drawing, subjects: Sequence[Subject]) -> Any:
    if settings.difference and len(subjects) != 2:
        raise UsageError("--difference takes two files")
    if settings.cmap:
        _require_colours(settings.cmap)
    drawing = _figure(settings, subjects)
    if settings.size:
        drawing.set_size_inches(settings.size)
    if settings.title:
        canvas.set_heading(drawing, settings.title)
    return drawing


def _require_colours(name: str) -> None:
    import matplotlib

    if name not in matplotlib.colormaps:
        raise UsageError(f"matplotlib has no colour map {name[:40]!r}{nearest(name, list(matplotlib.colormaps))}")


def _figure(settings: Drawing, subjects: Sequence[Subject]) -> Any:
    if settings.map:
        return survey_map.figure(list(map(_stations, subjects)))
    if settings.elevations:
        return elevation_profile.figure(list(map(_elevations, subjects)))
    found = [view for subject in subjects for view in _views(settings, subject)]
    if settings.rose:
        return panels.rose_figure(found)
    if settings.difference:
        found.append(_difference([subject.name for subject in subjects], *found))
    found = [views.for_display(view, settings.agc, settings.balance)._replace(colours=settings.cmap) for view in found]
    if settings.window:
        found = [framing.windowed(view, view.title, settings.window) for view in found]
    if settings.spectrum:
        return spectra.figure(found)
    # A velocity and an amplitude cannot share a scale.
    own_scales = settings.own_scales or len({view.quantity for view in found}) > 1
    return panels.figure(found, settings.clip, settings.wiggle, own_scales, True)


def _views(settings: Drawing, subject: Subject) -> list[views.View]:
    with subject.opened() as (source, reader):
        source = reader.rereadable(source)
        if settings.gathers:
            return views.angle_gathers(source, reader, settings.gathers)
        overburden = None
        if settings.velocity is not None:
            source, overburden = with_overburden(settings, source, reader)
        if subject.is_whole and not settings.chosen:
            view = views.of_traces(source, np.arange(source.count or 0), "", "Trace")
            view = view._replace(title="", width=_WHOLE_WIDTH)
        else:
            view = _view(settings, source, reader)
        view = framing.with_velocities(view, overburden, source.line.is_depth) if overburden else view
        if settings.axis:
            view = framing.against(view, subject.name, settings.axis, source.length_unit)
        elif view.headers is not None:
            view = framing.gather_by_offset(view)
        return [framing.with_profile(view, subject.name) if settings.profile else view]


def _view(settings: Drawing, source: Source, reader: Reader) -> views.View:
    if settings.fold:
        return views.fold_map(source, reader)
    if settings.rose:
        return views.rose(source, reader)
    if settings.time is not None:
        return views.time_slice(source, reader, settings.time)
    if settings.trace:
        return views.across_records(source, reader, settings.trace)
    for word, index in (("LinInd", settings.inline), ("DphInd", settings.crossline)):
        if index is not None:
            return views.by_index(source, reader, word, index)
    return views.record(source, reader, *(map(int, settings.records) if settings.records else (settings.record, None)))


def _stations(subject: Subject) -> survey_map.StationMap:
    with subject.opened() as (source, reader):
        return survey_map.read(reader.with_bins(reader.rereadable(source), must_be_sure=False), reader)


def _elevations(subject: Subject) -> elevation_profile.Profile:
    with subject.opened() as (source, reader):
        return elevation_profile.read(reader.rereadable(source), reader)


def _difference(names: list[str], first: views.View, second: views.View) -> views.View:
    if (first.values.shape, first.y[1:]) != (second.values.shape, second.y[1:]) or (
        first.x.label == second.x.label and not np.allclose(first.places, second.places)
    ):
        shapes = (
            "{} by {}, every {:g} from {:g}".format(*view.values.shape, view.y.step, view.y.first)
            for view in (first, second)
        )
        raise DataError("{} and {} cannot be subtracted, since their grids differ: {}, and {}".format(*names, *shapes))
    values = np.where(
        np.isnan(first.values) & np.isnan(second.values),
        np.nan,
        np.nan_to_num(first.values) - np.nan_to_num(second.values),
    )
    return first._replace(
        title="The first less the second",
        values=values,
        quantity="Amplitude" if first.quantity == "Amplitude" else "Difference",
    )
