"""piestkt's velocity, checked and brought onto the grid of the sections."""

from typing import NamedTuple

import numpy as np

from uspjob import report
from uspjob.arrays import Array
from uspjob.errors import DataError
from uspjob.formats.sources import Source
from uspjob.kernels.stretch import resample

# Interval velocities span perhaps 300 to 8000 m/s. Past this ratio a value is a null or a mistake, and it would
# squeeze every other trace into a few samples.
_WIDEST_RATIO = 1000


class Velocity(NamedTuple):
    """`own` is its trace spacing and depth step, 0 where not known; `shape` and `spacing` are the section's."""

    source: Source
    own: tuple[float, float]
    shape: tuple[int, int]
    spacing: tuple[float, float]

    def read(self) -> Array:
        """(traces, samples) like the section, or one trace for all."""
        values, name = self._checked(), self.source.name
        axes = [1] if len(values) == 1 else [0, 1]
        if all(values.shape[axis] == self.shape[axis] for axis in axes):
            if any(self.own[axis] and abs(self.own[axis] / self.spacing[axis] - 1) > 0.01 for axis in axes):
                report.warn(f"{name}: its spacing is not the section's, but its shape is, so it is used as it is")
            return values
        for axis in axes[::-1]:
            if self.own[axis]:
                values = resample(values, self.own[axis], self.shape[axis], self.spacing[axis], axis)
            elif values.shape[axis] != self.shape[axis]:
                what, word, flag = (("traces", "Dx1000", "dx"), ("samples", "Dz1000", "dz"))[axis]
                raise DataError(
                    f"{name}: it has {values.shape[axis]} {what} and the section has {self.shape[axis]}, "
                    f"but without {word} it cannot be resampled; give --velocity-{flag}"
                )
        return values

    def _checked(self) -> Array:
        block, name = self.source.read(0, self.source.count or 0), self.source.name
        if not block.live().all():
            raise DataError(f"{name}: trace {int(block.live().argmin()) + 1} is dead, so it has no velocity")
        values = block.floats()
        least, most = float(values.min()), float(values.max())
        if not 0 < least <= most < np.inf:
            at, cause = int((np.isfinite(values) & (values > 0)).argmin()), "is not positive and finite"
        elif most > _WIDEST_RATIO * least:
            middle = float(np.sort(values, axis=None)[values.size // 2])
            at = int(values.argmin() if middle / least > most / middle else values.argmax())
            cause = f"is far from the others, which lie around {middle:g}"
        else:
            return values
        trace, sample = divmod(at, values.shape[1])
        raise DataError(f"{name}: trace {trace + 1}, sample {sample + 1}: the velocity {values.flat[at]:g} {cause}")
