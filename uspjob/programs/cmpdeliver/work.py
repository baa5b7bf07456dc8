"""cmpdeliver's work. What is on the bins already streams through; a section on other stations is moved in memory."""

from collections.abc import Callable, Iterator

import numpy as np

from uspjob import report
from uspjob.arrays import Array, require_memory
from uspjob.engine.outputs import Output
from uspjob.engine.reading import Reader
from uspjob.errors import DataError
from uspjob.formats.reading.sources import Source
from uspjob.formats.traces.block import Block
from uspjob.formats.traces.line import GRID_WORDS, TITLES, Contents, LineHeader
from uspjob.programs.cmpdeliver import Cmpdeliver, placing
from uspjob.programs.cmpdeliver.bin_table import BinTable
from uspjob.programs.cmpdeliver.lifting import Lift
from uspjob.programs.cmpdeliver.trace_headers import Heading
from uspjob.running import operations
from uspjob.seismic.bins.bin_grid import BinGrid
from uspjob.seismic.signals.sampling import TimeAxis

# What the line header takes from that of the bins.
_LINE_WORDS = (*GRID_WORDS, "Dx1000", "RepVel", "UnitFl", "NumTrc", "NumRec", "NumCmp")
# A section that is moved takes this many times its size in memory.
_COPIES = 4
# In the line's unit: ground that rises less above the datum is not spoken of.
_SLIGHT_RISE = 1

# The samples of the bins from one position up to another.
_Samples = Callable[[int, int], Array]


def run(parameters: Cmpdeliver, source: Source, reader: Reader, output: Output) -> None:
    given = TimeAxis.required(source, may_be_depth=True)
    source = reader.with_bins(reader.stored(source), must_be_sure=not parameters.bins)
    holds = parameters.holds or _guessed(source)
    own = BinTable.of(source, reader)
    bins = BinTable.of(reader.with_bins(reader.open_second(parameters.bins)), reader) if parameters.bins else own
    bins.require_stack()
    _require_same_unit(own, bins)
    if parameters.datum is not None and not (bins.line.get("RepVel") or bins.rows["datum"].any()):
        report.warn(f"{source.name}: it is on no datum, as trstatic would give it one, so --datum is not used")
    elif parameters.datum is not None:
        bins = bins.on_flat_datum(parameters.datum)
    rows, samples, own_datums = _on_the_bins(source, own, bins, holds)
    shifts = _shifts(source, bins, own_datums, holds)
    lift = Lift.by(shifts, given, holds, bins.line.get("RepVel"))
    line = _line(source.line, bins, lift.axis, holds)
    heading = Heading.of(lift.axis, line, rows)

    def blocks() -> Iterator[Block]:
        for first in range(0, len(rows), size := source.layout.traces_in(1)):
            part = slice(first, first + size)
            values = samples(first, first + len(rows[part])) * rows["is_live"][part, None]
            yield heading.block(first, rows[part], lift.applied(values, shifts[part]))

    output.start(source, line, len(rows), new_headers=True).write_blocks(blocks())


def _guessed(source: Source) -> str:
    if source.line.contents and source.line.is_delivered:
        return next(name for name, title in TITLES.items() if title == source.line.contents.title)
    if not source.line.is_depth:
        return "stack"
    return "model" if source.read((source.count or 0) // 2, 1).floats().min() > 0 else "image"


def _require_same_unit(own: BinTable, bins: BinTable) -> None:
    units = own.line.length_unit, bins.line.length_unit
    if all(units) and units[0] != units[1]:
        raise DataError(f"{own.name}: its lengths are in {units[0]}, but those of {bins.name} are in {units[1]}")


def _on_the_bins(source: Source, own: BinTable, bins: BinTable, holds: str) -> tuple[Array, _Samples, Array]:
    """The rows of the bins as this result has them, its samples there, and the datum that those are on."""
    rows = bins.rows.copy()
    rows["ground"] = rows["surface"]
    rows["slow"] = 0
    of_the_ground = ("ground", "slow") if holds == "model" and own.line.get("RepVel") and own.rows["slow"].any() else ()
    if own.has_bins_of(bins):
        for name in ("FoldNm", "RcComp", "is_live", *of_the_ground):
            rows[name] = own.rows[name]
        return rows, _as_they_are(source), own.rows["datum"]
    places = placing.places_of_bins(own, bins)
    rows["is_live"] = placing.is_covered(places, len(own.rows)) | (holds == "model")
    for name in of_the_ground:
        rows[name] = np.interp(places, np.arange(len(own.rows)), own.rows[name])
    datums = np.interp(places, np.arange(len(own.rows)), own.rows["datum"])
    return rows, _moved(source, places, holds), datums


def _as_they_are(source: Source) -> _Samples:
    def samples(first: int, stop: int) -> Array:
        block = source.read(first, stop - first)
        values = np.where(block.live()[:, None], block.floats(), np.float32(0))
        operations.require_finite(values, source.name, block.positions)
        return values

    return samples


def _moved(source: Source, places: Array, holds: str) -> _Samples:
    require_memory(_COPIES * (source.count or 0) * source.layout.stride, source.name, "only one section can be moved")
    values = placing.at_places(_as_they_are(source)(0, source.count or 0), places, holds in ("stack", "image"))
    return lambda first, stop: values[first:stop]


def _shifts(source: Source, bins: BinTable, own_datums: Array, holds: str) -> Array:
    """In the samples' unit. An input on a floating datum, or on none that it states, is on the bins' floating one."""
    is_flat = not np.ptp(own_datums) and (own_datums.any() or source.line.is_delivered)
    rises = bins.rows["datum"] - (own_datums if is_flat else bins.rows["surface"])
    if not rises.any():
        return rises
    if not ((velocity := bins.line.get("RepVel")) or source.line.is_depth):
        raise DataError(f"{bins.name}: it has no replacement velocity, which a change of datum in time needs")
    if rises.min() < -_SLIGHT_RISE and holds in ("stack", "image") and not (is_flat and bins.is_floating):
        report.warn(f"{source.name}: what lies above the datum is cut off, by up to {-rises.min():.0f}")
    shifts = rises if source.line.is_depth else 2000 * rises / velocity
    if np.abs(shifts).min() > source.layout.samples * source.line.interval:
        raise DataError(
            f"{source.name}: the datum lies at least {np.abs(rises).min():.0f} from its surface, which is farther than "
            "its traces reach; give another --datum"
        )
    return shifts


def _line(own: LineHeader, bins: BinTable, axis: TimeAxis, holds: str) -> LineHeader:
    words = {name: bins.line.words[name] for name in _LINE_WORDS if name in bins.line.words}
    if BinGrid.of(bins.line) and len(bins.rows) == bins.line.get("MxDpIn") * bins.line.get("MxLnIn"):
        words |= {"NumTrc": bins.line.get("MxDpIn"), "NumRec": bins.line.get("MxLnIn")}
    words |= {"Dz1000": own.get("Dz1000")} if own.is_depth else {}
    line = LineHeader(words, own.history, is_stack=True, doubts_feet=bins.line.doubts_feet)
    line = axis.in_line(line)._replace(contents=Contents(TITLES[holds]))
    return line.on_datum(bins.flat_datum) if line.get("RepVel") or bins.rows["datum"].any() else line
