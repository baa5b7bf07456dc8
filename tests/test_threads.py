"""Threads: how many run, that they really share the work, and how a command ends when one of them fails."""

import os
import pstats
import shlex
import signal
import threading
from pathlib import Path

import numpy as np
import pytest

import uspjob
from tests.support import plain
from tests.support.commands import BIN, deck, listing, sh, start
from tests.support.files import DEAD, noise, read_usp, write_usp
from uspjob.formats.reading.sources import FileSource
from uspjob.seismic.stacks.stacker import Stacker

SMALL_BLOCKS = """
import os, resource, signal, time
from uspjob.engine import writing
from uspjob.formats.traces import layout
layout._BLOCK_BYTES = 4000

def at_writing(action, write=writing.write_all):
    writing.write_all = lambda *given: (given[3] > 50_000 and action(), write(*given))
"""
VOLUME = noise(30, 20, 40)


@pytest.fixture(autouse=True)
def files(in_a_folder_of_its_own):
    random, count = np.random.default_rng(0), 600
    dead, x = random.random(count) < 0.1, random.integers(-99, 99, count)
    write_usp("in", VOLUME, {"DphInd": np.arange(count) // 4 + 1, "SrPtXC": x, "RcPtYC": 7, "StaCor": DEAD * dead})
    Path("out").write_text("older")


def command(line, prelude=""):
    name, flags = line.split(maxsplit=1)
    code = f"{SMALL_BLOCKS}\n{prelude}\nfrom uspjob.programs.{name} import PROGRAM\nPROGRAM.main()"
    return f"python -c {shlex.quote(code)} {flags} -Nin -Oout --threads 3"


def assert_nothing_is_left():
    assert listing() == ["in", "out"] and Path("out").read_text() == "older"


def meeting(monkeypatch, kind, method, parties):
    """The first calls on worker threads go on only when that many are in progress at once."""
    barrier, original, threads = threading.Barrier(parties, timeout=60), getattr(kind, method), set()

    def waiting(*given):
        if threading.current_thread() is not threading.main_thread() and len(threads) < parties:
            threads.add(threading.get_ident())
            barrier.wait()
        return original(*given)

    monkeypatch.setattr(kind, method, waiting)
    return threads


def test_a_file_that_is_really_large_is_stacked_side_by_side_and_equals_its_formula(monkeypatch):
    volume = noise(60, 300, 1000)
    write_usp("in", volume)
    threads = meeting(monkeypatch, Stacker, "sums", 2)
    uspjob.stackc("in", "out", threads=2)
    assert len(threads) == 2
    plain.assert_close(read_usp("out").samples, volume.sum(axis=1, dtype=float))


@pytest.mark.parametrize("program, options", [("azfilt", {"start": 0, "end": 9}), ("stack3d", {}), ("stackc", {})])
def test_as_many_threads_run_as_were_asked_for(program, options, monkeypatch, block_bytes):
    block_bytes(400)
    monkeypatch.setattr("uspjob.engine.threads.WORKING_BYTES", 1)
    threads = meeting(monkeypatch, FileSource, "_read", 24)
    getattr(uspjob, program)("in", "out", threads=24, **options)
    assert len(threads) == 24


def test_the_block_size_of_the_tests_reaches_every_part_that_cuts_work(block_bytes, monkeypatch):
    """With few traces in each reading, the limit on the sums of a piece decides its size."""
    block_bytes(2000)
    write_usp("in", VOLUME)
    counts, sums = [], Stacker.sums
    monkeypatch.setattr(Stacker, "sums", lambda *given: (counts.append(given[3]), sums(*given))[1])
    uspjob.stackc("in", "out", gath=1)
    assert sum(counts) == 600 and max(counts) <= 2000 // (256 + 4 * 40)


@pytest.mark.parametrize("line", ["azfilt -as10 -ae200 -D", "stack3d -H", "stackc -pw2", "stat3d --format segy"])
def test_the_first_bad_trace_is_the_one_named(line):
    content = bytearray(Path("in").read_bytes())
    for trace in range(331, 600, 9):
        content[1008 + (trace - 1) * 420] = 1
    Path("in").write_bytes(content)
    assert "in: trace 331: its green word" in sh(command(line), 1).err
    assert_nothing_is_left()


@pytest.mark.parametrize(
    "action, cause",
    [
        ("bytes(2**62)", "out of memory"),
        ("resource.setrlimit(resource.RLIMIT_FSIZE, (9, 9))", "out: cannot write: File too large"),
    ],
)
def test_a_thread_that_fails(action, cause):
    assert f"stat3d: {cause}" in sh(command("stat3d -fdead", f"at_writing(lambda: {action})"), 1).err
    assert_nothing_is_left()


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM], ids=str)
def test_a_signal_while_the_threads_work(number):
    prelude = "signal.signal(2, signal.SIG_DFL); at_writing(lambda: (os.write(2, b'.'), time.sleep(0.5)))"
    child = start(command("stat3d -fdead", prelude))
    assert child.stderr.read(1) == b"."
    os.kill(child.pid, number)
    assert child.wait(60) == -number
    assert_nothing_is_left()
    assert child.stderr.read().strip(b".").decode() == f"stat3d: stopped by {number.name}\n"


@pytest.mark.parametrize(
    "line",
    [
        *("azfilt -Nin -Oout -as0 -ae9", "stack3d -Nin -Oout", "stackc -Nin -Oout", "stat3d -Nin -Oout"),
        *("piestkt -Nin -Oout --cards deck", "pwsynth -h", "pwmigrate -h", "uspjob info in", "startjob job", "catpat"),
    ],
)
def test_a_command_ends_normally_so_that_a_profiler_can_report(line):
    Path("deck").write_text(deck((0,))), Path("job").write_text("stackc -Nin -Oout")
    sh(f"python -m cProfile -o profile {BIN}/{line}")
    assert any(function == "main" for _, _, function in pstats.Stats("profile").stats)
