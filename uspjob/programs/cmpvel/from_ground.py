"""The stacking velocities that a model of the ground foretells, by V²·t = 2·∫v dz, for the top of the section."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from uspjob.arrays import Array
from uspjob.formats.words.units import KILOMETRE_SPEEDS
from uspjob.running.analysis.analyser import Analyser
from uspjob.seismic.survey.checked import read_survey
from uspjob.seismic.velocities.ground_models import GroundModel
from uspjob.seismic.velocities.model_files import Model


class GroundVelocities(NamedTuple):
    """Both are (lines, CMPs, times). `logs` are of the velocities, and `trust` falls from 1 to 0 where the rays end."""

    logs: Array
    trust: Array

    @classmethod
    def by(cls, model: Model, analyser: Analyser, times: Array) -> "GroundVelocities":
        """Times from the floating datum are near those from the ground, which statics only smooth."""
        survey = read_survey(analyser.source, analyser.reader, more=("DphInd",))
        ground = GroundModel.under(survey, model)
        cmps, cmp_of, folds = np.unique(survey.rows["DphInd"], return_inverse=True, return_counts=True)
        places = np.bincount(cmp_of, ground.traces_at(survey.midpoints)) / folds
        nodes = np.rint(np.interp(analyser.plan.cmps, cmps, places)).astype(int)
        # A table with slower velocities would be taken for km/s.
        speeds = ground.subsurface.speeds.clip(KILOMETRE_SPEEDS + 1)
        dz = ground.subsurface.dz
        width = max(round(len(speeds) / len(nodes)), 1)
        slowness = ndimage.uniform_filter1d(1 / speeds, width, axis=0, mode="nearest")[nodes]
        logs = []
        trust = []
        for own in slowness:
            bottoms = 2000 * dz * own.cumsum()
            # The last velocity goes on below the model.
            sums = np.interp(times, np.append(0, bottoms), np.append(0, 2000 * dz * np.cumsum(1 / own)))
            sums += (times - bottoms[-1]).clip(0) / own[-1] ** 2
            logs.append(np.log(sums / times) / 2)
            trust.append(np.interp(times, bottoms, ground.trust))
        lines = len(analyser.plan.lines)
        return cls(np.array([logs] * lines), np.array([trust] * lines))
