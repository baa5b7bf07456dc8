"""What the headers of a velocity model say of its depth step, its top and its first trace, in words or in prose."""

import re

import numpy as np

from uspjob.formats.reading.sources import Source
from uspjob.formats.traces import headers
from uspjob.formats.traces.block import Block
from uspjob.formats.words import tables, text_cards

# Seismic Unix's d2 is a trace spacing between these. Other values are junk.
_PLAUSIBLE_D2 = (1e-4, 1e5)
# Below this it is in kilometres.
_KILOMETRES_BELOW = 0.5
# Its f2 is a coordinate below this size.
_LARGEST_F2 = 1e8
# What an interval word may count, in length units.
_STEP_UNITS = {"thousandths of the length unit": 1e-3, "whole length units": 1.0, "km": 1e3}
# In the line's unit: the least and the greatest depth step of a model.
_PLAUSIBLE_STEPS = (0.1, 1000)
# In the line's unit: the least and the greatest depth of its last sample.
_PLAUSIBLE_DEPTHS = (10, 100_000)
# An interval word with one of these values may well be a time.
_USUAL_MICROSECONDS = (1000, 2000, 4000)
# Stock phrases speak of the depth of sources, cables and water, so the word alone says nothing.
_SAYS_DEPTH = re.compile(
    r"(?<!SOURCE )(?<!WATER )(?<!CABLE )(?<!SHOT )(?<!GUN )"
    r"\bDEPTH[ -](VELOCIT|MODEL|INTERVAL|STEP|SAMPL|SECTION|GRID|INCREMENT|AXIS|RANGE|MIGRATED)"
    r"|\b(VELOCITY|VELOCITIES|MODEL|VS|VERSUS|AXIS|Z)[ ,:=(.]+DEPTH\b(?! (OF|CONVERSION))"
    r"|(^|; )DEPTH( ;|$)|\b(PSDM|DZ)\b"
)
_NUMBER = r"(?: ?\(\w+\))?(?: IS| AT| OF)?[ :=]+([-+]?\d+\.?\d*) ?(KM)?"
_STATES_TOP = re.compile(
    r"\b(?:Z0|OZ|ZMIN|(?:FIRST|START|STARTING|MIN|MINIMUM|TOP) (?:SAMPLE )?(?:DEPTH|Z)|(?:DEPTH|Z) ORIGIN"
    r"|FIRST SAMPLE(?=[ :=A-Z]*[-+]?[\d.]+ ?(?:M|KM|FT|FEET|METRES|METERS)\b))"
    r"(?: AT(?: A)? DEPTH)?" + _NUMBER + r"(?![\d.]* ?(?:MS|S\b|SEC))"
)
_STATES_X = re.compile(r"\b(?:X0|OX|XMIN|(?:FIRST|START) X|X ORIGIN)" + _NUMBER)
_SAYS_TIME = re.compile(r"\b(TIME|TWT|TWTT|PSTM|MS|MSEC|MILLISECONDS?|MICROSECONDS?)\b")
_STATES_DOMAIN = re.compile(r"\bDOMAIN\W+(?:IS )?(DEPTH|TIME)\b|\b(DEPTH|TIME)[ -]DOMAIN\b|\bIN (DEPTH|TIME)\b")
_STATES_STEP = re.compile(r"\b(?:DZ|STEP|INTERVAL|INCREMENT|RATE|SAMPLING)\W{1,8}(\d+\.?\d*) ?(MM|KM|M|FT|FEET|MET)")


def stated_top(source: Source) -> float | None:
    return _stated(_STATES_TOP, _text_of(source))


def first_x(source: Source, block: Block) -> float | None:
    """Seismic Unix's f2, which is in kilometres where d2 is; or else what the text says."""
    d2, f2 = _su_axis(block)
    origin = round(f2 * (1000 if d2 < _KILOMETRES_BELOW else 1), 3) if abs(f2) < _LARGEST_F2 else 0
    return origin or _stated(_STATES_X, _text_of(source))


def trace_spacing(source: Source, block: Block) -> float:
    """Seismic Unix's d2 where it is in kilometres, which Dx1000 would round away; or 0 if neither is set."""
    d2, _ = _su_axis(block)
    return round(1000 * d2, 3) if 0 < d2 < _KILOMETRES_BELOW else max(source.line.get("Dx1000"), 0) / 1000


def _su_axis(block: Block) -> tuple[float, float]:
    """d2 and f2, or zeros."""
    if block.layout.format != "su":
        return 0, 0
    d2, f2 = (float(headers.get_word(block.layout, block.headers, word)[0]) for word in (tables.SU_D2, tables.SU_F2))
    least, most = _PLAUSIBLE_D2
    return (d2, f2) if least < d2 < most else (0, 0)


def _text_of(source: Source) -> str:
    cards = text_cards.cards_of(source.line.segy.text) if source.line.segy else []
    return " ; ".join(re.sub(r"^C ?\d*", "", card.upper()).strip() for card in cards)


def _stated(statement: re.Pattern[str], text: str) -> float | None:
    found = statement.search(text)
    return found and float(found[1]) * (1000 if found[2] else 1)


def depth_step(source: Source, shot_interval: float) -> tuple[float, str]:
    """From the interval word of a model that does not say that it is in depth; or 0, and why not."""
    line = source.line
    samples = source.layout.samples
    stored = line.interval * 1000
    if stored <= 0:
        return 0, "its headers give no depth step"
    text = _text_of(source)
    domain = "TIME" if source.layout.format == "usp" else _domain(text)
    if domain == "TIME":
        return 0, f"it is in time, every {line.interval:g} ms, and must be in depth"
    steps = {
        unit: round(stored * factor, 6)
        for unit, factor in _STEP_UNITS.items()
        if _PLAUSIBLE_STEPS[0] <= stored * factor <= _PLAUSIBLE_STEPS[1]
        and _PLAUSIBLE_DEPTHS[0] <= stored * factor * samples <= _PLAUSIBLE_DEPTHS[1]
    }
    stated = [float(size) * {"MM": 1e-3, "KM": 1e3}.get(unit, 1) for size, unit in _STATES_STEP.findall(text)]
    confirmed = {unit: step for unit, step in steps.items() if np.isclose(stated, step).any()}
    if not (domain or confirmed) and (stored in _USUAL_MICROSECONDS or line.interval == shot_interval):
        return 0, f"its interval word, {stored:g}, may be a time in microseconds or a depth step of {stored / 1000:g}"
    if len(steps := confirmed or steps) != 1:
        choices = " or ".join(f"{step:g}" for step in steps.values())
        return 0, f"its interval word, {stored:g}, " + (
            f"may mean {choices}" if steps else "is no plausible depth step"
        )
    ((unit, step),) = steps.items()
    return step, f"its interval word, {stored:g}, is taken as {unit}"


def _domain(text: str) -> str:
    """What a text header says: DEPTH, TIME or nothing."""
    if stated := _STATES_DOMAIN.search(text):
        return next(filter(None, stated.groups()))
    depth = bool(_SAYS_DEPTH.search(text))
    time = bool(_SAYS_TIME.search(text))
    return "" if depth == time else "DEPTH" if depth else "TIME"
