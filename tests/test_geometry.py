"""trgeom with tables of stations, topography and the observer's log."""

import os
from pathlib import Path

import numpy as np
import pytest

import uspjob
from tests.bench.cases import FIELD
from tests.support import segd
from tests.support.commands import card, sh, startjob
from tests.support.files import noise, write_segy
from tests.support.land import peak_times, ricker
from tests.test_seg2 import seg2_bytes
from uspjob import Record, Spread

needs_field = pytest.mark.skipif(not FIELD.is_dir(), reason="the folder of real lines, ../shared/field, is absent")

RECORDS, CHANNELS = np.indices((5, 4)).reshape(2, -1) + np.array([[11], [1]])
# The source moves by one station, and the spread lies on stations 101 to 104.
LOG = [Record(11, 15, source=100, roll=1), Record(11, 15, receiver=101)]
ROWS = [(100 + n, 566245.5 + 10.25 * n, 7632624.25 - 3 * n * n, 606.457 - n) for n in range(5)]


def write_records(words=None, samples=None, name="in"):
    samples = noise(20, 6) if samples is None else samples
    return write_segy(name, samples, {(9, "i"): RECORDS, (13, "i"): CHANNELS, **(words or {})})


def places(data):
    """(2, traces, 3): x, y and elevation of the sources and the receivers."""
    names = (("SrPtXC", "SrPtYC", "SrPtEl"), ("RcPtXC", "RcPtYC", "GrpElv"))
    return np.array([[data.headers[name] for name in end] for end in names]).transpose(0, 2, 1)


def with_table(text, **more):
    Path("t").write_bytes(text if isinstance(text, bytes) else text.encode())
    return uspjob.trgeom(write_records(), sources="t", receivers="t", **{"cards": LOG, **more})


def rows_as(form, rows=ROWS):
    return "".join(form.format(*row) + "\n" for row in rows)


WANTED = np.array(ROWS)[:, 1:][[RECORDS - 11, CHANNELS]]


@needs_field
def test_fontaines_gets_its_true_places_and_one_card_mends_file_23():
    folder = FIELD / "fontaines"
    Path("log").write_text(f"RECORD\n{card(23, None, 21)}\n")
    said = sh(
        f"trgeom -N{folder} -Oout.sgy --sources {folder}/shots.geo --receivers {folder}/receivers.geo --cards log"
    ).err
    shots, receivers = (np.loadtxt(folder / name)[:, 1:] for name in ("shots.geo", "receivers.geo"))
    data = uspjob.read("out.sgy")
    assert np.allclose(places(data), [np.repeat(shots, 60, 0), np.tile(receivers, (31, 1))], rtol=0, atol=1e-9)
    assert np.abs(data.headers["DstSgn"] - (data.headers["RcPtXC"] - data.headers["SrPtXC"])).max() <= 0.5
    assert "1860 live traces in 31 records" in said and said.count("warning") == said.count("Summit") == 1
    assert not data.dead.any() and data.axis[0] == -200


@needs_field
def test_refrapy_gets_its_elevations_from_its_topography():
    folder = FIELD / "refrapy"
    with pytest.warns(uspjob.DataWarning, match=r"distances 0 to 220, but not the x of 5 stations \(-2.5, 221, 225, "):
        data = uspjob.trgeom(folder, topography=folder / "topography.txt")
    rows = dict(np.loadtxt(folder / "topography.txt").tolist())
    for x, _, elevation in places(data).reshape(-1, 3).tolist():
        # A shot lies half way between two rows.
        x = min(max(x, 0), 220)
        assert abs(elevation - (rows[x - x % 5] + rows[x + x % 5]) / 2) < 0.00051
    assert np.array_equal(places(data)[..., :2], places(uspjob.read(folder))[..., :2]) and not data.dead.any()


