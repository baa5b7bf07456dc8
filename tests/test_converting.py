"""Writing SEG-Y and SU, and moving between the formats. segyio is the independent reader."""

import itertools
from pathlib import Path

import numpy as np
import pytest
import segyio

import uspjob
from tests.support.commands import deck, listing, sh
from tests.support.files import DEAD, noise, read_usp, text_header, write_segy, write_su, write_usp
from tests.support.plain import assert_close

FORMATS = ("usp", "sgy", "su")


def survey(seed):
    random = np.random.default_rng(seed)
    records, traces, length = random.integers(2, [6, 9, 300])
    count = records * traces
    headers = {name: random.integers(-(2**31), 2**31, count) for name in ("SrPtXC", "SrPtYC", "RcPtXC", "RcPtYC")}
    headers |= {
        name: random.integers(-9999, 9999, count) for name in ("DstSgn", "GrpElv", "SrPtEl", "ShtDep", "FoldNm")
    }
    dead = random.random(count) < 0.2
    headers |= {"StaCor": np.where(dead, DEAD, random.integers(-50, 50, count)), "DphInd": np.arange(count) + 1}
    headers["RcComp"] = random.integers(0, 4, count) * ~dead
    line = {"SmpInt": random.choice([250, 2000, 4000]), "UnitSc": 1e-6, "TmMsFS": 1000.0 * random.integers(-9, 99)}
    return noise(records, traces, length, seed=seed), headers, line


@pytest.mark.parametrize("orders", list(itertools.product(("big", "little"), repeat=2)), ids="-".join)
@pytest.mark.parametrize("formats", list(itertools.product(FORMATS, repeat=2)), ids="-".join)
def test_data_survives_a_round_trip_in_every_format_and_byte_order(formats, orders, block_bytes):
    block_bytes(3000)
    samples, headers, line = survey(sum("".join(formats + orders).encode()))
    name = write_usp("start", samples, headers, line)
    for step, (extension, order) in enumerate([*zip(formats, orders, strict=True), ("usp", "big")]):
        data, name = uspjob.read(name), f"{step}.{extension}"
        uspjob.write(name, data, byte_order=order)
    found = read_usp(name)
    assert np.array_equal(found.samples.reshape(found.line["NumRec"], found.line["NumTrc"], -1), samples)
    for word, values in headers.items():
        assert np.array_equal(found.words[word], values), word
    assert_close(uspjob.read(name).axis, (line["TmMsFS"] + line["SmpInt"] * np.arange(samples.shape[2])) / 1000, 1e-9)


@pytest.mark.parametrize("endian", ["big", "little"])
@pytest.mark.parametrize("name, opener", [("out.SGY", segyio.open), ("out.su", segyio.su.open)])
def test_segyio_reads_what_is_written(name, opener, endian):
    samples, headers, line = survey(1)
    sh(f"uspjob convert {write_usp('in', samples, headers, line)} {name} --byte-order {endian}")
    with opener(name, ignore_geometry=True, endian=endian) as file:
        assert np.array_equal(file.trace.raw[:], samples.reshape(-1, samples.shape[2]))
        for word, byte in {"SrPtXC": 73, "RcPtYC": 85, "DstSgn": 37, "DphInd": 21, "FoldNm": 33, "GrpElv": 41}.items():
            assert np.array_equal(file.attributes(byte)[:], headers[word])
        codes = np.where(headers["StaCor"] == DEAD, 2, np.array([1, 13, 14, 12])[headers["RcComp"]])
        assert np.array_equal(file.attributes(29)[:], codes)
        assert (file.header[0][117], file.header[0][109]) == (line["SmpInt"], line["TmMsFS"] / 1000)


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("code", [1, 3, 5])
def test_azfilt_keeps_every_byte_of_segy_that_it_has_no_reason_to_change(code, order):
    random = np.random.default_rng(0)
    free = [*range(1, 29, 2), *range(31, 69, 2), *range(73, 89, 2), *range(91, 109, 2), *range(119, 215, 2), 233, 239]
    words = {(byte, "h"): random.integers(1, 9999, 6) for byte in free}
    binary = {(3505, "h"): 1, (3201, "i"): 77, (3401, "i"): 99}
    write_segy("in", np.rint(noise(6, 20) * 99), words, binary, order, code, extended=text_header("MORE"))
    sh("azfilt -Nin -Oout -as0 -ae360 -P")
    assert Path("out").read_bytes() == Path("in").read_bytes()


@pytest.mark.parametrize("extension", ["sgy", "su"])
@pytest.mark.parametrize("line", [{"Dz1000": 12_500, "Dx1000": 25_000}, {"SmpInt": 625, "UnitSc": 1e-7, "TmMsFS": 5e3}])
def test_sampling_that_the_short_words_cannot_hold(extension, line):
    given = uspjob.read(write_usp("in", noise(3, 9), line=line))
    uspjob.write(f"out.{extension}", given)
    found = uspjob.read(f"out.{extension}")
    assert_close(found.axis, given.axis, 1e-7)
    assert found.line.get("Dx1000", 0) == line.get("Dx1000", 0)


