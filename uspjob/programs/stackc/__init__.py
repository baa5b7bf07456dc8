"""stackc: stack each record, with each component apart.

Reads RcComp and SrComp (or ToStUn and ToTmAU), DstSgn and StaCor.
Changes FoldNm, DstSgn, DstUsg, RecNum, TrcNum and StaCor.
"""

from collections.abc import Iterator

from uspjob.parameters import count, option
from uspjob.running import Program
from uspjob.running.flags.stacks import StackParameters

# More come from a slip.
MOST_COMPONENTS = 256
# So do more of these.
_MOST_TRACES_A_RECORD = 2**24


class Stackc(StackParameters):
    rs: int = option("-rs", count, "RECORD", "the first record to stack", 1)
    re: int | None = option("-re", count, "RECORD", "the last record to stack", otherwise="the input's last")
    ns: int = option("-ns", count, "TRACE", "the first trace to use in each record", 1)
    ne: int | None = option("-ne", count, "TRACE", "the last trace to use in each record", otherwise="its last")
    tr: int = option("-tr", count, "N", "traces in each output record", 1)
    gath: int | None = option("-gath", count, "N", "traces in each gather", otherwise="those of a record")
    components: int | None = option("--components", count, "N", "N components are interleaved, and have no codes")

    def faults(self) -> Iterator[tuple[str, str]]:
        yield from super().faults()
        for first, last in (("rs", "re"), ("ns", "ne")):
            if getattr(self, first) > (getattr(self, last) or 2**31):
                yield first, f"{{{first}}} {getattr(self, first)} is past {{{last}}} {getattr(self, last)}"
        for name, limit in (("components", MOST_COMPONENTS), ("tr", _MOST_TRACES_A_RECORD)):
            if (getattr(self, name) or 0) > limit:
                yield name, f"{{{name}}} is above the limit of {limit}"


PROGRAM = Program(__name__, "Stacks each record to one trace for each component.", Stackc)
