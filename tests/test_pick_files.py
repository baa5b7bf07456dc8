"""Files of picks, as people and other programs save them; and the pattern that goes on from one."""

import re
from pathlib import Path

import numpy as np
import pytest

import catpat
import uspjob
from tests.support.commands import sh
from tests.support.refraction import Line, two_layers, velocities_at
from uspjob.seismic.refraction.pick_files import read_picks

LINE = Line.fixed(12, 4, 2.5)
TIMES = two_layers(LINE.offsets).round(3)
ROWS = list(zip(LINE.records, LINE.channels, TIMES, LINE.sources.real, LINE.receivers.real, strict=True))
TITLE = "record,channel,time,source_x,receiver_x\n"


def rows_as(form, factor=1):
    return "".join(form.format(a, b, round(t * factor, 7), s, r) + "\n" for a, b, t, s, r in ROWS)


def unified(title="#s g t", form="{} {} {}", factor=1e-3, point="{} 0"):
    places = [*np.unique(LINE.sources.real), *np.unique(LINE.receivers.real)]
    rows = (form.format(a - 10, b + 3, round(t * factor, 7)) for a, b, t, *_ in ROWS)
    return "\n".join([f"{len(places)} # points", *map(point.format, places), f"{len(ROWS)}", title, *rows, "0", ""])


PLAIN = TITLE + rows_as("{},{},{},{},{}")
SAVED = {
    "plain": PLAIN.encode(),
    "excel": b"\xef\xbb\xbf" + (PLAIN + ",,,,\n").replace("\n", "\r\n").encode(),
    "german": PLAIN.replace(",", ";").replace(".", ",").encode("utf-16"),
    "tabs": PLAIN.replace(",", "\t").encode(),
    "quoted": re.sub(r"[^,\n]+", r'"\g<0>"', PLAIN).encode(),
    "pandas": ("," + TITLE + rows_as("7,{}.0,{}.0,{},{},{}")).encode(),
    "notes": ("Picked in May\nNote,Time (s),GX,SX,FFID,Chan\n" + rows_as("weak,{2},{4},{3},{0},{1}", 1e-3)).encode(),
    "blanks": ("# record channel time/ms source_x receiver_x\n" + rows_as("{:4} {:4} {:9} {} {}")).encode(),
    "sgt": unified().encode(),
    "sgt of pygimli": unified("# g s err t valid", "{1}\t{0}\t0.001\t{2:e}\t1", point="{}\t0\t0").encode(),
    "sgt in ms": ("# A line\n" + unified("#s g t/ms", factor=1)).replace("\n", "\r\n").encode(),
}


@pytest.mark.parametrize("way", SAVED)
def test_picks_are_read_and_get_the_models_times_in_their_own_form(way):
    Path("in").write_bytes(SAVED[way])
    given = read_picks("in")
    assert np.allclose(given.rows["time"], TIMES) and not given.rows["source_elevation"].any()
    assert given.rows[["source_x", "receiver_x"]].tolist() == [row[3:] for row in ROWS]
    uspjob.shottomo(picks="in", velocity=np.full(9, 1000), velocity_dz=5, steps=0, times="out")
    made = read_picks("out")
    assert np.allclose(made.rows["time"], LINE.offsets, 0, 0.01)
    assert made.with_times(TIMES) == given.with_times(TIMES)


def test_a_blank_time_and_an_invalid_one_are_no_picks_and_stay_as_they_are():
    Path("a").write_text(PLAIN.replace(f",{TIMES[0]},", ",,", 1))
    Path("b").write_text(unified("#s g t valid", "{} {} {} 1").replace(" 1\n", " 0\n", 1))
    for name in "ab":
        sh(f"shottomo --picks {name} --times out")
        assert list(np.isnan(read_picks("out").rows["time"])) == [True] + [False] * (len(ROWS) - 1)


