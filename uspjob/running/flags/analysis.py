"""The flags of a velocity analysis, which cmpvel and uspjob pick share."""

from collections.abc import Iterator
from typing import NamedTuple

from cards.numbers import fortran_number
from uspjob.formats.words.units import KILOMETRE_SPEEDS
from uspjob.parameters import Span, count, option, positive, span, table
from uspjob.parameters.flags import Flags
from uspjob.seismic.velocities.velocity_cards import Vels

# More bins come from a slip.
_MOST_BINS = 200


class BinNumbers(NamedTuple):
    """A single line needs no inline."""

    inline: int | None
    cmp: int

    def __str__(self) -> str:
        return str(self.cmp) if self.inline is None else f"{self.inline}:{self.cmp}"


class NamedBins(tuple[BinNumbers, ...]):
    def __str__(self) -> str:
        return ",".join(map(str, self))


def _bins(text: str) -> NamedBins:
    found = []
    for each in text.split(","):
        *inline, cmp = (int(fortran_number(part.strip(), int)) for part in each.split(":"))
        if len(inline) > 1:
            raise ValueError(f"{each[:40]!r} is neither CMP nor INLINE:CMP")
        found.append(BinNumbers(inline[0] if inline else None, cmp))
    if len(found) > _MOST_BINS:
        raise ValueError(f"that is more than the limit of {_MOST_BINS} bins")
    return NamedBins(dict.fromkeys(found))


class AnalysisFlags(Flags):
    table: str | list[Vels] | None = option("-VT", table, "TABLE", "picks to lay over the semblance", role="reads")
    cmps: NamedBins | None = option(
        "--cmps", _bins, "CMP,CMP...", "the bins to show; on an area, INLINE:CMP", parts=",", otherwise="a few"
    )
    velocities: Span | None = option(
        "--velocities", span, "LOW:HIGH", "the range to scan", parts=":", otherwise="around the data's events"
    )
    mix: int | None = option(
        "--mix", count, "BINS", "the width of a supergather", otherwise="enough to fill its offsets"
    )
    stretch: float = option("--stretch", positive, "PERCENT", "leave out what moveout would stretch more", 50.0)

    def faults(self) -> Iterator[tuple[str, str]]:
        yield from super().faults()
        if self.velocities and self.velocities.low < KILOMETRE_SPEEDS:
            yield "velocities", "{velocities} must be in m/s or ft/s, as the line is"
