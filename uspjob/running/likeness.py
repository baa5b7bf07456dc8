"""Whether two data sets have the same traces, sample for sample. Each refusal names the first difference."""

import numpy as np

from uspjob.arrays import Array
from uspjob.errors import DataError
from uspjob.formats.meanings.centre_fit import CENTRE
from uspjob.formats.reading.sources import Source
from uspjob.formats.traces import headers
from uspjob.formats.traces.block import Block
from uspjob.seismic.survey.coordinates import RECEIVER, SOURCE

# In the line's unit: two coordinates are the same within this, since files keep different numbers of decimals.
_SAME_PLACE = 0.051
# Or within this, where one is whole and may have been rounded.
_ROUNDING = 0.5001


def require_same_sampling(source: Source, other: Source) -> None:
    def described(each: Source) -> dict[str, str]:
        line = each.line
        return {
            "domain": "depth" if line.is_depth else "time",
            "number of samples": str(each.layout.samples),
            "sample interval": f"{line.interval:g}",
            "first sample's time or depth": f"{line.origin:g}",
            "unit of length": line.length_unit if source.length_unit and other.length_unit else "",
        }

    for (what, own), others in zip(described(source).items(), described(other).values(), strict=True):
        if own != others:
            raise DataError(f"{source.name} and {other.name} differ in their {what}: {own} and {others}")


def require_same_count(name: str, count: int, other: Source, more: str = "") -> None:
    if count != other.count:
        raise DataError(f"{name} and {other.name} differ in their number of traces: {count}{more} and {other.count}")


def require_same_places(block: Block, partners: Block, are_live: Array) -> None:
    """Words count where both have them. A stacked trace keeps the ends of any one in its bin, so those do not."""
    are_stacked = np.all([(each.word("DstSgn") == 0) & (each.word("DphInd") != 0) for each in (block, partners)], 0)
    differences = []
    for words in (("LinInd",), ("DphInd",), CENTRE, SOURCE, RECEIVER, ("DstSgn",)):
        own, others = (np.array([each.word(word) for word in words]) for each in (block, partners))
        if np.array_equal(own, others):
            continue
        counts = are_live & own.any(axis=0) & others.any(axis=0) & ~(are_stacked & (words in (SOURCE, RECEIVER)))
        allowed = np.where((own % 1 == 0) | (others % 1 == 0), _ROUNDING, _SAME_PLACE)
        for row, word in np.argwhere((counts & (np.abs(own - others) > allowed)).T)[:1]:
            differences.append((row, f"{words[word]} {own[word, row]:.12g} and {others[word, row]:.12g}"))
    own_delays, others_delays = (headers.own_delays(each.layout, each.headers, 0) for each in (block, partners))
    if block.layout.format == partners.layout.format and not (
        block.layout.has_one_delay or partners.layout.has_one_delay
    ):
        for row in np.flatnonzero(are_live & (own_delays != others_delays))[:1]:
            differences.append((row, f"the delays {own_delays[row]:g} and {others_delays[row]:g}"))
    if differences:
        row, cause = min(differences, key=lambda each: each[0])
        raise DataError(
            f"{block.layout.name} and {partners.layout.name} differ in the place of trace {block.start + row + 1}: "
            f"it has {cause}"
        )
