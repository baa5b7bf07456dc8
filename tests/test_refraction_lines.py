"""First breaks and the ground on real lines, against people's picks and pyGIMLi's misfit."""

import pytest

import uspjob
from tests.bench import refraction
from tests.bench.cases import FIELD

pytestmark = [
    pytest.mark.skipif(not FIELD.is_dir(), reason="the folder of real lines, ../shared/field, is absent"),
    pytest.mark.filterwarnings("ignore::uspjob.errors.DataWarning"),
]


def test_most_picks_are_within_2_ms_of_the_peoples():
    assert refraction.fontaines() > 0.85 and refraction.refrapy() > 0.6


def test_fontaines_four_mistimed_files_and_its_misplaced_one_are_named():
    folder = FIELD / "fontaines"
    with pytest.warns(uspjob.DataWarning) as caught:
        uspjob.shotpick(uspjob.trgeom(folder, sources=folder / "shots.geo", receivers=folder / "receivers.geo"))
    _, misplaced, mistimed = (str(each.message) for each in caught)
    assert "record 23 put its source near X 40.09 Y 0, and not at X 42.06" in misplaced
    assert [int(part.split()[-1]) for part in mistimed.split(" by ")[:-1]] == list(refraction.MISTIMED)


@pytest.mark.parametrize("name, peers", [("koenigsee.sgt", 0.64), ("refrapy/picks.sgt", 1.95)])
def test_withheld_picks_are_foretold_nearly_as_well_as_by_pygimli(name, peers):
    assert refraction.withheld(name)[0] < 1.15 * peers


@pytest.mark.long
def test_line_302_is_picked_and_fitted():
    count, misfit = refraction.line_302()
    assert count > 12_000 and misfit < 3
