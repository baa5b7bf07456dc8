"""Samples, lengths, units and header types as people really have them. Each is compared with its clean twin."""

import os
import signal
import subprocess
from pathlib import Path

import numpy as np
import pytest

import uspjob
from tests.support import surveys
from tests.support.commands import given_as, listing, sh, start
from tests.support.files import (
    ibm_words,
    noise,
    read_usp,
    segy_file_header,
    su_bytes,
    text_header,
    write_segy,
    write_su,
    write_usp,
)
from tests.support.plain import assert_close
from tests.support.waiting import wait_until

WAYS = pytest.mark.parametrize("way", ["file", "pipe"])
SAMPLES = noise(6, 100)


def read(way, path="in", said=None, **options):
    with given_as(way, path) as name:
        if said is None:
            return uspjob.read(name, **options)
        with pytest.warns(uspjob.DataWarning, match=said):
            return uspjob.read(name, **options)


def signal_of(random, kind):
    times = np.arange(200) * 0.004 - random.uniform(0.1, 0.7, (8, 1))
    values = {
        "noise": noise(8, 200, seed=random.integers(99)),
        "wavelets": surveys.ricker(times),
        "sines": np.sin(90 * times),
    }[kind]
    return (values * 10 ** random.uniform(-6, 6)).astype(np.float32)


def with_raw_samples(format, words, order, code=5):
    """A file whose headers are in `order`, and whose samples are these bytes."""
    as_floats = words.view(order + "f4")
    if format == "usp":
        return write_usp("in", as_floats, order=order)
    content = su_bytes(as_floats, order=order)
    Path("in").write_bytes(segy_file_header(words.shape[1], order=order, code=code) * (format == "segy") + content)


@pytest.mark.parametrize("seed", range(150))
def test_any_true_format_and_byte_order_under_any_label(seed):
    random = np.random.default_rng(seed)
    format, samples = (
        random.choice(["segy", "segy", "su", "usp"]),
        signal_of(random, random.choice(["noise", "wavelets", "sines"])),
    )
    (header_order, order), (stated, true) = random.choice([*"<>"], 2), random.choice([1, 5], 2)
    stated = stated if format == "segy" else 5
    with_raw_samples(
        format, (ibm_words(samples) if true == 1 else samples.view("u4")).astype(order + "u4"), header_order, stated
    )
    said = (
        "|".join(["--sample-format"] * int(stated != true) + ["--sample-byte-order"] * (order != header_order)) or None
    )
    assert_close(read(random.choice(["file", "pipe"]), said=said).samples, samples, 2e-6)
    told = {"sample_format": true, "sample_byte_order": {"<": "little", ">": "big"}[order]}
    assert_close(uspjob.stackc("in", **told).samples[0], samples.sum(axis=0), 1e-5)
    sh("uspjob convert in out.sgy") if seed < 12 else uspjob.write("out.sgy", read("file", **told))
    assert_close(uspjob.read("out.sgy").samples, samples, 2e-6)


@pytest.mark.parametrize("code, kind", [(3, "i2"), (2, "i4"), (6, "f8")])
def test_integers_and_doubles_in_the_other_byte_order(code, kind):
    samples = np.rint(SAMPLES * 300)
    write_segy("in", samples.astype(kind).byteswap(), code=code)
    assert np.array_equal(read("file", said="little-endian").samples, samples)


def test_a_pipe_that_starts_with_silence_is_judged_further_on():
    samples = noise(900, 100) * (np.arange(900) > 700)[:, None]
    with_raw_samples("su", (samples + np.float32(0)).astype(">f4").view(">u4"), "<")
    assert np.array_equal(read("pipe", said="big-endian").samples, samples)


