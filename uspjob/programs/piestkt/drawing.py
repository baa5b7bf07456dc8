"""The picture from which to choose BEAMWIDTH: the wedge, each angle's share, and the sections before and after."""

import os
from typing import Any, NamedTuple

import numpy as np

from uspjob.arrays import Array
from uspjob.formats.files.output import Destination
from uspjob.pictures import canvas, panels, views
from uspjob.programs.piestkt.beams import Beam
from uspjob.programs.piestkt.pie import PieFilter
from uspjob.programs.piestkt.records import Filtering, RecordPiece, spectrum_of
from uspjob.programs.piestkt.spectrum import draw_spectrum


class Shown(NamedTuple):
    """`sections` are the plain sum, the result and what was rejected. Each of the `beams` has one of the `shares`."""

    sections: list[Array]
    power: float
    has_gain: bool
    beams: list[Beam]
    shares: Array


def draw(piece: RecordPiece, filtering: Filtering, shown: Shown, destination: Destination) -> None:
    figure = canvas.new_figure(17, 11)
    above, below = figure.subfigures(2)
    spectrum_axes, share_axes = above.subplots(1, 2, width_ratios=[2, 1])
    # The filter's own spectrum stops at F4, so it is made anew up to the grid's limit.
    design = filtering.design
    nyquist = design.slowest / (4 * design.dz)
    whole = PieFilter(filtering.velocity(), filtering.traces, design._replace(corners=(0, 0, nyquist, nyquist)))
    title = f"{os.path.basename(piece.source.name)}, record {piece.beam.record}"
    draw_spectrum(spectrum_axes, whole, spectrum_of(whole, piece.read(), piece.beam), design, piece.beam, title)
    _draw_shares(share_axes, shown.beams, shown.shares)
    line = piece.source.line.set(Dx1000=1000 * design.dx, Dz1000=1000 * design.dz)
    found = [views.of_section(title, values, line) for title, values in _titled(shown).items()]
    found = [view.with_gain(view.values, "with GSCL's gain") for view in found] if shown.has_gain else found
    panels.draw_row(below, found, 99, False, False)
    canvas.save(figure, destination)


def _titled(shown: Shown) -> dict[str, Array]:
    plain, result, rejected = shown.sections
    energy = np.nansum(plain**2) or 1
    kept = np.nansum((plain - rejected) ** 2)
    title = "The result"
    if shown.power != 1:
        # A power stack has a size of its own.
        factor = np.sqrt(kept / (np.nansum(result**2) or 1))
        result = result * factor
        title += f" of IPOW {shown.power:g}, times {factor:.3g}"
    return {
        "The plain sum": plain,
        f"{title}: {kept / energy:.0%} of its energy": result,
        f"Rejected: {np.nansum(rejected**2) / energy:.0%}": rejected,
    }


def _draw_shares(axes: Any, beams: list[Beam], shares: Array) -> None:
    stated, wedges = np.array([(beam.stated_angle, beam.angle) for beam in beams]).T
    steps = np.diff(np.unique(stated))
    axes.bar(stated, 100 * shares, 0.8 * steps.min() if len(steps) else 1)
    axes.set(xlabel="ANGLE (degrees)", ylabel="Share of the stack (%)")
    if not np.allclose(stated, wedges):
        marked = np.unique(np.linspace(0, len(beams) - 1, 7).round().astype(int))
        top = axes.secondary_xaxis("top")
        top.set_xticks(stated[marked], [f"{angle:.3g}" for angle in wedges[marked]])
        top.set_xlabel("Refracted, as the wedge has it")
    canvas.set_title(axes, "Each angle's share of the stack")
