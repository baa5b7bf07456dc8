"""trhead's work: the table's rows, and then each formula in turn."""

import functools

from uspjob.engine.outputs import Output
from uspjob.engine.reading import Reader
from uspjob.formats.meanings.word_values import word_in
from uspjob.formats.reading.sources import Source
from uspjob.formats.traces.block import Block
from uspjob.formats.traces.headers import BIN_INDICES
from uspjob.parameters.formulas import WordFormula, evaluation
from uspjob.programs.trhead import Trhead, line_words, partners
from uspjob.programs.trhead.storing import Store
from uspjob.programs.trhead.table import read_table
from uspjob.running import operations


def operate(parameters: Trhead, source: Source, reader: Reader, output: Output) -> Source:
    table = read_table(parameters.table, parameters.by) if parameters.table and parameters.by else None
    named = [name for each in parameters.set for name in (each.word, *each.formula.names)]
    columns = list(table.columns) if table else []
    if any(name in BIN_INDICES for name in [*named, *columns, *(parameters.by or ())]):
        source = reader.with_bins(source, must_be_sure=False)
    store = Store.for_run(parameters, source, reader, output)
    renumbers = any(word_in(source.layout, each.word) in BIN_INDICES for each in parameters.set)
    has_grid = bool(line_words.numbering(source.line)) and not renumbers
    changed = partners.with_table(source, table, store, has_grid, reader, output) if table else source
    if parameters.set:
        changed = operations.on_headers(changed, functools.partial(_assigned, parameters.set, store))
    changed = changed.with_new_headers()
    # What the format cannot do is then said at once, and by this program.
    first = reader.preview(changed, 1)
    line = line_words.with_delay(source, [*(each.word for each in parameters.set), *columns], first)
    return changed.with_line(line_words.without_numbering(line, source.name) if renumbers else line)


def _assigned(assignments: tuple[WordFormula, ...], store: Store, block: Block, counted: bool) -> Block:
    block = block._replace(headers=block.headers.copy())
    for word, formula in assignments:
        block = store.put(block, word, evaluation.on_traces(formula, block, f"--set {word}"), counted)
    return block
