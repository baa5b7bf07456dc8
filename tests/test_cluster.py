"""The cluster engine, against a real scheduler and worker processes on loopback."""

import contextlib
import json
import operator
import os
import socket
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from distributed import Client

import uspjob
from tests.support import surveys
from tests.support.commands import deck, environment, listing, sh, start, startjob
from tests.support.files import DEAD, noise, read_usp, write_segy, write_usp
from tests.support.plain import assert_close
from tests.support.waiting import processes_here, wait_until
from uspjob.engine import cluster as cluster_engine


class Cluster:
    def __init__(self, folder, stack):
        self.folder, self.stack = folder, stack
        self.scheduler = self.launch("scheduler", "--port", "0", "--scheduler-file", "at.json")
        wait_until(lambda: (folder / "at.json").exists() and (folder / "at.json").read_text().endswith("}"))
        self.address = json.loads((folder / "at.json").read_text())["address"]
        self.client = stack.enter_context(Client(self.address, set_as_default=False))

    def launch(self, role, *words, prelude=""):
        code = f"{prelude}\nfrom distributed.cli.dask_{role} import main\nmain()"
        local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        env = environment(DASK_TEMPORARY_DIRECTORY=str(self.folder))
        child = subprocess.Popen(
            [sys.executable, "-c", code, *words, *local], cwd=self.folder, env=env, stderr=subprocess.DEVNULL
        )
        self.stack.callback(child.wait)
        self.stack.callback(child.kill)
        return child

    def add_workers(self, *preludes):
        """Each prelude is code that a worker runs first, to give it its fault."""
        wanted = len(self.client.nthreads()) + len(preludes)
        words = self.address, "--nthreads", "1", "--no-nanny"
        workers = [self.launch("worker", *words, prelude=prelude) for prelude in preludes]
        self.client.wait_for_workers(wanted, timeout=120)
        return workers


@pytest.fixture(scope="module")
def healthy(tmp_path_factory):
    with contextlib.ExitStack() as stack:
        cluster = Cluster(tmp_path_factory.mktemp("cluster"), stack)
        cluster.add_workers("", "")
        yield cluster


@pytest.fixture
def empty(tmp_path_factory):
    with contextlib.ExitStack() as stack:
        yield Cluster(tmp_path_factory.mktemp("cluster"), stack)


