import inspect
import os
import re
from pathlib import Path

import numpy as np
import pytest
import segyio

import uspjob
from tests.support.commands import sh
from tests.support.files import DEAD, noise, read_usp, write_segy, write_usp
from tests.support.plain import assert_close
from uspjob import programs
from uspjob.parameters.shared import InputFlags

SAMPLES = noise(3, 4, 10)


def test_the_public_names_and_keywords_are_those_that_were_released():
    assert set(uspjob.__all__) >= {
        *("read", "write", "run_job", "DataSet", "Error", "DataError", "UsageError", "DataWarning"),
        *("azfilt", "piestkt", "stack3d", "stackc", "stat3d"),
    }
    stacks = "d2neg d1neg d1pos d2pos power per_trace"
    shared = "header record_key traces_per_record sample_format format byte_order threads scheduler workers verbose"
    for name, keywords in {
        "azfilt": "start end bin_size mark_dead passes printout",
        "piestkt": "velocity cards card_file velocity_dx velocity_dz plot plot_record",
        "stack3d": f"{stacks} hamming blackman by_distance per_sample semblance semblance_weighted bin_centres",
        "stackc": f"{stacks} rs re ns ne tr gath components",
        "stat3d": "tstart tskip tend apheight aplength apwidth ildm cldm fdead",
    }.items():
        assert set(inspect.signature(getattr(uspjob, name)).parameters) >= set(f"{keywords} {shared}".split())


def test_a_new_data_set_is_written_as_given():
    uspjob.write(Path("out"), uspjob.DataSet(SAMPLES, {"DstSgn": range(12), "LinInd": 7}, {"SmpInt": 2}))
    found = read_usp("out")
    assert np.array_equal(found.samples, SAMPLES.reshape(12, 10)) and found.line["NumRec"] == 3
    assert (list(found.words["DstSgn"]), set(found.words["LinInd"]), found.line["SmpInt"]) == ([*range(12)], {7}, 2)


def test_changes_in_place_are_saved_and_the_rest_of_segy_is_kept():
    data = uspjob.read(write_segy("in", SAMPLES[0], {(17, "i"): 55, (71, "h"): -10}))
    data.samples *= 2
    data.headers["StaCor"][1] = DEAD
    data.headers["SrPtXC"] = [1.5, 2, 3, 4]
    uspjob.write("out.sgy", data)
    with segyio.open("out.sgy", ignore_geometry=True) as file:
        assert np.array_equal(file.trace.raw[:], 2 * SAMPLES[0])
        assert [list(file.attributes(byte)[:]) for byte in (17, 29, 73)] == [[55] * 4, [1, 2, 1, 1], [15, 20, 30, 40]]


