"""A result does not depend on the line's size, its unit, the traces' order, their interval or their amplitude."""

import contextlib
import functools
import os
import re
from pathlib import Path

import numpy as np
import pytest
from scipy.interpolate import CubicSpline

import catpat
import uspjob
from tests.support import twins
from tests.support.land import SURFACE
from tests.support.plain import rms
from tests.support.twins import ALL_AT_ONCE, TWINS, Twin
from uspjob import Vels, programs
from uspjob.seismic.velocities.table_files import read_table

# The line's shots have statics of their own, which first breaks show as errors of time.
pytestmark = pytest.mark.filterwarnings(
    "ignore:.*(alias the largest angle|no statics have been applied|(trigger is|times are) off)"
)

SEED = int(os.environ.get("SEED", 0))
EVENTS = ((240, 1800), (420, 2000), (600, 2200))


def table(twin):
    return [Vels(1, time * twin.time, speed * twin.speeds) for time, speed in EVENTS]


def model(twin):
    speeds = np.linspace(1750, 2600, 60) * twin.speeds
    return {"velocity": speeds, "velocity_dz": round(12 * twin.lengths, 3)}


def sections(name, twin):
    return uspjob.pwsynth(name, reference_velocity=1750 * twin.speeds, angles="-12:12:4")


def angle_images(name, twin):
    return uspjob.pwmigrate(sections(name, twin), **model(twin))


def binned(name):
    return uspjob.trgain(uspjob.trfilt(uspjob.trstatic(uspjob.cmpbin(name)), whiten=True), agc="auto")


def updated_model(name, twin):
    muted = uspjob.trmute(binned(name), table=table(twin), inner_velocity=520 * twin.speeds, taper="auto")
    waves = uspjob.pwsynth(muted, reference_velocity=1750 * twin.speeds, angles="-24:24:4")
    return uspjob.pwtomo(waves, steps=1, **model(twin))


def stack(name, twin):
    return uspjob.stack3d(uspjob.cmpnmo(uspjob.cmpbin(name), velocity=table(twin)), per_sample=True)


def migrated(name, twin):
    """Without the stack's first samples, where the stretch mute differs with the interval."""
    muted = uspjob.trmute(stack(name, twin), delay=100 * twin.time, taper=40 * twin.time)
    return uspjob.cmpmigrate(muted, velocity=table(twin))


def laid_out(name, twin):
    """The mute shows the new offsets."""
    cards = [uspjob.Record(1, 999, source=1, roll=2), uspjob.Record(1, 999, receiver=1)]
    placed = uspjob.trgeom(name, spacing=round(20 * twin.lengths, 3), cards=cards)
    return uspjob.trmute(placed, velocity=2000 * twin.speeds, taper=40 * twin.time)


