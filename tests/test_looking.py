"""The tools and the Python methods with which data is looked at."""

import csv
import functools
import os
from pathlib import Path

import numpy as np
import segyio

import uspjob
from tests.support.commands import sh
from tests.support.files import noise, read_usp, write_segy, write_usp
from tests.support.land import land_line
from uspjob.parameters import Span
from uspjob.pictures import spectra, views
from uspjob.plotting import figures
from uspjob.tools import plot, sheet
from uspjob.tools.tool import opened

SAMPLES, WORDS = (
    noise(6, 8),
    {(17, "i"): range(6), (37, "i"): [-5, 0, 5] * 2, (71, "h"): -10, (73, "i"): 15, (233, "i"): 77},
)


def test_headers_prints_one_title_row_and_keeps_text_text():
    os.mkdir("d"), write_segy("=1+1", SAMPLES, WORDS), write_segy("d/b.sgy", SAMPLES, WORDS)
    rows = list(csv.reader(sh("uspjob headers =1+1 offset SrPtXC 73 17 file").out.splitlines()))
    assert (
        rows[:2] == [["offset", "SrPtXC", "byte73", "byte17", "file"], ["-5", "1.5", "15", "0", "'=1+1"]]
        and len(rows) == 7
    )
    rows = list(csv.DictReader(sh("cat d/b.sgy | uspjob headers -").out.splitlines()))
    assert rows[4]["byte17_EnergySourcePoint"] == "4" and "RcPtXC" not in rows[0]
    assert "did you mean offset" in sh("uspjob headers d ofset", 2).err


def test_a_part_keeps_every_header_byte_and_words_go_by_name_or_byte():
    data = uspjob.read(write_segy("in", SAMPLES, WORDS))
    assert len(data) == 6 and data.headers["offset"] is data.headers["DstSgn"] is data.headers[37]
    uspjob.write("out", data[data.headers["offset"] >= 0][::2])
    rows = np.frombuffer(Path("in").read_bytes()[3600:], np.uint8).reshape(6, -1)
    assert Path("out").read_bytes()[3600:] == rows[[1, 4]].tobytes()
    data.headers["EnergySourcePoint"][2], data.headers["SourceX"], data.headers["235:i2"] = 99, 40, 3
    assert data.headers["SrPtXC"][0] == 4
    uspjob.write("out", data)
    with segyio.open("out", ignore_geometry=True) as file:
        assert [file.header[2][byte] for byte in (17, 73)] == [99, 40] and Path("out").read_bytes()[
            3834:3836
        ] == b"\0\3"


def test_part_of_a_file_is_read_alone_and_usp_records_stay_true(traces_read):
    write_usp("in", samples := noise(400, 3, 2000))
    part = uspjob.read("in", traces=slice(30, 36))
    assert np.array_equal(part.records(), samples[10:12]) and sum(traces_read) < 20
    uspjob.write("out", part[[5, 0, 1]])
    assert (
        np.array_equal(read_usp("out").samples, samples.reshape(-1, 2000)[[35, 30, 31]])
        and read_usp("out").line["NumTrc"] == 3
    )


def test_xarray_has_named_axes():
    cube = uspjob.DataSet(
        SAMPLES[:5], {"LinInd": [3, 3, 3, 4, 4], "DphInd": [7, 8, 9, 7, 9]}, {"SmpInt": 2}
    ).to_xarray()
    assert cube.dims == ("inline", "crossline", "time") and cube.sel(inline=4, crossline=9, time=6) == SAMPLES[4, 3]
    assert cube.sel(inline=4, crossline=8).isnull().all()
    assert uspjob.DataSet(SAMPLES, {"DstSgn": 5}, {"Dz1000": 5000}).to_xarray().DstSgn.dims == ("trace",)
    waves = uspjob.pwsynth(land_line(stations=9).name, reference_velocity=1500, angles="-2:2:2").to_xarray()
    assert waves.dims == ("angle", "distance", "time") and list(waves.angle) == [-2, 0, 2]


def drawn(names, **flags):
    settings = plot.Plot(**flags)
    subjects = [figures.Subject(name, functools.partial(opened, "plot", name, settings)) for name in names]
    return figures.figure(settings, subjects).axes


