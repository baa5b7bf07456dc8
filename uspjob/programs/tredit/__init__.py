"""tredit: choose, kill, reverse, cut, resample and despike traces; align their start times; correlate vibroseis.

Reads the words that its flags name, the delay, the sweep's words, the record numbers and the coordinates.
Changes StaCor, the delay and the mark of correlation.
"""

import math
from typing import Any, NamedTuple

from uspjob.formats.words.tables import COMPONENTS
from uspjob.parameters import Span, count, header_word, number, one_of, option, or_auto, positive, span, switch
from uspjob.parameters.formulas import Formula, header_formula
from uspjob.running import Parameters, Program, printout_flag


class WordRange(NamedTuple):
    word: str
    low: float
    high: float


class Choice(tuple[WordRange, ...]):
    """A trace is chosen if each word that is named lies in one of its ranges."""

    def __str__(self) -> str:
        ends = [":".join(f"{end:.12g}" if math.isfinite(end) else "" for end in each[1:]) for each in self]
        return ",".join(f"{each.word}={text}" for each, text in zip(self, ends, strict=True))


def _choice(text: str) -> Choice:
    ranges: list[WordRange] = []
    for part in text.split(","):
        name, _, ends = part.rpartition("=")
        if not (name or ranges) or ends.count(":") > 1 or not ends.strip(":"):
            raise ValueError(f"{text[:40]!r} is not WORD=LOW:HIGH, such as DstSgn=-500:500 or PrTrNm=7,20:24")
        first, last = ends.split(":") if ":" in ends else (ends, ends)
        low = number(first) if first else -math.inf
        high = number(last) if last else math.inf
        if low > high:
            raise ValueError(f"{low:g} is above {high:g}")
        ranges.append(WordRange(header_word(name) if name else ranges[-1].word, low, high))
    return Choice(ranges)


def _component(text: str) -> str:
    if text.isdigit():
        return next((name for name, code in COMPONENTS.items() if code == count(text)), text)
    others = {"z": "vertical", "x": "inline", "y": "crossline", "p": "pressure", "hydrophone": "pressure"}
    return one_of(*COMPONENTS, **others, **{"in-line": "inline", "cross-line": "crossline"})(text)


def _choices(spelling: str, help: str) -> Any:
    return option(spelling, _choice, "WORD=LOW:HIGH[,...]", f"{help}; may repeat", (), repeats=True, parts=",")


class Tredit(Parameters):
    SHIFTS_BY_DELAY = CORRELATES = True

    keep: tuple[Choice, ...] = _choices("--keep", "leave out all other traces")
    where: Formula | None = option("--where", header_formula, "'FORMULA'", "keep only the traces for which it holds")
    kill: tuple[Choice, ...] = _choices("--kill", "zero these traces and mark them dead")
    reverse: tuple[Choice, ...] = _choices("--reverse", "reverse the polarity of these traces")
    component: str | None = option("--component", _component, "NAME", f"keep one of {', '.join(COMPONENTS)}")
    window: Span | None = option("--window", span, "T1:T2", "keep these times", parts=":")
    interval: float | str | None = option(
        "--interval", or_auto(positive), "MS|auto", "resample; auto takes the coarsest, to 4 ms, that holds the band"
    )
    despike: bool = switch("--despike", "replace spikes and bursts, and take out a constant bias")
    kill_noisy: bool = switch("--kill-noisy", "kill traces far louder or quieter than their neighbours in the shot")
    correlate: str = option(
        "--correlate", one_of("auto", "yes", "no"), "auto|yes|no", "correlate vibroseis with its sweep", "auto"
    )
    match_blows: bool = switch("--match-blows", "reverse the records of a source that was struck from the other side")
    printout: str | None = printout_flag()


PROGRAM = Program(__name__, "Chooses, kills, reverses, cuts, resamples and despikes traces.", Tredit)
