"""trgain: scale traces by a power of time, by their running level, or to one level. Changes only samples."""

from collections.abc import Iterator

from uspjob.parameters import number, option, or_auto, positive, switch
from uspjob.running import Parameters, Program


class Trgain(Parameters):
    power: float | None = option("--power", number, "N", "multiply by the time in seconds to this power")
    agc: float | str | None = option(
        "--agc", or_auto(positive), "MS|auto", "divide by the rms in a running window of this length"
    )
    balance: bool = switch("--balance", "divide each trace by its rms")

    def faults(self) -> Iterator[tuple[str, str]]:
        yield from super().faults()
        if self.power is None and not (self.agc or self.balance):
            yield "agc", "give {power}, {agc} or {balance}"


PROGRAM = Program(__name__, "Scales traces by a power of time, by automatic gain control, or to one level.", Trgain)
