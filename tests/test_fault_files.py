"""The shared files that once gave wrong results, each with its right value."""

import numpy as np
import pytest

import catpat
import uspjob
from tests.support.hearing import said_by
from tests.support.land import peak_times
from tests.support.patterns import to_the_stack
from tests.test_midpoints import picked
from uspjob import DataError
from uspjob.seismic.velocities.table_files import read_table


@pytest.fixture
def faults(shared):
    return shared / "faults"


@pytest.mark.parametrize(
    "name, command, time",
    [
        ("applied-static", "trstatic --from-headers", 180),
        ("uphole", "trstatic --replacement-velocity 2000", 200),
        ("sea-level", "trstatic --datum 0 --replacement-velocity 1500", 200),
        ("no-elevation", "trstatic", 200),
        ("delays", "tredit", 300),
    ],
)
def test_the_event_is_at_its_time(faults, name, command, time):
    said_by(f"{command} -N{faults}/{name}.sgy -Oout")
    assert np.abs(1000 * peak_times(uspjob.read("out").samples, time / 1000, 0.002) - time).max() < 0.2


@pytest.mark.parametrize(
    "name, commands, times, size",
    [
        ("fine-offsets", "cmpbin | cmpnmo -VTtable", [20], 1),
        ("opposite-blows", "tredit --match-blows | cmpbin | cmpnmo -VTtable", [200], 1),
        ("flat-gather", "trmute --velocity 2000 | trfilt --band 2,4,90,120 | tredit --interval 4", [200, 800], 1),
        ("weighted", "cat", [200], 100),
    ],
)
def test_the_stack_has_the_events_size(faults, name, commands, times, size):
    said_by(f"echo 0 300 > table\ncat {faults}/{name}.sgy | {commands} | stack3d -L -Oout")
    found = uspjob.read("out")
    assert np.abs(found.samples[:, np.searchsorted(found.axis, times)] / size - 1).max() < 0.03


@pytest.mark.parametrize(
    "name, times, speeds",
    [("shear", [80, 180, 300], [130, 160, 190]), ("three-events", [0, 200, 500, 700, 1000], 2000)],
)
def test_the_picks(faults, name, times, speeds):
    assert np.abs(picked(uspjob.cmpvel(uspjob.cmpbin(faults / f"{name}.sgy")), 24, times) / speeds - 1).max() < 0.02


def test_a_short_spread_is_said_to_be_one(faults):
    with pytest.raises(DataError, match="the spread is too short"):
        uspjob.cmpvel(uspjob.cmpbin(faults / "short-spread.sgy"))


def test_land_correlates_its_records(faults):
    said_by(f"set -- {faults}/uncorrelated.sgy\n" + to_the_stack("land"))
    assert abs(picked([card for card, _ in read_table("stacking.vel")], 24, 550) / 2300 - 1) < 0.02


@pytest.mark.parametrize("name, last", [("three-events", 500), ("shear", 300)])
def test_the_signal_ends_with_the_last_event(faults, name, last):
    said_by(f"set -- {faults}/{name}.sgy\n" + to_the_stack("land"))
    signal = uspjob.read("signal.sgy")
    assert np.median(signal.samples[:, np.searchsorted(signal.axis, last)]) > 0.6
    assert signal.samples[:, signal.axis > 1.3 * last].max() < 0.2


@pytest.mark.parametrize("limit", [None, 100])
def test_the_water_tables_event_shows_once_at_most(faults, limit):
    found = uspjob.cmpnmo(faults / "water-table.sgy", velocity=faults / "water-table.vel", wavelet_stretch=limit)
    counts = (np.diff((found.samples > 0.4).astype(int), axis=1) == 1).sum(axis=1)
    assert counts.max() == counts[0] == 1


def test_a_bias_makes_no_pulse_and_directions_are_components(faults):
    assert np.abs(uspjob.trfilt(faults / "bias.sgy", band="4,8,60,80").samples[:, np.r_[:100, -100:0]]).max() < 0.01
    assert list(uspjob.stackc(faults / "directions.sg2", per_trace=True).samples.max(axis=1)) == [10, 1, 100]


def test_the_water_is_in_feet_in_a_usp_copy_too(faults):
    uspjob.tredit(faults / "feet.sgy", "copy.usp")
    given = uspjob.trdecon(faults / "feet.sgy", sea_floor=True, water_velocity=4921)
    assert np.allclose(uspjob.trdecon("copy.usp", sea_floor=True).samples, given.samples, atol=1e-5)


def test_the_marine_pattern_holds_the_water_in_feet_down_to_the_floor(faults):
    job = catpat.pattern("marine").partition("\npwmigrate")[0].replace("pwtomo ", "pwtomo --steps 1 ")
    said_by(f"set -- {faults}/feet.sgy\n{job}")
    model = uspjob.read("velocity.sgy")
    assert (model.samples[:, model.axis < 720] == 4921).all()
    assert (model.samples[:, model.axis == 760] != 4921).all()


def test_f3_sorted_by_crossline_and_vikings_gathers(shared):
    data = uspjob.read(shared / "usp/f3.usp")
    order = np.argsort(data.headers["DphInd"], kind="stable")
    assert np.allclose(uspjob.stat3d(data[order]).samples, uspjob.stat3d(data).samples[order], atol=0.01)
    assert "warning" in said_by(f"stackc -N{shared}/usp/viking-cdp.usp -Oout")
