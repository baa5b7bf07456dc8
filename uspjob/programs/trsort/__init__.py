"""trsort: sort traces by header words. Reads those words. Changes RecNum and TrcNum, and the line header's records."""

from typing import NamedTuple

from uspjob.parameters import header_word, option
from uspjob.running import Parameters, Program


class SortKey(NamedTuple):
    word: str
    descends: bool


class SortKeys(tuple[SortKey, ...]):
    def __str__(self) -> str:
        return ",".join("-" * key.descends + key.word for key in self)


def _keys(text: str) -> SortKeys:
    parts = [part.strip().replace("\u2212", "-") for part in text.split(",")]
    return SortKeys(SortKey(header_word(part[part[:1] in ("+", "-") :]), part[:1] == "-") for part in parts)


class Trsort(Parameters):
    by: SortKeys = option(
        "--by", _keys, "WORD[,WORD]", "the first makes the records; a minus before one sorts it downward", required=True
    )


PROGRAM = Program(__name__, "Sorts traces by header words.", Trsort)
