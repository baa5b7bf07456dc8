"""From a trace's place to its bin, and the grid that fits a survey."""

import math
from typing import Any, NamedTuple

import numpy as np

from uspjob.arrays import Array
from uspjob.seismic.survey import spread
from uspjob.seismic.survey.track import Track

# In bins: a point this near to the edge between two is on it, and goes to the later.
_ON_THE_EDGE = 1e-6


class Binning(NamedTuple):
    """A trace's point lies this `share` of the way from source to receiver. Positions are along the track and to its
    left; `first` is that of the first bin's centre. A 2D line has a `size` across of infinity."""

    share: float
    track: Track
    first: Array
    size: Array
    counts: Array

    @classmethod
    def through(cls, sources: Array, receivers: Array, share: float, track: Track, dx: float, dy: float) -> "Binning":
        """Whose centres lie as near as they can to the traces' points. It has no extent yet."""
        along, across = track.locate(sources + share * (receivers - sources))
        first = [spread.phase_of(along, dx)[0], spread.phase_of(across, dy)[0] if dy < math.inf else 0]
        return cls(share, track, np.array(first), np.array([dx, dy]), np.ones(2))

    @classmethod
    def of_card(cls, share: float, card: Any) -> "Binning":
        track = Track.on_bearing(np.array([card.x, card.y]), card.bearing)
        return cls(share, track, np.zeros(2), np.array([card.dx, card.dy]), np.array([card.nx, card.ny]))

    @property
    def is_line(self) -> bool:
        return bool(np.isinf(self.size[1]))

    def places(self, sources: Array, receivers: Array) -> Array:
        """(traces, 2): bins along and across, from 0."""
        positions = np.stack(self.track.locate(sources + self.share * (receivers - sources)), axis=1)
        return np.floor((positions - self.first) / self.size + 0.5 + _ON_THE_EDGE)

    def centres(self, places: Array) -> Array:
        points = self.track.points(self.first[0] + places[:, 0] * self.size[0])
        if self.is_line:
            return points
        return points + np.outer(self.first[1] + places[:, 1] * self.size[1], self.track.left)

    def cut_to(self, low: Array, counts: Array) -> "Binning":
        """From the place `low` on. An area's origin is rounded as its card will show it, so that the card gives the
        same bins."""
        if self.is_line:
            return self._replace(first=self.first + (low[0] * self.size[0], 0), counts=counts)
        origin = self.centres(low[None])[0].round(1)
        return self._replace(track=self.track._replace(origin=origin), first=np.zeros(2), counts=counts)


def conversion_share(vp_vs: float) -> float:
    """Where P converts to S on a deep reflector, as a share of the way from source to receiver. At a ratio of 1, that
    is the midpoint."""
    return vp_vs / (1 + vp_vs)
