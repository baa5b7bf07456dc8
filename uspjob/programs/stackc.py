"""stackc: stack each record, with each component apart.

Reads RcComp and SrComp (or ToStUn and ToTmAU), DstSgn and StaCor.
Changes FoldNm, DstSgn, DstUsg, RecNum, TrcNum and StaCor.
"""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from uspjob import report
from uspjob.errors import DataError, UsageError
from uspjob.programs.parts.flags import count, option
from uspjob.programs.parts.offsets import StackParameters
from uspjob.programs.parts.program import Program

if TYPE_CHECKING:
    from uspjob.engine.run import Run
    from uspjob.formats.sources import Source
    from uspjob.programs.parts.by_position import Gathers

MOST_COMPONENTS = 256
_MOST_TRACES_A_RECORD = 2**24


class Stackc(StackParameters):
    rs: int = option("-rs", count, "RECORD", "the first record to stack", 1)
    re: int | None = option("-re", count, "RECORD", "the last record to stack; by default, the input's last")
    ns: int = option("-ns", count, "TRACE", "the first trace to use in each record", 1)
    ne: int | None = option("-ne", count, "TRACE", "the last trace to use in each record; by default, its last")
    tr: int = option("-tr", count, "N", "traces in each output record", 1)
    gath: int | None = option("-gath", count, "N", "traces in each gather; by default, those of a record")
    components: int | None = option("--components", count, "N", "N components are interleaved, and have no codes")

    def faults(self) -> Iterator[tuple[str, str]]:
        yield from super().faults()
        for first, last in (("rs", "re"), ("ns", "ne")):
            if getattr(self, first) > (getattr(self, last) or 2**31):
                yield first, f"{{{first}}} {getattr(self, first)} is past {{{last}}} {getattr(self, last)}"
        for name, limit in (("components", MOST_COMPONENTS), ("tr", _MOST_TRACES_A_RECORD)):
            if (getattr(self, name) or 0) > limit:
                yield name, f"{{{name}}} is above the limit of {limit}"

    def run(self, source: "Source", run: "Run") -> None:
        from uspjob.kernels.stacking import Recipe
        from uspjob.programs.parts.by_position import Gathers, stack_gathers
        from uspjob.programs.parts.components import LateComponent, find_components, guess_components
        from uspjob.programs.parts.gathers import Stacker

        selects = (self.rs, self.re, self.ns, self.ne) != (1, None, 1, None)
        if self.gath and not selects:
            gathers = Gathers(self.gath, 0, None, range(self.gath), regrouped=True)
        else:
            source = run.records(source, placed=False)
            gathers = self._selection(source)
        stacker = Stacker.starting(source, run, Recipe(self.power, "traces" * self.per_trace), self.windows)
        # A guess is checked on each trace that is read, so all must be.
        may_guess = source.count and run.can_restart and (self.rs, self.re, self.components) == (1, None, None)
        if may_guess and (guess := guess_components(source, MOST_COMPONENTS)):
            try:
                return stack_gathers(source, run, stacker, gathers, guess, self.tr)
            except LateComponent:
                run.restart()
        source, components = find_components(source, run, self.components, MOST_COMPONENTS)
        stack_gathers(source, run, stacker, gathers, components, self.tr)

    def _selection(self, source: "Source") -> "Gathers":
        from uspjob.programs.parts.by_position import Gathers

        records, length = source.line.get("NumRec"), source.line.get("NumTrc")
        if self.gath not in (None, length):
            raise UsageError(
                f"-gath {self.gath} differs from the {length} traces of a record of {source.name}, "
                "so -rs, -re, -ns and -ne cannot be used with it"
            )
        for flag, value, limit, what in (
            ("-rs", self.rs, records, "record"),
            ("-ns", self.ns, length, "trace of a record"),
            ("-re", self.re, records, "record"),
            ("-ne", self.ne, length, "trace of a record"),
        ):
            cause = f"{source.name}: {flag} {value} is past the last {what}, {limit}"
            if (value or 0) > limit and flag in ("-rs", "-ns"):
                raise DataError(cause)
            if (value or 0) > limit:
                report.warn(f"{cause}, which is taken in its place")
        return Gathers(length, self.rs - 1, min(self.re or records, records), range(self.ns - 1, self.ne or length))


PROGRAM = Program("stackc", "Stacks each record to one trace for each component.", Stackc)