# For each program: its survey, and a run whose settings are found from the data or follow the twin's scale.
RUNS = {
    "azfilt": (twins.area, lambda name, _: uspjob.azfilt(name, start=10, end=100, printout="counts")),
    "cmpbin": (twins.area, lambda name, _: uspjob.stack3d(uspjob.cmpbin(name))),
    "cmpdeliver": (
        twins.land,
        lambda name, twin: uspjob.cmpdeliver(stack(uspjob.trstatic(name), twin), datum=120 * twin.lengths),
    ),
    "cmpdix": (twins.land, lambda name, twin: uspjob.cmpdix(binned(name), velocity=table(twin))),
    "cmpmigrate": (twins.land, migrated),
    "cmpnmo": (twins.land, lambda name, twin: uspjob.cmpnmo(name, velocity=table(twin), wavelet_stretch=70)),
    "cmpsignal": (twins.land, lambda name, twin: uspjob.cmpsignal(binned(name), velocity=table(twin))),
    "cmpstatic": (twins.land, lambda name, twin: uspjob.cmpstatic(binned(name), velocity=table(twin))),
    "cmpvel": (twins.land, lambda name, _: uspjob.cmpvel(binned(name))),
    "piestkt": (
        twins.land,
        lambda name, twin: uspjob.piestkt(
            angle_images(name, twin), cards="PIES", whole_band=True, stretch_smoothing="auto", **model(twin)
        ),
    ),
    "pwmigrate": (twins.land, angle_images),
    "pwsynth": (twins.land, sections),
    "pwtomo": (twins.land, updated_model),
    "shotpick": (twins.land, lambda name, _: uspjob.shotpick(name, at="peak")),
    "shotroll": (twins.land, lambda name, _: uspjob.shotroll(name, picks=uspjob.shotpick(name))),
    "shottomo": (twins.land, lambda name, _: uspjob.shottomo(name, picks=uspjob.shotpick(name, at="peak"))),
    "shotsrme": (twins.marine, lambda name, twin: uspjob.shotsrme(name, water_velocity=1500 * twin.speeds)),
    "stack3d": (twins.land, stack),
    "stackc": (twins.converted, lambda name, _: uspjob.stackc(uspjob.cmpbin(name, sort=True), per_trace=True)),
    "stat3d": (
        twins.area,
        lambda name, twin: uspjob.stat3d(
            stack(name, twin), tskip=4 * twin.time, apheight=8 * twin.time, aplength=60 * twin.lengths
        ),
    ),
    "trdecon": (
        twins.marine,
        lambda name, twin: uspjob.trdecon(name, sea_floor=True, water_velocity=1500 * twin.speeds),
    ),
    "trdepth": (twins.land, lambda name, twin: uspjob.trdepth(stack(name, twin), velocity=table(twin))),
    "tredit": (twins.land, lambda name, _: uspjob.tredit(name, despike=True, kill_noisy=True, match_blows=True)),
    "trfilt": (twins.land, lambda name, _: uspjob.trfilt(name, whiten=True, low_cut="auto")),
    "trgain": (twins.land, lambda name, _: uspjob.trgain(name, power=1, agc="auto")),
    "trgeom": (twins.land, laid_out),
    "trhead": (twins.land, lambda name, _: uspjob.trhead(name, set="StaCor = where(PrTrNm % 3, StaCor, 30000)")),
    "trmath": (twins.land, lambda name, _: uspjob.trmath(name, formula="a * t * PrTrNm")),
    "trmute": (
        twins.land,
        lambda name, twin: uspjob.trmute(binned(name), table=table(twin), coherence=True, taper="auto"),
    ),
    "trrotate": (twins.converted, lambda name, _: uspjob.trrotate(name)),
    "trsort": (twins.land, lambda name, _: uspjob.trsort(name, by="PrTrNm,-PrRcNm")),
    "trstatic": (twins.land, lambda name, _: uspjob.trstatic(name)),
}
# The share of the result by which a twin's may differ. Round steps and corners differ with the scale and the unit, and
# at 4 ms the noise reaches past what interpolation is made for. Velocities may differ by a fifth of this.
TOLERANCES = {"order": 1e-3, "loud": 1e-3, "faint": 1e-3, "scale": 0.1, "unit": 0.1, "interval": 0.2}
# pwtomo takes the best of many trial moveouts, so even rounding moves its model a little.
TOMOGRAPHY_TOLERANCE = 0.02
# The top 30 m, under stations 25 m apart, move with the least change of the picks.
GROUND_TOLERANCE = 0.04


def picks(cards, twin):
    """At the events and below them, in the first twin's terms, for each place."""
    times, places = np.array([240, 420, 600, 750]) * twin.time, sorted({(card.inline or 0, card.cmp) for card in cards})
    own = [[(card.time, card.velocity) for card in cards if (card.inline or 0, card.cmp) == place] for place in places]
    return np.array([np.interp(times, *zip(*each, strict=True)) for each in own]) / twin.speeds


