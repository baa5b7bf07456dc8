"""What travels with plane-wave data, velocity models as people have them, and input that is refused."""

import os
from pathlib import Path

import numpy as np
import pytest

import uspjob
from tests.support import surveys
from tests.support.commands import card, listing, sh, startjob
from tests.support.files import noise, read_usp, write_su, write_usp
from tests.support.plain import assert_close, rms
from tests.support.surveys import DX, DZ, SPEED, write_model, write_shots

SOURCES, RECEIVERS = surveys.geometry(np.arange(-300, 301, DX), length=600)
SAMPLES = surveys.reflections(SOURCES + 900, RECEIVERS + 900, 200, 5)[:, :100]
X, Z = np.arange(0, 601, DX), np.arange(61) * DZ
MODEL = (SPEED + np.add.outer(X / 4, Z / 2)).astype(np.float32)
SYNTH = "pwsynth -Nshots --angles=-7.5:7.5:3.75 --reference-velocity 1999.5"
FILT = f"FILT\n{card(None, None, 2, 4, 45, 60)}\n"


@pytest.fixture(autouse=True)
def files(in_a_folder_of_its_own):
    write_shots("shots", SAMPLES, SOURCES, RECEIVERS)
    write_model("model", MODEL, X)
    Path("deck").write_text(FILT)


def sections():
    return uspjob.pwsynth("shots", angles="-7.5:7.5:3.75", reference_velocity=1999.5)


def migrated(velocity="model", **options):
    return uspjob.pwmigrate(sections(), velocity=velocity, **options)


@pytest.mark.parametrize("way", ["files", "pipes", "swapped"])
@pytest.mark.parametrize("format", ["usp", "segy", "su"])
def test_angles_spacings_unit_and_positions_travel_with_the_data(format, way):
    write_shots("shots", SAMPLES, SOURCES * 0.625, RECEIVERS * 0.625, 37, (1000, 2000))
    write_model("model", MODEL)
    stack = "piestkt -VTmodel --cards deck -Oout"
    if way == "pipes":
        sh(f"{SYNTH} --format {format} | tee a | pwmigrate -VTmodel | tee b | {stack}")
    else:
        swap = "--byte-order little" if format != "su" else "--byte-order big"
        between = f"uspjob convert a a {swap};" * (way == "swapped")
        sh(f"{SYNTH} --format {format} -Oa; {between} pwmigrate -Na -VTmodel -Ob; {stack} -Nb")
    for name in "ab":
        data = uspjob.read(name)
        words = [data.line[word] for word in ("AnglSt", "AngInc", "RefVel", "Dx1000", "UnitFl")]
        assert words == [-7.5, 3.75, 1999.5, 12_500, 1] and data.records().shape[:2] == (5, 31)
        east = 1000 + 12.5 * np.arange(31) * np.sin(np.radians(37))
        assert np.abs(data.headers["RcPtXC"][:31] - east).max() <= (0.7 if format == "usp" else 0.01)
    assert data.line["Dz1000"] == 5000 and data.axis[1] == 5
    assert_close(uspjob.read("out").samples, uspjob.piestkt(migrated(), velocity="model", cards=FILT).samples, 1e-3)


def test_usp_has_its_own_words_filled_where_they_can_hold_the_value():
    sh("pwsynth -Nshots --angles=-10:10:5 --reference-velocity 2000 -Oa.usp; " + f"{SYNTH} -Ob.usp")
    whole, fractions = read_usp("a.usp"), read_usp("b.usp")
    assert [whole.line[word] for word in ("AnglSt", "AngInc", "Dx1000")] == [-10, 5, 20_000]
    assert int.from_bytes(whole.line_bytes[120:124], "big") == 2000 and not fractions.line["AngInc"]


def test_records_keep_their_angles_when_another_tool_drops_some():
    uspjob.write("all.su", sections())
    rows = np.fromfile("all.su", np.uint8).reshape(5, -1)
    rows[[1, 4]].tofile("some.su")
    band = {"fmin": 3, "fmax": 50}
    assert_close(
        uspjob.pwmigrate("some.su", velocity="model", **band).records(), migrated(**band).records()[[1, 4]], 1e-4
    )


