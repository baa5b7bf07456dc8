"""3D and three-component surveys from raw shots."""

from pathlib import Path

import numpy as np
import pytest
import segyio

import catpat
import uspjob
from tests.support.commands import environment, listing, sh, startjob
from tests.support.files import noise
from tests.support.land import hyperbolas, peak_times, ricker, write_survey
from tests.support.plain import assert_close, rms
from uspjob import Grid, Vels
from uspjob.tools.sheets import area, components

ORIGIN, ALONG = 6e5 + 4.5e6j, np.exp(1j * np.radians(60))


def patch(name="shots", anisotropy=0.0, statics=0.0, hills=0):
    """Receiver lines on a bearing of 30 degrees. The fast direction is 22.5 degrees counterclockwise from +X."""
    receivers = (40 * np.arange(24) + 160j * np.arange(6)[:, None]).ravel()
    sources = (20 + 160 * np.arange(6)[:, None] + 1j * (30 + 60 * np.arange(13))).ravel()
    shot, channel = np.indices((len(sources), len(receivers))).reshape(2, -1)
    local, (start, end) = (
        (sources[shot] + receivers[channel]) / 2,
        ORIGIN + ALONG * np.array([sources[shot], receivers[channel]]),
    )
    random, heights = (
        np.random.default_rng(0),
        [200 + hills * np.sin(each.real / 40) * np.cos(each.imag / 50) for each in (sources[shot], receivers[channel])],
    )
    delays = random.normal(0, statics, len(sources))[shot] + random.normal(0, statics, len(receivers))[channel]
    offsets = np.abs(end - start) / (1 + anisotropy * np.cos(2 * (np.angle(end - start) - np.radians(22.5))))
    samples = hyperbolas(
        offsets, [(0.3, 1900), (0.5, 2100)], 180, delays=delays + (sum(heights) - 400) / 1800
    ) + 0.05 * noise(len(shot), 180)
    write_survey(
        name,
        samples,
        start,
        end,
        {(45, "i"): np.rint(10 * heights[0]), (41, "i"): np.rint(10 * heights[1]), (69, "h"): -10},
    )
    return local, delays


@pytest.mark.parametrize("format", ["segy", "su", "usp"])
def test_a_fitted_grid_has_the_surveys_bearing_and_its_card_gives_the_same_bins(format):
    local, _ = patch()
    said = sh(f"cmpbin -Nshots -Ofitted --format {format}").err
    Path("grid").write_text(said[said.index("GRID") :])
    fitted, given = uspjob.read("fitted"), uspjob.cmpbin("shots", card_file="grid")
    assert fitted.line["GridAz"] == pytest.approx(30, abs=0.01) and fitted.line["ILClIn"] == 20
    assert np.array_equal(fitted.headers["DphInd"], np.rint((local.real - 10) / 20) + 1)
    assert all(np.array_equal(fitted.headers[word], given.headers[word]) for word in ("LinInd", "DphInd"))
    sh("cat fitted | tredit --keep LinInd=5:6 | stack3d | stat3d -aplength40 -apwidth60 -Opart.sgy")
    assert segyio.tools.cube("part.sgy").shape == (given.line["MxLnIn"], given.line["MxDpIn"], 180)


def test_traces_off_a_given_grid_are_counted_and_one_past_the_limit_is_refused():
    local, _ = patch()
    corner = ORIGIN + ALONG * (210 + 215j)
    with pytest.warns(uspjob.DataWarning, match="off the grid") as said:
        found = uspjob.cmpbin("shots", cards=[Grid(corner.real, corner.imag, 30, 20, 40, 10, 5)])
    is_off = (np.abs(local.real - 300) > 100) | (local.imag < 194) | (local.imag > 394)
    assert abs(found.dead.sum() - is_off.sum()) < 0.02 * len(local) and f" {found.dead.sum()} of its" in str(
        said[0].message
    )
    with pytest.raises(uspjob.UsageError, match="past the limit"):
        uspjob.cmpbin("shots", cards=[Grid(0, 0, 0, 1, 1, 30_000, 30_000)])
    assert "past the limit" in sh("cmpbin -Nshots -Oout --dx 0.01 --dy 0.01", 1).err and "out" not in listing()


