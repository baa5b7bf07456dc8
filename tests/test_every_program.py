"""Every registered program gives one result, whether it runs alone, inside its neighbours, on pipes or on a cluster."""

from pathlib import Path

import numpy as np
import pytest

import uspjob
from tests.support.commands import sh, startjob
from tests.support.every_program import FLAGS, MAKE_TABLES, write_inputs
from tests.support.files import noise, write_usp
from tests.support.plain import assert_close
from uspjob import programs
from uspjob.parameters.scanning import Argument
from uspjob.running.chain import joins
from uspjob.seismic.signals.levelling import agc

pytestmark = pytest.mark.filterwarnings("ignore::uspjob.errors.DataWarning")


@pytest.fixture(scope="module")
def scheduler():
    import distributed

    with distributed.LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    ) as cluster:
        yield cluster.scheduler_address


def test_every_program_has_its_flags_here():
    assert set(FLAGS) == set(programs.names())


@pytest.mark.parametrize("kind", ["ibm", "int16", "ragged"])
@pytest.mark.parametrize("name", programs.names())
@pytest.mark.long
def test_fused_piped_and_clustered_runs_agree(name, kind, scheduler, block_bytes):
    write_inputs(name, kind)
    # The gain takes the samples far past what 16 bits hold.
    steps = ["trgain --power -1", f"{name} {FLAGS[name]}", *["trgain --balance"] * (name not in MAKE_TABLES)]
    steps = steps[not programs.load(name).parameters.NEEDS_TRACES :]
    files = ["in", *(f"step{number}" for number in range(len(steps)))]
    runs = {
        "files": "\n".join(f"{step} -N{files[n]} -O{files[n + 1]}" for n, step in enumerate(steps))
        + f"\ncp {files[-1]} files",
        "fused": f"{' | '.join(steps)} -Ofused".replace(" |", " -Nin |", 1),
        "piped": f"cat in | {' | cat | '.join(steps)} | cat > piped",
        "cluster": f"{' | '.join(steps)} -Ocluster".replace(" |", " -Nin |", 1),
    }
    runs["piped"] = runs["piped"].replace("shottomo", "shottomo -N-")
    if kind == "ibm":
        # The cluster is slow, and the other two kinds give it both a sample format to convert and uneven records.
        del runs["cluster"]
    for route, text in runs.items():
        Path("job").write_text(text)
        uspjob.run_job("job", scheduler=scheduler if route == "cluster" else None)
        block_bytes(200_000)
    assert ("runs on the cluster" in Path("job.log").read_text()) == ("cluster" in runs)
    for route in list(runs)[1:]:
        if name in MAKE_TABLES:
            mark = "," if name == "shotpick" else None
            assert_close(*(np.loadtxt(each, delimiter=mark, skiprows=1) for each in (route, "files")), 1e-3)
            continue
        found, wanted = uspjob.read(route), uspjob.read("files")
        assert np.isfinite(wanted.samples).all() and wanted.samples.any()
        assert_close(found.samples, wanted.samples, 2e-3)
        assert found.line == wanted.line and all(
            np.array_equal(found.headers[w], wanted.headers[w]) for w in wanted.headers
        )


def test_a_fused_operation_computes_each_trace_once(monkeypatch):
    write_inputs("pwsynth", "ibm")
    seen = []

    def counting(values, half):
        seen.append(len(values))
        return agc(values, half)

    monkeypatch.setattr("uspjob.programs.trgain.work.agc", counting)
    for later in ("pwsynth --reference-velocity 1500", "stack3d", "trdecon --average line | stackc"):
        Path("job").write_text(f"trgain -Nin --agc 100 | {later} -Oout"), seen.clear(), uspjob.run_job("job")
        assert sum(seen) == len(uspjob.read("in").samples)


@pytest.mark.parametrize(
    "first, second, fuses",
    [
        ("", "", True),
        ("--format su", "", False),
        ("", "--sample-interval 2", False),
        ("--header DstSgn=41", "", False),
        ("-Ox", "", False),
    ],
)
def test_programs_fuse_only_where_a_pipe_would_change_nothing(first, second, fuses):
    stages = [
        programs.load("trgain").parse([*map(Argument, f"--balance {flags}".split())]) for flags in (first, second)
    ]
    assert joins(*stages) == fuses


def test_a_cut_file_gives_one_result_under_startjob_and_sh():
    write_usp("in", noise(3, 4, 50), {"SrPtXC": 5})
    Path("in").write_bytes(Path("in").read_bytes()[:-20])
    (
        startjob("azfilt -Nin -as9 -ae10 --keep-whole-traces --printout counts | stackc -O$1", arguments="a"),
        sh("sh job b"),
    )
    assert np.array_equal(uspjob.read("a").samples, uspjob.read("b").samples)
