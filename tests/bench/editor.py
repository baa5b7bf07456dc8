"""Times the language server, from an edit of a deck of 1,000 cards to its messages."""

import contextlib
import itertools
import json
import subprocess
import time

CHECK = "startjob --check cards.job > out"


def deck(velocity):
    cards = "".join(f"{n // 20 + 1:10}{100.0 * (n % 20):10}{velocity + n:10}\n" for n in range(1000))
    return f'cmpnmo -Ncards.job -Oout -cmpnmo.crd"\\\nVELS   CMP      TIME  VELOCITY    INLINE\n{cards}"\n'


@contextlib.contextmanager
def session(folder, environment):
    """Yields a function that changes one card, and gives the seconds until the answer."""
    (folder / "cards.job").write_text(text := deck(1500.0))
    document, versions = {"uri": (folder / "cards.job").as_uri()}, itertools.count(1)
    with subprocess.Popen(["uspjob", "lsp"], stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=environment) as server:

        def ask(method, params, **more):
            body = json.dumps({"jsonrpc": "2.0", "method": method, "params": params, **more}).encode()
            server.stdin.write(b"Content-Length: %d\r\n\r\n%s" % (len(body), body)), server.stdin.flush()
            headers = list(iter(server.stdout.readline, b"\r\n"))
            return json.loads(server.stdout.read(int(headers[0].split()[1])))

        def edit():
            version, begun = next(versions), time.perf_counter()
            change = {"text": text.replace("2000.0", f"{version:5}x", 1)}
            answer = ask(
                "textDocument/didChange", {"textDocument": document | {"version": version}, "contentChanges": [change]}
            )
            assert len(answer["params"]["diagnostics"]) == 1
            return time.perf_counter() - begun

        ask("initialize", {"capabilities": {}}, id=1)
        ask("textDocument/didOpen", {"textDocument": document | {"languageId": "sh", "version": 0, "text": text}})
        yield edit
        server.terminate()
