"""Past a limit the refusal comes at once, under a cap on memory and processor time."""

import os
import random
import resource
import sys
from fnmatch import fnmatchcase
from pathlib import Path

import numpy as np
import pytest

import uspjob
from tests.support.commands import PROGRAMS, card, sh, startjob
from tests.support.files import noise, usp_line_bytes, write_segy, write_usp
from uspjob.deck.check import check_job
from uspjob.deck.trimming import trimmed

FLAGS = {"azfilt": "-as0 -ae9", "piestkt": "--cards deck"}


def capped():
    resource.setrlimit(resource.RLIMIT_AS, (2**30, 2**30))
    resource.setrlimit(resource.RLIMIT_CPU, (40, 40))


def embedded(cards):
    return f'piestkt -Njob -Oout -piestkt.crd"\\\nPIES\n0\nANGLES\n{cards}"\n'


JOBS = {
    "4 MiB": "# " + "x" * 2**22,
    "deeper than the limit of 32": "foreach x (a)\n" * 5000 + "echo\n" + "end\n" * 5000,
    "100000 commands": "foreach x (0 1 2 3 4 5 6 7 8 9)\n" * 20 + "end\n" * 20,
    "characters": "x=aaaaaaaaaa\n" + "x=$x$x$x$x\n" * 40,
    "words": "set x = (a a a a)\n" + "set x = ($x $x $x $x)\n" * 40,
    "20000 terms": "echo $((" + "1+" * 200_000 + "1))",
    "10000 cards": embedded((card(1, 0) + "\n") * 10_001),
}


@pytest.mark.parametrize("limit", JOBS)
def test_a_job_past_a_limit(limit):
    assert limit in startjob(JOBS[limit], 2, preexec_fn=capped).err


@pytest.mark.parametrize(
    ("opening", "middle", "closing"),
    [
        ("if true; then\n", "echo\n", "fi\n"),
        ("if (1) then\n", "echo\n", "endif\n"),
        ("if (1) ", "echo\n", ""),
        ("while false; do\n", "echo\n", "done\n"),
        ("case a in a)\n", "echo\n", "esac\n"),
        ("( ", "echo", " )"),
        ("{ ", "echo", "; }"),
        ("echo $(", "echo", ")"),
        ('echo "${x:-', "a", '}"'),
        ("echo $((", "1", "))"),
    ],
)
def test_each_construct_nests_up_to_the_limit_and_no_further(opening, middle, closing):
    def nested(depth):
        repeated = opening if "$((" not in opening and "${" not in opening else opening.removeprefix("echo ")
        return opening + repeated * (depth - 1) + middle + closing * depth

    startjob(nested(32), preexec_fn=capped)
    assert "deeper than the limit of 32" in startjob(nested(20_000), 2, preexec_fn=capped).err


def test_a_job_that_never_ends():
    assert "4 MiB" in sh("startjob /dev/zero", 2, preexec_fn=capped).err


@pytest.mark.parametrize(
    "text",
    [
        "echo " + "'a" * 200_001,
        "echo " + "${" * 300_000,
        "echo " + "{a," * 300_000 + " <<<",
        "echo " + "\u2018a " * 100_000 + "`",
        "echo a" + " " * 2_000_000 + "<<<",
        "echo " + "\\ " * 100_000 + "<<<",
        embedded("1" * 2_000_000 + "x\n"),
        embedded("\\" + " " * 2_000_000 + "x\n"),
    ],
    ids=range(8),
)
def test_long_and_awkward_text_is_no_trap(text):
    done = startjob(text, 2, preexec_fn=capped)
    assert "job:" in done.err and len(done.err) < 200_000


@pytest.mark.parametrize(
    "make",
    [
        lambda n: 'x=1\necho "a $x" b | cat > c # note\n' * n,
        lambda n: "echo " + "a$HOME " * n,
        lambda n: embedded("".join(card(each + 1, 0) + "\n" for each in range(n))),
    ],
    ids=["lines", "words", "cards"],
)
def test_below_the_limits_the_work_of_parsing_is_linear(make):
    def calls(size):
        Path("job").write_text(make(size))
        counted = []
        sys.setprofile(lambda *_: counted.append(None))
        try:
            check_job("job")
        finally:
            sys.setprofile(None)
        return len(counted)

    calls(1)
    assert calls(400) < 4.1 * calls(100)


