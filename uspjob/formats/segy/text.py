"""SEG-Y's text headers, and the card on which we keep the line header words that SEG-Y lacks."""

import re
from typing import Any

from uspjob.formats.segy import described
from uspjob.formats.traces.layout import Layout
from uspjob.formats.traces.line import FRACTIONAL_WORDS, Contents, LineHeader, whole_if_it_is
from uspjob.formats.words.tables import USP_LINE
from uspjob.formats.words.text_cards import COLUMNS, EBCDIC, cards_of, without_controls

_TAG = "USPJOB"
_CARRIED = (
    *("Dx1000", "Dy1000", "Dz1000", "AnglSt", "AngInc", "ILClIn", "CLClIn", "NumCmp"),
    *("MnLnIn", "MxLnIn", "MnDpIn", "MxDpIn", "RefVel"),
)
_OUR_CARDS = slice(34, 38)
_CLOSING = r"SEG[- ]?Y[ _]REV ?[\d.]+|END (TEXTUAL HEADER|EBCDIC)"


def _free_cards(text: bytes) -> list[str]:
    return [card[4:] for card in cards_of(text)[: _OUR_CARDS.start]]


def contents_of(text: bytes) -> Contents | None:
    return described.contents_in(_free_cards(text))


def history_of(text: bytes) -> tuple[bytes, ...]:
    if contents_of(text):
        return tuple(step.encode() for step in described.steps_in(_free_cards(text)))
    written = (card for card in cards_of(text) if not re.fullmatch(rf"(C ?\d*)?( {_TAG} .*)?", card))
    return tuple(card.encode() for card in written)


def carried_words(text: bytes) -> dict[str, Any]:
    ours = " ".join(card for card in cards_of(text)[_OUR_CARDS] if card[4:].startswith(_TAG))
    words: dict[str, Any] = {}
    for name, value in re.findall(r"(\w+)=(-?\d{1,10}(?:\.\d+)?(?:e-\d+)?)(?!\S)", ours):
        if name in _CARRIED:
            exact = whole_if_it_is if name in FRACTIONAL_WORDS else float if USP_LINE[name].type == "f4" else int
            words[name] = exact(float(value))
    return words


def text_header(layout: Layout, line: LineHeader, revision: int) -> bytes:
    """The input's text header, changed only if our own cards in it have gone stale; or a new one."""
    wanted = {name: line.get(name) for name in _CARRIED if line.get(name)}
    if line.contents:
        cards = _closed(described.cards_for(layout, line, line.contents, _OUR_CARDS.start), revision)
    elif line.segy and not line.segy.needs_our_cards and carried_words(line.segy.text) in ({}, wanted):
        return line.segy.text
    elif line.segy:
        cards = [card[4:] for card in cards_of(line.segy.text)]
    else:
        entries = [re.sub(r"^C[ \d]\d ?", "", entry) for entry in line.history_text()]
        entries = [entry for entry in entries if not re.fullmatch(_CLOSING, entry.strip(), re.IGNORECASE)]
        cards = [entry[at : at + 76] for entry in entries for at in range(0, len(entry), 76)][-_OUR_CARDS.start :]
        cards = _closed(cards, revision)
    pairs = [f"{name}={value:.10g}" for name, value in wanted.items()]
    rows = [pairs[:3], pairs[3:6], pairs[6:9], pairs[9:]]
    cards[_OUR_CARDS] = [" ".join([_TAG, *row]) if row else "" for row in rows]
    text = "".join(f"C{number:2} {card}".ljust(COLUMNS)[:COLUMNS] for number, card in enumerate(cards, 1))
    return without_controls(text).encode(EBCDIC, "replace")


def _closed(cards: list[str], revision: int) -> list[str]:
    blanks = [""] * (_OUR_CARDS.stop - len(cards))
    return [*cards, *blanks, "SEG-Y_REV2.0" if revision > 1 else "SEG Y REV1", "END TEXTUAL HEADER"]
