"""Tests a SEG-Y or SU input's bin numbers before a result rests on them, and says what was found."""

from collections.abc import Callable

import numpy as np

from uspjob import report
from uspjob.arrays import distinct, golden_places, pair_keys, repeats
from uspjob.errors import DataError
from uspjob.formats.inference import bin_words
from uspjob.formats.inference.bin_words import Finding, HeaderSample
from uspjob.formats.inference.stated_bytes import stated_offsets
from uspjob.formats.options import ReadOptions
from uspjob.formats.reading.sources import Source
from uspjob.formats.reading.streams import StreamSource
from uspjob.formats.traces.headers import BIN_INDICES
from uspjob.formats.words.tables import SEGY_HEADER_BYTES

# Bin numbers are sought in so many headers from the start, and as many from all the rest. More cost reading.
_SAMPLED_HEADERS = 512
# The most places of the words that a message offers.
_MOST_CHOICES = 8
# The most bytes of extended text headers that are searched for a statement of those places.
_MOST_TEXT_BYTES = 32_000
# A stream that is longer than what was seen of it is taken to be this many times as long.
_UNSEEN = 64


def check_bins(
    source: Source,
    options: ReadOptions,
    preview: int,
    rereadable: Callable[[Source], Source],
    must_be_sure: bool,
    stacks: bool,
) -> Source:
    """Where several readings fit, that is an error if we `must_be_sure`. With `stacks`, bins that fit no reading and
    whose midpoints lie far apart get a warning. Of a stream, `preview` traces are seen."""
    words = source.layout.words
    moved = source.layout.moved
    # For a data set in memory, the user's places are the output's only.
    fixed = {name: word for name, word in options.moved.items() if name in BIN_INDICES and moved.get(name, ()) == word}
    is_set_in_memory = any(words[name].offset >= SEGY_HEADER_BYTES for name in BIN_INDICES if name in words)
    is_told = len(fixed) == 2 or None in fixed.values() or is_set_in_memory or (options.regroups and not stacks)
    if is_told or not (sample := _sample(source, preview)):
        return _placed(source, Finding())
    segy = source.line.segy
    finding = bin_words.find(
        sample, stated_offsets(segy.text + segy.extended[:_MOST_TEXT_BYTES]) if segy else {}, fixed
    )
    if (
        source.count is None
        and sample.total > preview
        and not (finding.places or finding.is_borne_out)
        and bin_words.may_change_later(sample)
    ):
        return check_bins(rereadable(source), options, preview, rereadable, must_be_sure, stacks)
    if finding.choices:
        cause = f"{source.name}: several pairs of words could be its inline and crossline numbers; choose one:"
        if must_be_sure:
            raise DataError("\n  ".join([cause, *finding.choices[:_MOST_CHOICES]]))
        report.warn("\n  ".join([cause, *finding.choices[:_MOST_CHOICES]]))
    elif finding.said:
        (report.inform if finding.is_borne_out else report.warn)(f"{source.name}: {finding.said}")
    elif stacks and not (finding.places or finding.is_borne_out) and (doubt := _doubt(sample)):
        report.warn(
            f"{source.name}: {doubt}, and no other words fit better; bin the traces with cmpbin, "
            "or if the bin numbers lie elsewhere, give --header LinInd=BYTE --header DphInd=BYTE"
        )
    # A data set in memory is looked at again by each program, unless a reading was chosen for it.
    return _placed(source, finding) if finding.places else source


def _doubt(sample: HeaderSample) -> str:
    if not np.any(sample.usual) or sample.midpoints is None:
        return ""
    if sample.is_scattered(keys := pair_keys(*sample.usual)):
        return "the midpoints of one bin lie far apart"
    is_unstacked = len(keys) > 50 and sample.is_by_shot and not repeats(keys)
    return "no two traces share a bin" * bool(is_unstacked and not sample.lies_on_the_ground(*sample.usual))


def _placed(source: Source, finding: Finding) -> Source:
    moved = {**source.layout.moved, **finding.places}
    return source.with_layout(moved=moved, bins_found=True)


def _sample(source: Source, preview: int) -> HeaderSample | None:
    """The first traces, and others from all through a file or through the start of a stream."""
    start = source.look_ahead(preview) if isinstance(source, StreamSource) else None
    count = (source.count or 0) if start is None else start.size
    positions = np.arange(count if count <= 2 * _SAMPLED_HEADERS else _SAMPLED_HEADERS)
    if len(positions) < count:
        later = (golden_places(positions) * (count - len(positions))).astype(np.int64)
        positions = np.concatenate([positions, len(positions) + distinct(later)])
    if start is not None:
        block = start.without_samples().select(positions)
    elif source.has_new_headers:
        block = source.take(positions).without_samples()
    else:
        block = source.header_sample(positions)
    block = block._replace(edits={})
    block = block.select(np.flatnonzero(block.live()))
    # A junk scalar is for the programs that use coordinates to speak of.
    with report.Report().active():
        return HeaderSample(block, count * (_UNSEEN if start and count == preview else 1)) if block.size > 1 else None
