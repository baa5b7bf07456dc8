"""Times whole commands in turn. It never imports numpy, since a child's peak memory starts from its parent's."""

import argparse
import contextlib
import json
import os
import re
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

from tests.bench import editor
from tests.bench.cases import CASES, FLOWS, GATHERS_BYTES, IMAGING, MODELLER, PROGRAMS, READ, SCRIPTS, TENFOLD_PEERS

ROOT = Path(__file__).resolve().parents[2]
ENVIRONMENT = {**os.environ, "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
CORES = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()


def prepare(folder, line, scale=1):
    """Makes the inputs that the line names, itself or through a script."""
    folder.mkdir(exist_ok=True)
    for name in (name for name in SCRIPTS if name in line):
        (folder / name).write_text(SCRIPTS[name])
        line += " " + SCRIPTS[name]
    for name in set(re.findall(r"(?:-N|-VT|[ \"=])([a-z][a-z-]*\.(?:usp|su|sgy|sgd|sps|bin|json)\b)", line)):
        if not (name.startswith("out") or (folder / name).exists()):
            words = [sys.executable, "-m", "tests.bench.data", name, str(scale)]
            subprocess.run(words, cwd=folder, env={**ENVIRONMENT, "PYTHONPATH": str(ROOT)}, check=True)
            (folder / f"{name}.part").rename(folder / name)
            os.sync()


def warm_free_memory(folder, line):
    """A virtual machine may give its free memory back to the host within seconds. Whichever command then first
    wrote a large file would pay for getting it again, at up to five times its own cost."""
    if re.match(
        r"(cat \S+ \| )?(azfilt|stat3d|cp|python uniform|tr[a-z]+|uspjob convert|segdread|suchw|suop2|susort offset)",
        line,
    ):
        subprocess.run(
            "dd if=/dev/zero of=out bs=1024k count=1300 2>/dev/null; rm out", shell=True, cwd=folder, check=True
        )


class Timing(NamedTuple):
    """`user_seconds` is processor time outside the system. `megabytes` is the resident peak."""

    seconds: float
    user_seconds: float
    megabytes: float


def resident_bytes(root):
    """Of a process and all its descendants, so that a page which several share counts several times."""
    parents, pages, family = {}, {}, [root]
    for process in map(int, filter(str.isdigit, os.listdir("/proc") if sys.platform == "linux" else ())):
        with contextlib.suppress(OSError):
            fields = Path(f"/proc/{process}/stat").read_bytes().rpartition(b")")[2].split()
            parents[process], pages[process] = int(fields[1]), int(fields[21])
    for member in family:
        family += [process for process, parent in parents.items() if parent == member]
    return sum(pages.get(member, 0) for member in family) * os.sysconf("SC_PAGE_SIZE")


def once(folder, line, watched=False):
    """The system keeps only the largest process's peak. `watched` adds them up as they run, which slows them."""
    warm_free_memory(folder, line)
    begun = time.perf_counter()
    child = subprocess.Popen(["sh", "-ec", line], cwd=folder, env=ENVIRONMENT, stdin=subprocess.DEVNULL)
    together = 0
    while not (ended := os.wait4(child.pid, os.WNOHANG if watched else 0))[0]:
        together = max(together, resident_bytes(child.pid))
        time.sleep(0.001)
    _, status, usage = ended
    seconds, child.returncode = time.perf_counter() - begun, status
    if status:
        sys.exit(f"failed: {line}")
    for output in folder.glob("out*"):
        output.unlink()
    largest = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return Timing(seconds, usage.ru_utime, max(largest, together) / 1e6)


def stolen_seconds():
    """Processor time that a virtual machine's host has given to others, for each core. It slows threads the most."""
    with contextlib.suppress(OSError):
        return int(Path("/proc/stat").read_text().split()[8]) / os.sysconf("SC_CLK_TCK") / os.cpu_count()
    return 0


def in_turn(commands, repeats):
    """The runs of each folder and line, and the share of the time that was stolen.

    A first turn, which is not timed, warms the cache and measures the memory of all processes together.
    """
    begun, stolen = time.monotonic(), stolen_seconds()
    peaks = [once(*command, watched=True).megabytes for command in commands]
    turns = [[once(*command) for command in commands] for _ in range(repeats)]
    sides = zip(zip(*turns, strict=True), peaks, strict=True)
    runs = [[run._replace(megabytes=max(run.megabytes, peak)) for run in side] for side, peak in sides]
    return runs, (stolen_seconds() - stolen) / (time.monotonic() - begun)


def show(name, ours, theirs, stolen, share=1):
    ratios = [one.seconds * share / other.seconds for one, other in zip(ours, theirs, strict=True)]
    ratio, sides = statistics.median(ratios), (ours, theirs)
    columns = [f"{name:34}{ratio:#8.3g}{min(ratios):#8.3g}{max(ratios):#8.3g}"]
    columns += [f"{statistics.median(run.seconds for run in side):8.2f}" for side in sides]
    columns += [f"{statistics.median(run.user_seconds for run in side):8.2f}" for side in sides]
    columns += [f"{max(run.megabytes for run in side):8.0f}" for side in sides]
    print(f"{''.join(columns)}{stolen:7.0%}", flush=True)


@contextlib.contextmanager
def cluster():
    """A scheduler on loopback, and a one-thread worker for each core."""
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0", "--scheduler-file", "at"]
    roles = [["scheduler", "--port", "0"], *[["worker", "--nthreads", "1"]] * CORES]
    with tempfile.TemporaryDirectory() as folder, contextlib.ExitStack() as stack:
        for role in roles:
            child = subprocess.Popen(["dask", *role, *local], cwd=folder, env=ENVIRONMENT, stderr=subprocess.DEVNULL)
            stack.callback(child.wait)
            stack.callback(child.terminate)
        code = f"import distributed; distributed.Client(scheduler_file='at').wait_for_workers({CORES}, 120)"
        subprocess.run([sys.executable, "-c", code], cwd=folder, check=True)
        ENVIRONMENT["SCHEDULER"] = json.loads(Path(folder, "at").read_text())["address"]
        yield


def lacking(line):
    if ("imaging.job" in line or "catpat " in line and "shots=" in line) and not MODELLER.exists():
        return "the scripts that model the surveys are absent"
    if "$RELEASE" in line and "RELEASE" not in ENVIRONMENT:
        return "RELEASE does not name the bin folder of an earlier installation"
    absent = (
        peer for peer in re.findall(r"(?<![\w./-])(?:su[a-z]+2?|segdread)\b(?![.=])", line) if not shutil.which(peer)
    )
    return next((f"{peer} is not on PATH" for peer in absent), None)


def main():
    parser = argparse.ArgumentParser(prog="make bench ARGS=...")
    parser.add_argument("pattern", nargs="?", default="", help="run only the cases whose name matches")
    parser.add_argument("--repeats", type=int, default=7)
    parser.add_argument("--folder", type=Path, help="keep the data (8 GB) here; by default, a temporary folder")
    parser.add_argument("--tenfold", action="store_true", help="compare ten times the input with the usual; 30 GB")
    parser.add_argument("--uncached", action="store_true", help="stack a file a fifth larger than the memory")
    parser.add_argument(
        "--scores", action="store_true", help="score the land and marine patterns, and time their steps"
    )
    given = parser.parse_args()
    # An installed package has its bytecode, even where Python is told not to write any.
    subprocess.run([sys.executable, "-m", "compileall", "-q", "cards", "catpat", "uspjob"], cwd=ROOT, check=True)
    with contextlib.ExitStack() as stack:
        folder = (given.folder or Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="bench-")))).resolve()
        if given.scores:
            folder.mkdir(exist_ok=True)
            words = [sys.executable, "-m", "tests.bench.scores", given.pattern]
            return subprocess.run(words, cwd=folder, env={**ENVIRONMENT, "PYTHONPATH": str(ROOT)}, check=True)
        print(f"{CORES} cores; medians of {given.repeats} turns; data in {folder}")
        print(f"{'work / baseline':34}   ratio   least    most  work s  base s  user s  user s work MB base MB stolen")
        if given.tenfold:
            return tenfold(folder, given)
        if given.uncached:
            return uncached(folder, given)
        for case in (case for case in CASES if re.search(given.pattern, case.name)):
            if cause := lacking(f"{case.line} {case.baseline}"):
                print(f"{case.name:34}skipped: {cause}")
                continue
            prepare(folder, f"{case.line} {case.baseline}")
            if "$SCHEDULER" in case.line and "SCHEDULER" not in ENVIRONMENT:
                stack.enter_context(cluster())
            runs, stolen = in_turn([(folder, case.line), (folder, case.baseline)], given.repeats)
            show(case.name, *runs, stolen, case.share)
        if re.search(given.pattern, name := "an edit's messages / --check"):
            folder.mkdir(exist_ok=True)
            with editor.session(folder, ENVIRONMENT) as edit:
                turns = [(Timing(edit(), 0, 0), once(folder, editor.CHECK)) for _ in range(given.repeats + 1)]
            show(name, *zip(*turns[1:], strict=True), 0)