def test_piestkt_refracts_the_angles_to_vmin_and_cards_win_over_the_data():
    data, line = noise(3, 40, 60), {"Dx1000": 10_000, "Dz1000": 5000}
    carried = uspjob.DataSet(data, line=line | {"AnglSt": -20.5, "AngInc": 25, "RefVel": 3000})

    def stacked(sections, *angles):
        cards = FILT + "ANGLES\n" + "\n".join(card(n, angle, 30, 2) for n, angle in enumerate(angles, 1))
        return uspjob.piestkt(sections, velocity=np.full(60, SPEED), cards=cards).samples

    def plain(*angles):
        refracted = np.degrees(np.arcsin(np.sin(np.radians(angles)) * SPEED / 3000))
        return stacked(uspjob.DataSet(data, line=line), *refracted.round(5))

    assert_close(stacked(carried, None), plain(-20.5, 4.5, 29.5), 1e-4)
    with pytest.warns(uspjob.DataWarning, match="the cards are used"):
        assert_close(stacked(carried, 0, 10, 40), plain(0, 10, 40), 1e-4)


def test_stretch_smoothing_equals_a_model_whose_slowness_was_averaged():
    data = uspjob.DataSet(noise(2, 40, 60), line={"Dx1000": 10_000, "Dz1000": 5000, "AngInc": 9})
    rough = SPEED + 900 * np.abs(noise(40, 60))
    rough[:, 0] = SPEED
    smooth = np.array([1 / np.mean(1 / rough[max(n - 5, 0) : n + 6], axis=0) for n in range(40)])
    found = uspjob.piestkt(data, velocity=rough, cards=FILT, stretch_smoothing=100)
    assert_close(found.samples, uspjob.piestkt(data, velocity=smooth, cards=FILT).samples, 1e-3)


def saved(name, content):
    Path(name).write_bytes(content.tobytes())
    return name


def su_model(**floats):
    words = {(117, "H"): 0} | {({"d1": 181, "d2": 189}[name], "f"): value for name, value in floats.items()}
    return write_su("v", MODEL, words)


RAW = {"velocity_shape": "31x61", "velocity_dz": DZ}
MODELS = {
    "metres": lambda: (write_model("v", MODEL, X, DZ), {}),
    "no coordinates": lambda: (write_model("v", MODEL), {}),
    "reversed": lambda: (write_model("v", MODEL[::-1], X[::-1]), {}),
    "coarser": lambda: (write_model("v", MODEL[::2, ::2], X[::2], 10_000), {"dx": DX, "dz": DZ}),
    "uneven": lambda: (write_model("v", MODEL[[0, 3, 20, 30]], X[[0, 3, 20, 30]]), {"dx": DX}),
    "a usual time, but said to be depth": lambda: (
        write_model("v", SPEED + np.add.outer(X / 4, np.arange(76) * 2.0), X, 4000, "C 1 DEPTH MODEL"),
        {"dz": DZ},
    ),
    "su": lambda: (su_model(d1=DZ, d2=DX), {}),
    "su in km": lambda: (su_model(d1=DZ / 1000, d2=DX / 1000), {}),
    "usp": lambda: (write_usp("v", MODEL, line={"Dx1000": 20_000, "Dz1000": 5000}), {}),
    "npy": lambda: (np.save("v.npy", np.asfortranarray(MODEL, float)) or "v.npy", {"velocity_dz": DZ}),
    "raw": lambda: (saved("v", MODEL), RAW),
    "raw, big-endian": lambda: (saved("v", MODEL.astype(">f4")), RAW | {"velocity_shape": (31, 61)}),
    "array": lambda: (MODEL, {"velocity_dz": DZ, "velocity_dx": DX}),
    "data set": lambda: (uspjob.read("model"), {}),
}


@pytest.mark.parametrize("form", MODELS)
@pytest.mark.filterwarnings("ignore:.*kilometres")
def test_a_model_gives_the_same_image_however_it_is_stored(form):
    velocity, options = MODELS[form]()
    wanted, found = migrated(), migrated(velocity, **options)
    assert rms(found.samples - wanted.samples) < 0.01 * rms(wanted.samples)
    own = {name: value for name, value in options.items() if name.startswith("velocity")}
    images = (
        uspjob.piestkt(wanted, velocity=each, cards=FILT, **more) for each, more in ((velocity, own), ("model", {}))
    )
    assert_close(*(image.samples for image in images), 2e-3)


def test_raw_floats_with_x_fastest_are_recognised():
    with pytest.warns(uspjob.DataWarning, match="along the line first"):
        assert_close(migrated(saved("v", MODEL.T), **RAW).samples, migrated().samples, 1e-4)


