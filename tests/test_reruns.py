"""A second run gives what the first gave, under startjob and under sh, wherever the results lie."""

import os
import re
import resource
import shutil
from pathlib import Path

import numpy as np
import pytest

import catpat
import uspjob
from tests.support import twins
from tests.support.commands import environment, listing, sh, startjob
from tests.support.files import noise, segy_file_header, su_bytes, write_segy
from tests.support.twins import Twin
from uspjob.formats.reading.sources import FileSource

LINES = {"land": twins.land, "marine": twins.marine, "sectors": twins.area, "components": twins.converted}


def shots(count=3):
    os.mkdir("shots")
    for n in range(1, count + 1):
        write_segy(f"shots/{n}.sgy", noise(4, 50, seed=n), {(9, "i"): n, (13, "i"): [1, 2, 3, 4]})


@pytest.mark.parametrize(
    "runner, line",
    [
        ("sh", "tredit -Nshots -Oshots/edited.sgy"),
        ("sh", "tredit '-Nshots/*.sgy' -Oshots/edited.sgy"),
        ("sh", "tredit -Nshots > shots/edited.sgy"),
        ("sh", "tredit -Nshots --leave-out shots/edited.sgy | trgain --balance -Oshots/edited.sgy"),
        ("startjob", "tredit -Nshots | cat | trgain --balance > shots/edited.sgy"),
        ("sh", "uspjob convert shots shots/edited.sgy"),
    ],
)
def test_an_output_in_the_input_folder_is_not_read_again(runner, line):
    shots(), Path("job").write_text(f"{line}\n{line}\n")
    sh(f"{runner} job")
    assert len(uspjob.read("shots/edited.sgy")) == 12


@pytest.mark.parametrize(
    "line", ["tredit -N shots/*.sgy -Oshots/edited.sgy", "tredit -Nshots | trgain --balance -Oshots/edited.sgy"]
)
def test_where_that_cannot_be_told_beforehand_the_second_run_is_refused(line):
    shots(), sh(line)
    assert "give --leave-out shots/edited.sgy" in sh(line, 1).err and len(uspjob.read("shots/edited.sgy")) == 12


def test_a_file_may_still_grow_by_others_but_a_record_is_not_taken_for_an_earlier_result():
    shots(), shutil.copy("shots/1.sgy", "all")
    for n in (2, 3):
        uspjob.tredit(["all", f"shots/{n}.sgy"], "all")
    assert np.array_equal(uspjob.read("all").samples, uspjob.read("shots").samples)
    with pytest.raises(uspjob.DataError, match="looks like one of the records"):
        uspjob.tredit("shots", "shots/2.sgy")
    assert len(uspjob.read("shots", leave_out="shots/[23].sgy")) == 4


@pytest.mark.parametrize("kind", ["plain", "varying", "joined"])
def test_more_files_than_may_be_open(kind):
    os.mkdir("shots")
    values = noise(150, 4, 20)
    values[:, 2:, 10:] = 0
    for n, own in enumerate(values):
        halves = [su_bytes(own[:2], order=">"), su_bytes(own[2:, : 10 if kind == "varying" else 20], order=">")]
        content = segy_file_header(20) + (segy_file_header(20) * (kind == "joined")).join(halves)
        Path(f"shots/{n}.sgy").write_bytes(content)
    sh("tredit -Nshots -Oout --threads 2", preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_NOFILE, (50, 50)))
    assert np.array_equal(uspjob.read("out").samples, values.reshape(-1, 20))


def test_a_block_from_many_files_keeps_few_of_them_mapped(monkeypatch):
    shots(100)
    counts, read = [], FileSource._read

    def counted(*arguments):
        counts.append(len(os.listdir("/proc/self/fd")))
        return read(*arguments)

    monkeypatch.setattr(FileSource, "_read", counted)
    assert len(uspjob.tredit("shots", threads=1)) == 400 and np.ptp(counts) < 20


def results():
    return {name: Path(name).read_bytes() for name in listing() if name.endswith((".sgy", ".vel", ".usp"))}


def samples_of_results():
    return {name: uspjob.read(name).samples for name in listing() if name.endswith(".sgy")}


@pytest.mark.parametrize("name", LINES)
@pytest.mark.long
def test_a_pattern_among_its_shots_gives_the_same_again_under_sh_and_a_failure_spoils_nothing(name):
    Twin().write("shots.sgy", LINES[name](0))
    text = re.sub(r"uspjob (sheet|plot) (.*\\\n)?.*", ":", catpat.pattern(name))
    text = text.replace("pwtomo ", "pwtomo --steps 1 ").replace("0 45 90 135", "45")
    startjob(text, arguments=".")
    wanted = samples_of_results()
    sh("sh job .")
    assert samples_of_results().keys() == wanted.keys() and "draft.sgy" not in wanted
    for result, found in samples_of_results().items():
        assert np.abs(found - wanted[result]).max() < 1e-5 * np.abs(found).max(), result
    first = results()
    for runner in ("sh", "startjob"):
        assert "from must be" in sh(f"{runner} job", 2, environment(**{"from": "pick"})).err
    if "cmpstatic" in text:
        # Another gain, and then a failure at the step after the first.
        startjob(text.replace("agc=auto", "agc=100").replace("cmpvel ", "false "), 1, arguments=".")
        assert list(results()) == ["cleaned.sgy", *["edited.sgy", "ground.sgy"] * (name == "land"), "shots.sgy"]
        assert all(Path("earlier-run", each).read_bytes() == first[each] for each in first.keys() - {"shots.sgy"})
    os.truncate("shots.sgy", 9999)
    assert "cmpvel" not in sh("sh job .", 1).err


def test_the_scan_and_the_survey_under_sh(demo):
    os.mkdir("lines"), shutil.copy(demo / "angles.usp", "."), shutil.copy(demo / "velocity.usp", ".")
    text = re.sub(r"uspjob plot .*", "", sh("catpat scan angles.usp").out).replace("5 10 20 40", "7.125")
    startjob(text)
    first = results()
    os.unlink("scan-7.125.usp")
    assert sh("sh job").err == "" and results() == first
    Path("lines/a.shots.sgy").touch(), Path("job").write_text(catpat.pattern("survey"))
    assert "is made" not in sh("sh job", 1).out


@pytest.mark.parametrize("name", catpat.names())
def test_a_pattern_of_several_steps_stops_at_a_failure_and_has_no_variable_that_sh_would_misplace(name):
    text = catpat.pattern(name)
    steps = re.findall(r"(?m)^ *(?:[a-z3]+) -[A-Z].*", re.sub(r"\|\n", "| ", text))
    assert len(steps) < 2 or "\nset -e " in text
    for variable in re.finditer(r"(?m)^ +\d +(\$\w+)(.*)", text):
        assert not variable[2] or len(variable[1]) == 10
