"""Opens SEG-2. Its traces are given the headers of SEG-Y."""

import numpy as np

from uspjob.errors import DataError
from uspjob.formats.inference.pretrigger import is_before_shot
from uspjob.formats.interface import Description, InputBytes
from uspjob.formats.options import ReadOptions
from uspjob.formats.seg2.keywords import Keywords, trace_headers
from uspjob.formats.seg2.traces import Seg2Decoder, parse
from uspjob.formats.segy.recorded import described, recorder_layout
from uspjob.formats.traces import headers
from uspjob.formats.traces.line import UNIT_FLAGS, UNKNOWN_UNIT
from uspjob.report import warn

# A file starts with its mark and its revision, in its own byte order.
_ORDERS = {b"\x55\x3a\1\0": "<", b"\x3a\x55\0\1": ">"}
# In ms: a longer sample interval is junk.
_LONGEST_INTERVAL = 1e6


def from_start(_content: InputBytes, _options: ReadOptions) -> None:
    """Its pointers may lead anywhere, so a pipe cannot be read as it comes."""


def is_likely(content: InputBytes) -> bool:
    return content.read(0, 4) in _ORDERS


def from_whole(content: InputBytes, options: ReadOptions) -> Description | None:
    if not (order := _ORDERS.get(content.read(0, 4))):
        return None
    traces, texts, own_text = parse(content, order, options.keep_whole_traces)
    keywords = Keywords(content.name, texts)
    longest = max(each.samples for each in traces)
    if min(each.samples for each in traces) < longest:
        warn(f"{content.name}: its traces differ in length; all are filled with zeros to {longest} samples")
    layout = recorder_layout("seg2", content.name, longest)
    decoder = Seg2Decoder(trace_headers(keywords, layout), traces, keywords.factors(), order)

    interval = options.sample_interval or _interval(keywords)
    delays = 1000 * keywords.numbers("DELAY")[0]
    if delays.min() > 0 and interval and options.start_time is None:
        values = np.empty((len(traces), longest), np.float32)
        rows = decoder.decode(lambda at, size: np.frombuffer(content.read(at, size), np.uint8), 0, values)
        live = values[~headers.is_marked_dead(layout, rows)]
        if is_before_shot(content.name, texts[0].get("INSTRUMENT", ""), delays[0], interval, live):
            delays = -delays
    unit = UNIT_FLAGS.get(keywords.unit()[1], UNKNOWN_UNIT)
    history = (f"SEG-2 {key} {value}" for key, value in own_text.items())
    return described(decoder, layout, decoder.rows, interval, delays, unit, history, options)


def _interval(keywords: Keywords) -> float:
    intervals = 1000 * keywords.numbers("SAMPLE_INTERVAL")[0]
    for wrong in np.flatnonzero((intervals != intervals[0]) | (intervals < 0) | (intervals > _LONGEST_INTERVAL)):
        raise DataError(
            f"{keywords.name}: trace {wrong + 1}: its SAMPLE_INTERVAL, {intervals[wrong]:g} ms, is not that of the file"
        )
    return float(intervals[0])
