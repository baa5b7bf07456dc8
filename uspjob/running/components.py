"""Notices several components in the input of a program that would mix them."""

import numpy as np

from uspjob import report
from uspjob.arrays import distinct, golden_places, pair_keys
from uspjob.engine.reading import Reader
from uspjob.formats.reading.sources import Source
from uspjob.formats.words.tables import COMPONENTS, ROTATED_VERTICAL

# The traces from all through the input whose components are looked at.
_SAMPLED_TRACES = 64
# The values of SrComp.
_SOURCE_CODES = (0, 1, 2, 3)
# So are this many first ones, among which components that alternate all come.
_FIRST_TRACES = 9


def mixture(source: Source, reader: Reader) -> str:
    """What to say if a sample of the live traces has several; else nothing. Words with other values are no codes,
    and a trace without a code is no component of its own."""
    if source.count is None:
        sample = reader.preview(source)
    else:
        spread = golden_places(np.arange(_SAMPLED_TRACES)) * source.count
        positions = distinct(np.append(spread.astype(np.int64), np.arange(min(source.count, _FIRST_TRACES))))
        sample = source.take(positions) if source.filters else source.header_sample(positions)
    receivers, sources = (sample.integers(word)[sample.live()] for word in ("RcComp", "SrComp"))
    are_codes = np.isin(receivers, [0, ROTATED_VERTICAL, *COMPONENTS.values()]) & np.isin(sources, _SOURCE_CODES)
    count = np.count_nonzero(distinct(pair_keys(receivers, sources)))
    if count < 2 or not are_codes.all():
        return ""
    flag = "--component" if np.ptp(receivers) else "--keep SrComp=N"
    return f"{source.name}: it has {count} components, which would be mixed; choose one with tredit {flag}"


def warn_of_mixture(source: Source, reader: Reader) -> None:
    if cause := mixture(source, reader):
        report.warn(cause)
