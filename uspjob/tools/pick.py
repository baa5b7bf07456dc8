"""uspjob pick: edit stacking velocities or first breaks in a window."""

import functools
import os
import shlex
from collections.abc import Iterator
from typing import Any

from uspjob import report
from uspjob.engine.reading import Reader
from uspjob.errors import DataError, UsageError
from uspjob.formats.reading.sources import Source
from uspjob.parameters import option, path
from uspjob.parameters.shared import InputFlags
from uspjob.pictures import canvas
from uspjob.running import moveouts, samples
from uspjob.running.analysis.analyser import Analyser
from uspjob.running.clashes import data_found_in
from uspjob.running.flags.analysis import AnalysisFlags, BinNumbers
from uspjob.seismic.bins.bin_grid import BinGrid
from uspjob.seismic.refraction.pick_files import read_picks
from uspjob.seismic.refraction.picks import SURVEY_WORDS
from uspjob.seismic.survey.checked import read_survey
from uspjob.seismic.velocities.velocity_table import VelocityTable
from uspjob.tools.picking.break_window import BreakWindow
from uspjob.tools.picking.breaks import EditedBreaks
from uspjob.tools.picking.velocities import EditedTable
from uspjob.tools.picking.velocity_window import VelocityWindow
from uspjob.tools.picking.window import PickWindow
from uspjob.tools.tool import ANY, Tool, opened

# The bins that are shown where the table has fewer.
_USUAL_BINS = 7


class Pick(AnalysisFlags, InputFlags):
    picks: str | None = option("--picks", path, "FILE", "edit these first breaks in place of velocities, or begin them")
    output: str | None = option(
        "-o", path, "TABLE", "where to save the picks", alias="-O", otherwise="the file of -VT or --picks"
    )

    def faults(self) -> Iterator[tuple[str, str]]:
        yield from super().faults()
        for name in ("table", "cmps", "velocities", "mix"):
            yield from self.not_both("picks", name)
        if not (self.output or self.table or self.picks):
            yield "output", "give a table to edit with {table}, a new one with {output}, or first breaks with {picks}"


def _pick(settings: Pick, names: list[str]) -> None:
    saved = settings.output or settings.picks or str(settings.table)
    if os.path.realpath(saved) in map(os.path.realpath, [*names, *data_found_in(names)]):
        raise UsageError(f"{saved} is one of the inputs, and a table would take its place")
    figure = _window_figure(settings, names)
    with opened("pick", names, settings) as (source, reader):
        window = _for_breaks if settings.picks else _for_velocities
        window(figure, settings, source, reader, saved).run()


def _for_velocities(figure: Any, settings: Pick, source: Source, reader: Reader, saved: str) -> PickWindow:
    analyser = Analyser.of(source, reader, settings)
    start = moveouts.table_for(settings.table, analyser.source) if settings.table else None
    is_area = bool(analyser.binned["line"].min() < analyser.binned["line"].max())
    edited = EditedTable(saved, start, is_area, BinGrid.of(source.line))
    places = analyser.bins_named(settings.cmps) if settings.cmps else _usual_bins(analyser, start, is_area)
    scan = analyser.scan(*settings.velocities or analyser.range_to_show(start))
    analyses = [functools.cache(functools.partial(analyser.analysis_at, place, scan)) for place in places]
    return VelocityWindow(figure, analyses, edited, source.length_unit)


def _for_breaks(figure: Any, settings: Pick, source: Source, reader: Reader, saved: str) -> PickWindow:
    source = reader.stored(source)
    survey = read_survey(source, reader, every_trace=True, more=SURVEY_WORDS)
    survey.refuse_stack()
    survey.require_coordinates()
    if survey.rows["StaCor"].any():
        report.warn(f"{source.name}: it has had statics (StaCor), so its picks are no times from the surface")
    name = str(settings.picks)
    # With -o, a name that is not there is a slip, and no new file.
    start = read_picks(name) if settings.output or os.path.lexists(name) else None
    return BreakWindow(figure, survey, EditedBreaks(saved, start, survey), samples.spectrum_of(source, reader).period)


def _window_figure(settings: Pick, names: list[str]) -> Any:
    canvas.require_matplotlib("uspjob pick")
    from matplotlib import pyplot
    from matplotlib.backends.registry import BackendFilter, backend_registry

    try:
        figure = pyplot.figure("uspjob pick", (11, 8))
    except ImportError:
        figure = None
    if figure is None or pyplot.get_backend().lower() in backend_registry.list_builtin(BackendFilter.NON_INTERACTIVE):
        raise DataError(
            "there is no display to open a window on, or Python has no toolkit for one, such as tkinter.\n"
            f"  Draw the panels, and edit the table as text:  {_drawing_command(settings, shlex.join(names))}"
        )
    # matplotlib's own keys would save the picture for s, and step through the zooms for the arrows.
    if figure.canvas.manager and figure.canvas.manager.key_press_handler_id is not None:
        figure.canvas.mpl_disconnect(figure.canvas.manager.key_press_handler_id)
    return figure


def _drawing_command(settings: Pick, inputs: str) -> str:
    if settings.picks:
        return f"shotpick -N {inputs} -O automatic.csv --plot breaks.png"
    table = f"-VT {shlex.quote(str(settings.table))}" if settings.table else "-O picks.vel"
    return f"cmpvel -N {inputs} {table} --plot picks.png"


def _usual_bins(analyser: Analyser, start: VelocityTable | None, is_area: bool) -> list[BinNumbers]:
    """The table's own, so that none of its picks stays unseen."""
    lines = analyser.binned["line"]
    nodes = start.nodes.tolist() if start else []
    own = {BinNumbers(inline if is_area else int(lines[0]), cmp) for inline, cmp in nodes}
    return sorted(own | set(analyser.spread_bins(_USUAL_BINS) if len(own) < _USUAL_BINS else ()))


_ABOUT = "Opens a window, to add, move and delete stacking velocities or first breaks with the mouse."
TOOL = Tool("FILE ... [-VT TABLE | --picks FILE] [-o TABLE] [FLAG ...]", _ABOUT, Pick, _pick, 1, ANY)
