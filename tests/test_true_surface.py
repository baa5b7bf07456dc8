"""A flat reflector under hills and slow ground: its velocities, its statics, and its image from the true surface."""

from pathlib import Path

import numpy as np
import pytest
from scipy.signal import hilbert, resample
from scipy.sparse.csgraph import shortest_path

import catpat
import uspjob
from tests.support.commands import environment, listing, sh, startjob
from tests.support.files import noise
from tests.support.land import ricker, write_survey
from tests.support.patterns import to_the_stack
from tests.support.refraction import velocities_at
from uspjob import Vels
from uspjob.programs.cmpdix.joining import Top
from uspjob.seismic.velocities.model_files import Model, _hung_from
from uspjob.seismic.waves.extrapolation import Earth

SOIL, ROCK = 800, 2000
# Elevations.
DATUM, REFLECTOR = 300, -200
ALONG = 20.0 * np.arange(80)
SHOT, CHANNEL = np.nonzero(np.abs(ALONG[::2, None] - ALONG) <= 600)
ENDS = np.array([ALONG[2 * SHOT], ALONG[CHANNEL]])
PICKS = [Vels(1, 400, ROCK)]
pytestmark = pytest.mark.filterwarnings("ignore:.*alias")


def ground(x):
    return 230 + 45 * np.sin(x / 130)


def soil(x):
    return 12 + 5 * np.cos(x / 47)


def ground_model(thickness=soil):
    x = np.arange(-10, 1600, 5.0)
    depths = np.arange(400) - (DATUM - ground(x))[:, None]
    words = {"CDPBCX": x, "RfSrEl": DATUM, "GrpElv": ground(x)}
    return uspjob.DataSet(np.where(depths < thickness(x)[:, None], SOIL, ROCK), words, {"Dz1000": 1000, "UnitFl": 1})


def through_the_ground():
    """The shortest way from each station to each, which does not cross a valley in the air."""
    points = ALONG + 1j * ground(ALONG)
    chords = points[:, None, None] + (points[:, None] - points[:, None, None]) * np.linspace(0, 1, 40)
    is_buried = (chords.imag < ground(chords.real) + 0.2).all(axis=2)
    return shortest_path(np.abs(points[:, None] - points) * is_buried)


def shots(thickness=soil, signal=1, breaks=0):
    """Straight rays in the rock, which cross the soil vertically."""
    heights, offsets = ground(ENDS), ENDS[1] - ENDS[0]
    delays = thickness(ENDS).sum(axis=0) * (1 / SOIL - 1 / ROCK)
    direct = through_the_ground()[2 * SHOT, CHANNEL]
    times = 0.004 * np.arange(200)
    samples = signal * ricker(times - (np.hypot(offsets, heights.sum(axis=0) - 2 * REFLECTOR) / ROCK + delays)[:, None])
    cycles = 30 * (times - np.minimum(direct / SOIL, direct / ROCK + 1.53 * delays)[:, None]).clip(0)
    samples += breaks * np.sin(2 * np.pi * cycles) * np.exp(-2 * cycles)
    words = {(45, "i"): np.rint(10 * heights[0]), (41, "i"): np.rint(10 * heights[1]), (69, "h"): -10}
    samples += 0.03 * noise(*samples.shape)
    return write_survey("in", samples, *(ENDS + 0j), words | {(13, "i"): CHANNEL + 1})


def on_the_datum(model=None, **earth):
    return uspjob.trstatic(uspjob.cmpbin(shots(**earth)), model=model or ground_model())


def migrated(data, model, **flags):
    sections = uspjob.pwsynth(data, velocity=model, angles="-30:30:2", **flags)
    return uspjob.pwmigrate(sections, velocity=model, depth=700, dz=4)


def reflector_in(angles):
    """The elevation and the height of its envelope, away from the ends."""
    image = angles.records().sum(axis=0)
    datums, x = (angles.headers[word][: len(image)] for word in ("RfSrEl", "CDPBCX"))
    envelopes = np.abs(hilbert(resample(image, 8 * image.shape[1], axis=1)))
    elevations = datums[:, None] - angles.axis[1] / 8 * np.arange(envelopes.shape[1])
    envelopes *= np.abs(elevations - REFLECTOR) < 100
    peaks = np.arange(len(image)), envelopes.argmax(axis=1)
    return np.array([elevations[peaks], envelopes[peaks]])[:, np.abs(x - 800) < 450]


def test_a_flat_reflector_under_hills_is_flat_and_sharper_from_the_true_surface():
    data = on_the_datum()
    model = uspjob.cmpdix(data, velocity=PICKS, ground=ground_model())
    angles = migrated(data, model, from_surface=True)
    elevations, sizes = reflector_in(angles)
    assert np.ptp(angles.headers["RfSrEl"]) == 0 and np.abs(elevations - REFLECTOR).max() < 2.5
    floating, floating_sizes = reflector_in(migrated(data, model))
    assert floating.std() > 2 * elevations.std() and floating_sizes.mean() < sizes.mean()


