"""trgeom's work. The surveyor's files are read first, and the traces then stream past them."""

import functools
from collections.abc import Callable

import numpy as np

from uspjob import report
from uspjob.engine.outputs import Output
from uspjob.engine.reading import Reader
from uspjob.errors import DataError
from uspjob.formats.meanings import geography
from uspjob.formats.reading.sources import Source
from uspjob.formats.traces import headers
from uspjob.formats.traces.block import Block
from uspjob.programs.trgeom import Record, Trgeom
from uspjob.programs.trgeom.geometry import ENDS, Geometry, read_geometry
from uspjob.programs.trgeom.locating import locate
from uspjob.programs.trgeom.matches import Matches, matches_in
from uspjob.programs.trgeom.storing import HeaderStore, with_station_words
from uspjob.programs.trgeom.telling import Teller
from uspjob.running import operations

# A line runs along x if its receivers stray sideways by less than this share of their span. It then misses 2% of it.
_MOST_ASIDE = 0.2


def operate(parameters: Trgeom, source: Source, reader: Reader, output: Output) -> Source:
    tell = output.printout(parameters.printout)
    geometry = read_geometry(parameters, source, output)
    _warn_if_stale(parameters, source, geometry)
    source = _with_a_match(geometry, source, reader)
    first = reader.preview(source, source.layout.traces_in(1))
    _require_coordinates(geometry, first)
    tally = f"matches {len(reader.at_end)}"
    reader.at_end.append(functools.partial(_conclude, parameters, geometry, tally, source.name, tell))

    formats = {source.layout.format, output.format_for(source) or source.layout.format}
    store = HeaderStore(geometry, formats, source.delays, source.line.origin)
    line = source.line.in_unit(geometry.unit) if geometry.unit != source.length_unit else None
    change = functools.partial(_placed, store, tally)
    placed = operations.on_headers(source, change, line, with_station_words(source.layout))
    if "usp" in formats or not any(isinstance(card, Record) and card.time for card in parameters.listed):
        return placed
    return _starting_as_first(placed.with_layout(has_one_delay=False), reader)


def _placed(store: HeaderStore, tally: str, block: Block, counted: bool) -> Block:
    located = locate(store.geometry, block)
    if counted:
        report.tally(tally, matches_in(store.geometry, block, located))
    return store.stored(block, located)


def _matches_in(geometry: Geometry, block: Block) -> Matches:
    return matches_in(geometry, block, locate(geometry, block))


def _with_a_match(geometry: Geometry, source: Source, reader: Reader) -> Source:
    """If nothing matches, that is said before a later program misses its traces. The first traces mostly settle it."""
    first = _matches_in(geometry, reader.preview(source, source.layout.traces_in(1)))
    if Teller(geometry, first, source.name).has_match:
        return source
    source = reader.rereadable(source)
    every = sum(reader.map_blocks(source, functools.partial(_matches_in, geometry)), Matches())
    Teller(geometry, every, source.name).require_match()
    return source


def _require_coordinates(geometry: Geometry, first: Block) -> None:
    """Those that the first traces have must suit what is to be added to them."""
    name = first.layout.name
    kept = [kind for kind, places in zip(ENDS, geometry.places, strict=True) if not places]
    if kept and (any(geometry.places) or geometry.topography) and geography.units_of(first):
        raise DataError(f"{name}: its {kept[0]}s have longitudes and latitudes, which do not go with lengths")
    located = locate(geometry, first)
    if not (rows := located.is_placed & first.live()).any():
        return
    sources, receivers = (np.array([end.facts[axis][rows] for axis in "xy"]) for end in located.ends)
    if len(kept) == 1 and not (sources if kept == ["source"] else receivers).any():
        report.warn(
            f"{name}: its first {kept[0]}s are at 0, 0, and stay there; if they lack coordinates, give --{kept[0]}s, "
            "which may be the same table"
        )
    along, aside = np.ptp(receivers, axis=1)
    if geometry.topography and (aside > _MOST_ASIDE * along or not (sources.any() or receivers.any())):
        raise DataError(
            f"{name}: --topography takes x for the distance, but its first receivers span {along:.6g} in x and "
            f"{aside:.6g} in y; give --spacing, or tables of stations with their elevations"
        )


def _warn_if_stale(parameters: Trgeom, source: Source, geometry: Geometry) -> None:
    if source.line.get("BinDim") and any(geometry.places):
        report.warn(f"{source.name}: its bins rest on its old places; run cmpbin again")
    for kind, places in zip(ENDS, geometry.places, strict=True):
        if not places and any(vars(card).get(kind) is not None for card in parameters.listed):
            report.warn(
                f"{source.name}: RECORD cards change the numbers of its {kind} stations, but not their coordinates; "
                f"for that, give --{kind}s or --spacing"
            )


def _starting_as_first(source: Source, reader: Reader) -> Source:
    """The line header has the start time of the first live trace, as it would after a pipe."""
    first = reader.preview(source, source.layout.traces_in(1))
    delays = headers.own_delays(first.layout, first.headers, source.line.origin)
    return source.with_line(source.line.set(TmMsFS=float(delays[first.live().argmax()]) / source.line.unit_ms))


def _conclude(parameters: Trgeom, geometry: Geometry, tally: str, name: str, tell: Callable[[str], None]) -> None:
    if matches := report.take_tally(tally):
        Teller(geometry, matches, name).conclude(parameters.listed, tell)
