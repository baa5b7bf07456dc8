"""The job language, through startjob."""

import os
import re
from pathlib import Path

import numpy as np
import pytest

import uspjob
from tests.support.commands import PROGRAMS, card, environment, listing, sh, startjob
from tests.support.files import noise, read_usp, write_usp
from tests.support.plain import assert_close
from uspjob.deck.check import check_job
from uspjob.errors import Mistakes

DATA = noise(4, 6, 10)


def mistakes(text):
    Path("job").write_text(text)
    with pytest.raises(Mistakes) as raised:
        check_job("job")
    return [str(message).split("\n")[0] for message in raised.value.messages]


@pytest.mark.parametrize(
    "text",
    [
        "#!/bin/sh\necho a   b # a comment\necho a#b 'c  #d' \"e  f\" g\\ h\n",
        "echo one \\\n  two\\\nthree; echo -n four",
        "x=1\ny='a  b'\necho $x ${x}2 \"$y\" '$y' \\$x \"\\$x\" $FROM_OUTSIDE $1-$2",
        "export A=1\nB=2\nexport B\nC=3 printenv A B C",
        "x='a; echo b | c > d $(e) `f` $HOME'\necho \"$x\"",
        "for a in 1 2; do for b in x 'y z'\ndo\n echo $a $b\ndone; done",
        "list='1 2 3'\nfor a in $list; do echo n$a; done",
        "echo b > f\necho a >> f\nsort < f | tr a-z A-Z |\n  cat",
        "mkdir -p sub\ncd sub\necho here > f\ncd ..\ncat sub/f",
        "echo ~ ~/data '~' a~",
        "set -e\necho first\nexit\necho second",
        "yes | head -n 2",
        'printf "[%s]" "$@" "" a""b',
    ],
)
def test_a_job_does_what_sh_does(text):
    env = environment(FROM_OUTSIDE="outside")
    found = startjob(text, arguments="first 'second one'", env=env)
    assert found.out and found.out == sh("sh job first 'second one'", env=env).out


def test_the_csh_forms():
    text = """#!/bin/csh
    beginjob
    set name = value
    set tight=1 list = (a b)
    setenv SEEN "by all"
    foreach x ($list c)
      echo $name$tight $x
    end
    printenv SEEN
    endjob"""
    assert startjob(text).out == "value1 a\nvalue1 b\nvalue1 c\nby all\n"
    assert "beginjob" in Path("job.log").read_text() and "endjob" in Path("job.log").read_text()


@pytest.mark.parametrize(
    "text, message",
    [
        ("cat <<END", "1:7: this here-document has no last line"),
        ("echo `date", "1:6: this backtick is never closed"),
        ("echo $(date", "1:6: this $( is never closed"),
        ("if true; then echo", "1:1: this 'if' has no 'fi'"),
        ("if (1 + ) then\nendif", "1:9: this expression ends too soon"),
        ("true &&", "1:6: && needs a command"),
        ("echo a\nbreak", "2:1: break is not within a loop"),
        ("[ -f a]", "1:1: this [ has no ]"),
        ("echo a\necho  $nothing", "2:7: the variable nothing is not set"),
        ("echo $1", "1:6: $1 is not set"),
        ("echo 'open", "1:6: this quote is never closed"),
        ("foreach x (a)\necho $x", "1:1: this loop has no 'end'"),
        ("echo a\nend", "2:1: 'end' is out of place"),
        ("echo a |", "1:8: | needs a command"),
        ("echo a >\n", "1:9: > needs the name of a file"),
        ("stak3d -Na", "1:1: there is no command 'stak3d'; did you mean stack3d?"),
        ("stackc -Nmissing -Ob", "1:8: the input missing does not exist"),
        ("stackc -Njob -Ono/b", "1:14: the folder of the output"),
        ("cd nowhere", "1:4: there is no folder"),
        ("stackc -Njob -Ob | stackc -Oc", "1:1: stackc writes to a file"),
        ("stackc -Njob\n -Ob", "2:2: there is no command '-Ob'; does the line before it end in \\"),
        ('piestkt -Njob -Ob -piestkt.crd"\\\nPIES\n         0       1,5\n"', "3:18: piestkt: PIES card: MSTRT"),
        ('piestkt -Njob -Ob -piestkt.crd"\\\nPIES\n         0      $gone\n"', "3:17: the variable gone"),
    ],
)
def test_a_mistake_is_named_with_its_line_and_column(text, message):
    (found,) = mistakes(text)
    assert found.startswith(f"job:{message}")


def test_every_mistake_is_reported_and_nothing_runs():
    done = startjob("echo ran > trace\nstackc -Ntrace -pw0 -Oa\nstat3d -Nabsent -zz\necho $unset `x`\n", 2)
    assert re.findall(r"job:(\d+):(\d+)", done.err) == [("2", "16"), ("3", "8"), ("3", "17"), ("4", "6"), ("4", "14")]
    assert "    stackc -Ntrace -pw0 -Oa\n                   ^" in done.err and listing() == ["job"]


