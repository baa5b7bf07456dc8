"""What is said once about a data set, in the words of USP's line header whatever its format."""

import math
import re
from collections.abc import Mapping
from typing import Any, NamedTuple

from uspjob.formats.words.packing import pack, unpack
from uspjob.formats.words.tables import SEGY_BINARY, STACKED, USP_LINE

# The values of UnitFl.
FEET = 0
METRES = 1
UNKNOWN_UNIT = 2
UNIT_FLAGS = {"ft": FEET, "m": METRES}
# USP's words for these are whole numbers. Here they may have fractions.
FRACTIONAL_WORDS = ("AnglSt", "AngInc", "RefVel")
# USP lacks these. BinDim is 2 for a binned line and 3 for an area, whose first bin has its centre at GridX and GridY,
# and whose DphInd rises along the bearing GridAz. RepVel is the replacement velocity of statics that have been applied.
EXTRA_WORDS = ("BinDim", "GridX", "GridY", "GridAz", "RepVel")
GRID_WORDS = (*EXTRA_WORDS[:-1], "ILClIn", "CLClIn", "MnLnIn", "MxLnIn", "MnDpIn", "MxDpIn")
# What the text header of a delivered result says that it holds.
TITLES = {
    "stack": "CMP STACK",
    "signal": "SIGNAL IN THE STACK, FROM 0 FOR NOISE TO 1",
    "model": "INTERVAL VELOCITY MODEL",
    "image": "MIGRATED IMAGE",
}


class SegyHeaders(NamedTuple):
    """A SEG-Y file's own headers, kept for a SEG-Y output. `binary` is big-endian. The text `needs_our_cards`
    once the traces have gone to depth, which nothing else in the file would say."""

    text: bytes
    binary: bytes
    extended: bytes = b""
    trailer: bytes = b""
    has_extra_headers: bool = False
    needs_our_cards: bool = False

    @property
    def says_stacked(self) -> bool:
        return unpack(self.binary, SEGY_BINARY["sorting"]) == STACKED


class Contents(NamedTuple):
    """What a text header of our own says beside the line header's words."""

    title: str = "SEISMIC TRACES"
    datum: str = "AS RECORDED"


