"""What import-linter's contracts cannot say."""

import ast
import graphlib
import re
from collections import Counter

import grimp
import pytest

import uspjob
from tests.support.commands import ROOT
from uspjob import programs


def test_no_module_is_in_a_circle_and_no_program_is_imported_from_outside_its_package():
    graph = grimp.build_graph("uspjob", cache_dir=None)
    imports = {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}
    assert len(list(graphlib.TopologicalSorter(imports).static_order())) == len(imports)
    for package in (f"uspjob.programs.{name}." for name in programs.names()):
        users = {module for module, used in imports.items() if any(f"{each}.".startswith(package) for each in used)}
        assert users and all(f"{module}.".startswith((package, "uspjob.api.card_layouts.")) for module in users)


def steps_of_adding(name):
    """For each file that a new program must enter, whether it has."""

    def has(path, text=""):
        return (ROOT / path).exists() and text in (ROOT / path).read_text()

    return {
        f"uspjob/programs/{name}/work.py": has(f"uspjob/programs/{name}/work.py"),
        "setup.cfg": has("setup.cfg", f"    {name} = uspjob.programs.{name}:PROGRAM.main\n"),
        f"templates/{name}.job": has(f"templates/{name}.job", name),
        f"docs/programs/{name}.md": has(f"docs/programs/{name}.md"),
        "docs/programs/README.md": has("docs/programs/README.md", f"]({name}.md)"),
        "uspjob/api/processing.py": any(
            has(f"uspjob/api/{each}.py", f"def {name}(")
            for each in ("near_surface", "processing", "programs", "toolbox")
        ),
        "uspjob/__init__.py": name in uspjob.__all__,
    }


@pytest.mark.parametrize("name", programs.names())
def test_a_program_lacks_none_of_its_steps(name):
    missing = [path for path, is_done in steps_of_adding(name).items() if not is_done]
    assert not missing, f"{name} is missing from {', '.join(missing)}; docs/architecture.md has the steps"


def test_the_manual_has_every_step_and_no_command_lacks_its_program():
    steps = steps_of_adding("scale")
    manual = (ROOT / "docs/architecture.md").read_text()
    assert not any(steps.values()) and [path for path in steps if f"`{path}`" not in manual] == []
    assert set(re.findall(r"= uspjob\.programs\.(\w+):", (ROOT / "setup.cfg").read_text())) <= set(programs.names())


def statements(*folders):
    for path in (path for folder in folders for path in (ROOT / folder).rglob("*.py")):
        lines = path.read_text().splitlines()
        for node in ast.parse(path.read_text()).body:
            yield f"{path.relative_to(ROOT)}:{node.lineno}", node, lines[node.lineno - 2]


def test_no_two_public_classes_have_one_name():
    names = [node.name for _, node, _ in statements("cards", "uspjob") if isinstance(node, ast.ClassDef)]
    assert [name for name, count in Counter(names).items() if count > 1 and not name.startswith("_")] == []


def test_each_tuning_number_stands_alone_under_its_comment():
    wrong = []
    for place, node, above in statements("uspjob/programs", "uspjob/running", "uspjob/seismic"):
        if isinstance(node, ast.Assign) and re.fullmatch(r"[-+*/(), .\de]+", ast.unparse(node.value)):
            wrong += [place] if isinstance(node.targets[0], ast.Tuple) or not above.startswith("# ") else []
    assert wrong == []