TABLES = {
    "bare": rows_as("{} {} {} {}"),
    "tabs, falling, twice": rows_as("{}\t\t{}\t{}\t{}", ROWS[::-1] + ROWS[:1]),
    "csv": "Line 5, surveyed in May\n\nStation #,Easting (m),Northing (m),Elev.\n" + rows_as("{},{},{},{}"),
    "german": ("Nr;X;Y;Z\n" + rows_as("{};{};{};{}").replace(".", ",") + ";;;\n").encode("utf-16"),
    "northing first": "Point,N,E,Z,Description\n" + rows_as('{0},{2},{1},{3},"peg, red"'),
    "thousands": "ID,X_UTM,Y_UTM,Height\n" + rows_as('{},"{:,}","{:,}",{}'),
    "thousands between tabs": rows_as("{}\t{:,.10g}\t{:,.10g}\t{}"),
    "german thousands": rows_as("{};{:,.10g};{:,.10g};{}").translate(str.maketrans(".,", ",.")),
    "commented": "# x y z station\n" + rows_as("{1} {2} {3} {0}"),
    "words": "Station no.  X coord  Y coord  Surface elevation [m]\n" + rows_as("{}  {}  {}  {}"),
    "lesser titles": "Shot,Distance,Station,Easting,Northing,H,Elevation\n" + rows_as("7,8,{},{},{},9,{}"),
    "one line": "Line,Station,X,Y,Z\n" + rows_as("301,{},{},{},{}"),
    "two lines": "Line,Station,X,Y,Z\n" + rows_as("9,{},{},{},{}", ROWS[:2]) + rows_as("3,{},{},{},{}", ROWS[2:]),
    "units": "station x y z\n km km ft\n" + rows_as("{} {} {} {}", np.array(ROWS) / (1, 1000, 1000, 0.3048)),
}


@pytest.mark.parametrize("way", TABLES)
def test_tables_as_people_and_spreadsheets_save_them(way):
    assert np.allclose(places(with_table(TABLES[way])), WANTED, rtol=0, atol=1e-6)


def test_a_column_in_metres_takes_the_unit_of_coordinates_in_feet():
    data = with_table("station,x (ft),y (ft),z (m)\n" + rows_as("{},{},{},{}"))
    assert np.allclose(places(data), WANTED / (1, 1, 0.3048), rtol=0, atol=0.00051) and data.line["UnitFl"] == 0


def test_depths_uphole_times_and_statics_come_from_their_columns():
    data = with_table("sp,x,y,z,Hole depth,Uphole (s),Static\n" + rows_as("{0},{1},{2},{3},{0}.5,0.0125,-{0}"))
    words = data.headers
    assert list(words["ShtDep"]) == list(RECORDS + 89.5) and set(words["UphlTm"]) == {12.5}
    assert list(words["InStAp"]) == list(-89 - RECORDS) and list(words["RcStAp"]) == list(-100 - CHANNELS)


def test_a_station_between_two_rows_is_interpolated_and_one_beyond_them_is_dead():
    Path("t").write_text("100 0 50 10\n104 80 10 30\n"), write_records()
    Path("log").write_text(f"RECORD\n{card(11, 15, 100.5, None, 1)}\n{card(11, 15, None, 101)}")
    said = sh("trgeom -Nin -Oout --sources t --receivers t --cards log").err
    data = uspjob.read("out")
    stations = np.array([RECORDS - 10.5, CHANNELS])[:, :16, None]
    assert np.allclose(places(data)[:, :16], (0, 50, 10) + stations * (20, -10, 5))
    assert list(data.dead) == [False] * 16 + [True] * 4
    assert "interpolated between two rows: 3 receiver stations (101, 102, 103)" in said
    assert (
        "4 traces marked dead, since there is no place for 1 source station (104.5); t has stations 100 to 104" in said
    )


def test_stations_are_not_interpolated_from_one_line_to_another():
    Path("t").write_text("line station x y\n1 101 0 0\n1 102 9 0\n2 104 9 9\n2 106 27 9\n")
    write_records({(181, "i"): [1, 1, 1, 2] * 5, (185, "i"): [101, 102, 103, 105] * 5})
    with pytest.warns(uspjob.DataWarning, match=r"1 receiver station \(103 on line 1\)"):
        data = uspjob.trgeom("in", sources="t", receivers="t", receiver_station=(181, 185), cards=[Record(11, 15, 102)])
    assert list(data.dead[:4]) == [False, False, True, False] and list(places(data)[1, 3]) == [18, 9, 0]