@pytest.mark.parametrize("ending", ["usp", "sgy", "su"])
def test_sections_and_model_keep_their_surface_in_a_file(ending):
    data = on_the_datum()
    uspjob.cmpdix(data, model := f"model.{ending}", velocity=PICKS, ground=ground_model())
    uspjob.pwsynth(data, sections := f"sections.{ending}", velocity=model, angles="-30:30:3", from_surface=True)
    angles = uspjob.pwmigrate(sections, velocity=model, depth=700, dz=4)
    assert np.abs(reflector_in(angles)[0] - REFLECTOR).max() < 2.5


def test_what_cannot_start_from_the_surface():
    flags = {"velocity": np.full(100, ROCK), "velocity_dz": 8, "angles": "-30:30:3"}
    with pytest.warns(uspjob.DataWarning, match="no statics have been applied"):
        plain = uspjob.pwsynth(shots(), printout="said", from_surface=True, **flags)
    assert "no surface to keep" in Path("said").read_text() and not plain.line.get("RepVel")
    with pytest.raises(uspjob.DataError, match="keeps the true surface, which pwtomo cannot follow"):
        uspjob.pwtomo(uspjob.pwsynth(on_the_datum(), from_surface=True, **flags), velocity=np.full(100, ROCK))


def test_above_the_ground_the_earth_has_the_replacement_velocity():
    depths, surface = 5.0 * np.arange(20), np.array([0, 12, 40])
    times = Earth(np.outer(depths, 1 / np.array([1000, 1500, 2500])), 10, 5).under(surface, 1800).times
    assert np.allclose(times[-1], surface / 1800 + (95 - surface) / [1000, 1500, 2500])
    assert np.allclose(times[2, 1:], 10 / 1800)


def test_the_joined_model_has_the_ground_on_top_and_the_picks_below():
    data = on_the_datum()
    model = uspjob.cmpdix(
        data, velocity=[Vels(1, 300, ROCK), Vels(1, 700, 2600)], ground=ground_model(), dz=1, smoothing=0
    )
    words = model.headers
    inside = np.abs(words["CDPBCX"] - 800) < 700
    assert np.abs(words["SrPtEl"] - ground(words["CDPBCX"]))[inside].max() < 1.5
    assert np.abs(words["ShtDep"] - soil(words["CDPBCX"]))[inside].max() < 1.5
    words["GrpElv"] = words["SrPtEl"]
    deep = np.sqrt((2600**2 * 700 - ROCK**2 * 300) / 400)
    assert np.allclose(velocities_at(model, [300, 620, 1000], [4, 25, 70, 600]), [SOIL, ROCK, ROCK, deep], rtol=0.01)


@pytest.mark.parametrize("trust", [0, 1])
def test_the_ground_and_the_picks_each_keep_their_depths(trust):
    """The ground lies 30 below the datum, and is slow for 10. It has a step 80 down, and the picks one at 200 ms."""
    own = np.select([np.arange(300) < 10, np.arange(300) < 80], [SOIL, 2200], 3000)
    top = Top(np.array([130]), np.array([100]), own[None], 1, np.array([10]), ROCK, np.full(300, trust))
    (found,) = top.over(np.where(np.arange(400) < 200, 2200, 3000)[None], 1, np.arange(300))
    assert np.argmax(found > 2600) == pytest.approx(110 if trust else 40 + (200 - 40) * 1.1, abs=1.5)


def test_a_model_that_starts_above_its_datum_is_hung_by_its_elevations():
    datums = np.array([100.0, 120])
    elevations = datums[:, None] + 20 - 2 * np.arange(60)
    model = Model("", 2000 - elevations, dz=2, first_depth=-20, datums=datums)
    assert np.allclose(_hung_from(model, 110).values[:, :40], 2000 - 110 + 2 * np.arange(40))


@pytest.mark.parametrize("datum", [None, DATUM])
def test_a_delivered_model_keeps_its_ground_and_images_alike(datum):
    data = on_the_datum()
    uspjob.cmpdeliver(uspjob.stack3d(uspjob.cmpnmo(data, velocity=PICKS)), "stack", datum=datum)
    model = uspjob.cmpdeliver(uspjob.cmpdix(data, velocity=PICKS, ground=ground_model()), holds="model", bins="stack")
    assert model.samples.min() == pytest.approx(SOIL, rel=0.01)
    assert np.abs(reflector_in(migrated(data, model, from_surface=True))[0] - REFLECTOR).max() < 2.5


