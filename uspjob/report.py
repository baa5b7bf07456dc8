"""Warnings, counts and progress, gathered from wherever the work runs.

Each piece of work gets a report of its own, which the engine merges in order. So code at any depth may call
`warn` or `tally`, on a thread or on another machine, and the user sees each warning once.
"""

import inspect
import itertools
import sys
import threading
import time
import traceback
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, NamedTuple, TypeVar

from uspjob import notes, surroundings
from uspjob.errors import Cancelled, DataWarning
from uspjob.surroundings import say

# Work that ends sooner shows no bar.
_QUIET_SECONDS = 0.5

Item = TypeVar("Item")


class Findings(NamedTuple):
    warnings: dict[str, str]
    tallies: dict[str, Any]


class Cancellation:
    """Tells work to stop, and all the work that was started within that."""

    def __init__(self, within: "Cancellation | None" = None) -> None:
        self.within = within
        self._is_set = False

    def set(self) -> None:
        self._is_set = True

    def is_set(self) -> bool:
        return self._is_set or (self.within is not None and self.within.is_set())


class Report:
    def __init__(
        self,
        on_warning: Callable[[str], None] | None = None,
        on_note: Callable[[str], None] | None = None,
        cancel: Cancellation | None = None,
        on_info: Callable[[str], None] | None = None,
    ) -> None:
        self.findings = Findings({}, {})
        self.on_warning = on_warning
        self.on_note = on_note
        self.on_info = on_info
        self.cancel = cancel or Cancellation()
        # The program at work, where several run inside each other.
        self.speaker = ""

    @contextmanager
    def active(self) -> Iterator["Report"]:
        token = _CURRENT.set(self)
        try:
            yield self
        finally:
            _CURRENT.reset(token)


_CURRENT: ContextVar[Report] = ContextVar("report")


def on_standard_error(command: str) -> Report:
    def on_warning(text: str) -> None:
        say(line := f"{command}: warning: {text}")
        notes.add(notes.WARNING, line)

    return Report(on_warning, on_info=lambda text: say(f"{command}: {text}"))


def current() -> Report:
    """Outside any run, as when a data set's headers are read, warnings go straight to the Python caller."""
    return _CURRENT.get(None) or Report(warn_caller)


@contextmanager
def speaking(name: str) -> Iterator[None]:
    report = current()
    before = report.speaker
    report.speaker = name
    try:
        yield
    finally:
        report.speaker = before


def warn_caller(text: str) -> None:
    """As a DataWarning from the first line that is not our own."""
    modules = (frame.f_globals.get("__name__", "") for frame, _ in traceback.walk_stack(inspect.currentframe()))
    ours = itertools.takewhile(lambda name: name.split(".")[0] in ("uspjob", "contextlib", "collections"), modules)
    warnings.warn(text, DataWarning, stacklevel=sum(1 for _ in ours) + 1)


def warn(text: str, kind: str | None = None) -> None:
    """Warn once for each `kind`, which is the text itself unless given."""
    report = current()
    if (kind or text) not in report.findings.warnings:
        report.findings.warnings[kind or text] = text
        if report.on_warning:
            report.on_warning(text)


def note(text: str) -> None:
    """Tell the job's log how something runs."""
    if on_note := current().on_note:
        on_note(text)


def inform(text: str) -> None:
    """Tell the user, and the job's log, what was found. From Python it is silent, unless `verbose` is set."""
    note(text)
    if on_info := current().on_info:
        on_info(text)


def tally(name: str, amount: Any) -> None:
    """Add a number or an array to a running total."""
    tallies = current().findings.tallies
    tallies[name] = tallies.get(name, 0) + amount


def take_tally(name: str) -> Any:
    return current().findings.tallies.pop(name, 0)


def merge(findings: Findings) -> None:
    for kind, text in findings.warnings.items():
        warn(text, kind)
    for name, amount in findings.tallies.items():
        tally(name, amount)


@contextmanager
def attempt(failure: type[Exception]) -> Iterator[None]:
    """Work that may end in this failure, and is then forgotten with its warnings and tallies."""
    own = Report(None, current().on_note, current().cancel, current().on_info)
    try:
        with own.active():
            yield
    except failure:
        own.findings = Findings({}, {})
    finally:
        merge(own.findings)


def stop_if_cancelled() -> None:
    report = _CURRENT.get(None)
    if report and report.cancel.is_set():
        raise Cancelled


@contextmanager
def progress(label: str, total: int | None, unit: str = "traces") -> Iterator[Callable[[int], None]]:
    """Yields a function to call with each amount done. A bar shows only on a terminal, and only for long work."""
    begun = time.monotonic()
    done = 0
    bar = None
    on_terminal = surroundings.current().errors == 2 and sys.stderr is not None and sys.stderr.isatty()

    def advance(amount: int) -> None:
        nonlocal done, bar
        done += amount
        if bar is not None:
            bar.update(amount)
        elif on_terminal and time.monotonic() - begun > _QUIET_SECONDS:
            from tqdm import tqdm

            # The default lock is a named semaphore, which outlives a command that is killed.
            tqdm.set_lock(threading.RLock())
            bar = tqdm(desc=label, total=total, initial=done, unit=f" {unit}", leave=False, miniters=1)

    try:
        yield advance
    finally:
        if bar is not None:
            bar.close()


def counting(items: Iterable[Item], label: str, total: int, unit: str) -> Iterator[Item]:
    with progress(label, total, unit) as advance:
        for item in items:
            yield item
            advance(1)