PLAIN = {
    "zeros": np.zeros((9, 300)),
    **{f"constant {value}": np.full((9, 300), value) for value in (1, 2, 1500, -999.25, 1e30, -1e37, 1e-30, 0.1)},
    "layers": np.tile(np.repeat([1500.0, 2310, 2900, 4700], 75), (9, 1)),
    "water over a gradient": np.where(np.arange(300) < 40, 1500, np.linspace(2310, 4000, 2700).reshape(9, 300)),
    "small integers": np.rint(noise(9, 300) * 3),
    "multiples of 256": 256 * np.rint(noise(9, 300) * 30),
    "nulls": np.where(noise(9, 300, seed=1) > 0, -1e37, noise(9, 300)),
    "a ramp": np.arange(2700.0).reshape(9, 300),
    "tiny": noise(9, 300) * 1e-30,
    "huge": noise(9, 300) * 1e30,
    "spikes": 1.0 * (noise(9, 300) > 2),
    "semblance": np.abs(np.sin(noise(9, 300))),
}


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("kind", PLAIN)
def test_unusual_but_true_samples_raise_no_alarm(kind, order):
    samples = PLAIN[kind].astype(np.float32)
    is_whole = (samples % 1 == 0).all() and np.abs(samples).max() < 2**15
    for code in (1, 5, 6, *(2, 3) * bool(is_whole)):
        np.testing.assert_allclose(
            uspjob.read(write_segy("in", samples, order=order, code=code)).samples, samples, 1e-6
        )


def test_ibm_floats_that_are_not_normalised_stay_ibm():
    integers = np.rint(noise(9, 300) * 4000).astype(np.int64)
    write_segy("in", 0x46000000 | np.abs(integers) | (integers < 0) << 31, binary={(3225, "h"): 1}, code=10)
    assert np.array_equal(uspjob.read("in").samples, integers)


@WAYS
@pytest.mark.parametrize("words", [{}, {(29, "h"): 130, (117, "H"): 5000}, {(117, "H"): 0}], ids=["dt", "marked", "d2"])
def test_an_su_depth_section_in_kilometres(words, way):
    write_su("in", SAMPLES, {(181, "f"): 0.005, (185, "f"): 0.1, (189, "f"): 0.0125} | words)
    data = read(way, said="kilometres")
    assert list(data.axis[:2]) == [100, 105] and (data.line["Dx1000"], data.line["UnitFl"]) == (12_500, 1)
    sh("stat3d -Nin -Oout.su")
    assert list(uspjob.read("out.su").axis[:2]) == [100, 105] and uspjob.read("out.su").line["Dx1000"] == 12_500
    assert not read(way, domain="time").line.get("Dz1000")


def test_usp_gets_only_the_units_that_other_tools_know():
    uspjob.write("out.usp", uspjob.read(write_su("in", SAMPLES, {(117, "H"): 62, (181, "f"): 62.5e-6})))
    write_usp("older", SAMPLES, line={"SmpInt": 625, "UnitSc": 1e-7, "TmMsFS": 5000.0})
    sh("uspjob convert older newer")
    for name in ("out.usp", "newer"):
        found = read_usp(name)
        assert np.frombuffer(found.line_bytes, ">f4", 1, 696) == np.float32(1e-9) and found.line["SmpInt"] == 62_500
    assert read_usp("out.usp").line["UnitFl"] == 2 and np.array_equal(
        uspjob.read("newer").axis, uspjob.read("older").axis
    )


def as_units(degrees, units):
    seconds = np.rint(np.abs(degrees) * 360_000) / 100
    dms = seconds // 3600 * 10_000 + seconds // 60 % 60 * 100 + seconds % 60
    return np.rint({2: degrees * 3_600_000, 3: degrees * 10_000, 4: np.sign(degrees) * dms * 100}[units])


def geographic(units, byte, east, north, start=(-3.01, 60)):
    """At latitude 60, a degree of longitude is 55,800 m and one of latitude 111,412 m."""
    words = {(byte, "i"): start[0] + east / 55_800, (byte + 4, "i"): start[1] + north / 111_412}
    scalar = {2: -1000, 3: -10_000, 4: -100}[units]
    return {word: as_units(degrees, units) for word, degrees in words.items()} | {(71, "h"): scalar, (89, "h"): units}


@pytest.mark.parametrize("units", [2, 3, 4])
def test_azimuths_are_measured_on_the_ground(units):
    turns = np.radians(np.arange(24) * 15)
    words = geographic(units, 73, 3000 * np.cos(turns), 3000 * np.sin(turns)) | geographic(
        units, 81, 0 * turns, 0 * turns
    )
    write_segy("in", np.ones((24, 2)), words | {(37, "i"): 3000})
    assert list(np.flatnonzero(uspjob.azfilt("in", start=44, end=46, passes=True).samples[:, 0])) == [3]
    assert not uspjob.azfilt("in", start=44, end=46, passes=True, coordinate_units="length").samples[3, 0]
    assert "--coordinate-units" in sh("uspjob convert in out.usp").err


