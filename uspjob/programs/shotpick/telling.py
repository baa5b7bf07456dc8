"""What shotpick says of its picks, and of the faults that they show."""

from collections.abc import Callable

import numpy as np

from uspjob import report
from uspjob.arrays import Array
from uspjob.programs.shotpick import faults
from uspjob.programs.shotpick.picking import Picked
from uspjob.seismic.refraction.picks import PickedSurvey
from uspjob.wording import counted, first_few

# With a smaller share of its traces picked, a survey gets a warning.
_FEW_SHARE = 0.5


def tell_of(name: str, survey: PickedSurvey, picked: Picked, period: float, tell: Callable[[str], None]) -> None:
    is_picked = ~np.isnan(picked.times)
    shots = np.bincount(survey.shot_of, is_picked)
    tell(
        f"{np.count_nonzero(is_picked)} of {counted(len(is_picked), 'trace')} are picked, in "
        f"{counted(np.count_nonzero(shots), 'shot')}; their usual uncertainty is "
        f"{np.median(picked.uncertainties[is_picked]):.2g} ms"
    )
    if is_picked.mean() < _FEW_SHARE:
        report.warn(f"{name}: its first breaks are weak, and only {is_picked.mean():.0%} are picked; look at --plot")
    for fault in picked.misplaced:
        report.warn(f"{name}: {_misplaced(survey, fault)}; it is left out, until trgeom has mended that")
    shots[[fault.shot for fault in picked.misplaced]] = 1
    if len(empty := np.flatnonzero(shots == 0)):
        records = first_few([str(survey.record_of(shot)) for shot in empty])
        report.warn(f"{name}: no first break is found in {counted(len(empty), 'record')}: {records}")
    if len(mistimed := faults.mistimed_shots(survey, picked.shifts, is_picked, period)):
        cards = first_few([f"{survey.record_of(shot)} by {picked.shifts[shot]:+.1f} ms" for shot in mistimed])
        report.warn(
            f"{name}: the trigger is off in {counted(len(mistimed), 'record')}: {cards}. They are picked as recorded; "
            "a RECORD card of trgeom with the opposite TIME mends each"
        )
    for stations, cause in (
        (picked.reversed, "reversed, and picked with the other sign"),
        (faults.dead_stations(survey, is_picked), "dead, or too noisy to pick"),
    ):
        if len(stations):
            places = first_few([_station(survey, station) for station in stations])
            report.warn(f"{name}: {counted(len(stations), 'geophone')} {cause}: {places}")


def _point(point: Array) -> str:
    return "X {:.10g} Y {:.10g}".format(*point.round(2) + 0)


def _station(survey: PickedSurvey, station: int) -> str:
    row = int(np.argmax(survey.station_of == station))
    record, channel = survey.rows[row][["record", "channel"]].tolist()
    return f"at {_point(survey.receivers[row])} (channel {channel} of record {record})"


def _misplaced(survey: PickedSurvey, fault: faults.Misplaced) -> str:
    stated = survey.sources[np.argmax(survey.shot_of == fault.shot)]
    return (
        f"the first breaks of record {survey.record_of(fault.shot)} put its source near {_point(fault.point)}, "
        f"and not at {_point(stated)}" + ", as a reversed spread would" * bool(fault.is_reversed)
    )