def test_a_table_becomes_the_unified_format_and_back_with_its_hills_and_charges():
    heights = {"source_elevation": LINE.sources.real / 5, "receiver_elevation": LINE.receivers.real / 5}
    LINE.write_picks(TIMES, source_depth=2, uncertainty=0.5, **heights)
    flags = "-VTspeed.npy --velocity-dz 5 --steps 0"
    np.save("speed.npy", np.full(9, 1000))
    sh(f"shottomo --picks picks.csv {flags} --times a.sgt; shottomo --picks a.sgt {flags} --times b.csv")
    assert Path("a.sgt").read_text().startswith("15 # shot/geophone points\n#x y\n0 0\n1.25 -1.75\n")
    for name in ("a.sgt", "b.csv"):
        rows, steps = read_picks(name).rows, (LINE.receivers - LINE.sources).real
        assert np.allclose(rows["time"], np.hypot(steps, steps / 5 + 2), 0.02) and set(rows["uncertainty"]) == {0.5}


@pytest.mark.parametrize(
    "text, place, cause",
    [
        (PLAIN.replace("11,3,", "11,3,O", 1), "4:6", "is not a number"),
        (PLAIN.replace("11,3,", "11,3.5,", 1), "4:8", "its channel is no whole number"),
        (PLAIN.replace(",1.25,5.0\n", ",,5.0\n", 1), "4:6", "its source_x is blank; with -N, the shots give"),
        (PLAIN.replace(",1.25,5.0\n", ",1e300,5.0\n", 1), "4:6", "is too large"),
        (TITLE[:-1] + ",source_z\n" + rows_as("{},{},{},{},{},9"), "2:6", "its receiver_elevation is blank"),
        (unified().replace("\n1 5 ", "\n1 55 "), "20:3", "its receiver, 55, is none of the points 1 to 15"),
        (unified().replace("\n1 5 ", "\n1 "), "20:9", "has s g t, but this has 2 values"),
        (unified().replace("15 #", "14 #"), "16:1", "the count of the times should stand here"),
        (unified().replace("\n1 5 ", "\n1 5 x"), "20:5", "is not a number"),
    ],
    ids=range(9),
)
def test_a_wrong_row_gets_its_line_and_column(text, place, cause):
    Path("in").write_text(text)
    said = sh("shottomo --picks in -Oout", 1).err
    assert f"in:{place}: " in said and cause in said and "^" in said


@pytest.mark.parametrize(
    "text, cause",
    [
        (unified()[:-200].rpartition("\n")[0], "of its 36 times"),
        (unified(factor=1), "they seem to be in ms, so title their column 't/ms'"),
        ("", "it has no row of record, channel and time"),
    ],
    ids=range(3),
)
def test_a_file_that_is_no_use(text, cause):
    Path("in").write_text(text)
    assert cause in sh("shottomo --picks in -Oout", 1).err


@pytest.mark.parametrize("runner", ("startjob", "sh"))
def test_the_pattern_goes_on_from_edited_breaks(runner):
    line = Line.fixed()
    line.write(line.samples(two_layers(line.offsets) + 20 * (line.records == 15)), "shots.sgy")
    Path("job").write_text(catpat.pattern("refraction"))
    sh(f"datum=3 {runner} job shots.sgy")
    first = uspjob.read("ground.sgy")
    assert np.allclose(velocities_at(first, [35], [0.5, 10]), (500, 2000), 0.12) and set(first.headers["RfSrEl"]) == {3}
    assert re.search(r"the trigger is off in 1 record: 15 by \+(19\.[5-9]|20\.[0-5])", Path("summary.txt").read_text())
    rows = np.loadtxt("breaks.csv", delimiter=",", skiprows=1)
    edited = "Record;Channel;Time\r\n" + "".join(
        f"{a:g};{b:g};{2 * t}\r\n".replace(".", ",") for a, b, t in rows[:, :3]
    )
    Path("breaks.csv").write_text(edited)
    sh(f"from=breaks {runner} job")
    assert np.allclose(velocities_at(uspjob.read("ground.sgy"), [35], [0.5, 10]), (250, 1000), 0.12)
    assert Path("breaks.csv").read_bytes() == edited.encode() and Path("refraction.png").exists()
    assert "the trigger is off" in Path("summary.txt").read_text()


def test_every_record_number_is_whole_in_feet():
    rows = "".join(f"{number},{number},10,5\n" for number in range(1, 200))
    Path("picks").write_text("record,channel,time,offset (ft)\n" + rows)
    assert read_picks("picks").rows["record"].tolist() == list(range(1, 200))
