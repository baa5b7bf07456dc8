"""uspjob tidy never changes what a deck means, drops no word of it, and leaves a file on which it fails."""

import contextlib
import random
import re
from pathlib import Path

import pytest

import uspjob
from cards.messages import CardError
from cards.reader import read_deck
from tests.support.commands import card
from uspjob.deck.card_blocks import all_layouts
from uspjob.deck.check import check_job
from uspjob.seismic.velocities.table_files import table_in
from uspjob.tools import tidy

ROWS = {
    "FILT": [[(10, 5, 4, 10, 45, 60)], [(0.0, 0.0, 4, 10, 45, 60, 0)], [(None, None, 4, 10, 45, 60)]],
    "ANGLES": [[(1, -7.5, 10, 1), (2, None, 20)], [(1, 0, 10)]],
    "MUTE": [[(0, 0, 200), (300, None, 800), (1000, 600)]],
    "RECORD": [[(1, 9, 101, None, 2), (1, 9, None, 101)], [(7, None, None, None, None, -8.5, 1)]],
    "VELS": [[(1, 300, 1800), (None, 900, 2400)], [(5, 300, 1800, 2), (5, 900, 2400, 2), (9, 400, 1900, 2)]],
}
NOTES = ["", "", " kept for the west line", "  # Zoe's", " ! as picked"]


def tidied(name):
    """Whether it succeeded. A failure must leave the file, and a second run must."""
    before = Path(name).read_bytes()
    try:
        tidy.TOOL.run(tidy.Tidy(), [name])
    except uspjob.Error:
        assert Path(name).read_bytes() == before
        return False
    once = Path(name).read_bytes()
    tidy.TOOL.run(tidy.Tidy(), [name])
    assert Path(name).read_bytes() == once
    return True


def typed(row, title, chance):
    texts = ["" if value is None else str(value) for value in row]
    names = [name.upper() for name in next(each for each in all_layouts() if title == each.TITLE).__annotations__]
    return {
        "right": card(*row),
        "left": "".join(f" {text}".ljust(10) for text in texts).rstrip(),
        "commas": ",".join(texts),
        "spaced commas": ", ".join(texts),
        "tabs": "\t".join(texts),
        "names": " ".join(f"{name}={text}" for name, text in zip(names, texts, strict=False) if text),
    }[chance]


def random_cards(chance):
    """The text of a title and its cards, typed in any way, and the rows that were meant."""
    title = chance.choice(list(ROWS))
    rows, way = chance.choice(ROWS[title]), chance.choice(["right", "left", "commas", "spaced commas", "tabs", "names"])
    indent = chance.choice(["", "", "  ", "\t"])
    # An editor's own indent, on the cards alone. Before a blank field of the easy kind, nobody could tell it.
    extra = "\t" * (chance.random() < 0.3 and not (way == "tabs" and any(row[0] is None for row in rows)))
    remarks = ["", "", " # 1,2", *[" ! 3 picks, by eye"] * (title == "VELS")]
    lines = [indent + extra + typed(row, title, way) + chance.choice(remarks) for row in rows]
    return "\n".join([indent + title + chance.choice(NOTES), *lines, ""]), title, rows


def cards_in(text):
    return [entry.card for entry in read_deck(re.sub("!.*", "", text), all_layouts(), "").entries]


def remarks_in(text):
    return re.findall(r"[#!].*|kept for the west line", text)


def test_what_tidy_writes_is_what_was_meant_with_every_remark():
    succeeded = 0
    for seed in range(600):
        text, title, rows = random_cards(random.Random(seed))
        Path("deck").write_text(text)
        if tidied("deck"):
            succeeded += 1
            new = Path("deck").read_text()
            assert cards_in(new) == cards_in("\n".join([title, *(card(*row) for row in rows)])), (text, new)
            assert remarks_in(new) == remarks_in(text), (text, new)
    assert succeeded > 450


def meanings(name):
    """To each reader that takes the file."""
    found = {}
    with contextlib.suppress(CardError):
        found["cards"] = [entry.card for entry in read_deck(Path(name).read_text(), all_layouts(), "").entries]
    with contextlib.suppress(uspjob.Error):
        if Path(name).read_text().split()[0] == "VELS":
            found["table"] = [each for each, _ in table_in(name).rows], table_in(name).units
    with contextlib.suppress(uspjob.Error):
        found["job"] = [part.describe() for step in check_job(name).steps for part in step.parts]
    return found


def test_a_deck_that_was_valid_by_accident_keeps_its_meaning_too():
    Path("in").touch()
    valid = 0
    for seed in range(900):
        chance = random.Random(seed)
        text, title, _ = random_cards(chance)
        text = text.replace("VELS", "VELS" + chance.choice(["", " CMP VELOCITY TIME", " CMP TIME(s) VELOCITY(ft/s)"]))
        for _ in range(chance.randrange(3)):
            at = chance.randrange(len(text))
            slip = chance.choice(["", " ", "\t", ",", "!", "\n", "     "])
            text = text[:at] + slip + text[at + chance.randrange(3) :]
        if seed % 2:
            program = {"MUTE": "trmute", "RECORD": "trgeom", "VELS": "cmpnmo"}.get(title, "piestkt -VTin")
            text = f"{program} -Nin --cards - <<{chance.choice(['', '-'])}END\n{text}\nEND\n"
        Path("deck").write_text(text)
        before = meanings("deck")
        tidied("deck")
        after = meanings("deck")
        assert {reader: after.get(reader) for reader in before} == before, text
        valid += bool(before)
    assert valid > 100


@pytest.mark.parametrize(
    "text",
    [
        "FILT\n\t" + card(0.0, 0.0, 4.0, 10.0, 45.0, 60.0) + "\n",
        "FILT\n\t0\t0\t4\t10\t45\t60\n",
        "  FILT\n\t10\t5\t4\t10\t45\t60\n",
        "VELS\n1\t300\t1800\n1\t\t900\t2400\n1 1200 2500\n",
        "VELS CDP V T0\nCMP=1 TIME=300 VELOCITY=1800\n",
    ],
)
def test_a_card_with_two_meanings_is_left(text):
    Path("deck").write_text(text)
    assert not tidied("deck")


def test_a_table_with_commas_and_comments_is_tidied():
    Path("v.vel").write_text("! line 7\nVELS\n1,300,1800 ! the weathering, 2 picks\n,900,2400\n")
    assert tidied("v.vel") and card(1, 300, 1800) + " ! the weathering, 2 picks\n" in Path("v.vel").read_text()
    assert uspjob.Vels(None, 900, 2400) == table_in("v.vel").rows[1][0]


def test_a_variable_stays_where_no_check_can_show_what_it_holds():
    text = f"""b="45    60"\npiestkt -Nabsent -VTabsent --cards - <<END\nFILT band\n{" " * 45}$b\nEND\n"""
    Path("job").write_text(text)
    assert tidied("job") and Path("job").read_text() == text
