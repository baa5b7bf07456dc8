"""The streaming commands load only numpy's core. Each check needs a new process."""

import shlex

import numpy as np
import pytest

from tests.support.commands import environment, sh
from tests.support.files import noise, write_segy
from uspjob import numpy_core

LOADED = "import sys; from uspjob import numpy_core; numpy_core.load(); import numpy as np\n"


def python(code, **variables):
    return sh(f"python -c {shlex.quote(code)}", 0, environment(**variables)).out.split()


@pytest.mark.parametrize("output", ["out.usp", "out.sgy", "out.su"])
@pytest.mark.parametrize("line", ["azfilt -as0 -ae9", "stack3d -H -swt -BC", "stackc -pw2", "stat3d -fdead"])
def test_streaming_commands_import_nothing_that_needs_the_rest_of_numpy(line, output):
    write_segy("in", noise(6, 30), {(189, "i"): [1, 1, 1, 2, 2, 2], (193, "i"): [1, 2, 3] * 2, (73, "i"): 5})
    listed = sh(f"{line} -Nin -O{output}", 0, environment(PYTHONPROFILEIMPORTTIME="1")).err
    modules = {row.split("|")[-1].strip() for row in listed.splitlines()}
    assert "numpy._core.numeric" in modules
    assert not modules & {"numpy.ma", "scipy", "segyio", "matplotlib", "dask", "lark"}
    assert ("numpy.lib" in modules) != np.__version__.startswith(numpy_core._TRIED_RELEASES)


def test_each_name_is_what_a_plain_import_gives():
    show = "print(*sorted(name for name in dir(np) if name[0] != '_'))"
    changed = "print(*(name for name in core if name[0] != '_' and core[name] is not getattr(np, name)))\n"
    assert python(f"{LOADED}core = dict(vars(np)); np.diff\n{changed}{show}") == python(f"import numpy as np; {show}")


def test_threads_that_all_ask_for_the_rest_at_once_get_it():
    code = """
from concurrent.futures import ThreadPoolExecutor
sys.setswitchinterval(1e-5)
uses = [lambda: np.diff([1, 4])[0], lambda: np.median([1, 3, 9]), lambda: np.linalg.norm([3, 0])] * 3
uses += [lambda: np.flatnonzero([0, 0, 0, 1])[0], lambda: np.fft.rfft([1, 2])[0].real, lambda: 3 - hasattr(np, 'none')]
print(*ThreadPoolExecutor(12).map(lambda use: int(use()), uses))
"""
    assert python(LOADED + code) == ["3"] * 12


@pytest.mark.parametrize(
    "before, variables",
    [("numpy_core._TRIED_RELEASES = ('1.',)", {}), ("import numpy", {}), ("pass", {"NUMPY_MADVISE_HUGEPAGE": "0"})],
    ids=["an untried release", "loaded already", "a setting that numpy reads"],
)
def test_numpy_is_imported_whole_where_its_core_may_not_do(before, variables):
    code = f"from uspjob import numpy_core; {before}\n{LOADED}print('diff' in vars(np), bool(np.ndarray.__doc__))"
    assert python(code, **variables) == ["True", "True"]
