"""trdecon: Wiener deconvolution. Reads the record numbers and source coordinates for --average shot."""

from collections.abc import Iterator

from uspjob.parameters import Span, not_negative, one_of, option, positive, span, switch
from uspjob.running import Program, printout_flag
from uspjob.running.flags.ground import GroundParameters
from uspjob.running.flags.water import water_velocity_flag


class Trdecon(GroundParameters):
    length: float | None = option(
        "--length", positive, "MS", "the length of the prediction filter", otherwise="160, or what suits the sea floor"
    )
    gap: float | None = option(
        "--gap", positive, "MS", "how far ahead it predicts", otherwise="one sample, which spikes"
    )
    design: Span | None = option(
        "--design", span, "T1:T2", "the times from which it is designed", parts=":", otherwise="all"
    )
    white_noise: float = option("--white-noise", not_negative, "PERCENT", "added to the power, for stability", 0.1)
    average: str = option(
        "--average", one_of("trace", "shot", "line"), "trace|shot|line", "the traces that share one filter", "trace"
    )
    sea_floor: bool = switch("--sea-floor", "take out the bubble and ghosts, and make the sea floor a zero-phase peak")
    water_velocity: float | str | None = water_velocity_flag("that of the sea, for --sea-floor")
    printout: str | None = printout_flag()

    def faults(self) -> Iterator[tuple[str, str]]:
        yield from super().faults()
        yield from self.not_both("sea_floor", "gap")
        yield from self.not_both("sea_floor", "design")


PROGRAM = Program(__name__, "Shortens the wavelet and removes reverberations, by Wiener deconvolution.", Trdecon)
