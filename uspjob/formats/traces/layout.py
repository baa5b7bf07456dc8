"""How one data set stores a trace."""

import dataclasses
import functools
from collections.abc import Mapping

from uspjob.formats.words.tables import SEGY_HEADER_BYTES, TRACE_WORDS, USP_HEADER_BYTES, WIDER_WORDS, Word

# The unit in which data moves, and in which memory is counted. Larger costs less Python for each trace.
_BLOCK_BYTES = 2**22


def block_bytes(blocks: float = 1) -> int:
    return int(blocks * _BLOCK_BYTES)


@dataclasses.dataclass(frozen=True)
class Layout:
    """A stored trace is `green_bytes` of green word, the header, the samples and `padding` bytes."""

    format: str
    order: str
    samples: int
    sample_type: str = "f4"
    green_bytes: int = 0
    extra_header_bytes: int = 0
    padding: int = 0
    # Words that are not where the format's table has them; None means that the word is absent.
    moved: Mapping[str, Word | None] = dataclasses.field(default_factory=dict)
    # SEG-Y revision 0 leaves bytes 181-240 unassigned, so they may hold anything.
    unassigned_tail: bool = dataclasses.field(default=False, compare=False)
    # That of the samples, where it is not the headers'.
    sample_order: str | None = None
    has_extension: bool = False
    # The last of the extra header bytes, which only a data set in memory has.
    memory_bytes: int = 0
    # What the user has said in place of byte 89.
    coordinate_units: str | None = None
    # Whether the bin numbers have been looked for, the trace headers' account of the sampling is out of date, and each
    # SEG-Y trace header was seen to give its own length.
    bins_found: bool = False
    needs_stamp: bool = False
    lengths_stated: bool = False
    # Whether the line header's start time holds for every trace, whatever the files said.
    has_one_delay: bool = dataclasses.field(default=False, compare=False)
    # Whether these floats come from SEG-Y's integers, and so have been multiplied by their weights.
    weights_applied: bool = dataclasses.field(default=False, compare=False)
    # Why the bin numbers cannot be used, if they cannot.
    bin_conflict: str = dataclasses.field(default="", compare=False)
    # Trace codes that would mark auxiliary traces, but which this data set's own data bears.
    data_codes: tuple[int, ...] = ()
    holds_spectra: bool = False
    # The format of a file that is only read, and whose traces are given these headers.
    stored_as: str = dataclasses.field(default="", compare=False)
    name: str = dataclasses.field(default="", compare=False)

    @functools.cached_property
    def words(self) -> Mapping[str, Word]:
        return _words_of(self.format, tuple(self.moved.items()), self.has_extension)

    @property
    def standard_header_bytes(self) -> int:
        return USP_HEADER_BYTES if self.format == "usp" else SEGY_HEADER_BYTES

    @property
    def header_bytes(self) -> int:
        return self.standard_header_bytes + self.extra_header_bytes

    @property
    def sample_bytes(self) -> int:
        return self.samples * int(self.sample_type[-1])

    @functools.cached_property
    def stride(self) -> int:
        return self.green_bytes + self.header_bytes + self.sample_bytes + self.padding

    @property
    def has_weights(self) -> bool:
        """Whether a sample is in units of 2^-N, with N at byte 169. Beside floats, those bytes often hold junk."""
        return self.format == "segy" and self.sample_type[:-1] in ("i", "u")

    def of_floats(self, samples: int) -> "Layout":
        """The same headers, over that many float32 samples."""
        if (self.samples, self.sample_type) == (samples, "f4"):
            return self
        weighted = self.has_weights or self.weights_applied
        return dataclasses.replace(self, samples=samples, sample_type="f4", weights_applied=weighted)

    def is_taken(self, word: Word) -> bool:
        """Whether the user has moved another word to this one's place."""
        return any(moved and moved.offset == word.offset for moved in self.moved.values())

    def traces_in(self, blocks: float) -> int:
        """How many traces make that many blocks, stored or decoded; at least one."""
        return max(1, block_bytes(blocks) // max(self.stride, 4 * self.samples))


@functools.lru_cache
def _words_of(format: str, moved: tuple[tuple[str, Word | None], ...], has_extension: bool) -> dict[str, Word]:
    """Shared, since a layout is made anew for many a small block."""
    placed = {**TRACE_WORDS[format], **dict(moved)}
    wider = WIDER_WORDS if has_extension else {}
    return {name: word._replace(wider=wider.get(word)) for name, word in placed.items() if word is not None}
