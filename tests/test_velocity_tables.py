"""Velocity tables, however they were saved."""

from pathlib import Path

import numpy as np
import pytest

import uspjob
from tests.support.commands import listing, sh, startjob
from tests.support.files import noise, write_segy
from tests.support.land import land_line
from uspjob.seismic.velocities.velocity_table import VelocityTable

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


@pytest.mark.parametrize(
    "text, picks",
    [
        ("CMP TIME(ms) VELOCITY\n1 10 300\n1 20 400", [[10, 20], [300, 400]]),
        ("VELS   CMP  TIME(ms)  VELOCITY\n         1      10.0     300.0", [[10], [300]]),
        ("cmp,time_s,v_km_s\n1,30,2", [[30_000], [2000]]),
        ("CMP No  Two way time [sec]  RMS velocity ft/s\n1 0.5 10000", [[500], [3048]]),
        ("CMP;TWT;Vrms\n;ms;ft/s\n1;20;10000", [[20], [3048]]),
        ("VELS CMP VELOCITY TIME\n1 1700 360\n1 2050 620", [[360, 620], [1700, 2050]]),
        ("VELS   CMP  VELOCITY      TIME\n         1    1700.0     360.0", [[360], [1700]]),
        ("# cdp velocity time\n1 1700 360", [[360], [1700]]),
        ("# the time and velocity picks of line 7\n1 360 1700", [[360], [1700]]),
        ("CMP DEPTH TIME VINT VRMS\n1 300 360 1800 1700", [[360], [1700]]),
        ("* VELDEF\nVFUNC 1\n0 1500 360 1700 620 2050\n900 2200", [[0, 360, 620, 900], [1500, 1700, 2050, 2200]]),
    ],
)
def test_a_title_is_obeyed(text, picks):
    Path("table").write_text(text)
    assert np.allclose(VelocityTable.of("table", last_time=2000, length_unit="m").picks, [picks])


@pytest.mark.parametrize(
    "text, cause",
    [
        ("CMP TIME VINT\n1 500 2000", "table:1: its column 'VINT' holds interval velocities"),
        ("Time  Interval velocity (m/s)\n500 2000", "its column 'Interval velocity .m/s.' holds interval velocities"),
        ("cdp,depth (m),vel\n1,500,2000", "its column 'depth .m.' holds depths"),
        ("VELS CMP DEPTH VELOCITY\n1 500 2000", "its column 'DEPTH' holds depths"),
        ("CMP,Time (OWT),Vavg\n1,500,2000", "holds one-way times"),
        ("CMP TIME(samples) VELOCITY\n1 500 2000", "the unit of its column 'TIME .samples.' is not known"),
        ("CMP TIME(s) VELOCITY\n1 500 2000", "its times are seconds, but they reach 500"),
        ("CMP TIME VELOCITY(km/s)\n1 500 2000", "are km/s, but they reach 2000"),
        ("CMP VELOCITY ZEIT\n1 2000 500", "names no column of time, among 'CMP', 'VELOCITY', 'ZEIT'"),
        ("1 1700 360\n1 2050 620", "its velocities seem to stand before its times"),
        ("1700 0.36\n2050 0.62", "its velocities seem to stand before its times"),
    ],
)
def test_a_title_that_cannot_be_obeyed_is_refused_by_name(text, cause):
    Path("table").write_text(text)
    with pytest.raises(uspjob.DataError, match=cause):
        VelocityTable.of("table", last_time=1000)


@pytest.mark.parametrize(
    "text, cause",
    [
        ("1 1700 360\n1 2050 620", "its velocities seem to stand before its times"),
        ("cdp=1,9 tnmo=0 vnmo=1500 tnmo=0 vnmo=3000", "sunmo interpolates 1/v²; halfway, it is up to 18.6% higher"),
        ("T V(ft/s)\n500 9000", "the traces, which state no unit, are taken to be in feet"),
    ],
)
def test_a_doubtful_table_gets_a_warning(text, cause):
    Path("table").write_text(text)
    with pytest.warns(uspjob.DataWarning, match=cause):
        VelocityTable.of("table", last_time=4000)


def test_the_title_of_cards_in_a_job_counts_too():
    data = uspjob.DataSet(noise(3, 200), {"DstSgn": 500}, {"SmpInt": 4, "UnitFl": 1})
    found = uspjob.cmpnmo(data, cards="VELS CMP TIME(s) VELOCITY(ft/s)\n         1       0.0   10000.0")
    assert np.allclose(found.samples, uspjob.cmpnmo(data, cards=[uspjob.Vels(1, 0, 3048)]).samples, atol=1e-3)
    with pytest.raises(uspjob.Error, match="VELS title: .* and not CMP VELOCITY TIME"):
        uspjob.cmpnmo(data, cards="VELS   CMP  VELOCITY      TIME\n         1    1700.0     360.0")


def test_times_under_25_are_milliseconds_on_traces_that_short():
    assert VelocityTable.of([uspjob.Vels(1, 20, 300)], last_time=24).picks[0][0] == 20


@pytest.mark.parametrize("unit, factor", [("\uff08ms\uff09", 1), ("(\u00b5s)", 1e-3), ("(\u03bcs)", 1e-3)])
def test_a_unit_in_other_signs_is_obeyed(unit, factor):
    Path("table").write_text(f"CMP,TIME{unit},VELOCITY\n1,12,300\n", "utf-8")
    assert VelocityTable.of("table").picks[0].tolist() == [[12 * factor], [300]]
