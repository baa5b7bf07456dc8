"""shotpick, on records whose breaks are known by formula."""

import itertools
import warnings
from pathlib import Path

import numpy as np
import pytest

import uspjob
from tests.support.commands import sh
from tests.support.files import noise
from tests.support.land import SURFACE, hyperbolas, land_line, ricker, write_survey
from tests.support.refraction import Line, two_layers
from uspjob.programs.shotpick import wavelets
from uspjob.programs.shotpick.consistency import Consistency
from uspjob.programs.shotpick.curve import Curve
from uspjob.programs.shotpick.neighbours import Neighbours
from uspjob.programs.shotpick.traces import Filtered, PeriodBand, Shot
from uspjob.seismic.refraction.pick_files import read_picks
from uspjob.seismic.refraction.picks import PickedSurvey

LINE = Line.fixed()
# The soil thickens along the line, and each station has a delay of its own.
DELAYS = np.random.default_rng(1).normal(0, 0.4, 36)[LINE.channels - 1] * (LINE.offsets > 10)
TIMES = two_layers(LINE.offsets, 3 + (LINE.sources + LINE.receivers).real / 70) + DELAYS


def assert_picked(picks, times=TIMES, line=LINE, where=slice(None), within=1):
    misses = (line.times_in(picks) - times)[where]
    assert np.mean(np.abs(misses) < within) > 0.9 and abs(np.nanmedian(misses)) < within / 2
    assert not (np.abs(misses) > 5 * within).any()


@pytest.mark.parametrize("seed", range(3))
def test_onsets_are_found_before_far_stronger_ground_roll_and_nothing_is_said_to_be_wrong(seed):
    picks = uspjob.shotpick(LINE.write(LINE.samples(TIMES, seed)))
    assert_picked(picks)
    assert 0.2 < np.median(picks["uncertainty"]) < 1.5


def test_a_weak_break_is_left_out_before_the_ground_roll_is_taken_for_it():
    samples = LINE.samples(TIMES, noise=0, roll=0) * np.exp(-LINE.offsets / 16)[:, None]
    samples += LINE.samples(TIMES, noise=0.04, wavelet=np.zeros_like)
    with warnings.catch_warnings(action="ignore"):
        misses = LINE.times_in(uspjob.shotpick(LINE.write(samples))) - TIMES
    assert np.isnan(misses[LINE.offsets > 55]).all() and np.nanmax(np.abs(misses)) < 8
    assert np.mean(np.abs(misses[LINE.offsets < 18]) < 2) > 0.8


@pytest.mark.parametrize("sign", (1, -1))
def test_vibroseis_is_picked_at_its_peak_of_either_sign(sign):
    wanted = TIMES + 4 * LINE.offsets**0.5
    # The start of the record cuts the nearest wavelets.
    is_whole = wanted > 15
    samples = LINE.samples(wanted, roll=2, wavelet=lambda times: sign * ricker(times, 60))
    assert_picked(uspjob.shotpick(LINE.write(samples, words={(125, "h"): 2})), wanted, where=is_whole, within=0.5)
    assert_picked(uspjob.shotpick(LINE.write(samples), at="peak"), wanted, where=is_whole, within=0.5)
    assert np.nanmedian(LINE.times_in(uspjob.shotpick("in")) - wanted) < -5


@pytest.mark.parametrize("error", (40, 6, -6, -30))
def test_a_trigger_that_is_off_is_named_and_picked_as_recorded(error):
    times = TIMES + error * (LINE.records == 16)
    with pytest.warns(uspjob.DataWarning, match=r"the trigger is off in 1 record: 16 by") as caught:
        picks = uspjob.shotpick(LINE.write(LINE.samples(times + 50), words={(109, "h"): -50}))
    assert abs(float(str(caught[0].message).split(" by ")[1].split()[0]) - error) < 0.5
    assert_picked(picks, times, where=LINE.records == 16)
    assert_picked(picks, times)


def test_the_release_of_a_weight_before_the_shot_is_not_picked_even_if_the_trigger_was_early():
    times = TIMES + 70 * (LINE.records == 16)
    samples = LINE.samples(times + 110) + 0.1 * LINE.samples(times + 10, 1, noise=0, roll=0)
    with pytest.warns(uspjob.DataWarning, match="the trigger is off in 1 record: 16 by"):
        assert_picked(uspjob.shotpick(LINE.write(samples, words={(109, "h"): -110})), times)


def test_traces_may_start_at_different_times():
    starts = -10 * (LINE.records % 3)
    assert_picked(uspjob.shotpick(LINE.write(LINE.samples(TIMES - starts), words={(109, "h"): starts})))


