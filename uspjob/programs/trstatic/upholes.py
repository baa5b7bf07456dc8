"""The slow layer that the shots were drilled through.

A shot below it sends its wave down without delay, but each receiver hears through it. The wave from the shot to the top
of its hole measures that: the delay is the uphole time, less the time that the replacement velocity would take.
"""

import numpy as np

from uspjob import report
from uspjob.arrays import Array
from uspjob.formats.reading.sources import Source
from uspjob.formats.words.units import KILOMETRE_SPEEDS
from uspjob.seismic.survey.surface import Scattered

# An uphole time that gives over this many times the replacement velocity is junk.
_FASTEST_LAYER = 3


def delays_at_shots(source: Source, facts: Array, velocity: float) -> Scattered | None:
    """In ms; None if no shot has an uphole time."""
    facts = facts[facts["UphlTm"] != 0]
    speeds = 1000 * facts["ShtDep"] / facts["UphlTm"]
    is_true = (facts["UphlTm"] > 0) & (speeds > KILOMETRE_SPEEDS) & (speeds < _FASTEST_LAYER * velocity)
    for junk in facts[~is_true][:1]:
        report.warn(
            f"{source.place_of(int(junk['trace']))} has an uphole time (UphlTm) of {junk['UphlTm']:g} ms from a depth "
            f"of {junk['ShtDep']:g}, which cannot be; such times are not used"
        )
    if not is_true.any():
        return None
    delays = facts["UphlTm"] - 1000 * facts["ShtDep"] / np.float64(velocity)
    return Scattered.of(facts["source"][is_true], delays[is_true])
