"""piestkt's steps around the filter: selection, weights, mix, power stack, gain and headers."""

import contextlib

import numpy as np
import pytest

import uspjob
from tests.support.commands import deck, given_as
from tests.support.files import DEAD, noise, read_usp, write_usp
from tests.support.plain import assert_close, signed

LINE = {"Dx1000": 10_000, "Dz1000": 5000}
DATA = noise(7, 24, 50)
WEIGHTS = np.array([1, 0.5, 2, -1, 0, 3, 1.5])
ANGLES = [(number + 1, 8 * number - 20, 30, weight) for number, weight in enumerate(WEIGHTS)]


def run(data=DATA, headers=None, line=None, way="file", velocity=None, **cards):
    write_usp("in.usp", data, headers, {**LINE, **(line or {})})
    write_usp("v.usp", np.linspace(2000, 3000, 50) if velocity is None else velocity)
    with given_as(way, "in.usp") as name:
        uspjob.piestkt(name, "out.usp", velocity="v.usp", cards=deck(**cards))
    return read_usp("out.usp")


def mixed(records):
    return np.concatenate([(records[:, :-1] + records[:, 1:]) / 2, records[:, -1:]], axis=1)


@pytest.mark.parametrize("mix", [0, 1])
@pytest.mark.parametrize("power", [1, 2, 3, 0.5, 1.7, 9])
@pytest.mark.parametrize("itype", [0, 1])
def test_weights_mix_and_power_stack_equal_their_formula(itype, power, mix):
    records = DATA
    if itype:
        records = np.array([run(DATA[n], angles=[(1, *ANGLES[n][1:3], 1)]).samples for n in range(7)])
    records = records * WEIGHTS[:, None, None]
    total = signed(mixed(records) if mix else records, power).sum(axis=0)
    found = run(pies=(itype, 0, 0, 0, 0, mix, power), angles=ANGLES).samples
    # Compared before the root, which would magnify rounding where the sum passes through zero.
    assert_close(signed(found, power), total, 1e-4)


@pytest.mark.parametrize("size, power", [(1e30, 2), (1e30, 5), (1e-30, 5), (1e30, 40), (1e-30, 40), (1e30, 0.5)])
def test_large_and_small_amplitudes_neither_overflow_nor_vanish(size, power):
    wanted = (np.abs(DATA).astype(float) ** power).sum(axis=0) ** (1 / power) * size
    assert_close(run(np.abs(DATA) * size, pies=(0, 0, 0, 0, 0, 0, power), angles=None).samples, wanted)


@pytest.mark.parametrize("way", ["file", "pipe"])
@pytest.mark.parametrize(
    "fields, chosen",
    [((), slice(7)), ((0, 0, 0), slice(7)), ((2, 6, 2), slice(1, 6, 2)), ((3, 3), slice(2, 3)), ((1, None, 4), [0, 4])],
)
def test_record_selection(way, fields, chosen):
    found = run(way=way, pies=(0, *fields), angles=ANGLES)
    assert_close(found.samples, (DATA * WEIGHTS[:, None, None])[chosen].sum(axis=0))
    assert (found.line["NumRec"], found.line["NumTrc"]) == (1, 24)
    assert list(found.words["TrcNum"]) == list(range(1, 25)) and set(found.words["RecNum"]) == {1}


@pytest.mark.parametrize("alpha, xmult, expnt", [(1, 2, 0), (0.5, None, -3), (-1.5, 0, 2), (0, -4, 0.5)])
@pytest.mark.parametrize("dz", [None, 12.5])
def test_gain(alpha, xmult, expnt, dz):
    depth = np.arange(50) * (dz or 5.0)
    depth[0] = depth[1] if alpha < 0 else 0
    with pytest.warns(uspjob.DataWarning, match="DZ is 12.5, but the data has 5") if dz else contextlib.nullcontext():
        found = run(pies=(0,), gscl=(alpha, xmult, expnt), filt=(None, dz), angles=None).samples
    np.testing.assert_allclose(found, DATA.sum(axis=0, dtype=float) * (xmult or 1) * 10**expnt * depth**alpha, 1e-5)


@pytest.mark.parametrize("itype, power", [(0, 1), (1, 1), (1, 2)])
def test_dead_traces_never_contribute_and_only_one_dead_everywhere_stays_dead(itype, power):
    dead = np.zeros((7, 24), bool)
    dead[:, 5] = dead[0, 9] = dead[3, 11] = True
    cards = {"pies": (itype, 0, 0, 0, 0, 0, power), "angles": ANGLES}
    wanted = run(DATA * ~dead[..., None], **cards).samples
    wanted[5] = 0
    headers = {"StaCor": DEAD * dead, "SGRDat": np.arange(7 * 24)}
    found = run(np.where(dead[..., None], np.nan, DATA), headers, **cards)
    assert_close(found.samples, wanted)
    assert list(np.flatnonzero(found.words["StaCor"] == DEAD)) == [5]
    assert list(found.words["SGRDat"][8:11]) == [8, 33, 10]


