"""trgeom with SPS files: real ones, an area of our own, and files as people save and spoil them."""

import itertools
import re
from pathlib import Path

import numpy as np
import pytest

import uspjob
from tests.support import segd
from tests.support.commands import given_as, sh
from tests.support.files import noise, write_segy
from tests.support.sps import Point, Relation, area, sps_texts, write_sps
from uspjob.programs.trgeom import sps_files

SOURCES, RECEIVERS, RELATIONS, TRACES = area()
FILES = ["a.s", "a.r", "a.x"]


def write_records(numbers, name="in"):
    records, channels = np.array([each[:2] for each in numbers]).T
    return write_segy(name, noise(len(records), 6), {(9, "i"): records, (13, "i"): channels})


def assert_placed(data, traces=TRACES):
    sources, receivers = ([each[end] for each in traces] for end in (2, 3))
    wanted = {
        word: [getattr(each, fact) for each in points]
        for points, words in (
            (sources, "SrPtXC x SrPtYC y SrPtEl elevation ShtDep depth UphlTm uphole InStAp static"),
            (receivers, "RcPtXC x RcPtYC y GrpElv elevation RcStAp static"),
        )
        for word, fact in zip(words.split()[::2], words.split()[1::2], strict=True)
    }
    for word, values in wanted.items():
        assert np.allclose(data.headers[word], values, rtol=0, atol=1e-6), word
    distances = [np.hypot(s.x - r.x, s.y - r.y) for s, r in zip(sources, receivers, strict=True)]
    assert np.abs(data.headers["DstUsg"] - distances).max() <= 0.5 and not data.dead.any()
    assert not data.headers["StaCor"].any()


def test_the_real_line_gets_the_places_of_its_readme(shared):
    write_records(list(itertools.product((231, 232, 481), range(1, 283))))
    said = sh(f"trgeom -Nin -Oout.sgy --sps {shared}/sps/Line_001.*").err
    words = uspjob.read("out.sgy").headers
    names = ("SrPtXC", "SrPtYC", "SrPtEl", 17, "InStAp", "RcPtXC", "RcPtYC", "GrpElv", 171, "RcStAp")
    assert [words[name][0] for name in names] == [688081.8, 3838302.1, 46, 701, -50, 684590.2, 3837867.6, 41, 561, -48]
    assert [words[name][-1] for name in names] == [
        700400.1,
        3840439.5,
        51,
        1201,
        -49,
        703807.7,
        3841277.2,
        60,
        1342,
        -49,
    ]
    assert words["DstSgn"][0] == -3519 and words["DstSgn"][-1] == 3509
    assert "846 live traces in 3 records" in said and "no trace for 248 records (233, 234, " in said
    assert "warning" not in said


@pytest.mark.parametrize("revision", ("0", "2.1"))
@pytest.mark.parametrize("seed", range(3))
def test_an_area_with_backward_lines_fractions_and_reshot_points_in_any_order(seed, revision, block_bytes):
    block_bytes(3000)
    random = np.random.default_rng(seed)
    *parts, traces = ([own[at] for at in random.permutation(len(own))] for own in area(seed))
    names = random.permutation(write_sps(*parts, revision=revision)).tolist()
    data = uspjob.trgeom(write_records(traces), sps=names)
    assert_placed(data, traces)
    assert np.array_equal(data.samples, uspjob.read("in").samples) and data.line["UnitFl"] == 1
    assert [list(data.headers[byte] / 100) for byte in (225, 197, 233, 237)] == [
        [getattr(each[end], part) for each in traces] for end in (2, 3) for part in ("line", "point")
    ]


@pytest.mark.parametrize("way", ("file", "pipe"))
@pytest.mark.parametrize("given, made", list(itertools.product(("usp", "sgy", "su"), repeat=2)))
def test_every_format_gets_the_same_places(given, made, way):
    write_sps(SOURCES, RECEIVERS, RELATIONS)
    uspjob.write(f"in.{given}", uspjob.read(write_records(TRACES)))
    with given_as(way, f"in.{given}") as name:
        uspjob.trgeom(name, f"out.{made}", sps=FILES)
    assert_placed(data := uspjob.read(f"out.{made}"))
    if made == "usp" or given != "usp":
        stations = [data.headers[word][30] for word in (("SoPtNm", "RecInd") if made == "usp" else (17, 171))]
        assert stations == [9, 103]


