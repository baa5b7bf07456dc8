"""Lengths and velocities in a line's own unit: "m", "ft", or blank where it is not known, which counts as metres."""

# In metres.
FOOT = 0.3048
# No rock or fluid is this slow in metres or feet a second, and none is this fast in kilometres a second.
KILOMETRE_SPEEDS = 30


def metres_in(unit: str) -> float:
    return FOOT if unit == "ft" else 1


def from_metres(length: float, unit: str) -> float:
    """Of a length, or of a velocity."""
    return length / metres_in(unit)
