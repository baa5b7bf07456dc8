"""shottomo, against the times of level layers and of an even gradient."""

import os
import re
from pathlib import Path

import numpy as np
import pytest

import uspjob
from tests.support.commands import sh, startjob
from tests.support.files import noise
from tests.support.refraction import ROCK, SOIL, Line, in_a_gradient, two_layers, velocities_at
from uspjob.programs.shottomo.mesh import Layers, layer_depths

LINE = Line.fixed()
LEVEL = in_a_gradient(LINE.sources, LINE.receivers)
MIDDLE = [20, 35, 50]


def hill(x):
    """Convex, so that no ray of a gradient leaves the ground."""
    return -((x.real - 35) ** 2) / 250


def over_the_hill(depth=0):
    heights = {"source_elevation": hill(LINE.sources), "receiver_elevation": hill(LINE.receivers)}
    ends = LINE.sources + 1j * (hill(LINE.sources) - depth), LINE.receivers + 1j * hill(LINE.receivers)
    return in_a_gradient(*ends), {**heights, "source_depth": depth}


def modelled(**flags):
    uspjob.shottomo(picks="picks.csv", times="times.csv", **flags)
    return np.genfromtxt("times.csv", delimiter=",", names=True)["time"]


@pytest.mark.parametrize("depth", (0, 5))
def test_the_times_under_a_hill_are_those_of_the_formula_also_from_buried_charges(depth):
    times, places = over_the_hill(depth)
    LINE.write_picks(0 * times + 9, **places)
    start = uspjob.DataSet(np.tile(600 + 40 * (np.arange(200) / 4 - 10), (2, 1)), line={"Dz1000": 250})
    start.headers["RfSrEl"], start.headers["CDPBCX"] = 10, [-10, 80]
    ratios = modelled(velocity=start, steps=0) / times
    assert ratios.min() > 0.995 and ratios.max() < 1.025 and abs(ratios.mean() - 1) < 0.005


def test_the_times_of_a_head_wave():
    LINE.write_picks(two_layers(LINE.offsets))
    start = np.where((np.arange(400) + 0.5) / 20 < 4, SOIL, ROCK)
    assert np.allclose(modelled(velocity=start, velocity_dz=0.05, steps=0), two_layers(LINE.offsets), 0.035)


@pytest.mark.parametrize("depth", (0, 3))
def test_a_gradient_is_found_in_elevation_and_hangs_from_the_datum(depth):
    times, places = over_the_hill(depth)
    LINE.write_picks(times, **places)
    sh("shottomo --picks picks.csv -Oout.sgy --datum 2 --length-unit m")
    model, depths = uspjob.read("out.sgy"), np.array([2, 5, 10])
    assert np.allclose(velocities_at(model, MIDDLE, depths), 600 + 40 * (depths - hill(np.c_[MIDDLE])), 0.04)
    words = model.headers
    assert set(words["RfSrEl"]) == {2} and np.allclose(words["GrpElv"], hill(words["CDPBCX"]), atol=0.01)
    assert (words["CDPBCX"][0], words["CDPBCX"][-1], model.line["UnitFl"]) == (0, 70, 1)
    assert np.allclose(modelled(velocity="out.sgy", steps=0), times, 0.03, 0.05)


def test_soil_that_thickens_gives_its_vertical_times():
    times = two_layers(LINE.offsets, 3 + (LINE.sources + LINE.receivers).real / 50)
    model = uspjob.shottomo(picks=LINE.write_picks(times + np.random.default_rng(0).normal(0, 0.2, len(times))))
    speeds, thicknesses = velocities_at(model, MIDDLE, np.arange(0.05, 10, 0.1)), 3 + np.array(MIDDLE) / 25
    found, wanted = (0.1 / speeds).sum(axis=1), thicknesses / SOIL + (10 - thicknesses) / ROCK
    # A smooth model with the same arrivals is a little faster downward.
    assert np.allclose(found, wanted, 0.12) and np.allclose(np.diff(found), np.diff(wanted), 0.3)
    assert np.allclose(speeds[:, 0], SOIL, 0.08) and np.allclose(speeds[:, -1], ROCK, 0.12)


def assert_level(model, within=0.05):
    assert np.allclose(velocities_at(model, MIDDLE, [1, 4, 10]), [640, 760, 1000], within)