def test_a_value_too_large_for_usp_works_in_memory():
    data = uspjob.DataSet(SAMPLES, {"LinInd": 70_000 + np.arange(12) // 4, "DstSgn": 50_000})
    stack = uspjob.stack3d(data, d1pos=40_000)
    assert list(stack.headers["LinInd"]) == [70_000, 70_001, 70_002]
    assert_close(stack.samples, SAMPLES.sum(axis=1))
    uspjob.write("out.sgy", stack)
    assert list(uspjob.read("out.sgy").headers["LinInd"]) == [70_000, 70_001, 70_002]


def test_programs_chain_in_memory_and_leave_their_input_and_the_folder_alone():
    data = uspjob.DataSet(SAMPLES.copy(), {"SrPtXC": np.tile([1, -1], 6)})
    stack = uspjob.stackc(uspjob.azfilt(data, start=170, end=190, mark_dead=True), per_trace=True)
    assert_close(stack.samples, SAMPLES[:, ::2].mean(axis=1))
    assert [entry.split()[0] for entry in stack.history] == ["azfilt", "stackc"]
    assert np.array_equal(data.records(), SAMPLES) and not data.dead.any() and not os.listdir()


def test_a_job_runs_and_gives_back_the_current_folder(tmp_path):
    os.mkdir("sub")
    write_usp("sub/in", SAMPLES)
    Path("job").write_text("cd sub\nstackc -Nin -Oout -re$1")
    uspjob.run_job("job", 2)
    assert os.getcwd() == str(tmp_path) and len(read_usp("sub/out").samples) == 2


@pytest.mark.parametrize(
    "call, kind, cause",
    [
        (lambda: uspjob.read("absent"), uspjob.DataError, "absent: cannot open"),
        (lambda: uspjob.run_job("absent"), uspjob.UsageError, "absent: cannot read"),
        (lambda: uspjob.stackc(uspjob.DataSet(SAMPLES), power=0), uspjob.UsageError, "power: it must be above 0"),
        (lambda: uspjob.stackc(uspjob.DataSet(SAMPLES), powr=2), TypeError, "did you mean power"),
        (lambda: uspjob.DataSet(SAMPLES, {"DstSgn": [1, 2]}), uspjob.UsageError, "each of the 12 traces"),
        (lambda: uspjob.DataSet(SAMPLES).headers["ofset"], KeyError, "not a trace header word"),
        (lambda: uspjob.write("out", uspjob.DataSet(SAMPLES, line={"SmpInt": 0.5})), uspjob.UsageError, "whole"),
    ],
)
def test_errors_are_exceptions(call, kind, cause):
    with pytest.raises(kind, match=cause):
        call()
    assert not os.listdir()


@pytest.mark.parametrize("name", programs.names())
def test_each_function_has_the_keywords_and_defaults_of_its_flags(name):
    kind, function = programs.load(name).parameters, getattr(uspjob, name)
    wanted = {field: None if (value := getattr(kind(), field)) == () else value for field in kind.FLAGS}
    found = {key: each.default for key, each in inspect.signature(function).parameters.items()}
    assert found | {"input": None} == wanted and inspect.isfunction(function)
    assert all(f"{field} (" in function.__doc__ for field in wanted.keys() - {"input", "output"})


def test_read_takes_every_flag_about_input():
    assert set(inspect.signature(uspjob.read).parameters) == {"path", "traces", *InputFlags.FLAGS}


def test_a_type_checker_sees_the_keywords_and_the_result():
    Path("use.py").write_text(
        "import uspjob\nuspjob.stack3d('a', power=2).samples\nuspjob.stack3d('a', output='b', hamming=True)\n"
        "uspjob.stack3d('a', per_trace='no')\nuspjob.stack3d('a', powr=2)\nuspjob.stack3d('a', 'b').samples\n"
    )
    said = sh("mypy --cache-dir /dev/null --follow-imports silent use.py", 1).out
    assert set(re.findall(r"use.py:(\d): error", said)) == {"4", "5", "6"}


@pytest.mark.parametrize("name", programs.names())
def test_every_keyword_refuses_a_value_of_the_wrong_type(name):
    for field, flag in programs.load(name).parameters.FLAGS.items():
        wrong = ["no", 2, 0.0, []] if flag.convert is None else [True, object(), {1}, ["x"], 1j]
        wrong += [3, uspjob.DataSet(SAMPLES)] * (flag.role in ("writes", "cards") or field in ("card_file", "header"))
        takes_texts = field in ("input", "sps", "set", "by", "source_station", "receiver_station")
        for value in [[3.5] if value == ["x"] and takes_texts else value for value in wrong]:
            with pytest.raises(uspjob.UsageError, match=f"^{field}: it must be") as raised:
                getattr(uspjob, name)(**{"input": "in", field: value})
            assert isinstance(raised.value, TypeError)
    assert not os.listdir()


def test_a_lone_dash_is_standard_input_or_output():
    write_usp("in", SAMPLES, {"SrPtXC": 1})
    stack = "import uspjob; uspjob.stackc('-', '-')"
    copy = "import uspjob; uspjob.write('-', uspjob.azfilt(uspjob.read('-'), start=9, end=10, printout='-'))"
    done = sh(f'python -c "{copy}" < in | python -c "{stack}"')
    assert_close(read_usp(done.stdout).samples, SAMPLES.sum(axis=1))
    assert "traces read" in done.err and os.listdir() == ["in"]


def test_a_junk_scalar_is_warned_of_where_the_headers_are_read():
    data = uspjob.read(write_segy("in", SAMPLES[0], {(71, "h"): 32, (73, "i"): 5}))
    with pytest.warns(uspjob.DataWarning, match="the scalar 32") as caught:
        assert data.headers["SrPtXC"][0] == 5
    assert caught[0].filename == __file__
