"""The language server: the protocol around `advice` and `tidying`."""

import contextlib
import os
import re
from collections.abc import Iterator

from lsprotocol import types
from pygls.lsp.server import LanguageServer
from pygls.workspace import TextDocument

from cards.text import tidy
from uspjob.editing import advice
from uspjob.editing.tidying import tidy_lines
from uspjob.errors import Mistakes
from uspjob.version import VERSION

server = LanguageServer("uspjob", VERSION, text_document_sync_kind=types.TextDocumentSyncKind.Full)
_Changed = types.DidOpenTextDocumentParams | types.DidChangeTextDocumentParams | types.DidSaveTextDocumentParams


class _Page:
    """A document. Here a column is a character that can be seen; outside it is the client's unit, and counts a
    byte-order mark too."""

    def __init__(self, document: TextDocument) -> None:
        self.codec = document.position_codec
        self.folder, self.name = os.path.split(document.path)
        self.typed = re.split("\r\n|[\r\n]", document.source)
        self.lines = [tidy(line).replace("\n", " ") for line in self.typed]
        self.text = "\n".join(self.lines)

    def range(self, line: int, start: int, end: int) -> types.Range:
        line = min(line, len(self.lines) - 1)
        typed = self.typed[line] + " " * max(max(start, end) + 1 - len(self.lines[line]), 0)
        seen = [at for at, character in enumerate(typed) if tidy(character)]
        first, last = (self.codec.client_num_units(typed[: seen[at]]) for at in (start, end))
        return types.Range(types.Position(line, first), types.Position(line, last))

    def cursor(self, position: types.Position) -> tuple[list[str], int, int]:
        text = self.typed[line := min(position.line, len(self.lines) - 1)].ljust(position.character)
        column = next(at for at in range(len(text) + 1) if self.codec.client_num_units(text[:at]) >= position.character)
        return self.lines, line, len(tidy(text[:column]))


@contextlib.contextmanager
def _opened(uri: str) -> Iterator[_Page]:
    """A job's files are looked for beside it."""
    page = _Page(server.workspace.get_text_document(uri))
    with contextlib.chdir(page.folder if os.path.isdir(page.folder) else os.curdir):
        yield page


@server.feature(types.TEXT_DOCUMENT_DID_OPEN)
@server.feature(types.TEXT_DOCUMENT_DID_CHANGE)
@server.feature(types.TEXT_DOCUMENT_DID_SAVE)
def check(params: _Changed) -> None:
    with _opened(uri := params.text_document.uri) as page:
        severities = types.DiagnosticSeverity.Error, types.DiagnosticSeverity.Warning
        found = [
            types.Diagnostic(page.range(*mark[:3]), mark.text, severities[mark.is_warning], source="uspjob")
            for mark in advice.marks(page.text, page.name)
        ]
    server.text_document_publish_diagnostics(types.PublishDiagnosticsParams(uri, found))


@server.feature(types.TEXT_DOCUMENT_DID_CLOSE)
def forget(params: types.DidCloseTextDocumentParams) -> None:
    server.text_document_publish_diagnostics(types.PublishDiagnosticsParams(params.text_document.uri, []))


@server.feature(types.TEXT_DOCUMENT_HOVER)
def hover(params: types.HoverParams) -> types.Hover | None:
    with _opened(params.text_document.uri) as page:
        text = advice.about(*page.cursor(params.position))
    return types.Hover(types.MarkupContent(types.MarkupKind.PlainText, text)) if text else None


@server.feature(types.TEXT_DOCUMENT_COMPLETION, types.CompletionOptions(trigger_characters=["-"]))
def complete(params: types.CompletionParams) -> list[types.CompletionItem]:
    with _opened(params.text_document.uri) as page:
        lines, line, column = page.cursor(params.position)
        return [
            types.CompletionItem(
                each.label, detail=each.about, text_edit=types.TextEdit(page.range(line, each.start, column), each.text)
            )
            for each in advice.offers(lines, line, column)
        ]


@server.feature(types.TEXT_DOCUMENT_FORMATTING)
def format(params: types.DocumentFormattingParams) -> list[types.TextEdit]:
    with _opened(params.text_document.uri) as page, contextlib.suppress(Mistakes):
        changed = tidy_lines(page.text, page.name)[0]
        return [types.TextEdit(page.range(line, 0, len(page.lines[line])), text) for line, text in changed.items()]
    return []
