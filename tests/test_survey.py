"""The one survey that all programs ask."""

import numpy as np
import pytest

import uspjob
from tests.support.files import DEAD
from tests.support.hearing import said_by
from tests.support.land import EVENTS, land_line
from uspjob import Vels
from uspjob.seismic.survey import facts

TABLE = [Vels(1, 1000 * time, speed) for time, speed in EVENTS]
LOST = 300
PROGRAMS = {
    "cmpbin": uspjob.cmpbin,
    "trstatic": lambda data: uspjob.trstatic(data, replacement_velocity=1600),
    "cmpstatic": lambda data: uspjob.cmpstatic(data, velocity=TABLE),
    "cmpdix": lambda data: uspjob.cmpdix(data, velocity=[*TABLE, Vels(60, 500, 2500)]),
    "pwsynth": lambda data: uspjob.pwsynth(data, reference_velocity=1600, angles="10"),
}


def binned(**options):
    return uspjob.cmpbin(land_line(statics=0.004, stations=40, **options).name)


@pytest.mark.parametrize("words", [("RcPtXC", "RcPtYC"), ("SrPtXC", "SrPtYC"), ("RcPtYC",)])
@pytest.mark.parametrize("name", PROGRAMS)
def test_a_trace_whose_coordinate_is_lost_counts_as_a_dead_one_does(name, words, recwarn):
    lost, dead = binned(), binned()
    for word in words:
        lost.headers[word] = lost.headers[word] * (np.arange(len(lost.samples)) != LOST)
    dead.headers["StaCor"] = DEAD * (np.arange(len(dead.samples)) == LOST)
    found, wanted = PROGRAMS[name](lost), PROGRAMS[name](dead)
    assert np.array_equal(found.headers["StaCor"], wanted.headers["StaCor"])
    assert np.allclose(found.samples, wanted.samples, atol=1e-4 * np.abs(wanted.samples).max())
    named = [each for each in recwarn if f"trace {LOST + 1} has coordinates that are missing" in str(each.message)]
    assert len(named) == (name != "cmpdix")


def test_a_flat_datum_needs_no_coordinate():
    data = binned(hills=10)
    wanted = uspjob.trstatic(data, datum=520, replacement_velocity=1600)
    data.headers["RcPtYC"] = data.headers["RcPtYC"] * (np.arange(len(data.samples)) != LOST)
    assert np.array_equal(uspjob.trstatic(data, datum=520, replacement_velocity=1600).samples, wanted.samples)


def test_a_trace_without_a_place_stays_in_its_shot():
    data = binned(noise=0.1)
    wanted = uspjob.trdecon(data, average="shot").samples
    for word in ("SrPtXC", "SrPtYC"):
        data.headers[word] = data.headers[word] * (np.arange(len(data.samples)) != LOST)
    assert np.array_equal(uspjob.trdecon(data, average="shot").samples, wanted)


def test_shots_are_told_apart_in_a_line_that_is_all_dead():
    data = binned()
    data.headers["StaCor"] = DEAD
    uspjob.write("dead.usp", data)
    assert "warning" not in said_by("tredit -Ndead.usp --kill-noisy | trdecon --average shot -Oout.usp")
    assert np.array_equal(uspjob.read("out.usp").samples, data.samples)


@pytest.mark.parametrize("step", [(1, 0), (0, 5), (34, 0), (0, 55), (8, 13), (3, -3), (144, 144)])
def test_a_sample_of_the_shots_is_even_at_any_spacing(step):
    points = (50_000, 400_000) + np.arange(4000)[:, None] * step
    shares = facts.is_sampled(points, 5).reshape(10, -1).mean(axis=1)
    assert np.abs(shares - 0.2).max() < 0.07


def test_a_sampled_survey_gives_the_same_bins(monkeypatch):
    wanted = binned()
    monkeypatch.setattr(facts, "_MOST_FACTS", 300)
    assert np.array_equal(binned().headers["DphInd"], wanted.headers["DphInd"])
