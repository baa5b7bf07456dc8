"""Why cmpvel cannot pick, and how the user goes on from there."""

import math
import os
import shlex
from collections.abc import Sequence

import numpy as np

from uspjob.arrays import Array
from uspjob.formats.files.output import open_destination
from uspjob.formats.options import IN_MEMORY
from uspjob.formats.words.units import from_metres
from uspjob.parameters import Span
from uspjob.programs.cmpvel import Cmpvel, confirming
from uspjob.running.analysis.analyser import Analyser
from uspjob.running.analysis.scanning import Semblance, semblance_at
from uspjob.running.flags.analysis import BinNumbers, NamedBins
from uspjob.seismic.bins.bin_grid import BinGrid
from uspjob.seismic.semblance import evidence
from uspjob.seismic.semblance.scan import VelocityScan
from uspjob.seismic.semblance.supergathers import FEWEST_CLASSES, Supergathers
from uspjob.seismic.velocities.table_writing import table_text
from uspjob.seismic.velocities.velocity_cards import Vels
from uspjob.surroundings import resolved

# The nodes at which picks are tried on offsets that they have not seen. More find a fainter event, and cost time.
_TRIED_NODES = 16
# That trial takes one in so many of the scan's velocities.
_TRIED_ONE_IN = 2
# The times of a guess, as shares of the traces' length.
_GUESSED_TIMES = (0.1, 0.25, 0.5, 0.9)
# In metres a second: a guess starts with this, which is usual for wet sediment.
_GUESSED_TOP = 1600
# In metres a second: it rises by this in each second of time.
_GUESSED_RISE = 900
_GUESS_NOTE = "# cmpvel could not pick. These velocities were its guess, and no measurement.\n"


def too_thin(plan: Supergathers) -> str:
    if plan.fullest >= FEWEST_CLASSES:
        return ""
    return (
        f"it is too thin to pick: the fullest supergather of {plan.mix} bins has {plan.fullest} different offsets, "
        f"and {FEWEST_CLASSES} are needed; give a wider --mix, or write the table by hand"
    )


def no_picks(semblance: Semblance, offsets: Array, given: Span | None) -> str:
    if not evidence.has_events(semblance.panels):
        advice = f"give other --velocities than {given}, " * bool(given)
        return (
            f"no event is coherent across the offsets, so there is nothing to pick; {advice}check the geometry, and "
            "filter the noise"
        )
    if not evidence.has_moveout(*semblance):
        return (
            f"its events are flat across the offsets, which reach {offsets.max():.4g}: the spread is too short "
            "to show a velocity, or the moveout has been corrected already; write the table by hand"
        )
    return ""


def unconfirmed(analyser: Analyser, scan: VelocityScan) -> str:
    """Alternate classes of offset are scanned apart. That takes enough of them for each half to show a hyperbola."""
    plan = analyser.plan
    if plan.fullest < 2 * FEWEST_CLASSES:
        return ""
    scan = scan._replace(velocities=scan.velocities[::_TRIED_ONE_IN])
    is_odd = np.arange(len(plan.offsets)) % 2 == 1
    halves = [plan.with_classes(is_odd), plan.with_classes(~is_odd)]
    nodes = analyser.spread_nodes(_TRIED_NODES)
    for half in halves:
        nodes = np.intersect1d(nodes, half.filled_nodes)
    if not len(nodes):
        return ""
    odd, even = (semblance_at(nodes, analyser.source, analyser.reader, scan, half).panels for half in halves)
    if confirming.confirm_each_other(odd, even, scan.times, np.log(scan.velocities)):
        return ""
    return "picks from half of its offsets do not fit the other half, so they would follow noise; filter that"


def way_on(parameters: Cmpvel, analyser: Analyser, places: Sequence[BinNumbers]) -> str:
    """Leaves a table to edit, and gives the commands that draw it and that change it."""
    names = parameters.paths("reads").get("input")
    data = shlex.join(names) if names and names != (IN_MEMORY,) else "FILE"
    is_area = len(analyser.plan.lines) > 1
    bins = NamedBins(place if is_area else BinNumbers(None, place.cmp) for place in places)
    if not (path := parameters.guess or _beside(parameters.output_path)):
        return f"  To see why:  cmpvel -N {data} --plot picks.png --cmps {bins} -O picks.vel"
    if os.path.lexists(resolved(path)):
        lead = f"{path} is left as it was, to be edited."
    else:
        with open_destination(path) as destination:
            destination.write((_guess(analyser) + _GUESS_NOTE).encode())
        lead = f"{path} has a guess, to be edited."
    return (
        f"  {lead}\n"
        f"  To see it over the semblance:  cmpvel -N {data} -VT {shlex.quote(path)} --plot picks.png --cmps {bins}\n"
        f"  To pick in a window:           uspjob pick {data} -VT {shlex.quote(path)}"
    )


def _beside(output: str | None) -> str | None:
    return f"{output}.guess" if output and not output.startswith("/dev/") else None


def _guess(analyser: Analyser) -> str:
    """One function for all bins. It takes nothing from the semblance, whose peaks have just been found to be noise."""
    source = analyser.source
    line, cmp = analyser.plan.bin_of(int(analyser.spread_nodes(1)[0]))
    top = min(from_metres(_GUESSED_TOP, source.length_unit), source.line.get("RepVel") or math.inf)
    cards = []
    for share in _GUESSED_TIMES:
        time = float(f"{share * analyser.coarse.times[-1]:.2g}")
        velocity = float(f"{top * (1 + _GUESSED_RISE / _GUESSED_TOP * time / 1000):.2g}")
        cards.append(Vels(cmp, time, velocity, line if len(analyser.plan.lines) > 1 else None))
    return table_text(cards, BinGrid.of(source.line))
