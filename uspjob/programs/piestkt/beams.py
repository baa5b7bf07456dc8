"""The angle, beamwidth and weight of each record, from piestkt's ANGLES cards and the line header."""

import bisect
import math
from collections.abc import Sequence
from typing import NamedTuple

from uspjob import report
from uspjob.errors import DataError
from uspjob.formats.reading.sources import Source
from uspjob.formats.traces.block import Block
from uspjob.programs.piestkt import Angles
from uspjob.seismic.waves.plane_waves import record_angle

# In degrees: the BEAMWIDTH of a card that leaves it blank.
_USUAL_BEAMWIDTH = 10.0


class Beam(NamedTuple):
    """`record` counts from 1. `angle` is the wedge's, and `stated_angle` the card's or the line header's, from which
    that may have been refracted."""

    record: int
    angle: float
    width: float
    weight: float
    stated_angle: float


class Beams:
    def __init__(self, cards: Sequence[Angles], source: Source, records: range, filtering: bool) -> None:
        self.cards = cards or [Angles(1, None, _USUAL_BEAMWIDTH, 1.0)]
        self.numbers = [card.num or 1 for card in cards]
        self.known = [(card.num or 1, card.angle) for card in cards if card.angle is not None]
        self.step = source.line.get("AngInc")
        self.line = source.line
        self.reference = source.line.get("RefVel")
        has_angles = self.step or (self.reference > 0 and source.line.get("NumRec") == 1)
        if filtering and len(self.known) < len(cards) and (self.known or not has_angles):
            report.warn(
                "ANGLES card: ANGLE is blank, so it is found as for a record without a card; write 0 if that is meant"
            )
        if filtering and not has_angles and len(self.known) < 2:
            for record in records[:2]:
                if record not in dict(self.known):
                    raise DataError(
                        f"{source.name}: the angle of record {record} is not known, since AngInc is 0; "
                        "give ANGLES cards for two records or more"
                    )

    def of(self, record: int, first_trace: Block, slowest: float) -> Beam:
        """Dips are measured in the section that is stretched to `slowest`, so the angle is refracted to that."""
        angle = stated = self._angle(record) if self.known else record_angle(self.line, record, first_trace)
        if self.reference > 0:
            angle = math.degrees(math.asin(max(-1, min(math.sin(math.radians(angle)) * slowest / self.reference, 1))))
        card = self.cards[max(bisect.bisect_right(self.numbers, record) - 1, 0)]
        return Beam(record, angle, card.beamwidth or _USUAL_BEAMWIDTH, card.weight or 0.0, stated)

    def _angle(self, record: int) -> float:
        if len(self.known) == 1:
            return self.known[0][1] + (record - self.known[0][0]) * self.step
        after = min(max(bisect.bisect_left(self.known, record, key=lambda known: known[0]), 1), len(self.known) - 1)
        (left, low), (right, high) = self.known[after - 1 : after + 1]
        return low + (high - low) * (record - left) / (right - left)