def test_a_reversed_geophone_and_dead_ones_are_named():
    samples = LINE.samples(TIMES)
    samples[LINE.channels == 8] *= -1
    samples[LINE.channels == 20] = 0
    samples[LINE.channels == 30] = np.nan
    LINE.write(samples)
    said = sh("shotpick -Nin -Oout").err
    assert "1 geophone reversed, and picked with the other sign: at X 14 Y 0 (channel 8 of record 11)" in said
    assert "2 geophones dead, or too noisy to pick: at X 38 Y 0 (channel 20 of record 11), at X 58" in said
    picks = np.genfromtxt("out", delimiter=",", names=True)
    assert not {20, 30} & set(picks["channel"])
    assert_picked(picks, where=LINE.channels == 8)


@pytest.mark.parametrize(
    "fault, cause",
    [
        ("moved", r"record 14 put its source near X (18|19|20) Y 0, and not at X 25 Y 0; it is left out"),
        ("reversed", r"record 14 put its source near X 5[012] Y 0, and not at X 19 Y 0, as a reversed spread would"),
    ],
)
def test_breaks_that_contradict_the_geometry_name_their_record(fault, cause):
    is_wrong = LINE.records == 14
    if fault == "moved":
        stated = LINE._replace(sources=LINE.sources + 6 * is_wrong)
    else:
        stated = LINE._replace(receivers=np.where(is_wrong, 70 - LINE.receivers, LINE.receivers))
    with pytest.warns(uspjob.DataWarning, match=cause):
        picks = uspjob.shotpick(stated.write(LINE.samples(TIMES)))
    assert 14 not in picks["record"]
    assert_picked(picks, where=~is_wrong)


@pytest.mark.parametrize("kind", ("white", "narrow", "zero", "flat"))
@pytest.mark.parametrize("at", ("onset", "peak"))
def test_noise_is_refused_and_drawn(kind, at):
    samples = noise(len(TIMES), 340) * (kind != "zero")
    if kind == "narrow":
        samples = np.array([np.convolve(row, ricker(np.arange(-20, 21) / 1000, 50), "valid") for row in samples])
    if kind == "flat":
        samples = 0.02 * samples + ricker(np.arange(340) / 1000 - 0.15, 50)
    LINE.write(samples)
    assert "in: it has no first breaks" in sh(f"shotpick -Nin -Oout --at {at} --plot a.png --period 20", 1).err
    assert Path("a.png").stat().st_size > 10_000 and not Path("out").exists()


def test_an_area():
    receivers = (3 * np.arange(14) + 12j * np.arange(4)[:, None]).ravel()
    sources = (4 + 10 * np.arange(4) + 1j * (5 + 12 * np.arange(3)[:, None])).ravel()
    shot, channel = np.indices((len(sources), len(receivers))).reshape(2, -1)
    area = Line(shot + 1, channel + 1, sources[shot], receivers[channel])
    times = two_layers(area.offsets, 3 + (area.sources + area.receivers).imag / 60)
    assert_picked(uspjob.shotpick(area.write(area.samples(times)), plot="a.png"), times, area)
    sh("shotpick -Nin -Oout.sgt")
    assert Path("out.sgt").read_text().split("\n")[1] == "#x y z"
    assert "its picks cover an area" in sh("shottomo --picks out.sgt -Omodel", 1).err


def test_one_shot_from_an_end():
    one = Line(*(each[:36] for each in LINE))
    assert_picked(uspjob.shotpick(one.write(one.samples(TIMES[:36]))), TIMES[:36], one)


def test_the_vertical_component_is_picked_up_to_an_offset():
    both = Line(*(np.repeat(each, 2) for each in LINE))
    is_vertical = np.arange(2 * len(TIMES)) % 2
    both = both._replace(channels=both.channels + 100 * (1 - is_vertical))
    samples = both.samples(np.repeat(TIMES, 2) * (2 - is_vertical))
    picks = uspjob.shotpick(both.write(samples, words={(29, "h"): 14 - 2 * is_vertical}), max_offset=40)
    assert picks["channel"].max() == 36 and np.abs(picks["source_x"] - picks["receiver_x"]).max() == 39
    assert_picked(picks, where=LINE.offsets < 40)


@pytest.mark.parametrize(
    "flags, cause",
    [
        ("--max-offset 1", "no shot with 3 live traces"),
        ("--period 1", "a period of 1 ms does not suit its 300 samples"),
    ],
)
def test_settings_that_leave_nothing_to_pick(flags, cause):
    LINE.write(LINE.samples(TIMES))
    assert cause in sh(f"shotpick -Nin -Oout {flags}", 1).err


@pytest.mark.parametrize("seed", range(5))
def test_the_path_through_a_tree_is_the_best_of_all(seed):
    random = np.random.default_rng(seed)
    tree, scores, costs = Neighbours.of(random.random((6, 2))), random.random((6, 4)), random.random(6) / 3

    def total(path):
        steps = (costs[n] * abs(path[n] - path[parent]) for n, parent in enumerate(tree.parents) if parent >= 0)
        return scores[range(6), path].sum() - sum(steps)

    assert total(tree.best_path(scores, costs)) == pytest.approx(max(map(total, itertools.product(range(4), repeat=6))))
    assert list(tree.nearest[:, 0]) == list(range(6)) and list(tree.parents).count(-1) == 1


