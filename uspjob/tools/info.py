"""uspjob info: what a data set holds."""

import functools
import json
import math
from typing import Any, NamedTuple

import numpy as np

from uspjob import report
from uspjob.arrays import Array, Range
from uspjob.engine.reading import Reader
from uspjob.formats.meanings.word_lookup import other_words
from uspjob.formats.reading.sources import Source
from uspjob.formats.reading.streams import shortfall
from uspjob.formats.traces import headers
from uspjob.formats.traces.block import Block
from uspjob.formats.traces.layout import Layout
from uspjob.formats.words.tables import FORMAT_NAMES, Word
from uspjob.parameters import switch
from uspjob.parameters.shared import InputFlags
from uspjob.tools.tool import ANY, Tool, opened

_SAMPLE_KINDS = {
    "ibm": "IBM float",
    "f": "IEEE float",
    "gain": "fixed point with gain",
    "i": "integer",
    "u": "unsigned integer",
}


class Info(InputFlags):
    json: bool = switch("--json", "print JSON, for scripts")


class _Summary(NamedTuple):
    """`lows` and `highs` have an entry for each header word, and then one for the live, finite samples.
    `indices` are the ranges of LinInd and DphInd over the live traces, if there are any."""

    lows: Array
    highs: Array
    dead: int
    finite: int
    energy: float
    indices: list[Range]

    def plus(self, other: "_Summary") -> "_Summary":
        both = [Range.joining(pair) for pair in zip(self.indices, other.indices, strict=False)]
        indices = both or self.indices or other.indices
        return _Summary(
            np.minimum(self.lows, other.lows),
            np.maximum(self.highs, other.highs),
            self.dead + other.dead,
            self.finite + other.finite,
            self.energy + other.energy,
            indices,
        )


def _summarise(others: dict[str, Word], block: Block) -> _Summary:
    layout = block.layout
    live = block.live()
    rows = block.headers.copy()
    columns = [headers.get(layout, rows, name) for name in headers.names(layout)]
    columns += [headers.get_word(layout, rows, word) for word in others.values()]
    low = math.inf
    high = -math.inf
    finite = 0
    energy = 0.0
    for first in range(0, block.size, size := layout.traces_in(0.125)):
        part = slice(first, first + size)
        values = block.floats(part)[live[part]].ravel()
        values = values if np.isfinite(values).all() else values[np.isfinite(values)]
        if len(values):
            wide = values.astype(np.float64)
            low = min(low, values.min())
            high = max(high, values.max())
            finite = finite + len(values)
            energy = energy + float(wide @ wide)
    indices = [Range.of(block.integers(name)[live]) for name in headers.BIN_INDICES if live.any()]
    lows = [*(column.min() for column in columns), low]
    highs = [*(column.max() for column in columns), high]
    return _Summary(
        np.array(lows, float), np.array(highs, float), int(np.count_nonzero(~live)), finite, energy, indices
    )


def _records(source: Source, reader: Reader) -> dict[str, Any]:
    line = source.line
    options = reader.options
    if line.get("NumTrc") > 0 and not options.regroups:
        if (source.count or 0) < line.promised_traces:
            report.warn(shortfall(source, source.count or 0))
        return {"records": line.get("NumRec"), "traces_per_record": [line.get("NumTrc")] * 2, "record_key": []}
    records = reader.find_records(source, options)
    lengths = np.diff(records.starts)
    return {
        "records": records.number,
        "traces_per_record": [int(lengths.min()), int(lengths.max())],
        "record_key": list(records.key),
    }


def _bins(layout: Layout, indices: list[Range]) -> dict[str, Any]:
    """For each index in use, where it was read and the axis of the grid that it gives."""
    return {
        name: {
            "byte": layout.words[name].offset + 1,
            "type": layout.words[name].type,
            **axis._asdict(),
            "size": axis.size,
        }
        for name, axis in zip(headers.BIN_INDICES, indices, strict=False)
        if axis.first or axis.last
    }


def _plain(value: float, digits: int = 12) -> float | None:
    """As JSON can hold it."""
    if not math.isfinite(value):
        return None
    return int(value) if float(value).is_integer() and abs(value) < 2**53 else float(f"{value:.{digits}g}")


