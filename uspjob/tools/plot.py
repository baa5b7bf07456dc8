"""uspjob plot: pictures of data sets, side by side."""

import os
from collections.abc import Iterator
from typing import Any

import numpy as np

from uspjob.engine.reading import Reader
from uspjob.errors import DataError, UsageError
from uspjob.formats.files.output import open_destination
from uspjob.formats.reading.sources import Source
from uspjob.parameters import Span, count, number, one_of, option, picture, positive, span, switch
from uspjob.parameters.shared import InputFlags
from uspjob.pictures import canvas, elevation_profile, framing, panels, spectra, survey_map, views
from uspjob.tools.tool import Tool, opened

_VIEWS = ("record", "records", "map", "trace", "inline", "crossline", "time", "fold", "rose", "gathers", "elevations")
# The most files, or gathers, that fit a picture side by side.
_MOST_FILES = 12


def _distances(text: str) -> tuple[float, ...]:
    if len(distances := tuple(map(number, text.split(",")))) > _MOST_FILES:
        raise ValueError(f"at most {_MOST_FILES} gathers fit a picture")
    return distances


class Plot(InputFlags):
    output: str = option("-o", picture, "PICTURE", "a .png, .pdf, .svg or .jpg file", required=True, alias="-O")
    record: int | None = option("--record", count, "N", "the Nth record", otherwise="the first")
    records: Span | None = option("--records", span, "FIRST:LAST", "these records, side by side")
    trace: int | None = option("--trace", count, "N", "the Nth trace of every record")
    inline: float | None = option("--inline", number, "INDEX", "the traces with this LinInd")
    crossline: float | None = option("--crossline", number, "INDEX", "the traces with this DphInd")
    time: float | None = option("--time", number, "MS", "a slice at this time; --depth is the same", alias="--depth")
    fold: bool = switch("--fold", "a map of the number of live traces in each bin")
    rose: bool = switch("--rose", "a rose of the azimuths of the live traces")
    gathers: tuple[float, ...] | None = option(
        "--gathers", _distances, "X,X...", "angle gathers at these distances from the first trace"
    )
    map: bool = switch("--map", "a map of the sources, the receivers and the bins")
    elevations: bool = switch("--elevations", "the elevations of all stations, along the line")
    window: Span | None = option("--window", span, "FROM:TO", "only these times or depths of a section")
    axis: str | None = option(
        "--axis", one_of("offset", "distance"), "offset|distance", "draw each trace of a section at its place"
    )
    profile: bool = switch("--profile", "draw the elevations of a section's traces above it")
    spectrum: bool = switch("--spectrum", "the amplitude spectrum of the section, in place of itself")
    difference: bool = switch("--difference", "of two files, also draw the first less the second")
    agc: float | None = option("--agc", positive, "MS", "level the display with a running window of this length")
    balance: bool = switch("--balance", "give each trace the same level in the display")
    own_scales: bool = switch("--own-scales", "give each panel its own scale")
    wiggle: bool = switch("--wiggle", "draw a section as wiggles")
    clip: float = option("--clip", positive, "PERCENT", "the percentile of amplitude at which to clip", 99.0)

    def faults(self) -> Iterator[tuple[str, str]]:
        yield from super().faults()
        chosen = [name for name in _VIEWS if getattr(self, name) is not None and getattr(self, name) is not False]
        if len(chosen) > 1:
            yield chosen[1], f"{{{chosen[0]}}} and {{{chosen[1]}}} cannot be used together"
        for name in ("wiggle", "spectrum", "agc", "balance", "window", "axis", "profile"):
            for other in set(chosen) & {"time", "fold", "rose", "map", "elevations"} if getattr(self, name) else ():
                yield name, f"{{{name}}} is for sections, and cannot be used with {{{other}}}"
        for name in ("axis", "profile"):
            yield from self.not_both("gathers", name)
            yield from self.not_both("spectrum", name)
        for other in set(chosen) & {"rose", "map", "gathers", "elevations"} if self.difference else ():
            yield "difference", f"{{difference}} cannot be used with {{{other}}}"
        if self.records and (self.records.low < 1 or any(end % 1 for end in self.records)):
            yield "records", "{records} takes whole numbers from 1"
        if self.clip > 100:
            yield "clip", "{clip} cannot be above 100"


def _views(settings: Plot, name: str) -> list[views.View]:
    with opened("plot", name, settings) as (source, reader):
        source = reader.rereadable(source)
        if settings.gathers:
            return views.angle_gathers(source, reader, settings.gathers)
        view = _view(settings, source, reader)
        if settings.axis:
            view = framing.against(view, name, settings.axis, source.length_unit)
        return [framing.with_profile(view, name) if settings.profile else view]


def _view(settings: Plot, source: Source, reader: Reader) -> views.View:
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


def _plot(settings: Plot, names: list[str]) -> None:
    if os.path.realpath(settings.output) in map(os.path.realpath, names):
        raise UsageError(f"-o {settings.output} is one of the inputs")
    if settings.difference and len(names) != 2:
        raise UsageError("--difference takes two files")
    canvas.require_matplotlib("uspjob plot")
    with open_destination(settings.output) as destination:
        canvas.save(_figure(settings, names), destination)


def _figure(settings: Plot, names: list[str]) -> Any:
    if settings.map:
        return survey_map.figure([_stations(settings, name) for name in names])
    if settings.elevations:
        return elevation_profile.figure([_elevations(settings, name) for name in names])
    found = [view for name in names for view in _views(settings, name)]
    if settings.rose:
        return panels.rose_figure(found)
    if settings.difference:
        found.append(_difference(names, *found))
    found = [views.for_display(view, settings.agc, settings.balance) for view in found]
    if settings.window:
        found = [framing.windowed(view, view.title, settings.window) for view in found]
    if settings.spectrum:
        return spectra.figure(found)
    # A velocity and an amplitude cannot share a scale.
    own_scales = settings.own_scales or len({view.quantity for view in found}) > 1
    return panels.figure(found, settings.clip, settings.wiggle, own_scales, True)


def _stations(settings: Plot, name: str) -> survey_map.StationMap:
    with opened("plot", name, settings) as (source, reader):
        return survey_map.read(reader.with_bins(reader.rereadable(source), must_be_sure=False), reader)


def _elevations(settings: Plot, name: str) -> elevation_profile.Profile:
    with opened("plot", name, settings) as (source, reader):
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


_ABOUT = "Draws a section, a slice, angle gathers, a spectrum or a map. Several files stand side by side, on one scale."
TOOL = Tool("FILE ... -o PICTURE [FLAG ...]", _ABOUT, Plot, _plot, 1, _MOST_FILES)
