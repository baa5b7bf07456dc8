"""uspjob plot: pictures of data sets, side by side."""

import functools
import os

from uspjob.errors import UsageError
from uspjob.formats.files.output import open_destination
from uspjob.parameters import option, picture
from uspjob.parameters.shared import InputFlags
from uspjob.pictures import canvas
from uspjob.plotting import figures
from uspjob.plotting.flags import MOST_PANELS, Drawing
from uspjob.tools.tool import Tool, opened


class Plot(Drawing, InputFlags):
    output: str = option("-o", picture, "PICTURE", "a .png, .pdf, .svg or .jpg file", required=True, alias="-O")


def _plot(settings: Plot, names: list[str]) -> None:
    if os.path.realpath(settings.output) in map(os.path.realpath, [*names, str(settings.velocity)]):
        raise UsageError(f"-o {settings.output} is one of the inputs")
    canvas.require_matplotlib("uspjob plot")
    subjects = [figures.Subject(name, functools.partial(opened, "plot", name, settings)) for name in names]
    with open_destination(settings.output) as destination:
        canvas.save(figures.figure(settings, subjects), destination)


_ABOUT = "Draws a section, a slice, angle gathers, a spectrum or a map. Several files stand side by side, on one scale."
TOOL = Tool("FILE ... -o PICTURE [FLAG ...]", _ABOUT, Plot, _plot, 1, MOST_PANELS)
