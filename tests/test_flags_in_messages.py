"""A flag that a message names is one that the program takes, or that the program named before it takes."""

import ast
import functools
import re

import grimp
import numpy as np
import pytest

import uspjob
from tests.support import every_program
from tests.support.commands import ROOT
from uspjob import programs

FLAG = re.compile(r"(?<![^\s(])(--[a-z][a-z0-9-]+|-[A-Za-z][A-Za-z0-9]*)\b")
# Words that look like flags, those of other commands, and messages on paths that only a flag of that name leads to.
NOT_ADVICE = {"-bit", "-endian", "-way", "-v", "-h", "--help"}
EXEMPT = {("stacker", "-BC"), ("other_formats", "-VT"), ("components", "--keep"), ("components", "--component")}


@functools.cache
def definitions(module):
    """Its top-level statements: the names that each defines, and the statement."""
    path = ROOT / module.replace(".", "/")
    tree = ast.parse((path / "__init__.py" if path.is_dir() else path.with_suffix(".py")).read_text())
    return [
        ({node.name} if hasattr(node, "name") else names_in(getattr(node, "targets", [])), node) for node in tree.body
    ]


def names_in(nodes):
    return {getattr(each, "id", None) or getattr(each, "attr", None) for node in nodes for each in ast.walk(node)} - {
        None
    }


def reached_from(name, graph):
    """The statements that the program's own can lead to, going by their names."""
    package = f"uspjob.programs.{name}"
    own = graph.find_descendants(package) | {package}
    found = [(module, node) for module in own for _, node in definitions(module)]
    shared = graph.find_upstream_modules(package, as_package=True) | graph.find_upstream_modules("uspjob.running.chain")
    waiting = [(defined, module, node) for module in shared - own for defined, node in definitions(module)]
    used = names_in(node for _, node in found) | {"open_source", "running"}
    while more := [(module, node) for defined, module, node in waiting if defined & used]:
        waiting = [each for each in waiting if not each[0] & used]
        found += more
        used |= names_in(node for _, node in more)
    return found


def texts_in(node):
    """Each string but a docstring. An f-string is one."""
    if isinstance(node, ast.Constant | ast.JoinedStr):
        parts = node.values if isinstance(node, ast.JoinedStr) else [node]
        yield "".join(each.value if isinstance(getattr(each, "value", None), str) else "X" for each in parts)
    elif not (isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)):
        for child in ast.iter_child_nodes(node):
            yield from texts_in(child)


def spellings(name):
    return {each for flag in programs.load(name).parameters.FLAGS.values() for each in (flag.spelling, flag.alias)}


def test_each_flag_in_a_message_is_taken():
    graph, wrong, seen = grimp.build_graph("uspjob", cache_dir=None), set(), 0
    for name in programs.names():
        for module, node in reached_from(name, graph):
            for text, flag in ((text, flag) for text in texts_in(node) for flag in FLAG.finditer(text)):
                clause = text[: flag.start()].rpartition(";")[2]
                others = [word for word in re.findall(r"\w+", clause) if word in programs.names()]
                is_exempt = flag[1] in NOT_ADVICE or (module.rpartition(".")[2], flag[1]) in EXEMPT
                seen += 1
                if not (is_exempt or flag[1] in spellings([name, *others][-1])):
                    wrong.add((name, module, flag[1]))
    assert not wrong and seen > 1000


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
    data.headers["DstSgn"] = data.headers["DstSgn"] * 5
    with pytest.raises(uspjob.DataError, match="give --coordinate-scale 1"):
        getattr(uspjob, name)(data, **flags)
    assert getattr(uspjob, name)(data, coordinate_scale=1, **flags).samples.any()