def test_lines_of_sources_and_receivers_are_not_taken_for_bins():
    """Short spreads that roll along: a midpoint then lies where its two lines cross, as if those numbered its bin."""
    receivers = [[Point(100 * row, n, 50 * n, 200 * row, 0) for n in range(1, 65)] for row in range(1, 11)]
    sources = [Point(100 * row, n, 200 * row + 125, 200 * n + 100, 0) for row in range(1, 15) for n in range(1, 10)]
    relations = []
    for record, shot in enumerate(sources, 1):
        for at, own in enumerate(receivers[shot.point - 1 :][:2]):
            first = shot.line // 25
            relations.append(Relation(record, shot, (4 * at + 1, 4 * at + 4), own[first], own[first + 3]))
    write_sps(sources, sum(receivers, []), relations)
    uspjob.trgeom(write_records(list(itertools.product(range(1, 127), range(1, 9)))), "out", sps=FILES)
    assert not uspjob.read("out").headers["LinInd"].any()


@pytest.mark.parametrize("east, north", [(-30, -40), (30, -40), (40, 30), (0, 50), (-50, 0)])
def test_offsets_are_positive_toward_higher_stations_wherever_the_line_runs(east, north):
    """The source lies 120 to the side of station 11, which is neither ahead of it nor behind."""
    receivers = [Point(1, 10 + n, 9000 + east * n, 5000 + north * n, 0) for n in range(5)]
    source = Point(2, 1, 9000 + east + 2.4 * north, 5000 + north - 2.4 * east, 0)
    write_sps([source], receivers, [Relation(1, source, (1, 5), receivers[-1], receivers[0])])
    data = uspjob.trgeom(write_records([(1, n) for n in range(1, 6)]), sps=FILES)
    assert list(data.headers["DstSgn"]) == [192, 156, 130, 120, -130]


@pytest.mark.parametrize("x, elevation, scalars", [(7, 7.5, [1, -10]), (7.1, 7, [-10, 1])])
def test_the_scalars_are_no_finer_than_the_surveyors_figures(x, elevation, scalars):
    point = Point(1, 1, x, 0, elevation)
    write_sps([point], [point], [Relation(1, point, (1, 1), point, point)])
    words = uspjob.trgeom(write_records([(1, 1)]), sps=FILES).headers
    assert [words[byte][0] for byte in (71, 69)] == scalars


def test_times_go_to_the_words_that_the_user_has_moved():
    write_sps(SOURCES, RECEIVERS, RELATIONS), write_records(TRACES)
    sh("trgeom -Nin -Oout --sps a.? --header UphlTm=209:i2 --header RcStAp=none")
    words = uspjob.read("out").headers
    assert list(words[209]) == [source.uphole for _, _, source, _ in TRACES]
    assert words["InStAp"].all() and not words[95].any() and not words[101].any()


@pytest.mark.parametrize(
    "runs, wanted",
    [
        ([((1, 7), 0, 2, 3)], [0, 0, 0, 1, 1, 1, 2, 2, 2]),
        ([((1, 9), 0, 2, 3)], [0, 0, 0, 1, 1, 1, 2, 2, 2]),
        ([((1, 5), 0, 2, 2), ((2, 6), 7, 5, 2), ((7, 9), 3, 3, 1)], [0, 7, 1, 6, 2, 5, 3, 3, 3]),
        ([((9, 1), 0, 8, 1)], [8, 7, 6, 5, 4, 3, 2, 1, 0]),
        ([((1, 5), 0, 8, 1), ((1, 5), 0, 8, 1), ((6, 9), 1, 7, 1)], [0, 2, 4, 6, 8, 1, 3, 5, 7]),
    ],
    ids=["components", "components to the last", "interleaved", "falling channels", "every other, and a twin"],
)
def test_runs_of_channels(runs, wanted):
    relations = [Relation(1, SOURCES[0], own, RECEIVERS[a], RECEIVERS[b], step) for own, a, b, step in runs]
    write_sps(SOURCES, RECEIVERS, relations)
    traces = [(1, channel, SOURCES[0], RECEIVERS[at]) for channel, at in enumerate(wanted, 1)]
    assert_placed(uspjob.trgeom(write_records(traces), sps=FILES), traces)


