"""azfilt's work on a block, and its printout."""

import contextlib
import functools
import itertools
import os
from typing import NamedTuple

import numpy as np

from uspjob import report
from uspjob.arrays import Array
from uspjob.engine.outputs import Output
from uspjob.engine.reading import Reader
from uspjob.errors import DataError
from uspjob.formats.files.output import Destination
from uspjob.formats.reading.sources import Source
from uspjob.formats.traces import headers
from uspjob.formats.traces.block import Block
from uspjob.programs.azfilt import Azfilt
from uspjob.running import operations
from uspjob.seismic.survey import azimuth
from uspjob.surroundings import resolved, say

# The length of the histogram's longest bar.
_BAR_COLUMNS = 40


class Sector(NamedTuple):
    """A filter on blocks. `tally` names its counts: five totals, then the live and the kept histograms."""

    start: float
    end: float
    passes: bool
    mark_dead: bool
    bin_size: float
    tally: str
    reciprocal: bool
    open_end: bool

    def apply(self, block: Block, counted: bool) -> Block:
        live = block.live()
        east, north, has_coordinates = azimuth.receiver_to_source(block)
        degrees = azimuth.azimuths(east, north)
        is_inside = azimuth.in_sector(degrees, self.start, self.end, self.open_end)
        if self.reciprocal:
            is_inside |= azimuth.in_sector(degrees + 180, self.start, self.end, self.open_end)
        rejected = live & (is_inside != self.passes)
        if counted:
            coincident = live & (east == 0) & (north == 0)
            unplaced = live & ~has_coordinates
            totals = [block.size, *map(np.count_nonzero, (live, rejected, coincident, unplaced))]
            histograms = [azimuth.histogram(degrees[chosen], self.bin_size) for chosen in (live, live & ~rejected)]
            report.tally(self.tally, np.concatenate([totals, *histograms]))
            block.word("SrPtXC")  # Warns of a junk scalar.
        block = block._replace(zeroed=rejected if block.zeroed is None else block.zeroed | rejected)
        return block.with_dead(rejected | ~live) if self.mark_dead else block


def operate(parameters: Azfilt, source: Source, reader: Reader, output: Output) -> Source:
    limits = (parameters.start, parameters.end)
    tally = f"azfilt {len(output.history)}"
    sector = Sector(
        *limits,
        parameters.passes,
        parameters.mark_dead,
        parameters.bin_size,
        tally,
        parameters.reciprocal,
        parameters.open_end,
    )
    named = output.side_file(parameters.printout) if parameters.printout else None
    reader.at_end.append(functools.partial(_conclude, source.name, output, sector, output.history[-1], named))
    return operations.on_headers(source, sector.apply)


def _conclude(name: str, output: Output, sector: Sector, command: str, named: Destination | None) -> None:
    counts = report.take_tally(sector.tally)
    live = counts[1]
    unplaced = counts[4]
    if live == unplaced:
        raise DataError(f"{name}: no live trace has coordinates in {', '.join(headers.COORDINATES)}")
    if unplaced:
        report.warn(f"{name}: {unplaced} of {live} live traces have no coordinates, and count as 0 degrees")
    text = _printout(name, sector, command, counts)
    if named:
        named.write(text.encode("utf-8", "surrogateescape"))
    else:
        _write_default(text, output)


def _printout(name: str, sector: Sector, command: str, counts: Array) -> str:
    total, live, rejected, coincident, _ = counts[:5].tolist()
    before, after = counts[5:].reshape(2, -1).tolist()
    lines = [command, f"input: {name}", ""]
    totals = {"traces read": total, "dead on input": total - live, "live": live, "kept": live - rejected}
    totals |= {"rejected": rejected, "source on receiver": coincident}
    lines += [f"{what:20}{number:12}" for what, number in totals.items()]
    lines += ["", f"{'from':>8}{'to':>8}{'live':>12}{'kept':>12}"]
    scale = _BAR_COLUMNS / max(before)
    for index, (found, kept) in enumerate(zip(before, after, strict=True)):
        low = index * sector.bin_size
        high = min((index + 1) * sector.bin_size, 360)
        bar = ("#" * round(kept * scale)).ljust(round(found * scale), ".")
        lines.append(f"{low:8g}{high:8g}{found:12}{kept:12}  {bar}".rstrip())
    return "\n".join(lines) + "\n"


def _write_default(text: str, output: Output) -> None:
    for attempt in itertools.count():
        name = f"AZFILT.{os.getpid()}" + (f".{attempt}" if attempt else "")
        try:
            with open(resolved(name), "x", encoding="utf-8", errors="surrogateescape") as file:
                output.committing.push(functools.partial(_remove_on_failure, os.path.abspath(resolved(name))))
                file.write(text)
            return report.note(f"the printout is {name}")
        except FileExistsError:
            continue
        except OSError as error:
            with contextlib.suppress(OSError):
                os.unlink(resolved(name))
            return say(f"azfilt: cannot write {name}: {error.strerror}; the printout follows\n{text}")


def _remove_on_failure(path: str, failure: type[BaseException] | None, *_: object) -> None:
    if failure:
        with contextlib.suppress(OSError):
            os.unlink(path)
