"""Outputs onto inputs, streams that end early, and appends that fail."""

import os
import signal
import subprocess
from pathlib import Path

import numpy as np
import pytest
import segyio

import uspjob
from tests.support import every_program
from tests.support.commands import given_as, listing, sh, start, startjob
from tests.support.files import noise, read_usp, write_segy, write_su, write_usp
from tests.support.waiting import wait_until
from uspjob import programs
from uspjob.deck.check import check_job
from uspjob.errors import Mistakes
from uspjob.formats.files.output import Destination
from uspjob.parameters.scanning import Argument

OLDER = b"an older result"
WRITERS = {"usp": write_usp, "segy": write_segy, "su": write_su}


@pytest.mark.parametrize("name", programs.names())
def test_an_output_may_replace_only_an_input_of_its_own_kind(name):
    every_program.write_side_inputs()
    words = ["-Nin", *every_program.FLAGS[name].split()]
    allowed = set()
    for file in (each for each in ("in", "table", "speed", "deck") if any(word.endswith(each) for word in words)):
        try:
            programs.load(name).parse([Argument(word) for word in [*words, f"-O./{file}"]])
            allowed.add(file)
        except Mistakes as error:
            assert "name the same file" in str(error)
    others = dict.fromkeys(("cmpvel", "cmpdix", "cmpsignal", "shotpick", "shottomo"), set()) | {"pwtomo": {"speed"}}
    assert allowed == others.get(name, {"in"})


@pytest.mark.parametrize(
    "line",
    [
        "cmpvel < in > in",
        "cmpvel -Nlink -Oin",
        "tredit -Nin | cmpvel -Oin",
        "cmpnmo -Nin -VTtable | stack3d -Otable",
        "cmpdix -Nin -VTtable | trgain --balance > in",
        "tredit -Nin | cmpbin --printout in -Oout",
        "cd ..; cmpvel -N$OLDPWD/in -O${OLDPWD##*/}/in",
        "stack3d -Nin -Ojob",
        "cmpvel -N. -Oshot.sgy",
        "cmpdix '-N*.sgy' -VTtable -Oshot.sgy",
    ],
)
def test_nor_by_a_pipeline_a_link_or_a_redirection(line):
    Path("in").touch(), Path("table").touch(), Path("shot.sgy").touch(), os.symlink("in", "link")
    with pytest.raises(Mistakes, match="name the same file"):
        check_job("job", text=line)


def test_nor_under_a_shell_or_from_python():
    every_program.write_inputs("cmpvel", "ibm")
    before = Path("in").read_bytes()
    assert "a velocity table would take the place of traces" in sh("cmpvel -Oin < in", 2).err
    with pytest.raises(uspjob.UsageError, match="output and velocity name the same file"):
        uspjob.cmpnmo("in", "table", velocity="table")
    assert Path("in").read_bytes() == before


@pytest.mark.parametrize("format", WRITERS)
@pytest.mark.parametrize("number", [signal.SIGKILL, signal.SIGTERM], ids=str)
def test_a_writer_that_is_killed_between_two_blocks_costs_no_file(format, number):
    """It is fed through a pipe, so that it waits with all that it has made already sent."""
    write_usp("in", noise(16, 250, 1000), line={"SmpInt": 4})
    Path("out").write_bytes(OLDER)
    first = start(f"trgain --balance --threads 1 --format {format}", stdin=subprocess.PIPE, stdout=subprocess.PIPE)
    second = start("trgain --balance -Oout", stdin=first.stdout)
    first.stdout.close()
    first.stdin.write(Path("in").read_bytes()[:-5000])
    wait_until(lambda: int(Path(f"/proc/{first.pid}/io").read_text().split()[3]) > 2**21)
    first.send_signal(number)
    assert second.wait(60) == 1 and b"cut short" in second.stderr.read()
    first.stdin.close()
    assert Path("out").read_bytes() == OLDER


@pytest.mark.parametrize("format", WRITERS)
def test_a_writer_that_fails_while_its_pipe_is_full_leaves_no_whole_trace_at_the_end(format):
    WRITERS[format]("in", noise(900, 1000))
    stream = sh("azfilt -Nin -as0 -ae9 | (sleep 1.2; cat)").stdout
    assert len(stream) == len(sh("azfilt -Nin -as0 -ae9", 1).stdout)
    Path("stream").write_bytes(stream)
    with pytest.raises(uspjob.DataError, match="trace 900 is cut short"):
        uspjob.read("stream")


