"""What a sample of the trace headers says that the traces are: data under a code that would mark auxiliary traces,
spectra, or vibroseis records that have not been correlated."""

import numpy as np

from uspjob.arrays import Array, distinct
from uspjob.formats.meanings.vibroseis import says_uncorrelated
from uspjob.formats.reading.sources import Source
from uspjob.formats.reading.streams import StreamSource
from uspjob.formats.traces import headers
from uspjob.formats.traces.block import Block
from uspjob.formats.words.tables import SU_DERIVED_CODES, SU_SPECTRUM_CODES
from uspjob.report import Report, warn

# The headers whose codes are looked at first.
_SAMPLED_HEADERS = 32
# How far ahead a stream is looked into, for a trace with a code of data.
_STREAM_BLOCKS = 8


def with_data_codes(source: Source, expects_correlated: bool = False) -> Source:
    """A vendor's code is data if it stands on traces with receivers too, and any code is if all traces bear it."""
    if source.layout.format == "usp":
        return source
    if isinstance(source, StreamSource):
        sample = source.look_ahead(min(_SAMPLED_HEADERS, source.layout.traces_in(1)))
    else:
        sample = source.header_sample(distinct(np.linspace(0, (source.count or 1) - 1, _SAMPLED_HEADERS).astype(int)))
    codes = headers.trace_codes(sample.layout, sample.headers).astype(int)
    if expects_correlated and says_uncorrelated(sample, source.line):
        warn(f"{source.name}: its headers say that it is vibroseis that has not been correlated; tredit does that")
    is_derived = np.isin(codes, SU_DERIVED_CODES)
    if is_derived.all() or (is_derived.any() and source.layout.format == "su"):
        return _as_derived(source, codes)
    found = distinct(codes[headers.is_vendors(codes) & headers.has_receiver(sample.layout, sample.headers)]).tolist()
    source = source.with_layout(data_codes=tuple(found)) if found else source
    # The sample alone must not make the run speak of auxiliary traces.
    with Report().active():
        code = 0 if found or sample.live().any() else _only_code(source)
    if not code:
        return source
    warn(
        f"{source.name}: all its traces have the code {code} at byte 29, which marks auxiliary traces; "
        "they are taken as data"
    )
    return source.with_layout(data_codes=(code,))


def _as_derived(source: Source, codes: Array) -> Source:
    """Seismic Unix's envelopes, correlations and the like are data. So are its spectra, but not data in time."""
    spectra = codes[np.isin(codes, SU_SPECTRUM_CODES)]
    if len(spectra):
        warn(f"{source.name}: its traces are spectra, as Seismic Unix's code {spectra[0]} at byte 29 says")
    return source.with_layout(data_codes=SU_DERIVED_CODES, holds_spectra=bool(len(spectra)))


def _only_code(source: Source) -> int:
    """That of all traces which are not dead; 0 if they have several, or there are none."""
    size = source.layout.traces_in(_STREAM_BLOCKS)
    found = set[int]()
    is_stream = isinstance(source, StreamSource)
    for start in range(0, 1 if is_stream else source.count or 0, size):
        found.update(_codes(source.look_ahead(size) if isinstance(source, StreamSource) else source.read(start, size)))
        if len(found) > 1:
            return 0
    return found.pop() if found else 0


def _codes(block: Block) -> Array:
    codes = headers.auxiliary_codes(block.layout, block.headers)
    return distinct(codes[~headers.is_marked_dead(block.layout, block.headers)]).tolist()