def test_lines_with_names_markers_and_killed_points():
    receivers = [
        Point(name, 1 + n, 50 * n, 90 * row, 5) for row, name in enumerate(("91LW1124", "N 61")) for n in range(3)
    ]
    receivers[4] = receivers[4]._replace(code="KL")
    shot = Point("91lw1117", 225, 7, 7, 7)
    runs = [
        Relation(1, shot._replace(line="91LW1117"), (3 * n + 1, 3 * n + 3), *receivers[3 * n :: 2][:2]) for n in (0, 1)
    ]
    write_sps([shot], receivers, runs, revision="0")
    with open("a.r", "a") as file:
        file.write(f"R{'91LW1124':16}{'SA':8}1PM{'':18}{1:9.1f}{2:10.1f}\nEOF\n")
    write_records([(1, n) for n in range(1, 7)])
    assert "for the code KL of 1 receiver station (2 on line N 61)" in sh("trgeom -Nin -Oout --sps a.?").err
    data = uspjob.read("out")
    assert list(data.headers["RcPtYC"]) == [0, 0, 0, 90, 90, 90] and list(np.flatnonzero(data.dead)) == [4]


def segd_records(traces, source_of=lambda source: source.point):
    """With two auxiliary channels, and a channel set for every eight others."""
    for number, own in itertools.groupby(traces, lambda each: each[0]):
        own = list(own)
        stations = [each[3][:2] for each in own]
        sets = [segd.floats(noise(8, 6), stations=stations[at : at + 8]) for at in range(0, len(own), 8)]
        source = own[0][2].line, source_of(own[0][2])
        yield segd.record([segd.floats(noise(2, 6), kind=0x20), *sets], number, source=source)


@pytest.mark.parametrize("files, records", [("a.?", 4), ("a.s a.r", 3)])
def test_segd_is_placed_by_its_channels_or_else_by_its_own_stations(files, records):
    write_sps(SOURCES[:records], RECEIVERS[: 33 + records], RELATIONS)
    Path("in").write_bytes(b"".join(segd_records(traces := TRACES[: 24 * records])))
    for line in (f"trgeom -Nin --sps {files}", f"uspjob convert in - | trgeom --sps {files}"):
        assert "warning" not in sh(f"{line} > out").err
        data = uspjob.read("out")
        assert list(data.headers[29][data.dead]) == [4] * 2 * records and not data.headers["RcPtXC"][data.dead].any()
        assert_placed(data[~data.dead], traces)


def test_without_relations_a_reshot_point_is_in_doubt():
    write_sps(SOURCES, RECEIVERS[:-1], RELATIONS)
    Path("in").write_bytes(b"".join(segd_records(TRACES)))
    with pytest.warns(uspjob.DataWarning, match=r"a\.s: some stations have several indices.* lowest"):
        assert set(uspjob.trgeom("in", sps=FILES[:2]).headers["SrPtXC"][-24:]) == {SOURCES[2].x}


def test_a_record_whose_header_contradicts_its_relation_is_named():
    write_sps(SOURCES, RECEIVERS, RELATIONS)
    Path("in").write_bytes(b"".join(segd_records(TRACES, lambda source: source.point + (source.point == 8.5))))
    with pytest.warns(uspjob.DataWarning, match=r"other source stations than a\.x in 1 record \(42\)"):
        data = uspjob.trgeom("in", sps=FILES)
    assert_placed(data[~data.dead])