def test_a_mean_midpoint_in_minutes_and_seconds():
    words = {(73, "i"): [1_005_950, 1_010_030], (81, "i"): [1_005_950, 1_010_030], (89, "h"): 4, (21, "i"): 1}
    assert uspjob.stack3d(write_segy("in", np.ones((2, 2)), words), bin_centres=True).headers["CDPBCX"][0] == 1_010_010


def test_metres_that_claim_to_be_arc_seconds_are_told_by_their_offsets():
    write_segy(
        "in", np.ones((1, 2)), {(73, "i"): 300, (77, "i"): 250_300, (85, "i"): 250_000, (37, "i"): 424, (89, "h"): 2}
    )
    assert uspjob.azfilt("in", start=45, end=45, passes=True).samples.all()


def test_a_line_in_arc_seconds_gives_the_sections_of_one_in_metres():
    sources, receivers = surveys.geometry(np.arange(-300, 301, 20), length=600)
    samples = surveys.reflections(sources, receivers, 200)
    wanted = uspjob.pwsynth(surveys.write_shots("twin", samples, sources, receivers), reference_velocity=2000)
    words = geographic(2, 73, 0.6 * sources, 0.8 * sources) | geographic(2, 81, 0.6 * receivers, 0.8 * receivers)
    found = uspjob.pwsynth(surveys.write_shots("in", samples, sources, receivers, words=words), reference_velocity=2000)
    assert found.line["Dx1000"] == 20_000
    assert_close(found.samples, wanted.samples, 0.01)


def varying(format, lengths, order=">", code=5):
    samples = np.rint(noise(len(lengths), max(lengths)) * 99) * (np.arange(max(lengths)) < np.array(lengths)[:, None])
    traces = [su_bytes(samples[None, n, :length], {(37, "i"): n}, order, code) for n, length in enumerate(lengths)]
    header = segy_file_header(lengths[0], {(3503, "h"): 0}, order, code) * (format == "segy")
    Path("in").write_bytes(header + b"".join(traces))
    return samples


@WAYS
@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("format, code", [("segy", 5), ("segy", 1), ("segy", 3), ("su", 5)])
@pytest.mark.parametrize(
    "lengths", [[100, 120, 80], [30, 45, 45, 45], [50, 50, 50, 20], [50] * 40 + [90]], ids=range(4)
)
def test_traces_of_varying_length_are_padded(lengths, format, code, order, way):
    samples = varying(format, lengths, order, code)
    data = read(way, said=f"{min(lengths)} to {max(lengths)} samples")
    assert np.array_equal(data.samples, samples) and list(data.headers["DstSgn"]) == list(range(len(lengths)))


@pytest.mark.parametrize("format, way", [("segy", "file"), ("su", "pipe")])
@pytest.mark.filterwarnings("ignore:.*start at different times")
def test_lengths_that_vary_only_where_no_check_looked_name_the_flag(format, way):
    samples = varying(format, [100] * 990 + [120, 80] + [100] * 508)
    with pytest.raises(uspjob.DataError, match="trace 991: its sample count is 120.*--trace-length varying"):
        read(way)
    assert np.array_equal(read(way, said="80 to 120", trace_length="varying").samples, samples)


@WAYS
@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("write", [write_segy, write_su])
@pytest.mark.parametrize("traces, length", [(3, 300_000), (1, 300_000), (2, 65_536), (2, 131_072), (2, 65_793)])
def test_a_sample_count_that_wrapped(traces, length, write, order, way):
    samples = noise(traces, length)
    write("in", samples, {(37, "i"): 5}, order=order)
    assert np.array_equal(read(way, said="wrapped").samples, samples)
    assert np.array_equal(read(way, trace_length=length).samples, samples)


def test_a_wrapped_su_file_can_be_processed_to_su():
    samples = noise(2, 70_000)
    sh(f"stackc -N{write_su('in', samples)} -Oout")
    assert_close(read("file", "out", "wrapped").samples[0], samples.sum(axis=0))


