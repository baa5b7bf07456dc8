"""Opens a table or a model, whichever -VT names, for the traces of a source."""

import functools
import os

import numpy as np

from cards.text import TextError, read_text
from uspjob import report
from uspjob.arrays import Array, Range, pair_keys, repeats
from uspjob.engine.reading import Reader
from uspjob.errors import DataError
from uspjob.formats.reading.sources import Source
from uspjob.formats.traces.block import Block
from uspjob.formats.traces.headers import BIN_INDICES
from uspjob.running import moveouts
from uspjob.running.flags.model import ModelFlags
from uspjob.seismic.bins.bin_centres import point_words
from uspjob.seismic.bins.members import read_binned
from uspjob.seismic.survey.sections import Stations, track_along
from uspjob.seismic.velocities import model_files, model_headers, overburden, placing
from uspjob.seismic.velocities.conversion import Conversion
from uspjob.seismic.velocities.model_files import Model
from uspjob.seismic.velocities.overburden import ByBins, ByCoordinates, ByNumbers, Locator, Overburden
from uspjob.surroundings import resolved


def is_table(flags: ModelFlags) -> bool:
    """Text is a table. So is a pipe, which cannot be looked at first."""
    origin = flags.velocity
    if not isinstance(origin, str):
        return isinstance(origin, list)
    if flags.velocity_shape or not (origin == "-" or os.path.exists(resolved(origin))):
        return False
    try:
        return not os.path.isfile(resolved(origin)) or isinstance(read_text(resolved(origin)), str)
    except TextError:
        return False


def with_overburden(flags: ModelFlags, source: Source, reader: Reader, dx: float = 0) -> tuple[Source, Overburden]:
    """The source comes back with its bins found, if they are needed. `dx` is its spacing, if the caller knows that."""
    if is_table(flags):
        source, found = _of_table(flags, source, reader)
    elif cube := _cube_in(flags, reader):
        source, found = _with_bin_numbers(source, reader, cube.name), _of_cube(flags, cube, source, reader)
    else:
        source, found = _of_section(flags, source, reader, dx)
    if source.line.is_delivered and (velocity := source.line.get("RepVel")):
        start = reader.preview(source)
        found = found.on_a_datum(velocity) if (start.word("RfSrEl") != start.word("GrpElv")).any() else found
    return source, found


def _of_table(flags: ModelFlags, source: Source, reader: Reader) -> tuple[Source, Overburden]:
    assert isinstance(flags.velocity, str | list)
    table = moveouts.table_for(flags.velocity, source)
    if cause := table.imaginary():
        raise DataError(cause)
    found = overburden.of_table(table)
    return _with_bin_numbers(source, reader, table.name) if found.locator else source, found


def _with_bin_numbers(source: Source, reader: Reader, name: str) -> Source:
    source = reader.with_bins(source)
    start = reader.preview(source)
    if start.live().any() and not any(start.word(word).any() for word in BIN_INDICES):
        raise DataError(
            f"{source.name}: it has no bin numbers (DphInd), which {name} needs; cmpbin or trhead sets them"
        )
    return source


def _depth_step(flags: ModelFlags, model: Model) -> float:
    if not (dz := flags.velocity_dz or model.dz):
        raise DataError(f"{model.name}: {model.dz_basis}; if it is in depth, give its step with --velocity-dz")
    if model.dz_basis and not flags.velocity_dz:
        report.inform(f"{model.name}: depth step {dz:g} ({model.dz_basis})")
    return dz


def _of_section(flags: ModelFlags, source: Source, reader: Reader, dx: float) -> tuple[Source, Overburden]:
    model = flags.model(reader, 0 if source.line.is_depth else source.line.interval)
    placing.check_units(model, source.length_unit)
    dz = _depth_step(flags, model)
    known = Conversion.of_model(model.values, model.first_depth, dz)
    locator: Locator | None = None
    if np.ptp(model.values, axis=0).any():
        words = point_words(source, reader)
        if words and model.points is not None and not (model.point_units or flags.velocity_dx):
            track = track_along(model.points)
            order = np.argsort(stations := track.along(model.points), kind="stable")
            locator = ByCoordinates(model.name, known._replace(times=known.times[order]), stations[order], track, words)
        else:
            source = reader.with_bins(reader.rereadable(source))
            locator = _by_numbers(flags, model, known, *_section_of(source, reader, dx, model))
    bottom = model.first_depth + dz * (model.values.shape[1] - 1)
    return source, Overburden.around(model.name, known, locator)._replace(dz=dz, bottom=bottom)