def describe(source: Source, reader: Reader) -> dict[str, Any]:
    source = reader.with_bins(reader.rereadable(source), must_be_sure=False)
    layout = source.layout
    line = source.line
    others = other_words(source.layout)
    whole = functools.reduce(_Summary.plus, reader.map_blocks(source, functools.partial(_summarise, others)))
    ranges = zip([*headers.names(layout), *others], whole.lows.tolist(), whole.highs.tolist(), strict=False)
    rms = math.sqrt(whole.energy / whole.finite) if whole.finite else math.nan
    return {
        "file": source.name,
        "format": layout.stored_as or layout.format,
        "byte_order": "big" if layout.order == ">" else "little",
        "sample_format": f"{8 * int(layout.sample_type[-1])}-bit {_SAMPLE_KINDS[layout.sample_type[:-1]]}",
        "sample_byte_order": "big" if (layout.sample_order or layout.order) == ">" else "little",
        "traces": source.count,
        "samples": layout.samples,
        **_records(source, reader),
        "bins": _bins(layout, whole.indices),
        "domain": "depth" if line.is_depth else "time",
        "interval": _plain(line.interval),
        "first_sample": _plain(line.origin),
        "unit": line.sample_unit,
        "dead_traces": whole.dead,
        "not_finite": ((source.count or 0) - whole.dead) * layout.samples - whole.finite,
        "amplitude": {"min": _plain(whole.lows[-1], 9), "max": _plain(whole.highs[-1], 9), "rms": _plain(rms, 7)},
        "line_header": {name: _plain(value) for name, value in line.words.items() if value},
        "trace_headers": {name: [_plain(low), _plain(high)] for name, low, high in ranges if low or high},
        "history": line.history_text(),
    }


def _text(facts: dict[str, Any], layout: Layout) -> str:
    least, most = facts["traces_per_record"]
    key = f", by {' and '.join(facts['record_key'])}" if facts["record_key"] else ""
    amplitude = "{min:.7g} to {max:.7g}, rms {rms:.5g}" if facts["amplitude"]["rms"] is not None else "none"
    at = "" if facts["format"] == "usp" else " at byte {byte}"
    bins = "; ".join(
        name + (at + ", {first} to {last} by {step}").format(**axis) for name, axis in facts["bins"].items()
    )
    format = FORMAT_NAMES[facts["format"]] + (f", read as {FORMAT_NAMES[layout.format]}" if layout.stored_as else "")
    rows = {
        "file": facts["file"],
        "format": f"{format}, {facts['byte_order']}-endian, {facts['sample_format']}",
        "traces": f"{facts['traces']}, of which {facts['dead_traces']} dead",
        "records": f"{facts['records']} of {least if least == most else f'{least} to {most}'} traces{key}",
        "bins": f"{' x '.join(str(axis['size']) for axis in facts['bins'].values())}: {bins}" if bins else "none",
        "samples": "{samples}, every {interval} {} of {domain} from {first_sample}".format(
            facts["unit"] or "units", **facts
        ),
        "amplitude": amplitude.format_map(facts["amplitude"]),
        "not finite": f"{facts['not_finite']} live samples",
    }
    lines = [f"{name:12}{value}" for name, value in rows.items()]
    lines += ["", "line header", *(f"  {name:10}{value}" for name, value in facts["line_header"].items())]
    width = max(map(len, facts["trace_headers"]), default=0) + 2
    lines += ["", "trace header words in use"]
    lines += [
        f"  {name:{width}}{low}{f' to {high}' * (high != low)}" for name, (low, high) in facts["trace_headers"].items()
    ]
    printable = ("".join(c if c.isprintable() else " " for c in entry) for entry in facts["history"])
    return "\n".join([*lines, "", "history", *(f"  {entry}" for entry in printable)])


def _info(settings: Info, names: list[str]) -> None:
    with opened("info", names, settings) as (source, reader):
        facts = describe(source, reader)
    print(json.dumps(facts, indent=2) if settings.json else _text(facts, source.layout))


_ABOUT = "Describes a data set: format, shape, sampling, header words, amplitudes and history."
TOOL = Tool("FILE ... [FLAG ...]", _ABOUT, Info, _info, 1, ANY)