def test_check_prints_the_parameters_with_their_defaults_and_runs_nothing():
    write_usp("in", DATA)
    done = startjob('stackc -Nin -Oa -pw2\npiestkt -Na -Ob -piestkt.crd"\\\nPIES\n         0\n"', flags="--check")
    lines = {" ".join(line.split()) for line in done.out.splitlines()}
    assert {"-pw 2", "-rs 1", "-S no", "GSCL ALPHA=0 XMULT=1 EXPNT=0"} <= lines and listing() == ["in", "job"]
    assert "before the job file" in sh("startjob job --check", 2).err


def test_the_first_failure_stops_the_job_and_the_log_tells_the_story():
    write_usp("in", DATA)
    done = startjob("stackc -Nin -Oa -re9\nfalse\nstackc -Nin -Ob", 1)
    assert "job:2: false: it ended with status 1" in done.err and listing() == ["a", "in", "job", "job.log"]
    story = r"(?s)step 1, line 1.*-re +9.*warning: .*past the last record.*step 1 done in.*step 2.*job failed after"
    assert re.search(story, Path("job.log").read_text())
    assert startjob("exit 3\necho no", 3).out == ""


def test_variables_in_cards_and_loops_over_them():
    write_usp("in", DATA)
    cards = "\n".join(["PIES", card(0, "$r", "$r"), "GSCL", card(None, "$factor")])
    startjob(f'set factor = 1.23456789012345\nforeach r (1 3)\npiestkt -Nin -Oout$r -piestkt.crd"\\\n{cards}\n"\nend')
    for record in (1, 3):
        assert_close(read_usp(f"out{record}").samples, DATA[record - 1] * 1.23456789012345, 1e-7)


def test_a_card_file_may_come_from_an_earlier_step():
    write_usp("in", DATA)
    startjob("echo PIES > deck\necho 0 >> deck\npiestkt --cards deck < in > out")
    assert_close(read_usp("out").samples, DATA.sum(axis=0))


@pytest.mark.parametrize(
    "line",
    [
        "azfilt -Nin -as0 -ae100 -D | azfilt -as200 -ae250 | stack3d -S -Oout",
        "azfilt -Nin -as0 -ae100 | stat3d -fdead | stackc -tr2 > out",
        "cat in | azfilt -as0 -ae100 -D | stat3d -fdead | cat | azfilt -as9 -ae200 -P -Oout",
        "azfilt -as0 -ae100 -D < in | stackc -rs2 -re3 -Oout",
        "azfilt -Nin -as0 -ae100 -D | piestkt -Oout --cards deck",
        "azfilt -Nin -as0 -ae100 -D --format su | stack3d -Oout.usp; mv out.usp out",
    ],
)
def test_a_pipeline_gives_the_same_bytes_and_printouts_as_under_sh(line):
    random, results = np.random.default_rng(0), []
    headers = {name: random.integers(-99, 99, 24) for name in ("SrPtXC", "SrPtYC")} | {"DphInd": np.arange(24) // 6 + 1}
    write_usp("in", DATA, headers)
    Path("deck").write_text("PIES\n0")
    for run in (sh, startjob):
        run(line)
        printouts = sorted(re.sub("input: .*", "", path.read_text()) for path in Path().glob("AZFILT.*"))
        results.append((Path("out").read_bytes(), printouts))
        sh("rm out AZFILT.*")
    assert results[0] == results[1]


@pytest.mark.parametrize("name", ["my data", "donn\u00e9es \u5730\u9707", "a;b&c|$d (1) *?'`x`", "-odd", "\udce9"])
def test_awkward_paths(name):
    os.mkdir(name)
    write_usp(f"{name}/{name}", DATA)
    Path("job").write_text('stackc -N$1/$1 -O"$1/$1.sgy"\n')
    sh('startjob -- job "$NAME"; stackc -N"$NAME/$NAME" -O"$NAME/out"', env=environment(NAME=name))
    for output in (f"{name}.sgy", "out"):
        assert_close(uspjob.read(f"{name}/{output}").samples, DATA.sum(axis=1))


def test_a_path_that_the_locale_cannot_hold_is_named():
    env = environment(LC_ALL="C", PYTHONUTF8="0", PYTHONCOERCECLOCALE="0")
    assert "cannot hold" in startjob("stackc -N\u00e9 -Oout", 1, env=env).err


def test_catpat():
    assert all(f"  {name} " in sh("catpat").out for name in PROGRAMS)
    assert "did you mean piestkt" in sh("catpat piestk", 2).err
    pattern = sh("catpat piestkt").out
    assert '\n-piestkt.crd"\\\nPIES ITYPE     MSTRT' in pattern and '\n"\n#...|....1....|....2' in pattern
