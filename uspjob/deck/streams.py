"""Standard input, output and error of a command, and the redirections that change them."""

import os
from contextlib import ExitStack
from typing import NamedTuple

from uspjob import surroundings
from uspjob.deck.calls import Redirect
from uspjob.errors import file_errors
from uspjob.formats.files.descriptors import scratch_file, write_all
from uspjob.formats.files.output import STANDARD_OUTPUT, Destination, open_destination


class Streams(NamedTuple):
    """Descriptors, and what messages call them. A redirection of this very command gives `input_path` or `file`.
    `appended` is the file after a >>, of this command or of one around it."""

    input: int = 0
    output: int = 1
    errors: int = 2
    input_name: str | None = None
    output_name: str = STANDARD_OUTPUT
    input_path: str | None = None
    file: Destination | None = None
    appended: Destination | None = None

    def writing_to(self, descriptor: int, name: str) -> "Streams":
        return self._replace(output=descriptor, output_name=name, file=None, appended=None)

    def writing_file(self, file: Destination) -> "Streams":
        plain = self.writing_to(file.descriptor, file.name)
        return plain._replace(appended=file) if file.appends else plain._replace(file=file)

    def inherited(self) -> "Streams":
        """For the commands within a redirected loop or subshell, which share its descriptors."""
        return self._replace(input_path=None, file=None)

    def duplicated(self, closing: ExitStack) -> "Streams":
        """For a command in the background, which may outlive these descriptors and has no input."""
        output, errors = (each if each <= 2 else os.dup(each) for each in (self.output, self.errors))
        for descriptor in {output, errors} - {self.output, self.errors}:
            closing.callback(os.close, descriptor)
        nothing = _opened(os.devnull, os.O_RDONLY, closing)
        return Streams(nothing, output, errors, os.devnull, self.output_name, appended=self.appended)


def redirected(streams: Streams, redirects: list[Redirect], closing: ExitStack, committing: ExitStack) -> Streams:
    """A file after > takes its name only when `committing` ends well. One that gets standard error too is a log,
    which is written as it goes and is kept."""
    for index, (arrow, (name, *_)) in enumerate(redirects):
        is_log = any((each.arrow, each.target.text) == ("2>&", "1") for each in redirects[index + 1 :])
        if arrow == "<":
            streams = streams._replace(input=_opened(name, os.O_RDONLY, closing), input_name=name, input_path=name)
        elif arrow == "<<":
            descriptor, scratch = scratch_file(closing)
            write_all(descriptor, os.fsencode(name), scratch, 0)
            streams = streams._replace(input=descriptor, input_name="the here-document", input_path=None)
        elif arrow == "2>&":
            streams = streams._replace(errors=streams.output if name == "1" else streams.errors)
        elif arrow == "1>&":
            streams = streams.writing_to(streams.errors, streams.output_name) if name == "2" else streams
        elif arrow.startswith("2"):
            streams = streams._replace(errors=_log(name, arrow, streams, closing))
        elif name == "/dev/stdout":
            streams = streams._replace(file=None)
        elif is_log or name == "/dev/stderr":
            streams = streams.writing_to(_log(name, arrow, streams, closing), name)
        else:
            streams = streams.writing_file(committing.enter_context(open_destination(name, arrow == ">>")))
    return streams


def _log(name: str, arrow: str, streams: Streams, closing: ExitStack) -> int:
    if name in ("/dev/stdout", "/dev/stderr"):
        return streams.output if name == "/dev/stdout" else streams.errors
    return _opened(name, os.O_WRONLY | os.O_CREAT | (os.O_APPEND if arrow.endswith(">>") else os.O_TRUNC), closing)


def _opened(name: str, flags: int, closing: ExitStack) -> int:
    with file_errors(name, "write" if flags else "open"):
        descriptor = os.open(surroundings.resolved(name), flags, 0o666)
    closing.callback(os.close, descriptor)
    return descriptor
