"""Outputs that are large for the machine's memory, which here is made to seem small."""

import errno
import os
import threading
from pathlib import Path

import pytest

import uspjob
from tests.support.commands import given_as, listing
from tests.support.files import noise, write_usp
from uspjob.engine import writeback

pytestmark = pytest.mark.skipif(not hasattr(os, "posix_fadvise"), reason="the system takes no advice")
STEP, LARGE = 50_000, 1_000_000
CASES = {"azfilt": {"start": 10, "end": 200}, "stat3d": {}}


@pytest.fixture
def advised(monkeypatch, block_bytes):
    """The bytes of each range as they were when it was advised."""
    found, advise = [], os.posix_fadvise

    def noting(descriptor, first, length, advice):
        advise(descriptor, first, length, advice)
        found.append((first, os.pread(descriptor, length, first)))

    block_bytes(40_000)
    write_usp("in", noise(30, 60, 300), {"SrPtXC": 5})
    monkeypatch.setattr(os, "posix_fadvise", noting)
    monkeypatch.setattr(writeback, "_STEP_BYTES", STEP)
    return found


@pytest.mark.parametrize("way", ["file", "pipe"])
@pytest.mark.parametrize("program", CASES)
def test_only_a_large_output_is_advised_and_only_its_finished_parts(program, way, advised, monkeypatch):
    def run(output):
        with given_as(way, "in") as name:
            getattr(uspjob, program)(name, output, threads=3, **CASES[program])
        return Path(output).read_bytes()

    plain = run("plain")
    assert not advised
    monkeypatch.setattr(writeback, "memory_bytes", lambda: 5 * LARGE)
    assert run("out") == plain
    assert all(plain[first : first + len(content)] == content for first, content in advised)
    assert len(advised) == (len(plain) - advised[0][0]) // STEP


def test_refused_advice_changes_nothing(advised, monkeypatch):
    def refusing(*_):
        advised.append(None)
        raise OSError(errno.EINVAL, "no advice is taken")

    uspjob.stat3d("in", "plain")
    monkeypatch.setattr(writeback, "memory_bytes", lambda: 5 * LARGE)
    monkeypatch.setattr(os, "posix_fadvise", refusing)
    uspjob.stat3d("in", "out")
    assert advised == [None] and Path("out").read_bytes() == Path("plain").read_bytes()


def test_a_failed_run_leaves_no_thread_and_no_file(advised, monkeypatch):
    monkeypatch.setattr(writeback, "memory_bytes", lambda: 5 * LARGE)
    with open("in", "r+b") as file:
        file.seek(-(260 + 1200), os.SEEK_END)
        file.write(b"junk")
    before = threading.active_count()
    with pytest.raises(uspjob.DataError, match="trace 1800: its green word"):
        uspjob.azfilt("in", "out", **CASES["azfilt"])
    assert advised and threading.active_count() == before and listing() == ["in"]
