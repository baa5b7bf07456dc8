"""The catpat command: prints the pattern job of a program."""

import os
import signal
import sys

_USAGE = "usage: catpat NAME [FILE] > JOB\n\nPrints a job to edit and run with startjob, filled in from FILE. Patterns:"


def _folder() -> str:
    here = os.path.dirname(os.path.abspath(__file__))
    installed = os.path.join(here, "patterns")
    return installed if os.path.isdir(installed) else os.path.join(os.path.dirname(here), "templates")


def names() -> list[str]:
    return sorted(name.removesuffix(".job") for name in os.listdir(_folder()) if name.endswith(".job"))


def pattern(name: str) -> str:
    with open(os.path.join(_folder(), f"{name}.job"), encoding="utf-8") as file:
        return file.read()


def _listing() -> str:
    # A pattern's first comment is "# name: what it does".
    titles = {name: pattern(name).split(f"# {name}: ", 1)[1].split("\n", 1)[0] for name in names()}
    return "\n".join([_USAGE, *(f"  {name:12}{title}" for name, title in titles.items())]) + "\n"


def main() -> int:
    signal.signal(signal.SIGPIPE, signal.SIG_DFL)
    words = sys.argv[1:]
    if not words or words[0] in ("-?", "-h", "--help"):
        text = _listing()
    elif len(words) == 1 and words[0] in names():
        text = pattern(words[0])
    else:
        import difflib

        near = difflib.get_close_matches(words[0].lower(), names(), 1) if len(words) == 1 else []
        hint = f"did you mean {near[0]}?" if near else f"give one of {', '.join(names())}"
        print(f"catpat: no pattern is named {' '.join(words)!r}; {hint}", file=sys.stderr)
        return 2
    try:
        with open(1, "w", encoding="utf-8", closefd=False) as output:
            output.write(text)
    except OSError as error:
        print(f"catpat: cannot write standard output: {error.strerror}", file=sys.stderr)
        return 1
    return 0
