"""The values of a trace header word, however the user has spelled it."""

from uspjob.arrays import Array
from uspjob.errors import DataError
from uspjob.formats.meanings.word_lookup import find_word
from uspjob.formats.traces import headers
from uspjob.formats.traces.block import Block
from uspjob.formats.traces.layout import Layout
from uspjob.formats.words.tables import FORMAT_NAMES, Word


def word_in(layout: Layout, key: str) -> str | Word:
    try:
        return find_word(layout, key)
    except KeyError as error:
        raise DataError(f"{layout.name}: {error.args[0]}") from None


def has_word(layout: Layout, word: str | Word) -> bool:
    return isinstance(word, Word) or word in headers.names(layout)


def values_of(block: Block, key: str) -> Array:
    """A word that the format lacks is refused, since its zeros would pass for values."""
    word = word_in(block.layout, key)
    if isinstance(word, Word):
        return headers.get_word(block.layout, block.headers, word)
    if word not in block.edits and not has_word(block.layout, word):
        raise DataError(lacking(block.layout, word))
    return block.word(word)


def lacking(layout: Layout, name: str) -> str:
    advice = "use PrRcNm or PrTrNm, or " * (name in ("RecNum", "TrcNum")) + f"give --header {name}=BYTE"
    return f"{layout.name}: {FORMAT_NAMES[layout.format]} has no word {name}; {advice}"