@WAYS
@pytest.mark.parametrize("stated, true", [(3, 5), (3, 1), (8, 2), (5, 3), (1, 8), (5, 6), (2, 7), (0, 5), (99, 3)])
def test_a_format_code_that_the_size_contradicts(stated, true, way):
    samples = SAMPLES if true in (5, 6) else np.rint(SAMPLES * (30 if true == 8 else 3000))
    write_segy("in", samples, binary={(3225, "h"): stated}, code=true)
    assert np.array_equal(read(way, said=f"--sample-format {true}").samples, samples)


def test_where_the_samples_cannot_decide_the_format_the_candidates_are_named():
    write_segy("in", np.ones((4, 50)), binary={(3225, "h"): 3})
    assert "--sample-format 1 or 2 or 5" in sh("stackc -Nin -Oout", 1).err
    assert (uspjob.read("in", sample_format=5).samples == 1).all()


@pytest.mark.parametrize("order", "<>")
def test_fixed_point_with_gain(order):
    random = np.random.default_rng(0)
    integers, gains = random.integers(-(2**15), 2**15, (5, 40)), random.integers(0, 30, (5, 40))
    write_segy("in", gains << 16 | integers & 0xFFFF, binary={(3225, "h"): 4}, order=order, code=10)
    sh("uspjob convert in copy; uspjob info in")
    assert all(np.array_equal(uspjob.read(name).samples, integers / 2.0**gains) for name in ("in", "copy"))


@pytest.mark.parametrize("format", ["segy", "su", "usp"])
def test_without_a_sample_interval(format):
    words, binary = {(117, "H"): 0, (73, "i"): 5}, {(3217, "H"): 0}
    makers = {
        "segy": lambda: write_segy("in", SAMPLES, words, binary),
        "su": lambda: write_su("in", SAMPLES, words),
        "usp": lambda: write_usp("in", SAMPLES, {"SrPtXC": 5}, {"SmpInt": 0}),
    }
    makers[format]()
    for line in ("stack3d", "stackc", "stat3d", "azfilt -as0 -ae9 --printout counts"):
        assert sh(f"{line} -Nin -Oout; cat in | {line} -Oout.sgy; {line} -Nin -Otold --sample-interval 0.5").err == ""
        assert uspjob.read("told").axis[1] == 0.5
    assert "--sample-interval" in sh("stat3d -Nin -Oout -tend20", 1).err
    assert uspjob.stat3d("in", tend=20, sample_interval=2).samples.shape == (6, 11)


WRITERS = {
    "usp": lambda name, samples: write_usp(name, samples.reshape(-1, 2, 100)),
    "segy": write_segy,
    "su": write_su,
}


@WAYS
@pytest.mark.parametrize("zeros", [1, 300, 640, 660, 1280, 8192, 2**21 + 5])
@pytest.mark.parametrize("format", WRITERS)
def test_zeros_after_the_last_trace(format, zeros, way):
    samples = SAMPLES * (np.arange(6) < 5)[:, None] + np.float32(0)
    Path("in").write_bytes(Path(WRITERS[format]("in", samples)).read_bytes() + bytes(zeros))
    assert np.array_equal(read(way, said=f"the {zeros} zero bytes").samples, samples)
    with pytest.warns(uspjob.DataWarning, match="zero bytes"), given_as(way, "in") as name:
        assert_close(uspjob.stackc(name).samples.sum(axis=0), samples.sum(axis=0))


@WAYS
@pytest.mark.parametrize("missing", [1, 400, 600])
@pytest.mark.parametrize("format", WRITERS)
def test_a_last_trace_that_is_cut_short(format, missing, way):
    Path("in").write_bytes(Path(WRITERS[format]("in", SAMPLES)).read_bytes()[:-missing])
    with pytest.raises(uspjob.DataError, match="(?s)trace 6 is cut short.*--keep-whole-traces"):
        read(way)
    with pytest.warns(uspjob.DataWarning, match="trace 6 is cut short|ends after"), given_as(way, "in") as name:
        assert_close(uspjob.stackc(name, keep_whole_traces=True).samples.sum(axis=0), SAMPLES[:5].sum(axis=0))


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("kind", ["ibm", "ieee", "double"])
def test_header_words_that_are_floats(kind, order):
    x = np.array([-1.5, 0, 250_000.25, 3, 4, 5])
    word = {"ibm": {(201, "I"): ibm_words(x)}, "ieee": {(201, "f"): x}, "double": {(201, "d"): x}}[kind]
    header = {"DstSgn": f"201:{kind}"}
    data = uspjob.read(write_segy("in", SAMPLES, word, order=order), header=header)
    assert np.array_equal(data.headers["DstSgn"], x)
    data.headers["DstSgn"] *= 2
    uspjob.write("out", data)
    assert np.array_equal(uspjob.read("out", header=header).headers["DstSgn"], 2 * x)