@pytest.mark.parametrize(
    "text, place, cause",
    [
        ("100 0 0 5\n101 9 O 5\n", "2:7", "'O' is not a number"),
        ("100 0 0 5\n101 9 5\n", "2:8", "it has 3 values, but the first row has 4"),
        ("100;0;0;5\n101;;9;5\n", "2:9", "it has 3 values, but the first row has 4"),
        ("station,x,y,z\n100,0,0,5\n101,9,5\n", "3:8", "it has 3 values, but there are 4 titles"),
        ("station x y z\n100 0 0 5 7\n", "2:11", "it has 5 values; a row has station, x, y and elevation"),
        ("1 100 0 0 5\n", "1:11", "it has 5 values; .* a title row must name the columns"),
        ("station,x,y\n100,0,0\n101,9,\n", "3:6", "its y is blank"),
        ("station,x,y\n100,0,0\n,9,0\n", "3:1", "its station is blank"),
        ("100 0 0 5\n101 9 0 5\n  100 0 1 5\n", "3:3", "station 100 has other values at t:1"),
        ("100;990,5;0;5\n101;1.010;0;5\n", "2:5", "the point in 1.010 may be that of thousands"),
        ("100 0 0 5\n  lost\n", "2:3", "'lost' is no row of numbers"),
        ("100 0 0 5\n101 9e12 0 5\n", "2:5", r"its x, 9e\+12, is too large"),
        ("station,x,y,x\n100,0,0,5\n", "1:13", "'x' is a second column of x"),
        ("station,x (yd),y\n100,0,0\n", "1:1", "the unit of its column 'x .yd.' is not known"),
        ("station,lat,lon\n100,48.1,2.3\n", "1:1", "its column 'lat' holds latitudes"),
        ("100 2.3001 48.1 5\n101 2.3002 48.1 5\n", "1:1", "its stations lie 0.0001 apart, as longitudes"),
    ],
)
def test_a_wrong_table_gets_its_line_and_column_with_a_caret(text, place, cause):
    with pytest.raises(uspjob.DataError, match=f"^t:{place}: {cause}") as error:
        with_table(text)
    line, column = map(int, place.split(":"))
    assert str(error.value).split("\n")[1:] == ["    " + text.split("\n")[line - 1], " " * (3 + column) + "^"]


@pytest.mark.parametrize(
    "text, said",
    [
        (rows_as("{} {} {}"), "no title row, so its columns are taken as station, x, y"),
        (
            "station,x,Hochwert,z\n" + rows_as("{},{},{},{}"),
            "its titles name no y, and these are not known: 'Hochwert'",
        ),
        ("station,x,y,z\n" + rows_as("{},{},{},{}") + "105,566296,7632549,\n", "t:7: its elevation is blank"),
    ],
)
def test_what_a_table_lacks_is_said(text, said):
    with pytest.warns(uspjob.DataWarning, match=said):
        assert np.array_equal(places(with_table(text))[..., 0], WANTED[..., 0])


def plain_log(cards, record, channel):
    """The source, the receiver, the time and whether it is void, by going down the cards."""
    said = {"source": None, "receiver": None, "time": 0, "void": 0, "step": 1, "after": 0, "gap": 0}
    for each in cards:
        if each.num is None or each.num <= record <= (each.last or each.num):
            for name in said.keys() & vars(each).keys():
                if (value := vars(each)[name]) is not None:
                    said[name] = (
                        value + (each.roll or 0) * (record - each.num) if name in ("source", "receiver") else value
                    )
    receiver = said["receiver"]
    for number in range(1, channel):
        receiver += said["step"] + np.sign(said["step"]) * said["gap"] * (number == said["after"])
    return said["source"], receiver, said["time"], said["void"]


@pytest.mark.parametrize("seed", range(8))
def test_cards_and_a_spacing_alone_lay_out_a_line(seed):
    random = np.random.default_rng(seed)
    cards = [Record(11, 15, 1, 3, 2)]
    for _ in range(6):
        first, last = sorted(random.integers(11, 16, 2).tolist())
        source, receiver, roll, time, void, gap = random.integers(1, 9, 6).tolist()
        cards += [
            [
                Record(first, last, source=source + 0.5, roll=-roll),
                Record(first, last, receiver=receiver, roll=roll / 2, time=time - 4.5),
                Record(first, void=void % 2),
                Spread(first, last, step=(-1, 2)[void % 2]),
                Spread(after=1 + gap % 3, gap=gap),
            ][random.integers(5)]
        ]
    data = uspjob.trgeom(write_records(), spacing=2.25, cards=cards)
    wanted = np.array([plain_log(cards, *each) for each in zip(RECORDS, CHANNELS, strict=True)]).T
    assert np.allclose(places(data)[..., 0], 2.25 * wanted[:2]) and not places(data)[..., 1:].any()
    assert np.allclose(data.headers[109] / np.abs(data.headers[215]).clip(1), wanted[2])
    assert list(data.dead) == list(wanted[3] == 1) and np.array_equal(data.samples, uspjob.read("in").samples)