def test_what_finds_no_partner_is_counted_named_and_dead(block_bytes):
    block_bytes(3000)
    write_sps(SOURCES[:1] + SOURCES[2:], RECEIVERS[1:-1], RELATIONS)
    extra = [(7, 1), (7, 2), (8, 1), (41, 25), (41, 26), (43, 25)]
    write_records([*extra, *TRACES])
    said = sh("trgeom -Nin -Oout --sps a.?").err
    for text in (
        "3 traces marked dead, since no relation is for 2 records (7, 8)",
        "a.x has records 41 to 44, with channels 1 to 24",
        "3 traces marked dead, since no relation is for 2 channels (25, 26) in 2 records (41, 43)",
        "24 traces marked dead, since there is no place for 1 source station (8.5 on line 501); a.s has stations 7.5",
        "2 traces marked dead, since there is no place for 2 receiver stations (101 on line 10, 101.75 on line 10)",
    ):
        assert text in said
    lost = [source is SOURCES[1] or receiver in (RECEIVERS[0], RECEIVERS[-1]) for *_, source, receiver in TRACES]
    data = uspjob.read("out")
    assert list(data.dead) == [True] * len(extra) + lost and not data.headers["SrPtXC"][data.dead].any()
    assert np.array_equal(data.samples, uspjob.read("in").samples)
    assert_placed(data[~data.dead], [each for each, is_lost in zip(TRACES, lost, strict=True) if not is_lost])


@pytest.mark.parametrize("line", ["trgeom -Nin --sps a.? -Oout", "cat in | trgeom --sps a.? | cmpbin -Oout"])
def test_if_nothing_matches_both_sides_are_shown(line):
    write_sps(SOURCES, RECEIVERS, RELATIONS)
    write_records([(record + 1000, channel) for record, channel, *_ in TRACES])
    said = sh(line, 1).err
    assert "none of its traces finds its place" in said and "(1041, 1042, 1043, 1044); a.x has records 41 to 44" in said
    assert not Path("out").exists()


def test_a_match_that_comes_late_in_a_pipe_is_enough(block_bytes):
    block_bytes(3000)
    write_sps(SOURCES, RECEIVERS, RELATIONS)
    write_records([(1, channel) for channel in range(2000)] + TRACES)
    with given_as("pipe", "in") as name, pytest.warns(uspjob.DataWarning, match="2000 traces marked dead"):
        assert_placed(uspjob.trgeom(name, sps=FILES)[2000:])


def lines_of(text, change):
    return "".join(f"{line if line[0] == 'H' else change(line)}\n" for line in text.splitlines())


def in_cells(line):
    """As a spreadsheet has it after an import by the standard's columns."""
    cuts = (
        (1, 7, 15, 16, 17, 27, 37, 38, 43, 48, 49, 59, 69, 79)
        if line[0] == "X"
        else (1, 11, 23, 24, 26, 30, 34, 38, 40)
    )
    cuts = (0, *cuts, *(() if line[0] == "X" else (46, 55, 65, 71, 74)), 80)
    return [re.sub(r"\.0+$", "", line[first:stop].strip()) for first, stop in itertools.pairwise(cuts)]


def with_tabs(line):
    return "".join(re.sub(r"  +$", "\t", line[at : at + 8]) for at in range(0, 80, 8))


SAVED = {
    "windows": lambda text: b"\xef\xbb\xbf" + text.replace("\n", "\r\n").encode() + b"\x1a",
    "old mac": lambda text: text.replace("\n", "\r").encode(),
    "utf-16": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "latin-1": lambda text: f"H03 Client  Toru\xf1\n{text}".encode("latin-1"),
    "ebcdic tape": lambda text: (text.replace("\n", "") + "EOF".ljust(80)).encode("cp037"),
    "trimmed": lambda text: (
        "\n\n".join(re.sub(r"(123235959| +)$", "", line) for line in text.split("\n")).strip().encode()
    ),
    "no header": lambda text: text.split("\n", 2)[2].encode(),
    "wrong revision": lambda text: text.replace("SPS 2.1", "SPS001,").encode(),
    "comments": lambda text: f"# checked 2019\n{text}C Channel 7 is noisy\n".encode(),
    "tabs for blanks": lambda text: lines_of(text, with_tabs).encode(),
    "hard spaces": lambda text: text.replace(" ", "\xa0").replace("-", "\u2212").encode(),
    "decimal commas": lambda text: lines_of(text, lambda line: line.replace(".", ",")).encode(),
    "one column": lambda text: "".join(f'"{line}",,\r\n' for line in text.splitlines()).encode(),
    "csv": lambda text: b"Record,Line,Point\n" + lines_of(text, lambda line: ",".join(in_cells(line))).encode(),
    "quoted csv": lambda text: lines_of(text, lambda line: ",".join(f'"{each}"' for each in in_cells(line))).encode(),
    "german csv": lambda text: lines_of(text, lambda line: ";".join(in_cells(line)).replace(".", ",")).encode(),
    "tsv": lambda text: lines_of(text, lambda line: "\t".join(in_cells(line))).encode("utf-16"),
}


