import fcntl
import os
from pathlib import Path

import pytest

from tests.support.commands import sh
from uspjob.formats.reading.sources import FileSource
from uspjob.formats.traces import layout
from uspjob.programs.piestkt import stretch
from uspjob.programs.stat3d import box_mean
from uspjob.seismic.stacks import stacking

SHARED = Path(__file__).resolve().parents[2] / "shared" / "data"


@pytest.fixture(autouse=True)
def in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def shared():
    if not SHARED.is_dir():
        pytest.skip("the folder of real data, ../shared/data, is absent")
    return SHARED


@pytest.fixture(scope="session")
def demo(tmp_path_factory):
    """It is made once, by whichever of pytest's workers asks first, beside a folder that has its usual name."""
    base = tmp_path_factory.getbasetemp()
    folder = (base.parent if "PYTEST_XDIST_WORKER" in os.environ else base) / "shared-demo"
    folder.mkdir(exist_ok=True)
    with open(folder.with_suffix(".lock"), "w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not (folder / "demo").exists():
            (folder / "demo").mkdir()
            (folder / "demo/stack.usp").write_text("mine")
            assert sh("uspjob demo", cwd=folder).err == ""
    return folder / "demo-2"


@pytest.fixture
def block_bytes(monkeypatch):
    """Call it with a size to have this process cut its work that finely, so that small data meets every seam."""

    def use(size):
        monkeypatch.setattr(layout, "_BLOCK_BYTES", size)
        monkeypatch.setattr(box_mean, "GROUP_SAMPLES", size // 16)
        monkeypatch.setattr(box_mean, "_STRIP_SAMPLES", size // 32)
        monkeypatch.setattr(stacking, "_SCATTERED_BYTES", size // 8)
        for kernel in (box_mean, stacking, stretch):
            monkeypatch.setattr(kernel, "_TILE_SAMPLES", size // 16)

    return use


@pytest.fixture
def traces_read(monkeypatch):
    """The size of each block that this process reads from a file."""
    sizes, read = [], FileSource._read

    def counted(*arguments):
        sizes.append((block := read(*arguments)).size)
        return block

    monkeypatch.setattr(FileSource, "_read", counted)
    return sizes