@pytest.mark.parametrize("format", WRITERS)
@pytest.mark.parametrize("order", ["big", "little"])
def test_a_stream_is_cut_short_after_any_write_but_the_last(format, order, block_bytes, monkeypatch):
    WRITERS[format]("in", noise(40, 64)), block_bytes(1000)
    sent = []
    monkeypatch.setattr(Destination, "write", lambda _, content: sent.append(bytes(content)))
    uspjob.tredit("in", os.devnull, byte_order=order, threads=1)
    assert len(sent) > 8
    for count in range(5, len(sent)):
        Path("part").write_bytes(b"".join(sent[:count]))
        with pytest.raises(uspjob.DataError, match="cut short"):
            uspjob.read("part")


def short_usp():
    write_usp("short", noise(6, 20, 50), {"DphInd": np.arange(120) // 4 + 1}, {"SmpInt": 4})
    os.truncate("short", os.path.getsize("short") - 20 * (260 + 200))
    Path("out").write_bytes(OLDER)


@pytest.mark.parametrize(
    "line",
    [
        "trgain --balance -Oout",
        "tredit -Oout",
        "uspjob convert - out",
        "trgain --balance | trgain --balance --format segy | trgain --balance -Oout",
        "stack3d | stat3d -Oout",
    ],
)
def test_a_usp_stream_that_is_short_replaces_no_file(line):
    short_usp()
    assert "so out is kept as it was" in sh(f"cat short | {line}", 1).err and Path("out").read_bytes() == OLDER


def test_but_it_makes_a_new_one_and_a_short_file_may_be_piped():
    short_usp()
    with pytest.raises(uspjob.DataError, match="promises 120"), given_as("pipe", "short") as name:
        uspjob.trgain(name, "out", balance=True)
    for line in (
        "cat short | trgain --balance -Onew; mv new out",
        "cat short | trgain --balance --keep-whole-traces -Oout",
        "tredit -Nshort | trgain --balance | trgain --balance -Oout",
    ):
        Path("out").write_bytes(OLDER)
        assert "promises 120" in sh(line).err and len(read_usp("out").samples) == 100
    assert b"traces follow" not in Path("out").read_bytes()


def test_our_segy_stream_states_its_count_where_other_readers_do_not_look():
    write_segy("in", samples := noise(9, 50))
    Path("out").write_bytes(OLDER), Path("stream").write_bytes(sh("uspjob convert in -").stdout)
    with segyio.open("stream", ignore_geometry=True) as file:
        assert np.array_equal(file.trace.raw[:], samples)
    assert "after trace 7, but its line header promises 9" in sh("head -c -880 stream | tredit -Oout", 1).err
    sh("cat stream | uspjob convert - out; uspjob convert in direct")
    assert Path("out").read_bytes() == Path("direct").read_bytes()


AWAIT = "until [ -f {0} ]; do sleep 0.02; done"


@pytest.mark.parametrize("older", ["", "older\n"])
@pytest.mark.parametrize("other", ["echo line >> notes", "sh -c 'echo line >> notes'"])
@pytest.mark.parametrize("failing", ["( touch begun; {}; false )", "sh -c 'echo junk; touch begun; {}; false'"])
def test_a_failed_append_keeps_what_others_appended(failing, other, older):
    if older:
        Path("notes").write_text(older)
    startjob(f"{failing.format(AWAIT.format('go'))} >> notes &\n{AWAIT.format('begun')}\n{other}\ntouch go\nwait", 1)
    assert Path("notes").read_text() == older + "line\n"


def test_a_failed_group_takes_back_its_own_lines_and_one_that_succeeds_keeps_their_order():
    Path("notes").write_text("older\n")
    startjob("{ echo a; sh -c 'echo b'; false; } >> notes", 1)
    assert Path("notes").read_text() == "older\n"
    startjob("{ echo a; echo b >> notes; wc -l < notes; { sleep 0.1; echo c; } & } >> notes")
    assert Path("notes").read_text() == "older\na\nb\n3\nc\n"


@pytest.mark.parametrize("other", [b"", b"line\n"])
def test_under_a_shell_a_program_takes_back_only_what_nobody_has_written_after(other):
    write_su("in", noise(4000, 1000)), Path("all").write_bytes(OLDER)
    with open("all", "ab", 0) as file:
        child = start("trgain --balance --threads 1", stdin=subprocess.PIPE, stdout=file)
        child.stdin.write(Path("in").read_bytes()[:-100])
        wait_until(lambda: os.path.getsize("all") > 10_000)
        file.write(other), child.stdin.close()
    assert child.wait(60) == 1
    assert other in Path("all").read_bytes() if other else Path("all").read_bytes() == OLDER
    assert listing() == ["all", "in"]