def tenfold(folder, given):
    """A peer's own growth shows how much of ours is the system's."""
    for name, line in (PROGRAMS | FLOWS | {"imaging": IMAGING}).items():
        if not re.search(given.pattern, name) or lacking(line):
            continue
        peer = TENFOLD_PEERS.get(name)
        lines = [line, peer] if peer and shutil.which(peer.split()[0]) else [line]
        with tempfile.TemporaryDirectory(dir=folder) as large:
            for each in lines:
                prepare(folder, each)
                prepare(Path(large), each, 10)
            runs, stolen = in_turn([(place, each) for each in lines for place in (Path(large), folder)], given.repeats)
        show(f"{name} tenfold / usual", *runs[:2], stolen)
        if len(lines) > 1:
            show(f"{peer.split()[0]} tenfold / usual", *runs[2:], stolen)
            show(f"{name} / {peer.split()[0]}, tenfold", *runs[::2], stolen)


def uncached(folder, given):
    """The page cache cannot hold this input, so each reading of it comes from the disk."""
    folder.mkdir(exist_ok=True)
    scale = round(1.2 * os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") / GATHERS_BYTES)
    with tempfile.TemporaryDirectory(dir=folder) as large:
        prepare(Path(large), READ, scale)
        for name in ("stack3d", "stackc"):
            runs, stolen = in_turn([(Path(large), f"{PROGRAMS[name]} 2> out1"), (Path(large), READ)], given.repeats)
            show(f"{name} / read, {scale * GATHERS_BYTES / 1e9:.0f} GB", *runs, stolen)


if __name__ == "__main__":
    main()
