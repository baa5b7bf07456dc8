"""A step that fits something changes nothing, and says so, where the fit does not help data that it has not seen."""

from pathlib import Path

import numpy as np
import pytest

import uspjob
from tests import test_marine
from tests.support.commands import sh
from tests.support.files import noise
from tests.support.land import EVENTS, land_line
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
