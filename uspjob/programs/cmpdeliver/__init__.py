"""cmpdeliver: put a result on a stack's bins and datum, with headers that a loader can use.

Reads LinInd, DphInd, the bin centres, FoldNm, RfSrEl and StaCor. Writes new headers.
"""

from collections.abc import Iterator

from uspjob.formats.options import WriteOptions, format_named_by
from uspjob.formats.traces.line import TITLES
from uspjob.parameters import level, one_of, option, path
from uspjob.running import Parameters, Program


class Cmpdeliver(Parameters):
    holds: str | None = option(
        "--holds",
        one_of(*TITLES),
        "|".join(TITLES),
        "what the input is",
        otherwise="a stack, or in depth a model or an image",
    )
    bins: str | None = option(
        "--bins", path, "STACK", "take the bins and the datum of this stack", role="reads", otherwise="the input's own"
    )
    datum: float | None = option("--datum", level, "ELEVATION", "go to this flat datum", otherwise="the bins'")

    def faults(self) -> Iterator[tuple[str, str]]:
        yield from super().faults()
        if self.bins and self.datum is not None:
            yield "datum", "{bins} and {datum} cannot be used together"

    def write_options(self) -> WriteOptions:
        """Whatever the recorder wrote, big-endian SEG-Y is what every loader reads."""
        format = self.format or format_named_by(self.output) or "segy"
        return WriteOptions(format, self.byte_order or ("big" if format == "segy" else None), self.moved)


PROGRAM = Program(
    __name__, "Puts a result on a stack's bins and datum, with headers that a loader can use.", Cmpdeliver
)