@pytest.mark.parametrize("feed", ["-Nin", "< in", "pipe"])
@pytest.mark.parametrize("program", PROGRAMS)
@pytest.mark.parametrize("line", [{"NumSmp": 2**31 - 1}, {"NumTrc": 2**31 - 1}, {"NumRec": 2**31 - 1}], ids=str)
def test_a_usp_header_that_claims_an_absurd_size(line, program, feed):
    write_usp("in", noise(40, 10, 300), {"DphInd": 1, "SrPtXC": 1}, line)
    Path("deck").write_text("PIES\n0")
    command = f"{program} {FLAGS.get(program, '')} -Oout"
    status = int("NumSmp" in line or program not in ("azfilt", "stack3d"))
    done = sh(f"cat in | {command}" if feed == "pipe" else f"{command} {feed}", status, preexec_fn=capped)
    assert "2147483647" in done.err and os.path.exists("out") != status


def test_an_absurd_green_word():
    Path("in").write_bytes(usp_line_bytes({"NumSmp": 9, "NumTrc": 1, "NumRec": 1}) + b"\x7f\xff\xff\xff" + bytes(999))
    assert "trace 1: its green word is 2147483647" in sh("cat in | stackc -Oout", 1, preexec_fn=capped).err


def test_a_segy_header_that_claims_absurd_sizes_is_overruled_by_the_size_of_the_file():
    binary = {(3501, "B"): 2, (3269, "i"): 2**31 - 1, (3505, "h"): 32767, (3507, "i"): 2**31 - 1}
    write_segy("in", noise(4, 10), binary=binary | {(3513, "Q"): 2**63, (3521, "Q"): 2**63, (3529, "i"): 2**31 - 1})
    assert "4, of which 0 dead" in sh("uspjob info in", preexec_fn=capped).out


def test_indices_that_claim_an_absurd_grid():
    write_segy("in", noise(3, 4), {(189, "i"): [-(2**31), 0, 2**31 - 1], (193, "i"): [1, 2, 2**31 - 1]})
    assert "make a grid of" in sh("stack3d -Nin -Oout", 1, preexec_fn=capped).err


def test_the_longest_trace():
    write_usp("in", np.ones((2, 2**22)))
    sh("stackc -Nin -Oout --threads 2", preexec_fn=capped)
    assert Path("out").read_bytes()[-8:] == np.array([2, 2], ">f4").tobytes()


def test_a_pipeline_of_400_programs():
    write_segy("in", noise(4, 50))
    startjob("tredit -Nin | " + "tredit --reverse PrTrNm=0 | " * 399 + "tredit -Oout")
    assert np.array_equal(uspjob.read("out").samples, -noise(4, 50))


def test_a_pipeline_of_more_programs_than_may_have_pipes():
    done = startjob(
        "echo | " + "cat | " * 99 + "cat", 1, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_NOFILE, (99, 99))
    )
    assert "job:1: cat: cannot get a pipe" in done.err


def test_a_long_value_is_trimmed_at_once():
    text = "x=" + "a" * 200_000 + "\ny=${x%%*a*a*b}${x##b*a*a*}${x%*a*a*b}${x#*a*a*b}\necho ${#y}"
    assert startjob(text, preexec_fn=capped).out == "800000\n"


def test_trimming_is_that_of_trying_every_end():
    chance = random.Random(0)
    for _ in range(3000):
        text = "".join(chance.choices("ab[]", k=chance.randrange(8)))
        pattern = "".join(chance.choices(["a", "b", "*", "*", "?", "[", "]", "[!a]", "[]b]"], k=chance.randrange(5)))
        cuts = range(len(text) + 1)
        starts = [text[at:] for at in cuts if fnmatchcase(text[:at], pattern)] or [text]
        ends = [text[:at] for at in cuts if fnmatchcase(text[at:], pattern)] or [text]
        found = [trimmed(text, pattern, operator) for operator in ("#", "##", "%", "%%")]
        assert found == [starts[0], starts[-1], ends[-1], ends[0]], (text, pattern)
