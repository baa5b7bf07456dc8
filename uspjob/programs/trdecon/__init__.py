"""trdecon: Wiener deconvolution. Reads the record numbers and source coordinates for --average shot."""

from uspjob.parameters import Span, not_negative, one_of, option, positive, span
from uspjob.running import Parameters, Program


class Trdecon(Parameters):
    length: float = option("--length", positive, "MS", "the length of the prediction filter", 160.0)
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


PROGRAM = Program(__name__, "Shortens the wavelet and removes reverberations, by Wiener deconvolution.", Trdecon)
