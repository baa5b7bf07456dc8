"""uspjob lsp, through a real client."""

import asyncio
import json
from pathlib import Path

import pytest
import pytest_lsp
from lsprotocol import types

import catpat
from tests.support.commands import BIN, listing, sh

pytestmark = pytest.mark.asyncio
JOB = catpat.pattern("piestkt")
CARD = next(number for number, line in enumerate(JOB.split("\n")) if line.startswith("FILT ")) + 1


@pytest_lsp.fixture(config=pytest_lsp.ClientServerConfig(server_command=[str(BIN / "uspjob"), "lsp"]))
async def editor(lsp_client: pytest_lsp.LanguageClient, tmp_path):
    (tmp_path / "angles.usp").touch(), (tmp_path / "velocity.usp").touch()
    await lsp_client.initialize_session(types.InitializeParams(pytest_lsp.client_capabilities("neovim")))
    lsp_client.document = types.TextDocumentIdentifier((tmp_path / "job").as_uri())
    lsp_client.text_document_did_open(
        types.DidOpenTextDocumentParams(types.TextDocumentItem(lsp_client.document.uri, "sh", 0, JOB))
    )
    await lsp_client.wait_for_notification(types.TEXT_DOCUMENT_PUBLISH_DIAGNOSTICS)
    yield
    await lsp_client.shutdown_session()


async def typed(editor, text):
    version = types.VersionedTextDocumentIdentifier(1, editor.document.uri)
    editor.text_document_did_change(
        types.DidChangeTextDocumentParams(version, [types.TextDocumentContentChangeWholeDocument(text)])
    )
    await asyncio.wait_for(editor.wait_for_notification(types.TEXT_DOCUMENT_PUBLISH_DIAGNOSTICS), 20)
    return list(editor.diagnostics[editor.document.uri])


async def offered(editor, line, column):
    found = await editor.text_document_completion_async(
        types.CompletionParams(editor.document, types.Position(line, column))
    )
    return {item.label: item.text_edit.new_text for item in found}


async def test_the_observers_cards_are_marked_explained_and_offered(editor):
    job = catpat.pattern("trgeom").replace("  3.0", "  3.O")
    line = next(number for number, text in enumerate(job.split("\n")) if "3.O" in text)
    (mark,) = [each for each in await typed(editor, job) if "RECORD" in each.message]
    assert (mark.range.start.line, mark.range.start.character) == (line, 47)
    hover = await editor.text_document_hover_async(types.HoverParams(editor.document, types.Position(line, 35)))
    assert hover.contents.value.startswith("RECEIVER: the station of channel 1")
    assert set(await offered(editor, line, 0)) == {"RECORD", "SPREAD"}


async def test_a_mistake_is_marked_at_its_columns_and_clears(editor):
    for wrong, start in (("4x.0", 46), (" 5.0", 47)):
        (mark,) = await typed(editor, JOB.replace("45.0", wrong).replace("\n", "\r\n"))
        assert mark.range == types.Range(types.Position(CARD, start), types.Position(CARD, 50)) and "F3" in mark.message
    assert await typed(editor, JOB) == []
    # This client counts in bytes of UTF-8.
    (mark,) = await typed(editor, "echo \U0001f30b; stack3d -pw0")
    assert (mark.range.start.character, mark.range.end.character) == (19, 23)


async def test_hover_completion_and_formatting(editor):
    hover = await editor.text_document_hover_async(types.HoverParams(editor.document, types.Position(CARD, 23)))
    assert hover.contents.value.startswith("F1: Hz") and "default 0" in hover.contents.value
    await typed(editor, 'sta\nstack3d -\ntrmute -trmute.crd"\\\nMU')
    assert "stack3d" in await offered(editor, 0, 3) and "-sem" in await offered(editor, 1, 9)
    assert await offered(editor, 3, 2) == {"MUTE": "MUTE  DIST       TOP     INNER\n"}
    await typed(editor, JOB.replace(JOB.split("\n")[CARD], "F3=45 F4=60"))
    (edit,) = await editor.text_document_formatting_async(
        types.DocumentFormattingParams(editor.document, types.FormattingOptions(4, True))
    )
    assert (edit.range.start.line, edit.new_text) == (CARD, "45".rjust(50) + "60".rjust(10))


async def test_half_typed_text_is_survived_and_nothing_runs(editor):
    text = "x=$(touch x)\necho `touch y` > z\n" + JOB[JOB.index("piestkt -N") :]
    for length in range(0, len(text), 7):
        await typed(editor, text[:length])
        end = types.Position(text[:length].count("\n"), 3)
        (
            await editor.text_document_hover_async(types.HoverParams(editor.document, end)),
            await offered(editor, end.line, 3),
        )
        await editor.text_document_formatting_async(
            types.DocumentFormattingParams(editor.document, types.FormattingOptions(4, True))
        )
    assert await typed(editor, text) == [] and listing() == ["angles.usp", "velocity.usp"]


async def test_a_byte_order_mark_takes_its_place_in_the_columns(editor):
    (mark,) = await typed(editor, "\ufeffstack3d -pw0")
    assert (mark.range.start.character, mark.range.end.character) == (11, 15)
    assert "stack3d" in await offered(editor, 0, 6)
    await typed(editor, "\ufeffFILT\n")
    (edit,) = await editor.text_document_formatting_async(
        types.DocumentFormattingParams(editor.document, types.FormattingOptions(4, True))
    )
    assert (edit.range.start.character, edit.range.end.character) == (3, 7)


async def test_a_clean_exit():
    messages = [
        {"id": 1, "method": "initialize", "params": {"capabilities": {}}},
        {"id": 2, "method": "shutdown"},
        {"method": "exit"},
    ]
    bodies = (json.dumps({"jsonrpc": "2.0", **each}) for each in messages)
    Path("said").write_text("".join(f"Content-Length: {len(body)}\r\n\r\n{body}" for body in bodies))
    assert sh("uspjob lsp < said").err == ""
