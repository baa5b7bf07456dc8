import random

import pytest

from cards.messages import RULER, CardError
from cards.reader import read_deck
from tests.support.commands import card
from tests.support.printing import print_cards
from uspjob.programs.piestkt import Angles, Filt, Gscl, Pies, Piestkt


def read(text, variables=None):
    deck = read_deck(text, Piestkt.CARDS, "deck", lookup=variables and variables.get)
    return [entry.card for entry in deck.entries], [str(warning) for warning in deck.warnings]


@pytest.mark.parametrize(
    "data, wanted",
    [
        ("         2       3.5        -1", Gscl(2, 3.5, -1)),
        ("2.0       3.5       -1", Gscl(2, 3.5, -1)),
        ("    2          3.5      -1", Gscl(2, 3.5, -1)),
        ("         2                  -1", Gscl(2, 1, -1)),
        ("                             4", Gscl(0, 1, 4)),
        ("        5.        .5        +5", Gscl(5, 0.5, 5)),
        ("     1.5E3     1.5D3    1.5d-1", Gscl(1500, 1500, 0.15)),
        ("       1.5-2.1234567", Gscl(1.5, -2.1234567)),
        ("1.234567892.5", Gscl(1.23456789, 2.5)),
        ("         2       3.5".ljust(72) + "00000120", Gscl(2, 3.5)),
        ("         2       3.5".ljust(72) + "PIE00120", Gscl(2, 3.5)),
        ("         2         0", Gscl(2, 1)),
        ("", Gscl()),
    ],
)
def test_columns_decide_the_field(data, wanted):
    assert read(f"GSCL ALPHA     XMULT     EXPNT\n{data}\nPIES\n       0.0") == ([wanted, Pies(0)], [])


@pytest.mark.parametrize("data", ["2 3.5 -1", "2\t3.5\t-1", "        2.0       3.5       -1"])
def test_a_full_card_out_of_its_columns_is_taken_in_order_with_a_warning(data):
    found, (warning,) = read(f"GSCL\n{data}")
    assert found == [Gscl(2, 3.5, -1)] and "taken in order" in warning


@pytest.mark.parametrize(
    "text, place, cause",
    [
        ("GSCL\n2 3.5", "2:3", "ALPHA holds two values"),
        ("GSCL\n        2.55", "2:11", "across the boundary between ALPHA and XMULT"),
        ("GSCL\n2\t3", "2:2", "a tab"),
        ("GSCL\n         2       3,5", "2:18", "XMULT: 3,5 has a decimal comma"),
        ("GSCL\n         2        1O", "2:19", "XMULT: '1O' is not a number"),
        ("GSCL\n     1E999", "2:6", "ALPHA: 1E999 is too large"),
        ("GSCL\n" + card(1, None, None, 4), "2:40", "runs past EXPNT"),
        ("PIES\n" + card(1, 2.5), "2:18", "MSTRT: 2.5 is not a whole number"),
        ("PIES\n" + card(2), "2:10", "ITYPE must be 0 or 1"),
        ("PIES\n" + card(1, 5, 3), "2:20", "MSTRT 5 is past MEND 3"),
        ("ANGLES\n" + card(1, 0, -4), "2:30", "BEAMWIDTH must be above 0"),
    ],
)
def test_a_bad_card_is_shown_with_the_ruler_and_a_caret(text, place, cause):
    with pytest.raises(CardError) as raised:
        read(text)
    first, shown, ruler, caret = str(raised.value).split("\n    ")
    assert first.startswith(f"deck:{place}: ") and cause in first
    assert (shown, ruler) == (text.split("\n")[1].replace("\t", " "), RULER)
    assert caret == "^".rjust(int(place.split(":")[1]))


@pytest.mark.parametrize(
    "text, cause",
    [
        ("PIE\n 1", "neither a number nor a title"),
        ("     1\nPIES", "must follow a title"),
        ("PIES\n 1\nPIES\n 0", "a second PIES"),
        ("PIES\n 1\n 0", "takes one data card"),
        ("PIES 1 2", "belong on the line after"),
        ("  GSCL\n2", "starts left of the title card"),
        ("PIES\n         1\n          GSCL\n                   2", "indented more than the others"),
    ],
)
def test_a_bad_deck(text, cause):
    with pytest.raises(CardError, match=cause):
        read(text)


@pytest.mark.parametrize(
    "data, wanted, doubt",
    [
        ("          2", Gscl(0, 2), "check that the card is not shifted"),
        ("12345678905", Gscl(1234567890, 5), "touching"),
    ],
)
def test_a_card_in_doubt_is_read_by_its_columns_with_a_warning(data, wanted, doubt):
    found, (warning,) = read(f"GSCL\n{data}")
    assert found == [wanted] and doubt in warning


def test_every_mistake_is_reported():
    with pytest.raises(CardError) as raised:
        read(f"PIES\n{card('x', 'y')}\nGSCL\n{card('1,5')}")
    assert [each.place[1:3] for each in raised.value.mistakes] == [(2, 10), (2, 20), (4, 8)]


def test_a_variable_takes_the_field_it_stands_in_whatever_its_length():
    text = "ANGLES\n" + card("$n", "${angle}", "", "-$w")
    assert read(text, {"n": "3", "angle": "-12.3456789012345", "w": "2"})[0] == [Angles(3, -12.3456789012345, None, -2)]


def random_cards(chance, blanks):
    def number(low=0.01):
        return None if chance.random() < blanks else float(f"{chance.uniform(low, 10 ** chance.randint(0, 5)):.6g}")

    pies = Pies(chance.randint(0, 1), chance.randint(1, 9), chance.randint(9, 99_999), 2, 1, 0, number() or 1)
    gscl = Gscl(*(number(-99) or 1 for _ in range(3)))
    filt = Filt(number(), number(), number() or 0, number() or 0, number(), number(), number())
    return [pies, gscl, filt, *(Angles(n + 1, number(-99), number(), number(-9)) for n in range(chance.randint(1, 5)))]


@pytest.mark.parametrize("seed", range(40))
def test_cards_printed_and_read_again_are_equal(seed):
    cards = random_cards(random.Random(seed), 0.3)
    assert read(print_cards(cards)) == (cards, [])


@pytest.mark.parametrize("seed", range(12))
def test_a_shifted_card_is_read_right_or_refused(seed):
    cards = random_cards(random.Random(seed), 0)
    lines, outcomes = print_cards(cards).splitlines(), set()
    for at, line in enumerate(lines):
        for shift in range(-len(line) + len(line.lstrip()), 13) if line[0] == " " else ():
            shifted = " " * shift + line if shift > 0 else line[-shift:]
            try:
                assert read("\n".join([*lines[:at], shifted, *lines[at + 1 :]]))[0] == cards, shifted
                outcomes.add("read")
            except CardError:
                outcomes.add("refused")
    assert "read" in outcomes