def write_late_record():
    """Each trace has a pulse at 100 ms, but record 13 has it at 112."""
    write_records(samples=ricker(0.004 * np.arange(60) - 0.1 - 0.012 * (RECORDS == 13)[:, None]))


@pytest.mark.parametrize("runner", ("sh", "startjob"))
@pytest.mark.parametrize("cards, time", [([(13, -12)], 100), ([(11, 12), (12, 12), (14, 12), (15, 12)], 112)])
def test_a_correction_of_time_is_carried_out_by_tredit(cards, time, runner):
    write_late_record()
    Path("log").write_text("RECORD\n" + "".join(f"{card(n, None, None, None, None, ms)}\n" for n, ms in cards))
    Path("job").write_text("trgeom -Nin --cards log | tredit -Oout.sgy\n")
    assert "warning" not in sh(f"{runner} job").err
    data = uspjob.read("out.sgy")
    assert set(data.axis[data.samples.argmax(axis=1)]) == {time}


def test_one_correction_for_all_records_is_the_lines_start_time_also_after_start_time():
    data = uspjob.trgeom(write_records(), cards=[Record(11, 15, time=-20)], start_time=4)
    assert data.axis[0] == -16 and set(data.headers[109]) == {-16}


def test_in_usp_a_correction_of_time_is_a_static():
    write_late_record()
    with pytest.warns(uspjob.DataWarning, match="TIME is added to the source's static"):
        uspjob.trgeom("in", "out.usp", cards=[Record(13, time=-12)])
    assert np.allclose(peak_times(uspjob.trstatic("out.usp", from_headers=True).samples, 0.1), 0.1, atol=1e-4)


def test_seg2_stations_may_be_0_or_lie_between_others_also_through_segy():
    os.mkdir("line")
    for number, station in enumerate((0, 1.5), 1):
        more = [f"SOURCE_STATION_NUMBER {station}", "RECEIVER_STATION_NUMBER 40000"]
        Path(f"line/{number}.dat").write_bytes(seg2_bytes(more=more))
    sh("uspjob convert line - | trgeom --spacing 2 -Oout.sgy")
    assert places(uspjob.read("out.sgy"))[..., 0].tolist() == [[0, 0, 0, 3, 3, 3], [80000] * 6]
    with pytest.warns(uspjob.DataWarning, match="USP cannot hold its receivers' large station numbers"):
        uspjob.trgeom("line", "out.usp", spacing=0.5)
    assert set(uspjob.read("out.usp").headers["RecInd"]) == {0}


def test_in_other_segy_only_the_sources_word_is_believed_unless_a_flag_names_one():
    write_records({(17, "i"): RECORDS - 10, (171, "h"): 7})
    said = sh("trgeom -Nin -Oout --spacing 5", 1).err
    assert "gives the receiver station in 5 records (11, 12, " in said and "give --receiver-station WORD" in said
    data = uspjob.trgeom("in", spacing=5, receiver_station="PrTrNm")
    assert np.array_equal(places(data)[..., 0], [5 * (RECORDS - 10), 5 * CHANNELS])


def test_a_record_that_no_card_covers_is_dead_and_a_card_that_covers_none_is_named():
    with pytest.warns(uspjob.DataWarning) as said:
        data = with_table(TABLES["bare"], cards=[Record(11, 14, source=100), LOG[1], Record(51, 52, void=1)])
    assert list(data.dead) == list(RECORDS == 15) and "the source station in 1 record (15)" in str(said[0].message)
    assert "it has records 11 to 15, and no trace for the cards of records 51 to 52" in str(said[1].message)


def test_traces_on_several_lines_need_a_table_with_lines():
    sets = [segd.floats(noise(2, 6), stations=[(line, 101), (line, 102)]) for line in (1, 2)]
    Path("in").write_bytes(segd.record(sets, source=(1, 100))), Path("t").write_text(TABLES["bare"])
    with pytest.raises(uspjob.DataError, match="its receivers are on the lines 1, 2, but t names none"):
        uspjob.trgeom("in", "out", sources="t", receivers="t")
    assert not os.path.exists("out")


