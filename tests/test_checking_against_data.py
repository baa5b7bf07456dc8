"""startjob --check and the language server compare cards and flags with the files that a job names."""

import os
import shutil
from pathlib import Path

import pytest

from tests.support.commands import card, deck, sh
from uspjob.editing import advice

WAVES = "pwsynth -Nshots.sgy --angles=-10:10:5 --reference-velocity 1500 | pwmigrate -VTvelocity.sgy"
GRID = f"GRID\n{card(500000, 4000000, 90, 20, 20, 20, 50)}\n"


def with_cards(line, cards):
    return f'{line} -Oout -{line.rpartition("| ")[2].split()[0]}.crd"\\\n{cards}"\n'


def piestkt(**cards):
    cards = {"angles": [(1, None, 10)]} | cards
    return with_cards(f"{WAVES} | piestkt -VTvelocity.sgy", deck(**cards))


@pytest.fixture
def marks(demo):
    for name in ("shots.sgy", "velocity.sgy", "field.sgy", "gained.sgy", "patch.sgy", "angles.usp", "gathers.usp"):
        shutil.copy(demo / name, ".")

    def marked(text):
        found = advice.marks(text, "job")
        assert all(mark.is_warning for mark in found), found
        return [(text.split("\n")[mark.line][mark.start : mark.end], mark.text) for mark in found]

    return marked


@pytest.mark.parametrize(
    "job, word, cause",
    [
        (piestkt(pies=(1, 1, 6)), "6", "MEND is 6, but the last record is 5"),
        (piestkt(angles=[(1, -10), (9, 30)]), "9", "names record 9, but the last is 5"),
        (piestkt(angles=[(1, -10), (2, 5)]), "5", "says 5 degrees, but AnglSt -10 and AngInc 5 give -5"),
        (piestkt(filt=(None, 8, 4, 10, 30, 40)), "8", "DZ is 8, but the data has 5"),
        (piestkt(filt=(None, None, 4, 10, 45, 99)), "99", "past the 86.9"),
        (with_cards("piestkt -Nangles.usp", deck((0, 99), filt=None, angles=None)), "99", "MSTRT is 99"),
        (with_cards("cmpnmo -Ngained.sgy", f"VELS\n{card(1, 9, 1800)}\n{card(250, 9, 1800)}\n"), "250", "1 to 199"),
        (with_cards("cmpnmo < gathers.usp", f"VELS\n{card(1, 9, 1800)}\n{card(9999, 9, 1800)}\n"), "9999", "has only"),
        (with_cards("cmpbin -Npatch.sgy", GRID), "500000", "% of its traces lie off this grid"),
        ("trgain -Nfield.sgy --balance | trfilt --band 4,8,60,130 -Oout", "4,8,60,130", "Nyquist frequency, 125 Hz"),
        ("tredit -Nfield.sgy --interval 8 -Oa\ntrfilt -Na --notch=70 -Oout", "--notch=70", "a: --notch 70 goes past"),
        (f"{WAVES} --fmax=900 -Oout", "--fmax=900", "Nyquist"),
    ],
)
def test_a_contradiction_is_marked_where_it_stands(marks, job, word, cause):
    ((marked, text),) = marks(job)
    assert marked == word and cause in text


def test_nothing_is_said_of_what_agrees_or_is_stale_or_cannot_be_read(marks):
    assert marks(piestkt(angles=[(1, -10), (5, 10)])) == []
    assert marks("cat x > field.sgy\ntrfilt -Nfield.sgy --notch 200 -Oout") == []
    assert marks("tredit -Nfield.sgy --interval 1 | trfilt --notch 200 -Oout") == []
    Path("junk").write_text("no data"), os.mkfifo("pipe")
    assert marks("trfilt -Njunk --notch 200 -Oout; trfilt -Npipe --notch 200 -Oout") == []


def test_a_changed_file_is_read_again_and_a_table_is_compared(marks):
    job = "trfilt -Nfield.sgy --notch 100 -Oout\ncmpstatic -Ngained.sgy -VTtable -Oout"
    Path("job").write_text(job), Path("table").write_text("1 300 1800\n150 300 1900\n")
    assert marks(job) == []
    sh("tredit -Nfield.sgy --interval 8 -Ofield.sgy"), Path("table").write_text("1 300 1800\n400 300 1900\n")
    assert [word for word, _ in marks(job)] == ["100", "-VTtable"]
    assert sh("startjob --check job").err.count("warning: job:") == 2
