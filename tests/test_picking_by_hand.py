"""uspjob pick, driven by matplotlib's own mouse and key events."""

import os
from pathlib import Path

import matplotlib
import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.backend_bases import KeyEvent, MouseEvent

import uspjob
from tests.support.commands import environment, listing, sh
from tests.support.land import land_line
from tests.support.refraction import Line, two_layers
from uspjob.seismic.velocities.table_files import read_table
from uspjob.tools import command


class User:
    def __init__(self, figure):
        self.canvas = figure.canvas
        self.semblance, self.gather, self.buttons = *figure.axes[:2], figure.axes[-4:]

    def mouse(self, name, pixel, button=1):
        self.canvas.callbacks.process(name, MouseEvent(name, self.canvas, *pixel, button))

    def drag(self, *picks, button=1):
        first, *later = self.semblance.transData.transform([(velocity, time) for time, velocity in picks])
        self.mouse("button_press_event", first, button)
        for pixel in later:
            self.mouse("motion_notify_event", pixel, button)
        self.mouse("button_release_event", [first, *later][-1], button)

    def press(self, label):
        (axes,) = (each for each in self.buttons if each.texts[0].get_text() == label)
        for name in ("button_press_event", "button_release_event"):
            self.mouse(name, axes.transAxes.transform((0.5, 0.5)))

    def key(self, key):
        self.canvas.callbacks.process("key_press_event", KeyEvent("key_press_event", self.canvas, key))

    def picks(self):
        return self.semblance.lines[0].get_xydata()[:, ::-1]

    def flatness(self, time):
        mesh = self.gather.collections[0]
        values = mesh.get_array()[np.abs(mesh.get_coordinates()[1:, 0, 1] - time) < 30]
        return (values.sum(axis=1) ** 2).sum() / (values**2).sum() / values.shape[1]


@pytest.fixture
def pick(monkeypatch):
    """Runs the tool on a canvas without a screen, with a function in place of the user."""
    uspjob.cmpbin(land_line(stations=40).name, "binned")
    before = matplotlib.get_backend()
    pyplot.switch_backend("module://matplotlib.backends.backend_agg")

    def run(words, act, data="binned --velocities 1200:4000"):
        monkeypatch.setattr(pyplot, "show", lambda block: act(User(pyplot.gcf())))
        command._command(["pick", *data.split(), *words.split()])
        pyplot.close("all")

    yield run
    pyplot.switch_backend(before)


def saved(name):
    return np.array([(card.cmp, card.time, card.velocity) for card, _ in read_table(name)])


def test_picks_are_added_moved_deleted_and_saved_and_the_gather_flattens(pick):
    def act(user):
        user.drag((800, 1600))
        bent = user.flatness(800)
        user.drag((800, 1600), (700, 2000), (800, 2300))
        assert bent < 0.3 and user.flatness(800) > 0.9 and np.allclose(user.picks(), [(800, 2300)], rtol=0.005)
        user.drag((300, 1800)), user.drag((1000, 1300))
        assert "imaginary" in user.canvas.figure.texts[0].get_text()
        user.drag((1000, 1300), button=3), user.drag((550, 3000), button=3)
        user.key("right")
        assert "CMP 50" in user.semblance.get_title() and user.semblance.lines[0].get_linestyle() == ":"
        user.drag((550, 2050)), user.drag((100, 1500)), user.press("Undo")
        # As the toolbar does, while it zooms.
        user.canvas.widgetlock(user), user.drag((1100, 3500)), user.canvas.widgetlock.release(user)
        user.key("s")

    pick("-o mine.vel --cmps 40,50", act)
    wanted = [(40, 300, 1800), (40, 800, 2300), (50, 300, 1800), (50, 550, 2050), (50, 800, 2300)]
    assert np.allclose(saved("mine.vel"), wanted, rtol=0.005) and listing() == ["binned", "mine.vel", "shots"]


