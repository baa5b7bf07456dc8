"""cmpmigrate's work: the stack's grid and band, the migration that suits the velocity, and the result's traces."""

import functools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from uspjob import report
from uspjob.engine.disk_matrix import DiskMatrix
from uspjob.engine.outputs import Output
from uspjob.engine.reading import Reader, TraceRange
from uspjob.errors import DataError
from uspjob.formats.reading.sources import Source
from uspjob.formats.traces.block import Block
from uspjob.formats.traces.layout import block_bytes
from uspjob.formats.traces.line import TITLES, Contents, LineHeader
from uspjob.programs.cmpmigrate import Cmpmigrate, by_wavenumber, passes
from uspjob.programs.cmpmigrate.plan import Plan, StackBand, from_time_zero, moved
from uspjob.running import components
from uspjob.running.overburden import is_table, with_overburden
from uspjob.seismic.bins import lattice
from uspjob.seismic.bins.lattice import Lattice
from uspjob.seismic.signals.resampling import PASSED
from uspjob.seismic.signals.sampling import TimeAxis, round_step
from uspjob.seismic.velocities.conversion import Conversion, Stretch
from uspjob.seismic.velocities.overburden import Overburden

# A depth step or --fmax that leaves out this share of the stack's energy is spoken of.
_LOST_SHARE = 0.1
# The traces may start this many times their own length after time 0. The work grows with its square.
_LATEST_START = 20
# A wavelength may span this many bins. More comes from a slip in a unit, and the padding would dwarf the stack.
_MOST_BINS_A_WAVELENGTH = 5000


def run(parameters: Cmpmigrate, source: Source, reader: Reader, output: Output) -> None:
    axis = _axis(source)
    source = reader.with_bins(reader.stored(source))
    bins = _bins(parameters, source, reader)
    if is_table(parameters) and (parameters.dz or parameters.depth):
        raise DataError(
            f"{parameters.velocity}: a table migrates in time, so --dz and --depth do not apply; see trdepth"
        )
    source, overburden = with_overburden(parameters, source, reader, bins.dx)
    band = StackBand.of(source, reader)
    _require_sensible_bins(source, bins, overburden.slowest * band.period / 1000)
    depths = _depths(parameters, source, overburden, band) if overburden.dz else None
    highest = _highest(parameters, source, band)
    plan = Plan(source, bins, overburden, axis, highest, band.period, 1000 / min(highest, band.highest_strong), depths)
    spacings = f"{bins.dx:g} by {bins.dy:g}" if bins.dy else f"{bins.dx:g}"
    report.inform(f"a {'depth' if depths else 'time'} migration to {plan.highest:.3g} Hz, on bins of {spacings}")
    if overburden.is_uniform:
        image = by_wavenumber.migrated(plan, reader, output)
    else:
        from uspjob.programs.cmpmigrate import by_frequency

        image = by_frequency.migrated(plan, reader, output)
    writer = output.start(source, _line(plan), plan.traces)
    work = functools.partial(_Result.of(plan).blocks, image)
    writer.write_pieces(work, reader.ranges(source, passes.PIECE_BLOCKS), block_bytes(passes.HELD_BLOCKS))


def _axis(source: Source) -> TimeAxis:
    given = TimeAxis.required(source)
    if (axis := from_time_zero(given)).size < 2 or given.size < 2:
        raise DataError(f"{source.name}: its traces end at {given.last:g} ms, which leaves nothing to migrate")
    if given.origin > _LATEST_START * given.size * given.interval:
        raise DataError(
            f"{source.name}: its traces start at {given.origin:g} ms, over {_LATEST_START} times their length; "
            "migrate longer ones, or give another --start-time"
        )
    return axis


def _bins(parameters: Cmpmigrate, source: Source, reader: Reader) -> Lattice:
    if components.mixture(source, reader):
        raise DataError(f"{source.name}: it has several components; migrate each, after tredit --component")
    if lattice.has_gathers(reader.preview(source)) or source.line.get("AngInc") and source.line.get("NumRec") > 1:
        raise DataError(f"{source.name}: it holds gathers, but this migrates a stack; cmpnmo and stack3d make one")
    found = lattice.read_lattice(source, reader)
    is_area = found.shape[0] > 1
    found = found._replace(dx=parameters.dx or found.dx, dy=(parameters.dy or found.dy) * is_area)
    for flag in ["--dx"] * (not found.dx) + ["--dy"] * (is_area and not found.dy):
        raise DataError(f"{source.name}: neither its coordinates nor its line header give its bins' size; give {flag}")
    return found


