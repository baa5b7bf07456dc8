"""The original programs on data that is not quite what they expect, and what -V says of their work."""

import re
from pathlib import Path

import numpy as np
import pytest

import uspjob
from tests.support.commands import deck, sh
from tests.support.files import noise, write_usp
from tests.support.hearing import said_by
from tests.support.land import land_line
from tests.support.plain import assert_close
from tests.support.surveys import correlation
from uspjob import DataError, DataSet, DataWarning

LINE, CROSSLINE = np.indices((7, 9)).reshape(2, -1) + 1


@pytest.mark.parametrize("first, alpha", [(500, 1), (-10, 0.5), (-10, -1), (2, -1)])
def test_piestkts_gain_counts_from_the_first_depth(first, alpha):
    data = DataSet(np.ones((2, 9)), line={"Dz1000": 5000, "TmMsFS": first})
    depths = [max(depth, 0) or (5 if alpha < 0 else 0) for depth in first + 5.0 * np.arange(9)]
    assert_close(uspjob.piestkt(data, cards=deck((0,), (alpha,), None, None)).samples[0], np.power(depths, alpha))


def test_the_band_that_catpat_suggests_spares_the_image(demo):
    text = sh(f"catpat piestkt {demo}/angles.usp").out.replace("-VT", f"-VT{demo}/")
    said_by(text + re.sub(r"(?m)^(FILT.*\n.{40}).*", r"\1      65.0      80.0", text).replace("-Opie", "-Owide"))
    assert correlation(uspjob.read("piestack.usp").samples, uspjob.read("widestack.usp").samples) > 0.995


def cube(**line):
    return DataSet(noise(7, 9, 5), {"LinInd": LINE, "DphInd": CROSSLINE}, {"SmpInt": 4} | line)


@pytest.mark.parametrize("route", ["python", "stack3d", "stack3d to SEG-Y", "stale"])
def test_stat3d_after_a_sort_by_crossline(route):
    data, order = cube(ILClIn=10, CLClIn=30), np.lexsort((LINE, CROSSLINE))
    wanted, given = uspjob.stat3d(data, aplength=30, apwidth=30).samples[order], data[order]
    if route.startswith("stack3d"):
        uspjob.stack3d(given, given := "in.sgy" if "SEG-Y" in route else "in.usp")
    elif route == "stale":
        given.line |= {"NumTrc": 9, "NumRec": 7}
        uspjob.write("in", given)
        assert "the 9 runs of DphInd are taken" in said_by("stat3d -Nin -Oout -aplength30 -apwidth30")
    found = uspjob.read("out") if route == "stale" else uspjob.stat3d(given, aplength=30, apwidth=30)
    assert_close(found.samples, wanted)


def test_stat3d_warns_of_shuffled_bins():
    with pytest.warns(DataWarning, match="not in lines of LinInd or DphInd"):
        uspjob.stat3d(cube()[np.random.default_rng(0).permutation(63)])


@pytest.mark.parametrize("format", ["usp", "segy", "su"])
@pytest.mark.parametrize("axes", [(1, 2, 0), (1, 0, 2), (0, 1, 2)], ids=["by trace", "by line", "by volume"])
def test_stat3d_smooths_each_component_apart(format, axes):
    values, flags = noise(3, 7, 9, 6), {"tstart": 4, "tskip": 8, "aplength": 10, "apwidth": 60, "fdead": True}
    line, is_dead = {"SmpInt": 4, "ILClIn": 10, "CLClIn": 30}, np.random.default_rng(1).random((3, 63)) < 0.1
    words = {"RcComp": np.arange(1, 4)[:, None], "LinInd": LINE, "DphInd": CROSSLINE, "StaCor": 30000 * is_dead}
    words = {name: np.broadcast_to(each, (3, 63)) for name, each in words.items()}
    alone = [DataSet(values[n], {name: each[n] for name, each in words.items()}, line) for n in range(3)]
    wanted = np.concatenate([uspjob.stat3d(each, **flags).samples for each in alone])
    order = np.arange(189).reshape(3, 7, 9).transpose(axes).ravel()
    mixed = values.reshape(189, 6)[order].reshape(21 if axes[2] else 7, -1, 6)
    words = {name: each.ravel()[order] for name, each in words.items() if (name, format) != ("LinInd", "su")}
    uspjob.write("in", DataSet(mixed, words, line), format=format)
    length = mixed.shape[1] if format == "su" else None
    uspjob.stat3d("in", "out", **flags, ildm=10, cldm=30, traces_per_record=length)
    found = uspjob.read("out")
    assert_close(found.samples, wanted[order])
    assert found.axis.tolist() == [4, 12, 20]


def test_stat3d_refuses_components_in_no_order():
    data = cube()
    data.headers["RcComp"] = np.random.default_rng(0).integers(1, 4, 63)
    with pytest.raises(DataError, match="3 components, which would be mixed; choose one with tredit --component"):
        uspjob.stat3d(data)


def test_verbose_gives_the_values_that_were_used():
    uspjob.write("cube", cube(ILClIn=10, CLClIn=30))
    said = sh("stat3d -Ncube -Oout -V -tstart3 -tskip5 -apheight9 -aplength27 -apwidth5").err
    assert "-tstart 4 -tskip 4 -tend 16 -apheight 8 -aplength 20 -apwidth 30" in said
    write_usp("in", noise(3, 4, 20)), write_usp("speed", np.linspace(1234, 2000, 20))
    Path("deck").write_text(deck(filt=(10, 5, 4, 10, 45, 60), angles=((1, -7, 10, 1), (3, 9))))
    said = sh("piestkt -Nin -Oout -VTspeed --cards deck -V").err
    assert "vmin is 1234" in said and re.findall(r"record \d: angle (\S+),", said) == ["-7", "1", "9"]


def test_stackc_says_when_its_records_are_not_the_bins():
    write_usp("in", noise(3, 8, 5), {"DphInd": np.arange(24) // 3 + 1})
    with pytest.warns(DataWarning, match="different CDPs are summed"):
        uspjob.stackc("in")
    assert len(uspjob.stackc("in", record_key="DphInd")) == 8


@pytest.mark.parametrize("format", ["segy", "su", "usp"])
def test_a_stack_is_not_taken_for_shots(format):
    uspjob.stack3d(uspjob.cmpbin(land_line(stations=20).name), "stack", format=format)
    for program, options in (
        (uspjob.pwsynth, {"reference_velocity": 2000}),
        (uspjob.cmpbin, {}),
        (uspjob.shotsrme, {}),
    ):
        with pytest.raises(DataError, match="stack: it is a stack"):
            program("stack", **options)


@pytest.mark.parametrize("format", ["segy", "su", "usp"])
def test_files_on_different_grids_are_not_picked_or_stacked_together(format):
    data = uspjob.read(land_line(stations=60).name)
    is_early = data.headers["PrRcNm"] < 24
    for name, rows in (("a", is_early), ("b", ~is_early)):
        uspjob.cmpbin(data[rows], name, format=format)
        uspjob.write(f"same-{name}", uspjob.cmpbin(data)[rows], format=format)
    for program in (uspjob.cmpvel, uspjob.stack3d):
        with pytest.raises(DataError, match="b: it was not binned on the grid of a"):
            program(["a", "b"])
    assert_close(uspjob.stack3d(uspjob.cmpbin(["a", "b"])).samples, uspjob.stack3d(["same-a", "same-b"]).samples)