def survey(shuffled=False, job="", components=None):
    """50 MB, which is several pieces for every program. stackc gets a bin in each record, and stat3d a line."""
    random, count = np.random.default_rng(0), 40 * 150
    fold, width = (150, 20) if "stackc" in job else (1, 150) if "stat3d" in job else (10, 20)
    bins = random.permutation(count) // fold if shuffled else np.arange(count) // fold
    headers = {"LinInd": bins // width + 1, "DphInd": bins % width + 1, "StaCor": DEAD * (random.random(count) < 0.1)}
    headers |= {name: random.integers(-999, 999, count) for name in ("SrPtXC", "SrPtYC", "DstSgn")}
    headers["SrComp"] = np.arange(count) % (components or (1 if "stat3d" in job else 3)) + 1
    write_usp("in", noise(40, 150, 2000), headers, {"Dx1000": 10_000, "Dz1000": 5000})
    write_usp("speed", np.linspace(2000, 4000, 2000) + np.arange(150)[:, None])
    Path("linear").write_text(deck(angles=[(1, -20), (2, -19)]))
    Path("squared").write_text(deck((1, 2, 12, 1, 0, 1, 2)))


@pytest.fixture(autouse=True)
def large_files_removed(tmp_path):
    yield
    for path in tmp_path.iterdir():
        path.unlink()


def assert_same(found, wanted):
    found, wanted = read_usp(found), read_usp(wanted)
    assert found.line_bytes == wanted.line_bytes and np.array_equal(found.rows, wanted.rows)
    assert_close(found.samples, wanted.samples, 1e-3)
    assert np.abs(found.samples - wanted.samples).mean() < 1e-6 * np.abs(wanted.samples).mean()


@pytest.mark.parametrize(
    "line, shuffled",
    [
        ("azfilt -Nin -Oout -as20 -ae200 -D --printout counts", False),
        ("stack3d -Nin -Oout -H -L -BC", False),
        ("stack3d -Nin -Oout -B -swt", True),
        ("stackc -Nin -Oout -tr7 -rs2 -S", False),
        ("stat3d -Nin -AMEANout -fdead", False),
        ("piestkt -Nin -Oout -VTspeed --cards linear", False),
        ("piestkt -Nin -Oout -VTspeed --cards squared", False),
        ("azfilt -Nin -as0 -ae90 -D --printout counts | stat3d -fdead | stack3d > out", False),
    ],
)
def test_the_result_is_that_of_one_machine(healthy, line, shuffled):
    survey(shuffled, line)
    Path("counts").touch()
    startjob(line)
    os.rename("out", "wanted")
    counts, before = Path("counts").read_text(), listing()
    assert startjob(line, flags=f"--scheduler {healthy.address}").err == ""
    assert_same("out", "wanted")
    assert Path("counts").read_text() == counts and listing() == sorted([*before, "out"])
    assert "runs on the cluster" in Path("job.log").read_text()


@pytest.mark.parametrize("program", ["stat3d", "stack3d", "piestkt"])
def test_samples_never_pass_through_the_client_and_few_tasks_are_in_flight(healthy, program, monkeypatch):
    survey(job=program)
    from distributed.comm import tcp

    traffic, flying, futures = [], [], []
    reads, writes, submit = tcp.from_frames, tcp.to_frames, Client.submit

    async def reading(frames, *rest, **more):
        traffic.append(sum(memoryview(frame).nbytes for frame in frames))
        return await reads(frames, *rest, **more)

    async def writing(*given, **more):
        frames = await writes(*given, **more)
        traffic.append(sum(memoryview(frame).nbytes for frame in frames))
        return frames

    def submitting(*given, **more):
        futures.append(submit(*given, **more))
        flying.append(sum(not future.done() for future in futures))
        return futures[-1]

    monkeypatch.setattr(tcp, "from_frames", reading)
    monkeypatch.setattr(tcp, "to_frames", writing)
    monkeypatch.setattr(Client, "submit", submitting)
    options = {"velocity": "speed", "card_file": "linear"} if program == "piestkt" else {}
    getattr(uspjob, program)("in", "out", scheduler=healthy.address, **options)
    assert len(futures) > 1 and max(flying) <= 20
    assert 0 < sum(traffic) < 0.05 * os.path.getsize("in")


def test_the_imaging_flow_is_that_of_one_machine(healthy):
    surveys.flat_shots("shots.sgy", length=1200)
    surveys.write_model("velocity.sgy", 2000 + np.add.outer(np.arange(61), surveys.DEPTHS), np.arange(61) * 20)
    pattern = sh("catpat imaging").out
    startjob(pattern.replace("image.sgy", "wanted.usp"))
    startjob(pattern.replace("image.sgy", "out.usp"), flags=f"--scheduler {healthy.address}")
    assert Path("job.log").read_text().count("runs on the cluster") == 3
    assert_close(read_usp("out.usp").samples, read_usp("wanted.usp").samples, 1e-5)


def test_many_sums_on_one_client_cancel_no_finished_task(healthy, monkeypatch):
    cancelled = []
    monkeypatch.setattr(Client, "cancel", lambda _, futures: cancelled.extend(futures))
    engine = cluster_engine.Cluster(healthy.client)
    for count in [*range(1, 20)] * 3:
        assert engine.fold(abs, range(count), operator.add, str) == str(count * (count - 1) // 2)
    assert not cancelled and healthy.client.status == "running"


def test_a_step_that_cannot_run_there_runs_locally_and_the_log_says_so(healthy):
    write_usp("in", noise(3, 4, 5))
    startjob("cat in | stackc -Oout", flags=f"--scheduler {healthy.address}")
    log = Path("job.log").read_text()
    assert "cat runs locally" in log and "stackc runs locally" in log
    assert_close(read_usp("out").samples, noise(3, 4, 5).sum(axis=1))


def test_ragged_segy_is_placed_on_its_grid_by_the_workers(healthy):
    lines, crosslines = np.nonzero(np.random.default_rng(0).random((40, 150)) < 0.9)
    write_segy("in", noise(len(lines), 2000), {(189, "i"): lines + 1, (193, "i"): crosslines + 1}, code=1)
    sh(f"stat3d -Nin -Owanted.usp -fdead; stat3d -Nin -Oout.usp -fdead --scheduler {healthy.address}")
    assert_same("out.usp", "wanted.usp")


def test_components_are_smoothed_apart_by_the_workers(healthy):
    survey(job="stat3d", components=3)
    assert sh(f"stat3d -Nin -Owanted; stat3d -Nin -Oout --scheduler {healthy.address}").err == ""
    assert_same("out", "wanted")


def test_a_velocity_that_only_the_client_has_is_sent_to_the_workers(healthy):
    survey()
    line = "cat speed | piestkt -Nin -VT/dev/stdin --cards linear"
    assert sh(f"{line} -Owanted; {line} -Oout --scheduler {healthy.address}").err == ""
    assert_same("out", "wanted")


def test_a_failed_run_leaves_no_output_and_keeps_an_older_one(healthy):
    survey(job="stat3d")
    with open("in", "r+b") as file:
        file.seek(1008 + 5000 * 8260)
        file.write(b"\1")
    Path("out").write_text("older")
    before = listing()
    done = sh(f"stat3d -Nin -Oout --scheduler {healthy.address}", 1)
    assert done.err == f"stat3d: in: trace 5001: its green word is {2**24 + 8256}, not 8256\n"
    assert listing() == before and Path("out").read_text() == "older"


def test_workers_starts_a_local_cluster_and_ends_it():
    survey()
    sh("stack3d -Nin -Owanted")
    before = listing()
    assert sh("stack3d -Nin -Oout --workers 2", env=environment(TMPDIR=os.getcwd())).err == ""
    assert_same("out", "wanted")
    wait_until(lambda: not processes_here())
    assert listing() == sorted([*before, "out"])


def test_a_signal_ends_a_local_cluster_too():
    survey(job="stat3d")
    before = listing()
    child = start("stat3d -Nin -Oout --workers 2", env=environment(TMPDIR=os.getcwd()))
    wait_until(lambda: sum(b"spawn_main" in each for each in processes_here()) == 2)
    child.terminate()
    assert child.communicate(timeout=120)[1] == b"stat3d: stopped by SIGTERM\n"
    wait_until(lambda: not processes_here())
    assert listing() == before


DIES_ON_ITS_THIRD_READ_OR_WRITE = """
import itertools, os
from uspjob.engine import writing
from uspjob.formats.reading.sources import FileSource
count = itertools.count()
def doomed(method):
    def place(*given):
        return os.kill(os.getpid(), 9) if next(count) == 2 else method(*given)
    return place
FileSource._read, writing.write_shared = doomed(FileSource._read), doomed(writing.write_shared)
"""


@pytest.mark.parametrize("line", ["stat3d", "piestkt -VTspeed --cards linear", "azfilt -as0 -ae90 --printout counts"])
def test_a_worker_killed_in_the_middle_costs_only_its_pieces(empty, line):
    survey(job=line)
    Path("counts").touch()
    doomed, _ = empty.add_workers(DIES_ON_ITS_THIRD_READ_OR_WRITE, "")
    sh(f"{line} -Nin -Owanted")
    counts = Path("counts").read_text()
    sh(f"{line} -Nin -Oout --scheduler {empty.address}")
    assert doomed.poll() == -9 and Path("counts").read_text() == counts
    assert_same("out", "wanted")


SEES_NO_FILES = """
from uspjob.formats.reading import sources
sources.open = lambda path, mode: open("/absent" + path, mode)
"""


@pytest.mark.parametrize(
    "prelude, cause",
    [
        (SEES_NO_FILES, "/in: cannot be read by a worker on "),
        ("import uspjob; uspjob.__version__ = '0.0.1'", f"has uspjob 0.0.1, but this is uspjob {uspjob.__version__}"),
        ("import sys; sys.modules['uspjob'] = None", "has no uspjob"),
    ],
    ids=["blind", "other version", "not installed"],
)
def test_a_worker_that_cannot_do_the_work(empty, prelude, cause):
    write_usp("in", noise(3, 4, 5))
    empty.add_workers(prelude)
    done = sh(f"stackc -Nin -Oout --scheduler {empty.address}", 1)
    assert cause in done.err and done.err.count("\n") == 1 and listing() == ["in"]


def test_a_job_waits_for_its_first_worker(empty):
    write_usp("in", noise(3, 4, 5))
    child = start(f"stackc -Nin -Oout --scheduler {empty.address}")
    assert b"the cluster has no workers; waiting" in child.stderr.readline()
    empty.add_workers("")
    assert child.wait(120) == 0
    assert_close(read_usp("out").samples, noise(3, 4, 5).sum(axis=1))


def test_a_scheduler_that_dies_in_the_middle(empty):
    write_usp("in", noise(3, 4, 5))
    child = start(f"stackc -Nin -Oout --scheduler {empty.address}")
    child.stderr.readline()
    empty.scheduler.kill()
    said = child.communicate(timeout=120)[1].decode()
    assert child.returncode == 1 and "scheduler" in said and said.count("\n") == 1 and listing() == ["in"]


def test_an_unreachable_scheduler():
    write_usp("in", noise(3, 4, 5))
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{reserved.getsockname()[1]}"
        done = startjob("stackc -Nin -Oout", 1, f"--scheduler {address}")
    assert f"cannot reach the scheduler at {address}" in done.err and listing() == ["in", "job", "job.log"]
