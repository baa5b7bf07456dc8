"""Breaks each module of mathematics on purpose, and says which breaks no test notices.

    make mutate                                     all of them
    make mutate ARGS="--breaks 10 slant_stack"      the modules whose paths have these words

A break flips a sign or drops a factor, in a copy of the source. One run of the tests first finds which of them reach
each line. That is kept in .mutate/ until --trace asks for it again, as it must once the source has changed.
"""

import argparse
import ast
import json
import os
import random
import re
import shutil
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

import pytest

from tests.support.commands import ROOT

TRACES = ROOT / ".mutate"
# A module that imports one of these sees readers or outputs, and is no mathematics.
PLUMBING = re.compile(r"^\s*from uspjob\.(engine|running|formats\.\S*sources)\b", re.MULTILINE)
# These compare the programs with themselves, or look at messages alone. A break is the same on both sides.
BLIND = ("absurd", "any_route", "cluster", "every_program", "flags_in", "installing", "memory", "threads", "losing")
# In seconds: how long the tests of one break may take. A break that only a later test would notice counts as missed.
PATIENCE = 40
PYTEST = [sys.executable, "-m", "pytest", "-q", "-p", "no:cacheprovider"]
ONE_THREAD = {"OPENBLAS_NUM_THREADS": "1"}


class Break(NamedTuple):
    path: str
    node: ast.expr
    replacement: str

    def source(self):
        lines = (ROOT / self.path).read_bytes().splitlines(keepends=True)
        before = b"".join(lines[: self.node.lineno - 1]) + lines[self.node.lineno - 1][: self.node.col_offset]
        after = lines[self.node.end_lineno - 1][self.node.end_col_offset :] + b"".join(lines[self.node.end_lineno :])
        return before + f"({self.replacement})".encode() + after

    def __str__(self):
        return f"{self.path}:{self.node.lineno}: {ast.unparse(self.node)}  ->  {self.replacement}"


def mathematics():
    paths = [path for layer in ("programs", "seismic") for path in (ROOT / "uspjob" / layer).rglob("*.py")]
    texts = {str(path.relative_to(ROOT)): path.read_text() for path in sorted(paths)}
    return [path for path, text in texts.items() if "import numpy" in text and not PLUMBING.search(text)]


def arithmetic(node, in_function=False):
    """Indices and messages are left out: a break there is noticed at once, or is not mathematics."""
    if in_function and isinstance(node, ast.BinOp | ast.UnaryOp):
        yield node
    for field, value in ast.iter_fields(node):
        for child in value if isinstance(value, list) else [value]:
            is_skipped = field in ("slice", "annotation", "returns") or isinstance(child, ast.JoinedStr | ast.Raise)
            if isinstance(child, ast.AST) and not is_skipped:
                yield from arithmetic(child, in_function or isinstance(node, ast.FunctionDef))


def broken(node):
    """None where there is nothing to break, or only a guard against dividing by zero."""
    if isinstance(node, ast.UnaryOp):
        is_sign = isinstance(node.op, ast.USub) and not isinstance(node.operand, ast.Constant)
        return ast.unparse(node.operand) if is_sign else None
    if isinstance(node.right, ast.Constant) and isinstance(node.right.value, float) and node.right.value < 1e-3:
        return None
    if isinstance(node.op, ast.Add | ast.Sub):
        return ast.unparse(ast.BinOp(node.left, ast.Sub() if isinstance(node.op, ast.Add) else ast.Add(), node.right))
    if isinstance(node.op, ast.Mult | ast.Div | ast.Pow):
        return ast.unparse(node.right if isinstance(node.left, ast.Constant) else node.left)
    return None


def breaks_in(path, count, seed):
    nodes = arithmetic(ast.parse((ROOT / path).read_text()))
    possible = [Break(path, node, replacement) for node in nodes if (replacement := broken(node))]
    return random.Random(f"{seed} {Path(path).name}").sample(possible, min(count, len(possible)))


