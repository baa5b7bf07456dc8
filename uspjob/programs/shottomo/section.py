"""The picks of a line in the vertical section along it."""

from typing import NamedTuple

import numpy as np

from uspjob.arrays import Array, distinct
from uspjob.seismic.refraction.picks import PickedSurvey

# As a share of the reach: positions are rounded to about this, so that a station's traces share one.
_SAME_POSITION = 1e-4


class Section(NamedTuple):
    """`ground` is (2, n): positions in order, and elevations. `ends` is (2, picks, 2): the position and the depth of
    each source, and of each receiver. `spacing` is the usual one of the receivers."""

    ground: Array
    ends: Array
    spacing: float

    @classmethod
    def of(cls, survey: PickedSurvey) -> "Section":
        """The ground goes through the highest receiver at each place, and through the sources that stand apart from
        any. An end that is lower is buried, which is all that a .sgt file says of a charge."""
        step = _SAME_POSITION * survey.reach
        _, firsts, same = np.unique(np.rint(survey.positions / step), return_index=True, return_inverse=True)
        sources, receivers = positions = survey.positions.ravel()[firsts][same].reshape(2, -1)
        rows = survey.rows
        spacing = _spacing(receivers, survey.shot_of) or _spacing(sources, 0 * sources) or survey.reach
        known = distinct(receivers)
        after = np.searchsorted(known, sources)
        gaps = np.abs(known.take([after - 1, after], mode="clip") - sources).min(axis=0)
        is_apart = (gaps > spacing) | (sources < known[0] - step) | (sources > known[-1] + step)
        places, numbers = np.unique(np.append(receivers, sources[is_apart]), return_inverse=True)
        elevations = np.full(len(places), -np.inf)
        np.maximum.at(elevations, numbers, np.append(rows["receiver_elevation"], rows["source_elevation"][is_apart]))

        below = np.interp(positions, places, elevations) - [rows["source_elevation"], rows["receiver_elevation"]]
        depths = below.clip(0)
        depths[0] = np.where(rows["source_depth"] > 0, rows["source_depth"], depths[0])
        return cls(
            np.array([places, elevations]), np.stack([positions, step * np.rint(depths / step)], axis=2), spacing
        )

    @property
    def distances(self) -> Array:
        """Straight from each source to its receiver."""
        positions, depths = np.moveaxis(self.ends, 2, 0)
        return np.hypot(*np.diff([positions, np.interp(positions, *self.ground) - depths], axis=1)[:, 0])


def _spacing(positions: Array, groups: Array) -> float:
    """The usual step from one of a group to the next, or 0."""
    order = np.lexsort((positions, groups))
    steps = np.diff(positions[order])[np.diff(groups[order]) == 0]
    return float(np.median(steps[steps > 0])) if steps.any() else 0