def test_a_wider_model_is_placed_by_its_coordinates_and_gives_the_grid():
    x = np.arange(-400, 1001, DX)
    found = migrated(write_model("v", SPEED + np.add.outer(x.clip(0, 600) / 4, Z / 2), x))
    assert np.array_equal(found.headers["CDPBCX"][: len(x)], x)
    wanted = migrated().records()[:, 5:-5]
    assert rms(found.records()[:, 25:46] - wanted) < 0.1 * rms(wanted)


def test_shots_without_coordinates_are_placed_by_their_spacing():
    wanted = sections().samples
    write_shots("shots", SAMPLES, SOURCES, RECEIVERS, words={(73, "i"): 0, (81, "i"): 0})
    found = uspjob.pwsynth("shots", angles="-7.5:7.5:3.75", reference_velocity=1999.5, shot_spacing=DX)
    assert_close(found.samples, wanted, 1e-5)


def test_max_offset_leaves_out_the_far_traces():
    near = np.abs(RECEIVERS - SOURCES) <= 200
    write_shots("near", SAMPLES[near], SOURCES[near], RECEIVERS[near])
    found, wanted = (uspjob.pwsynth(name, reference_velocity=SPEED, max_offset=200) for name in ("shots", "near"))
    assert_close(found.samples, wanted.samples, 1e-5)


def test_the_printouts_say_what_was_believed_and_the_pictures_are_drawn():
    write_shots("shots", SAMPLES, SOURCES, RECEIVERS, words={(85, "i"): 300 * (RECEIVERS == 300)})
    write_model("bare", MODEL)
    said = sh(f"{SYNTH} --plot a.png | pwmigrate -VTbare -Oout --plot b.svg --printout said").err
    assert "largest distance from it is 2.9" in said and "pwmigrate" not in said
    text = Path("said").read_text()
    assert all(
        part in text for part in ("depth step 5,", "5000, is taken as thousandths", "starts at the first", " Hz, found")
    )
    sh("uspjob plot out --gathers 100,310 -o c.svg")
    assert Path("a.png").read_bytes().startswith(b"\x89PNG") and "Gather at 120 m" in Path("b.svg").read_text()
    assert all(part in Path("c.svg").read_text() for part in ("Gather at 100 m", "Angle (degrees)", "Depth (m)"))
    assert "from 0 to 600" in sh("uspjob plot out --gathers 700 -o d.png", 1).err


def test_coarse_shots_alias_and_the_frequency_is_named():
    far = SOURCES % 100 == 0
    write_shots("shots", SAMPLES[far], SOURCES[far], RECEIVERS[far])
    with pytest.warns(uspjob.DataWarning, match="alias the largest angle above 20.0 Hz"):
        uspjob.pwsynth("shots", reference_velocity=SPEED)


def test_the_pattern_gives_the_same_image_under_sh_and_startjob():
    os.rename("shots", "shots.sgy"), os.rename("model", "velocity.sgy")
    startjob(sh("catpat imaging").out)
    wanted = Path("image.sgy").read_bytes()
    sh("rm image.sgy; sh job")
    assert Path("image.sgy").read_bytes() == wanted


def test_the_survey_pattern_images_each_line_once():
    os.mkdir("lines")
    for line in ("north 1", "south"):
        os.link("shots", f"lines/{line}.shots.sgy"), os.link("model", f"lines/{line}.velocity.sgy")
    assert startjob(sh("catpat survey").out).out == "images/north 1.sgy is made\nimages/south.sgy is made\n"
    wanted = Path("images/south.sgy").read_bytes()
    for runner in ("startjob", "sh"):
        os.unlink("images/south.sgy")
        assert sh(f"{runner} job").out == "images/north 1.sgy is done\nimages/south.sgy is made\n"
        assert listing("images") == ["north 1.sgy", "south.sgy"] and Path("images/south.sgy").read_bytes() == wanted
    os.rename("shots", "shots.sgy"), os.rename("model", "velocity.sgy")
    startjob(sh("catpat imaging").out)
    assert_close(uspjob.read("images/south.sgy").samples, uspjob.read("image.sgy").samples)


def changed(values, place, value):
    values = values.copy()
    values[place] = value
    return values


def shots_with(words, samples=SAMPLES):
    return lambda: write_shots("shots", samples, SOURCES, RECEIVERS, words=words)


