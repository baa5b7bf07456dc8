"""A text header of our own, which a loader can work from: what the file holds, where its words lie, and its steps.

Once a file has one, every program writes it anew, so that it stays true.
"""

import re
from collections.abc import Sequence

from uspjob.formats.traces.layout import Layout
from uspjob.formats.traces.line import Contents, LineHeader
from uspjob.formats.words.tables import Word
from uspjob.formats.words.text_cards import COLUMNS

_MARK = ", WRITTEN BY USPJOB"
_DATUM = "DATUM: "
_STEPS = "STEPS:"
# Of a card, after its number.
_WIDTH = COLUMNS - 4
# A step's later cards start with this.
_GOES_ON = "  "
_CUT = "..."
_UNITS = {"m": "METRES", "ft": "FEET", "": "NOT STATED"}


def contents_in(cards: Sequence[str]) -> Contents | None:
    """None for another header than ours. Here and below, cards are without their numbers."""
    if not cards[0].endswith(_MARK) or _STEPS not in cards:
        return None
    datum = next((card.removeprefix(_DATUM) for card in cards if card.startswith(_DATUM)), "")
    return Contents(cards[0].removesuffix(_MARK), datum)


def steps_in(cards: Sequence[str]) -> list[str]:
    steps: list[str] = []
    for card in filter(None, cards[cards.index(_STEPS) + 1 :]):
        text = card + " " * (len(card) < _WIDTH)
        if card.startswith(_GOES_ON) and steps:
            steps[-1] += text.removeprefix(_GOES_ON)
        else:
            steps.append(text)
    return [step.rstrip() for step in steps]


def cards_for(layout: Layout, line: LineHeader, contents: Contents, room: int) -> list[str]:
    """At most `room` cards. Entries of the history that are no commands came from another text header."""
    steps = [
        re.sub(r" --leave-out=.*?(?= -|$)| --list-steps", "", entry)
        for entry in line.history_text()
        if re.match(rf"[a-z][a-z0-9]+( |$)|{re.escape(_CUT)}", entry)
    ]
    named = re.search(r" -N(.*?)(?= -|$)", steps[0]) if steps else None
    unit = line.sample_unit.upper() or "UNITS"
    cards = [
        contents.title + _MARK,
        f"INPUT: {_shortened(named[1], _WIDTH - len('INPUT: ')) if named else 'SEE THE STEPS'}",
        f"DOMAIN: {'DEPTH' if line.is_depth else 'TIME, TWO-WAY'}. UNIT OF LENGTH: {_UNITS[line.length_unit]}",
        f"SAMPLES: {layout.samples}, INTERVAL {line.interval:g} {unit}, STARTING FROM {line.origin:g} {unit}",
        *["  BYTES 3217 AND 117 HAVE THAT INTERVAL IN THOUSANDTHS"] * line.is_depth,
        _DATUM + contents.datum,
        f"REPLACEMENT VELOCITY: {_speed(line)}",
        *_bins(line),
        *_places(layout, line),
        _STEPS,
    ]
    return cards + _listed(steps, room - len(cards))


def _speed(line: LineHeader) -> str:
    if not line.get("RepVel"):
        return "NONE WAS USED"
    return f"{line.get('RepVel'):g} {line.length_unit.upper() or 'LENGTH UNITS'}/S"


def _bins(line: LineHeader) -> list[str]:
    if not line.get("BinDim"):
        return []
    crosslines = f"1-{line.get('MxDpIn')} EVERY {line.get('ILClIn'):g}"
    inlines = f"INLINES 1-{line.get('MxLnIn')} EVERY {line.get('CLClIn'):g}"
    return [
        f"BINS: {inlines}, CROSSLINES {crosslines}" if line.get("BinDim") == 3 else f"BINS: CMPS {crosslines}",
        f"BIN 1 LIES AT X {line.get('GridX'):.2f}, Y {line.get('GridY'):.2f}; BEARING {line.get('GridAz'):.2f} DEGREES",
    ]


def _places(layout: Layout, line: LineHeader) -> list[str]:
    def place(name: str) -> str:
        word: Word | None = layout.words.get(name)
        return f"{word.offset + 1}-{word.offset + word.size}" if word else "NONE"

    order = "BIG" if layout.order == ">" else "LITTLE"
    ends = f"SOURCE X, Y {place('SrPtXC')}, {place('SrPtYC')}; RECEIVER X, Y {place('RcPtXC')}, {place('RcPtYC')}"
    cmp = "21-24" if line.get("BinDim") else place("DphInd")
    return [
        f"BYTES, {order}-ENDIAN: CMP {cmp}, INLINE {place('LinInd')}, CROSSLINE {place('DphInd')}",
        f"  CMP X {place('CDPBCX')}, CMP Y {place('CDPBCY')}, SCALAR 71-72, FOLD 33-34, OFFSET {place('DstSgn')}",
        "  SURFACE 41-44, DATUM 53-56, THEIR SCALAR 69-70, STATIC 103-104" + ", MUTE 113" * line.is_stack,
        *[f"  {ends}"] * (not line.is_stack),
    ]


def _shortened(text: str, most: int) -> str:
    """Without its middle, since a path ends in its name."""
    if len(text) <= most:
        return text
    head = most // 2
    return text[:head] + _CUT + text[len(text) - (most - head - len(_CUT)) :]


def _wrapped(step: str) -> list[str]:
    """Between words. Only a word that is too long for any card fills one to its end, and so is known to go on."""
    cards = []
    while len(step) >= _WIDTH:
        blank = step.rfind(" ", len(_GOES_ON) + 1, _WIDTH)
        cards.append(step[:blank] if blank > 0 else step[:_WIDTH])
        step = _GOES_ON + (step[blank + 1 :] if blank > 0 else step[_WIDTH:])
    return [*cards, step] if step.strip() else cards


def _listed(steps: list[str], room: int) -> list[str]:
    """Where they do not fit, the longest are shortened; and then the earliest but the first are left out."""
    for most_cards in range(room, 0, -1):
        cards = [card for step in steps for card in _wrapped(_shortened(step, most_cards * (_WIDTH - 1)))]
        if len(cards) <= room:
            return cards
    return [cards[0], f"{_CUT} EARLIER STEPS HAVE NO ROOM HERE", *cards[2 - room :]]
