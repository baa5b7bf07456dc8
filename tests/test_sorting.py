"""trsort against Python's own stable sort."""

from pathlib import Path

import numpy as np
import pytest

import uspjob
from tests.support.commands import listing, sh, startjob
from tests.support.files import DEAD, noise, write_segy, write_usp
from tests.support.plain import assert_close
from uspjob import DataError, DataSet
from uspjob.programs.trsort import moving

RANDOM = np.random.default_rng(1)
BINS, OFFSETS = RANDOM.integers(1, 9, 200), RANDOM.integers(-3, 4, 200) * 50
ORDER = sorted(range(200), key=lambda at: (BINS[at], -OFFSETS[at]))


def write_gathers(**options):
    write_segy(
        "in", np.rint(noise(200, 30) * 99), {(21, "i"): BINS, (37, "i"): OFFSETS, (233, "i"): range(200)}, **options
    )


def traces_of(name):
    return np.fromfile(name, np.uint8)[3600:].reshape(200, -1)


@pytest.mark.parametrize("code", [1, 3])
@pytest.mark.parametrize("is_cached", [True, False])
def test_every_byte_of_a_trace_moves_with_it_directly_or_through_sorted_runs(code, is_cached, block_bytes, monkeypatch):
    write_gathers(code=code)
    block_bytes(900)
    monkeypatch.setattr(moving, "memory_bytes", lambda: 2**30 * is_cached)
    Path("job").write_text("trsort -Nin -Oout --by CDP,-37")
    uspjob.run_job("job")
    assert np.array_equal(traces_of("out"), traces_of("in")[ORDER])
    assert ("scratch file" in Path("job.log").read_text()) != is_cached


def test_a_pipe_a_neighbour_and_a_key_that_starts_with_a_minus():
    write_gathers()
    startjob("cat in | trhead --set 'FoldNm = 9 - DphInd' | trsort --by -FoldNm,-DstSgn | cat > out")
    assert list(uspjob.read("out").headers["233:i4"]) == ORDER


def test_usp_records_are_padded_once_however_often_they_are_sorted():
    write_gathers()
    uspjob.trsort("in", "bins.usp", by=["DphInd", "-DstSgn"])
    uspjob.trsort("bins.usp", "offsets.usp", by="DstSgn")
    uspjob.trsort("offsets.usp", "again.usp", by="DphInd,-DstSgn")
    for found in map(uspjob.read, ("bins.usp", "again.usp")):
        assert (found.line["NumRec"], found.line["NumTrc"]) == (8, np.bincount(BINS).max())
        assert np.array_equal(found.samples[~found.dead], uspjob.read("in").samples[ORDER])
        assert np.array_equal(found.headers["RecNum"][~found.dead], BINS[ORDER]) and found.headers["TrcNum"][1] == 2


def test_padding_that_would_dwarf_the_data_is_refused():
    write_usp("in", noise(1, 900, 2), {"DstSgn": np.arange(900).clip(450)})
    with pytest.raises(DataError, match="too many; write SEG-Y"):
        uspjob.trsort("in", "out", by="DstSgn")


@pytest.mark.parametrize("name", ["cube.usp", "cube.sgy"])
def test_a_cube_stays_a_cube_with_its_spacings(name):
    line, crossline = np.indices((5, 9)) + 1
    words = {"LinInd": line, "DphInd": crossline, "StaCor": DEAD * (line * crossline == 6)}
    spacings = {"SmpInt": 4, "ILClIn": 10, "CLClIn": 30, "Dx1000": 10_000}
    uspjob.write(name, DataSet(noise(5, 9, 6), words, spacings))
    uspjob.trsort(name, f"turned.{name}", by="DphInd")
    turned = uspjob.read(f"turned.{name}")
    assert np.array_equal(turned.records(), uspjob.read(name).records().swapaxes(0, 1))
    assert (turned.line["Dx1000"], turned.line["Dy1000"]) == (30_000, 10_000)
    box = {"aplength": 30, "apwidth": 30}
    assert_close(uspjob.stat3d(turned, **box).records().swapaxes(0, 1), uspjob.stat3d(name, **box).records())
    assert uspjob.trsort(turned, by="LinInd").line["Dx1000"] == 10_000


def test_sections_that_become_gathers_lose_their_angles():
    data = DataSet(noise(3, 4, 5), {"DphInd": np.tile([1, 2, 3, 4], 3)}, {"AnglSt": -5, "AngInc": 5, "Dx1000": 9000})
    assert not {"AngInc", "Dx1000"} & set(uspjob.trsort(data, by="DphInd").line)


def test_a_failure_leaves_no_scratch_file_and_the_old_output():
    write_gathers()
    Path("out").write_text("old")
    Path("scratch").mkdir()
    for flags in ("", "--workers 1"):
        line = "trmath -Nin --formula 'a / (n - 150)' | trsort --by CDP -Oout"
        assert "division by zero" in startjob(f"export TMPDIR=scratch\n{line}", 1, flags).err
        assert listing() == ["in", "job", "job.log", "out", "scratch"] and not listing("scratch")
    assert "File too large" in sh("ulimit -f 20; trap '' XFSZ; cat in | env trsort --by CDP -Oout", 1).err
    assert Path("out").read_text() == "old" and len(listing()) == 5
