"""The demo, and the main job on it and on a real velocity."""

import os
import shutil
from pathlib import Path

import numpy as np
import pytest

import catpat
import uspjob
from tests.support.commands import listing, sh, startjob
from tests.support.files import read_usp, write_usp
from tests.support.plain import rms
from uspjob import programs
from uspjob.tools.demo import _demo


def test_every_pattern_runs_there_unedited(demo):
    assert (demo / "land/line.png").read_bytes().startswith(b"\x89PNG") and "--sources line" not in catpat.pattern(
        "imaging"
    )
    for name in (*programs.names(), "imaging"):
        assert (demo / f"{name}.job").read_text() == catpat.pattern(name).replace("--sources point", "--sources line")
        assert "job done" in (demo / f"{name}.job.log").read_text()
    assert (demo / "piestkt.png").read_bytes().startswith(b"\x89PNG")


def test_startjob_sh_and_a_card_file_give_the_same_traces(demo):
    shutil.copytree(demo, ".", dirs_exist_ok=True)
    wanted = read_usp(demo / "piestack.usp")
    Path("deck").write_text(Path("piestkt.job").read_text().split('"')[1])
    for line in ("sh piestkt.job", "piestkt -Nangles.usp -Opiestack.usp -VTvelocity.usp --cards deck"):
        os.unlink("piestack.usp")
        assert sh(line).err == ""
        found = read_usp("piestack.usp")
        assert np.array_equal(found.samples, wanted.samples) and np.array_equal(found.rows, wanted.rows)
        assert [entry.replace(" --cards=deck", "") for entry in found.history] == wanted.history


def test_it_overwrites_nothing(demo, monkeypatch):
    mine = demo.with_name("demo")
    monkeypatch.setattr("uspjob.tools.demo._make", lambda: shutil.copytree(demo, ".", dirs_exist_ok=True))
    with pytest.raises(uspjob.UsageError, match="already has stack.usp"):
        _demo(None, [str(mine)])
    assert listing(mine) == ["stack.usp"] and (mine / "stack.usp").read_text() == "mine"
    assert "piestack.usp" in listing(demo)


def test_marmousi_as_the_velocity_under_a_finer_grid(shared):
    """Waves that are plane in stretched depth, which is worked out here from the model by interpolation."""
    from scipy.integrate import cumulative_trapezoid
    from scipy.ndimage import map_coordinates

    path = shared / "usp/marmousi-velocity.usp"
    x, z = np.meshgrid(np.arange(760) * 12.0, np.arange(720) * 4.0, indexing="ij")
    velocity = map_coordinates(read_usp(path).samples.astype(float), [x / 24, z / 24], order=1, mode="nearest")
    stretched = cumulative_trapezoid(1500 / velocity, dx=4, initial=0)
    window = np.exp(-(((x - 4560) / 1800) ** 2) - ((stretched - 850) / 330) ** 2)
    dips = np.radians(np.arange(-30, 31, 5))[:, None, None]
    waves = window * np.cos(4 * np.pi * 25 / 1500 * (x * np.sin(dips) + stretched * np.cos(dips)))
    write_usp("angles.usp", waves + np.roll(waves, 6, axis=0), line={"Dx1000": 12_000, "Dz1000": 4000})
    assert startjob(sh("catpat piestkt").out.replace("velocity.usp", str(path))).err == ""
    wanted = waves.sum(axis=0)
    assert rms(uspjob.read("piestack.usp").samples - wanted) < 0.03 * rms(wanted)
