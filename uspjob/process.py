"""What every command does around its work: signals, exit status, and messages in place of tracebacks."""

import gc
import os
import signal
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import NoReturn

from uspjob.errors import Error

_STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
_BLAS_THREADS = ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")
_M_TRIM_THRESHOLD, _M_TOP_PAD, _M_MMAP_THRESHOLD = -1, -2, -3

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


def say(text: str) -> None:
    with suppress(OSError, AttributeError):
        sys.stderr.write(text + "\n")
        sys.stderr.flush()


def run_command(name: str, body: Callable[[list[str]], int | None]) -> NoReturn:
    global _user_environment
    _user_environment = dict(os.environ)
    # Our own pool uses the cores; BLAS threads under it would only compete.
    os.environ.update(dict.fromkeys(_BLAS_THREADS, "1"))
    # Imports make most of a run's objects, and collecting during them is wasted time.
    gc.set_threshold(100_000)
    for number in _STOP_SIGNALS:
        if signal.getsignal(number) is not signal.SIG_IGN:
            signal.signal(number, _interrupt)
    try:
        status = body(sys.argv[1:]) or 0
        if sys.stdout:
            sys.stdout.flush()
    except BrokenPipeError:
        _die_by(signal.SIGPIPE)
    except Interrupted as stop:
        say(f"{name}: {stop}")
        _die_by(stop.number)
    except Error as error:
        say(f"{name}: {error}")
        status = error.status
    except OSError as error:
        say(": ".join(str(part) for part in (name, error.filename, error.strerror or error) if part))
        status = 1
    except UnicodeEncodeError as error:
        say(f"{name}: the locale's encoding, {error.encoding}, cannot hold {error.object[:200]!a}; set PYTHONUTF8=1")
        status = 1
    except MemoryError:
        say(f"{name}: out of memory")
        status = 1
    if "distributed" in sys.modules:
        sys.exit(status)
    # Everything is closed by now, and taking numpy apart would add a tenth to a short run.
    os._exit(status)


def keep_freed_memory(on_worker: bool = False) -> None:
    """Have glibc reuse block-sized buffers, which it would hand back to the system and fault in again."""
    if not (is_command() or on_worker):
        return  # A library leaves its host's allocator alone.
    import ctypes

    with suppress(AttributeError, OSError):
        mallopt = ctypes.CDLL(None).mallopt
        mallopt(_M_MMAP_THRESHOLD, 32 << 20)
        mallopt(_M_TRIM_THRESHOLD, 64 << 20)
        mallopt(_M_TOP_PAD, 16 << 20)


@contextmanager
def signals_held() -> Iterator[None]:
    """A signal to stop waits until the end of the block."""
    before = signal.pthread_sigmask(signal.SIG_BLOCK, _STOP_SIGNALS)
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _interrupt(number: int, _frame: object) -> None:
    # A second signal must not cut the clean-up short.
    for each in _STOP_SIGNALS:
        signal.signal(each, signal.SIG_IGN)
    raise Interrupted(number)


def _die_by(number: int) -> NoReturn:
    """End as the signal would have, so that a calling shell stops too."""
    if "distributed" in sys.modules:
        import atexit

        atexit._run_exitfuncs()
    signal.signal(number, signal.SIG_DFL)
    os.kill(os.getpid(), number)
    os._exit(128 + number)