def test_statics_and_velocities_over_an_area():
    _, delays = patch(statics=0.003, hills=8)
    data = uspjob.trstatic(uspjob.cmpbin("shots"), datum=200, replacement_velocity=1800)
    aligned = uspjob.cmpstatic(data, velocity=uspjob.cmpvel(data))
    assert rms(aligned.headers["StaCor"] - data.headers["StaCor"] + 1000 * (delays - delays.mean())) < 0.45 * rms(
        1000 * delays
    )
    cards = uspjob.cmpvel(aligned)
    stack = uspjob.stack3d(uspjob.cmpnmo(aligned, velocity=cards))
    assert (
        len({card.inline for card in cards}) > 1
        and np.median(np.abs(peak_times(stack.samples[stack.headers["FoldNm"] > 5], 0.5) - 0.5)) < 0.003
    )


def test_the_sectors_lie_on_one_grid_add_up_and_show_the_fast_direction():
    import xarray

    patch(anisotropy=0.04)
    assert "over 100% of the area" in startjob(catpat.pattern("sectors"), arguments="shots").out
    assert np.abs(uspjob.read("prepared.sgy").headers["StaCor"]).max() < 1
    stack, sectors = uspjob.read("stack.sgy"), [uspjob.read(f"sector{start}.sgy") for start in (0, 45, 90, 135)]
    assert_close(sum(each.samples for each in sectors), stack.samples, 1e-4)
    assert np.array_equal(sum(each.headers["FoldNm"] for each in sectors), stack.headers["FoldNm"])
    assert np.median(np.abs(peak_times(stack.samples[stack.headers["FoldNm"] > 5], 0.5) - 0.5)) < 0.003
    migrated = uspjob.read("migrated.sgy")
    assert all(np.array_equal(migrated.headers[word], stack.headers[word]) for word in ("LinInd", "DphInd", "CDPBCX"))
    assert np.median(np.abs(peak_times(migrated.samples[stack.headers["FoldNm"] > 5], 0.5) - 0.5)) < 0.003
    times = [peak_times(each.samples.sum(axis=0), 0.5)[0] for each in sectors]
    assert np.argmin(times) == 0 and np.argmax(times) == 2 and {"fold0.png", "smooth135.sgy"} <= set(listing())
    drawn = area.rows_of("stack.sgy", "signal.sgy", ["sector0.sgy", "sector90.sgy"])
    delays = drawn[1][2].values[:, 125]
    assert np.diff(delays)[0] == pytest.approx(1000 * (times[2] - times[0]), rel=0.3) and "survey.png" in listing()
    assert np.nanmedian(drawn[2][0].values) < 0 < np.nanmedian(drawn[2][1].values)
    assert drawn[1][0].belief[:, 125].mean() > 0.9 > 0.01 > drawn[1][0].belief[:, 170].mean()
    cube = xarray.open_dataset(
        "smooth45.sgy",
        engine="sgy_engine",
        dim_byte_fields={"iline": 189, "xline": 193},
        extra_byte_fields={"cdp_x": 181, "cdp_y": 185},
    )
    cube.segysak.scale_coords()
    corners = ((cube.cdp_x + 1j * cube.cdp_y).values[[0, 0, -1, -1], [0, -1, 0, -1]] - ORIGIN) / ALONG
    assert np.abs(corners - np.array([10 + 15j, 870 + 15j, 10 + 775j, 870 + 775j])).max() < stack.line["CLClIn"] / 2 + 1


@pytest.mark.parametrize("anisotropy, statics, stretch", [(0.04, 0, 50), (0.04, 0.003, 15), (0, 0.003, 15)])
def test_statics_neither_take_up_a_variation_with_azimuth_nor_make_one(anisotropy, statics, stretch):
    _, delays = patch(anisotropy=anisotropy, statics=statics)
    picks = [Vels(1, 300, 1900), Vels(1, 500, 2100)]
    aligned = uspjob.cmpstatic(uspjob.cmpbin("shots"), velocity=picks, stretch=stretch)
    assert rms(aligned.headers["StaCor"] + 1000 * (delays - delays.mean())) < 1
    patch(anisotropy=anisotropy)
    ends = [aligned.headers[f"{end}PtXC"] + 1j * aligned.headers[f"{end}PtYC"] for end in ("Sr", "Rc")]
    sectors = np.degrees(np.angle(ends[0] - ends[1])) % 180 // 45
    found, true = (
        np.diff([peak_times(corrected[sectors == each].sum(axis=0), 0.5)[0] for each in (0, 2)])[0]
        for corrected in (uspjob.cmpnmo(each, velocity=picks).samples for each in (aligned, uspjob.cmpbin("shots")))
    )
    assert abs(found - true) <= 0.0008 and (true > 0.005) == bool(anisotropy)


