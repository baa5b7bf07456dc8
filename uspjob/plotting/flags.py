"""What can be asked of a picture."""

import re
from collections.abc import Iterator

from uspjob.formats.reading.sources import Source
from uspjob.parameters import Span, count, number, one_of, option, positive, span, switch, table_or_model
from uspjob.running.flags.model import ModelFlags
from uspjob.seismic.velocities.velocity_cards import Vels

_VIEWS = ("record", "records", "map", "trace", "inline", "crossline", "time", "fold", "rose", "gathers", "elevations")
# The most files, or gathers, that fit a picture side by side.
MOST_PANELS = 12
# The least and the greatest side of a picture.
_INCHES = (2, 60)


def _distances(text: str) -> tuple[float, ...]:
    if len(distances := tuple(map(number, text.split(",")))) > MOST_PANELS:
        raise ValueError(f"at most {MOST_PANELS} gathers fit a picture")
    return distances


def _size(text: str) -> tuple[float, ...]:
    least, most = _INCHES
    if len(sides := re.split("[xX:,]", text)) != 2 or not all(least <= number(side) <= most for side in sides):
        raise ValueError(f"{text[:40]!r} is not WIDTHxHEIGHT in inches, each from {least} to {most}")
    return tuple(map(number, sides))


class Drawing(ModelFlags):
    record: int | None = option("--record", count, "N", "the Nth record", otherwise="the first")
    records: Span | None = option("--records", span, "FIRST:LAST", "these records, side by side", parts=":")
    trace: int | None = option("--trace", count, "N", "the Nth trace of every record")
    inline: float | None = option("--inline", number, "INDEX", "the traces with this LinInd")
    crossline: float | None = option("--crossline", number, "INDEX", "the traces with this DphInd")
    time: float | None = option("--time", number, "MS", "a slice at this time; --depth is the same", alias="--depth")
    fold: bool = switch("--fold", "a map of the number of live traces in each bin")
    rose: bool = switch("--rose", "a rose of the azimuths of the live traces")
    gathers: tuple[float, ...] | None = option(
        "--gathers", _distances, "X,X...", "angle gathers at these distances from the first trace", parts=","
    )
    map: bool = switch("--map", "a map of the sources, the receivers and the bins")
    elevations: bool = switch("--elevations", "the elevations of all stations, along the line")
    window: Span | None = option("--window", span, "FROM:TO", "only these times or depths of a section", parts=":")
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
    title: str | None = option("--title", str, "TEXT", "a title over the picture")
    size: tuple[float, ...] | None = option("--size", _size, "WIDTHxHEIGHT", "the picture's, in inches", parts="x")
    cmap: str | None = option("--cmap", str, "NAME", "one of matplotlib's colour maps, such as seismic")
    velocity: str | Source | list[Vels] | None = option(
        "-VT", table_or_model, "FILE", "lay the velocities of this model or table over the section", alias="--velocity"
    )

    @property
    def chosen(self) -> list[str]:
        """The views that are asked for."""
        return [name for name in _VIEWS if getattr(self, name) is not None and getattr(self, name) is not False]

    def faults(self) -> Iterator[tuple[str, str]]:
        yield from super().faults()
        chosen = self.chosen
        if len(chosen) > 1:
            yield chosen[1], f"{{{chosen[0]}}} and {{{chosen[1]}}} cannot be used together"
        for name in ("wiggle", "spectrum", "agc", "balance", "window", "axis", "profile", "velocity"):
            for other in set(chosen) & {"time", "fold", "rose", "map", "elevations"} if getattr(self, name) else ():
                yield name, f"{{{name}}} is for sections, and cannot be used with {{{other}}}"
        for name in ("axis", "profile", "velocity"):
            yield from self.not_both("gathers", name)
            yield from self.not_both("spectrum", name)
        for other in set(chosen) & {"rose", "map", "gathers", "elevations"} if self.difference else ():
            yield "difference", f"{{difference}} cannot be used with {{{other}}}"
        for other in ("wiggle", "spectrum", "rose", "map", "elevations"):
            yield from self.not_both(other, "cmap")
        if self.records and (self.records.low < 1 or any(end % 1 for end in self.records)):
            yield "records", "{records} takes whole numbers from 1"
        if self.clip > 100:
            yield "clip", "{clip} cannot be above 100"
