"""What startjob promises beyond a shell: checks beforehand, values that stay values, and clean stops."""

import os
import re
import signal
from pathlib import Path

import numpy as np
import pytest

import uspjob
from tests.support.commands import card, listing, sh, start, startjob
from tests.support.files import noise, read_usp, write_usp
from tests.support.plain import assert_close
from tests.support.waiting import processes_here, wait_until
from uspjob.running import chain

DATA = noise(4, 6, 10)
NAMES = ["a b", "a;touch bad", "$(touch bad)", "`touch bad`", "*", "-n", "-N x", "x > bad", "'q\"", "$HOME", "k=v w"]
AWKWARD_JOBS = {
    "variable": "f=$1\nstackc -N$f -O../out/$f",
    "redirection": "f=$1\nstackc < $f > ../out/$f",
    "loop over a variable": "f=$1\nfor g in $f; do stackc -N$g -O../out/$g; done",
    "glob": "for f in *.usp; do stackc -N$f -O../out/$f; done",
    "output": 'f=$(ls | grep usp)\nstackc -N$f -O"../out/`ls | grep usp`"',
    "csh glob": "foreach f (*.usp)\n if (-e $f) stackc -N$f -O../out/$f:t\nend",
    "csh output": 'set f = ("`ls | grep usp`")\nstackc -N$f[1] -O../out/$f',
}


@pytest.mark.parametrize("way", AWKWARD_JOBS)
def test_a_value_is_never_read_again_as_syntax(way, monkeypatch):
    os.mkdir("in"), os.mkdir("out")
    Path("job").write_text(AWKWARD_JOBS[way])
    monkeypatch.chdir("in")
    for name in (f"{stem}.usp" for stem in NAMES):
        write_usp(name, DATA)
        uspjob.run_job("../job", name)
        assert listing() == listing("../out") == [name]
        assert_close(read_usp(f"../out/{name}").samples, DATA.sum(axis=1))
        os.unlink(name), os.unlink(f"../out/{name}")


def test_unquoted_command_output_gives_words_and_nothing_more():
    Path("text").write_text("a; * $(b) > c")
    assert startjob("printf '[%s]' $(cat text)").out == "[a;][*][$(b)][>][c]"


@pytest.mark.parametrize(
    "around",
    [
        "if false; then\n{}\nfi",
        "if [ -f x ]; then :; else\n{}\nfi",
        "while [ -f x ]; do\n{}\ndone",
        "for f in *; do\n{}\ndone",
        "case `date` in never)\n{}\nesac",
        "true ||\n{}",
        "(\n{}\n) &",
        "x=$(\n{}\n)",
        "if (0) then\n{}\nendif",
        "switch (a); case b:\n{}\nendsw",
    ],
)
def test_every_branch_is_checked_before_anything_runs(around):
    done = startjob("echo > ran; " + around.format("stackc -Nin -pw0 -Oout"), 2)
    assert "job:2:13: stackc: " in done.err and listing() == ["job"]


def test_a_branch_may_use_what_its_condition_tests():
    text = 'if [ -f in ]; then stackc -Nin -Oout; fi\nif [ $# -gt 0 ]; then echo $1; fi\necho "${x:-none}"'
    assert startjob(text).out == "none\n"
    assert startjob("if ($#argv < 1) exit 3\nset x = $1", 3).err == ""


def test_a_step_with_late_words_is_listed_and_then_checked_before_it_starts():
    write_usp("in", DATA)
    text = "stackc -Nin -Oa\np=`echo 0`\nstackc -Nin -Ob -pw$p\nfor f in *; do\n  stat3d -N$f -Oc\ndone"
    listed = startjob(text, flags="--check").out
    assert re.findall(r"line (\d):\n.*\n *not checked", listed) == ["3", "5"]
    assert "job:3:17: stackc: " in startjob(text, 2).err and listing() == ["a", "in", "job", "job.log"]


@pytest.mark.parametrize("mark, indent", [("END", ""), ("'END'", ""), ("END", "    "), ("-END", "\t")])
def test_cards_in_a_here_document_keep_their_columns(mark, indent):
    def job(weight):
        cards = ["PIES", card(0), "ANGLES", card(1, None, None, weight)]
        return f"if true; then\npiestkt -Nin -Oout --cards - <<{mark}\n" + "".join(
            [*(f"{indent}{line}\n" for line in cards), "END\nfi"]
        )

    write_usp("in", DATA)
    startjob(job(1))
    plain = read_usp("out").samples
    startjob(job(0.25))
    assert np.abs(plain).max() > 0
    assert_close(read_usp("out").samples, plain / 4)
    assert f"job:6:{38 + len(indent)}: piestkt: ANGLES card: WEIGHT" in startjob(job("1,5"), 2).err


def test_a_value_in_a_here_document_takes_its_field_whatever_its_length():
    write_usp("in", DATA)
    cards = f"PIES\n{card(0)}\nANGLES\n{card('$first', None, None, '$w')}\n"
    startjob(f"first=1\nfor w in 1 `echo 0.125`; do\npiestkt -Nin -Oout$w --cards - <<END\n{cards}END\ndone")
    assert_close(read_usp("out0.125").samples, read_usp("out1").samples / 8)


