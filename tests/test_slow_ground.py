"""trstatic's statics for the slow ground, against h·(1/v - 1/V) for a layer of known thickness."""

import numpy as np
import pytest

import uspjob
from tests.support.commands import sh
from tests.support.files import noise
from tests.support.land import peak_times, ricker
from tests.support.refraction import ROCK, SOIL, Line

LINE = Line.fixed()
LOST = 1000 * (1 / SOIL - 1 / ROCK)


def thickness(points):
    return 3.5 + np.sin(points.real / 9) + points.imag / 40


def breaks(line):
    delays = (thickness(line.sources) + thickness(line.receivers)) * np.sqrt(SOIL**-2 - ROCK**-2)
    return 1000 * np.minimum(line.offsets / SOIL, line.offsets / ROCK + delays)


def ground(points):
    return 50 + points.real / 20


def model(unit=1, east=0):
    """In metres, or with a `unit` of 0 in feet. Below the soil the velocity rises a little."""
    x, size = np.arange(-2, 73, 0.5), 1 if unit else 0.3048
    depths = np.arange(600) / 20 - (55 - ground(x))[:, None]
    speeds = np.where(depths < thickness(x)[:, None], SOIL, ROCK + 2 * depths) / size
    words = {"CDPBCX": (x + east) / size, "RfSrEl": 55 / size, "GrpElv": ground(x) / size}
    return uspjob.DataSet(speeds, words, {"Dz1000": round(50 / size), "UnitFl": unit})


def shots(depth=0):
    """With a flat reflector at an elevation of -50."""
    ends = ((LINE.sources, depth), (LINE.receivers, 0))
    times = sum((ground(end) + 50 - own) / ROCK + LOST / 1000 * (thickness(end) - own).clip(0) for end, own in ends)
    words = {(45, "i"): 100 * ground(LINE.sources), (41, "i"): 100 * ground(LINE.receivers), (49, "i"): 100 * depth}
    words = {place: np.rint(values) for place, values in words.items()} | {(69, "h"): -100}
    return LINE.write(ricker(np.arange(200) / 1000 - times[:, None], 80), words=words)


@pytest.mark.parametrize("depth, unit", [(0, 1), (2, 1), (6, 1), (0, 0)])
def test_a_flat_reflector_is_flat_and_on_time_under_a_model_of_the_ground(depth, unit):
    shifted = uspjob.trstatic(shots(depth), model=model(unit), datum=50)
    assert np.abs(1000 * (peak_times(shifted.samples, 0.1, 0.001) - 200 / ROCK)).max() < 0.7
    assert shifted.line["RepVel"] == pytest.approx(ROCK, abs=15)


def test_the_floating_datum_keeps_the_times_near_those_recorded():
    words = uspjob.trstatic(shots(), model=model()).headers
    assert abs(words["StaCor"].mean()) < 0.5
    assert (words["RfSrEl"] - words["GrpElv"]).mean() == pytest.approx(3.5 * (ROCK / SOIL - 1), abs=1)


def test_a_given_velocity_replaces_only_what_is_slower():
    words = uspjob.trstatic(shots(), model=model(), datum=50, replacement_velocity=1000).headers
    assert np.abs(words["RcStAp"] - (50 - ground(LINE.receivers)) + thickness(LINE.receivers)).max() < 0.6


def test_ground_without_a_slow_layer_gives_the_elevation_statics():
    even = model()
    even.samples[:] = ROCK
    wanted = uspjob.trstatic(shots(), replacement_velocity=ROCK)
    assert np.allclose(uspjob.trstatic("in", model=even).samples, wanted.samples, 0, 1e-5)
    picks = LINE.write_picks(1000 * np.hypot(LINE.offsets, LINE.offsets / 20) / ROCK)
    assert np.allclose(uspjob.trstatic("in", picks=picks).samples, wanted.samples, 0, 0.02)


@pytest.mark.parametrize("seed", range(3))
def test_the_delay_times_of_an_area_without_elevations_bear_bad_picks(seed):
    receivers = (3 * np.arange(24) + 12j * np.arange(5)[:, None]).ravel()
    sources = (3 + 9 * np.arange(8) + 1j * (1 + 12 * np.arange(4)[:, None])).ravel()
    shot, channel = np.indices((len(sources), len(receivers))).reshape(2, -1)
    area, random = Line(shot + 1, channel + 1, sources[shot], receivers[channel]), np.random.default_rng(seed)
    errors = random.normal(0, 0.2, len(shot)) + 20 * (random.random(len(shot)) < 0.05)
    area.write_picks(breaks(area) + errors), area.write(ricker(np.arange(60) / 1000 - 0.04 + 0 * shot[:, None], 80))
    shifted = uspjob.trstatic("in", picks="picks.csv", datum=0)
    wanted = 40 - LOST * (thickness(area.sources) + thickness(area.receivers))
    assert np.abs(1000 * peak_times(shifted.samples, 0.03, 0.001) - wanted).max() < 0.7
    assert shifted.line["RepVel"] == pytest.approx(ROCK, abs=20)


def test_the_statics_of_picked_breaks_follow_the_layer_by_either_way():
    LINE.write(LINE.samples(breaks(LINE)))
    picks = uspjob.shotpick("in")
    # Of about 5 ms. The model smooths the layer's base, which the manual says costs a quarter.
    for flags, shortfall in (({"picks": picks}, 0.3), ({"model": uspjob.shottomo(picks=picks)}, 1.4)):
        shifted = uspjob.trstatic("in", datum=0, **flags)
        errors = shifted.headers["RcStAp"] + 1000 * (1 / SOIL - 1 / shifted.line["RepVel"]) * thickness(LINE.receivers)
        assert -0.3 < errors.mean() < shortfall and errors.std() < 0.5


@pytest.mark.parametrize(
    "flags, cause",
    [
        ("-Nin -VTfar", "far: it does not lie under in, so it is of another line"),
        ("-Nin -VTbare", "bare: it is no model of the ground"),
        ("-Nshifted -VTmodel", "it is on a datum already, so its slow ground cannot be replaced"),
        ("-Nin --picks shuffled", "shuffled: its times"),
        ("-Nin --picks few", "picks of the head wave for 36 stations, which is too few"),
        ("-Nin --picks few -VTmodel", "cannot be used together"),
    ],
)
def test_what_cannot_give_statics(flags, cause):
    uspjob.write("model", model()), uspjob.write("far", model(east=500))
    uspjob.write("bare", uspjob.DataSet(2000 + noise(9, 9), line={"Dz1000": 1000}))
    uspjob.trstatic(shots(), "shifted", replacement_velocity=ROCK)
    LINE.write_picks(np.random.default_rng(0).permutation(breaks(LINE)), "shuffled")
    LINE.write_picks(breaks(LINE) * (LINE.records == 16), "few")
    assert cause in sh(f"trstatic {flags} -Oout", None).err
