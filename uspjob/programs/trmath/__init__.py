"""trmath: arithmetic on the samples of one data set, or of two. Reads the words that its formula names, and those
that place a trace. Changes StaCor, where only the second is live."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from uspjob.parameters import option, second_input
from uspjob.parameters.formulas import TRACE_NUMBER, Formula, formula_in
from uspjob.running import Parameters, Program

if TYPE_CHECKING:
    from uspjob.formats.reading.sources import Source

# The input's sample, the other's, and the time or depth.
VARIABLES = ("a", "b", "t")


def _formula(text: str) -> Formula:
    return formula_in(text, (*VARIABLES, TRACE_NUMBER))


class Trmath(Parameters):
    formula: Formula = option(
        "--formula",
        _formula,
        "'FORMULA'",
        "of the sample a, the other file's b, the time or depth t, and header words",
        required=True,
    )
    other: "str | Source | None" = option("--with", second_input, "FILE", "the traces that b stands for", role="reads")

    def faults(self) -> Iterator[tuple[str, str]]:
        yield from super().faults()
        if self.formula and "b" in self.formula.names and self.other is None:
            yield "formula", "{formula} uses b, so it needs {other}"
        if self.formula and "b" not in self.formula.names and self.other is not None:
            yield "other", "{other} gives b, which {formula} does not use"


PROGRAM = Program(__name__, "Does arithmetic on the samples of one data set, or of two.", Trmath)
