"""What a header knows must reach the next program, in every format: units, fractions, start times, weights, codes."""

from pathlib import Path

import numpy as np
import pytest
import segyio

import uspjob
from tests.support import twins
from tests.support.files import noise, read_usp, su_bytes, write_segy, write_su, write_usp
from tests.support.hearing import said_by
from tests.support.plain import assert_close
from uspjob import DataError, DataSet, DataWarning, UsageError, Vels

FORMATS = ["usp", "segy", "su"]


@pytest.mark.parametrize("unit", [1, 2])
@pytest.mark.parametrize("format", FORMATS)
def test_a_known_unit_survives_and_another_is_not_joined_to_it(format, unit):
    for name, code in (("a", unit), ("b", 3 - unit)):
        uspjob.trgain(write_segy("in", noise(2, 9), binary={(3255, "h"): code}), name, balance=True, format=format)
    uspjob.trgain("a", "back.sgy", balance=True)
    assert Path("back.sgy").read_bytes()[3254:3256] == bytes([0, unit])
    with pytest.raises(DataError, match="its lengths are in feet, but those of . are in metres"):
        uspjob.read(["a", "b"])
    assert uspjob.read(["a", "b"], length_unit="ft").line["UnitFl"] == 0


@pytest.mark.parametrize("format", FORMATS)
def test_the_water_and_a_model_follow_a_line_in_feet(format):
    survey = twins.marine(0)
    uspjob.cmpbin(twins.Twin(feet=True).write("in", survey), "feet", format=format)
    metres = uspjob.trdecon(twins.Twin().write("metres", survey), sea_floor=True)
    assert_close(uspjob.trdecon("feet", sea_floor=True).samples, metres.samples, 1e-3)
    uspjob.cmpdix("feet", "model", velocity=[Vels(1, 0, 5000)])
    with pytest.raises(DataError, match="model: its lengths are in ft, but the line's are in m"):
        uspjob.pwsynth("metres", velocity="model")


def test_an_old_usp_file_whose_zero_may_be_unset_opens_and_is_doubted():
    write_usp("old", noise(2, 9)), write_usp("metres", noise(2, 9), line={"UnitFl": 1})
    uspjob.trgain("old", "copy", balance=True), uspjob.trgain("copy", "copy.sgy", balance=True)
    assert read_usp("copy").line["UnitFl"] == 0 and Path("copy.sgy").read_bytes()[3254:3256] == b"\0\0"
    with pytest.warns(DataWarning, match="old: its UnitFl is 0, which means feet or that it was never set"):
        assert len(uspjob.read(["old", "metres"])) == 4


@pytest.mark.parametrize("stated, offsets_in, unit", [(2, 0, 0), (2, 0.3048, 0), (0, 0.3048, 0), (0, 1, 1), (1, 1, 1)])
def test_longitudes_become_lengths_in_the_lines_own_unit(stated, offsets_in, unit):
    """On the equator, at a zone's middle, a second of arc is 30.922 m times 0.9996."""
    seconds, metres = np.arange(1, 9), 30.91 * np.arange(1, 9)
    words = {(71, "h"): 1, (89, "h"): 2, (73, "i"): 10800, (81, "i"): 10800 + seconds, (77, "i"): 1, (85, "i"): 1}
    words[37, "i"] = np.rint(metres / offsets_in) if offsets_in else 0
    found = uspjob.cmpbin(write_segy("in", noise(8, 9), words, {(3255, "h"): stated}))
    assert found.line["UnitFl"] == unit and np.abs(found.headers["DstSgn"] * (unit or 0.3048) - metres).max() < 0.05


@pytest.mark.parametrize("order", ["big", "little"])
def test_usp_keeps_the_fractions_of_lengths_where_it_has_room(order):
    lengths = {"SrPtXC": [0.25, -7.5, 3], "RcPtYC": [1e6 + 0.125, 2, 3], "GrpElv": [10.4, 0, 3]}
    uspjob.write("a", DataSet(noise(3, 4), lengths | {"TVPT20": [0, 9, 0]}), byte_order=order)
    assert list(read_usp("a").words["SrPtXC"]) == [0, -8, 3] and not read_usp("a").rows[2, 100:180].any()
    uspjob.trgain("a", "b.sgy", balance=True)
    for found in map(uspjob.read, ("a", "b.sgy")):
        assert [found.headers[word][0] for word in lengths] == [each[0] for each in lengths.values()]
    assert uspjob.read("a").headers["TVPT20"][1] == 9


