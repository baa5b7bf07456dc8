"""uspjob tidy, catpat NAME FILE, cards as objects, and cards that no longer fit their data."""

import dataclasses
import os
import random
import shutil
import stat
from pathlib import Path

import numpy as np
import pytest

import uspjob
from cards.reader import read_deck
from cards.writer import written
from tests.support.commands import card, deck, listing, sh, startjob
from tests.support.files import noise, write_usp
from uspjob import Angles, Filt, Grid, Mute, Pies, Vels
from uspjob.deck.check import check_job
from uspjob.tools import tidy

FILT = "FILT    DX        DZ        F1        F2        F3        F4      RAMP\n"
BAND = card(None, None, 4, 10, 45, 60) + "\n"


def random_deck(chance):
    """Its lines, with None in place of what tidy may change."""
    indent, is_csh = chance.choice(["", "  ", "\t"]), chance.random() < 0.3
    end, cards = "\\" * is_csh, []
    for title, rows in {
        "pies": [(0, 1, None, 2)],
        "GSCL ALPHA": [(0.5, "$gain")],
        "Angles": [(n + 1, chance.choice([-7.5, None, "1E1"]), 10) for n in range(3)],
    }.items():
        cards.append(indent + title + end)
        for row in rows:
            fields = (
                "" if value is None else " " * chance.randrange(1, 10 - len(str(value))) + str(value) for value in row
            )
            cards.append(
                indent + "".join(field.ljust(10) for field in fields) + (end or chance.choice(["", " # caf\xe9"]))
            )
    opener, closer = chance.choice([('-piestkt.crd"\\', '" # \xe9'), ("--cards - <<END", "END")][: 2 - is_csh])
    head = [
        "#!/bin/csh" * is_csh,
        "# d\xe9j\xe0\t1,2 F1=4  ",
        "set gain = 3" if is_csh else "gain=3",
        f"piestkt   -Nin -Oout {opener}",
    ]
    return head, cards, [closer, 'echo "FILT', '  1"  ']


@pytest.mark.parametrize("seed", range(60))
def test_tidy_keeps_the_parameters_and_all_other_bytes_and_is_idempotent(seed):
    chance = random.Random(seed)
    (head, cards, tail), end = random_deck(chance), chance.choice(["\n", "\r\n", "\r", "\r\r\n"])
    encoding = chance.choice(["utf-8", "utf-8-sig", "latin-1", "utf-16", "utf-16-be", "utf-32"])
    Path("in").touch(), Path("job").write_bytes(end.join(head + cards + tail).encode(encoding)), os.chmod("job", 0o551)
    before = [step.describe(1) for step in check_job("job").steps]
    tidy.TOOL.run(tidy.Tidy(), ["job"])
    content = Path("job").read_bytes()
    lines = content.decode(encoding).split(end)
    assert lines[: len(head)] == head and lines[-len(tail) :] == tail and content == end.join(lines).encode(encoding)
    assert [step.describe(1) for step in check_job("job").steps] == before and stat.S_IMODE(
        os.stat("job").st_mode
    ) == 0o551
    assert lines[len(head) + 3].rstrip("\\").partition("#")[0].rstrip().endswith(card(0.5, "$gain"))
    assert [line.count("#") for line in lines[len(head) : -len(tail)]] == [line.count("#") for line in cards]
    tidy.TOOL.run(tidy.Tidy(), ["job"])
    assert Path("job").read_bytes() == content and listing() == ["in", "job"]


@pytest.mark.parametrize(
    "typed",
    [
        "filt\nF1=4 F2=10 f3 = 45, F4=60\n",
        "FILT\n,,4,10,45,60\n",
        "FILT\n , , 4, 10, 45, 60,\n",
        "FILT\n\t\t4\t10\t45\t60\n",
    ]
    + ["FILT F1=4 F2=10 F3=45 F4=60\n", "FILT\n\t\t\t     4\t      10\t45\t  60\n"],
)
def test_a_card_typed_the_easy_way_is_refused_with_a_hint_and_mended(typed):
    Path("deck").write_text(typed), Path("in").touch()
    assert "uspjob tidy" in startjob("piestkt -Nin -VTin --cards deck", 2).err
    assert (
        sh("uspjob tidy --check deck", 1).out == "deck would change\n"
        and f"+{BAND}" in sh("uspjob tidy --diff deck").out
    )
    assert Path("deck").read_text() == typed
    sh("uspjob tidy deck; uspjob tidy --check deck")
    assert Path("deck").read_text() == FILT + BAND


