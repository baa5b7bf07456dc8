"""The time of the sections at which cmpsignal's reflections end."""

import math
from collections.abc import Callable

from uspjob.engine.reading import Reader
from uspjob.formats.reading.sources import Source
from uspjob.seismic.agreement.signal_section import SignalSection


def signal_ends(origin: str | Source, reader: Reader, sections: Source, tell: Callable[[str], None]) -> float:
    """In seconds. Without any reflections it is infinite, since nothing then says where to look."""
    signal = SignalSection.of(reader.open_second(origin), reader)
    live = signal.headers.live()
    if not (ranges := signal.extent.ranges):
        tell("the signal has no reflections, so all frequencies go down to the bottom")
        return math.inf
    last = float(signal.axis.times[ranges[-1][1]])
    if velocity := signal.line.get("RepVel"):
        own = sections.read(0, sections.line.get("NumTrc")).word("RfSrEl")
        datums = signal.headers.word("RfSrEl")[live]
        # Sections with no replacement velocity lie on the floating datum, which a delivered signal keeps in GrpElv.
        above = own.max() - datums if sections.line.get("RepVel") else -signal.lifts[live]
        last += 2000 * float(above.max()) / velocity
    tell(f"the signal ends at {last:.0f} ms; well below that, only the low frequencies are migrated")
    return max(last, sections.line.interval) / 1000
