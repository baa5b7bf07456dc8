"""The manual's examples run, in the demo's folder, and its pages agree with the product."""

import re
import shutil
from pathlib import Path

import numpy as np
import pytest

import uspjob
from tests.support.commands import ROOT, listing, sh, startjob
from tests.support.files import noise, write_segy
from uspjob import programs

PAGES = {path.stem: path for path in (ROOT / "docs").rglob("*.md")}


def without_printouts(said):
    return [
        line
        for line in said.splitlines()
        if not re.match(r"((tr|cmp|shot|pw)[a-z]+: (?!warning)|GRID | +[-\d.]+ )", line)
    ]


def examples(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", PAGES[page].read_text(), re.DOTALL | re.MULTILINE)


@pytest.mark.parametrize(
    "page", [*programs.names(), "imaging", "refraction", "jobs", "tools", "lines", "surveys", "editing", "formulas"]
)
def test_the_commands_and_jobs(page, demo):
    shutil.copytree(demo, ".", dirs_exist_ok=True)
    for text in examples(page, "sh"):
        assert without_printouts(sh(f"set -e\n{text}").err) == []
    for text in examples(page, "job"):
        assert without_printouts(startjob(text).err) == []
    assert len(listing()) > len(listing(demo))


def test_the_python_examples(demo):
    shutil.copytree(demo, ".", dirs_exist_ok=True)
    exec("\n".join(examples("python", "python")), {})
    assert {"near.sgy", "smooth.sgy"} <= set(listing())


def test_the_worked_example_is_a_whole_program():
    """In a copy of the source, with nothing added but its package, and run as its entry point would run it."""
    for folder in ("uspjob", "cards"):
        shutil.copytree(ROOT / folder, folder)
    Path("uspjob/programs/scale").mkdir()
    for name, text in zip(("__init__.py", "work.py"), examples("architecture", "python"), strict=True):
        Path("uspjob/programs/scale", name).write_text(text)
    (line,) = examples("architecture", "ini")
    module, function = line.split("=")[1].strip().split(":")
    samples = np.rint(noise(4, 9) * 99)
    write_segy("in", samples, code=3), Path("job").write_text("scale -Nin -f2 | stackc -Osum.sgy")
    sh(f"python -c 'import {module} as m; m.{function}()' -Nin -f1000.5 -Oout.sgy")
    assert np.array_equal(uspjob.read("out.sgy").samples, samples * np.float32(1000.5))
    sh("python -c 'import uspjob; uspjob.run_job(\"job\")'")
    assert np.array_equal(uspjob.read("sum.sgy").samples[0], 2 * samples.sum(axis=0))


@pytest.mark.parametrize("name", programs.names())
def test_every_flag_is_in_the_manual(name):
    text = PAGES[name].read_text() + PAGES["jobs"].read_text()
    text += PAGES["velocity"].read_text() if "velocity_dz" in programs.load(name).parameters.FLAGS else ""
    assert [flag for flag in programs.load(name).parameters.FLAGS.values() if f"`{flag.spelling}" not in text] == []


@pytest.mark.parametrize("page", [ROOT / "README.md", *PAGES.values()], ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for name, anchor in re.findall(r"\]\(([^)#:]*)(?:#([^)]*))?\)", page.read_text()):
        target = page.parent / name if name else page
        assert target.exists()
        assert not anchor or f"# {anchor.replace('-', ' ')}\n" in target.read_text().lower()