def test_a_spread_with_a_gap_at_the_source_keeps_its_near_breaks():
    far = Line.fixed(60, 6)
    far = Line(*(each[far.offsets > 5] for each in far))
    times = two_layers(far.offsets)
    assert_picked(uspjob.shotpick(far.write(far.samples(times, roll=25))), times, far, within=1.5)


@pytest.mark.parametrize("is_causal", (True, False))
@pytest.mark.parametrize("cycles", (0.3, 1, 3))
def test_the_filter_has_its_gain_and_its_phase(cycles, is_causal):
    times = np.arange(2000)[None] / 2
    waves = np.sin(2 * np.pi * times / 20) + np.cos(2 * np.pi * cycles * times / 40)
    shot = Shot(waves.astype("f4"), 0.5, np.zeros(1), 40, *[None] * 3)
    found = Filtered.of(shot, PeriodBand(0.5, 3, 16, is_causal))
    times = found.times[0, 100:300]
    own, other = (1j * each / (0.5 + 1j * each) / (1 + (each / 3) ** 4) for each in (cycles, 2))
    own, other = (own, other) if is_causal else (abs(own), abs(other))
    wanted = (own * np.exp(2j * np.pi * cycles * times / 40) - 1j * other * np.exp(2j * np.pi * times / 20)).real
    assert np.corrcoef(found.values[0, 100:300], wanted)[0, 1] > 0.999 and found.step == pytest.approx(2.5, 0.05)


def test_a_peak_is_found_between_samples():
    times = 50 + np.linspace(0, 3, 30)
    samples = ricker((np.arange(120) - times[:, None]) / 1000, 50).astype("f4")
    shot = Shot(samples, 1, np.zeros(30), 20, np.c_[np.arange(30), np.zeros(30)], times, np.full(30, 52.0))
    assert np.abs(wavelets.peaks(1, 0.5, shot).own - times).max() < 0.03


@pytest.mark.parametrize("seed", range(3))
def test_station_delays_and_a_shift_are_foretold_in_spite_of_wild_picks(seed):
    random, rows = np.random.default_rng(seed), read_picks(LINE.write_picks(TIMES)).rows
    delays = random.normal(0, 1, 36)
    of_ends = sum(np.interp(end.real, 2 * np.arange(36), delays) for end in (LINE.sources, LINE.receivers))
    wanted = TIMES - DELAYS + of_ends * (LINE.offsets / 3).clip(max=1) + 9 * (LINE.records == 15)
    picks = wanted + random.uniform(5, 40, len(rows)) * (random.random(len(rows)) < 0.2)
    found = Consistency(PickedSurvey(rows), two_layers(LINE.offsets), 20).foretold(picks, np.ones(len(rows)))
    assert np.quantile(np.abs(found.times - wanted), 0.9) < 0.5
    assert np.allclose(found.shifts, 9 * (np.arange(12) == 4), 0, 0.4)


def test_the_curve_keeps_to_the_early_times():
    distances = np.linspace(1, 100, 300)
    times = two_layers(distances)
    curve = Curve.through(distances, np.where(np.arange(300) % 2, 3 * times, times), np.ones(300), 0.25)
    assert np.allclose(curve.at(np.array([0, 5, 50, 200])), two_layers(np.array([0, 5, 50, 200])), 0, 0.7)


def test_a_wavelet_of_zero_phase_is_picked_at_its_peak_although_the_nearest_traces_start_within_it():
    line = land_line(noise=0.1, roll=3, stations=50)
    picks = uspjob.shotpick(line.name, printout="said")
    offsets = np.hypot(picks["receiver_x"] - picks["source_x"], picks["receiver_y"] - picks["source_y"])
    assert "picked at its peak" in Path("said").read_text() and len(picks) > 0.95 * len(line.offsets)
    assert np.quantile(np.abs(picks["time"] - 1000 * offsets / SURFACE), 0.9) < 2


@pytest.mark.parametrize("level, roll", [(0.02, 0), (0.3, 0), (0.3, 6)])
def test_a_reflection_is_no_first_break(level, roll):
    line = Line.fixed(stations=48, every=3, spacing=22)
    rolling = ricker(0.004 * np.arange(330) - 0.03 - line.offsets[:, None] / 450, 12)
    samples = hyperbolas(line.offsets) + roll * rolling + level * noise(*rolling.shape)
    with pytest.raises(uspjob.DataError, match="no first breaks that can be picked"):
        uspjob.shotpick(write_survey("in", samples, line.sources, line.receivers))
