"""SEG-Y's blocks of text: forty cards, in EBCDIC or ASCII."""

import re

# Of one block.
TEXT_BYTES = 3200
EBCDIC = "cp037"
# Of one card.
COLUMNS = 80
_PLAIN = {
    encoding: "".join(map(chr, [*range(32, 127), 9, 10, 13])).encode(encoding) for encoding in (EBCDIC, "latin-1")
}


def looks_like_text(block: bytes) -> bool:
    """Mostly printable in ASCII or EBCDIC, apart from zeros that pad it."""
    written = block.rstrip(b"\0")
    return (
        len(written) >= 8 and min(len(written.translate(None, plain)) for plain in _PLAIN.values()) < len(written) / 8
    )


def _encoding(block: bytes) -> str:
    # An EBCDIC blank is an ASCII @, so printable bytes alone do not tell the two apart.
    return max(_PLAIN, key=lambda encoding: len(re.findall("[A-Za-z0-9 ]", block.decode(encoding))))


def without_controls(text: str) -> str:
    return re.sub("[\0-\x1f\x7f-\x9f]", " ", text)


def cards_of(block: bytes) -> list[str]:
    text = without_controls(block.decode(_encoding(block)))
    return [text[at : at + COLUMNS].rstrip() for at in range(0, len(text), COLUMNS)]


def has_stanza(block: bytes, name: str) -> bool:
    return f"((seg:{name}" in "".join(cards_of(block)).replace(" ", "").lower()


def is_named(header: bytes, name: str) -> bool:
    """An extra trace header ends in its name."""
    return any(header.endswith(name.encode(encoding)) for encoding in _PLAIN)