@pytest.mark.parametrize(
    "typed", ["4,5", "      12,5       4,0", "F1=4 F1=5", "F9=4", "4 10 45", "  1\t   \t 2", "1,2,3,4,5,6,7,8"]
)
def test_an_ambiguous_card_is_left_and_reported(typed):
    Path("deck").write_text(text := f"FILT\n{typed}\nPIES\nITYPE=0\n")
    assert "deck:2:" in sh("uspjob tidy deck", 1).err
    assert Path("deck").read_text() == text


def test_a_variable_that_holds_several_values_is_not_moved():
    Path("in").touch()
    Path("job").write_text(
        text := f'b="45            60"\npiestkt -Nin -VTin --cards - <<END\n{FILT}{" " * 40}$b\nEND\n'
    )
    sh("uspjob tidy job")
    assert Path("job").read_text() == text


def test_a_file_that_cannot_be_written_whole_is_left_as_it_was():
    Path("deck").write_text(text := "ANGLES\n" + "".join(f"{n},0,10\n" for n in range(1, 99)))
    assert "cannot write" in sh("ulimit -f 2; uspjob tidy deck", 1).err
    assert Path("deck").read_text() == text and listing() == ["deck"]


@pytest.mark.parametrize(
    "cards",
    [
        [Pies(0, ipow=2), Filt(f3=45, f4=60), Angles(1, -1 / 3), Angles(2)],
        [Grid(1234567.5, -6e6, 30, 1, 1, 2, 2)],
        [Mute(5, 1e-7)],
        [Vels(1, 2, 3)],
    ],
)
def test_cards_as_objects_read_back_as_they_were(cards):
    found = [entry.card for entry in read_deck(written(cards), {type(each) for each in cards}, "").entries]
    assert [dataclasses.astuple(each) for each in found] == [pytest.approx(dataclasses.astuple(each)) for each in cards]


def sections():
    write_usp("in", noise(13, 16, 64), line={"Dx1000": 20_000, "Dz1000": 5000, "AnglSt": -12, "AngInc": 2})
    return {"velocity": np.full(64, 2000)}


def test_objects_equal_text_and_a_stale_card_is_warned_of_but_wins():
    options = sections()
    wanted = uspjob.piestkt(
        "in", cards=deck(filt=(None, None, 0, 0, 45, 60), angles=[(1, None, 20)]), **options
    ).samples
    assert np.array_equal(
        uspjob.piestkt("in", cards=[Filt(f3=45, f4=60), Angles(1, beamwidth=20)], **options).samples, wanted
    )
    with pytest.warns(uspjob.DataWarning, match="DX is 40, but the data has 20"):
        assert not np.allclose(
            uspjob.piestkt("in", cards=[Filt(40, f3=45, f4=60), Angles(1, beamwidth=20)], **options).samples, wanted
        )
    with pytest.warns(uspjob.DataWarning, match="names record 99, but the last is 13"):
        uspjob.piestkt("in", cards=[Pies(0), Angles(1), Angles(99)])
    with pytest.raises(uspjob.UsageError, match="BEAMWIDTH must be above 0"):
        uspjob.piestkt("in", cards=[Pies(0), Angles(1, beamwidth=-1)])


def test_a_pattern_is_filled_in_from_the_data(demo):
    shutil.copy(demo / "angles.usp", "my $angles"), shutil.copy(demo / "velocity.usp", ".")
    Path("job").write_text(sh("catpat piestkt 'my $angles'").out)
    parameters = check_job("job").steps[0].parts[0].stage.parameters
    assert (parameters.input, parameters.pies.mend, parameters.filt.dx, parameters.filt.dz) == (
        ("my $angles",),
        13,
        20,
        5,
    )
    assert [each.angle for each in parameters.angles] == [
        *range(-30, 31, 5)
    ] and 2 < parameters.filt.f2 < 15 < parameters.filt.f3 < 50
    assert sh("startjob job; uspjob tidy --check job").err == ""
    for pattern in (
        "scan 'my $angles'",
        f"land {demo}/field.sgy",
        f"trfilt {demo}/field.sgy",
        f"stat3d {demo}/volume.usp",
    ):
        assert pattern.split()[1].strip("'") in sh(f"catpat {pattern} > job; startjob --check job").out
    assert "absent: cannot open" in sh("catpat stack3d absent", 1).err


def test_the_scan_draws_each_value(demo):
    shutil.copy(demo / "angles.usp", "."), shutil.copy(demo / "velocity.usp", ".")
    sh("catpat scan > job; startjob job")
    levels = [np.std(uspjob.read(f"scan-{value}.usp").samples) for value in (5, 10, 20, 40)]
    assert levels == sorted(set(levels)) and "scan.png" in listing()
