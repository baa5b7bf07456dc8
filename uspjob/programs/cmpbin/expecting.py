"""cmpbin's GRID card against the coordinates, and the bins that it gives."""

from collections.abc import Iterator
from typing import Any

from uspjob.formats.traces.line import GRID_WORDS
from uspjob.programs.cmpbin import Cmpbin
from uspjob.programs.cmpbin.binning import Binning, conversion_share
from uspjob.running.doubts import Contradiction
from uspjob.running.expecting import Expected, Files
from uspjob.seismic.bins.bin_grid import BinGrid


def doubts(parameters: Cmpbin, given: Expected, _files: Files) -> Iterator[Contradiction]:
    if parameters.listed and given.ends.size:
        binning = Binning.of_card(conversion_share(parameters.vp_vs), parameters.listed[0])
        places = binning.places(*given.ends * (parameters.coordinate_scale or 1))
        if share := ((places < 0) | (places >= binning.counts)).any(axis=1).mean():
            how_many = "all" if share == 1 else f"about {max(share, 0.01):.0%}"
            yield Contradiction(f"{given.name}: by a sample, {how_many} of its traces lie off this grid", "x", "GRID")


def result(parameters: Cmpbin, given: Expected, _files: Files) -> Expected:
    given = given.without(*GRID_WORDS, "NumRec")
    if not parameters.listed:
        return given
    card: Any = parameters.listed[0]
    grid = BinGrid(card.x, card.y, card.bearing, card.dx, card.dy, card.nx, card.ny)
    return given._replace(line=grid.in_line(given.line))
