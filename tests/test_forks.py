"""From a large file to a file, a command's workers are processes. Small blocks make small files count as large."""

import os
import shlex
import signal
from pathlib import Path

import numpy as np
import pytest

import uspjob
from tests.support import plain
from tests.support.commands import environment, listing, sh, start
from tests.support.files import DEAD, noise, read_usp, write_segy, write_usp
from tests.support.waiting import processes_here, wait_until

LINES = ["azfilt -as10 -ae200 -D", "stack3d -H", "stackc -pw2", "stat3d -fdead", "stat3d --format segy"]
SMALL_BLOCKS = """
import errno, os, resource, signal, threading, time
from uspjob.engine import writing
from uspjob.formats import layout
layout.BLOCK_BYTES = 4000
os.register_at_fork(after_in_parent=lambda: print("forked", flush=True))

def at_writing(action, write=writing.write_all):
    writing.write_all = lambda *given: (given[3] > 50_000 and action(), write(*given))
"""
ANOTHER_THREAD = "threading.Thread(target=time.sleep, args=(99,), daemon=True).start()"
ONE_FORK_ONLY = """
def refuse():
    raise OSError(errno.EAGAIN, "no more processes")
turns = [refuse, os.fork]
os.fork = lambda: turns.pop()()
"""
ENVIRONMENT = environment(OPENBLAS_NUM_THREADS="1")
VOLUME = noise(30, 20, 40)