@pytest.mark.parametrize("way", SAVED)
def test_files_as_people_and_spreadsheets_save_them(way, monkeypatch):
    monkeypatch.setattr(sps_files, "_BATCH", 400)
    for name, text in sps_texts(SOURCES, RECEIVERS, RELATIONS).items():
        Path(name).write_bytes(SAVED[way](text))
    assert_placed(uspjob.trgeom(write_records(TRACES), sps=FILES))


def test_a_tape_that_is_longer_than_a_batch():
    for name, text in sps_texts(SOURCES, RECEIVERS * 500, RELATIONS).items():
        Path(name).write_text(text.replace("\n", ""))
    assert_placed(uspjob.trgeom(write_records(TRACES), sps=FILES))


def test_all_kinds_in_one_file_from_a_pipe_and_one_kind_in_several():
    texts = sps_texts(SOURCES, RECEIVERS, RELATIONS)
    write_records(TRACES), Path("all").write_text("".join(texts.values()))
    sh("cat all | trgeom -Nin -Oout --sps -")
    assert_placed(uspjob.read("out"))
    Path("old").write_text(sps_texts(SOURCES, RECEIVERS, RELATIONS[:5], "0")["a.x"])
    write_sps(SOURCES, RECEIVERS, RELATIONS[3:])
    assert_placed(uspjob.trgeom("in", sps=iter([Path("old"), *FILES])))


@pytest.mark.parametrize(
    "name, line, first, new, column, cause",
    [
        ("a.r", 9, 50, "O", 48, "its x, '50O1.*', is not a number; it is read as SPS revision 2.1"),
        ("a.r", 9, 12, " " * 10, 12, "its point is blank"),
        ("a.r", 9, 56, " " * 10, 56, "its y is blank"),
        ("a.r", 9, 61, None, 57, "its y, '4.*', is cut short"),
        ("a.r", 9, 24, "A", 24, "its index, 'A', is not a number"),
        ("a.r", 9, 16, "101.25", 16, "station 101.25 has other values at a.r:4"),
        ("a.s", 4, 1, "17", 1, "a line of SPS starts with H, S, R, X or C"),
        ("a.s", 4, 31, "1..5", 31, r"its depth, '1\.\.5', is not a number"),
        ("a.x", 5, 8, "     4.5", 13, "its record, '4.5', is no whole number from 0 to"),
        ("a.x", 5, 44, "   25", 74, "its last receiver, '102.75', cannot be reached from the first in even steps"),
        ("a.x", 5, 39, "   16   23", 14, "channel 16 of record 41 has another relation at a.x:4"),
        ("a.x", 2, 33, "FEET  ", 33, "its grid is in ft, but an earlier header's is in m"),
    ],
)
def test_a_wrong_file_gets_its_line_and_column_with_a_caret(name, line, first, new, column, cause):
    write_sps(SOURCES, RECEIVERS, RELATIONS)
    lines = Path(name).read_text().split("\n")
    old = lines[line - 1]
    lines[line - 1] = old[: first - 1] + ("" if new is None else new + old[first - 1 + len(new) :])
    Path(name).write_text("\n".join(lines))
    with pytest.raises(uspjob.DataError, match=f"^{name}:{line}:{column}: {cause}") as error:
        uspjob.trgeom(write_records(TRACES), sps=FILES)
    assert str(error.value).split("\n")[1:] == [f"    {lines[line - 1].rstrip()}", " " * (3 + column) + "^"]


def test_a_wrong_cell_of_a_spreadsheet_gets_its_caret():
    write_sps(SOURCES, RECEIVERS, RELATIONS)
    Path("a.s").write_text("S,501,7.5,1,E1,-3,12.5,350,14,,500061.1,north,400.2\n")
    with pytest.raises(uspjob.DataError, match="^a.s:1:41: its y, 'north', is not a number"):
        uspjob.trgeom(write_records(TRACES), sps=FILES)