@pytest.mark.parametrize("size", [300, 1100, 1700, 2900, 2**22])
def test_short_records_are_padded_wherever_the_blocks_are_cut(size, block_bytes):
    block_bytes(size)
    present = np.arange(7) < np.array([7, 2, 5, 1, 1, 6, 3, 7, 2])[:, None]
    wanted = noise(9, 7, 5) * present[..., None]
    write_su("in", wanted[present], {(9, "i"): np.nonzero(present)[0] + 1})
    uspjob.write("out.usp", uspjob.read("in"))
    found = read_usp("out.usp")
    assert np.array_equal(found.samples, wanted.reshape(-1, 5))
    assert np.array_equal(found.words["StaCor"] != DEAD, present.ravel())


def test_very_long_traces():
    samples = noise(2, 70_000)
    sh(f"uspjob convert {write_usp('in', samples)} out.sgy")
    with segyio.open("out.sgy", ignore_geometry=True) as file:
        assert np.array_equal(file.trace.raw[:], samples)
    assert "SU holds at most 65535" in sh("uspjob convert in out.su", 1).err


def test_large_values_survive_between_segy_and_su_and_saturate_in_usp():
    write_segy("in", noise(4, 5), {(37, "i"): [70_000, -70_000, 5, 6]})
    assert sh("uspjob convert in out.su").err == ""
    assert list(uspjob.read("out.su").headers["DstSgn"]) == [70_000, -70_000, 5, 6]
    assert sh("uspjob convert out.su out.usp").err.count("DstSgn") == 1
    assert list(read_usp("out.usp").words["DstSgn"]) == [32767, -32768, 5, 6]


def test_an_index_that_does_not_fit_usp():
    write_segy("in", noise(4, 5), {(189, "i"): [40_000, 40_000, 40_001, 40_001]})
    assert "--header LinInd=none" in sh("uspjob convert in out.usp", 1).err and listing() == ["in"]
    assert sh("uspjob convert in out.usp --header LinInd=none").err == ""
    assert list(uspjob.stack3d("in").headers["LinInd"]) == [40_000, 40_001]
    write_segy("in", noise(4, 5), {(189, "i"): 2**30}, {(3501, "B"): 0})
    assert "revision 0" in sh("uspjob convert in out.usp").err and not read_usp("out.usp").words["LinInd"].any()


def test_the_format_follows_the_flag_then_the_extension_then_the_input():
    write_su("in.sgy", noise(4, 5))
    for flags, name, size in [("", "a", 1040), ("", "a.SEGY", 4640), ("--format su", "a.usp", 1040)]:
        sh(f"stat3d -Nin.sgy -AMEAN{name} {flags}")
        assert Path(name).stat().st_size == size


@pytest.mark.parametrize("given, made", [("sgy", "sgy"), ("su", "su"), ("sgy", "usp"), ("usp", "sgy"), ("su", "sgy")])
@pytest.mark.parametrize(
    "program, options",
    [
        ("azfilt", {"start": 0, "end": 100, "mark_dead": True}),
        ("stack3d", {"per_sample": True}),
        ("stackc", {"tr": 3}),
        ("stat3d", {"tskip": 20, "tstart": 30}),
        ("piestkt", {"cards": deck()}),
    ],
)
def test_every_program_gives_the_same_in_every_format(program, options, given, made):
    headers = {"DphInd": np.arange(48) // 8 + 1, "SrPtXC": np.arange(48) - 20, "SrPtYC": 9, "StaCor": np.zeros(48)}
    headers["StaCor"][11] = DEAD
    line = {"Dx1000": 10_000, "Dz1000": 5000}
    write_usp("start", noise(6, 8, 40), headers, line)
    write_usp("speed", 2000 + 50 * np.abs(noise(8, 40)), line=line)
    for name in ("start", "speed"):
        uspjob.write(f"{name}.{given}", uspjob.read(name))
    for output, end in (("wanted", ""), (f"out.{made}", f".{given}")):
        velocity = {"velocity": f"speed{end}"} if program == "piestkt" else {}
        getattr(uspjob, program)(f"start{end}", output, **options, **velocity)
    found, wanted = uspjob.read(f"out.{made}"), uspjob.read("wanted")
    assert np.array_equal(found.samples, wanted.samples) and np.array_equal(found.axis, wanted.axis)
    assert all(np.array_equal(found.headers[name], wanted.headers[name]) for name in ("StaCor", "FoldNm", "DphInd"))


def test_stat3d_of_f3_opens_in_segyio_as_the_same_cube(shared):
    sh(f"stat3d -N{shared}/segy/f3.sgy -AMEANout.sgy")
    with segyio.open("out.sgy") as found, segyio.open(shared / "segy/f3.sgy") as given:
        assert segyio.tools.cube(found).shape == (23, 18, 75) and found.text[0] == given.text[0]
        for axis in ("ilines", "xlines", "samples"):
            assert np.array_equal(getattr(found, axis), getattr(given, axis))
        assert np.array_equal(found.trace.raw[:], uspjob.stat3d(shared / "usp/f3.usp").samples)
