"""A flag that a message names is one that the program takes, or that the program named before it takes."""

import ast
import functools
import re

import numpy as np
import pytest

import uspjob
from tests.support import every_program
from tests.support.commands import ROOT
from uspjob import programs

FLAG = re.compile(r"(?<![^\s(])(--[a-z][a-z0-9-]+|-[A-Za-z][A-Za-z0-9]*)(?![\w{-])")
# Words that look like flags, those of other commands, and messages on paths that only a flag of that name leads to.
NOT_ADVICE = {"-bit", "-endian", "-way", "-v", "-h", "--help"}
EXEMPT = {("stacker", "-BC"), ("other_formats", "-VT"), ("components", "--keep"), ("components", "--component")}
# The programs without this flag take the coordinates as they are, and so never reach its messages.
EXEMPT |= {("ground", "--coordinate-scale")}


@functools.cache
def definitions(module):
    """What each of its top-level names stands for: a statement, or the module and name that it is imported from."""
    path = ROOT / module.replace(".", "/")
    path = path / "__init__.py" if path.is_dir() else path.with_suffix(".py")
    tree, found = ast.parse(path.read_text() if path.exists() else ""), {}
    for node in (node for node in ast.walk(tree) if isinstance(node, ast.ImportFrom)):
        found |= {alias.asname or alias.name: (node.module, alias.name) for alias in node.names}
    for node in tree.body:
        targets = (each for target in getattr(node, "targets", []) for each in ast.walk(target))
        found |= {getattr(each, "name", None) or getattr(each, "id", None): node for each in (node, *targets)}
    return found


def used_by(module, node):
    for each in ast.walk(node):
        if isinstance(each, ast.Name):
            yield module, each.id
        elif isinstance(each, ast.Attribute) and isinstance(each.value, ast.Name):
            origin = definitions(module).get(each.value.id)
            if isinstance(origin, tuple):
                yield ".".join(origin), each.attr


def reached_from(name):
    """The statements that the program's own lead to, and those that run it."""
    package = f"uspjob.programs.{name}"
    waiting = [(package, "PROGRAM"), (f"{package}.work", "run"), (f"{package}.work", "operate")]
    seen = set()
    while waiting:
        if (place := waiting.pop()) not in seen:
            seen.add(place)
            node = definitions(place[0]).get(place[1])
            if isinstance(node, tuple):
                waiting.append(node)
            elif node:
                waiting += used_by(place[0], node)
                yield place[0], node


def texts_in(node):
    """Each string but a docstring. An f-string is one."""
    if isinstance(node, ast.Constant | ast.JoinedStr):
        parts = node.values if isinstance(node, ast.JoinedStr) else [node]
        yield "".join(each.value if isinstance(getattr(each, "value", None), str) else "{}" for each in parts)
    elif not (isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)):
        for child in ast.iter_child_nodes(node):
            yield from texts_in(child)


def spellings(name):
    return {each for flag in programs.load(name).parameters.FLAGS.values() for each in (flag.spelling, flag.alias)}


def test_each_flag_in_a_message_is_taken():
    wrong, seen = set(), 0
    for name in programs.names():
        for module, node in reached_from(name):
            for flag in (flag for text in texts_in(node) for flag in FLAG.finditer(text)):
                clause = flag.string[: flag.start()].rpartition(";")[2]
                others = [word for word in re.findall(r"\w+", clause) if word in programs.names()]
                is_exempt = flag[1] in NOT_ADVICE or (module.rpartition(".")[2], flag[1]) in EXEMPT
                seen += 1
                if not (is_exempt or flag[1] in spellings([name, *others][-1])):
                    wrong.add((name, module, flag[1]))
    assert sorted(wrong) == [] and seen > 1000


def test_pwtomo_takes_the_grid_and_the_band_that_it_advises():
    every_program.write_inputs("pwtomo", "ibm")
    speeds = uspjob.DataSet(np.linspace(1800, 2390, 60), line={"Dz1000": 10_000})
    model = uspjob.pwtomo("in", velocity=speeds, steps=1, dx=50, dz=20, depth=400, fmin=5, fmax=30)
    assert np.array_equal(model.axis, np.arange(0, 401, 20)) and set(np.diff(model.headers["CDPBCX"])) == {50}
    assert np.abs(model.samples / (1800 + model.axis) - 1).max() < 0.16


@pytest.mark.parametrize("name, flags", [("trrotate", {}), ("trdecon", {"sea_floor": True})])
def test_the_scale_that_is_advised_can_be_given(name, flags):
    every_program.write_inputs(name, "ibm")
    data = uspjob.read("in")
    data.headers["DstSgn"] = data.headers["DstSgn"] / 0.3048
    data.line["UnitFl"] = 2
    with pytest.raises(uspjob.DataError, match="give --coordinate-scale 1"):
        getattr(uspjob, name)(data, **flags)
    assert getattr(uspjob, name)(data, coordinate_scale=1, **flags).samples.any()
