"""A result does not depend on block size, thread count, or whether the input and output are files or pipes.

Set ROUTES to try more seeds.
"""

import contextlib
import os
import threading
from pathlib import Path

import numpy as np
import pytest

import uspjob
from tests.support.commands import deck, given_as
from tests.support.files import noise, read_usp, write_segy, write_su, write_usp
from tests.support.plain import assert_close

pytestmark = pytest.mark.filterwarnings("ignore:.*has no word for", "ignore:.*are added together")

OPTIONS = {
    "azfilt": [{"start": 10, "end": 200, "mark_dead": True}],
    "stack3d": [{"bin_centres": True}, {"per_sample": True, "power": 2}, {"semblance": True}],
    "stackc": [{"tr": 4}, {"rs": 2, "ns": 2, "per_trace": True}],
    "stat3d": [{"fdead": True}, {"tskip": 8, "tstart": 9, "apheight": 30}],
    "piestkt": [
        {"cards": deck((1, 1, 0, 1, 0, 1, power), filt=(10, 5, 4, 10, 45, 60)), "velocity": "speed"}
        for power in (1, 0.5)
    ],
}
LATER = ["azfilt -as0 -ae9 --printout c", "stack3d -S", "stackc -tr2", "stat3d -fdead", "piestkt -VTspeed --cards deck"]


def ragged_survey(random, format, way):
    """A second component starts anywhere in a file, but at once on a pipe, which would refuse a late one."""
    lines, crosslines = np.nonzero(
        random.random((random.integers(3, 30), 9)) < (2 if format == "usp" else random.choice([0.5, 0.8]))
    )
    if format != "usp" and random.random() < 0.3:
        crosslines = 8 - crosslines
    count, samples = len(lines), noise(len(lines), 24, seed=random.integers(99))
    x, dead = random.integers(-99, 99, count), random.random(count) < 0.1
    if format == "usp":
        headers = {"LinInd": lines + 1, "DphInd": crosslines // 3 + 1, "SrPtXC": x, "RcPtYC": 7, "StaCor": 30000 * dead}
        if random.random() < 0.5:
            headers["LinInd"], headers["DphInd"] = 40 - 2 * headers["DphInd"], headers["LinInd"]
        headers["RcComp"] = np.arange(count) > random.integers(2 * count if way == "file" else 1)
        return write_usp("in", samples.reshape(-1, 9, 24), headers, order=random.choice([*"<>"]))
    words = {(73, "i"): x, (85, "i"): 7, (29, "h"): 1 + dead, (21, "i"): crosslines + 1, (9, "i"): lines + 1}
    if format == "su":
        return write_su("in", samples, words, random.choice([*"<>"]))
    return write_segy("in", samples, words | {(189, "i"): lines + 1}, code=random.choice([1, 5]))


@contextlib.contextmanager
def caught(path):
    """A name under which this process can write the file through a pipe."""
    reading, writing = os.pipe()
    with open(reading, "rb") as pipe:
        catcher = threading.Thread(target=lambda: Path(path).write_bytes(pipe.read()))
        catcher.start()
        try:
            yield f"/dev/fd/{writing}"
        finally:
            os.close(writing)
            catcher.join()


@pytest.mark.parametrize("seed", range(int(os.environ.get("ROUTES", 150))))
def test_every_route_gives_the_same_result(seed, block_bytes):
    random, name = np.random.default_rng(seed), list(OPTIONS)[seed % 5]
    (given, made), way = random.choice(["usp", "segy", "su"], 2), random.choice(["file", "pipe"])
    program, options = getattr(uspjob, name), random.choice(OPTIONS[name]) | {"format": made}
    ragged_survey(random, given, way), write_usp("speed", np.linspace(2000, 2600, 24))
    program("in", "wanted", threads=1, **options)
    block_bytes(int(random.choice([400, 3000, 20_000])))
    to = caught("out") if random.random() < 0.5 else contextlib.nullcontext("out")
    with given_as(way, "in") as input, to as output:
        program(input, output, threads=random.integers(1, 5), **options)
    found, wanted = uspjob.read("out"), uspjob.read("wanted")
    assert_close(found.samples, wanted.samples, 1e-4)
    assert found.line == wanted.line and all(
        np.array_equal(found.headers[w], wanted.headers[w]) for w in wanted.headers
    )


@pytest.mark.parametrize("seed", range(int(os.environ.get("ROUTES", 150)) // 3))
def test_every_route_counts_the_same_samples_as_not_finite(seed, block_bytes):
    random, name = np.random.default_rng(seed), list(OPTIONS)[seed % 4]
    samples, dead = noise(12, 9, 24), random.random((12, 9)) < random.choice([0, 0.2])
    samples[random.random(samples.shape) < 0.02] = random.choice([np.nan, np.inf, -np.inf])
    x = random.choice([-50, 50], (12, 9))
    headers = {"DphInd": np.arange(1, 13).repeat(9), "SrPtXC": x, "StaCor": 30000 * dead}
    write_usp("in", samples, headers, order=random.choice([*"<>"]))
    options = {"start": 90, "end": 270} if name == "azfilt" else {}
    count = np.count_nonzero(~np.isfinite(samples[~dead & ((x > 0) | (not options))]))
    block_bytes(int(random.choice([400, 3000, 20_000, 2**22])))
    to = caught("out") if random.random() < 0.5 else contextlib.nullcontext(random.choice(["out", "out.sgy", None]))
    said = pytest.warns(uspjob.DataWarning, match=f": {count} live samples are NaN")
    with said, given_as(random.choice(["file", "pipe"]), "in") as input, to as output:
        getattr(uspjob, name)(input, output, threads=random.integers(1, 4), **options)


@pytest.mark.parametrize("seed", range(int(os.environ.get("ROUTES", 150)) // 3))
def test_azfilt_inside_the_next_program_equals_one_after_the_other(seed, block_bytes):
    random = np.random.default_rng(seed)
    given, later, way = random.choice(["usp", "segy", "su"]), random.choice(LATER), random.choice(["file", "pipe"])
    ragged_survey(random, given, way), write_usp("speed", np.linspace(2000, 2600, 24))
    Path("deck").write_text(OPTIONS["piestkt"][0]["cards"])
    first = f"azfilt -as10 -ae100 {random.choice(['', '-D'])}"
    Path("job").write_text(f"{first} -Nin -Obetween --printout a\n{later} -Nbetween -Owanted.usp")
    uspjob.run_job("job")
    block_bytes(int(random.choice([400, 3000, 20_000])))
    fed = f"{first} -Nin" if way == "file" else f"cat in | {first}"
    Path("job").write_text(f"{fed} --printout b | {later} -Oout.usp")
    uspjob.run_job("job", threads=random.integers(1, 5))
    found, wanted = read_usp("out.usp"), read_usp("wanted.usp")
    assert_close(found.samples, wanted.samples, 1e-4)
    assert np.array_equal(found.rows, wanted.rows)
    assert Path("a").read_text().splitlines()[2:] == Path("b").read_text().splitlines()[2:]