@pytest.mark.parametrize(
    "flags, cause",
    [
        ("--sps a.s a.x", "a.s a.x: no line starts with R; name the R file too, or give --receivers"),
        ("--sps a.? in", "in: it is binary data"),
        ("--sps a.? empty", "empty: it has no line that starts with S, R or X"),
        ("--sps a.? absent", "absent: cannot read it"),
        ("--sps a.? --spacing 5", "a.s: it places the sources, and so does --spacing"),
        ("--sources a.s --receivers a.r", "SPS files go to --sps"),
        ("--sps a.? -Oa.r", "traces would take the place of a surveyor's file"),
    ],
)
def test_files_that_do_not_make_a_delivery(flags, cause):
    write_sps(SOURCES, RECEIVERS, RELATIONS), write_records(TRACES), Path("empty").touch()
    assert cause in sh(f"trgeom -Nin {flags}", None).err and Path("a.r").read_text().startswith("H00")


def test_a_slip_in_a_coordinate_is_named():
    write_sps(SOURCES, [each._replace(y=410_020) if n == 15 else each for n, each in enumerate(RECEIVERS)], RELATIONS)
    with pytest.warns(uspjob.DataWarning, match=r"a\.r:18: station 101.75 lies 369\d{4} from its neighbours"):
        uspjob.trgeom(write_records(TRACES), sps=FILES)


def test_the_grids_unit_becomes_the_lines_unless_the_user_states_that():
    write_sps(SOURCES, RECEIVERS, RELATIONS, unit="US Survey Feet")
    data = uspjob.read(write_records(TRACES))
    data.line["UnitFl"] = 1
    with pytest.warns(uspjob.DataWarning, match="its unit of length was m, and is now the surveyor's, ft"):
        assert_placed(placed := uspjob.trgeom(data, sps=FILES))
    with pytest.warns(uspjob.DataWarning, match="converted from ft to the line's unit, m"):
        converted = uspjob.trgeom("in", sps=FILES, length_unit="m")
    assert (placed.line["UnitFl"], converted.line["UnitFl"]) == (0, 1)
    for word in ("SrPtXC", "RcPtYC", "GrpElv", "ShtDep"):
        assert np.allclose(converted.headers[word], 0.3048 * placed.headers[word], rtol=0, atol=0.0051)


def test_field_statics_are_applied_by_trstatic_and_not_written_over_applied_ones():
    write_sps(SOURCES, RECEIVERS, RELATIONS)
    write_segy("in", noise(96, 60), {(9, "i"): [each[0] for each in TRACES], (13, "i"): [each[1] for each in TRACES]})
    shifted = uspjob.trstatic(uspjob.trgeom("in", sps=FILES), from_headers=True)
    assert list(shifted.headers["StaCor"]) == [source.static + receiver.static for *_, source, receiver in TRACES]
    write_sps([each._replace(static=77) for each in SOURCES], RECEIVERS, RELATIONS)
    with pytest.warns(uspjob.DataWarning, match="do not get the field statics"):
        assert np.array_equal(uspjob.trgeom(shifted, sps=FILES).headers["InStAp"], shifted.headers["InStAp"])


def test_other_words_keep_their_values_and_junk_does_not_cost_the_fractions():
    write_sps(SOURCES, RECEIVERS, RELATIONS)
    words = {(9, "i"): [each[0] for each in TRACES], (13, "i"): [each[1] for each in TRACES], (89, "h"): 3}
    words |= {(53, "i"): 350, (57, "i"): -2147352576, (181, "i"): 77, (185, "i"): 2_000_000_000, (215, "h"): 1024}
    uspjob.trgeom(write_segy("in", noise(96, 6), words), "out", sps=FILES)
    assert_placed(data := uspjob.read("out"))
    assert [set(data.headers[word]) for word in ("RfSrEl", "CDPBCX", 57, 185, 89)] == [
        {each} for each in (350, 77, -2147352576, 2_000_000_000, 1)
    ]
