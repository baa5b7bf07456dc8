"""uspjob sheet: one picture of a whole line, from a shot to the image."""

import os

import numpy as np

from uspjob import report
from uspjob.arrays import Array
from uspjob.errors import UsageError
from uspjob.formats.files.output import open_destination
from uspjob.parameters import option, path, picture
from uspjob.parameters.shared import InputFlags
from uspjob.pictures import canvas, panels, views
from uspjob.pictures.views import Axis, View
from uspjob.seismic.signals.sampling import TimeAxis
from uspjob.seismic.survey.checked import read_survey
from uspjob.seismic.velocities.velocity_table import VelocityTable
from uspjob.tools.tool import ANY, Tool, opened

# The window of the AGC for a shot, as a share of its length.
_SHOT_AGC = 0.2
# That for the stack.
_STACK_AGC = 0.6
# The angle gathers that are drawn.
_GATHERS = 3


class Sheet(InputFlags):
    output: str = option("-o", picture, "PICTURE", "a .png, .pdf, .svg or .jpg file", required=True, alias="-O")
    prepared: str | None = option("--prepared", path, "FILE", "the shots after processing")
    picks: str | None = option("--picks", path, "TABLE", "the stacking velocities; it needs --stack")
    stack: str | None = option("--stack", path, "FILE", "the stack")
    model: str | None = option("--model", path, "FILE", "the interval velocities in depth")
    gathers: str | None = option("--gathers", path, "FILE", "the angle sections, as pwmigrate writes them")
    image: str | None = option("--image", path, "FILE", "the depth image")


def _shot(names: list[str], title: str, settings: InputFlags) -> View:
    """The middle one in the file, with its receivers in order."""
    with opened("sheet", names, settings, takes_any_delay=True) as (source, reader):
        source = reader.rereadable(source)
        survey = read_survey(source, reader, every_trace=True)
        chosen = survey.traces[survey.shot_of == survey.shot_of[len(survey.traces) // 2]]
        return views.of_traces(source, chosen, "", "Trace")._replace(title=title, width=3.2)


def _levelled(view: View, share: float) -> View:
    return views.levelled(view, share * view.y.step * view.values.shape[1])


def _section(name: str, title: str, width: float) -> tuple[View, TimeAxis, Array]:
    with opened("sheet", name, InputFlags()) as (source, reader):
        source = reader.rereadable(source)
        view = views.of_traces(source, np.arange(source.count or 0), "", "Trace")
        cmps = source.read(0, source.count or 0).integers("DphInd")
        return view._replace(title=title, width=width), TimeAxis.of(source), cmps


def _sheet(settings: Sheet, names: list[str]) -> None:
    if not canvas.has_matplotlib():
        return report.inform(f"{settings.output} is not drawn, since matplotlib is not installed")
    times = list[View]()
    depths = list[View]()
    if names:
        times.append(_levelled(_shot(names, "A shot as recorded, with AGC", settings), _SHOT_AGC))
    if settings.prepared:
        times.append(_shot([settings.prepared], f"In {os.path.basename(settings.prepared)}", InputFlags()))
    if settings.stack:
        stack, axis, cmps = _section(settings.stack, "Stack", 7.5)
        if settings.picks:
            table = VelocityTable.of(settings.picks, last_time=axis.last)
            field = table.stacking(axis.times).at(np.ones_like(cmps), cmps)
            x = Axis("CMP", cmps[0], (cmps[-1] - cmps[0]) / max(len(cmps) - 1, 1) or 1)
            times.append(
                View(
                    "Picks", np.broadcast_to(field, (len(cmps), axis.size)), x, stack.y, quantity="Velocity", width=3.4
                )
            )
        times.append(_levelled(stack, _STACK_AGC))
    if settings.model:
        depths.append(_section(settings.model, "Interval velocity", 4.4)[0]._replace(quantity="Velocity"))
    if settings.gathers:
        with opened("sheet", settings.gathers, InputFlags()) as (source, reader):
            length = (reader.records(source, placed=False).line.get("NumTrc") - 1) * source.line.get("Dx1000") / 1000
            found = views.angle_gathers(source, reader, [length * (n + 1.5) / (_GATHERS + 2) for n in range(_GATHERS)])
            depths += [views.balanced_down(each) for each in found]
    if settings.image:
        depths.append(views.balanced_down(_section(settings.image, "Depth image", 7.5)[0]))
    if not (rows := [row for row in (times, depths) if row]):
        raise UsageError("there is nothing to draw; name the shots, or give --stack or --image")
    with open_destination(settings.output) as destination:
        canvas.save(panels.sheet(rows), destination)


_ABOUT = (
    "Draws a line from its shots to its image, as the land and marine patterns do. Without matplotlib it only says so."
)
TOOL = Tool("[SHOTS ...] -o PICTURE [FLAG ...]", _ABOUT, Sheet, _sheet, 0, ANY)
