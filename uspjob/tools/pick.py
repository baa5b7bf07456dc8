"""uspjob pick: edit stacking velocities in a window."""

import functools
import os
import shlex
from collections.abc import Iterator
from typing import Any

from uspjob import report
from uspjob.errors import DataError, UsageError
from uspjob.parameters import option, path
from uspjob.parameters.shared import InputFlags
from uspjob.pictures import canvas
from uspjob.running import moveouts
from uspjob.running.analysis.analyser import Analyser
from uspjob.running.clashes import data_found_in
from uspjob.running.flags.analysis import AnalysisFlags, BinNumbers
from uspjob.seismic.bins.bin_grid import BinGrid
from uspjob.seismic.velocities.velocity_table import VelocityTable
from uspjob.tools.picking.picks import EditedTable
from uspjob.tools.picking.window import PickWindow
from uspjob.tools.tool import ANY, Tool, opened

# The bins that are shown where the table has fewer.
_USUAL_BINS = 7


class Pick(AnalysisFlags, InputFlags):
    output: str | None = option("-o", path, "TABLE", "where to save the picks", alias="-O", otherwise="-VT's file")

    def faults(self) -> Iterator[tuple[str, str]]:
        yield from super().faults()
        if not (self.output or self.table):
            yield "output", "give a table to edit with {table}, or name a new one with {output}"


def _pick(settings: Pick, names: list[str]) -> None:
    saved = settings.output or str(settings.table)
    if os.path.realpath(saved) in map(os.path.realpath, [*names, *data_found_in(names)]):
        raise UsageError(f"{saved} is one of the inputs, and a table would take its place")
    figure = _window_figure(settings, names)
    with opened("pick", names, settings) as (source, reader):
        analyser = Analyser.of(source, reader, settings)
        start = moveouts.table_for(settings.table, analyser.source) if settings.table else None
        is_area = bool(analyser.binned["line"].min() < analyser.binned["line"].max())
        edited = EditedTable(saved, start, is_area, BinGrid.of(source.line))
        places = analyser.bins_named(settings.cmps) if settings.cmps else _usual_bins(analyser, start, is_area)
        scan = analyser.scan(*settings.velocities or analyser.range_to_show(start))
        analyses = [functools.cache(functools.partial(analyser.analysis_at, place, scan)) for place in places]
        try:
            PickWindow(figure, analyses, edited, source.length_unit).run()
        finally:
            if edited.has_changes and edited.functions:
                edited.write(unsaved := f"{saved}.unsaved")
                report.warn(f"the last changes were not saved to {saved}; they are in {unsaved}")


def _window_figure(settings: Pick, names: list[str]) -> Any:
    canvas.require_matplotlib("uspjob pick")
    from matplotlib import pyplot
    from matplotlib.backends.registry import BackendFilter, backend_registry

    try:
        figure = pyplot.figure("uspjob pick", (11, 8))
    except ImportError:
        figure = None
    if figure is None or pyplot.get_backend().lower() in backend_registry.list_builtin(BackendFilter.NON_INTERACTIVE):
        table = f"-VT {shlex.quote(str(settings.table))}" if settings.table else "-O picks.vel"
        raise DataError(
            "there is no display to open a window on, or Python has no toolkit for one, such as tkinter.\n"
            f"  Draw the panels, and edit the table as text:  cmpvel -N {shlex.join(names)} {table} --plot picks.png"
        )
    # matplotlib's own keys would save the picture for s, and step through the zooms for the arrows.
    if figure.canvas.manager and figure.canvas.manager.key_press_handler_id is not None:
        figure.canvas.mpl_disconnect(figure.canvas.manager.key_press_handler_id)
    return figure


def _usual_bins(analyser: Analyser, start: VelocityTable | None, is_area: bool) -> list[BinNumbers]:
    """The table's own, so that none of its picks stays unseen."""
    lines = analyser.binned["line"]
    nodes = start.nodes.tolist() if start else []
    own = {BinNumbers(inline if is_area else int(lines[0]), cmp) for inline, cmp in nodes}
    return sorted(own | set(analyser.spread_bins(_USUAL_BINS) if len(own) < _USUAL_BINS else ()))


_ABOUT = "Opens semblance and gathers in a window, to add, move and delete stacking velocities with the mouse."
TOOL = Tool("FILE ... [-VT TABLE] [-o TABLE] [FLAG ...]", _ABOUT, Pick, _pick, 1, ANY)
