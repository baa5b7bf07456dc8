"""The sheet of a 2D line: a row in time, and one in depth."""

import numpy as np

from uspjob.arrays import Array
from uspjob.parameters.shared import InputFlags
from uspjob.pictures import views
from uspjob.pictures.views import View
from uspjob.seismic.agreement.signal_section import SignalSection
from uspjob.seismic.signals.linear import linearly
from uspjob.seismic.survey.checked import read_survey
from uspjob.seismic.velocities.model_files import Model
from uspjob.seismic.velocities.velocity_table import VelocityTable
from uspjob.tools.sheets import sections
from uspjob.tools.tool import opened

# The window of the AGC for a shot, as a share of its length.
_SHOT_AGC = 0.2
# The angle gathers that are drawn.
_GATHERS = 3
# In inches: the width of the stack, and of the image.
SECTION_WIDTH = 7.5


def shot(names: list[str], title: str, settings: InputFlags) -> View:
    """The middle one in the file, with its receivers in order."""
    with opened("sheet", names, settings, takes_any_delay=True) as (source, reader):
        source = reader.rereadable(source)
        survey = read_survey(source, reader, every_trace=True)
        chosen = survey.traces[survey.shot_of == survey.shot_of[len(survey.traces) // 2]]
        return views.of_traces(source, chosen, "", "Trace")._replace(title=title, width=3.2)


def raw_shot(names: list[str], settings: InputFlags) -> View:
    view = sections.levelled(shot(names, "A shot as recorded", settings), _SHOT_AGC)
    return view._replace(title=view.title.replace(", ", ",\n"))


def picks(name: str, stack: View) -> View:
    assert stack.headers is not None
    times = _down(stack)
    cmps = stack.headers.integers("DphInd")
    field = VelocityTable.of(name, last_time=times[-1]).stacking(times).at(np.ones_like(cmps), cmps)
    x = sections.cmp_axis(stack)
    return View("Picks", np.broadcast_to(field, stack.values.shape), x, stack.y, quantity="Velocity", width=3.4)


def stack(view: View, signal: SignalSection | None) -> View:
    view = sections.levelled(view, sections.STACK_AGC)
    if not signal:
        return view
    own = _under(view, signal)
    return sections.shaded(view, linearly(own.values, own.axis.times, _down(view), 1))


def gathers(name: str) -> list[View]:
    with opened("sheet", name, InputFlags()) as (source, reader):
        length = (reader.records(source, placed=False).line.get("NumTrc") - 1) * source.line.get("Dx1000") / 1000
        found = views.angle_gathers(source, reader, [length * (n + 1.5) / (_GATHERS + 2) for n in range(_GATHERS)])
        return list(map(views.balanced_down, found))


def image(name: str, signal: SignalSection | None, model: Model | None) -> View:
    """The signal is carried straight down, while migration also moves a dipping event to the side."""
    title = "Depth image, with one gain that levels all depths"
    view = views.balanced_down(sections.whole(name, title, SECTION_WIDTH))._replace(title=title)
    if not (signal and model and model.dz):
        return view
    return sections.shaded(view, _under(view, signal).in_depth(model, _down(view)))


def _down(view: View) -> Array:
    return view.y.first + view.y.step * np.arange(view.values.shape[1])


def _under(view: View, signal: SignalSection) -> SignalSection:
    assert view.headers is not None
    return signal.under(view.headers)