@pytest.mark.parametrize("start", [40_000, -40_000, 10.5, 32_767])
def test_a_start_time_that_su_cannot_hold_comes_back(start):
    uspjob.write("in.usp", DataSet(noise(2, 90), line={"SmpInt": 4, "TmMsFS": start}))
    said = said_by(
        f"uspjob convert in.usp a.su\ntredit -Na.su -Ob.su --window={start + 8}:99999\nuspjob convert b.su c.usp"
    )
    assert [uspjob.read(name).axis[0] for name in ("a.su", "b.su", "c.usp")] == [start, start + 8, start + 8]
    assert ("f1 has the true one" in said) == (start != 10.5)


@pytest.mark.parametrize("code", [2, 3, 8])
def test_the_weight_at_byte_169_is_applied_once(code):
    exponents = np.arange(4)
    write_segy("in", np.outer(3 * 2**exponents, [1, -2, 0, 5]), {(169, "h"): exponents, (21, "i"): 1}, code=code)
    said_by(
        "uspjob convert in copy.sgy\nuspjob convert in a.su\nuspjob convert in a.usp\ntrmute -Nin --delay -99 -Oa.sgy"
    )
    for name in ("in", "copy.sgy", "a.su", "a.usp", "a.sgy"):
        assert np.array_equal(uspjob.read(name).samples, np.tile([3, -6, 0, 15], (4, 1)))
    assert list(uspjob.stack3d("in").samples[0]) == [12, -24, 0, 60] and not uspjob.read("a.sgy").headers[169].any()


def test_junk_at_byte_169_is_no_weight():
    assert uspjob.read(write_segy("in", np.ones((2, 4)), {(169, "h"): 3})).samples.min() == 1
    with pytest.warns(DataWarning, match="cannot be one"):
        assert uspjob.read(write_segy("in", np.ones((2, 4)), {(169, "h"): 15104}, code=3)).samples.min() == 1


def test_an_interpolated_trace_is_what_its_code_says_without_the_mark():
    found = uspjob.read(
        write_segy("in", noise(5, 4), {(29, "h"): np.array([1, 1, 2, 6, 14]) + 16384 * (np.arange(5) > 0)})
    )
    assert list(found.dead) == [False, False, True, True, False] and found.headers["RcComp"][4] == 2


def test_seismic_unixs_own_codes_are_named():
    assert not uspjob.trgain(write_su("in", noise(4, 8), {(29, "h"): [1, 123, 109, 123]}), balance=True).dead.any()
    with pytest.warns(DataWarning, match="are spectra"), pytest.raises(DataError, match="it holds spectra"):
        uspjob.trfilt(write_su("in", noise(4, 8), {(29, "h"): 111}), notch=50)
    Path("in").write_bytes(su_bytes(np.ones((4, 8)), {(29, "h"): 202}, code=3))
    with pytest.raises(DataError, match="are packed.*suunpack2"):
        uspjob.read("in")


@pytest.mark.parametrize("name", ["out.sgy", "out.su", "out.usp"])
def test_edits_from_python_are_written(name):
    words = {
        (37, "i"): [-30, 40],
        (71, "h"): 1,
        (69, "h"): 10,
        (73, "i"): 500,
        (85, "i"): 7,
        (41, "i"): 3,
        (45, "i"): 2,
    }
    data = uspjob.read(write_segy("in", noise(2, 4), words))
    data.headers["DstUsg"] += 5
    data.headers["SrPtXC"] = data.headers["SrPtXC"] + 0.5
    data.headers["GrpElv"] = 31.25
    uspjob.write(name, data)
    found = uspjob.read(name).headers
    assert [found[word][0] for word in ("DstSgn", "DstUsg", "SrPtXC", "RcPtYC", "GrpElv", "SrPtEl")] == [
        -35,
        35,
        500.5,
        7,
        31.25,
        20,
    ]
    if name == "out.sgy":
        with segyio.open(name, ignore_geometry=True) as file:
            assert [file.header[1][byte] for byte in (37, 71, 73, 85)] == [45, -10, 5005, 70]
    data.headers["DstSgn"] = 1
    with pytest.raises(UsageError, match="one word for both"):
        uspjob.write(name, data)


def test_an_edit_that_the_format_has_no_word_for_is_named():
    data = uspjob.read(write_segy("in", noise(2, 4)))
    data.headers["VPick1"] = 7
    with pytest.warns(DataWarning, match="SEG-Y has no word for VPick1"):
        uspjob.write("out.sgy", data)