def test_cards_come_down_a_pipe_or_from_a_redirected_file():
    write_usp("in", DATA)
    Path("deck").write_text(f"PIES\n{card(0)}\n")
    startjob("cat deck | piestkt -Nin -Oa --cards -\npiestkt -Nin -Ob --cards - < deck")
    sh("piestkt -Nin -Oc --cards deck")
    assert all(np.array_equal(read_usp(name).samples, read_usp("c").samples) for name in "ab")
    assert "-N" in sh("piestkt -Od --cards - < deck", 2).err


def test_pipelines_in_loops_and_branches_are_fused(monkeypatch):
    write_usp("in", DATA, {"SrPtXC": 5, "SrPtYC": 5})
    chains, run_chain = [], chain.run_chain
    monkeypatch.setattr(
        chain, "run_chain", lambda stages, *rest: chains.append(len(stages)) or run_chain(stages, *rest)
    )
    Path("job").write_text("for a in `echo 10 20`; do [ -f o$a ] || azfilt -Nin -as$a -ae99 | stackc -Oo$a; done")
    uspjob.run_job("job")
    assert chains == [2, 2] and {"o10", "o20"} <= set(listing())


def test_steps_in_the_background_run_side_by_side():
    """Each end of a FIFO waits for the other."""
    write_usp("in", DATA), os.mkfifo("fifo")
    startjob("stat3d -Nin -Ofifo &\nstackc -Nfifo -Oout &\nwait\ncp out joined")
    sh("stat3d -Nin | stackc -Owanted")
    assert np.array_equal(read_usp("joined").samples, read_usp("wanted").samples)


def test_a_job_ends_only_when_its_background_has():
    startjob("(sleep 0.2; echo late > out) &")
    assert Path("out").read_text() == "late\n"


BACKGROUND = "(cat in; sleep 99) | stat3d -Oone &\nsh -c 'sleep 98; :' > two &\nwhile true; do :; done &\n"


@pytest.mark.parametrize("failing", ["false &\nwait", "sh -c 'sleep 0.3; exit 1' &\nsleep 97", "false", "exit 1"])
def test_a_failure_stops_all_steps(failing):
    write_usp("in", DATA)
    startjob(f"{BACKGROUND}sleep 0.3\n{failing}\necho > after", 1)
    assert not processes_here() and listing() == ["in", "job", "job.log"]


def test_an_interrupt_stops_all_steps():
    write_usp("in", DATA)
    Path("job").write_text(f"{BACKGROUND}wait\necho > after")
    child = start("startjob job", preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL))
    wait_until(lambda: sum(each.startswith(b"sleep") for each in processes_here()) == 2)
    child.send_signal(signal.SIGINT)
    assert child.wait(60) == -signal.SIGINT
    wait_until(lambda: not processes_here())
    assert listing() == ["in", "job", "job.log"]


def test_a_failed_step_keeps_its_log_and_no_output():
    Path("text").write_text("words\n" * 999)
    startjob("stackc -Ntext > out 2> errors", 1)
    assert "it is text" in Path("errors").read_text() and not os.path.exists("out")


@pytest.mark.parametrize("modifier", [":u", ":l", ":s", ":gs"])
def test_an_unknown_modifier_is_not_taken_for_text(modifier):
    assert f"job:3:8: the modifier {modifier} " in startjob(f"#!/bin/csh\nset x = a\necho $x{modifier}/a/b/", 2).err


@pytest.mark.parametrize(
    "text, name",
    [
        ("f() { echo; }", "the function f()"),
        ("function f { echo; }", "'function'"),
        *((f"{word} x", f"'{word}'") for word in ("eval", "trap", "goto", "alias", "source", ".", "exec", "read")),
        ("pushd x", "'pushd'"),
        ("again:", "the label again:"),
        ("cat <(ls)", "process substitution"),
        ("ls 3> x", "the redirection 3>"),
        ("echo $!", "$!"),
    ],
)
def test_what_is_not_supported_is_refused_by_name(text, name):
    message = startjob(f"echo > ran\nif false; then\n{text}\nfi", 2).err
    assert re.search(rf"job:3:\d+: {re.escape(name)}.* under .*sh", message) and listing() == ["job"]


def test_what_a_shell_without_its_e_flag_goes_on_from():
    assert startjob("n=$(expr 1 - 1)\nm=`grep -c '^zz' job`\necho $n $m").out == "0 0\n"
    assert "no command" not in startjob("n=$(expr 1 / 0)\necho $n", 1).err


def test_a_command_that_fails_in_a_loops_list_stops_the_job():
    done = startjob("for f in $(ls none); do echo $f; done\necho after", 1)
    assert done.out == "" and "ls: it ended with status" in done.err


@pytest.mark.parametrize(
    "text, cause",
    [
        ("IFS=:\necho a", "a change of IFS"),
        ("foreach n (1)\ncontinue; echo\nend", "a command after continue"),
        ("#!/bin/csh\nls none 2> errors", "the C shell takes 2> as the word 2"),
    ],
)
def test_what_would_differ_from_the_shell_is_refused(text, cause):
    assert cause in startjob(text, 2).err
