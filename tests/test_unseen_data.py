"""A step that fits something changes nothing, and says so, where the fit does not help data that it has not seen."""

from pathlib import Path

import numpy as np
import pytest

import uspjob
from tests import test_marine
from tests.support import surveys
from tests.support.commands import sh
from tests.support.files import noise
from tests.support.land import EVENTS, hyperbolas, land_line, write_survey
from uspjob import Vels
from uspjob.programs.cmpvel import confirming

PICKS = [Vels(1, 1000 * time, speed) for time, speed in EVENTS]


@pytest.mark.parametrize("line, helps", [({}, False), ({"noise": 300}, False), ({"noise": 0.3, "roll": 6}, True)])
def test_weights(line, helps, capfd):
    data = uspjob.cmpbin(land_line(stations=50, **line).name)
    weighted = uspjob.trmute(data, table=PICKS, coherence=True, verbose=True)
    assert ("no weights are applied" in capfd.readouterr().err) != helps
    assert np.array_equal(weighted.samples, uspjob.trmute(data, table=PICKS).samples) != helps


@pytest.mark.parametrize("kind", ["primaries", "noise"])
def test_multiples(kind):
    given = test_marine.FLOOR + test_marine.PRIMARY if kind == "primaries" else noise(*test_marine.FLOOR.shape)
    found = uspjob.shotsrme(test_marine.sea(given), iterations=1, multiples=kind == "noise", printout="said")
    assert np.array_equal(found.samples, given.astype(np.float32) * (kind == "primaries"))
    assert "no multiples are taken out" in Path("said").read_text()


@pytest.mark.filterwarnings("ignore:.*multiple is not found")
def test_the_wavelet():
    uspjob.trdecon(test_marine.sea(test_marine.gun()), "once", sea_floor=True)
    assert "the wavelet is left as it is" in sh("trdecon -Nonce --sea-floor -Otwice").err
    assert np.array_equal(uspjob.read("twice").samples, uspjob.read("once").samples)


@pytest.mark.parametrize("second, confirms", [(20, True), (8, False), (None, False)])
def test_picks_are_confirmed_only_by_the_same_event(second, confirms):
    def panels(velocity, seed):
        values = 0.02 * noise(6, 60, 30, seed=seed)
        if velocity:
            values[:, 20:23, velocity - 1 : velocity + 2] += 0.2
        return values

    times, logs = 20.0 * np.arange(1, 61), 7 + 0.04 * np.arange(30)
    assert confirming.confirm_each_other(panels(20, 1), panels(second, 2), times, logs) == confirms


def test_noise_that_passes_for_an_event_is_still_refused(monkeypatch):
    for name in ("has_events", "has_moveout"):
        monkeypatch.setattr(f"uspjob.seismic.semblance.evidence.{name}", lambda *_: True)
    with pytest.raises(uspjob.DataError, match="do not fit the other half"):
        uspjob.cmpvel(uspjob.cmpbin(land_line(stations=50, noise=300).name), velocities="1200:4000")


@pytest.mark.filterwarnings("ignore:.*alias")
@pytest.mark.parametrize("speed, is_kept", [(2000, True), (1600, False)])
def test_a_model(speed, is_kept):
    """The angles that pwtomo fits say that the earth has 2000 m/s. Those between them come from shots at `speed`."""
    sources, receivers = surveys.geometry(np.arange(-600, 601, 40), 40)
    sections = []
    for each in (2000, speed):
        samples = hyperbolas(receivers - sources, [(0.3, each), (0.5, each)], 200, peak=18)
        shots = write_survey("in", samples, 5000 + sources, 5000 + receivers)
        sections.append(uspjob.pwsynth(shots, reference_velocity=1800, angles="-24:24:1"))
    is_between = sections[0].headers["PrRcNm"] % 2 == 0
    sections[0].samples[is_between] = sections[1].samples[is_between]
    found = uspjob.pwtomo(sections[0], velocity=np.full(60, 1800), velocity_dz=10, steps=1, printout="said")
    assert (found.samples[:, :40].mean() > 1830) == is_kept and (found.samples == 1800).all() != is_kept
    assert ("so no step is kept" in Path("said").read_text()) != is_kept