def test_neither_the_old_table_nor_unsaved_picks_are_lost(pick, capfd):
    Path("table").write_text(text := "# mine\nHANDVEL 39\n300 1800 800 2300\n")

    def act(user):
        while "CMP 39" not in user.semblance.get_title():
            user.press("Next")
        user.drag((300, 1800), button=3), user.press("Save"), user.drag((550, 2050)), user.key("q")

    pick("-VT table", act)
    assert Path("table.old").read_text() == text and saved("table").tolist() == [[39, 800, 2300]]
    assert len(saved("table.unsaved")) == 2 and "they are in table.unsaved" in capfd.readouterr().err


def test_without_a_display_it_gives_the_command_that_draws():
    uspjob.cmpbin(land_line(stations=20).name, "binned"), Path("table").write_text("300 1800\n")
    bare = {name: value for name, value in environment().items() if not name.endswith(("DISPLAY", "MPLBACKEND"))}
    said = sh("uspjob pick binned -VT table", 1, bare).err
    assert "there is no display" in said and sh(said.rpartition(":  ")[2]).err == "" and os.path.exists("picks.png")
    assert "one of the inputs" in sh("uspjob pick binned -o binned", 2).err


HAMMER = Line.fixed(stations=12)


def saved_breaks(name):
    rows = np.genfromtxt(name, delimiter=",", names=True)
    return {(int(row["record"]), int(row["channel"])): row for row in rows}


def test_breaks_are_drawn_and_deleted_and_the_others_are_kept(pick):
    times = two_layers(HAMMER.offsets).round(2)
    is_dead = (HAMMER.records == 13) & (HAMMER.channels == 9)
    HAMMER.write(HAMMER.samples(times), words={(29, "h"): 1 + is_dead})
    HAMMER.write_picks(times, uncertainty=0.5)

    def act(user):
        user.key("right"), user.key("up")
        assert "Record 12" in user.semblance.get_title()
        user.drag((10, 0), (40, 3)), user.drag((5, 9), (5, 11), button=3), user.drag((33, 6)), user.key("u")
        user.press("Save")

    pick("--picks picks.csv", act, "in")
    wanted = dict(zip(zip(HAMMER.records, HAMMER.channels, strict=True), times, strict=True))
    wanted |= {(12, channel): 10 * channel for channel in (1, 2, 3, 4)}
    wanted = {key: time for key, time in wanted.items() if key not in ((12, 10), (12, 11), (12, 12))}
    found = saved_breaks("picks.csv")
    assert {key: row["time"] for key, row in found.items()} == pytest.approx(wanted, abs=0.2)
    assert np.isnan(found[12, 2]["uncertainty"]) and found[12, 7]["uncertainty"] == 0.5
    assert found[13, 9]["receiver_x"] == 16 and len(saved_breaks("picks.csv.old")) == 48


def test_breaks_are_begun_on_the_times_since_the_shot(pick):
    HAMMER.write(HAMMER.samples(two_layers(HAMMER.offsets) + 20, noise=0, roll=0), words={(109, "h"): -20})

    def act(user):
        wiggle, times = user.semblance.lines[11].get_data()
        assert times[np.abs(wiggle - wiggle[0]) > 0.01][0] == np.ceil(two_layers(21) + 0.1)
        user.drag((26, 11)), user.drag((25, 10)), user.key("q")

    pick("--picks new.csv", act, "in")
    assert saved_breaks("new.csv.unsaved")[11, 12][["time", "source_x"]].tolist() == pytest.approx((26, 1), abs=0.5)


def test_breaks_of_another_line_are_refused(pick):
    HAMMER.write(HAMMER.samples(two_layers(HAMMER.offsets)))
    HAMMER._replace(records=HAMMER.records + 50).write_picks(two_layers(HAMMER.offsets))
    with pytest.raises(uspjob.DataError, match="of another line"):
        pick("--picks picks.csv", None, "in")