@pytest.fixture(autouse=True)
def files(in_a_folder_of_its_own):
    random, count, volume = np.random.default_rng(0), 600, VOLUME.copy()
    dead, x = random.random(count) < 0.1, random.integers(-99, 99, count)
    volume[::7, 3, 5], dead[3::20] = np.nan, False
    words = {"DphInd": np.arange(count) // 4 + 1, "SrPtXC": x, "DstSgn": x, "RcPtYC": 7, "StaCor": DEAD * dead}
    write_usp("in", volume, words)
    Path("out").write_text("older")


def command(line, prelude=""):
    name, flags = line.split(maxsplit=1)
    entry = "deck.command import main" if name == "startjob" else f"programs.{name} import PROGRAM; main = PROGRAM.main"
    code = f"{SMALL_BLOCKS}\n{prelude}\nfrom uspjob.{entry}\nmain()"
    return f"python -c {shlex.quote(code)} {flags}"


def run(line, prelude="", status=0, threads=3):
    return sh(command(f"{line} -Nin -Oout --threads {threads}", prelude), status, ENVIRONMENT)


def assert_nothing_is_left():
    assert listing() == ["in", "out"] and Path("out").read_text() == "older" and not processes_here()


@pytest.mark.parametrize("line", LINES)
def test_processes_give_the_bytes_and_the_messages_that_threads_do(line):
    threaded, wanted = run(line, ANOTHER_THREAD), Path("out").read_bytes()
    done = run(line)
    assert (threaded.out, done.out) == ("", "forked\n" * 3)
    assert Path("out").read_bytes() == wanted and done.err == threaded.err
    assert ("samples are NaN" in done.err) and not processes_here()


def test_a_file_that_is_really_large_equals_its_formula():
    volume = noise(60, 300, 1000)
    write_usp("in", volume)
    listed = sh("stackc -Nin -Oout --threads 2", 0, environment(PYTHONPROFILEIMPORTTIME="1")).err
    assert "uspjob.engine.forks" in listed
    plain.assert_close(read_usp("out").samples, volume.sum(axis=1, dtype=float))


def test_each_step_of_a_job_forks():
    Path("job").write_text("azfilt -Nin -as0 -ae360 -P | stackc -Oout\nazfilt -Nin -Oother -as0 -ae9\n")
    assert sh(command("startjob --threads 2 job"), 0, ENVIRONMENT).out == "forked\n" * 4
    with pytest.warns(uspjob.DataWarning, match="NaN"):
        np.testing.assert_array_equal(uspjob.read("out").samples, uspjob.stackc("in").samples)


def test_a_component_that_comes_late_starts_the_work_again():
    late = np.arange(600).reshape(30, 20, 1) >= 510
    write_usp("in", VOLUME, {"RcComp": 1 + late.ravel()})
    assert run("stackc").out == "forked\n" * 6
    wanted = np.stack([(VOLUME * ~late).sum(axis=1), (VOLUME * late).sum(axis=1)], axis=1)
    plain.assert_close(read_usp("out").samples, wanted.reshape(60, 40))


def test_long_gathers_and_then_short_ones_are_summed_in_one_reading():
    bins = np.concatenate([np.arange(420) // 60, 7 + np.arange(180) % 90])
    write_usp("in", VOLUME, {"DphInd": bins + 1})
    assert run("stack3d -pw2", "layout.BLOCK_BYTES = 8000", threads=2).out == "forked\n" * 2
    roots = plain.signed(VOLUME.reshape(600, 40).astype(float), 0.5)
    plain.assert_close(read_usp("out").samples, plain.signed(np.eye(97)[bins].T @ roots, 2))


@pytest.mark.parametrize("code, dead_every, forks", [(5, 999, 0), (5, 7, 3), (1, 999, 3)])
def test_a_plain_stack_forks_only_for_dead_traces_or_samples_to_decode(code, dead_every, forks):
    traces, live = noise(600, 400), np.arange(1, 601) % dead_every > 0
    write_segy("in", traces, {(189, "i"): 1, (193, "i"): np.arange(600) // 100 + 1, (29, "h"): 2 - live}, code=code)
    prelude = "layout.BLOCK_BYTES = 1840 * 37"
    assert run("stack3d --format usp", prelude).out == "forked\n" * forks
    plain.assert_close(read_usp("out").samples, (traces * live[:, None]).reshape(6, 100, 400).sum(axis=1))


def test_the_library_never_forks_its_host():
    code = f"{SMALL_BLOCKS}\nimport uspjob; uspjob.stat3d('in', 'out', threads=3)"
    assert sh(f"python -c {shlex.quote(code)}", 0, ENVIRONMENT).out == ""


@pytest.mark.parametrize(
    "prelude, forks",
    [
        (ANOTHER_THREAD, 0),
        ("signal.signal(signal.SIGCHLD, signal.SIG_IGN)", 0),
        (ONE_FORK_ONLY, 1),
        ("resource.setrlimit(resource.RLIMIT_NOFILE, (10, 10))", 2),
    ],
    ids=["another thread", "children ignored", "too few processes", "too few descriptors"],
)
def test_threads_do_the_work_where_processes_cannot(prelude, forks):
    wanted = run("stackc", threads=1).err, Path("out").read_bytes()
    done = run("stackc", prelude)
    assert done.out.count("forked") == forks and (done.err, Path("out").read_bytes()) == wanted


@pytest.mark.parametrize("line", [LINES[0], *LINES[2:]])
def test_the_first_bad_trace_is_the_one_named(line):
    content = bytearray(Path("in").read_bytes())
    for trace in range(331, 600, 9):
        content[1008 + (trace - 1) * 420] = 1
    Path("in").write_bytes(content)
    done = run(line, status=1)
    assert "forked" in done.out and "in: trace 331: its green word" in done.err
    assert_nothing_is_left()


@pytest.mark.parametrize(
    "action, cause",
    [
        ("os.kill(os.getpid(), 9)", "a worker process was killed: Killed"),
        ("os._exit(3)", "a worker process ended with status 3"),
        ("bytes(2**62)", "out of memory"),
        ("resource.setrlimit(resource.RLIMIT_FSIZE, (9, 9))", "out: cannot write: File too large"),
    ],
)
def test_a_worker_that_fails(action, cause):
    assert f"stat3d: {cause}" in run("stat3d", f"at_writing(lambda: {action})", 1).err
    assert_nothing_is_left()


def test_a_write_error_that_only_the_first_close_is_told_of():
    prelude = """
def close(descriptor, close=os.close, told=[]):
    is_output = os.readlink(f"/proc/self/fd/{descriptor}").endswith(".part")
    close(descriptor)
    if is_output and not told:
        told.append(True)
        try:
            os.waitpid(-1, os.WNOHANG)
        except ChildProcessError:
            return  # A child's exit was the first close.
        raise OSError(errno.EDQUOT, "Disk quota exceeded")
os.close = close
"""
    assert "out: cannot write: Disk quota exceeded" in run("stat3d", prelude, 1).err
    assert_nothing_is_left()


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL], ids=str)
def test_no_worker_outlives_a_signal(number):
    prelude = "signal.signal(2, signal.SIG_DFL); at_writing(lambda: (os.write(2, b'.'), time.sleep(99)))"
    child = start(command("stat3d -Nin -Oout --threads 3", prelude), env=ENVIRONMENT, process_group=0)
    assert child.stderr.read(1) == b"."
    (os.killpg if number == signal.SIGINT else os.kill)(child.pid, number)  # Ctrl-C reaches the whole group.
    assert child.wait(60) == -number
    if number == signal.SIGKILL:
        return wait_until(lambda: not processes_here())
    assert_nothing_is_left()
    assert child.stderr.read().strip(b".").decode() == f"stat3d: stopped by {number.name}\n"
