"""cmpvel's work. A coarse scan finds the range, a fine one the semblance, and then all nodes are picked together."""

import contextlib
import math
from typing import NamedTuple

import numpy as np

from uspjob import report
from uspjob.arrays import Array, require_memory
from uspjob.engine.outputs import Output
from uspjob.engine.reading import Reader
from uspjob.errors import DataError
from uspjob.formats.files.output import open_destination
from uspjob.formats.reading.sources import Source
from uspjob.pictures import canvas, velocity_panels
from uspjob.programs.cmpvel import Cmpvel, picking, refusing, smooth_field
from uspjob.programs.cmpvel.from_ground import GroundVelocities
from uspjob.running import moveouts
from uspjob.running.analysis.analyser import Analyser
from uspjob.running.analysis.scanning import semblance_at
from uspjob.seismic.bins.bin_grid import BinGrid
from uspjob.seismic.semblance import evidence
from uspjob.seismic.semblance.supergathers import Supergathers
from uspjob.seismic.velocities.model_files import Model, model_with_headers
from uspjob.seismic.velocities.table_writing import table_text
from uspjob.seismic.velocities.velocity_cards import Vels
from uspjob.seismic.velocities.velocity_table import VelocityTable

# About the bytes that picking takes for each cell of the panels.
_BYTES_A_CELL = 40
# A warning is given if this share of the semblance along the picks lies at an end of the scan. Empirical.
_MOST_AT_EDGE = 0.2
# Where the scan starts below this velocity, the table has tenths.
_TENTHS_BELOW = 500
# The nodes that --plot shows.
_NODES_DRAWN = 3


class _Picked(NamedTuple):
    """Without `cards`, the `story` is why it cannot pick."""

    cards: list[Vels]
    story: str


def run(parameters: Cmpvel, source: Source, reader: Reader, output: Output) -> None:
    if parameters.plot:
        canvas.require_matplotlib("--plot")
    tell = output.printout(parameters.printout)
    analyser = Analyser.of(source, reader, parameters, parameters.every)
    given = moveouts.table_for(parameters.table, analyser.source) if parameters.table else None
    ground = model_with_headers(parameters.ground, reader) if parameters.ground else None
    places = analyser.bins_named(parameters.cmps) if parameters.cmps else analyser.spread_bins(_NODES_DRAWN)

    # The picture takes its name by itself, since it is wanted most where the run fails.
    with open_destination(parameters.plot) if parameters.plot else contextlib.nullcontext() as picture:
        picked = _picked(parameters, analyser, ground) if parameters.needs_output else None
        if picked and ground and not picked.cards:
            picked = _of_the_ground(analyser, ground, picked.story)
        if picture:
            scan = analyser.scan(*parameters.velocities or analyser.range_to_show(given))
            tables = [given] if given else []
            if picked and picked.cards:
                tables.append(VelocityTable.of_picks("cmpvel's picks", picked.cards))
            analyses = [analyser.analysis_at(place, scan) for place in places]
            canvas.save(velocity_panels.figure(analyses, tables, source.length_unit), picture)
    if not picked:
        return
    if not picked.cards:
        raise DataError(f"{source.name}: {picked.story}\n{refusing.way_on(parameters, analyser, places)}")
    tell(picked.story)
    output.result = picked.cards
    if output.target.destination:
        output.target.destination.write(table_text(picked.cards, BinGrid.of(source.line)).encode())


def _picked(parameters: Cmpvel, analyser: Analyser, ground: Model | None) -> _Picked:
    plan = analyser.plan
    name = analyser.source.name
    if cause := refusing.too_thin(plan):
        return _Picked([], cause)
    if parameters.velocities:
        low, high = parameters.velocities
    else:
        first_look = analyser.first_look()
        if not evidence.has_moveout(*first_look):
            return _Picked([], refusing.no_picks(first_look, plan.offsets, None))
        low, high = analyser.range_of_events(first_look)
    scan = analyser.scan(low, high)
    shape = (len(plan.lines), len(plan.cmps), len(scan.times))
    require_memory(_BYTES_A_CELL * math.prod(shape) * len(scan.velocities), name, "give a larger --every")
    panels, flat = semblance = semblance_at(
        np.arange(math.prod(shape[:2])), analyser.source, analyser.reader, scan, plan
    )
    if cause := refusing.no_picks(semblance, plan.offsets, parameters.velocities) or refusing.unconfirmed(
        analyser, scan
    ):
        return _Picked([], cause)

    expected = GroundVelocities.by(ground, analyser, scan.times) if ground else None
    found = picking.pick(panels.reshape(*shape, -1), flat.reshape(shape), scan.times, scan.velocities, expected)
    if found.at_edge > _MOST_AT_EDGE:
        report.warn(
            f"{name}: its picks run along an end of the scan, {low:.0f} to {high:.0f}, so they are not to be "
            "believed; give wider --velocities"
        )
    picks = found.velocities.reshape(len(panels), -1).round(1 if low < _TENTHS_BELOW else 0)
    story = (
        f"{len(picks)} places are picked, from supergathers of {plan.mix} bins; "
        f"velocities run from {picks.min():g} to {picks.max():g}, "
        f"and below {found.last_event:.0f} ms there is no event, so the last layer goes on"
    )
    return _Picked(_cards(plan, found.times, picks), story)


def _of_the_ground(analyser: Analyser, ground: Model, cause: str) -> _Picked:
    knots = smooth_field.knots_over(analyser.coarse.times)
    expected = GroundVelocities.by(ground, analyser, knots)
    velocities = np.exp(expected.logs).reshape(-1, len(knots)).round(1)
    seen = np.interp(0.5, expected.trust[0].mean(axis=0)[::-1], knots[::-1])
    report.warn(
        f"{analyser.source.name}: it gives no picks, so the velocities are those of {ground.name}, which are a guess "
        f"below about {seen:.0f} ms. The cause: {cause}"
    )
    story = f"{len(velocities)} places get velocities of {velocities.min():.0f} to {velocities.max():.0f}"
    return _Picked(_cards(analyser.plan, knots, velocities), story)


def _cards(plan: Supergathers, times: Array, picks: Array) -> list[Vels]:
    """A single line has no inline."""
    places = (plan.bin_of(node) for node in range(len(picks)))
    return [
        Vels(cmp, time, velocity, line if len(plan.lines) > 1 else None)
        for (line, cmp), own in zip(places, picks.tolist(), strict=True)
        for time, velocity in zip(times.tolist(), own, strict=True)
    ]
