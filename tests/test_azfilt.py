import re
from pathlib import Path

import numpy as np
import pytest

import uspjob
from tests.support import plain
from tests.support.commands import given_as, listing, sh, startjob
from tests.support.files import DEAD, noise, read_usp, write_usp

NAMES = ("SrPtXC", "SrPtYC", "RcPtXC", "RcPtYC")
COMPASS = [(1, 0), (1, 1), (0, 1), (-1, 1), (-1, 0), (-1, -1), (0, -1), (1, -1)]


def shots(count=400):
    """Coordinates from the whole 32-bit range; returns each trace's azimuth and whether it is live."""
    random = np.random.default_rng(1)
    points, live = random.integers(-(2**31), 2**31, (4, count)), random.random(count) > 0.1
    headers = dict(zip(NAMES, points, strict=True)) | {"StaCor": np.where(live, 12, DEAD), "SGRDat": np.arange(count)}
    write_usp("in.usp", noise(count // 20, 20, 8), headers)
    return np.array([plain.azimuth(*each) for each in points.T]), live


def kept(directions, **options):
    x, y = np.transpose(directions)
    write_usp("in.usp", np.ones((len(x), 1)), dict(zip(NAMES, (x + 5, y - 9, 5, -9), strict=True)))
    return list(np.flatnonzero(uspjob.azfilt("in.usp", passes=True, **options).samples))


def histogram(text):
    return np.array(re.findall(r"^ *([\d.]+) +([\d.]+) +(\d+) +(\d+)", text, re.MULTILINE), float)


@pytest.mark.parametrize("way, size", [("file", 2**22), ("file", 900), ("pipe", 2000)])
@pytest.mark.parametrize("passes", [False, True])
@pytest.mark.parametrize("mark_dead", [False, True])
@pytest.mark.parametrize("start, end", [(30, 150), (350, 10), (-10, 10), (0, 360), (200, 100)])
def test_the_sector_is_passed_or_rejected_and_nothing_else_changes(
    start, end, mark_dead, passes, way, size, block_bytes
):
    block_bytes(size)
    degrees, live = shots()
    low = start % 360
    inside = (degrees >= low) & (degrees <= end) if low < end else (degrees >= low) | (degrees <= end)
    rejected = live & (inside != passes)
    with given_as(way, "in.usp") as name:
        uspjob.azfilt(name, "out.usp", start=start, end=end, passes=passes, mark_dead=mark_dead, printout="counts")
    given, found = read_usp("in.usp"), read_usp("out.usp")
    assert np.array_equal(found.samples, np.where(rejected[:, None], 0, given.samples))
    assert np.array_equal(found.words["StaCor"], np.where(rejected & mark_dead, DEAD, given.words["StaCor"]))
    assert np.array_equal(*(np.delete(each.rows, [248, 249], axis=1) for each in (found, given)))
    counts = [np.histogram(degrees[chosen], np.arange(0, 361, 10))[0] for chosen in (live, live & ~rejected)]
    assert np.array_equal(histogram(Path("counts").read_text())[:, 2:].T, counts)


@pytest.mark.parametrize(
    "start, end, wanted",
    [(45, 135, [1, 2, 3]), (315, 0, [0, 7]), (270, 360, [0, 6, 7]), (90, 90, [2]), (-45, 45, [0, 1, 7])],
)
def test_both_ends_are_in_the_sector(start, end, wanted):
    assert kept(COMPASS, start=start, end=end) == wanted


def test_one_unit_in_two_billion_is_told_from_the_end():
    assert kept([(2**31 - 9, 2**31 - 9), (2**31 - 9, 2**31 - 10), (2**31 - 9, -1)], start=45, end=0) == [0, 2]


def test_source_on_receiver_counts_as_zero_and_the_last_bin_may_be_short():
    assert kept([(0, 0), (0, 1), (9, -1)], start=0, end=1, bin_size=100, printout="counts") == [0]
    text = Path("counts").read_text()
    assert histogram(text).tolist() == [[0, 100, 2, 1], [100, 200, 0, 0], [200, 300, 0, 0], [300, 360, 1, 0]]
    assert re.search(r"source on receiver +1\n", text)


def test_input_without_coordinates_is_refused():
    write_usp("in.usp", noise(4, 8))
    assert "in.usp: no live trace has coordinates" in sh("azfilt -Nin.usp -Oout.usp -as0 -ae9", 1).err
    assert listing() == ["in.usp"]


@pytest.mark.parametrize("run", [sh, startjob])
def test_the_two_stage_example_of_the_manual(run):
    degrees, live = shots()
    Path("in.usp").rename("idata")
    run("azfilt -Nidata -as10 -ae350 -P | \\\nazfilt -Oodata -as170 -ae190\n")
    rejected = live & (np.abs((degrees + 90) % 180 - 90) < 10)
    found = read_usp("odata")
    assert np.array_equal(found.samples, np.where(rejected[:, None], 0, read_usp("idata").samples))
    assert [entry.split()[0] for entry in found.history] == ["azfilt", "azfilt"] and found.order == ">"
    printouts = list(Path().glob("AZFILT.*"))
    assert [histogram(each.read_text())[:, 2].sum() for each in printouts] == [live.sum()] * 2


def test_a_printout_that_cannot_be_written_goes_to_standard_error(tmp_path):
    shots()
    done = sh(f"mkdir gone; cd gone; rmdir ../gone; azfilt -N{tmp_path}/in.usp -O{tmp_path}/out.usp -as0 -ae90")
    assert len(histogram(done.err)) == 36 and listing() == ["in.usp", "out.usp"]


@pytest.mark.parametrize("start, end", [(0, 90), (123.4, 250), (300, 20)])
def test_the_land_shot_agrees_with_seismic_unix(shared, start, end):
    degrees = np.loadtxt(shared / "expected/land-shot-azimuths.txt", ndmin=2)[:, -1]
    done = sh(f"azfilt -N{shared}/su/land-shot.su -Oout.usp -as{start} -ae{end} -P -D -bs7 --printout counts")
    assert "the scalar 32" in done.err
    assert np.array_equal(read_usp("out.usp").words["StaCor"] != DEAD, (degrees - start) % 360 <= (end - start) % 360)
    # With bins of 7 degrees, no edge falls on an azimuth that the reference has rounded.
    assert np.array_equal(histogram(Path("counts").read_text())[:, 2], np.histogram(degrees, np.arange(0, 365, 7))[0])
