"""The flags that the two stacks share."""

import math
from collections.abc import Iterator

from uspjob.parameters import limited, number, option, positive, switch
from uspjob.running import Parameters

# Past these, the roots of ordinary samples overflow, or all round to 1.
_root = limited(positive, 1000, 0.02)


class StackParameters(Parameters):
    d2neg: float | None = option("-d2neg", number, "DISTANCE", "the far negative offset to use", otherwise="no limit")
    d1neg: float | None = option("-d1neg", number, "DISTANCE", "the near negative offset to use", otherwise="no limit")
    d1pos: float | None = option("-d1pos", number, "DISTANCE", "the near positive offset to use", otherwise="no limit")
    d2pos: float | None = option("-d2pos", number, "DISTANCE", "the far positive offset to use", otherwise="no limit")
    power: float = option("-pw", _root, "N", "sum the Nth roots of the samples, and raise the sum to N", 1.0)
    per_trace: bool = switch("-S", "divide by the number of traces used, or the sum of their weights")

    @property
    def windows(self) -> tuple[float, float, float, float] | None:
        """None if every offset is used."""
        limits = (self.d2neg, self.d1neg, self.d1pos, self.d2pos)
        if limits == (None,) * 4:
            return None
        far_negative = -math.inf if self.d2neg is None else self.d2neg
        far = math.inf if self.d2pos is None else self.d2pos
        return far_negative, self.d1neg or 0, self.d1pos or 0, far

    def faults(self) -> Iterator[tuple[str, str]]:
        yield from super().faults()
        for near, far, sign, side in (("d1neg", "d2neg", -1, "positive"), ("d1pos", "d2pos", 1, "negative")):
            given = {name: sign * getattr(self, name) for name in (near, far) if getattr(self, name) is not None}
            wrong = [name for name, distance in given.items() if distance < 0]
            yield from ((name, f"{{{name}}} cannot be {side}") for name in wrong)
            if not wrong and given.get(near, 0) > given.get(far, math.inf):
                yield near, f"{{{near}}} is the near offset, but lies farther out than {{{far}}}"
