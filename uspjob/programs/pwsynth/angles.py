"""The angles that a survey and a model call for."""

import math

import numpy as np

from uspjob.arrays import Array
from uspjob.programs.pwsynth import MOST_ANGLES, AngleFan

# In degrees: the widest incidence that is of use, the dip that is allowed for, and the widest angle at the surface.
_WIDEST_INCIDENCE = 50
_DIP = 15
_WIDEST = 60
# The range serves the model below this share of its depth.
_SHALLOWEST = 0.06


def suited(reach: float, highest: float, speeds: Array, depths: Array, reference: float) -> AngleFan:
    """`speeds` is the model's usual trace. A step of Δp repeats each shot at a distance of 1 / (f·Δp), where it brings
    only noise. So the step puts that beyond the `reach` of the offsets, at the `highest` frequency."""
    deep = depths >= _SHALLOWEST * depths[-1]
    incidence = np.minimum(np.degrees(np.arctan2(reach / 2, depths[deep])) + _DIP, _WIDEST_INCIDENCE)
    ray = float((np.sin(np.radians(incidence)) / np.maximum.accumulate(speeds)[deep]).max())
    last = math.degrees(math.asin(min(ray * reference, math.sin(math.radians(_WIDEST)))))
    step = max(min(math.degrees(reference / (highest * reach)), last / 6), 2 * last / (MOST_ANGLES - 2))
    step = float(f"{step:.2g}")
    last = round(step * math.ceil(last / step - 0.5), 6)
    return AngleFan(-last, last, step)
