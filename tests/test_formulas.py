"""The language of formulas, against Python's own arithmetic; and the programs that take one."""

import math
import random
from pathlib import Path

import numpy as np
import pytest
import segyio

import uspjob
from tests.support.commands import listing, sh, startjob
from tests.support.files import DEAD, noise, write_segy, write_su, write_usp
from uspjob import DataError, DataSet, DataWarning, UsageError
from uspjob.editing import advice
from uspjob.parameters.formulas import evaluation, formula_in


def value_of(text, **values):
    formula = formula_in(text, tuple(values))
    return evaluation.evaluated(formula, {name: np.array([value], float) for name, value in values.items()}).item()


def random_formula(chance, depth=3):
    if not depth or chance.random() < 0.15:
        return chance.choice(["a", "b", "a", "2.", "3.5", "-b", ".5e1"])
    x, y, z = (random_formula(chance, depth - 1) for _ in range(3))
    operator = chance.choice(["+", "-", "*", "/", "//", "%", "<", ">=", "==", "!="])
    forms = [f"{x} {operator} {y}"] * 4 + [f"({x}) {operator} ({y})", f"-{x}", f"({x})**2", f"max({x}, {y}, {z})"]
    return chance.choice([*forms, f"hypot({x}, {y})", f"abs({x})", f"(not {x})", f"({x} > 0 and {y} > 0 or {z} < 1)"])


def test_random_formulas_mean_what_they_do_in_python():
    chance = random.Random(0)
    compared = 0
    for text in (random_formula(chance) for _ in range(400)):
        try:
            wanted = eval(text, {"hypot": math.hypot}, {"a": 1.75, "b": -4.0})
            found = value_of(text, a=1.75, b=-4)
        except (ZeroDivisionError, ValueError) as error:
            assert "by zero" in str(error) or "modulo" in str(error)
            continue
        assert found == pytest.approx(float(wanted)), text
        compared += 1
    assert compared > 300


@pytest.mark.parametrize(
    "text, wanted",
    [
        ("-a**2", -4),
        ("a**3**2", 512),
        ("a**-1", 0.5),
        ("1 < a < 2", 0),
        ("NOT a == 3 AND a", 1),
        ("round(a + 0.5) + round(-a - 0.5)", 0),
        ("round(a / 3, 2)", 0.67),
        ("degrees(atan2(a, -a))", 135),
        ("sin(radians(15 * a)) + cos(pi * a) + tan(atan(a))", 3.5),
        ("asin(1 / a) + acos(1 / a)", math.pi / 2),
        ("log(exp(a)) + log10(50 * a) + sqrt(8 * a)", 8),
        ("floor(-a / 4) + ceil(a / 4) + trunc(-a / 4) + sign(\u2212a)", -1),
        ("clip(a, 3, 4) + min(a, 1, 5)", 4),
        ("where(a == 2, 7, 1 / (a - 2))", 7),
        ("a != 2 and 1 / (a - 2) > 0", 0),
        ("a == 2 or 1 / (a - 2) > 0", 1),
        ("isfinite(1 / (a - 2))", 0),
    ],
)
def test_values(text, wanted):
    assert value_of(text, a=2) == pytest.approx(wanted)


@pytest.mark.parametrize("text", ["{} > 0", "not {}", "min({}, 1)", "1 / {}", "{} ** 0", "where({}, 1, 2)", "{} and 0"])
def test_nothing_hides_a_division_by_zero(text):
    assert math.isnan(value_of(text.format("(1 / a)"), a=0))