@pytest.hookimpl(wrapper=True)
def pytest_runtest_protocol(item):
    """As a plugin of pytest: notes the lines that each test reaches, and how long it takes."""
    import coverage

    tracer = coverage.Coverage(data_file=None, include=[f"{ROOT}/uspjob/programs/*", f"{ROOT}/uspjob/seismic/*"])
    started = time.monotonic()
    with tracer.collect():
        result = yield
    data = tracer.get_data()
    lines = {os.path.relpath(path, ROOT): data.lines(path) for path in data.measured_files()}
    with open(TRACES / f"{os.getpid()}.jsonl", "a") as notes:
        print(json.dumps([item.nodeid, time.monotonic() - started, lines]), file=notes)
    return result


def trace():
    ignored = [f"--ignore-glob=*test_{name}*" for name in BLIND]
    TRACES.mkdir(exist_ok=True)
    plugin = ["-n", "auto", "--dist", "worksteal", "-p", "tests.mutate", "--disable-warnings"]
    subprocess.run([*PYTEST, *plugin, *ignored], cwd=ROOT, env=os.environ | ONE_THREAD, check=True)


def tests_by_line():
    """The line None stands for any of the module."""
    found = defaultdict(dict)
    for notes in TRACES.glob("*.jsonl"):
        for test, seconds, lines in map(json.loads, notes.read_text().splitlines()):
            for path, numbers in lines.items():
                for number in [*numbers, None] if numbers else []:
                    found[path, number][test] = seconds
    return found


def quickest(seconds_of, on_the_line):
    """Those that reach the line come first, but a cached function runs only in one of all that use it. One case of
    each test comes before a second case of any."""
    cases, ranked = defaultdict(int), []
    for test in sorted(seconds_of, key=seconds_of.get):
        cases[name := test.partition("[")[0]] += 1
        ranked.append((test not in on_the_line, cases[name] * (seconds_of[test] + 0.05), test))
    chosen, total = [], 0
    for *_, test in sorted(ranked):
        if total < PATIENCE:
            chosen.append(test)
            total += seconds_of[test]
    return chosen


def is_noticed(fault, tests):
    if not tests:
        return False
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder, "source")
        shutil.copytree(ROOT, copy, ignore=shutil.ignore_patterns(".*", "demo", "demo-*", "*.egg-info"))
        Path(folder, "shared").symlink_to(ROOT.parent / "shared")
        (copy / fault.path).write_bytes(fault.source())
        line = [*PYTEST, "-x", "--tb=no", f"--basetemp={folder}/tests", *tests]
        env = os.environ | ONE_THREAD | {"PYTHONPATH": str(copy)}
        try:
            status = subprocess.run(line, cwd=copy, env=env, capture_output=True, timeout=5 * PATIENCE).returncode
        except subprocess.TimeoutExpired:
            return True
    if status not in (pytest.ExitCode.OK, pytest.ExitCode.TESTS_FAILED) and status > 0:
        sys.exit(f"the tests of {fault} did not run; give --trace")
    return status != pytest.ExitCode.OK


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("words", nargs="*")
    parser.add_argument("--breaks", type=int, default=3, help="in each module")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--trace", action="store_true")
    options = parser.parse_args()
    if options.trace or not TRACES.exists():
        shutil.rmtree(TRACES, ignore_errors=True)
        trace()
    reaching = tests_by_line()
    paths = [path for path in mathematics() if any(word in path for word in options.words or [""])]
    faults = [fault for path in paths for fault in breaks_in(path, options.breaks, options.seed)]
    tests = [quickest(reaching[fault.path, None], reaching[fault.path, fault.node.lineno]) for fault in faults]
    noticed = 0
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        for fault, is_caught in zip(faults, pool.map(is_noticed, faults, tests), strict=True):
            noticed += is_caught
            print("noticed" if is_caught else "MISSED ", fault, flush=True)
    print(f"{noticed} of {len(faults)} breaks in {len(paths)} modules were noticed")


if __name__ == "__main__":
    main()
