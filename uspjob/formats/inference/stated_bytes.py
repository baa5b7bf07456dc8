"""Where a text header says that the inline and crossline numbers lie. People write that in many ways:

INLINE BYTES 221-224      XLINE NUMBER : 225 (2 BYTES)      BYTES 9-12: 3D LINE      ILINE/XLINE AT 9/21
"""

import re

from uspjob.formats.words.text_cards import cards_of

_NAMES = re.compile(
    r"(?<![A-Z0-9])(?:(?P<DphInd>(?:CROSS|CRS|X)[-_ ]?LINES?|XLN?|CRL|XLNO)"
    r"|(?P<LinInd>(?:IN|I|SUB|3D)[-_ ]?LINES?|INL|ILN?|ILNO))(?![A-Z])"
)
_PLACE = re.compile(r"(?<![\d.*A-DF-RU-Z])(\d{1,3})(?:\s*(?:-|TO|:|\.\.)\s*(\d{1,3}))?(?![\d.]\d|\d|D\b|[- ]?BI?[TY])")
_ABOUT_BYTES = re.compile(r"BYTE|\bPOS|\bLOC|\bHDR|HEADER|\bBY?T\b")


def stated_offsets(text: bytes) -> dict[str, list[int]]:
    """For LinInd and DphInd, the offsets that the text may mean, the likeliest first. The data must confirm them."""
    found: dict[str, list[int]] = {}
    cards = [re.sub(r"^C ?\d{1,2}\b", "", card.upper()) for card in cards_of(text)]
    for number, card in enumerate(cards):
        # A table has the word in its title only.
        if not any(map(_ABOUT_BYTES.search, cards[max(number - 8, 0) : number + 1])):
            continue
        names = list(_NAMES.finditer(card))
        places = [match for match in _PLACE.finditer(card) if _is_a_word(match)]
        if not (names and places):
            continue
        if len(names) == len(places):
            pairs = list(zip(names, places, strict=True))
        else:
            follows = places[0].start() > names[0].start()
            pairs = [
                (name, min(near, key=lambda place: abs(place.start() - name.start())))
                for name in names
                if (near := [place for place in places if (place.start() > name.start()) == follows])
            ]
        for name, place in pairs:
            offsets = found.setdefault(str(name.lastgroup), [])
            offsets.insert(0 if "BYTE" in card else len(offsets), int(place[1]) - 1)
    return found


def _is_a_word(place: re.Match[str]) -> bool:
    """A range of numbers, as in INLINES 101-220, is no word's bytes."""
    first = int(place[1])
    last = int(place[2] or 0)
    return first % 2 == 1 and first < 240 and (not last or last - first in (1, 3) or last in (2, 4))
