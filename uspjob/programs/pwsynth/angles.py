"""The angles that a survey and a model call for."""

import math

import numpy as np

from uspjob.arrays import Array
from uspjob.programs.pwsynth import MOST_ANGLES, AngleFan

# In degrees: the widest incidence on a reflector that is of use. Beyond it, wavelets are too stretched. Empirical.
_WIDEST_INCIDENCE = 50
# In degrees: the dip that is allowed for. More widens the fan, and costs time.
_DIP = 15
# In degrees: the widest angle at the surface.
_WIDEST = 60
# The range serves the model below this share of its depth. A smaller share widens the fan.
_SHALLOWEST = 0.06
# The fewest angles on each side of the vertical, from which a gather still shows moveout.
_FEWEST_A_SIDE = 6


def suited(farthest: float, highest: float, speeds: Array, depths: Array, reference: float) -> AngleFan:
    """`speeds` is the model's usual trace, and `farthest` the offset.

    The range holds the ray p = sin(incidence) / velocity that meets each depth with that offset. A step of Δp repeats
    each shot at a distance of 1 / (f·Δp), where it brings only noise. So the step puts that beyond the farthest offset,
    at the `highest` frequency.
    """
    is_served = depths >= _SHALLOWEST * depths[-1]
    incidence = np.minimum(np.degrees(np.arctan2(farthest / 2, depths[is_served])) + _DIP, _WIDEST_INCIDENCE)
    ray = float((np.sin(np.radians(incidence)) / np.maximum.accumulate(speeds)[is_served]).max())
    last = math.degrees(math.asin(min(ray * reference, math.sin(math.radians(_WIDEST)))))
    step = min(math.degrees(reference / (highest * farthest)), last / _FEWEST_A_SIDE)
    step = max(step, 2 * last / (MOST_ANGLES - 2))
    step = float(f"{step:.2g}")
    last = round(step * math.ceil(last / step - 0.5), 6)
    return AngleFan(-last, last, step)