@pytest.mark.parametrize(
    "text, column, cause",
    [
        ("9**9**9**9", 4, "9 ** 3.8742e+08, which is too large"),
        ("a / (2 - 2)", 2, "a division by zero"),
        ("sqrt(-1)", 0, "sqrt(-1), which has no value"),
        ("1e999", 0, "too large"),
        ("(" * 20_000 + "a" + ")" * 20_000, 100, "more than 100 brackets"),
        ("a" + "+a" * 20_000, 4000, "may have 4000 characters"),
        ("1<(" * 40 + "a" + ")<1" * 40, None, "may take 4000 steps"),
        ("(a + 1", 0, "never closed"),
        ("a + 1)", 5, "closes none"),
        ("a +", 3, "ends where a value should follow"),
        ("a + * 2", 4, "a value should stand here"),
        ("2 a", 2, "an operator should stand here"),
        ("a ^ 2", 2, "a power is written **"),
        ("a = 2", 2, "compare with =="),
        ("a + DstSng", 4, "did you mean DstSgn?"),
        ("a * hypt(1, 2)", 4, "did you mean hypot?"),
        ("where(a, 1)", 0, "where takes 3"),
        ("__import__('os').system('touch x')", 11, "has no place"),
        ("open(a)", 0, "open is no function"),
        ("a.__class__", 1, "has no place"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_mistake_has_a_caret(text, column, cause):
    with pytest.raises(UsageError) as caught:
        uspjob.trmath(DataSet([1.0]), formula=text)
    said, shown, caret = str(caught.value).split("\n")
    assert cause in said and len(shown) < 210 and not listing()
    assert column is None or shown[caret.index("^") :].startswith(text[column : column + 20])


def test_a_job_is_checked_before_it_runs_and_the_caret_is_in_its_line():
    write_usp("in", noise(1, 2, 4))
    text = "touch begun\ntrhead -Nin -Oout --set 'DstSgn = RcPtXC - SrPtX'\n"
    assert "job:2:44: " in startjob(text, 2).err and "begun" not in listing()
    assert [mark[:2] for mark in advice.marks(text, "job")] == [(1, 43)]
    said = startjob('x="1 +"\ntrmath -Nin -Oout --formula "a * $x"\n', 2).err
    assert "a * 1 +\n           ^" in said


def shots(name="in.sgy", scalar=1, **options):
    words = {(9, "i"): 1 + np.arange(6) // 3, (13, "i"): 1 + np.arange(6) % 3, (71, "h"): scalar, (17, "i"): 99}
    words |= {(73, "i"): 100, (77, "i"): 7, (81, "i"): 110 + 10 * np.arange(6), (233, "i"): -12345}
    (write_su if name.endswith(".su") else write_segy)(name, np.rint(noise(6, 8) * 99), words, **options)


def changed_bytes(first="in.sgy", second="out.sgy"):
    """Of a trace, from 1."""
    before, after = (np.fromfile(name, np.uint8)[3600:].reshape(6, -1) for name in (first, second))
    return set((np.flatnonzero((before != after).any(axis=0)) + 1).tolist())


def test_each_formula_sees_those_before_it_and_other_bytes_stay():
    shots(code=1)
    sh("trhead -Nin.sgy -Oout.sgy --set 'DstSgn = RcPtXC - SrPtXC' --set '191:i2 = offset * n' --set CDP_TRACE=byte17")
    with segyio.open("out.sgy", ignore_geometry=True) as file:
        assert list(file.attributes(37)[:]) == [10, 20, 30, 40, 50, 60] and file.header[0][25] == 99
        assert list(file.attributes(189)[:]) == [10, 40, 90, 160, 250, 360]
    assert changed_bytes() == {28, 40, 191, 192}


@pytest.mark.parametrize("name", ["in.sgy", "in.su"])
@pytest.mark.parametrize("scalar", [1, 10, -100])
@pytest.mark.parametrize("output", ["out", "out.usp"])
def test_a_fraction_is_kept_and_so_are_the_words_that_share_its_scalar(name, scalar, output):
    shots(name, scalar)
    before = uspjob.read(name).headers
    uspjob.trhead(name, output, set={"SrPtXC": "5000000 + n / 4", "GrpElv": "n / 8"})
    after = uspjob.read(output).headers
    assert list(after["SrPtXC"]) == list(5e6 + np.arange(1, 7) / 4) and after["GrpElv"][0] == 0.125
    assert all(np.allclose(after[word], before[word], 0, 1e-9) for word in ("SrPtYC", "RcPtXC"))


def test_a_static_keeps_its_fraction_through_the_scalar_of_times():
    shots(binary={(3501, "B"): 1})
    uspjob.trhead("in.sgy", "out.sgy", set=["SourceUpholeTime = 12", "StaCor = 2.5"])
    with segyio.open("out.sgy", ignore_geometry=True) as file:
        assert [file.header[0][byte] for byte in (95, 103, 215)] == [120, 25, -10]


@pytest.mark.parametrize(
    "flags, cause",
    [
        ("--set FoldNm=20000*n", "in.sgy: trace 2: FoldNm cannot hold 40000 in its 16-bit SEG-Y word"),
        ("--set DstSgn=9000*n -Oout.usp", "trace 4: DstSgn cannot hold 36000 in its 16-bit USP word"),
        ("--set 'DstSgn=1/(n-3)'", "in.sgy: trace 3: --set DstSgn meets a division by zero"),
        ("--set 'DstSgn=sqrt(4-n)'", "trace 5: --set DstSgn meets sqrt(-1), which has no value"),
        ("--set SrcLoc=1", "SEG-Y has no word SrcLoc; give --header SrcLoc=BYTE"),
        ("--set DstSgn=SrcLoc", "SEG-Y has no word SrcLoc"),
        ("--set RcComp=7", "RcComp cannot hold 7"),
        ("--set 115=4", "it is the number of samples"),
        ("--set 17=4 -Oout.usp", "17 would be lost in the change of format"),
    ],
)
def test_what_cannot_be_stored_is_refused(flags, cause):
    shots()
    assert cause in sh(f"trhead -Nin.sgy {flags} {'-Oout' * ('-O' not in flags)}", 1).err and listing() == ["in.sgy"]


def test_rounding_and_a_trace_that_comes_to_life_get_a_warning():
    write_usp("in", noise(1, 3, 4), {"StaCor": [0, DEAD, 0], "RcPtXC": [4, 0, 8]})
    with pytest.warns(DataWarning, match="DstSgn cannot hold the fraction of 2.5, at trace 1"):
        assert list(uspjob.trhead("in", set="DstSgn = 10 / RcPtXC").headers["DstSgn"]) == [3, 0, 1]
    with pytest.warns(DataWarning, match="1 dead traces come to life"):
        uspjob.trhead("in", set="StaCor = StaCor + 4")


def test_new_bins_and_a_new_delay_reach_the_next_program_as_through_a_pipe():
    shots()
    first = "trhead -Nin.sgy --set 'CDP = 7 + (n - 1) // 2' --set 109=40"
    startjob(f"{first} | stack3d -Ofused\n{first} | cat | stack3d -Opiped")
    for found in map(uspjob.read, ("fused", "piped")):
        assert list(found.headers["DphInd"]) == [7, 8, 9] and found.axis[0] == 40
    write_usp("in", noise(1, 4, 4), {"DphInd": [1, 1, 2, 2]}, {"MnDpIn": 1, "MxDpIn": 2})
    assert list(uspjob.stack3d(uspjob.trhead("in", set="DphInd = DphInd + 10")).headers["DphInd"]) == [11, 12]


def test_a_tables_new_delay_reaches_the_next_program_and_its_new_bins_under_an_old_grid_get_a_warning():
    shots()
    Path("delays").write_text("DelayRecordingTime\n" + "40\n" * 6)
    assert uspjob.trhead("in.sgy", table="delays", by="n").axis[0] == 40
    write_usp("in", noise(1, 2, 4), {"DphInd": [1, 2]}, {"MnDpIn": 1, "MxDpIn": 2})
    Path("same").write_text("DphInd\n1\n2\n"), Path("other").write_text("DphInd\n1\n3\n")
    assert uspjob.trhead("in", table="same", by="n").line["MxDpIn"] == 2
    with pytest.warns(uspjob.DataWarning, match="keeps the grid and limits"):
        uspjob.trhead("in", table="other", by="n")
    assert not uspjob.trhead("in", table="other", by="n", set="DphInd = DphInd").line.get("MxDpIn")


@pytest.mark.parametrize("name", ["in.sgy", "in.su"])
def test_a_table_that_is_printed_and_read_again_changes_only_its_edited_cells(name):
    shots(name, -100)
    sh(f"trhead -N{name} -O{name} --set DstSgn=-n; uspjob headers {name} > all.csv")
    sh(f"trhead -N{name} -Osame --table all.csv --by FieldRecord,13")
    assert uspjob.read("same").headers.rows.tobytes() == uspjob.read(name).headers.rows.tobytes()
    Path("all.csv").write_text(Path("all.csv").read_text().replace(",1.3,", ",1.305,").replace(",-4,", ",44,"))
    found = uspjob.trhead(name, table="all.csv", by="n").headers
    assert list(found["DstSgn"]) == [-1, -2, -3, 44, -5, -6] and found["RcPtXC"][2] == 1.305 and found["SrPtXC"][2] == 1


@pytest.mark.parametrize(
    "text, encoding",
    [
        ("PrRcNm,SrPtEl,ShtDep\n2,10.5,\n1,1200.25,3\n", "utf-8"),
        ('sep=;\r\n"FieldRecord";"SrPtEl (m)";"shtdep"\r\n2;10,5;\r\n1;1200,25;3\r\n;;\r\n', "utf-8-sig"),
        ("byte9\tSrPtEl\tShtDep\tfile\n2.0\t10.5\t\ta 1.sgy\n1\t1 200,25\t3\tb.sgy", "utf-16"),
        ('Line 7, of 3 May\nPrRcNm,SrPtEl,ShtDep,\n2,10.5\n# again\n1,"1,200.25",3,\n1,1200.25,3\n', "cp1252"),
        ("# PrRcNm SrPtEl ShtDep\n2e0 1.05e1 0\n  1   1200.25   3\n", "utf-8"),
    ],
)
def test_a_table_as_people_save_it(text, encoding):
    shots()
    Path("table").write_bytes(text.encode(encoding))
    found = uspjob.trhead("in.sgy", table="table", by="PrRcNm").headers
    assert list(found["SrPtEl"]) == [1200.25] * 3 + [10.5] * 3 and list(found["ShtDep"]) == [3] * 3 + [0] * 3


@pytest.mark.parametrize(
    "text, status, cause",
    [
        ("PrRcNm,SrPtEl\n1,5\n8,6\n9,6", 0, "3 of the 6 traces of in.sgy have no row"),
        ("PrRcNm,SrPtEl\n1,5\n8,6\n9,6", 0, "2 of its 3 rows have no trace, the first at line 3"),
        ("PrRcNm,SrPtEl,GrpElev\n1,5,1\n2,6,1", 0, "t:1: a column is left out, since 'GrpElev' is not"),
        ("PrRcNm,SrPtEl\n8,5", 1, "none of its rows has the PrRcNm of a trace"),
        ("PrRcNm,SrPtEl\n1,5\n1,6", 1, "t:3: line 2 has PrRcNm 1 too, with other values"),
        ("PrRcNm,SrPtEl\n1,5\n2,high", 1, "t:3: 'high' is not a number"),
        ("PrRcNm,SrPtEl\n1,5\n2,5,5", 1, "t:3: it has 3 values, but there are 2 titles"),
        ("PrRcNm,SrPtEl\n1,5\n,5", 1, "t:3: its PrRcNm is blank"),
        ("PrTrNm,SrPtEl\n1,5", 1, "--by names PrRcNm, but its titles are PrTrNm, SrPtEl"),
        ("PrRcNm,DstSgn,offset\n1,5,6", 1, "two of its columns are the word DstSgn"),
        ("1,5\n2,6", 1, "no title row"),
        ("PrRcNm,SrPtEl\n", 1, "no rows"),
        ("", 1, "no title row"),
    ],
)
def test_what_is_said_of_a_table(text, status, cause):
    shots()
    Path("t").write_text(text)
    assert cause in sh("cat in.sgy | trhead -Nin.sgy -Oout --table t --by PrRcNm", status).err
    assert ("out" in listing()) == (not status)


def test_an_output_cannot_take_the_place_of_its_table():
    shots()
    Path("t").write_text("PrRcNm,SrPtEl\n1,5")
    assert "a table of header words" in sh("trhead -Nin.sgy -Ot --table t --by PrRcNm", 2).err


def test_tredit_keeps_where_a_formula_holds_and_every_flag_takes_every_spelling():
    shots()
    found = uspjob.tredit("in.sgy", where="GroupX - byte73 < 55 and PrTrNm != 2", keep="17=99", kill="TraceNumber=3")
    assert list(found.headers["RcPtXC"]) == [110, 130, 140] and list(found.dead) == [False, True, False]
    assert [len(uspjob.stackc("in.sgy", record_key=key)) for key in ("FieldRecord", "17:i4", 9)] == [2, 1, 2]
    with pytest.raises(DataError, match="--where, --keep and --component leave none"):
        uspjob.tredit("in.sgy", where="n > 6")


def test_arithmetic_on_samples_in_float64_through_a_pipe_and_in_any_blocks(block_bytes):
    first, second = noise(2, 30, 20)
    offsets = np.arange(30) * 5
    write_usp("a", first[None], {"DstSgn": offsets, "StaCor": DEAD * np.isin(offsets, (10, 15))}, {"TmMsFS": 8})
    uspjob.write("b.sgy", DataSet(second, {"StaCor": DEAD * np.isin(offsets, (15, 20))}, uspjob.read("a").line))
    first[2], second[4] = 0, 0
    wanted = first - 2.0 * second + (8 + 4 * np.arange(20)) * offsets[:, None] / np.arange(1, 31)[:, None]
    formula = "(a + 1e9 - 1e9) - 2*b + t * offset / n"
    sh(f"cat a | trmath --with b.sgy --formula '{formula}' > out")
    block_bytes(900)
    for found in (uspjob.read("out"), uspjob.trmath("a", other=uspjob.read("b.sgy"), formula=formula)):
        assert list(np.flatnonzero(found.dead)) == [3]
        np.testing.assert_allclose(found.samples[~found.dead], wanted[~found.dead], 1e-6, 1e-6)


@pytest.mark.parametrize(
    "traces, headers, line, cause",
    [
        (5, {}, {}, "differ in their number of traces: 6"),
        (7, {}, {}, "differ in their number of traces: 6 and 7"),
        (6, {}, {"SmpInt": 2}, "differ in their sample interval: 4 and 2"),
        (6, {}, {"TmMsFS": 2}, "differ in their first sample's time or depth: 0 and 2"),
        (6, {}, {"Dz1000": 4000}, "differ in their domain: time and depth"),
        (6, {"DphInd": [1, 2, 3, 4, 6, 5], "RcPtXC": [9, 9, 9, 8, 9, 9]}, {}, "trace 4: it has RcPtXC 9 and 8"),
        (6, {"DphInd": [1, 2, 3, 4, 6, 5]}, {}, "differ in the place of trace 5: it has DphInd 5 and 6"),
    ],
)
@pytest.mark.parametrize("route", ["trmath -Na", "cat a | trmath"])
def test_files_that_differ_are_refused(traces, headers, line, cause, route):
    write_usp("a", noise(1, 6, 4), {"DphInd": np.arange(1, 7), "RcPtXC": 9, "DstSgn": 9})
    write_usp("b", noise(1, traces, 4), headers, line)
    assert cause in sh(f"{route} --with b --formula a-b -Oout", 1).err and listing() == ["a", "b"]


@pytest.mark.parametrize(
    "formula, cause",
    [
        ("where(isfinite(a), 1 / a, 0)", "trace 2, sample 3: --formula meets a division by zero"),
        ("where(t > 0, a, 0)", "trace 1, sample 2: --formula meets a value of a that is NaN"),
        ("1e39 + t", "trace 1, sample 1: --formula meets a result that is too large for 32-bit floats"),
    ],
)
def test_a_sample_that_is_not_finite_is_never_stored(formula, cause):
    data = DataSet([[1, np.nan, 1], [1, 1, 0]], line={"SmpInt": 4})
    with pytest.raises(DataError, match=cause):
        uspjob.trmath(data, formula=formula)
    assert uspjob.trmath(data, formula="where(isfinite(a), a, 7)").samples[0, 1] == 7