def test_what_the_new_pictures_show():
    line = land_line(stations=12, roll=50)
    uspjob.trgain("shots", "gained", power=1), uspjob.cmpbin("shots", "binned")
    images = [
        each.images[0].get_array()
        for each in drawn(["shots", "gained"], difference=True, clip=100, records=Span(2, 3))[:3]
    ]
    assert images[0].shape == (330, 24) and np.allclose(images[2], images[0] - images[1], atol=1e-5)
    levels = np.std(drawn(["shots"], balance=True, clip=100)[0].images[0].get_array(), axis=0)
    assert np.allclose(levels, 1, atol=0.01) and np.abs(drawn(["shots"], agc=200.0)[0].images[0].get_array()).max() < 8
    assert len({each.images[0].get_clim() for each in drawn(["shots", "gained"], own_scales=True)[:2]}) == 2
    assert [len(each.get_xdata()) for each in drawn(["binned"], map=True)[0].lines] == [12, 6]
    assert drawn(["binned"], map=True)[0].collections[0].get_array().sum() == len(line.samples)
    wave = views.View(
        "", np.sin(2 * np.pi * 40 * np.arange(500)[None] * 0.002), views.Axis(""), views.Axis("Time", 0, 2)
    )
    assert max(spectra.figure([wave]).axes[0].lines[0].get_xydata(), key=lambda point: point[1])[0] == 40
    assert (
        uspjob.DataSet(SAMPLES + 2000, line={"Dz1000": 5000})
        .plot("model.png")
        .axes[1]
        .get_ylabel()
        .startswith("Velocity")
    )
    assert (
        "their grids differ"
        in sh("tredit -Nshots --window 0:99 -Ocut; uspjob plot shots cut --difference -o a.png", 1).err
    )


def test_a_window_an_axis_of_offset_or_distance_and_the_elevations():
    line = land_line(stations=12, hills=9)
    uspjob.tredit("shots", "gap", kill="PrTrNm=6"), uspjob.stack3d(uspjob.cmpbin("shots"), "stack")
    axes = drawn(["gap"], record=2, axis="offset", window=Span(200, 400), profile=True, clip=100)[0]
    mesh, offsets = axes.collections[0], np.delete(25 * np.arange(-2, 10), 5)
    edges = mesh.get_coordinates()[0, :, 0].reshape(-1, 2)
    assert np.allclose(edges, offsets[:, None] + [-12.5, 12.5], atol=0.05) and axes.get_ylim() == (402, 198)
    assert np.allclose(mesh.get_array()[:, ::2].T, np.delete(line.samples[12:24, 50:101], 5, axis=0), atol=1e-6)
    assert np.allclose(axes.child_axes[0].lines[0].get_xydata().T, [offsets, np.delete(line.heights, 5)], atol=0.06)
    wiggles = drawn(["stack"], axis="distance", wiggle=True)[0].lines
    assert np.allclose([each.get_xdata()[0] for each in wiggles], 12.5 * np.arange(22), atol=0.1)
    points = drawn(["shots"], elevations=True)[0].lines[0].get_xydata()
    assert np.allclose(points.T, [25 * np.arange(12), line.heights], atol=0.06)
    assert "one offset" in sh("uspjob plot stack --axis offset -o a.png", 1).err
    assert "lies outside its traces" in sh("uspjob plot stack --window 5000:6000 -o a.png", 1).err


def test_the_sheet_shades_stack_and_image_and_names_their_gains(demo):
    names = {"stack": "stack", "signal": "signal", "model": "velocity", "image": "image"}
    settings = sheet.Sheet(**{flag: str(demo / f"land/{name}.sgy") for flag, name in names.items()})
    stack, _, image = (axes for axes in sheet._figure(settings, []).axes if axes.images)
    assert "AGC of 670 ms" in stack.get_title() and "gain" in image.get_title()
    # The first reflector lies at 300 ms and 270 m, and above it there is only the first break.
    for axes, places in ((stack, (40, 300)), (image, (36, 270))):
        veil, bottom = axes.images[1].get_array()[:, 100, 3], max(axes.images[1].get_extent()[2:])
        assert [veil[round(len(veil) * each / bottom)] > 0.5 for each in places] == [True, False]


def test_the_short_usage_only_names_the_shared_flags():
    short, full = sh("stack3d '-?'").err, sh("stack3d --help").err
    assert "--threads" in short and "-sem " in short and "threads to use" not in short and "threads to use" in full
