"""The reader of text tables, on kinds other than velocities."""

import numpy as np
import pytest

from uspjob import DataError
from uspjob.formats.text_tables.cells import text_in
from uspjob.formats.text_tables.kinds import TIME_UNITS, Quantity, TableKind, Unit
from uspjob.formats.text_tables.reader import table_in

LENGTHS = {"m": Unit(1, "m"), "ft": Unit(1, "ft"), "km": Unit(1000, "m")}
PICKS = TableKind(
    (
        Quantity("record", "record|ffid|shot", is_whole=True),
        Quantity("channel", "channel|trace", is_whole=True),
        Quantity("time", "time", TIME_UNITS),
    ),
    required=("record", "channel", "time"),
    untitled={3: ("record", "channel", "time")},
    row="record, channel and time",
)
STATIONS = TableKind(
    (
        Quantity("station", "station|point"),
        Quantity("x", "x|easting", LENGTHS),
        Quantity("y", "y|northing", LENGTHS),
        Quantity("elevation", "z|elev(ation)?", LENGTHS),
    ),
    required=("station", "x", "y"),
    untitled={3: ("station", "x", "y"), 4: ("station", "x", "y", "elevation")},
    row="station, x, y and elevation",
)
WORDS = TableKind(tuple(Quantity(word, word.lower()) for word in ("PrRcNm", "ShtDep", "UphlTm")), (), {}, "any words")


def values(text, kind):
    return [row.values for row in table_in(text, "t", kind).rows]


@pytest.mark.parametrize("seed", range(12))
def test_stations_in_any_order_of_columns_and_any_dialect(seed, tmp_path):
    random = np.random.default_rng(seed)
    mark, point = [(",", "."), (";", ","), ("\t", ","), ("   ", ".")][seed % 4]
    titles = {"station": "Point", "x": "Easting (m)", "y": "Northing (m)", "elevation": "Elev [ft]", "": "Code"}
    names = random.permutation(list(titles)).tolist()
    rows = random.uniform(-900, 900, (5, len(names))).round(2).tolist()
    lines = ["Surveyed in May", mark.join(titles[name] for name in names)]
    lines += [mark.join(str(value).replace(".", point) for value in row) for row in rows]
    (tmp_path / "t").write_text("\r\n".join(lines), ["utf-8-sig", "utf-16", "latin-1"][seed % 3])
    table = table_in(text_in("t"), "t", STATIONS)
    assert [row.values for row in table.rows] == [{n: v for n, v in zip(names, row, strict=True) if n} for row in rows]
    assert table.units == {"x": Unit(1, "m"), "y": Unit(1, "m"), "elevation": Unit(1, "ft")}
    assert [row.line for row in table.rows] == [3, 4, 5, 6, 7] and not table.is_untitled


def test_a_row_of_units_gives_each_column_its_own():
    table = table_in("station x y z\n km km ft\n1 2 3 4", "t", STATIONS)
    assert table.units == {"x": Unit(1000, "m"), "y": Unit(1000, "m"), "elevation": Unit(1, "ft")}


def test_picks_with_a_title_and_without():
    wanted = [{"record": 7, "channel": 2, "time": 0.5}]
    assert values("7 2 0.5", PICKS) == values("# time (s), trace, ffid\n0.5, 2, 7", PICKS) == wanted
    assert table_in("7 2 0.5", "t", PICKS).is_untitled
    assert values("record,channel,time\n7,2,\n", PICKS) == [{"record": 7, "channel": 2}]


def test_header_words_are_whichever_the_title_names():
    assert values("UphlTm;PrRcNm\n12,5;3\n;4", WORDS) == [{"UphlTm": 12.5, "PrRcNm": 3}, {"PrRcNm": 4}]


@pytest.mark.parametrize(
    "text, kind, cause",
    [
        ("1 2", PICKS, "t:1: it has 2 values; a row has record, channel and time"),
        ("1 2 3\n1 2.5 3", PICKS, "t:2: .*2.5"),
        ("time channel offset\n1 2 3", PICKS, "t:2: its title row names no column of record"),
        ("station,x (yd),y\n1,2,3", STATIONS, "t:1: the unit of its column 'x .yd.' is not known"),
        ("1 2 3\nlost", STATIONS, "t:2: 'lost' is no row of numbers"),
        ("1 2 3", WORDS, "a title row must name the columns"),
    ],
)
def test_a_wrong_table_gets_its_line_and_the_cause(text, kind, cause):
    with pytest.raises(DataError, match=cause):
        table_in(text, "t", kind)
