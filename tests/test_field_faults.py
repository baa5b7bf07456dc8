"""Field headers and models that mislead: each case equals its clean twin, or gets a message with the cause."""

import contextlib
from pathlib import Path

import numpy as np
import pytest

import uspjob
from tests.support import surveys
from tests.support.commands import sh
from tests.support.files import noise, text_header, write_segy, write_su
from tests.support.land import write_survey
from tests.support.plain import assert_close
from uspjob.formats.meanings import geography

SOURCES, RECEIVERS = surveys.geometry(np.arange(-300, 301, 20), 40, 800)
SAMPLES, UTM = surveys.arrivals(np.hypot(RECEIVERS - SOURCES, 800)), 5e5 + 4e6j
MODEL = np.where(np.arange(161) * 5 < 600, 2000, 2600) + np.zeros((41, 1))


def shots(name="in", samples=SAMPLES, sources=SOURCES, receivers=RECEIVERS, words=None):
    usual = {
        (9, "i"): np.resize(SOURCES, len(samples)) // 40 + 1,
        (37, "i"): np.resize(RECEIVERS - SOURCES, len(samples)),
    }
    return write_survey(name, samples, UTM + sources, UTM + receivers, usual | (words or {}))


def waves(name, **options):
    return uspjob.pwsynth(name, reference_velocity=2000, angles="-10:10:10", **options)


def assert_as_clean(name, tolerance=1e-4, **options):
    assert_close(waves(name, **options).samples, waves(shots("clean")).samples, tolerance)


def twice(second, codes):
    return shots(
        "in",
        np.vstack([SAMPLES, second]),
        np.tile(SOURCES, 2),
        np.tile(RECEIVERS, 2),
        {(29, "h"): np.repeat(codes, len(SAMPLES))},
    )


@pytest.mark.parametrize("codes", [(1, 6), (1, 4), (12, 14), (11, 13), (1, 1)], ids=str)
@pytest.mark.parametrize("format", ["segy", "usp"])
def test_sweeps_other_components_and_repeated_shots_add_nothing(codes, format):
    uspjob.write(
        "copy", uspjob.read(twice(SAMPLES if codes == (1, 1) else noise(*SAMPLES.shape), codes)), format=format
    )
    assert_as_clean("copy")


def test_stacks_keep_components_apart_or_say_so():
    write_segy("in", np.array([[1.0], [10], [250]] * 2), {(29, "h"): [11, 1, 4] * 2, (21, "i"): 1})
    assert list(uspjob.stackc("in").samples[:, 0]) == [20, 2]
    with pytest.warns(uspjob.DataWarning, match="tredit --component"):
        assert uspjob.stack3d("in").samples[0, 0] == 22
    assert uspjob.stack3d(uspjob.tredit("in", component="pressure")).samples[0, 0] == 2


@pytest.mark.parametrize(
    "scalar, factor, cause", [(-10000, 1, "stale scalar"), (1, 1, "stale scalar"), (-100, 1 / 0.3048, "feet")]
)
def test_coordinates_on_another_scale_than_the_offsets(scalar, factor, cause):
    words = {(71, "h"): scalar, (37, "i"): RECEIVERS - SOURCES}
    write_survey("in", SAMPLES, (SOURCES + 100) * factor, (RECEIVERS + 100) * factor, words)
    with pytest.warns(uspjob.DataWarning, match=f"{cause}.*--coordinate-scale"):
        assert_as_clean("in", 2e-3)
        binned = uspjob.cmpbin("in")
    assert binned.line["ILClIn"] == 10 and np.allclose(binned.headers["RcPtXC"], RECEIVERS + 100, atol=0.01)


@pytest.mark.parametrize("offsets", [True, False])
@pytest.mark.parametrize("fault", ["no coordinates", "no receiver", "far out"])
def test_a_trace_that_is_out_of_place_is_named_and_left_out(fault, offsets):
    sources, receivers, words = SOURCES + 0j, RECEIVERS + 0j, {} if offsets else {(37, "i"): 0}
    receivers[100] = 20_000 if fault == "far out" else -UTM
    sources[100] = -UTM if fault == "no coordinates" else sources[100]
    (
        shots("in", SAMPLES, sources, receivers, words),
        shots("dead", words={(29, "h"): 1 + (np.arange(len(SAMPLES)) == 100)}),
    )
    with pytest.warns(uspjob.DataWarning, match="in: trace 101 has coordinates that are missing"):
        assert_close(waves("in").samples, waves("dead").samples)
        assert list(uspjob.cmpbin("in").dead.nonzero()[0]) == [100]


def test_a_lost_coordinate_does_not_move_a_bin_centre():
    write_survey("in", noise(3, 4), np.array([UTM, UTM, 0]), np.array([UTM + 20, 0, 0]), {(21, "i"): 1})
    assert uspjob.stack3d("in", bin_centres=True).headers["CDPBCX"][0] == 5e5 + 10


@pytest.mark.parametrize("records", [True, False])
def test_a_source_that_drifts_within_its_shot(records):
    drift = np.random.default_rng(0).uniform(-0.05, 0.05, len(SOURCES))
    assert_as_clean(shots("in", SAMPLES, SOURCES + drift, words={} if records else {(9, "i"): 0}), 5e-3)