@pytest.mark.parametrize("order", "<>")
def test_trace_header_extension_1(order):
    x, cdp = np.array([500_000.125, 0, 500_002.5, 500_003, 500_004, 500_005]), 5_000_000_000 + np.arange(6) // 2
    words = {(73, "i"): 77, (71, "h"): -10, (240 + 97, "d"): x, (240 + 25, "q"): cdp, (240 + 129, "d"): 12.5}
    words[473, "Q"] = int.from_bytes(b"SEG00001", "big" if order == ">" else "little")
    write_segy("in", SAMPLES, words, {(3501, "B"): 2, (3507, "i"): 1}, order, extra_headers=1)
    data, wanted = uspjob.read("in"), np.where(x, x, 7.7)
    assert np.array_equal(data.headers["SrPtXC"], wanted) and set(data.headers["DstSgn"]) == {12.5}
    uspjob.stack3d("in", "out")
    stack = uspjob.read("out")
    assert list(stack.headers["DphInd"]) == list(cdp[::2]) and not stack.headers["DstSgn"].any()
    assert_close(stack.samples, SAMPLES.reshape(3, 2, -1).sum(axis=1))
    sh("uspjob convert in out.su --header DphInd=none")
    assert np.array_equal(uspjob.read("out.su").headers["SrPtXC"], wanted)


def test_an_output_is_synced_before_it_replaces_a_file(monkeypatch):
    events, sync, replace = [], os.fsync, os.replace
    monkeypatch.setattr(os, "fsync", lambda file: (events.append(os.fstat(file).st_size), sync(file)))
    monkeypatch.setattr(os, "replace", lambda *names: (events.append("replace"), replace(*names)))
    for _ in range(2):
        uspjob.write("out", uspjob.DataSet(SAMPLES))
    assert events == ["replace", os.path.getsize("out"), "replace"]


def test_the_file_of_a_killed_run_is_removed_and_that_of_a_living_one_is_not():
    def parts():
        return [name for name in listing() if name.endswith(".part")]

    write_usp("in", SAMPLES)
    killed = start("stackc -Oout", stdin=subprocess.PIPE)
    wait_until(parts)
    (left,) = parts()
    living = start("stackc -Oout", stdin=subprocess.PIPE)
    wait_until(lambda: len(parts()) == 2)
    killed.send_signal(signal.SIGKILL), killed.wait()
    assert f"{left}, which is now removed" in sh("stackc -Nin -Oout").err and len(parts()) == 1
    assert living.communicate(Path("in").read_bytes())[1] == b"" and listing() == ["in", "out"]
    killed.stdin.close()


@pytest.mark.parametrize("whole", [0, 1])
@pytest.mark.parametrize("left", [288, 1278, 2880])
@pytest.mark.parametrize("keep", [False, True])
def test_a_text_header_that_is_cut_short_is_never_read_as_traces(whole, left, keep):
    extended = text_header("C 1 MORE") * whole + text_header("((SEG: EndText))")
    write_segy("in", noise(12, 12), binary={(3501, "B"): 1, (3505, "h"): whole + 1}, extended=extended)
    Path("in").write_bytes(Path("in").read_bytes()[: 3600 + 3200 * whole + left])
    with pytest.raises(uspjob.DataError, match="SEG-Y with no traces"):
        uspjob.read("in", keep_whole_traces=keep)


@pytest.mark.parametrize("name", ["out.sgy", "out.su", "out.usp"])
def test_a_trailer_is_no_trace_and_follows_only_a_segy_output(name):
    samples, trailer = noise(12, 12), text_header("((SEG: EndText))")
    write_segy("in", samples, binary={(3501, "B"): 2, (3529, "i"): 1})
    Path("in").write_bytes(Path("in").read_bytes() + trailer)
    sh(f"uspjob convert in {name}")
    assert Path(name).read_bytes().endswith(trailer) == (name == "out.sgy")
    assert np.array_equal(uspjob.read(name).samples, samples)