@pytest.mark.parametrize(
    "sparse, line, full",
    [
        ([(2, -10, 20, 2), (4, 0), (6, 20, 30)], {}, [(-15, 20, 2), (-10,), (-5,), (0,), (10,), (20, 30), (30,)]),
        ([(3, 5)], {"AnglSt": -5, "AngInc": 5}, [(-5, 10, 1), (0,), (5,), (10,), (15,), (20,), (25,)]),
        (None, {"AnglSt": -6, "AngInc": 2}, [(-6, 10, 1), (-4,), (-2,), (0,), (2,), (4,), (6,)]),
    ],
)
def test_records_without_a_card(sparse, line, full):
    complete, before = [], ()
    for number, given in enumerate(full, 1):
        before = (*given, *before[len(given) :])
        complete.append((number, *before))
    assert_close(run(line=line, angles=sparse).samples, run(angles=complete).samples)


def test_cards_whose_numbers_do_not_increase_are_records_1_2_and_so_on():
    with pytest.warns(uspjob.DataWarning, match="NUM does not increase"):
        found = run(angles=[(1, *each[1:]) for each in ANGLES])
    assert_close(found.samples, run(angles=ANGLES).samples)


@pytest.mark.parametrize(
    "changes, warning",
    [
        ({"line": {"AnglSt": -30, "AngInc": 10}}, "AnglSt -30 and AngInc 10"),
        ({"filt": (None, None, 4, 10, 45, 120)}, "F4 120 is past the 100 Hz"),
    ],
)
def test_warnings(changes, warning):
    with pytest.warns(uspjob.DataWarning, match=warning):
        run(**changes)


def spoiled(values, place, value):
    values = values.copy()
    values[place] = value
    return values


@pytest.mark.parametrize(
    "changes, cause",
    [
        ({"angles": [(1, 0)]}, "angle of record 2 is not known"),
        ({"pies": (1, 8)}, "MSTRT is 8, but the last record is 7"),
        ({"pies": (1, 1, 9)}, "MEND is 9"),
        ({"line": {"Dx1000": 0}}, "no Dx1000.*DX"),
        ({"velocity": np.full((5, 50), 2000)}, "v.usp: it has 5 traces and the section has 24"),
        ({"velocity": np.full((2, 24, 50), 2000)}, "must be one record"),
        *(
            ({"velocity": spoiled(np.full((24, 50), 2e3), (3, 6), value)}, "v.usp: trace 4, sample 7")
            for value in (0, -1500, np.nan, np.inf, 1e30)
        ),
        *(({"data": spoiled(DATA, (2, 4, 9), value)}, "record 3, trace 5, sample 10") for value in (np.nan, -np.inf)),
        ({"gscl": (0, 1, 45)}, "too large"),
        ({"gscl": (0, 1, 45), "pies": (0,)}, "too large"),
        ({"gscl": (400,)}, "too large"),
    ],
)
def test_refusals(changes, cause):
    with pytest.raises(uspjob.DataError, match=cause):
        run(**changes)


def seen(pies=(1,), **more):
    """Of five random sections, one of whose traces is dead."""
    dead = DEAD * (np.arange(60) == 15)
    data = uspjob.DataSet(noise(5, 12, 40), {"StaCor": dead}, {"AnglSt": -20, "AngInc": 10, "RefVel": 2400})
    data.line |= {"Dx1000": 10_000, "Dz1000": 5000}
    cards = deck(pies, more.pop("gscl", None), angles=[(1, None, 30, 1), (3, None, 30, more.pop("weight", 1))])
    result = uspjob.piestkt(data, velocity=np.linspace(2000, 3000, 40), cards=cards, **more)
    return data.records() * (dead == 0).reshape(5, 12, 1), result.samples


def test_the_result_and_what_is_rejected_add_up_to_the_plain_sum():
    records, result = seen(filtered="kept.sgy", rejected="gone")
    assert np.array_equal(result, seen()[1]) and np.abs(result).max() > 0.1
    assert_close(result + uspjob.read("gone").samples, records.sum(axis=0))
    kept = uspjob.read("kept.sgy")
    assert kept.dead[15] and kept.records().shape == (5, 12, 40)
    assert_close(np.delete(kept.records().sum(axis=0), 3, 0), np.delete(result, 3, 0))


def test_what_is_rejected_has_the_weights_and_the_mix_but_no_gain():
    records, result = seen((1, 3, 5, 2, 0, 1), gscl=(0, 4), weight=0.5, filtered="kept", rejected="gone")
    plain = 0.5 * records[2::2].sum(axis=0)
    plain[:-1] = (plain[:-1] + plain[1:]) / 2
    assert_close(result / 4 + uspjob.read("gone").samples, plain)
    assert [uspjob.read("kept").line[word] for word in ("NumRec", "AnglSt", "AngInc")] == [2, 0, 20]


def test_the_picture_has_the_three_sections_each_angles_share_and_both_angles(monkeypatch):
    figures = []
    monkeypatch.setattr("uspjob.pictures.canvas.save", lambda figure, _: figures.append(figure))
    records, result = seen(plot="p.png", filtered="kept")
    above, below = figures[0].subfigs
    assert "ANGLE -20, refracted to -16.6," in above.axes[0].get_title()
    images = [axes.images[0] for axes in below.axes[:3]]
    for image, wanted in zip(images, (records.sum(axis=0), result, records.sum(axis=0) - result), strict=True):
        assert_close(np.asarray(image.get_array()), wanted.T.clip(*images[0].get_clim()), 1e-4)
    shares = 100 * np.einsum("axz,xz->a", uspjob.read("kept").records(), result) / (result**2).sum()
    assert_close([bar.get_height() for bar in above.axes[1].patches], shares, 0.05)
