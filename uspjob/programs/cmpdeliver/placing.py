"""Brings the traces of a section onto the bins of a line, by their coordinates."""

import numpy as np

from uspjob import report
from uspjob.arrays import Array
from uspjob.errors import DataError
from uspjob.programs.cmpdeliver.bin_table import BinTable
from uspjob.seismic.signals.interpolation import interpolated
from uspjob.seismic.signals.linear import extended, linearly
from uspjob.seismic.survey.sections import track_along

# In traces: where every bin lies this near to a trace, those are taken as they are, which blurs nothing.
_SAME_PLACE = 0.25
# A section is off the line if it lies this share of the line's length to its side.
_FARTHEST_ASIDE = 0.1


def places_of_bins(section: BinTable, bins: BinTable) -> Array:
    """Where each bin lies among the section's traces, counted from 0."""
    points = section.rows["centre"]
    centres = bins.rows["centre"]
    if bins.is_area or len(points) < 2 or not (np.ptp(points, axis=0).any() and np.ptp(centres, axis=0).any()):
        raise DataError(
            f"{section.name}: it has other bins than {bins.name}, and only a 2D line with coordinates can be moved"
        )
    track = track_along(centres)
    positions, aside = track.locate(points)
    wanted = track.along(centres)
    is_beside = (positions >= wanted.min()) & (positions <= wanted.max())
    if not is_beside.any() or np.abs(aside[is_beside]).max() > _FARTHEST_ASIDE * np.ptp(wanted):
        raise DataError(f"{section.name}: by its coordinates, it does not lie on the line of {bins.name}")
    steps = np.diff(positions)
    if not ((steps > 0).all() or (steps < 0).all()):
        raise DataError(f"{section.name}: its traces do not follow each other along the line, as one section's do")
    order = np.argsort(positions)
    places = extended(wanted, positions[order], order.astype(float))
    if missing := np.count_nonzero(~is_covered(places, len(points))):
        report.warn(f"{section.name}: it does not reach {missing} of the {len(places)} bins of {bins.name}")
    return np.rint(places) if np.abs(places - np.rint(places)).max() < _SAME_PLACE else places


def is_covered(places: Array, traces: int) -> Array:
    return (places > -1) & (places < traces)


def at_places(values: Array, places: Array, oscillates: bool) -> Array:
    """Beyond its ends, the section's last trace is held."""
    places = places.clip(0, len(values) - 1)
    if not (oscillates and (places % 1).any()):
        return linearly(values, np.arange(len(values)), places, 0)
    across = np.tile(places.astype(np.float32), (values.shape[1], 1))
    return np.ascontiguousarray(interpolated(np.ascontiguousarray(values.T), across).T)
