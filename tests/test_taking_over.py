"""A refused line, the user's own picks, and the files of earlier runs."""

import os
import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest

import catpat
import uspjob
from tests.support import twins
from tests.support.commands import environment, listing, sh, startjob
from tests.support.land import land_line
from tests.support.patterns import as_released, to_the_stack
from tests.support.plain import rms
from tests.support.twins import Twin
from uspjob.seismic.velocities.table_files import read_table

LAND = to_the_stack("land")
TRUE_PICKS = "240 1800\n420 2000\n600 2200\n"


def going_on(stage, status=0, arguments=""):
    done = sh(f"from={stage} startjob job {arguments}", status)
    return done.err if status else done.out


@pytest.mark.parametrize("runner", ["startjob", "sh"])
def test_noise_is_refused_and_its_messages_lead_to_a_stack_that_is_not_believed(runner):
    land_line(stations=40, noise=300)
    Path("job").write_text(LAND), Path("image.sgy").write_text("old")
    said = sh(f"{runner} job shots", 1).err
    made = {"edited.sgy", "breaks.png", "cleaned.sgy", "stacking.vel"}
    assert listing() == sorted({".uspjob", "earlier-run", "job", "shots"} | made | logs(runner))
    assert "no first breaks that can be picked" in said and "goes on without a model of the ground" in said
    draw, _pick, go_on = re.findall(r":  +((?:cmpvel|uspjob|from=).*)", said)
    assert sh(draw).err == "" and "picks.png" in listing()
    summary = sh(go_on.replace("startjob", runner)).out.partition("Summary:")[2]
    assert "warning: no reflections were found" in summary and uspjob.read("signal.sgy").samples.max() < 0.2
    # The first warning is of the run that was refused.
    assert summary.count("first breaks give no velocity") == summary.count("cmpsignal: warning: ") == 1
    assert [line.strip() for line in summary.strip().splitlines()] == Path("summary.txt").read_text().splitlines()


def logs(runner):
    return {"job.log"} if runner == "startjob" else set()


def test_a_refusal_draws_and_keeps_a_table_that_was_edited():
    uspjob.cmpbin(land_line(stations=30, noise=300).name, "binned")
    assert "out.guess has a guess" in sh("cmpvel -Nbinned -Oout --plot a.png --cmps 20,30", 1).err
    assert listing() == ["a.png", "binned", "out.guess", "shots"] and len(read_table("out.guess")) == 4
    Path("out.guess").write_text(TRUE_PICKS)
    assert "left as it was" in sh("cmpvel -Nbinned -Oout", 1).err and Path("out.guess").read_text() == TRUE_PICKS
    assert "its CMPs run from 1 to 58" in sh("cmpvel -Nbinned -VTout.guess --plot a.png --cmps 99", 1).err


def test_the_users_picks_decide_the_statics_and_other_datas_files_are_refused():
    Twin().write("shots", twins.land(0))
    said = startjob(LAND.replace("--kill-noisy", "--kill-noisy --kill PrTrNm=7"), arguments="shots").out
    assert "Channels: 7 (16 traces)." in said and re.search(r"from 1\d\d to [67]\d\d ms, over (9\d|100)% of the", said)
    automatic = uspjob.read("prepared.sgy")
    table = Path("stacking.vel").read_text()
    Path("stacking.vel").write_text("240 900\n")
    assert "Channels: 7" in going_on("picks", arguments="shots")
    own = uspjob.read("prepared.sgy")
    assert rms((own.headers["StaCor"] - automatic.headers["StaCor"])[~own.dead]) > 2
    assert np.count_nonzero(own.samples) < 0.8 * np.count_nonzero(automatic.samples)

    before = listing()
    Path("stacking.vel").write_text(table.replace("from X 3000", "from X 9000"))
    assert "belongs to other data" in going_on("picks", 1)
    assert "picks were made on bins" in sh("cmpnmo -Ncleaned.sgy -VTstacking.vel -O/dev/null").err
    Path("stacking.vel").write_text("1 240 1800\n500 240 1800\n")
    assert "has only 1 to 94" in going_on("picks", 1)
    Path("stacking.vel").write_text(TRUE_PICKS)
    Twin().write("other", twins.land(1))
    assert "was not made from other" in going_on("picks", 1, "other")
    assert "velocity.sgy is not here" in going_on("stack", 1)
    uspjob.cmpbin("other", "velocity.sgy", dx=25)
    assert "velocity.sgy has other bins" in going_on("stack", 1)
    assert listing() == sorted([*before, "other", "velocity.sgy"])


def test_earlier_results_are_set_aside_and_no_table_is_lost():
    for text in ("first", "second", "second", "third"):
        for name in ("a.sgy", "b.vel", "c.sgy"):
            Path(name).write_text(text)
        sh("uspjob begin --results a.sgy b.vel c.sgy")
    kept = {name: Path("earlier-run", name).read_text() for name in listing("earlier-run")}
    assert kept == {"a.sgy": "third", "c.sgy": "third", "b.vel": "third", "b.vel.1": "first", "b.vel.2": "second"}
    Path("a.sgy").write_text("raw")
    assert "the job's input and one of its results" in sh("uspjob begin a.sgy --results a.sgy", 2).err
    assert "no such file" in sh("uspjob begin shost --results a.sgy", 1).err and "a.sgy" in listing()
    assert "among the shots" in sh("uspjob begin . --results z.sgy").err


def test_a_second_job_is_refused_only_while_the_first_lives():
    with subprocess.Popen(["cat"], stdin=subprocess.PIPE) as first:
        sh(f"uspjob begin --results a --job {first.pid}")
        Path("a").touch()
        assert f"another job, process {first.pid}," in sh("uspjob begin --results a --job $$", 1).err
        assert "a" in listing()
        shutil.copytree(".uspjob", "copy/.uspjob"), sh("uspjob begin --results a --job $$", cwd="copy")
    assert "moved to earlier-run" in sh("uspjob begin --results a --job $$").err


def test_the_released_job_runs_and_todays_goes_on_from_its_files():
    Twin().write("shots", twins.land(0))
    startjob(as_released("land"), arguments="shots")
    stack, image = uspjob.read("stack.sgy"), uspjob.read("image.sgy")
    done = startjob(re.sub(r"uspjob sheet .*\n.*", ":", catpat.pattern("land")), env=environment(**{"from": "stack"}))
    assert "velocity.sgy lies on other bins" in done.out
    # Today's pattern has another mute.
    assert likeness(uspjob.read("stack.sgy").samples[:, 50:], stack.samples[:, 50:]) > 0.95
    found = uspjob.read("image.sgy")
    first = np.abs(image.headers["CDPBCX"] - found.headers["CDPBCX"][0]).argmin()
    assert first > 0 and likeness(found.samples, image.samples[first : first + len(stack)]) > 0.95


def likeness(first, second):
    return np.vdot(first, second) / np.linalg.norm(first) / np.linalg.norm(second)


@pytest.mark.parametrize(
    "name, survey", [("marine", twins.marine), ("sectors", twins.area), ("components", twins.converted)]
)
def test_the_other_released_jobs_run(name, survey):
    text = as_released(name).replace("pwtomo ", "pwtomo --steps 1 ").replace("0 45 90 135", "45")
    startjob(text, arguments=Twin().write("shots", survey(0)))
    assert uspjob.read("stack.sgy").samples.any() and not os.path.exists(".uspjob")