@pytest.mark.parametrize("program", ["cmpdix", "cmpstatic"])
def test_a_ground_needs_its_statics(program):
    uspjob.cmpbin(shots(), "binned"), uspjob.write("model", ground_model()), Path("table").write_text("400 2000\n")
    said = sh(f"{program} -Nbinned -VTtable --ground model -Oout", 1).err
    assert "binned: it has had no statics, from model or any other" in said


def test_without_reflections_the_velocities_are_those_of_the_ground():
    def even(x):
        return 16 + 0 * x

    with pytest.warns(uspjob.DataWarning, match="it gives no picks, so the velocities are those of"):
        cards = uspjob.cmpvel(on_the_datum(signal=0), ground=ground_model(even))
    times, speeds = np.array([(card.time, card.velocity) for card in cards]).T
    assert np.allclose(speeds, np.sqrt((SOIL**2 * times.clip(max=40) + ROCK**2 * (times - 40).clip(0)) / times), 0.03)


def test_the_ground_gives_the_top_of_the_picks_and_leaves_the_reflection_its_own():
    data = on_the_datum()
    with_ground, without = (
        np.array([(card.time, card.velocity) for card in uspjob.cmpvel(data, **flags)]).T
        for flags in ({"ground": ground_model()}, {})
    )
    assert np.median(with_ground[1][with_ground[0] < 40]) < 1300 < np.median(without[1][without[0] < 40])
    assert np.median(with_ground[1][np.abs(with_ground[0] - 450) < 50]) == pytest.approx(ROCK, rel=0.04)


def test_statics_that_the_reflections_do_not_bear_out_are_smoothed():
    def even(x):
        return 12 + 0 * x

    def rough(x):
        return 12 + 9 * np.sin(x / 11)

    true = uspjob.cmpstatic(on_the_datum(ground_model(even), thickness=even), velocity=PICKS).headers["RcStAp"]
    data = on_the_datum(ground_model(rough), thickness=even)
    found = uspjob.cmpstatic(data, velocity=PICKS, ground=ground_model(rough), max_shift=0.5, printout="said")
    assert "do not help the reflections" in Path("said").read_text()
    assert (found.headers["RcStAp"] - true).std() < 0.3 * (data.headers["RcStAp"] - true).std()


def test_true_statics_are_kept():
    data = on_the_datum()
    found = uspjob.cmpstatic(data, velocity=PICKS, ground=ground_model(), printout="said")
    assert "are kept, since the stack gains nothing" in Path("said").read_text()
    assert np.array_equal(found.samples, uspjob.cmpstatic(data, velocity=PICKS).samples)


def test_the_land_pattern_images_it_with_no_model_given():
    done = startjob(catpat.pattern("land"), arguments=shots(breaks=3), env=environment(datum=str(DATUM)))
    assert "the waves start from the true surface" in done.err and "No first breaks" not in done.out
    elevations = reflector_in(uspjob.read("image.sgy"))[0]
    # The hills have 32 m rms, and leave some of that in the picks.
    assert abs(elevations.mean() - REFLECTOR) < 15 and elevations.std() < 13
    stack = uspjob.read("stack.sgy")
    assert np.abs(stack.samples[40:-40, :100]).max() < 0.4 * np.abs(stack.samples[40:-40]).max()
    Path("stacking.vel").write_text(f"450 {ROCK}\n")
    sh(f"from=picks datum={DATUM} startjob job")
    assert reflector_in(uspjob.read("image.sgy"))[0].std() < 2.5


def test_the_pattern_goes_on_from_edited_breaks_or_leaves_them_out():
    startjob(to_the_stack("land"), arguments=shots(breaks=3))
    before = uspjob.read("cleaned.sgy").headers["RcStAp"]
    rows = np.genfromtxt("breaks.csv", delimiter=",", names=True)
    rows["time"] *= 1.2
    np.savetxt("breaks.csv", rows[["record", "channel", "time"]], "%g", ";", header="record;channel;time", comments="")
    sh("from=breaks startjob job")
    assert np.median(uspjob.read("ground.sgy").samples[:, -1]) < 0.9 * ROCK
    assert not np.allclose(uspjob.read("cleaned.sgy").headers["RcStAp"], before, atol=1)
    sh("ground=no startjob job in")
    assert not {"breaks.csv", "ground.sgy"} & set(listing()) and "stack.sgy" in listing()


def test_the_pattern_leaves_the_ground_alone_where_the_field_statics_have_been_applied():
    uspjob.trhead(shots(breaks=3), "applied", set="StaCor = 4")
    done = startjob(to_the_stack("land"), arguments="applied")
    assert "goes on without a model of the ground" in done.err and "stack.sgy" in listing()
