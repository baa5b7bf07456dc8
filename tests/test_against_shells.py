"""A deck gives the same files, standard output and exit status under startjob as under dash or tcsh."""

import os
import shutil
from pathlib import Path

import pytest

from tests.support.commands import environment, sh
from tests.support.decks import BOURNE, C_SHELL, Generator
from tests.support.files import noise, write_usp

SEEDS = range(int(os.environ.get("DECK_SEEDS", "12")))
# startjob stops at a failure that nothing tests, as dash does with -e. The -e of tcsh stops at tested ones too.
SHELLS = {False: "dash -e", True: "tcsh -f"}


def outcome(runner, text):
    folder = Path(runner.split()[0])
    (folder / "sub").mkdir(parents=True)
    given = {"job": text, "a.txt": "one\ntwo three\n", "b.txt": "b\n", "empty": "", "sub/x": "", "sub/.hidden": ""}
    for name, content in given.items():
        (folder / name).write_text(content)
    write_usp(folder / "in.usp", noise(4, 6, 10))
    # The log would show in a listing of the folder.
    (folder / "job.log").touch()
    done = sh(f"{runner} job first 'second one'", None, environment(LC_ALL="C"), cwd=folder)
    files = (path for path in folder.rglob("*") if path.is_file() and path.name != "job.log")
    return done.out, done.returncode, {str(path.relative_to(folder)): path.read_bytes() for path in files}


def compare(text, is_csh):
    if not shutil.which(SHELLS[is_csh].split()[0]):
        pytest.skip(f"{SHELLS[is_csh]} is not installed")
    text = f"#!/bin/{'csh' if is_csh else 'sh'}\n{text}\n"
    assert outcome("startjob", text) == outcome(SHELLS[is_csh], text)


@pytest.mark.parametrize("text", BOURNE, ids=range(len(BOURNE)))
def test_a_bourne_deck(text):
    compare(text, False)


@pytest.mark.parametrize("text", C_SHELL, ids=range(len(C_SHELL)))
def test_a_c_shell_deck(text):
    compare(text, True)


@pytest.mark.parametrize("is_csh", SHELLS, ids=["sh", "csh"])
@pytest.mark.parametrize("seed", SEEDS)
def test_a_generated_deck(seed, is_csh):
    compare(Generator(seed, is_csh).deck(), is_csh)
