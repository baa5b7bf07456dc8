"""uspjob plot: pictures of data sets, side by side."""

import os
from collections.abc import Iterator

from uspjob.engine.reading import Reader
from uspjob.errors import UsageError
from uspjob.formats.output import open_destination
from uspjob.formats.sources import Source
from uspjob.parameters import count, number, option, picture, positive, switch
from uspjob.parameters.shared import InputFlags
from uspjob.pictures import canvas, panels, views
from uspjob.tools.tool import Tool, opened

_VIEWS = ("record", "trace", "inline", "crossline", "time", "fold", "rose", "gathers")
_MOST_FILES = 12


def _distances(text: str) -> tuple[float, ...]:
    if len(distances := tuple(map(number, text.split(",")))) > _MOST_FILES:
        raise ValueError(f"at most {_MOST_FILES} gathers fit a picture")
    return distances


class Plot(InputFlags):
    output: str = option("-o", picture, "PICTURE", "a .png, .pdf, .svg or .jpg file", required=True, alias="-O")
    record: int | None = option("--record", count, "N", "the Nth record", otherwise="the first")
    trace: int | None = option("--trace", count, "N", "the Nth trace of every record")
    inline: float | None = option("--inline", number, "INDEX", "the traces with this LinInd")
    crossline: float | None = option("--crossline", number, "INDEX", "the traces with this DphInd")
    time: float | None = option("--time", number, "MS", "a slice at this time; --depth is the same", alias="--depth")
    fold: bool = switch("--fold", "a map of the number of live traces in each bin")
    rose: bool = switch("--rose", "a rose of the azimuths of the live traces")
    gathers: tuple[float, ...] | None = option(
        "--gathers", _distances, "X,X...", "angle gathers at these distances from the first trace"
    )
    wiggle: bool = switch("--wiggle", "draw a section as wiggles")
    clip: float = option("--clip", positive, "PERCENT", "the percentile of amplitude at which to clip", 99.0)

    def faults(self) -> Iterator[tuple[str, str]]:
        yield from super().faults()
        chosen = [name for name in _VIEWS if getattr(self, name) is not None and getattr(self, name) is not False]
        if len(chosen) > 1:
            yield chosen[1], f"{{{chosen[0]}}} and {{{chosen[1]}}} cannot be used together"
        if self.wiggle and (maps := set(chosen) & {"time", "fold", "rose"}):
            yield "wiggle", f"{{wiggle}} is for sections, and cannot be used with {{{maps.pop()}}}"
        if self.clip > 100:
            yield "clip", "{clip} cannot be above 100"


def _views(settings: Plot, name: str) -> list[views.View]:
    with opened("plot", name, settings) as (source, reader):
        source = reader.rereadable(source)
        return (
            views.angle_gathers(source, reader, settings.gathers)
            if settings.gathers
            else [_view(settings, source, reader)]
        )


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
    return views.record(source, reader, settings.record)


def _plot(settings: Plot, names: list[str]) -> None:
    if os.path.realpath(settings.output) in map(os.path.realpath, names):
        raise UsageError(f"-o {settings.output} is one of the inputs")
    canvas.require_matplotlib("uspjob plot")
    with open_destination(settings.output) as destination:
        found = [view for name in names for view in _views(settings, name)]
        figure = panels.rose_figure(found) if settings.rose else panels.figure(found, settings.clip, settings.wiggle)
        canvas.save(figure, destination)


_ABOUT = (
    "Draws a section, a slice, angle gathers, the fold or the azimuths. Several files stand side by side, on one scale."
)
TOOL = Tool("FILE ... -o PICTURE [FLAG ...]", _ABOUT, Plot, _plot, 1, _MOST_FILES)