def test_reciprocal_sectors_with_open_ends_take_each_trace_once():
    steps = np.array([1, 1 + 1j, 1j, -1 + 1j, -1, -1 - 1j, -1j, 1 - 1j, 0, 2 + 1j]) * 100
    write_survey("in", np.ones((10, 2)), 500 + steps, 500 + 0 * steps)
    kept = [
        uspjob.azfilt("in", start=at, end=at + 45, passes=True, reciprocal=True, open_end=True).samples[:, 0]
        for at in (0, 45, 90, 135)
    ]
    assert np.array_equal(kept, np.eye(4)[[0, 1, 2, 3, 0, 1, 2, 3, 0, 0]].T)


def converted(names, coded=True, bearing=30):
    """A wave that moves the ground away from the source, under a line on a bearing of 30 degrees."""
    shot, channel = np.indices((20, 40)).reshape(2, -1)
    offsets, turn = 30.0 * channel - 60 * shot + 15, np.radians(30 - bearing)
    wave = hyperbolas(offsets, [(0.7, 1500)], 250, peak=20) * np.sign(offsets)[:, None]
    parts = [
        (12, ricker(np.arange(250) * 0.004 - 0.2 + 0 * wave)),
        (14, wave * np.cos(turn)),
        (13, wave * np.sin(turn)),
    ]
    ends = [ORIGIN + ALONG * 60 * shot, ORIGIN + ALONG * (60 * shot + offsets)]
    for name, own in zip(names, np.array_split(np.arange(3), len(names)), strict=True):
        samples = np.stack([parts[n][1] for n in own], axis=1).reshape(-1, 250)
        codes = np.tile([parts[n][0] if coded else 1 for n in own], len(shot))
        write_survey(
            name,
            samples + 0.02 * noise(*samples.shape, seed=own[0]),
            *(each.repeat(len(own)) for each in ends),
            {(29, "h"): codes},
        )
    return 60 * shot + offsets * 2 / 3


@pytest.mark.parametrize(
    "names, coded, bearing, rotation",
    [(["a"], True, 30, ""), ([*"abc"], True, 100, "--bearing 100"), ([*"abc"], False, 30, "--order z,x,y")],
)
def test_a_converted_wave_stacks_on_the_radial_and_vanishes_on_the_transverse(names, coded, bearing, rotation):
    points = converted(names, coded, bearing)
    startjob(catpat.pattern("components"), arguments=" ".join(names), env=environment(rotation=rotation))
    stack, prepared = uspjob.read("stack.sgy"), uspjob.read("prepared.sgy")
    radial, transverse = (
        stack.samples[(stack.headers["RcComp"] == code) & (stack.headers["FoldNm"] > 8), 175] for code in (17, 16)
    )
    assert len(radial) > 20 and radial.min() > 0.5 and rms(transverse) < 0.02
    titles = [view.title for view in components.side_by_side("stack.sgy")]
    assert [title.split(",")[0] for title in titles] == ["Vertical", "Transverse", "Radial"] and "line.png" in listing()
    centres = (prepared.headers["CDPBCX"] + 1j * prepared.headers["CDPBCY"] - ORIGIN) / ALONG
    assert np.abs(centres[::3] - np.sort(points)).max() < 1


def test_a_missing_component_is_named():
    converted([*"abc"])
    assert "no crossline component" in sh("trrotate -N a b -Oout", 1).err and "out" not in listing()
    assert "40 traces lack the other" in sh("tredit -N a b c --kill PrRcNm=1,RcComp=1 | trrotate -Oout").err


def test_stat3d_takes_its_spacings_from_the_bin_centres():
    line, crossline = np.indices((7, 9)).reshape(2, -1)
    data = uspjob.DataSet(
        noise(7, 9, 5), {"CDPBCX": 1000 + 20 * crossline - 30 * line, "CDPBCY": 1000 + 15 * crossline + 40 * line}
    )
    assert np.array_equal(
        uspjob.stat3d(data, aplength=50, apwidth=50).samples,
        uspjob.stat3d(data, aplength=50, apwidth=50, ildm=25, cldm=50).samples,
    )