NO_COORDINATES = {(73, "i"): 0, (81, "i"): 0}
MIGRATE = f"{SYNTH} --printout /dev/null | pwmigrate -VTmodel"
BAD = {
    "no coordinates": (shots_with(NO_COORDINATES), SYNTH, 1, "no coordinates (all are zero); give --shot-spacing"),
    "all zero": (shots_with(NO_COORDINATES | {(37, "i"): 0}), SYNTH, 1, "coordinates and offsets are zero"),
    "no offsets": (shots_with(NO_COORDINATES | {(37, "i"): 0}), f"{SYNTH} --shot-spacing 9", 1, "post-stack"),
    "post-stack": (lambda: write_shots("shots", SAMPLES[:31], X, X), SYNTH, 1, "post-stack"),
    "post-stack, one end": (
        lambda: write_shots("shots", SAMPLES[:31], X, X, words={(73, "i"): 0}),
        SYNTH,
        1,
        "post-stack",
    ),
    "3D": (shots_with({(85, "i"): 10_000 * (np.arange(len(SAMPLES)) % 3)}), SYNTH, 1, "3D survey"),
    "narrow 3D": (shots_with({(85, "i"): 5000 * (np.arange(len(SAMPLES)) % 2)}), SYNTH, 1, "3D survey"),
    "NaN": (shots_with({}, changed(SAMPLES, (70, 4), np.nan)), SYNTH, 1, "trace 71, sample 5 is nan"),
    "90 degrees": (None, "pwsynth -Nshots --angles=0:90:10 --reference-velocity 2000", 2, "under 90"),
    "no reference": (None, "pwsynth -Nshots", 2, "--reference-velocity is required"),
    "reference in km/s": (None, "pwsynth -Nshots --reference-velocity 2", 2, "km/s"),
    "too long a shift": (None, f"{SYNTH} --sample-interval 0.000001", 1, "limit is 4194304"),
    "too many traces": (None, f"{SYNTH} --dx 0.001", 1, "too large for memory"),
    "shots": (None, "pwmigrate -Nshots -VTmodel", 1, "with pwsynth"),
    "in time": (lambda: write_model("model", MODEL, X, 5000, "C 1 TWO-WAY TIME, MS"), MIGRATE, 1, "it is in time"),
    "USP in time": (lambda: write_usp("model", MODEL), MIGRATE, 1, "it is in time"),
    "time or depth": (lambda: write_model("model", MODEL, X, 4000), MIGRATE, 1, "--velocity-dz"),
    "mm or m": (lambda: write_model("model", MODEL, X, 500), MIGRATE, 1, "may mean 0.5 or 500"),
    "zeros": (lambda: write_model("model", changed(MODEL, (3, 4), 0), X), MIGRATE, 1, "trace 4, sample 5"),
    "NaN model": (lambda: write_model("model", changed(MODEL, (3, 4), np.nan), X), MIGRATE, 1, "trace 4, sample 5"),
    "km/s": (lambda: write_model("model", MODEL / 1000, X), MIGRATE, 1, "km/s"),
    "ft/s": (lambda: write_model("model", MODEL * 5, X), MIGRATE, 1, "ft/s"),
    "feet": (lambda: write_model("model", MODEL, X, binary={(3255, "h"): 2}), MIGRATE, 1, "lengths are in ft"),
    "beside the line": (lambda: write_model("model", MODEL, X, y=900), MIGRATE, 1, "off the line"),
    "past the line": (lambda: write_model("model", MODEL, X + 5000), MIGRATE, 1, "does not cover the line"),
    "short": (lambda: write_model("model", MODEL[:20]), f"{MIGRATE} --velocity-dx 20", 1, "does not cover the line"),
    "no spacing": (lambda: write_model("model", MODEL[:20]), MIGRATE, 1, "give --velocity-dx"),
    "raw": (lambda: saved("model", MODEL), MIGRATE, 1, "--velocity-shape"),
    "raw size": (lambda: saved("model", MODEL), f"{MIGRATE} --velocity-shape 30x61", 1, "7564 bytes"),
    "Nyquist": (None, f"{MIGRATE} --fmax 126", 1, "Nyquist frequency, 125 Hz"),
    "memory": (None, f"{MIGRATE} --dz 0.001 --depth 1e9", 1, "too large for memory"),
}


@pytest.mark.parametrize("fault", BAD)
def test_bad_input_is_named_and_leaves_no_output(fault):
    make, line, status, cause = BAD[fault]
    make and make()
    assert cause in sh(f"{line} -Oout --plot out.png", status).err and listing() == ["deck", "model", "shots"]
