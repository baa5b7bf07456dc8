"""Applies what is still to be applied of the statics in the headers.

SEG-Y has the source's and the receiver's static in InStAp and RcStAp, to be added to the times, and in StaCor the total
that has been applied. Seismic Unix's sustatic subtracts them, and takes StaCor as the total that is still to apply.
"""

import functools

import numpy as np

from uspjob import report
from uspjob.arrays import Array
from uspjob.engine.reading import Reader
from uspjob.formats.reading.sources import Source
from uspjob.formats.traces.block import Block
from uspjob.programs.trstatic import Trstatic
from uspjob.running.statics import with_statics

_WORDS = ("InStAp", "RcStAp", "StaCor")
# In ms rms: how far the three words disagree after some runs that have each rounded them.
_ROUNDING = 1.25
# A shift is the three words, times three factors. These give none.
_NOTHING = (0, 0, 0)
# Both statics.
_BOTH = (1, 1, 0)
# Both, less the total that has been applied.
_REST = (1, 1, -1)
# The source's.
_SOURCE_ONLY = (1, 0, 0)
# The receiver's.
_RECEIVER_ONLY = (0, 1, 0)
_OTHER_WAY = "Seismic Unix's sustatic shifts the other way, and takes byte 103 as still to apply"


def applied(parameters: Trstatic, source: Source, reader: Reader) -> Source:
    if parameters.convention == "su":
        return with_statics(source, _as_sustatic)
    untouched, touched = np.asarray(sum(reader.map_blocks(source, _products)))
    if not parameters.convention and _is_from_su(source) and (untouched + touched)[:3, :3].any():
        report.warn(
            f"{source.name}: its statics are read as SEG-Y defines them. {_OTHER_WAY}; "
            "if they were made for that, give --convention su"
        )
    is_rounding = touched.any() and _rms(untouched, _BOTH) <= _ROUNDING
    factors = np.array([_NOTHING if is_rounding else _BOTH, _left_to_apply(parameters, source, touched)])
    if not (_rms(untouched, factors[0]) or _rms(touched, factors[1])):
        advice = f"; {_OTHER_WAY}, as --convention su does" * bool(touched.any() and not touched[:2, :2].any())
        report.warn(
            f"{source.name}: InStAp and RcStAp hold no static that has not been applied, so nothing is shifted{advice}"
        )
    return with_statics(source, functools.partial(_as_standard, factors))


def _is_from_su(source: Source) -> bool:
    return source.layout.format == "su" or any("Wave Phenomena" in entry for entry in source.line.history_text())


def _words_of(block: Block) -> Array:
    return np.stack([block.word(name) for name in _WORDS], axis=1).astype(float)


def _products(block: Block) -> Array:
    """(2, 4, 4): the sums of products among the three words and 1, over the live traces without StaCor and with it."""
    words = np.column_stack([_words_of(block), np.ones(block.size)])[block.live()]
    return np.array([part.T @ part for part in (words[words[:, 2] == 0], words[words[:, 2] != 0])])


def _rms(products: Array, factors: Array | tuple[int, ...]) -> float:
    """Of the shifts that these factors would give."""
    return float(np.sqrt(max(factors @ products[:3, :3] @ factors, 0) / max(products[3, 3], 1)))


def _left_to_apply(parameters: Trstatic, source: Source, products: Array) -> tuple[int, ...]:
    """To the traces that have had a static. It may be theirs, one of theirs, or another that must not be undone."""
    if _rms(products, _REST) <= _ROUNDING or not products[:2, :2].any():
        return _NOTHING
    if source.line.get("RepVel"):
        # Our own programs keep the three words in step, so the difference has been added since.
        return _REST
    for done, left in ((_SOURCE_ONLY, _RECEIVER_ONLY), (_RECEIVER_ONLY, _SOURCE_ONLY)):
        if not _rms(products, np.subtract(done, (0, 0, 1))):
            return left
    if parameters.force:
        return _BOTH
    report.warn(
        f"{source.name}: {products[3, 3]:.0f} traces have had a static (StaCor) that is not their InStAp and RcStAp. "
        "It may include those, so these traces are not shifted; if it does not, give --force"
    )
    return _NOTHING


def _as_standard(factors: Array, block: Block, _positions: Array) -> dict[str, Array]:
    words = _words_of(block)
    return {"shift": np.vecdot(words, factors[(words[:, 2] != 0).astype(int)])}


def _as_sustatic(block: Block, _positions: Array) -> dict[str, Array]:
    """The words leave as SEG-Y defines them."""
    source, receiver, total = _words_of(block).T
    shift = -np.where(total, total, source + receiver)
    return {"shift": shift, "InStAp": -source, "RcStAp": -receiver, "StaCor": shift}
