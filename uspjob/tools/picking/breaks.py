"""The first breaks of some shots, while they are being edited."""

import numpy as np

from uspjob.arrays import Array, pair_keys, places_in, repeats
from uspjob.errors import DataError
from uspjob.formats.words.units import metres_in
from uspjob.seismic.refraction import pick_files
from uspjob.seismic.refraction.pick_tables import PickFile
from uspjob.seismic.refraction.picks import PLACES, PickedSurvey, blank_picks, unpicked
from uspjob.seismic.survey.checked import Survey
from uspjob.tools.picking.edited import Edited

# The time of each trace that has one, by its row in the survey.
ShotTimes = dict[int, float]


class EditedBreaks(Edited[int, ShotTimes]):
    """`given` has a row for each live trace, with its time in the file. `unseen` are the file's picks of other traces,
    which are saved as they were."""

    def __init__(self, path: str, start: PickFile | None, survey: Survey) -> None:
        rows = unpicked(survey)
        if repeats(pair_keys(rows["record"], rows["channel"])):
            raise DataError(
                f"{survey.source.name}: several of its traces have one record and channel (PrRcNm, PrTrNm), "
                "by which picks are found; number them with trhead"
            )
        self.unit = survey.unit
        self.unseen = _take_times(start, rows, survey) if start else blank_picks(0)
        self.given = PickedSurvey(rows)
        picks: dict[int, ShotTimes] = {}
        for row in np.flatnonzero(~np.isnan(rows["time"])).tolist():
            picks.setdefault(int(self.given.shot_of[row]), {})[row] = float(rows["time"][row])
        super().__init__(path, picks)

    def text(self) -> str:
        """A pick that has been moved loses its uncertainty."""
        rows = self.given.rows.copy()
        rows["time"] = np.nan
        for times in self.picks.values():
            rows["time"][list(times)] = list(times.values())
        rows["uncertainty"][rows["time"] != self.given.rows["time"]] = np.nan
        if not pick_files.names_unified(self.path):
            rows = np.append(rows, self.unseen)
        rows = np.sort(rows[~np.isnan(rows["time"])], order=("record", "channel"))
        return pick_files.picks_text(rows, self.unit, self.path)


def _take_times(file: PickFile, rows: Array, survey: Survey) -> Array:
    """Puts the file's into those rows, and returns its other picks."""
    pick_files.placed_by(file, rows, survey.source.name, survey.unit)
    keys = pair_keys(rows["record"], rows["channel"])
    order = np.argsort(keys)
    picked = file.rows[~np.isnan(file.rows["time"])]
    found = places_in(keys[order], pair_keys(picked["record"], picked["channel"]))
    for name in ("time", "uncertainty"):
        rows[name][order[found[found >= 0]]] = picked[name][found >= 0]
    others = picked[found < 0]
    for name in PLACES:
        others[name] *= metres_in(file.unit or survey.unit) / metres_in(survey.unit or file.unit)
    return others