def test_bad_picks_do_not_pull_the_model_and_the_worst_is_named():
    random = np.random.default_rng(0)
    times = (
        LEVEL + random.normal(0, 0.2, len(LEVEL)) + 25 * random.random(len(LEVEL)) * (random.random(len(LEVEL)) < 0.15)
    )
    times[(LINE.records == 13) & (LINE.channels == 30)] = 400
    LINE.write_picks(times)
    assert "the worst by record/channel are 13/30, " in sh("shottomo --picks picks.csv -Oout").err
    assert_level(uspjob.read("out"))


@pytest.mark.parametrize("record, error", [(16, 60), (16, -4), (11, 5)])
def test_a_mistimed_shot_is_named_and_does_not_bend_the_model(record, error):
    LINE.write_picks(LEVEL + np.random.default_rng(0).normal(0, 0.2, len(LEVEL)) + error * (LINE.records == record))
    with pytest.warns(uspjob.DataWarning, match=f"off in 1 record, which is allowed for: {record} by") as caught:
        assert_level(uspjob.shottomo(picks="picks.csv", times="times.csv"))
    assert abs(float(str(caught[0].message).split()[-2]) - error) < 0.3
    assert np.allclose(np.genfromtxt("times.csv", delimiter=",", names=True)["time"], LEVEL, 0, 0.6)


def test_slow_ground_under_a_shot_is_no_wrong_time():
    def delay(points):
        return 3 * np.exp(-(((points.real - 31) / 4) ** 2)) * (LINE.offsets / 6).clip(0, 1)

    LINE.write_picks(times := LEVEL + delay(LINE.sources) + delay(LINE.receivers))
    assert np.median(np.abs(modelled() - times)) < 0.15


def test_a_pick_counts_by_its_uncertainty():
    is_late = (LINE.channels + LINE.records) % 2
    LINE.write_picks(LEVEL * (1 + 0.04 * is_late), uncertainty=0.2 + 3 * is_late)
    assert abs(np.median(modelled() / LEVEL) - 1) < 0.01


def test_shots_beside_a_line_that_runs_on_a_bearing():
    turn = np.exp(2j)
    line = LINE._replace(
        sources=(LINE.sources + 2.5j) * turn + 5e5 + 4e6j, receivers=LINE.receivers * turn + 5e5 + 4e6j
    )
    model = uspjob.shottomo(picks=line.write_picks(in_a_gradient(0j * LEVEL, line.offsets + 0j)))
    along = (model.headers["CDPBCX"] + 1j * model.headers["CDPBCY"] - 5e5 - 4e6j) / turn
    assert np.allclose(np.sort(along.real)[[0, -1]], (0, 70), atol=0.1) and np.abs(along.imag).max() < 2
    model.headers["CDPBCX"] = along.real
    assert_level(model)


def test_a_model_that_fits_badly_gets_a_warning_or_is_refused():
    LINE.write_picks(LEVEL * (1 + 0.2 * noise(len(LEVEL))))
    assert "warning: picks.csv: its times miss the best model" in sh("shottomo --picks picks.csv -Oa").err
    assert "not to be believed" in sh("shottomo --picks picks.csv --strict -Ob", 1).err and not os.path.exists("b")


@pytest.mark.parametrize("size", (0.3, 1400))
def test_a_line_of_any_size_and_order_has_the_same_model(size):
    times = two_layers(LINE.offsets, 3 + (LINE.sources + LINE.receivers).real / 50) + noise(len(LEVEL)) / 5
    wanted = velocities_at(uspjob.shottomo(picks=LINE.write_picks(times)), MIDDLE, [1, 3, 8])
    order = np.random.default_rng(0).permutation(len(times))
    twin = Line(*(each[order] for each in LINE._replace(sources=size * LINE.sources, receivers=size * LINE.receivers)))
    model = uspjob.shottomo(picks=twin.write_picks(size * times[order]))
    assert np.allclose(velocities_at(model, size * np.array(MIDDLE), size * np.array([1, 3, 8])), wanted, 0.03)


def test_more_smoothing_gives_a_smoother_model_in_so_many_steps():
    LINE.write_picks(LEVEL + noise(len(LEVEL)))
    said = sh("shottomo --picks picks.csv -Oa --smoothing 30 --steps 3 --cell 4 --depth 15").err
    assert said.count("with a smoothing of 30:") == said.count("step") == 3 and "3.89 wide" in said
    rough = uspjob.shottomo(picks="picks.csv", smoothing=0.003, steps=3)
    spreads = [velocities_at(each, range(10, 60), [1]).std() for each in (uspjob.read("a"), rough)]
    assert spreads[0] < spreads[1] / 5 and uspjob.read("a").axis[-1] < 18


