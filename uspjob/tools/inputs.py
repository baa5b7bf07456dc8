"""How the tools open what they are given."""

import contextlib
import os
from collections.abc import Iterator
from contextlib import ExitStack

from uspjob.engine.run import Run, Target
from uspjob.engine.threads import Threads
from uspjob.errors import UsageError
from uspjob.formats.detect import open_source
from uspjob.formats.sources import Source
from uspjob.programs.parts.common import InputFlags


@contextlib.contextmanager
def opened(label: str, name: str, settings: InputFlags, target: Target | None = None) -> Iterator[tuple[Source, Run]]:
    """A lone - is standard input."""
    if name == "-" and os.isatty(0):
        raise UsageError("standard input is a terminal; name a file or pipe data in")
    options = settings.read_options()
    with ExitStack() as closing:
        run = Run(label, Threads(), closing, options, target)
        source = open_source(0 if name == "-" else name, options, closing)
        with run.running():
            yield source, run
