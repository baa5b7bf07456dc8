"""The velocity of the sea."""

from uspjob import report
from uspjob.formats.reading.sources import Source
from uspjob.formats.words.units import from_metres

# In metres a second.
WATER_VELOCITY = 1500


def velocity_in(source: Source, given: float | str | None) -> float:
    """That which a flag has `given`, or else the usual one, in the line's unit."""
    if given and not isinstance(given, str):
        return given
    if not source.length_unit:
        say = report.warn if source.line.may_be_in_feet else report.inform
        say(
            f"{source.name}: its unit of length is not certain, so the water's velocity is taken as "
            f"{WATER_VELOCITY} m/s; if it is in feet, give --length-unit ft"
        )
    return round(from_metres(WATER_VELOCITY, source.length_unit))
