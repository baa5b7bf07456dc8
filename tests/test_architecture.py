"""What import-linter's contracts cannot say."""

import graphlib
import re

import grimp

from tests.support.commands import ROOT
from uspjob import programs


def test_no_module_is_in_a_circle_and_no_program_is_imported_from_outside_its_package():
    graph = grimp.build_graph("uspjob", cache_dir=None)
    imports = {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}
    assert len(list(graphlib.TopologicalSorter(imports).static_order())) == len(imports)
    for package in (f"uspjob.programs.{name}." for name in programs.names()):
        users = {module for module, used in imports.items() if any(f"{each}.".startswith(package) for each in used)}
        assert users and all(f"{module}.".startswith((package, "uspjob.api.card_layouts.")) for module in users)


def test_every_program_has_its_command_its_pattern_and_its_page():
    commands = dict(re.findall(r"(\w+) = uspjob\.programs\.(\w+):PROGRAM\.main", (ROOT / "setup.cfg").read_text()))
    assert commands == {name: name for name in programs.names()}
    index = (ROOT / "docs/programs/README.md").read_text()
    assert all((ROOT / f"templates/{name}.job").exists() and f"]({name}.md)" in index for name in commands)
