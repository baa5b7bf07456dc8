"""Finds a trace header word by its USP mnemonic, by segyio's name, or by its byte."""

import contextlib
import functools
import re

from uspjob.errors import nearest
from uspjob.formats.traces.layout import Layout
from uspjob.formats.words.segyio_names import WORD_NAMES
from uspjob.formats.words.tables import SEGY_TRACE, SU_TRACE, USP_TRACE, WORD_RUNS, Word

_SU_FLOATS = ("d1", "f1", "d2", "f2", "ungpow", "unscale")
_MNEMONICS = {name.lower(): name for name in USP_TRACE}
# As 189 or 189:i4; or, where that would be read as a number, as byte189, byte189_i4 or byte189_INLINE_3D.
_BY_BYTE = re.compile(r"(?:byte)?([0-9]{1,3})(?:[:_]([iu][124]|[if]8|f4|ibm4)|[:_][a-z]\w{2,}|[:_][df][12])?")


@functools.cache
def _by_byte(format: str) -> dict[int, tuple[str, Word]]:
    """SEG-Y's or SU's words, under segyio's names or SU's. Bytes count from 1."""
    kind = "su" if format == "su" else "segy"
    names = {byte - 1: name for byte, name in WORD_NAMES.items() if kind == "segy" or byte <= 180}
    types = {at: f"i{size}" for first, end, size in WORD_RUNS[kind] for at in range(first, end, size)}
    types |= {114: "u2", 116: "u2"} | ({232: "i4", 236: "i4"} if kind == "segy" else {})
    if kind == "su":
        names |= {180 + 4 * index: name for index, name in enumerate(_SU_FLOATS)}
        types |= {180 + 4 * index: "f4" for index in range(len(_SU_FLOATS))}
    return {at + 1: (names.get(at, "unnamed"), Word(at, own)) for at, own in sorted(types.items())}


def other_words(layout: Layout) -> dict[str, Word]:
    """Those that have no USP mnemonic, as BYTE:NAME."""
    named = {word.offset for name, word in layout.words.items() if name != "RcComp"}
    found = {} if layout.format == "usp" else _by_byte(layout.format)
    return {f"{byte}:{name}": word for byte, (name, word) in found.items() if word.offset not in named}


def spelled(text: str) -> str:
    """The spelling of a word that some format has: a mnemonic as USP has it. Raises KeyError with the cause."""
    for format in ("su", "usp"):
        with contextlib.suppress(KeyError):
            find_word(Layout(format, ">", 1), text)
            break
    else:
        find_word(Layout("segy", ">", 1), text)
    return _MNEMONICS.get(text.strip().lower(), text.strip())


def find_word(layout: Layout, key: str | int) -> str | Word:
    """A mnemonic, or else the word as it is stored, with no scalar. Raises KeyError with the cause."""
    text = str(key).strip()
    if own := _MNEMONICS.get(text.lower()):
        return own
    known = _by_byte(layout.format)
    if by_byte := _BY_BYTE.fullmatch(text.lower()):
        byte = int(by_byte[1])
        usual = {each.offset + 1: ("", each) for each in USP_TRACE.values()} if layout.format == "usp" else known
        word = Word(byte - 1, by_byte[2] or usual.get(byte, ("", Word(0, "i2")))[1].type)
        if not 0 <= word.offset <= layout.standard_header_bytes - word.size or not (by_byte[2] or byte in usual):
            raise KeyError(
                f"no trace header word starts at byte {byte}; for one of your own, give its type, as in 191:i2"
            )
    elif named := [word for name, word in known.values() if name.lower() == text.lower()]:
        if layout.format == "usp":
            for name in (
                name
                for name, each in (*SEGY_TRACE.items(), *SU_TRACE.items())
                if each.offset == named[0].offset and name != "RcComp"
            ):
                return name
            raise KeyError(f"USP has no trace header word for {text}")
        word = named[0]
    else:
        raise KeyError(f"{text[:40]!r} is not a trace header word{nearest(text, [*USP_TRACE, *WORD_NAMES.values()])}")
    return next(
        (name for name, each in layout.words.items() if each == word and name not in ("RcComp", "StaCor")), word
    )