@pytest.mark.parametrize(
    "times, cause",
    [
        (np.where(np.arange(len(LEVEL)) < 9, LEVEL, 0), "it has 9 picks away from the sources, which is too few"),
        (LEVEL / 1000, "they seem to be in seconds, so title their column 'time (s)'"),
        (LEVEL * 1000, "which no ground has"),
        (-LEVEL, "most of its times lie before the shot"),
        (np.random.default_rng(0).permutation(LEVEL), "they may be of another line"),
    ],
    ids=["few", "seconds", "microseconds", "negative", "shuffled"],
)
def test_picks_that_give_no_ground(times, cause):
    LINE.write_picks(times)
    assert cause in sh("shottomo --picks picks.csv -Oout --times t", 1).err and not {*map(str, Path().iterdir())} - {
        "picks.csv"
    }


def test_the_shots_give_the_places_unless_they_are_of_another_line():
    LINE.write(noise(len(LEVEL), 4))
    np.savetxt("bare", np.c_[LINE.records, LINE.channels, LEVEL], "%g")
    assert_level(uspjob.shottomo("in", picks="bare"))
    assert "it has no places (source_x, receiver_x); name its shots with -N" in sh("shottomo --picks bare -Oa", 1).err
    LINE._replace(records=LINE.records + 100).write_picks(LEVEL)
    said = sh("shottomo -Nin --picks picks.csv -Oa", 1).err
    assert (
        "of another line: they are for records 111 to 122, with channels 1 to 36, but in has records 11 to 22" in said
    )
    LINE._replace(sources=LINE.sources + 900, receivers=LINE.receivers + 900).write_picks(LEVEL)
    assert "of another line: their receivers lie 900 from" in sh("shottomo -Nin --picks picks.csv -Oa", 1).err
    sh("shottomo --picks picks.csv -Ofar")
    assert "far: it does not lie along the line of the picks" in sh("shottomo -Nin --picks bare -VTfar -Oa", 1).err


def test_picks_go_from_shotpick_to_shottomo_in_a_pipe_and_in_memory():
    LINE.write(LINE.samples(LEVEL))
    assert_level(model := uspjob.shottomo(picks=uspjob.shotpick("in")), 0.08)
    startjob("shotpick -Nin | shottomo --picks - -Oa"), sh("sh job; cp a b; startjob job")
    assert all(np.allclose(uspjob.read(name).samples, model.samples, 1e-3) for name in "ab")


def test_a_first_model_in_feet_serves_a_line_in_metres():
    LINE.write_picks(LEVEL, **{"offset (m)": LINE.offsets})
    start = uspjob.DataSet((600 + 40 * 0.3048 * np.arange(200)) / 0.3048, line={"Dz1000": 1000, "UnitFl": 0})
    assert np.allclose(modelled(velocity=start, steps=0, length_unit="m"), LEVEL, 0.01)


def test_the_ground_goes_through_a_shot_in_a_gap_of_the_spread_and_over_a_buried_one():
    line = Line(*(each[np.abs(LINE.receivers - 37) > 4] for each in LINE))
    heights = 3.0 * (line.sources == 37) - 2 * (line.sources == 13)
    words = uspjob.shottomo(
        picks=line.write_picks(line.offsets, source_elevation=heights, receiver_elevation=0), steps=0
    ).headers
    assert np.allclose(np.interp([13, 32, 37], words["CDPBCX"], words["GrpElv"]), [0, 0, 3], 0, 0.1)


def test_the_smoothing_stops_falling_sooner_for_noisier_picks_and_then_settles():
    lasts = []
    for size in (0.02, 1):
        said = sh(f"shottomo --picks {LINE.write_picks(two_layers(LINE.offsets) + size * noise(len(LEVEL)))} -Oa").err
        weights = [float(each) for each in re.findall(r"smoothing of (\S+):", said)]
        assert weights[:3] == [3, 1, 0.33] and weights.count(weights[-1]) == 5
        lasts.append(weights[-1])
    assert lasts[1] > lasts[0]


def test_the_roughness_is_the_integral_of_the_squared_slopes():
    depths = layer_depths(0.5, 0.1, 20)
    layers = Layers.spaced(10, 110, depths, 2 * np.gradient(depths))
    positions, below = layers.nodes
    slopes = [each @ (3 * positions + 2 * below) for each in layers.slopes()]
    assert np.allclose([each @ each for each in slopes], np.array([9, 4]) * 100 * depths[-1], 0.08)
    assert layers.values_at(3 * positions + 2 * below, np.array([33.3]), np.array([7.7])) == pytest.approx(115.3)
