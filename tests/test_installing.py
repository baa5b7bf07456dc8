"""The package, installed away from the checkout, runs its main job. Its dependencies are borrowed from this Python."""

import os
import shutil
import sys
import sysconfig
from pathlib import Path

import pytest

from tests.support.commands import PROGRAMS, ROOT, listing, sh
from tests.support.files import read_usp

PIP = f"'{sys.executable}' -m pip --quiet --disable-pip-version-check"
OFFLINE = "--no-deps --no-index --no-build-isolation"


def files_in(folder):
    return {path.relative_to(folder) for path in folder.rglob("*.*") if path.suffix != ".pyc"}


@pytest.mark.parametrize("route", ["wheel", "git"])
def test_the_installed_package_runs_its_main_job(route, tmp_path, demo):
    if route == "git" and not shutil.which("git"):
        pytest.skip("git is not installed")
    unwanted = shutil.ignore_patterns(".*", "__pycache__", "*.egg-info", "build", "demo", "demo-*", "*.usp")
    shutil.copytree(ROOT, "source", ignore=unwanted)
    if route == "wheel":
        sh(f"{PIP} wheel {OFFLINE} ./source")
        package = next(Path().glob("*.whl"))
    else:
        sh("cd source; git init -q; git add -A; git -c user.name=test -c user.email=test@localhost commit -qm all")
        package = f"git+file://{tmp_path}/source"
    sh(f"'{sys.executable}' -m venv --without-pip env")
    site = next(Path("env").glob("lib/*/site-packages"))
    # A path in a .pth file is only searched: the editable install that lies there is not activated.
    (site / "dependencies.pth").write_text(sysconfig.get_path("purelib"))
    sh(f"env/bin/python -m pip --quiet --disable-pip-version-check install --ignore-installed {OFFLINE} {package}")
    shutil.rmtree("source")
    env = {"PATH": f"{tmp_path}/env/bin{os.pathsep}{os.defpath}", "HOME": str(tmp_path)}
    assert str(site) in sh("python -c 'import uspjob; print(uspjob.__file__)'", env=env).out
    for source, installed in (("uspjob", "uspjob"), ("cards", "cards"), ("templates", "catpat/patterns")):
        assert files_in(ROOT / source) == files_in(site / installed)
    shutil.copytree(demo, "demo")
    sh("cd demo; rm piestack.usp; catpat piestkt > job; startjob job", env=env)
    assert read_usp("demo/piestack.usp").samples.any()
    assert {*PROGRAMS, "catpat", "startjob", "uspjob"} <= set(listing("env/bin"))
    assert [name for name in listing(site) if "." not in name] == ["cards", "catpat", "uspjob"]
