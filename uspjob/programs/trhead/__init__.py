"""trhead: set trace header words by formula, or from a table. Reads and changes the words that those name."""

from collections.abc import Iterator

from uspjob.parameters import HeaderWords, header_word, option, word_table
from uspjob.parameters.formulas import TRACE_NUMBER, WordFormula, assignment
from uspjob.running import Parameters, Program


def _key_words(text: str) -> HeaderWords:
    return HeaderWords(TRACE_NUMBER if part.strip() == TRACE_NUMBER else header_word(part) for part in text.split(","))


class Trhead(Parameters):
    set: tuple[WordFormula, ...] = option(
        "--set", assignment, "'WORD = FORMULA'", "n is the trace's number; may repeat, in order", (), repeats=True
    )
    table: str | None = option(
        "--table", word_table, "FILE", "set the words that its titles name, before any --set", role="reads"
    )
    by: HeaderWords | None = option("--by", _key_words, "WORD[,WORD]", "the words that give a trace its row; or n")

    def faults(self) -> Iterator[tuple[str, str]]:
        yield from super().faults()
        if bool(self.table) != bool(self.by):
            yield "by" if self.table else "table", "{table} and {by} need each other"
        elif not (self.set or self.table):
            yield "set", "give {set} or {table}"


PROGRAM = Program(__name__, "Sets trace header words by formula, or from a table.", Trhead)