def test_one_table_leaves_the_other_end_as_it_is():
    Path("t").write_text("101 10.5 0 7\n104 40.5 0 7\n")
    write_records({(71, "h"): -1000, (73, "i"): 1001 * RECORDS, (45, "i"): 9})
    data = uspjob.trgeom("in", receivers="t", cards=LOG[1:])
    assert np.allclose(
        places(data), [np.outer(RECORDS, (1.001, 0, 0)) + (0, 0, 9), np.outer(CHANNELS, (10, 0, 0)) + (0.5, 0, 7)]
    )
    assert np.array_equal(data.headers["DstSgn"], np.rint(10 * CHANNELS + 0.5 - 1.001 * RECORDS))
    with pytest.warns(uspjob.DataWarning, match="its first sources are at 0, 0, and stay there"):
        uspjob.trgeom(write_records(), receivers="t", cards=LOG[1:])


def test_topography_is_interpolated_in_the_lines_unit():
    Path("t").write_text("Elevation (ft);Chainage (m)\n1100;1100\n1000;1000\n")
    data = uspjob.trgeom(write_records(), spacing=10, topography="t", cards=LOG)
    x, _, elevations = places(data).T
    assert np.allclose(elevations, 0.3048 * x, atol=1e-3) and x.min() == 1000 and data.line["UnitFl"] == 1


@pytest.mark.parametrize(
    "words, text, cause",
    [
        (
            {(81, "i"): 500_000 + CHANNELS},
            "1 5\n9 6\n",
            r"t has distances 1 to 9, but not the x of 5 stations \(0, 500001",
        ),
        ({(85, "i"): CHANNELS}, "0 5\n9 6\n", "its first receivers span 0 in x and 3 in y"),
        ({}, "0 5\n9 6\n", "its first receivers span 0 in x and 0 in y"),
        ({(81, "i"): CHANNELS}, "0 5\n9 6\n0 7\n", "t:3:3: its distance has another elevation at t:1"),
        ({(81, "i"): CHANNELS}, "0 5\n", "it needs two rows or more"),
    ],
)
def test_topography_that_cannot_serve(words, text, cause):
    Path("t").write_text(text)
    with pytest.raises(uspjob.DataError, match=cause):
        uspjob.trgeom(write_records(words), topography="t")


def test_what_is_left_stale_is_said():
    binned = uspjob.cmpbin(with_table(TABLES["bare"]))
    with pytest.warns(uspjob.DataWarning, match="run cmpbin again"):
        uspjob.trgeom(binned, spacing=5)
    with pytest.warns(uspjob.DataWarning, match="change the numbers of its source stations, but not their coordinates"):
        assert set(uspjob.trgeom("in", cards=[Record(11, 15, 7)]).headers[17]) == {7}


@pytest.mark.parametrize(
    "title, values, column, cause",
    [
        ("RECORD", (None, 5, 101), 10, "NUM is blank"),
        ("RECORD", (7, 5, 101), 20, "LAST, 5, is below NUM, 7"),
        ("RECORD", (7, 9), 30, "it says nothing of its records"),
        ("RECORD", (7, 9, None, None, 2), 50, "ROLL needs a SOURCE or a RECEIVER"),
        ("RECORD", (7, 9, None, 1e9), 40, "RECEIVER is past the limit"),
        ("RECORD", (7, 9, None, None, None, 99999), 60, "TIME is past the limit"),
        ("RECORD", (7, 9, None, None, None, None, 2), 70, "VOID must be 0 or 1"),
        ("SPREAD", (7, 9, 0), 30, "a STEP of 0"),
        ("SPREAD", (7, 9, 1, 24), 50, "AFTER and GAP need each other"),
        ("SPREAD", (7, 9, -1), 30, "it counts from a RECEIVER"),
    ],
)
def test_the_checker_points_at_a_wrong_card(title, values, column, cause):
    write_records()
    said = startjob(f'trgeom -Nin -Oout --spacing 5 -trgeom.crd"\\\n{title}\n{card(*values)}\n"\n', 2, "--check").err
    assert f"job:3:{column}: trgeom: {title} card: {cause}" in said


def test_tidy_puts_the_cards_in_their_columns():
    Path("log").write_text("record\nnum=11, last=15, source=100, roll=1\n11,15,,101\nSPREAD\nstep=1\n")
    sh("uspjob tidy log")
    assert Path("log").read_text().split("\n")[:2] == [
        "RECORD NUM      LAST    SOURCE  RECEIVER      ROLL      TIME      VOID",
        card(11, 15, 100, None, 1),
    ]
    assert np.allclose(places(with_table(TABLES["bare"], cards=None, card_file="log")), WANTED)
