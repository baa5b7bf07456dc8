"""shotroll, and the mute from first breaks, on records whose parts are known."""

from pathlib import Path

import numpy as np
import pytest

import uspjob
from tests.support.commands import listing, sh
from tests.support.files import noise
from tests.support.land import hyperbolas, ricker, write_survey
from tests.support.plain import rms
from tests.support.refraction import Line
from uspjob.programs.shotroll.bands import Bands
from uspjob.seismic.refraction.arrivals import UsualArrival
from uspjob.seismic.refraction.pick_files import read_picks
from uspjob.seismic.refraction.picks import PickedSurvey
from uspjob.seismic.signals.sampling import TimeAxis

LINE = Line.fixed(stations=60, every=5, spacing=20)
TIMES = 0.004 * np.arange(400)
# In ms. The ground is slower in the east.
BREAKS = np.minimum(LINE.offsets / 0.9, 20 + (LINE.sources + LINE.receivers).real / 50 + LINE.offsets / 1.8)
FIRST = 2 * ricker(TIMES - BREAKS[:, None] / 1000)
REFLECTIONS = hyperbolas(LINE.offsets, [(0.45, 2000), (0.7, 2200), (0.95, 2400), (1.2, 2600)], 400)
ROLL = 20 * ricker(TIMES - 0.05 - LINE.offsets[:, None] / 450, 10)
NOISE = 0.1 * noise(*ROLL.shape)


def shots(samples, words=None):
    words = {(9, "i"): LINE.records, (13, "i"): LINE.channels, **(words or {})}
    return write_survey("in", samples, LINE.sources, LINE.receivers, words)


@pytest.mark.parametrize("guide", ["picks", "velocity", "data"])
def test_ground_roll_goes_and_reflections_stay(guide):
    flags = {"picks": {"picks": LINE.write_picks(BREAKS)}, "velocity": {"velocity": 900}, "data": {}}[guide]
    given = FIRST + REFLECTIONS + ROLL + NOISE
    left = uspjob.shotroll(shots(given), printout="said", **flags).samples
    is_apart = LINE.offsets > 60
    assert rms((left - given + ROLL)[is_apart]) < 0.2 * rms(ROLL)
    is_fast = LINE.offsets[:, None] / 1200 > TIMES
    assert np.allclose(left[is_fast], given[is_fast], atol=1e-5)
    assert (left * REFLECTIONS).sum() > 0.9 * (REFLECTIONS**2).sum()
    assert np.allclose(left + uspjob.shotroll("in", removed=True, **flags).samples, given, atol=1e-4)
    slow, fast = map(float, Path("said").read_text().partition("velocities of ")[2].partition(",")[0].split(" to "))
    assert slow < 400 < fast < 1100


@pytest.mark.parametrize("given", [FIRST + REFLECTIONS + NOISE, NOISE], ids=["no ground roll", "noise"])
@pytest.mark.parametrize("flags", [{}, {"velocity": 900}])
def test_without_ground_roll_nothing_changes(given, flags):
    left = uspjob.shotroll(shots(given), printout="said", **flags).samples
    assert np.array_equal(left, given.astype(np.float32)) and "nothing is removed" in Path("said").read_text()


def test_it_allows_for_the_statics():
    given, statics = FIRST + ROLL + NOISE, 200 * (LINE.channels % 2)
    later = np.array([np.roll(trace, static // 4) for trace, static in zip(given, statics, strict=True)])
    removed = uspjob.shotroll(shots(later, {(103, "h"): statics}), velocity=900, removed=True).samples
    is_early = np.less.outer(statics / 1000 + LINE.offsets / 900, TIMES) == 0
    assert not removed[is_early].any() and rms(removed[statics > 0]) > 0.7 * rms(ROLL)


def test_it_makes_no_reflections_out_of_noise():
    """An f-k filter would leave neighbours alike, at the times of no ground roll."""
    left = uspjob.shotroll(shots(ROLL + NOISE), velocity=900).samples * (
        np.abs(TIMES - 0.05 - LINE.offsets[:, None] / 450) > 0.3
    )
    assert abs(np.corrcoef(left[1:].ravel(), left[:-1].ravel())[0, 1]) < 0.03


def test_its_picture_and_its_refusal():
    shots(FIRST + ROLL + NOISE)
    sh("cat in | shotroll --plot roll.png -Oout"), sh("trhead -Nin --set DstSgn=0 -Ozero")
    assert "all its offsets (DstSgn) are zero" in sh("shotroll -Nzero -Obad", 1).err
    assert listing() == ["in", "out", "roll.png", "zero"]


@pytest.mark.parametrize("seed", range(3))
def test_the_bands_add_up_to_the_trace_and_each_has_its_level(seed):
    axis = TimeAxis(0, 4, 500 + seed)
    bands, values = Bands.around(30, axis), noise(3, axis.size, seed=seed).astype(np.float32)
    assert np.allclose(sum(part.values for part in bands.of(values, np.arange(len(bands.centres)))), values, atol=1e-5)
    sine = 0.5 * np.sin(2 * np.pi * bands.centres[2 + seed] * axis.times / 1000)[None].astype(np.float32)
    (part,) = bands.of(sine, np.array([2 + seed]))
    assert np.allclose(np.exp(part.levels[0, 150:-150]), 0.5, rtol=0.03)


def ends_of_mute(data):
    return 4 * np.argmax(data.samples != 0, axis=1)


def test_the_mute_follows_the_picks_and_the_statics_also_where_a_trace_has_none():
    is_picked = (np.random.default_rng(0).random(len(BREAKS)) < 0.7) & (LINE.offsets < 400)
    picks = Line(*(each[is_picked] for each in LINE)).write_picks(BREAKS[is_picked])
    data = uspjob.read(shots(np.ones_like(ROLL)))
    data.headers["StaCor"] = statics = 8 * (LINE.channels % 3) - 8
    misses = ends_of_mute(uspjob.trmute(data, picks=picks, delay=30, taper=0)) - (BREAKS + statics + 30)
    # The first live sample is half a step late. At the line's ends, the delay is a period from the usual one.
    assert np.quantile(np.abs(misses[LINE.offsets < 400] - 2), 0.9) < 8 and np.abs(misses - 2).max() < 25


@pytest.mark.parametrize("early", [0, 25])
def test_the_mute_passes_the_first_arrival_wherever_that_is_picked(early):
    left = uspjob.trmute(
        shots(FIRST + REFLECTIONS), picks=LINE.write_picks(BREAKS - early + 0.01), taper="auto"
    ).samples
    is_apart = LINE.offsets > 100
    assert rms((left - REFLECTIONS)[is_apart]) < 0.05 * rms(FIRST)


def test_the_usual_arrival_goes_on_with_the_refractors_slope():
    times = np.minimum(LINE.offsets / 0.9, 20 + LINE.offsets / 1.8)
    usual = UsualArrival.of(PickedSurvey(read_picks(LINE.write_picks(times)).rows))
    assert usual.at(np.array([0, 200, 900, 1800])) == pytest.approx([0, 131.1, 520, 1020], abs=1)
