"""What every command does around its work: signals, exit status, and messages in place of tracebacks."""

import atexit
import os
import signal
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import NoReturn

from uspjob.errors import Error
from uspjob.surroundings import say

_STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
# Long enough for a finalizer to have ended.
_REPEAT_SECONDS = 0.02
_BLAS_THREADS = ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")

# The environment as the user gave it, for the outside programs that a job starts.
_user_environment: dict[str, str] | None = None


class Interrupted(KeyboardInterrupt):
    def __init__(self, number: int) -> None:
        super().__init__(f"stopped by {signal.Signals(number).name}")
        self.number = number


def user_environment() -> dict[str, str]:
    return dict(os.environ if _user_environment is None else _user_environment)


def is_command() -> bool:
    """False when this is a library in another program."""
    return _user_environment is not None


def run_command(name: str, body: Callable[[list[str]], int | None]) -> NoReturn:
    global _user_environment
    _user_environment = dict(os.environ)
    # Our own pool uses the cores; BLAS threads under it would only compete.
    os.environ.update(dict.fromkeys(_BLAS_THREADS, "1"))
    # A calling shell stops only if we end by the signal itself. Registered first, that follows all other clean-up.
    signals: list[int] = []
    atexit.register(_end_by, signals)
    status = 1
    try:
        with _stops_kept():
            outcome = body(sys.argv[1:])
        if sys.stdout:
            sys.stdout.flush()
        status = outcome or 0
    except BrokenPipeError:
        signals.append(signal.SIGPIPE)
    except Interrupted as stop:
        say(f"{name}: {stop}")
        signals.append(stop.number)
    except Error as error:
        say(f"{name}: {error}")
        status = error.status
    except OSError as error:
        say(": ".join(str(part) for part in (name, error.filename, error.strerror or error) if part))
    except UnicodeEncodeError as error:
        say(f"{name}: the locale's encoding, {error.encoding}, cannot hold {error.object[:200]!a}; set PYTHONUTF8=1")
    except MemoryError:
        say(f"{name}: out of memory{_address_limit()}")
    except (ImportError, RuntimeError, SystemError) as error:
        # Under such a limit a library cannot be mapped, or a thread be started.
        if not _address_limit():
            raise
        say(
            f"{name}: out of memory{_address_limit()} "
            f"({str(error).strip().splitlines()[-1][-120:] if str(error).strip() else 'no cause'})"
        )
    # The work is over, and a signal now would only put a traceback in the middle of the exit.
    for number in _STOP_SIGNALS:
        signal.signal(number, signal.SIG_DFL)
    sys.exit(status)


@contextmanager
def signals_held() -> Iterator[None]:
    """A signal to stop waits until the end of the block."""
    before = signal.pthread_sigmask(signal.SIG_BLOCK, _STOP_SIGNALS)
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _address_limit() -> str:
    import resource

    limit = resource.getrlimit(resource.RLIMIT_AS)[0]
    return f", under a limit of {limit / 1e6:.0f} MB; raise ulimit -v, or give --threads 1" * (limit > 0)


@contextmanager
def _stops_kept() -> Iterator[None]:
    """A signal to stop leaves the block as Interrupted, whatever a library makes of that while it loads."""
    numbers = [number for number in _STOP_SIGNALS if signal.getsignal(number) is not signal.SIG_IGN]
    received: list[int] = []

    def handle(handler: Callable[[int, object], None] | signal.Handlers) -> None:
        for number in numbers:
            signal.signal(number, handler)

    def interrupt(number: int, _frame: object) -> None:
        # A second signal must not cut the clean-up short.
        handle(signal.SIG_IGN)
        received.append(number)
        raise Interrupted(number)

    def repeat(lost: "sys.UnraisableHookArgs") -> None:
        """Python drops an exception that is raised in a finalizer."""
        if not isinstance(lost.exc_value, Interrupted):
            return sys.__unraisablehook__(lost)
        import threading

        handle(interrupt)
        threading.Timer(_REPEAT_SECONDS, os.kill, (os.getpid(), lost.exc_value.number)).start()

    sys.unraisablehook = repeat
    handle(interrupt)
    try:
        yield
    except Exception:
        if not received:
            raise
    if received:
        raise Interrupted(received[0])


def _end_by(signals: list[int]) -> None:
    for number in signals:
        signal.signal(number, signal.SIG_DFL)
        signal.raise_signal(number)
