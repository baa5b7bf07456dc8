"""stack3d: stack the traces of each bin of a 3D survey, in whatever order they come.

Reads LinInd, DphInd, DstSgn and StaCor, and with -BC the four coordinates.
Changes FoldNm, DstSgn, DstUsg, RecNum, TrcNum and StaCor, and with -BC CDPBCX and CDPBCY.
"""

from collections.abc import Iterator

from uspjob.parameters import switch
from uspjob.running import Program
from uspjob.running.flags.stacks import StackParameters


class Stack3d(StackParameters):
    hamming: bool = switch("-H", "weight by a Hamming taper over each gather's offsets")
    blackman: bool = switch("-B", "weight by a Blackman taper over each gather's offsets")
    by_distance: bool = switch("-D", "weight by the size of the offset")
    per_sample: bool = switch("-L", "divide at each time by the number, or the weights, of the nonzero samples")
    semblance: bool = switch("-sem", "write the semblance in place of the stack")
    semblance_weighted: bool = switch("-swt", "multiply the stack by the semblance")
    bin_centres: bool = switch("-BC", "set CDPBCX and CDPBCY to the mean midpoint")

    def faults(self) -> Iterator[tuple[str, str]]:
        yield from super().faults()
        yield from self.not_both("hamming", "blackman")
        yield from self.not_both("per_trace", "per_sample")
        yield from self.not_both("semblance", "semblance_weighted")


PROGRAM = Program(__name__, "Stacks the traces of each bin of a 3D survey, sorted or not, onto its grid.", Stack3d)