def _section_of(source: Source, reader: Reader, dx: float, model: Model) -> tuple[Stations, Range | None]:
    """Without coordinates: its stations, and the bin numbers of those."""
    binned = read_binned(source, reader)
    if len(binned) and np.ptp(binned["line"]) and np.ptp(binned["cmp"]):
        raise DataError(
            f"{model.name}: it lies along one line, but {source.name} is a volume; give one trace or a cube"
        )
    bins = Range.of(binned["cmp"].astype(np.int64)) if len(binned) and np.ptp(binned["cmp"]) else None
    length = source.line.get("NumTrc") if source.line.get("NumTrc") > 1 else source.count or 0
    number = bins.size if bins else length
    spacing = dx or abs(source.line.get("ILClIn")) or max(source.line.get("Dx1000"), 0) / 1000
    if not spacing and number != len(model.values):
        raise DataError(
            f"{source.name}: it has no coordinates and no spacing, and {number} traces where {model.name} has "
            f"{len(model.values)}, so nothing places the model under it"
        )
    return Stations(0, spacing or model.spacing or 1, number), bins


def _by_numbers(flags: ModelFlags, model: Model, known: Conversion, section: Stations, bins: Range | None) -> Locator:
    placed = placing.place(model._replace(point_units=None), section, flags.velocity_dx or model.spacing, report.inform)
    if cause := placing.uncovered(model.name, placed, section):
        report.warn(f"{cause}; its edge values are held")
    return ByNumbers(known, placed.positions, section, bins)


def _cube_in(flags: ModelFlags, reader: Reader) -> Source | None:
    """The model's traces, if they have several inlines of several bins."""
    if flags.velocity_shape or not model_files.has_headers(flags.velocity):
        return None
    assert isinstance(flags.velocity, str | Source)
    with report.Report().active():
        source = model_files.opened(flags.velocity, reader)
        source = reader.with_bins(source, must_be_sure=False)
        binned = read_binned(source, reader)
    sizes = [len(np.unique(binned[word])) for word in ("line", "cmp")]
    return source if min(sizes) > 1 and max(sizes) < len(binned) else None


def _of_cube(flags: ModelFlags, cube: Source, source: Source, reader: Reader) -> Overburden:
    binned = read_binned(cube, reader)
    lines, crosslines = (Range.of(binned[word].astype(np.int64)) for word in ("line", "cmp"))
    if lines.size * crosslines.size != len(binned) or repeats(pair_keys(binned["line"], binned["cmp"])):
        raise DataError(
            f"{cube.name}: a model's cube needs one live trace in each of its {lines.size} by {crosslines.size} bins, "
            f"but it has {len(binned)}"
        )
    traces = np.empty((lines.size, crosslines.size), np.int64)
    traces[lines.place(binned["line"]), crosslines.place(binned["cmp"])] = binned["trace"]
    step, basis = (
        (cube.line.interval, "") if cube.line.is_depth else model_headers.depth_step(cube, source.line.interval)
    )
    first_depth = cube.line.origin if flags.velocity_z0 is None else flags.velocity_z0
    slowest, fastest = np.stack(list(reader.map_blocks(cube, functools.partial(_ranges_in, cube.name))), axis=1)
    extremes = np.stack([slowest.min(axis=0), fastest.max(axis=0)])
    model = Model(cube.name, extremes, dz=step, dz_basis=basis, unit=cube.length_unit)
    placing.check_units(model, source.length_unit)
    dz = _depth_step(flags, model)
    locator = ByBins(cube, first_depth, dz, lines, crosslines, traces)
    found = Overburden.around(cube.name, Conversion.of_model(extremes, first_depth, dz), locator)
    return found._replace(dz=dz, bottom=first_depth + dz * (cube.layout.samples - 1))


def _ranges_in(name: str, block: Block) -> Array:
    """The least and the greatest velocity at each depth."""
    rows = np.flatnonzero(block.live())
    values = block.floats(rows)
    for row, sample in np.argwhere(~(np.isfinite(values) & (values > 0)))[:1]:
        place = f"trace {block.start + rows[row] + 1}, sample {sample + 1}"
        raise DataError(f"{name}: {place}: the velocity {values[row, sample]:g} is not positive and finite")
    return np.stack([values.min(axis=0, initial=np.inf), values.max(axis=0, initial=0)])