def _require_sensible_bins(source: Source, bins: Lattice, wavelength: float) -> None:
    if wavelength > _MOST_BINS_A_WAVELENGTH * (spacing := min(bins.dx, bins.dy or bins.dx)):
        raise DataError(
            f"{source.name}: its waves are {wavelength:.3g} long, and its bins only {spacing:g}; "
            "check its sample interval, --dx and --dy"
        )


def _highest(parameters: Cmpmigrate, source: Source, band: StackBand) -> float:
    if not parameters.fmax:
        return band.highest_seen if parameters.quick else band.highest
    if parameters.fmax < band.frequencies[1]:
        raise DataError(
            f"{source.name}: --fmax {parameters.fmax:g} lies below {band.frequencies[1]:.3g} Hz, its lowest"
        )
    return min(parameters.fmax, band.highest)


def _depths(parameters: Cmpmigrate, source: Source, overburden: Overburden, band: StackBand) -> TimeAxis:
    given = TimeAxis.of(source)
    dz = round(parameters.dz or overburden.dz, 3)
    depths = TimeAxis(0, dz, math.floor((parameters.depth or overburden.bottom) / dz + 1e-6) + 1)
    depths.require_sensible(source.name, given, "--dz or --depth")
    if depths.last > overburden.bottom + overburden.dz:
        report.warn(
            f"{overburden.name}: it ends at a depth of {overburden.bottom:g}; "
            f"its last velocities are held down to {depths.last:g}"
        )
    mean = 2000 * depths.last / float(overburden.extremes.times_at(np.array([depths.last])).mean())
    if band.share_above(held := PASSED * mean / (4 * dz)) > _LOST_SHARE:
        finer = round_step(PASSED * mean / (4 * band.highest))
        report.warn(
            f"{source.name}: a depth step of {dz:g} holds its band only to about {held:.3g} Hz, and the rest is "
            f"filtered out; for all of it, give --dz {finer:g}"
        )
    return depths


def _line(plan: Plan) -> LineHeader:
    line = plan.source.line
    if line.contents and line.is_delivered:
        line = line._replace(contents=Contents(TITLES["image"], line.contents.datum))
    if not plan.depths:
        return line
    is_line = plan.lattice.shape[0] == 1 and not line.get("Dx1000")
    return plan.depths.in_other_domain(line.set(Dx1000=round(1000 * plan.lattice.dx)) if is_line else line)


class _Result(NamedTuple):
    """The image's levels are on `axis`. Under a uniform velocity they are times, and may need a `stretch`."""

    given: TimeAxis
    axis: TimeAxis
    is_depth: bool
    stretch: Stretch | None
    conversion: Conversion

    @classmethod
    def of(cls, plan: Plan) -> "_Result":
        overburden = plan.overburden
        stretch = None
        if plan.depths and overburden.is_uniform:
            stretch = Stretch.between(plan.axis, plan.depths, True, overburden.slowest, overburden.fastest)
        axis = plan.depths if plan.depths and not stretch else plan.axis
        return cls(TimeAxis.of(plan.source), axis, bool(plan.depths), stretch, overburden.extremes)

    def blocks(self, image: DiskMatrix, traces: TraceRange) -> Iterator[Block]:
        whole = traces.read()
        levels = image.read(slice(self.axis.size), slice(whole.start, whole.start + whole.size))
        for first in range(0, whole.size, size := whole.layout.traces_in(1 / 4)):
            block = whole.select(slice(first, first + size))
            values = np.ascontiguousarray(levels[:, first : first + size].T)
            if self.stretch:
                values = self.stretch.applied(values, self.conversion)
            elif not self.is_depth:
                # What was recorded before time 0 stays as it is.
                values = moved(values, self.axis, self.given, block.floats())
            values[~block.live()] = 0
            if not np.isfinite(values).all():
                raise DataError(
                    f"{block.layout.name}: its migration is too large for 32-bit floats; scale it with trmath"
                )
            yield block.with_samples(values)
