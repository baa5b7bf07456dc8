"""Velocity tables, however they were saved."""

from pathlib import Path

import numpy as np
import pytest

import uspjob
from tests.support.commands import listing, sh, startjob
from tests.support.files import noise, write_segy
from tests.support.land import land_line
from uspjob.seismic.velocity_table import VelocityTable

ROWS = [(120, 360, 1700), (120, 620.5, 2050), (140, 400, 1750.5)]
CARDS = (
    "VELS   CMP      TIME  VELOCITY    INLINE\n       120     360.0    1700.0\n               620.5    2050.0\n     "
    "  140     400.0    1750.5\n"
)


def rows(form):
    return "".join(form.format(*row) + "\n" for row in ROWS)


FORMS = {
    "cards": CARDS,
    "cards with tabs": "VELS\tCMP\tTIME\tVELOCITY\n" + rows("{}\t{}\t{}"),
    "cards out of their columns": "vels\n" + rows("{} {} {}"),
    "blanks": "# picks\n" + rows("  {}  {} {}"),
    "a blank CMP": "120 360 1700\n 620.5 2050\n140 400 1750.5",
    "commas": "CMP,Time (ms),Velocity (m/s)\n" + rows("{},{},{}"),
    "commas and blanks": rows("{}, {}, {}"),
    "an empty cell": "cdp,t,v\n120,360,1700\n,620.5,2050\n140,400,1750.5,\n,,\n",
    "quotes": '"CDP","TWT","Vrms"\n' + rows('"{}","{}","{:,}"'),
    "semicolons": "sep=;\nCMP;Zeit;Geschwindigkeit\n" + rows("{};{};{}").replace(".", ","),
    "blanks for thousands": rows("{};{};{:,}").replace(",", "\xa0").replace(".", ","),
    "tabs": "CDP\tTime\tVrms\n" + rows("{}\t{}\t{}"),
    "decimal commas": rows("{} {} {}").replace(".", ","),
    "other columns": "Line 7, picked on 3 May\nVrms,Vint,CDP_X,Time,CDP\n" + rows("{2},9,5e5,{1},{0}"),
    "units in the title": "CMP  Time (ms)  Velocity (m/s)\n" + rows("{} {} {}"),
    "seconds and km/s": "120 0.36 1.7\n120 0.6205 2.05\n140 .4 1.7505\n",
    "su": "cdp=120,140 \\\ntnmo=0.36,0.6205 \\\nvnmo=1700,2050\ntnmo=0.4 vnmo=1750.5 smute=1.5\n",
    "handvel": "* picks\nHANDVEL 120\n360     1700    620.5   2050\nHANDVEL      140\n400 1750.5\nEND\n",
}
SAVINGS = {
    "plain": str.encode,
    "windows": lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
    "utf-16": lambda text: text.replace("\n", "\r").encode("utf-16"),
}


@pytest.mark.parametrize("saving", SAVINGS)
@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_picks(form, saving):
    Path("table").write_bytes(SAVINGS[saving](FORMS[form]))
    table = VelocityTable.of("table")
    assert table.nodes.tolist() == [[0, 120], [0, 140]]
    assert np.allclose(np.concatenate(table.picks, axis=1).T, np.array(ROWS)[:, 1:])


def test_the_units_are_said_and_cards_in_a_job_equal_the_file():
    write_segy("in", noise(3, 200), {(37, "i"): 500, (21, "i"): [120, 125, 150]})
    Path("table").write_text(FORMS["seconds and km/s"])
    said = startjob(f'cmpnmo -Nin -Oa -VTtable\ncmpnmo -Nin -Ob -cmpnmo.crd"\\\n{CARDS}"').err
    assert "taken as seconds" in said and "taken as km/s" in said
    assert np.allclose(uspjob.read("a").samples, uspjob.read("b").samples, atol=1e-4)


@pytest.mark.parametrize(
    "text, cause",
    [
        ("1 500 2000\n1 400 2100", "table:2: at CMP 1, the time 400 follows 500; times must rise"),
        ("1 500 2000\n1 600 1500", "the interval velocity between them is imaginary"),
        ("1 500 2000\n1 600 2.1", "table:2: the velocity 2.1 must be km/s"),
        ("1 500 2000\n1 600 21OO", "table:2: '21OO' is not a number"),
        ("1 500 0", "table:1: VELOCITY must be above 0"),
        ("1 2 500 2000", "a title row must name the columns"),
        ("cdp=1,2 tnmo=1 vnmo=1500", "2 cdp numbers, 1 tnmo lists"),
        ("CMP,TIME,VELOCITY", "it has no picks"),
        ("CMP,Velocity\n100,2000\n200,2100", "table:2: its title row names no column of time"),
        ("1 500 12000", "must be ft/s"),
    ],
)
def test_a_bad_table_is_named(text, cause):
    uspjob.cmpbin(land_line(stations=8).name, "in"), Path("table").write_text(text)
    with pytest.raises(uspjob.DataError, match=cause):
        uspjob.cmpdix("in", "out", velocity="table")
    assert "out" not in listing()


def test_a_table_is_no_model_and_a_model_no_table():
    land_line(stations=20), Path("table").write_text(CARDS)
    assert "cmpdix makes one" in sh("pwsynth -Nshots --reference-velocity 1500 | pwmigrate -VTtable -Oout", 1).err
    assert "a table is text" in sh("cmpnmo -Nshots -VTshots -Oout", 1).err
