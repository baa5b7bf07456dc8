"""uspjob sheet: one picture of all that a pattern has made."""

import functools
import os
from collections.abc import Iterator
from typing import Any

from uspjob import report
from uspjob.errors import UsageError
from uspjob.formats.files.output import open_destination
from uspjob.formats.options import Names
from uspjob.parameters import option, path, picture
from uspjob.parameters.shared import InputFlags
from uspjob.parameters.values import input_name
from uspjob.pictures import canvas, panels, survey_map
from uspjob.pictures.views import View
from uspjob.seismic.agreement.signal_section import SignalSection
from uspjob.tools.runs.results import model_in, signal_in
from uspjob.tools.sheets import area, components, line, sections
from uspjob.tools.tool import ANY, Tool, opened

# The most sectors that fit a row.
_MOST_SECTORS = 12


class Sheet(InputFlags):
    output: str = option("-o", picture, "PICTURE", "a .png, .pdf, .svg or .jpg file", required=True, alias="-O")
    prepared: str | None = option("--prepared", path, "FILE", "the shots after processing")
    picks: str | None = option("--picks", path, "TABLE", "the stacking velocities; it needs --stack")
    stack: str | None = option("--stack", path, "FILE", "the stack")
    signal: str | None = option("--signal", path, "FILE", "cmpsignal's result, by which stack and image are shaded")
    sectors: Names | None = option("--sectors", input_name, "FILE ...", "stacks of some azimuths, on an area's bins")
    model: str | None = option("--model", path, "FILE", "the interval velocities in depth")
    gathers: str | None = option("--gathers", path, "FILE", "the angle sections, as pwmigrate writes them")
    image: str | None = option("--image", path, "FILE", "the depth image")

    def faults(self) -> Iterator[tuple[str, str]]:
        yield from super().faults()
        if self.sectors and not self.stack:
            yield "sectors", "{sectors} needs {stack}"
        if len(self.sectors or ()) > _MOST_SECTORS:
            yield "sectors", f"{{sectors}} names more than the {_MOST_SECTORS} that fit a picture"


def _sheet(settings: Sheet, names: list[str]) -> None:
    if not canvas.has_matplotlib():
        return report.inform(f"{settings.output} is not drawn, since matplotlib is not installed")
    with open_destination(settings.output) as destination:
        canvas.save(_figure(settings, names), destination)


def _figure(settings: Sheet, names: list[str]) -> Any:
    if settings.stack and (found := components.side_by_side(settings.stack)):
        return panels.figure(found)
    if settings.stack and (settings.sectors or _is_area(settings.stack)):
        rows = area.rows_of(settings.stack, settings.signal, settings.sectors or ())
        with opened("sheet", settings.prepared or settings.stack, InputFlags()) as (source, reader):
            stations = survey_map.read(reader.rereadable(source), reader)
        return panels.sheet(rows, functools.partial(survey_map.draw, stations))
    signal = signal_in(settings.signal) if settings.signal else None
    if not (rows := [row for row in (_in_time(settings, names, signal), _in_depth(settings, signal)) if row]):
        raise UsageError("there is nothing to draw; name the shots, or give --stack or --image")
    return panels.sheet(rows)


def _is_area(name: str) -> bool:
    with opened("sheet", name, InputFlags()) as (source, _):
        return bool(source.line.get("BinDim") == 3 and source.line.get("MxLnIn") > 1)


def _in_time(settings: Sheet, names: list[str], signal: SignalSection | None) -> list[View]:
    found = [line.raw_shot(names, settings)] if names else []
    if settings.prepared:
        found.append(line.shot([settings.prepared], f"In {os.path.basename(settings.prepared)}", InputFlags()))
    if settings.stack:
        stack = sections.whole(settings.stack, "Stack", line.SECTION_WIDTH)
        found += [line.picks(settings.picks, stack)] if settings.picks else []
        found.append(line.stack(stack, signal))
    return found


def _in_depth(settings: Sheet, signal: SignalSection | None) -> list[View]:
    found = []
    if settings.model:
        found.append(sections.whole(settings.model, "Interval velocity", 4.4)._replace(quantity="Velocity"))
    if settings.gathers:
        found += line.gathers(settings.gathers)
    if settings.image:
        found.append(
            line.image(settings.image, signal, model_in(settings.model) if signal and settings.model else None)
        )
    return found


_ABOUT = "Draws all that a pattern has made in one picture. Without matplotlib it only says so."
TOOL = Tool("[SHOTS ...] -o PICTURE [FLAG ...]", _ABOUT, Sheet, _sheet, 0, ANY)