class LineHeader(NamedTuple):
    """`NumTrc` is 0 until records are known. `usp` keeps a USP header's 1004 bytes, big-endian.
    It `doubts_feet` if it came from a USP header whose UnitFl of 0 may never have been filled in.
    `due_traces` is how many a stream has said that it will bring. It is 0 for a file, and where none has said.
    With `contents`, a SEG-Y output gets a text header of our own."""

    words: Mapping[str, Any]
    history: tuple[bytes, ...] = ()
    usp: bytes | None = None
    segy: SegyHeaders | None = None
    is_stack: bool = False
    doubts_feet: bool = False
    due_traces: int = 0
    contents: Contents | None = None

    def get(self, name: str) -> Any:
        return self.words.get(name, 0)

    def set(self, **words: float) -> "LineHeader":
        return self._replace(words={**self.words, **words})

    def in_unit(self, unit: str) -> "LineHeader":
        return self.set(UnitFl=UNIT_FLAGS[unit])._replace(doubts_feet=False)

    def on_datum(self, elevation: float | None) -> "LineHeader":
        """None is the floating one."""
        datum = "FLOATING, NEAR THE SURFACE" if elevation is None else f"FLAT, AT AN ELEVATION OF {elevation:g}"
        return self._replace(contents=self.contents and self.contents._replace(datum=datum))

    def stacked(self, **words: float) -> "LineHeader":
        return self.set(**words)._replace(is_stack=True)

    def without(self, *names: str) -> "LineHeader":
        words = {name: value for name, value in self.words.items() if name not in names}
        if self.usp is None:
            return self._replace(words=words)
        # The writer starts from these bytes.
        usp = bytearray(self.usp)
        for name in USP_LINE.keys() & names:
            pack(usp, USP_LINE[name], 0)
        return self._replace(words=words, usp=bytes(usp))

    def with_history(self, entry: str) -> "LineHeader":
        """An entry is one line, whatever a file's name holds."""
        return self._replace(history=(*self.history, _in_one_line(entry).encode("utf-8", "surrogateescape")))

    def history_text(self) -> list[str]:
        return [entry.decode("utf-8", "replace").rstrip("\0 ") for entry in self.history]

    def listing(self) -> list[str]:
        """The words that are set, and then the history."""
        words = [f"{name:20} {value:.10g}" for name, value in self.words.items() if value]
        return words + [f"{'history':20} {entry}" for entry in self.history_text()]

    def with_samples(self, samples: range) -> "LineHeader":
        """What describes the data once only these samples are kept."""
        step = self.interval if self.is_depth else self.get("SmpInt")
        first = _tidy(self.get("TmMsFS") + samples.start * step) if samples.start else self.get("TmMsFS")
        scaled = {name: self.get(name) * samples.step for name in ("SmpInt", "Dz1000") if name in self.words}
        return self.set(NumSmp=len(samples), TmMsFS=first, **scaled)

    @property
    def promised_traces(self) -> int:
        return max(self.get("NumTrc"), 0) * max(self.get("NumRec"), 0)

    @property
    def is_knowingly_short(self) -> bool:
        """A program that left out a last trace had to send the line header, with its promise, before it knew."""
        return any(b" --keep-whole-traces" in entry for entry in self.history)

    @property
    def is_delivered(self) -> bool:
        """Whether its traces have cmpdeliver's headers, where GrpElv is the floating datum and RfSrEl their own."""
        if self.contents:
            return self.contents.title in TITLES.values()
        return any(entry.startswith(b"cmpdeliver") for entry in self.history)

    @property
    def is_depth(self) -> bool:
        return self.get("Dz1000") > 0

    @property
    def unit_ms(self) -> float:
        """The unit of SmpInt and TmMsFS in milliseconds."""
        scale = self.get("UnitSc")
        return scale * 1000 if 0 < scale < math.inf else 1.0

    @property
    def interval(self) -> float:
        """Between samples: milliseconds, or length for depth data."""
        return self.get("Dz1000") / 1000 if self.is_depth else _tidy(self.get("SmpInt") * self.unit_ms)

    @property
    def origin(self) -> float:
        """The time or depth of the first sample."""
        first = self.get("TmMsFS") if math.isfinite(self.get("TmMsFS")) else 0.0
        return first if self.is_depth else _tidy(first * self.unit_ms)

    @property
    def length_unit(self) -> str:
        """Blank unless it is certain."""
        flag = self.words.get("UnitFl")
        return "m" if flag == METRES else "ft" if flag == FEET and not self.doubts_feet else ""

    @property
    def may_be_in_feet(self) -> bool:
        return self.words.get("UnitFl") == FEET

    @property
    def sample_unit(self) -> str:
        return self.length_unit if self.is_depth else "ms"


def time_words(interval_ms: float, origin_ms: float) -> dict[str, Any]:
    """SmpInt is whole, so take milliseconds if they will do, then microseconds, then nanoseconds. Other USP tools
    know no units between those."""
    for per_ms in (1, 10**3, 10**6):
        count = interval_ms * per_ms
        if abs(count - round(count)) <= 1e-6 * count or count > 2e6:
            break
    return {"SmpInt": round(count), "UnitSc": 1 / (1000 * per_ms), "TmMsFS": _tidy(origin_ms * per_ms)}


def depth_words(interval: float, origin: float) -> dict[str, Any]:
    return {"Dz1000": round(interval * 1000), "SmpInt": max(1, round(interval)), "TmMsFS": origin}


def whole_if_it_is(value: float) -> float:
    return int(value) if float(value).is_integer() else float(value)


def _in_one_line(text: str) -> str:
    return re.sub("[\0-\x1f\x7f-\x9f\u2028\u2029]", lambda found: ascii(found[0])[1:-1], text)


def _tidy(value: float) -> float:
    return float(f"{value:.12g}")