def picture(data, twin, axis=None):
    """The traces in an order and on an axis that all twins share, and that axis."""
    own = data.axis / (twin.lengths if data.line.get("Dz1000") else twin.time)
    words = [data.headers[word] for word in ("RcComp", "PrTrNm", "PrRcNm")]
    order = np.arange(len(data)) if data.headers["FoldNm"].any() else np.lexsort(words)
    values = data.samples[order].astype(float) * ~data.dead[order, None]
    axis = own[: len(own) * 9 // 10] if axis is None else axis
    return CubicSpline(own, values / np.abs(values).max(), axis=1)(axis), axis


def middle_of(data, twin, axis=None):
    """Of an image or a model, whose margins may differ: at the same places."""
    values, axis = picture(data, twin, axis)
    return CubicSpline(data.headers["CDPBCX"] / twin.lengths - 3000, values)(np.arange(200, 600, 25)), axis


def under_the_ground(model, twin):
    """Its velocities at the same places and depths."""
    depths = model.headers["RfSrEl"] - model.headers["GrpElv"] + twin.lengths * np.array([[5], [15], [30]])
    values = [np.interp(own, model.axis, trace) for own, trace in zip(depths.T, model.samples, strict=True)]
    return CubicSpline(model.headers["CDPBCX"] / twin.lengths - 3000, values)(np.arange(200, 600, 25)) / twin.speeds


def difference(first, second):
    """Of their shapes, as a share of their size."""
    assert first.shape == second.shape
    return np.linalg.norm(first / np.linalg.norm(first) - second / np.linalg.norm(second))


@functools.cache
def first_result(name):
    survey, run = RUNS[name]
    return run(Twin().write("first", survey(SEED)), Twin())


def test_every_program_has_a_run():
    assert sorted(RUNS) == sorted(programs.names())


@pytest.mark.parametrize("kind", TWINS)
@pytest.mark.parametrize("name", RUNS)
def test_a_program_gives_a_twin_the_same_result(name, kind):
    (survey, run), twin = RUNS[name], TWINS[kind]
    found, wanted = run(twin.write("twin", survey(SEED), SEED), twin), first_result(name)
    if name == "cmpvel":
        assert rms(picks(found, twin) / picks(wanted, Twin()) - 1) < TOLERANCES[kind] / 5
    elif name == "shotpick":
        times = [{(row["record"], row["channel"]): row["time"] for row in rows} for rows in (found, wanted)]
        misses = [abs(times[0].get(key, np.inf) / twin.time - time) for key, time in times[1].items()]
        assert np.quantile(misses, 0.9) < 10 * TOLERANCES[kind]
    elif name == "shottomo":
        first, second = under_the_ground(found, twin), under_the_ground(wanted, Twin())
        assert rms(first / second - 1) < GROUND_TOLERANCE
    elif name in ("cmpdix", "pwtomo"):
        speeds, axis = middle_of(wanted, Twin())
        ratios = middle_of(found, twin, axis)[0] * found.samples.max() / (speeds * wanted.samples.max() * twin.speeds)
        assert rms(ratios - 1) < (TOMOGRAPHY_TOLERANCE if name == "pwtomo" else TOLERANCES[kind] / 10)
    else:
        wanted_picture, axis = picture(wanted, Twin())
        assert difference(picture(found, twin, axis)[0], wanted_picture) < TOLERANCES[kind]


def run_pattern(name, survey, twin):
    """Without its pictures. The water is a fact that the user must give, if it is not 1500 m/s."""
    os.mkdir(folder := f"{name}{len(os.listdir())}")
    text = re.sub(r"uspjob (sheet|plot|begin|summary) (.*\\\n)?.*", ":", catpat.pattern(name))
    with contextlib.chdir(folder):
        Path("job").write_text(text.replace("water=auto", f"water={1500 * twin.speeds}"))
        uspjob.run_job("job", twin.write("shots", survey, SEED))
    return Path(folder)


@pytest.mark.filterwarnings("ignore:.*first breaks give no velocity")
@pytest.mark.parametrize("name", ["land", "marine", "sectors", "components"])
@pytest.mark.long
def test_a_pattern_gives_the_same_picture_with_all_of_those_changed(name):
    survey = {"sectors": twins.area, "components": twins.converted}.get(name) or getattr(twins, name)
    first, second = (run_pattern(name, survey(SEED), twin) for twin in (Twin(), ALL_AT_ONCE))
    wanted, found = (
        np.median(picks([card for card, _ in read_table(str(folder / "stacking.vel"))], twin), axis=0)
        for folder, twin in ((first, Twin()), (second, ALL_AT_ONCE))
    )
    assert np.abs(found / wanted - 1).max() < 0.02
    for result in {"stack.sgy", "smooth45.sgy"} & set(os.listdir(first)):
        wanted, axis = picture(uspjob.read(first / result), Twin())
        assert difference(picture(uspjob.read(second / result), ALL_AT_ONCE, axis)[0], wanted) < 0.25
    if name in ("land", "marine"):
        wanted, axis = middle_of(uspjob.read(first / "image.sgy"), Twin())
        found = middle_of(uspjob.read(second / "image.sgy"), ALL_AT_ONCE, axis)[0]
        # An error of 1% in the velocity is a quarter of a wavelength at the deepest reflector.
        stretched = (CubicSpline(axis * stretch, found, axis=1)(axis) for stretch in np.linspace(0.985, 1.015, 13))
        assert min(difference(each[:, 5:-5], wanted[:, 5:-5]) for each in stretched) < 0.45


@pytest.mark.parametrize("seed", [3, 5, 7])
@pytest.mark.parametrize("kind", ["scale", "unit"])
def test_the_first_breaks_give_a_twin_the_true_velocity(kind, seed):
    twin = TWINS[kind]
    found = uspjob.trstatic(twin.write("twin", twins.land(seed))).line["RepVel"]
    assert found / twin.speeds == pytest.approx(SURFACE, rel=0.02)


@pytest.mark.parametrize("kind", ["loud", "order"])
def test_tomography_makes_no_large_change_for_no_gain(kind):
    """Ground roll and a narrow fan of angles make a step that changes the model by 13%, and the flatness hardly."""
    twin = TWINS[kind]
    found = uspjob.pwtomo(sections(binned(twin.write("twin", twins.land(8), 8)), twin), steps=1, **model(twin))
    assert np.allclose(found.samples, model(twin)["velocity"])