def test_scattered_positions_give_the_plain_sum():
    """Receivers that stand on the output's traces, under shots that stand anywhere."""
    sources = SOURCES + np.random.default_rng(0).uniform(-9, 9, 21)[SOURCES // 40]
    samples = (
        surveys.arrivals(np.hypot(RECEIVERS - sources, 800))
        * ((np.abs(RECEIVERS - sources) < 240) & (np.abs(sources - 400) < 290))[:, None]
    )
    found = uspjob.pwsynth(write_survey("in", samples, sources, RECEIVERS), reference_velocity=2000, angles=10).samples
    omega, rows = 2 * np.pi * np.fft.rfftfreq(1024, 0.004), RECEIVERS == 400
    shifts = np.sin(np.radians(10)) / 2000 * (RECEIVERS - sources)[rows, None]
    wanted = np.fft.irfft(
        (np.fft.rfft(samples[rows], 1024) * np.exp(1j * omega * shifts)).sum(axis=0) * np.sqrt(1j * omega)
    )
    assert min(np.abs(trace - wanted[:256]).max() for trace in found) < 4e-3 * np.abs(wanted).max()


def test_the_end_shots_are_tapered():
    def level(source):
        return np.abs(
            waves(shots("in", SAMPLES * ((source == SOURCES) & (source == RECEIVERS))[:, None])).samples
        ).max()

    assert np.allclose(
        [level(0), level(40), level(760)] / level(400), np.sin(np.pi / 6 * np.array([1, 2, 2])) ** 2, atol=1e-3
    )


@pytest.mark.parametrize(
    "fault, cause",
    [
        ("spike", "trace 71 has a spike.*tredit"),
        ("bias", "trace 71 has a constant bias.*tredit"),
        ("hills", "elevations vary.*trstatic"),
    ],
)
def test_pwsynth_names_what_would_spoil_the_image(fault, cause):
    samples = SAMPLES.copy()
    samples[70, 200] += fault == "spike"
    samples[70] += 0.01 * (fault == "bias")
    with pytest.warns(uspjob.DataWarning, match=cause):
        waves(shots("in", samples, words={(41, "i"): RECEIVERS // 10 * (fault == "hills")}))
    if fault != "hills":
        assert_as_clean(uspjob.tredit("in", despike=True), 1e-3)


def test_raw_shots_are_not_stacked_without_a_word():
    for words in ({}, {(189, "i"): SOURCES // 20 + 101, (193, "i"): RECEIVERS // 20 + 101}):
        with pytest.warns(uspjob.DataWarning, match="cmpbin"):
            uspjob.stack3d(shots(words=words))


@pytest.mark.parametrize("seed", range(120))
def test_vendor_words_change_no_stack(seed):
    random, is_3d = np.random.default_rng(seed), seed % 2
    rows = np.repeat(np.arange(5), len(SOURCES))[: None if is_3d else len(SOURCES)]
    sources, receivers = np.resize(SOURCES, len(rows)), np.resize(RECEIVERS, len(rows))
    cmps, samples = (sources + receivers) // 20 + 1, noise(len(rows), 4)
    words = {(189, "i"): rows + 1, (193, "i"): cmps} if is_3d else {(21, "i"): cmps}
    order = np.lexsort((cmps, rows)) if seed % 3 else np.arange(len(rows))
    kinds = [
        sources // 20 + 101,
        receivers // 20 + 101,
        sources // 40,
        rows + 7,
        np.arange(len(rows)),
        (receivers - sources) // 20,
    ]
    kinds += [random.integers(0, 2**15, len(rows)), random.integers(1, 3, len(rows)), 0 * rows + 5, receivers * 10]
    vendor = {
        (byte, random.choice([*"iihf"])): kinds[random.integers(len(kinds))]
        for byte in random.choice(np.arange(181, 240, 4), random.integers(1, 12), replace=False)
        if byte != 213 and not (is_3d and byte in (189, 193))
    }
    for name, more in (("clean", {}), ("in", vendor)):
        ordered = {place: values[order] for place, values in (words | more).items()}
        write_survey(name, samples[order], (sources + 50j * rows)[order], (receivers + 50j * rows)[order], ordered)
    assert np.array_equal(uspjob.stack3d("in").samples, uspjob.stack3d("clean").samples)


def image_with(model, **options):
    return uspjob.pwmigrate(waves(shots()), velocity=model, depth=700, fmax=40, **options)


@pytest.mark.parametrize(
    "how", ["delay", "deeper", "text", "flag", "code 25", "su", "su km", "x0", "longitudes", "shotpoints"]
)
def test_every_statement_of_a_models_origin_is_honoured(how):
    x, z = np.arange(-200, 1001, 20), np.arange(-100 if how != "deeper" else 50, 801, 5)
    values = 2000 + 0.3 * x[:, None] + 0.5 * (z - 100).clip(0)
    wanted = image_with(
        surveys.write_model(
            "plain",
            values[:, z >= 0] if how != "deeper" else np.pad(values, ((0, 0), (10, 0)), "edge"),
            500_000 + x,
            y=4_000_000,
        )
    )
    words, binary, text, options = (
        {(181, "i"): 500_000 + x, (185, "i"): 4_000_000, (117, "H"): 5000, (109, "h"): z[0]},
        {(3217, "H"): 5000},
        "C 1",
        {},
    )
    if how in ("text", "flag"):
        words[109, "h"], text, options = (
            0,
            "C 1 FIRST DEPTH: -100 M" * (how == "text") or text,
            {"velocity_z0": -100} if how == "flag" else {},
        )
    elif how == "code 25":
        words, binary = words | {(29, "h"): 25, (117, "H"): 5}, {(3217, "H"): 5, (3501, "B"): 2}
    elif how == "x0":
        words, options = words | {(181, "i"): x}, {"velocity_x0": 499_800, "velocity_dx": 20}
        words[185, "i"] = 0
    elif how == "shotpoints":
        words[9, "i"] = np.arange(len(x)) // 4
    elif how == "longitudes":
        # On zone 31's meridian, 4,000,000 m north is at this latitude, where a degree east is so long.
        words |= {
            (71, "h"): -10000,
            (89, "h"): 2,
            (181, "i"): np.rint(3.6e7 * (3 + x / 89_962.6)),
            (185, "i"): round(3.6e7 * 36.1447181),
        }
    write_segy("model", values, words, binary, text=text_header(text))
    if how.startswith("su"):
        unit = 1000 if how == "su km" else 1
        floats = {(181, "f"): 5 / unit, (185, "f"): -100 / unit, (189, "f"): 20 / unit, (193, "f"): -200 / unit}
        write_su("model", values, floats | {(29, "h"): 130, (117, "H"): 0})
    with pytest.warns(uspjob.DataWarning, match="kilometres") if how == "su km" else contextlib.nullcontext():
        assert_close(image_with("model", **options).samples, wanted.samples, 0.02)


def test_utm_agrees_with_a_published_point():
    """The CN Tower, from the worked example of the projection that is usually given."""
    found = geography.to_utm(np.array([[-(79 + 23 / 60 + 13.7 / 3600), 43 + 38 / 60 + 33.24 / 3600]]), "degrees", 17)
    assert np.abs(found - (630_084, 4_833_438)).max() < 1


@pytest.mark.parametrize(
    "text", ["SOURCE DEPTH 6 M", "WATER DEPTH: 80", "VELOCITIES FOR DEPTH CONVERSION", "DEPTH OF CABLE 8"]
)
def test_a_stock_phrase_does_not_put_a_model_in_depth(text):
    with pytest.raises(uspjob.DataError, match="may be a time"):
        image_with(surveys.write_model("model", MODEL, interval=4000, text=f"C 1 {text}"))


def test_a_model_on_the_cmps_of_an_end_on_line_is_taken():
    sources, receivers = (
        each.ravel() for each in np.broadcast_arrays(np.arange(0, 1601, 40)[:, None], np.arange(100, 701, 20))
    )
    write_survey("line", surveys.arrivals(np.hypot(receivers, 800)), sources, sources + receivers)
    cmps = np.arange(50, 1951, 10)
    image = uspjob.pwmigrate(
        waves("line"), velocity=surveys.write_model("model", np.full((len(cmps), 120), 2000), cmps)
    )
    assert abs(surveys.event(image.records()[2, 90])[0] - 400) < 5


@pytest.mark.parametrize("lengths", [(240, 240), (40, 40), (101, 101, 101), (50, 64)], ids=str)
@pytest.mark.parametrize("way", ["-Nin", "< in"])
def test_segy_files_joined_by_cat(lengths, way):
    parts = [noise(5 + n, length, seed=n) for n, length in enumerate(lengths)]
    Path("in").write_bytes(b"".join(Path(write_segy("part", part)).read_bytes() for part in parts))
    sh(f"{'cat in | ' * (way == '< in')}trgain --power 0 {way * (way == '-Nin')} -Oout")
    assert np.array_equal(
        uspjob.read("out").samples,
        np.vstack([np.pad(part, ((0, 0), (0, max(lengths) - part.shape[1]))) for part in parts]),
    )


@pytest.mark.parametrize(
    "start, cause",
    [
        (b"\0\1\x80\x58", "SEG-D"),
        (b"000001D ", "miniSEED"),
        (b"\x89HDF\r\n", "HDF5"),
        (b"VBS\0", "ZGY"),
        (b'n1=5 in="x"\n' + b" " * 5000, "Madagascar"),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_a_format_that_is_not_read_is_named(start, cause):
    Path("in").write_bytes(start + np.random.default_rng(0).bytes(9000))
    with pytest.raises(uspjob.DataError, match=cause):
        uspjob.read("in")


def test_the_pairwise_byte_order_is_refused():
    content = np.fromfile(write_segy("in", noise(3, 8), binary={(3297, "i"): 0x01020304, (3501, "B"): 2}), np.uint16)
    content[1600:] = content[1600:].byteswap()
    content.tofile("in")
    with pytest.raises(uspjob.DataError, match="swapped in pairs"):
        uspjob.read("in")
