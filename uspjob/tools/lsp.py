"""uspjob lsp: a language server for jobs and cards."""

import importlib.util
import os

from uspjob.errors import missing_extra
from uspjob.parameters import switch
from uspjob.parameters.flags import Flags
from uspjob.tools.tool import Tool


class Lsp(Flags):
    stdio: bool = switch("--stdio", "some editors give this; the server always speaks on standard input and output")


def _serve(_settings: Lsp, _names: list[str]) -> None:
    if not importlib.util.find_spec("pygls"):
        raise missing_extra("editor", "uspjob lsp")
    from uspjob.editing.server import server

    # The server closes its output when it is told to exit, and so gets one of its own.
    with open(os.dup(1), "wb") as output:
        server.start_io(stdout=output)


_ABOUT = (
    "A language server: messages as you type, each field under the cursor, completion and tidying. It runs no step."
)
TOOL = Tool("", _ABOUT, Lsp, _serve, 0, 0)
